"""While the wearer is up: waits for the thigh to swing away from upright and stay there."""

from ..jit import inline_kernel, kernel
from ..motion import newest_tick, now_s
from ..outbox import Kind, Reason, emit, reject
from ..records import Record
from ..ring import ring_newest
from ..units import TICK_S
from ..vector import load
from .direction import up_now
from .mounting import SURE_VOTES, learn_from_seat, roll_deg
from .state import become_seated, clear_descent
from .swing import measure_swing, swing_confidence, swing_fault


@inline_kernel
def _is_repetition(thigh: Record, settings: Record, motion: Record) -> bool:
    return bool(
        now_s(motion) - thigh.rose_s < settings.sit.repetition_s
        and thigh.descent.peak_deg > settings.sit.same_seat_share * thigh.seat_deg
        and not thigh.gait.stepping
    )


@kernel
def _measure(thigh: Record, settings: Record, motion: Record) -> float:
    """Measure the descent, and return the confidence in it."""
    descent, upright = thigh.descent, load(thigh.mounting.upright)
    standing_deg = min(settings.rise.standing_deg, settings.rise.standing_share * descent.peak_deg)
    measure_swing(thigh.swing, settings.swing, thigh.direction, motion, upright, 1.0, descent.peak_tick, standing_deg)
    return swing_confidence(thigh.swing, settings.swing, settings.sit.chair_deg)


@kernel
def _fault(thigh: Record, settings: Record, motion: Record) -> Reason:
    swing, mounting = thigh.swing, thigh.mounting
    perched = swing.to_deg < settings.sit.chair_deg
    pedalling = now_s(motion) < thigh.gait.pedalled_until_s
    repetition = _is_repetition(thigh, settings, motion)
    if pedalling and (perched or swing.from_deg > settings.sit.perch_deg):
        return Reason.KEPT_MOVING
    if swing.to_deg > settings.sit.max_deg:
        return Reason.HANDLED
    if not perched and not repetition and swing.impact_ms2 > settings.sit.fall_impact_ms2:
        return Reason.FALL
    fault = swing_fault(swing, settings.swing, perched or pedalling or thigh.doubted)
    if fault != Reason.NONE:
        return fault
    if swing.from_deg > settings.sit.chair_deg:
        return Reason.ALREADY_THERE
    if repetition and swing.height_share < -settings.swing.veto_share:
        return Reason.KEPT_MOVING
    rolled = roll_deg(mounting, up_now(thigh.direction, motion)) > settings.upright.rolled_deg
    if rolled and mounting.front_votes >= (1 if perched else SURE_VOTES):
        return Reason.UNLIKE_A_TRANSITION if perched else Reason.LYING
    return Reason.NONE


@kernel
def judge_descent(thigh: Record, settings: Record, motion: Record, outbox: Record) -> None:
    swing = thigh.swing
    thigh.descent.judged = True
    confidence = _measure(thigh, settings, motion)
    fault = _fault(thigh, settings, motion)
    deep = swing.to_deg >= settings.sit.chair_deg
    if deep and (fault == Reason.NONE or fault == Reason.LYING):
        learn_from_seat(thigh.mounting, settings.upright, up_now(thigh.direction, motion))
    if fault == Reason.NONE:
        emit(outbox, Kind.STAND_TO_SIT, swing.start_s, swing.end_s, confidence)
        become_seated(thigh, motion, swing.to_deg)
        return
    reject(outbox, Kind.STAND_TO_SIT, swing.start_s, swing.end_s, confidence, fault)
    if fault == Reason.KEPT_MOVING:
        thigh.gait.pedalled_until_s = now_s(motion) + settings.gait.pedalling_memory_s
    if fault == Reason.HANDLED:
        thigh.doubted = True
    if fault == Reason.FALL or fault == Reason.LYING:
        thigh.fallen = fault == Reason.FALL
        become_seated(thigh, motion, swing.to_deg)


@kernel
def _abandon(thigh: Record, settings: Record, motion: Record, outbox: Record) -> None:
    """The thigh came back without resting."""
    if outbox.explain and not thigh.descent.judged and thigh.descent.peak_deg > settings.sit.chair_deg:
        confidence = _measure(thigh, settings, motion)
        reason = Reason.KEPT_MOVING if thigh.gait.stepping or thigh.gait.strokes_s > 0.0 else Reason.SQUAT_OR_BEND
        reject(outbox, Kind.STAND_TO_SIT, thigh.swing.start_s, thigh.swing.end_s, confidence, reason)
    clear_descent(thigh)


@inline_kernel
def _has_landed(thigh: Record, settings: Record, motion: Record) -> bool:
    descent, sit = thigh.descent, settings.sit
    if _is_repetition(thigh, settings, motion):
        return bool(thigh.rate_dps < settings.rise.slowed_dps)
    if descent.peak_deg < sit.chair_deg:
        return bool(descent.held_s > sit.doubtful_hold_s and newest_tick(motion).unrest_ms2 < sit.perch_unrest_ms2)
    doubtful = thigh.doubted or now_s(motion) < thigh.gait.pedalled_until_s
    return bool(descent.held_s >= (sit.doubtful_hold_s if doubtful else sit.hold_s))


@inline_kernel
def _has_settled(thigh: Record, sit: Record) -> bool:
    if thigh.angle_deg > sit.chair_deg:
        return bool(thigh.steady_s > sit.settled_s)
    return bool(thigh.angle_deg > sit.settled_perch_deg and thigh.steady_s > sit.settled_perch_s)


@kernel
def watch_descent(thigh: Record, settings: Record, motion: Record, outbox: Record) -> None:
    """Take a tick of a wearer who is up, with the thigh raised now or a tick ago."""
    descent, angle = thigh.descent, thigh.angle_deg
    if angle < max(settings.sit.perch_deg, (1.0 - settings.sit.retreat_share) * descent.peak_deg):
        _abandon(thigh, settings, motion, outbox)
        return
    descent.held_s += TICK_S
    if angle > descent.peak_deg:
        descent.peak_deg, descent.peak_tick = angle, ring_newest(motion.ticks)
    if angle > descent.mark_deg + settings.sit.progress_deg:
        descent.mark_deg, descent.held_s, descent.judged = angle, 0.0, False
    if not descent.judged and _has_landed(thigh, settings, motion):
        judge_descent(thigh, settings, motion, outbox)
    elif _has_settled(thigh, settings.sit) and now_s(motion) > thigh.gait.pedalled_until_s:
        become_seated(thigh, motion, angle)
