"""Sitting and standing from the thigh's angle to upright."""

from ..hysteresis import SWITCH, switch_reset, switch_step
from ..jit import inline_kernel, kernel
from ..motion import newest_tick, tick_time_s
from ..outbox import Kind, Stance, emit, set_posture
from ..records import FLAG, VECTOR, Record, layout
from ..ring import ring_at, ring_newest, ring_oldest
from ..units import TICK_RATE_HZ
from ..vector import Vector, angle_deg, load, norm, store

THIGH = layout(upright=VECTOR, seated=SWITCH, placed=FLAG)


@kernel
def thigh_start(thigh: Record, settings: Record, upright: Vector) -> None:
    store(thigh.upright, upright)


@kernel
def thigh_resume(thigh: Record, settings: Record, gap_s: float, outbox: Record) -> None:
    """A new run of ticks begins, `gap_s` after the last (infinite where that is unknown)."""
    thigh.placed = False
    set_posture(outbox, Stance.UNKNOWN)


@inline_kernel
def _angle_deg(thigh: Record, motion: Record, index: int) -> float:
    return angle_deg(load(ring_at(motion.ticks, index).up), load(thigh.upright))


@kernel
def _report(thigh: Record, settings: Record, motion: Record, outbox: Record, seated: bool) -> None:
    step_deg = settings.resting_rate_dps / TICK_RATE_HZ
    sign = 1.0 if seated else -1.0
    end, oldest = ring_newest(motion.ticks), ring_oldest(motion.ticks)
    while end > oldest and sign * (_angle_deg(thigh, motion, end) - _angle_deg(thigh, motion, end - 1)) < step_deg:
        end -= 1
    start = end
    while (
        start > oldest and sign * (_angle_deg(thigh, motion, start) - _angle_deg(thigh, motion, start - 1)) > step_deg
    ):
        start -= 1
    kind = Kind.STAND_TO_SIT if seated else Kind.SIT_TO_STAND
    emit(outbox, kind, tick_time_s(motion, start), tick_time_s(motion, end), 1.0)


@kernel
def thigh_conclude(thigh: Record, settings: Record, motion: Record, outbox: Record) -> None:
    """No more ticks will follow these, at least for now."""
    if thigh.placed and thigh.seated.waited_s > 0.0:
        switch_reset(thigh.seated, not thigh.seated.on)
        _report(thigh, settings, motion, outbox, thigh.seated.on)


@inline_kernel
def thigh_step(thigh: Record, settings: Record, motion: Record, outbox: Record) -> None:
    if norm(load(thigh.upright)) == 0.0:
        return
    angle = _angle_deg(thigh, motion, ring_newest(motion.ticks))
    if not thigh.placed:
        thigh.placed = True
        switch_reset(thigh.seated, angle > settings.sitting_above_deg)
    if not thigh.seated.on and newest_tick(motion).unrest_ms2 > settings.seated_unrest_ms2:
        angle = 0.0
    if switch_step(
        thigh.seated,
        angle,
        settings.standing_below_deg,
        settings.sitting_above_deg,
        settings.standing_dwell_s,
        settings.sitting_dwell_s,
    ):
        _report(thigh, settings, motion, outbox, thigh.seated.on)
    set_posture(outbox, Stance.SITTING if thigh.seated.on else Stance.STANDING)
