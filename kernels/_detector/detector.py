"""What the detector does with each pair of frames."""

import math

from ..jit import branch_kernel, inline_kernel, kernel
from ..outbox import Stance, set_posture
from ..records import Record
from ..ring import ring_at, ring_newest, ring_oldest
from ..vector import Vector, load, norm
from .classes import FIRST_STANCE, MOVEMENTS, Movement
from .corrections import RESTING_FRAMES, correct_at_rest, correct_by_network
from .decide import decide
from .gate import gate_start, gate_step, has_settled, is_steady_gait
from .inputs import compress, fill_movement_inputs, fill_wearer_inputs
from .network import network_forget, network_step
from .posture import posture_after_gap, posture_before_gap, report_posture, take_stance
from .trends import STEP_FRAMES, STEP_S, trends_start, trends_step
from .upright import is_sure, learn_from_stance, learn_from_walk, set_upright, within

_LONG_AGO = -1000.0
_CALM_S = 0.5


@kernel
def detector_start(detector: Record, settings: Record, on_thigh: bool, on_chest: bool, upright: Vector) -> None:
    detector.on_thigh, detector.on_chest, detector.reported_until = on_thigh, on_chest, _LONG_AGO
    set_upright(detector.upright, upright, settings.upright.given_walk_s * (norm(upright) > 0.0))


@kernel
def _drop_candidates(detector: Record) -> None:
    detector.pending = False
    for movement in range(MOVEMENTS):
        detector.candidates[movement].peak, detector.candidates[movement].decided = 0.0, False
        detector.memory.probabilities[movement] = movement == Movement.NONE.value


@kernel
def detector_lose_track(detector: Record, motion: Record, outbox: Record) -> None:
    """Conclude nothing from the frames so far."""
    detector.next_frame, detector.started = motion.frames.written, False
    _drop_candidates(detector)
    take_stance(detector.posture, Stance.UNKNOWN.value)
    set_posture(outbox, Stance.UNKNOWN)


@kernel
def detector_resume(detector: Record, settings: Record, gap_s: float, outbox: Record) -> None:
    """A new run of frames begins, `gap_s` after the last (infinite where that is unknown)."""
    detector.reported_until, detector.upright.walk_s = _LONG_AGO, 0.0
    if detector.on_thigh and settings.thigh.upright.long_gap_s < gap_s < math.inf:
        detector.upright.walked_s = 0.0
    _drop_candidates(detector)
    posture_before_gap(detector, settings.trunk.posture, gap_s, outbox)


@kernel
def detector_conclude(detector: Record, window: Record, settings: Record, motion: Record, outbox: Record) -> None:
    """No more frames will follow these, at least for now."""
    if detector.pending:
        decide(detector, window, settings, motion, True, outbox)
        report_posture(detector.posture, outbox)


@kernel
def _act_on_network(detector: Record, window: Record, settings: Record, motion: Record, outbox: Record) -> None:
    memory, posture, upright, up = detector.memory, detector.posture, detector.upright, load(detector.trends.up)
    posture.quiet_s = (posture.quiet_s + STEP_S) * (motion.unrest_ms2 < settings.trunk.posture.lying_unrest_ms2)
    posture.paused = posture.quiet_s >= settings.trunk.posture.sitting_up_dwell_s
    if posture.stance == Stance.LYING.value:
        just_stirred = detector.gate.open_s == STEP_S  # for a wearer who lies propped up
        if just_stirred or not within(up, load(upright.direction), settings.trunk.posture.lying_above_deg):
            posture.lay_until = detector.next_frame
    dismissed = min(settings.trunk.decision.dismiss_confidence, settings.thigh.decision.dismiss_confidence)
    if detector.pending or memory.probabilities[Movement.NONE.value] <= 1.0 - dismissed:
        decide(detector, window, settings, motion, False, outbox)
    correct_by_network(detector, window, settings, motion, outbox)
    needed = settings.detector.upright.thigh_confidence if detector.on_thigh else settings.detector.upright.confidence
    walking = memory.probabilities[FIRST_STANCE + Stance.WALKING.value] >= needed
    if learn_from_walk(upright, settings.detector.upright, up, walking):
        take_stance(posture, Stance.STANDING.value)
        posture.roll.front_votes = 0
    stands_quietly = posture.stance == Stance.STANDING.value and detector.gate.calm_s > _CALM_S
    if stands_quietly and (detector.on_thigh or not is_sure(upright, settings.detector.upright)):
        learn_from_stance(upright, settings.detector.upright, up)
    outbox.in_doubt &= posture.stance != Stance.STANDING.value


@inline_kernel
def _can_skip(detector: Record, settings: Record, unrest_ms2: float) -> bool:
    said, posture = detector.memory.probabilities, detector.posture
    in_gait = said[FIRST_STANCE + Stance.WALKING.value] + said[FIRST_STANCE + Stance.UNKNOWN.value]
    gait = min(said[Movement.NONE.value], in_gait)
    unchanged = min(said[Movement.NONE.value], said[FIRST_STANCE + posture.stance]) * detector.on_thigh
    steady = is_steady_gait(detector.gate, settings, detector.trends, unrest_ms2, gait, detector.on_thigh)
    return bool(steady | has_settled(detector.gate, settings, unchanged))


@branch_kernel
def _step_network(detector: Record, networks: Record, motion: Record, first: Record, second: Record) -> None:
    memory, gate, posture = detector.memory, detector.gate, detector.posture
    if gate.starts_afresh:
        network_forget(memory)
        gate.starts_afresh = False
    if gate.open_s == STEP_S:
        posture.at_last_rest = Stance.SITTING.value if detector.on_thigh and posture.down else posture.stance
    upright = load(detector.upright.direction)
    fill_movement_inputs(memory.inputs, detector.trends, motion.vertical, first, second)
    fill_wearer_inputs(memory.inputs, detector.trends, upright, detector.on_chest, posture.at_last_rest, gate.open_s)
    compress(memory.inputs)
    if detector.on_thigh:
        network_step(memory, networks.thigh)
    else:
        network_step(memory, networks.trunk)


@kernel
def _come_to_rest(detector: Record, window: Record, settings: Record, motion: Record, outbox: Record) -> None:
    detector_conclude(detector, window, settings, motion, outbox)
    _drop_candidates(detector)
    detector.posture.walking.on, detector.upright.walk_s = False, 0.0


@inline_kernel
def detector_step(
    detector: Record, window: Record, settings: Record, networks: Record, motion: Record, outbox: Record
) -> None:
    """Take the frames that are new. There are many only after a snapshot from another release."""
    frames, gate, posture = motion.frames, detector.gate, detector.posture
    if detector.next_frame < ring_oldest(frames):
        detector.next_frame, detector.started = ring_oldest(frames), False
    while detector.next_frame < ring_newest(frames):
        first, second = ring_at(frames, detector.next_frame), ring_at(frames, detector.next_frame + 1)
        if not detector.started or detector.next_frame == frames.first:
            detector.started = True
            trends_start(detector.trends, first)
            gate_start(gate)
            posture_after_gap(detector, settings.trunk.posture)
        detector.next_frame += STEP_FRAMES
        trends_step(detector.trends, first, second)
        was_open = gate.open_s > 0.0
        if gate_step(gate, settings.detector.gate, detector.trends, second.unrest_ms2):
            if not _can_skip(detector, settings.detector.gate, second.unrest_ms2):
                _step_network(detector, networks, motion, first, second)
            if detector.next_frame >= ring_newest(frames):
                _act_on_network(detector, window, settings, motion, outbox)
        elif was_open:
            _come_to_rest(detector, window, settings, motion, outbox)
        if detector.next_frame % RESTING_FRAMES < STEP_FRAMES and gate.calm_s > _CALM_S:
            correct_at_rest(detector, window, settings, motion, outbox)
        report_posture(posture, outbox)
