"""The physical limits, which overrule the network."""

from ..jit import kernel
from ..outbox import Reason, Stance
from ..records import Record
from ..ring import ring_ago, ring_newest
from ..tilt import LOW_PASS_LAG_FRAMES
from ..units import FRAME_RATE_HZ, FRAME_S, LATENCY_BOUND_S
from ..vector import ZERO, add, load, norm
from .classes import Movement
from .timing import time_climb, time_swing, up_at
from .upright import is_known, is_sure, within

_GRAVITY_FRAMES = 8
_LEAD_FRAMES = 12  # of a run before a doubtful transition of the trunk; the first step of a walk can pass for one
_REPORTABLE_FRAMES = (LATENCY_BOUND_S - 0.3) * FRAME_RATE_HZ  # leaves time for the event to reach the caller


@kernel
def timed(
    detector: Record, window: Record, settings: Record, motion: Record, movement: int, start: float, end: float
) -> tuple[float, float, Reason]:
    """The frames at which a movement began and ended, and the limit of size or time that it breaks."""
    earliest, reason = max(detector.reported_until, motion.frames.first - 0.5), Reason.NONE
    if movement != Movement.STOOD_UP.value and movement != Movement.SAT_DOWN.value:
        return min(max(start, earliest), end - 1.0), end, reason
    if detector.on_thigh:
        start, exact_end, size_deg = time_swing(settings.thigh.swing, motion, start, end, earliest)
        longest_s = settings.thigh.swing.max_duration_s
        reason = Reason.TOO_SMALL if size_deg < settings.thigh.swing.min_size_deg else reason
    else:
        sign = 1.0 if movement == Movement.STOOD_UP.value else -1.0
        start, exact_end, height_m = time_climb(window, settings.trunk.lobes, motion, sign, start, end, earliest)
        longest_s = settings.trunk.limits.max_duration_s
        # Heights are too rough to overrule the network where it is sure, or where the movement is slow.
        doubtful = detector.candidates[movement].peak < settings.trunk.limits.doubtful_confidence
        brisk = (end - start) * FRAME_S < settings.trunk.limits.brisk_s
        reason = Reason.TOO_SMALL if doubtful and brisk and height_m < settings.trunk.limits.min_height_m else reason
        reason = Reason.CUT_SHORT if start <= motion.frames.first + _LEAD_FRAMES * doubtful else reason
    # A wearer who is still settling when the bound runs out has not finished: the network's end then stands.
    end = exact_end if ring_newest(motion.frames) - exact_end < _REPORTABLE_FRAMES else max(end, exact_end)
    start = min(max(start, earliest), end - 1.0)
    if reason == Reason.NONE and (end - start) * FRAME_S < settings.trunk.limits.min_duration_s:
        reason = Reason.TOO_BRIEF
    return start, end, Reason.TOO_SLOW if (end - start) * FRAME_S > longest_s else reason


@kernel
def _recent_gravity_ms2(motion: Record) -> float:
    total = ZERO
    for back in range(_GRAVITY_FRAMES):
        total = add(total, load(ring_ago(motion.frames, back).acc_ms2))
    return norm(total) / _GRAVITY_FRAMES


@kernel
def contradiction(
    detector: Record, settings: Record, motion: Record, movement: int, start: float, repeat_s: float
) -> Reason:
    posture, upright, up = detector.posture, load(detector.upright.direction), load(detector.trends.up)
    lying, just_now = posture.stance == Stance.LYING.value, (start - detector.reported_until) * FRAME_S < repeat_s
    if just_now and detector.last_movement == Movement.HANDLED.value:
        return Reason.HANDLED
    if just_now and detector.last_movement == movement and movement != Movement.FAILED_RISE.value:
        return Reason.ALREADY_THERE
    if movement == Movement.FELL.value:
        return Reason.FALL if detector.on_thigh else Reason.NONE
    if _recent_gravity_ms2(motion) < settings.health.min_gravity_ms2:  # sooner than the health check can say so
        return Reason.UNLIKE_A_TRANSITION
    if movement == Movement.LAY_BACK.value or movement == Movement.SAT_UP.value:
        if movement == Movement.LAY_BACK.value and posture.down:
            return Reason.FALL
        if lying == (movement == Movement.LAY_BACK.value) or detector.on_thigh:
            return Reason.ALREADY_THERE
        if not is_known(detector.upright):
            return Reason.UPRIGHT_UNKNOWN
        # One angle parts the two, so whoever only props themselves up in bed is still lying.
        is_up = within(up, upright, settings.trunk.posture.lying_below_deg)
        if movement == Movement.LAY_BACK.value:
            return Reason.TOO_SMALL if is_up else Reason.NONE
        return Reason.NONE if is_up else Reason.LYING
    # No rise ends far from upright, and no sit begins there. An upright from one transition may itself be wrong.
    if is_sure(detector.upright, settings.detector.upright) or (lying and is_known(detector.upright)):
        limit_deg = settings.thigh.upright.seated_deg if detector.on_thigh else settings.trunk.limits.max_standing_deg
        standing = up_at(motion, start + LOW_PASS_LAG_FRAMES) if movement == Movement.SAT_DOWN.value else up
        stays_level = detector.on_thigh and movement == Movement.FAILED_RISE.value
        if not (stays_level or within(standing, upright, limit_deg)):
            return Reason.LYING
    return Reason.NONE
