"""Which way is up at each recent tick: by the gyroscope for as long as the accelerometer bears it out."""

from ..jit import inline_kernel
from ..motion import HISTORY_TICKS
from ..records import FLAG, FLOAT, Record, layout
from ..ring import ring_ago, ring_at, ring_newest
from ..units import TICK_S
from ..vector import Vector, load, store, unit
from .mounting import within

DIRECTION = layout(smooth_acc=(FLOAT, (HISTORY_TICKS, 3)), fused=FLAG, distrust_s=FLOAT)

_LOW_PASS_LAG_TICKS = 1.8


@inline_kernel
def direction_step(direction: Record, settings: Record, motion: Record, swinging: bool) -> None:
    """`swinging` is a slow, smooth turn of the thigh, in which the accelerometer is a fair witness."""
    smooth_acc = load(motion.tilt.smooth_acc)
    store(direction.smooth_acc[ring_newest(motion.ticks) % HISTORY_TICKS], smooth_acc)
    direction.distrust_s = max(direction.distrust_s - TICK_S, 0.0)
    if swinging and motion.tilt.fused:
        fused_then = load(ring_ago(motion.ticks, round(_LOW_PASS_LAG_TICKS)).up)
        if not within(unit(smooth_acc), fused_then, settings.gyro_mismatch_deg):
            direction.distrust_s = settings.gyro_distrust_s
    direction.fused = motion.tilt.fused and direction.distrust_s == 0.0


@inline_kernel
def up_at(direction: Record, motion: Record, index: int) -> Vector:
    tick = ring_at(motion.ticks, index)
    if direction.fused or not tick.fused:
        return load(tick.up)
    return unit(load(direction.smooth_acc[index % HISTORY_TICKS]))


@inline_kernel
def up_now(direction: Record, motion: Record) -> Vector:
    return up_at(direction, motion, ring_newest(motion.ticks))


@inline_kernel
def lag_ticks(direction: Record) -> float:
    return 0.0 if direction.fused else _LOW_PASS_LAG_TICKS
