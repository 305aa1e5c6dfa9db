"""The cheap test of whether the wearer moves. The network is skipped at rest, and in a steady gait."""

import math
from dataclasses import dataclass

from ..jit import inline_kernel
from ..records import FLAG, FLOAT, Record, layout
from ..vector import dot, load, subtract
from .trends import STEP_S


@dataclass(frozen=True)
class GateSettings:
    """Raising a level saves work, and loses the faintest movements. The weights were fitted with the defaults."""

    swing_deg: float = 2.0  # between the tilt of the moment and that of the last half second
    unrest_ms2: float = 0.4
    hold_s: float = 1.7  # the network runs on for this long after the last movement
    thigh_hold_s: float = 0.9  # where it is sure that a thigh has only stirred; less takes a table for a seat
    forget_s: float = 8.0  # after a longer rest it starts afresh, from the posture alone
    gait_confidence: float = 0.97  # that nothing but walking or cycling is going on; 1 never skips a gait
    gait_s: float = 1.5  # of that, after which the network waits for the gait to change
    gait_thigh_s: float = 0.5  # sooner, since no transition leaves a thigh's tilt as it was
    gait_thigh_deg: float = 10.0  # between the tilt of the last half second and that of the last five is a change
    gait_trunk_deg: float = 3.0
    gait_unrest_share: float = 0.45  # so is less unrest than this share of the gait's


GATE = layout(calm_s=FLOAT, open_s=FLOAT, starts_afresh=FLAG, gait_s=FLOAT, gait_unrest_ms2=FLOAT)


_GAIT_UNREST_GAIN = STEP_S / 1.5


@inline_kernel
def gate_start(gate: Record) -> None:
    """A run of frames begins with a look at the posture, even at rest."""
    gate.calm_s, gate.open_s, gate.gait_s, gate.starts_afresh = 0.0, 0.0, 0.0, True


@inline_kernel
def gate_step(gate: Record, settings: Record, trends: Record, unrest_ms2: float) -> bool:
    """True if the network is to take this step. `open_s` is then `STEP_S` for the first step after a rest."""
    swing = subtract(load(trends.up), load(trends.up_lately[0].up))
    moving = (dot(swing, swing) > math.radians(settings.swing_deg) ** 2) | (unrest_ms2 > settings.unrest_ms2)
    gate.starts_afresh |= gate.calm_s > settings.forget_s
    gate.calm_s = (gate.calm_s + STEP_S) * (not moving)
    gate.open_s = (gate.open_s + STEP_S) * (gate.calm_s <= settings.hold_s)
    return bool(gate.open_s > 0.0)


@inline_kernel
def is_steady_gait(
    gate: Record, settings: Record, trends: Record, unrest_ms2: float, gait: float, on_thigh: bool
) -> bool:
    """`gait` is the network's last word on it. Its state from mid-gait is as good as any when it is needed again."""
    drift = subtract(load(trends.up_lately[0].up), load(trends.up_lately[2].up))
    level = dot(drift, drift) < math.radians(settings.gait_thigh_deg if on_thigh else settings.gait_trunk_deg) ** 2
    gate.gait_unrest_ms2 += (unrest_ms2 - gate.gait_unrest_ms2) * _GAIT_UNREST_GAIN
    goes_on = level & (unrest_ms2 > settings.gait_unrest_share * gate.gait_unrest_ms2) & (gate.calm_s == 0.0)
    gate.gait_s = (gate.gait_s + STEP_S) if gait > settings.gait_confidence else 0.0
    return bool(goes_on & (gate.gait_s > (settings.gait_thigh_s if on_thigh else settings.gait_s)))


@inline_kernel
def has_settled(gate: Record, settings: Record, unchanged: float) -> bool:
    """`unchanged` is the network's last word on there being no movement, and no other posture."""
    return bool((unchanged > settings.gait_confidence) & (gate.calm_s > settings.thigh_hold_s))
