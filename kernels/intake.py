"""Decides which samples may enter, and counts the rest."""

import math
from dataclasses import dataclass

from .jit import inline_kernel, kernel
from .records import FLAG, FLOAT, INT, VECTOR, Record, layout
from .vector import Vector, dot, load, store


@dataclass(frozen=True)
class IntakeSettings:
    late_periods: float = (
        3.5  # a longer step, in sample periods, is a gap, and is believed only once time goes on from it
    )
    bridged_gap_s: float = 0.45  # a longer gap restarts the filters instead of being interpolated
    clock_jump_s: float = 600.0  # a longer step forward is counted as a clock jump
    rewind_proof_s: float = 1.0  # earlier stamps that run on for this long are a reset clock, not a redelivery
    clip_floor_ms2: float = 19.0  # an axis that repeats a value beyond this is clipped; the smallest range is 2 g
    max_acc_ms2: float = 1e6  # anything larger is no reading, in any unit


COUNTS = layout(
    samples=INT, gaps=INT, out_of_order=INT, clock_jumps=INT, non_finite=INT, all_zero=INT, clipped=INT
)  # fmt: skip
INTAKE = layout(
    counts=COUNTS,
    started=FLAG,
    last_s=FLOAT,
    run_start_s=FLOAT,
    previous_acc=VECTOR,
    holding=FLAG,
    held_s=FLOAT,
    held_acc=VECTOR,
    held_gyro=VECTOR,
    rewinding=FLAG,
    rewind_start_s=FLOAT,
    rewind_last_s=FLOAT,
)

_MAX_TIME_S = 1e12  # beyond this a float cannot tell samples a millisecond apart


@kernel
def _clipped_axes(intake: Record, settings: Record, acc: Vector) -> int:
    previous = load(intake.previous_acc)
    clipped = 0
    for axis in range(3):
        clipped += abs(acc[axis]) > settings.clip_floor_ms2 and acc[axis] == previous[axis]
    store(intake.previous_acc, acc)
    return clipped


@inline_kernel
def is_reading(intake: Record, settings: Record, time_s: float, acc: Vector) -> bool:
    """False for a sample that says nothing of the wearer."""
    counts = intake.counts
    counts.samples += 1
    power = dot(acc, acc)
    if not (power < settings.max_acc_ms2**2 and abs(time_s) < _MAX_TIME_S):  # NaN fails both
        counts.non_finite += 1
        return False
    if power == 0.0:
        counts.all_zero += 1
        return False
    if power > settings.clip_floor_ms2**2:
        counts.clipped += _clipped_axes(intake, settings, acc) > 0
    return True


@inline_kernel
def hold(intake: Record, time_s: float, acc: Vector, gyro: Vector) -> None:
    """Keep a sample from after a gap until the next shows whether its stamp was wild."""
    intake.holding = True
    intake.held_s = time_s
    store(intake.held_acc, acc)
    store(intake.held_gyro, gyro)


@kernel
def confirm_held(intake: Record, settings: Record, time_s: float) -> bool:
    """True if time goes on from the held sample, which is then to be used."""
    intake.holding = False
    if time_s < intake.held_s:
        intake.counts.out_of_order += 1
        return False
    if intake.held_s - intake.last_s > settings.clock_jump_s:
        intake.counts.clock_jumps += 1
    else:
        intake.counts.gaps += 1
    return True


@kernel
def confirm_rewind(intake: Record, settings: Record, time_s: float) -> bool:
    """For a stamp that is not later than the last: True once it is clear that the clock was set back."""
    if not (intake.rewinding and 0.0 <= time_s - intake.rewind_last_s <= settings.bridged_gap_s):
        intake.rewinding = True
        intake.rewind_start_s = time_s
    intake.rewind_last_s = time_s
    # A short run is weak evidence for its clock: it may have been one message with a wild stamp.
    proof_s = min(settings.rewind_proof_s, intake.last_s - intake.run_start_s)
    if time_s - intake.rewind_start_s > proof_s and intake.last_s - time_s > settings.bridged_gap_s:
        intake.counts.clock_jumps += 1
        return True
    intake.counts.out_of_order += 1
    return False


@inline_kernel
def step_from_last_s(intake: Record, time_s: float) -> float:
    return float(time_s - intake.last_s) if intake.started else math.inf
