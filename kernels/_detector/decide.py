"""The hysteresis on the network's probabilities. A clear movement is reported at once, and a doubtful one waits."""

import math

from ..jit import branch_kernel, inline_kernel, kernel
from ..motion import frame_time_s, now_s
from ..outbox import FindingType, Reason, Stance, emit, reject
from ..records import Record
from ..ring import ring_newest
from ..units import FRAME_RATE_HZ, FRAME_S, LATENCY_BOUND_S
from ..vector import load
from .classes import Movement
from .limits import timed
from .report import finding_type, report, span_s, take_in_hand
from .trends import STEP_FRAMES, STEP_S
from .upright import within

_UNCHECKED_FRAMES = 0.9 * FRAME_RATE_HZ  # of a run, in which a wrong unit or scale has not yet been seen
_SHORTEST_S, _LONGEST_S = 0.3, 8.0  # that the network's durations are believed


@inline_kernel
def _probability(memory: Record, movement: int) -> float:
    """The posture tells the two ways of lying down apart better than the network does."""
    either_way = memory.probabilities[Movement.LAY_DOWN.value] * (movement == Movement.LAY_BACK.value)
    return float(memory.probabilities[movement] + either_way)


@inline_kernel
def _rival(memory: Record, movement: int) -> int:
    """The likeliest movement, if that is another."""
    likeliest = movement
    for other in range(Movement.STOOD_UP.value, Movement.RISING.value):
        likeliest = other if memory.probabilities[other] > memory.probabilities[likeliest] else likeliest
    return Movement.NONE.value if likeliest == movement else likeliest


@kernel
def _note_peak(candidate: Record, memory: Record, motion: Record, movement: int) -> None:
    candidate.peak, candidate.rival = min(_probability(memory, movement), 1.0), _rival(memory, movement)
    since_end_s = min(max(memory.since_end_s, 0.0), 0.85 * LATENCY_BOUND_S)
    candidate.end = ring_newest(motion.frames) + 0.5 - since_end_s * FRAME_RATE_HZ
    candidate.start = candidate.end - min(max(math.exp(memory.log_duration_s), _SHORTEST_S), _LONGEST_S) * FRAME_RATE_HZ


@inline_kernel
def _is_repetition(detector: Record, decision: Record, movement: int) -> bool:
    """In a chair test, the next movement leaves a doubtful one no time to wait."""
    opposite = Movement.SAT_DOWN.value if movement == Movement.STOOD_UP.value else Movement.STOOD_UP.value
    is_opposite = movement <= Movement.FAILED_RISE.value and detector.last_movement == opposite
    start = detector.candidates[movement].start
    return bool(is_opposite and (start - detector.reported_until) * FRAME_S < decision.repeat_s)


@inline_kernel
def _is_cut_short(detector: Record, decision: Record) -> bool:
    """A quick test's first rise fades before its wait is over, though nothing speaks against it.

    At the trunk, so do the false rises of a sensor in a hand.
    """
    said = detector.memory.probabilities
    is_unopposed = said[Movement.NONE.value] + said[Movement.SAT_DOWN.value] >= decision.last_confidence
    is_likely = detector.candidates[Movement.STOOD_UP.value].peak >= decision.last_confidence
    return bool(detector.on_thigh and is_likely and is_unopposed)


@inline_kernel
def _needed(detector: Record, settings: Record, decision: Record, movement: int, is_last: bool) -> float:
    waited_s = max(detector.memory.since_end_s, 0.0)
    # These are never clear at once: dropping onto a bed begins like a fall, and getting out of one like sitting up.
    if movement == Movement.FELL.value:
        return float(decision.fall_confidence) if is_last or waited_s >= decision.fall_wait_s else math.inf
    if movement == Movement.SAT_UP.value and not (is_last or detector.posture.paused):
        return math.inf
    if movement == Movement.LAY_BACK.value or movement == Movement.SAT_UP.value:
        return float(decision.bed_confidence) if is_last or waited_s >= decision.bed_wait_s else math.inf
    if is_last or waited_s >= decision.last_wait_s or _is_repetition(detector, decision, movement):
        return float(decision.last_confidence)
    thigh = settings.thigh.upright
    may_be_bent_knee = detector.on_thigh and movement == Movement.SAT_DOWN.value and waited_s < thigh.perch_s
    if may_be_bent_knee and within(load(detector.trends.up), load(detector.upright.direction), thigh.perch_deg):
        return math.inf
    patience = waited_s / decision.last_wait_s
    return float(decision.first_confidence + patience * (decision.last_confidence - decision.first_confidence))


@kernel
def _turn_down(
    detector: Record, window: Record, settings: Record, motion: Record, movement: int, outbox: Record
) -> None:
    """A candidate has faded. The reason is what the network thought likelier, or else a limit."""
    candidate = detector.candidates[movement]
    if candidate.end <= detector.reported_until + 1.0:  # it was another reading of a reported movement
        return
    start, end, reason = timed(detector, window, settings, motion, movement, candidate.start, candidate.end)
    if candidate.limit == Reason.LYING.value or candidate.limit == Reason.TOO_SMALL.value:
        reason = Reason.LYING if candidate.limit == Reason.LYING.value else Reason.TOO_SMALL
    elif movement == Movement.STOOPED.value or candidate.rival == Movement.STOOPED.value:
        reason = Reason.SQUAT_OR_BEND
    elif candidate.rival == Movement.HANDLED.value:
        reason = Reason.HANDLED
    elif candidate.rival == Movement.FELL.value:
        reason = Reason.FALL
    elif candidate.rival == Movement.FAILED_RISE.value:
        reason = Reason.DROPPED_BACK
    elif reason == Reason.NONE:
        reason = Reason.UNLIKE_A_TRANSITION
    reject(outbox, finding_type(detector, movement), *span_s(motion, start, end), candidate.peak, reason)


@kernel
def _give_notice(detector: Record, decision: Record, motion: Record, outbox: Record) -> None:
    candidate, said = detector.candidates[Movement.RISING.value], detector.memory.probabilities
    rising = said[Movement.RISING.value]
    if candidate.decided:  # a rise that stalls, or is about to be reported, is still the same rise
        unreported = said[Movement.STOOD_UP.value] * (detector.last_movement != Movement.STOOD_UP.value)
        candidate.decided = rising + unreported >= decision.release_confidence
        candidate.peak *= candidate.decided
        return
    if candidate.peak == 0.0:
        candidate.start = max(ring_newest(motion.frames) - STEP_FRAMES, detector.reported_until, motion.frames.first)
    candidate.peak, candidate.decided = (
        rising * (rising >= decision.dismiss_confidence),
        rising >= decision.notice_confidence,
    )
    in_bed = detector.posture.stance == Stance.LYING.value and not detector.on_thigh
    if candidate.decided and not in_bed and ring_newest(motion.frames) - motion.frames.first > _UNCHECKED_FRAMES:
        emit(outbox, FindingType.RISE_STARTED, frame_time_s(motion, candidate.start), now_s(motion), rising)


@branch_kernel
def decide(detector: Record, window: Record, settings: Record, motion: Record, is_last: bool, outbox: Record) -> None:
    """With `is_last`, no more frames will follow, so nothing waits."""
    memory, decision = detector.memory, settings.thigh.decision if detector.on_thigh else settings.trunk.decision
    _give_notice(detector, decision, motion, outbox)
    detector.pending = detector.candidates[Movement.RISING.value].peak > 0.0
    in_hand = memory.probabilities[Movement.HANDLED.value] >= decision.handled_confidence
    detector.handled_s = (detector.handled_s + STEP_S * (not is_last)) * in_hand
    if in_hand and detector.handled_s >= decision.handled_s:
        take_in_hand(detector, motion, outbox)
    detector.pending |= in_hand
    for movement in range(Movement.STOOPED.value, Movement.NONE.value, -1):  # so a fall comes before lying down
        candidate, probability = detector.candidates[movement], _probability(memory, movement)
        if candidate.decided:
            candidate.decided = probability >= decision.release_confidence
            candidate.peak *= candidate.decided
        elif probability >= decision.dismiss_confidence and movement != Movement.LAY_DOWN.value:
            if probability > candidate.peak:
                candidate.limit *= candidate.peak > 0.0
                _note_peak(candidate, memory, motion, movement)
            is_sure = probability >= _needed(detector, settings, decision, movement, is_last)
            if is_sure and movement != Movement.STOOPED.value:
                _note_peak(candidate, memory, motion, movement)
                candidate.decided = report(detector, window, settings, motion, movement, decision.repeat_s, outbox)
        elif movement == Movement.STOOD_UP.value and _is_cut_short(detector, decision):
            candidate.decided = report(detector, window, settings, motion, movement, decision.repeat_s, outbox)
        if candidate.peak > 0.0 and not candidate.decided and (is_last or probability < decision.dismiss_confidence):
            if outbox.explain:
                _turn_down(detector, window, settings, motion, movement, outbox)
            candidate.peak = 0.0
        detector.pending |= candidate.peak > 0.0
