"""Which way is up at each recent tick, by the accelerometer alone or with the gyroscope's help.

Decisions follow the accelerometer, which no fault of a gyroscope can mislead. A finished swing is then measured
with the gyroscope if the two agree, for that has no lag and is not bent by the thigh's own acceleration.
It also shows the twist that tells a hand from a knee.
"""

from ..jit import inline_kernel, kernel
from ..motion import HISTORY_TICKS
from ..records import FLAG, FLOAT, Record, layout
from ..ring import ring_at, ring_newest, ring_oldest
from ..vector import Vector, load, store, unit
from .mounting import within

DIRECTION = layout(smooth_up=(FLOAT, (HISTORY_TICKS, 3)), fused=FLAG)

LOW_PASS_LAG_TICKS = 1.8


@inline_kernel
def direction_step(direction: Record, motion: Record) -> None:
    up = unit(load(motion.tilt.smooth_acc)) if motion.tilt.fused else load(motion.tilt.up)
    store(direction.smooth_up[ring_newest(motion.ticks) % HISTORY_TICKS], up)


@inline_kernel
def up_now(direction: Record, motion: Record) -> Vector:
    return load(direction.smooth_up[ring_newest(motion.ticks) % HISTORY_TICKS])


@kernel
def choose_source(direction: Record, motion: Record, first: int, last: int, mismatch_deg: float) -> None:
    """Let `up_at` use the gyroscope if it agrees with the accelerometer at both ticks."""
    direction.fused = True
    for index in (first, last):
        tick = ring_at(motion.ticks, max(index - round(LOW_PASS_LAG_TICKS), ring_oldest(motion.ticks)))
        if not (tick.fused and within(load(tick.up), load(direction.smooth_up[index % HISTORY_TICKS]), mismatch_deg)):
            direction.fused = False


@inline_kernel
def up_at(direction: Record, motion: Record, index: int) -> Vector:
    if direction.fused:
        return load(ring_at(motion.ticks, index).up)
    return load(direction.smooth_up[index % HISTORY_TICKS])


@inline_kernel
def lag_ticks(direction: Record) -> float:
    return 0.0 if direction.fused else LOW_PASS_LAG_TICKS
