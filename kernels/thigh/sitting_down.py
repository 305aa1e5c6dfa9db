"""While the wearer is up: waits for the thigh to swing away from upright and stay there."""

import math

from ..jit import inline_kernel, kernel
from ..motion import newest_tick, now_s
from ..outbox import Kind, Reason, emit, reject
from ..records import Record
from ..ring import ring_ago, ring_newest
from ..units import LATENCY_BOUND_S, TICK_S
from ..vector import distance, load
from .direction import up_now
from .mounting import learn_from_seat, roll_deg, within
from .state import become_seated, clear_descent
from .swing import measure_swing, swing_confidence, swing_fault

_DELIVERY_S = 0.2  # from the end of a tick until the caller has its events


@inline_kernel
def raised_above_deg(thigh: Record, settings: Record) -> float:
    """A wearer who has sat on a perch needs to swing less for the next sit to be considered."""
    known_deg = settings.sit.same_seat_share * thigh.seat_deg
    return float(min(settings.sit.perch_deg, known_deg) if known_deg > 0.0 else settings.sit.perch_deg)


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
    swing, sit = thigh.swing, settings.sit
    repetition = _is_repetition(thigh, settings, motion)
    pedalling = now_s(motion) < thigh.gait.pedalled_until_s
    if pedalling and (swing.to_deg < sit.saddle_deg or swing.from_deg > sit.perch_deg):
        return Reason.KEPT_MOVING
    if swing.to_deg > sit.max_deg or (thigh.doubted and swing.to_deg < sit.saddle_deg):
        return Reason.HANDLED
    if swing.to_deg > sit.chair_deg and not repetition and swing.impact_ms2 > sit.fall_impact_ms2:
        return Reason.FALL
    fault = swing_fault(swing, settings.swing, thigh.doubted)
    if fault != Reason.NONE:
        return fault
    if swing.from_deg > sit.stool_deg:
        return Reason.ALREADY_THERE
    if repetition:
        stroke = swing.to_deg < sit.saddle_deg and swing.height_m > sit.pedal_height_m
        return Reason.KEPT_MOVING if stroke else Reason.NONE
    if swing.to_deg < sit.stool_deg and (
        thigh.landed_deg > sit.chair_deg or swing.to_deg - swing.from_deg < sit.perch_deg
    ):
        return Reason.TOO_SMALL
    if within(up_now(thigh.direction, motion), load(thigh.mounting.stride), sit.beyond_stride_deg):
        return Reason.TOO_SMALL
    if thigh.mounting.front_votes > 0 and roll_deg(thigh.mounting, up_now(thigh.direction, motion)) > sit.askew_deg:
        return Reason.LYING if swing.to_deg > sit.saddle_deg else Reason.UNLIKE_A_TRANSITION
    return Reason.NONE


@kernel
def judge_descent(thigh: Record, settings: Record, motion: Record, outbox: Record) -> None:
    swing = thigh.swing
    thigh.descent.judged = True
    confidence = _measure(thigh, settings, motion)
    fault = _fault(thigh, settings, motion)
    deep = swing.to_deg >= settings.sit.stool_deg
    if deep and (fault == Reason.NONE or fault == Reason.LYING):
        learn_from_seat(thigh.mounting, settings.sit.askew_deg, up_now(thigh.direction, motion))
    if fault == Reason.NONE:
        # A wearer who kept the thigh moving for longer than the bound allows had not finished sitting down.
        overdue_s = now_s(motion) - swing.end_s - (LATENCY_BOUND_S - _DELIVERY_S)
        end_s = swing.end_s + min(max(overdue_s, 0.0), settings.sit.settling_s)
        emit(outbox, Kind.STAND_TO_SIT, swing.start_s, end_s, confidence)
        # A hurried landing overshoots, and settling back from that is no new lift.
        repetition = _is_repetition(thigh, settings, motion)
        become_seated(thigh, motion, min(thigh.angle_deg, thigh.seat_deg) if repetition else thigh.angle_deg)
        thigh.landed_deg, thigh.gait.strokes_s = swing.to_deg, 0.0
        return
    reject(outbox, Kind.STAND_TO_SIT, swing.start_s, swing.end_s, confidence, fault)
    if fault == Reason.KEPT_MOVING:
        thigh.gait.pedalled_until_s = now_s(motion) + settings.gait.pedalling_memory_s
    if fault == Reason.HANDLED or fault == Reason.LYING:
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
    tick = newest_tick(motion)
    quiet = tick.unrest_ms2 < sit.quiet_ms2
    pedalling = now_s(motion) < thigh.gait.pedalled_until_s
    at_hand = (
        now_s(motion) - thigh.rose_s < sit.seat_at_hand_s and descent.peak_deg > sit.same_seat_share * thigh.seat_deg
    )
    if descent.peak_deg < sit.wavering_deg and not at_hand and thigh.steady_s < sit.perch_steady_s:
        return False
    if descent.peak_deg < sit.chair_deg or pedalling or thigh.doubted:
        return bool(quiet and descent.held_s >= (sit.hold_s if at_hand and not pedalling else sit.doubtful_hold_s))
    struck = descent.jolt_ms2 > sit.seat_jolt_ms2 and tick.unrest_ms2 < sit.landed_ms2 and thigh.steady_s > sit.landed_s
    if at_hand or struck:
        return bool(descent.held_s >= sit.hold_s)
    supported = tick.unrest_ms2 < sit.supported_ms2 and thigh.rate_dps > -sit.retreating_dps
    return bool(supported and descent.held_s >= sit.doubtful_hold_s)


@inline_kernel
def _jolt_ms2(motion: Record) -> float:
    """The shake within the newest tick, less that of a smooth swing: a ramp's variance is its step squared over 12."""
    tick = newest_tick(motion)
    step_ms2 = distance(load(tick.acc_ms2), load(ring_ago(motion.ticks, 1).acc_ms2))
    return math.sqrt(max(tick.shake_ms2**2 - step_ms2**2 / 12.0, 0.0))


@inline_kernel
def _has_settled(thigh: Record, sit: Record) -> bool:
    if thigh.angle_deg > sit.wavering_deg:
        return bool(thigh.steady_s > sit.settled_s)
    return bool(thigh.angle_deg > sit.settled_perch_deg and thigh.steady_s > sit.settled_perch_s)


@kernel
def watch_descent(thigh: Record, settings: Record, motion: Record, outbox: Record) -> None:
    """Take a tick of a wearer who is up, with the thigh raised now or a tick ago."""
    descent, angle = thigh.descent, thigh.angle_deg
    if angle < max(raised_above_deg(thigh, settings), (1.0 - settings.sit.retreat_share) * descent.peak_deg):
        _abandon(thigh, settings, motion, outbox)
        return
    descent.held_s += TICK_S
    if angle > descent.peak_deg:
        descent.peak_deg, descent.peak_tick = angle, ring_newest(motion.ticks)
    if angle > descent.mark_deg + settings.sit.progress_deg:
        descent.mark_deg, descent.held_s, descent.judged = angle, 0.0, False
    descent.jolt_ms2 = max(_jolt_ms2(motion), descent.jolt_ms2 * (1.0 - TICK_S / settings.sit.doubtful_hold_s))
    if angle > settings.sit.upside_down_deg:
        thigh.doubted = True
    if not descent.judged and _has_landed(thigh, settings, motion):
        judge_descent(thigh, settings, motion, outbox)
    elif _has_settled(thigh, settings.sit) and now_s(motion) > thigh.gait.pedalled_until_s:
        become_seated(thigh, motion, angle)
