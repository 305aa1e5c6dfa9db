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
    life_ms2: float = 0.025  # higher suits a noisier sensor, and takes a calm wearer for a table sooner


WEAR = layout(smooth=VECTOR, level=VECTOR, lifeless_s=FLOAT)


@kernel
def wear_start(wear: Record, acc: Vector) -> None:
    store(wear.smooth, acc)
    store(wear.level, acc)
    wear.lifeless_s = 0.0


@inline_kernel
def wear_step(wear: Record, settings: Record, acc: Vector) -> None:
    smooth = blend(load(wear.smooth), acc, TICK_S / settings.noise_smoothing_s)
    store(wear.smooth, smooth)
    stir = subtract(smooth, load(wear.level))
    if dot(stir, stir) > settings.life_ms2**2:
        store(wear.level, smooth)
        wear.lifeless_s = 0.0
    else:
        store(wear.level, blend(load(wear.level), smooth, TICK_S / settings.drift_smoothing_s))
        wear.lifeless_s += TICK_S
