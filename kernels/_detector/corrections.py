"""Corrects the posture where no event did: by the network's own view of it, and at rest by the angle from upright."""

from ..hysteresis import switch_step
from ..jit import inline_kernel, kernel
from ..outbox import Stance
from ..records import Record
from ..ring import ring_newest
from ..units import FRAME_RATE_HZ, FRAME_S
from ..vector import load
from .classes import FIRST_STANCE, STANCES, Movement
from .posture import take_stance
from .report import report
from .roll import watch_roll
from .trends import STEP_FRAMES, STEP_S
from .upright import is_known, within

RESTING_FRAMES = 8  # between looks at the angle of a wearer at rest
_GETTING_UP_FRAMES = 3.0 * FRAME_RATE_HZ  # taken for a way out of bed that the network could not time
_STRAIGHT_ON_S = 6.0  # whoever walks this soon after sitting up has risen in between
_SETTLED = 0.6
_NO_CHANGE = -1


@inline_kernel
def _probability(memory: Record, stance: int) -> float:
    """Walking counts as standing."""
    walking = memory.probabilities[FIRST_STANCE + Stance.WALKING.value] * (stance == Stance.STANDING.value)
    return float(memory.probabilities[FIRST_STANCE + stance] + walking)


@inline_kernel
def _is_settled(memory: Record) -> bool:
    """No movement is under way or about to be reported. Sitting up is left out, since it is doubtful more often."""
    return bool(memory.probabilities[Movement.NONE.value] + memory.probabilities[Movement.SAT_UP.value] > _SETTLED)


@inline_kernel
def _network_stance(posture: Record, settings: Record, memory: Record) -> int:
    """Take a step of the network. Gives the stance that it has insisted on for long enough."""
    walking, level = memory.probabilities[FIRST_STANCE + Stance.WALKING.value], settings.walking_confidence
    switch_step(posture.walking, walking, 1.0 - level, level, 0.0, settings.walking_s / STEP_FRAMES)
    known = posture.stance != Stance.UNKNOWN.value
    needed = settings.correction_confidence if known else settings.confidence
    preferred = _NO_CHANGE
    if _probability(memory, posture.stance) <= 1.0 - needed:
        for stance in range(STANCES):
            if stance != Stance.WALKING.value and _probability(memory, stance) >= needed:
                preferred = stance
        if posture.stance == Stance.LYING.value and preferred == _NO_CHANGE:  # whoever is up has at least sat up
            up = _probability(memory, Stance.SITTING.value) + _probability(memory, Stance.STANDING.value)
            preferred = Stance.SITTING.value if up >= needed else _NO_CHANGE
    # A movement that is about to be reported needs the posture that it began in.
    lasts = preferred == posture.contrary and _is_settled(memory)
    posture.contrary, posture.contrary_s = preferred, (posture.contrary_s + STEP_S) * lasts
    is_plain = not known or (posture.stance == Stance.LYING.value and posture.walking.on)
    return (
        preferred if posture.contrary_s >= (settings.placing_s if is_plain else settings.correction_s) else _NO_CHANGE
    )


@kernel
def _resting_stance(detector: Record, settings: Record) -> int:
    """What the angle from upright proves of a wearer at rest, if that differs from the posture."""
    up, upright, stance = load(detector.trends.up), load(detector.upright.direction), detector.posture.stance
    sitting_up_deg = (
        settings.trunk.posture.chest_sitting_up_deg if detector.on_chest else settings.trunk.posture.sitting_up_deg
    )
    proven, needed_s = _NO_CHANGE, settings.trunk.posture.bend_s
    if detector.on_thigh:
        needed_s = settings.thigh.upright.settled_s
        if within(up, upright, settings.thigh.upright.standing_deg):
            proven = Stance.STANDING.value
        elif not within(up, upright, settings.thigh.upright.seated_deg) and stance != Stance.LYING.value:
            proven = Stance.SITTING.value
    elif not within(up, upright, settings.trunk.posture.lying_above_deg):
        tipped = stance == Stance.SITTING.value and within(
            up, load(detector.posture.seat), settings.trunk.posture.tipped_deg
        )
        proven = _NO_CHANGE if tipped else Stance.LYING.value
    elif stance == Stance.LYING.value and within(up, upright, sitting_up_deg):
        proven, needed_s = Stance.SITTING.value, settings.detector.posture.correction_s
    waited = detector.gate.calm_s >= needed_s or stance == Stance.UNKNOWN.value
    return proven if proven != stance and waited else _NO_CHANGE


@kernel
def _correct(detector: Record, window: Record, settings: Record, motion: Record, stance: int, outbox: Record) -> None:
    """Only the angle from upright shows lying. A wearer who is found up has got up, even if that went unrecognised."""
    upright, up, on_trunk = detector.upright, load(detector.trends.up), not detector.on_thigh
    if not is_known(upright) and stance != Stance.UNKNOWN.value:  # steps too few to teach it may be fidgets
        return
    if stance == Stance.SITTING.value and detector.on_thigh and detector.posture.down:
        return
    if stance == Stance.LYING.value and within(up, load(upright.direction), settings.trunk.posture.lying_below_deg):
        return
    lying, since_s = (
        detector.posture.stance == Stance.LYING.value,
        (ring_newest(motion.frames) - detector.reported_until) * FRAME_S,
    )
    if (stance == Stance.LYING.value or (lying and stance == Stance.SITTING.value)) and not detector.posture.paused:
        return
    just_sat_up = (
        detector.last_movement == Movement.SAT_UP.value and since_s < _STRAIGHT_ON_S and detector.posture.walking.on
    )
    if on_trunk and stance != Stance.UNKNOWN.value and (lying or (just_sat_up and stance == Stance.STANDING.value)):
        movement = Movement.STOOD_UP.value if stance == Stance.STANDING.value else Movement.SAT_UP.value
        candidate, held = detector.candidates[movement], settings.detector.posture.correction_s * FRAME_RATE_HZ
        candidate.end = ring_newest(motion.frames) - held
        candidate.start, candidate.peak = candidate.end - _GETTING_UP_FRAMES, settings.detector.posture.confidence
        # What lay as still as a table may have been put on anew, which only the movement itself could have ruled out.
        if is_known(detector.upright) and not (candidate.decided or outbox.in_doubt):
            candidate.decided = detector.pending = report(detector, window, settings, motion, movement, 0.0, outbox)
            if not candidate.decided and not detector.posture.walking.on:
                return
    take_stance(detector.posture, stance)


@inline_kernel
def correct_by_network(detector: Record, window: Record, settings: Record, motion: Record, outbox: Record) -> None:
    stance = _network_stance(detector.posture, settings.detector.posture, detector.memory)
    if stance != _NO_CHANGE:
        _correct(detector, window, settings, motion, stance, outbox)


@kernel
def correct_at_rest(detector: Record, window: Record, settings: Record, motion: Record, outbox: Record) -> None:
    if not is_known(detector.upright) or outbox.off_body:
        return
    posture, stance = detector.posture, _resting_stance(detector, settings)
    if stance != _NO_CHANGE and (detector.gate.open_s == 0.0 or _is_settled(detector.memory)):
        _correct(detector, window, settings, motion, stance, outbox)
    if detector.on_thigh and posture.stance == Stance.SITTING.value:
        up, upright = load(detector.trends.up), load(detector.upright.direction)
        watch_roll(
            posture.roll, settings.thigh.upright, upright, up, detector.gate.calm_s, RESTING_FRAMES / FRAME_RATE_HZ
        )
