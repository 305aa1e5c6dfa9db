"""How long the sensor has shown no sign of being on a body, which breathes and sways where a table does not."""

from dataclasses import dataclass

from .jit import inline_kernel, kernel
from .records import FLOAT, VECTOR, Record, layout
from .units import TICK_S
from .vector import Vector, blend, dot, load, store, subtract


@dataclass(frozen=True)
class WearSettings:
    noise_smoothing_s: float = 0.8  # longer hides more sensor noise, and more of the breath
    drift_smoothing_s: float = 8.0  # slower change than this is put down to temperature
    life_ms2: float = 0.025  # higher takes a calm wearer for a table sooner
    life_noise_share: float = 0.42  # of the sensor's own noise, where that asks for more
    max_life_ms2: float = 0.06


_LOUDEST_NOISE = 4.0  # times max_life_ms2; more shake than this is movement

WEAR = layout(smooth=VECTOR, level=VECTOR, noise_ms2=FLOAT, lifeless_s=FLOAT)


@kernel
def wear_start(wear: Record, acc: Vector) -> None:
    store(wear.smooth, acc)
    store(wear.level, acc)
    wear.lifeless_s = 0.0


@inline_kernel
def wear_step(wear: Record, settings: Record, acc: Vector, shake_ms2: float) -> None:
    loudest_ms2 = settings.max_life_ms2 * _LOUDEST_NOISE
    wear.noise_ms2 += (min(shake_ms2, loudest_ms2) - wear.noise_ms2) * (TICK_S / settings.drift_smoothing_s)
    life_ms2 = min(max(settings.life_ms2, settings.life_noise_share * wear.noise_ms2), settings.max_life_ms2)
    smooth = blend(load(wear.smooth), acc, TICK_S / settings.noise_smoothing_s)
    store(wear.smooth, smooth)
    stir = subtract(smooth, load(wear.level))
    alive = dot(stir, stir) > life_ms2**2
    store(wear.level, blend(load(wear.level), smooth, max(1.0 * alive, TICK_S / settings.drift_smoothing_s)))
    wear.lifeless_s = (wear.lifeless_s + TICK_S) * (not alive)
