"""Recordings cut into unbroken 50 Hz takes, with the time of each movement.

Where a study gives only the order of the movements, their times are model-labelled here, from vertical velocity.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import signal

from stsstream.kernels.records import Floats
from stsstream.kernels.resample import ANTI_ALIAS_HZ
from stsstream.kernels.trunk.judge import Movement
from stsstream.kernels.units import FINE_RATE_HZ, GRAVITY_MS2, TICK_S

from .replay import hindsight

_GAP_S = 0.45
_SHORTEST_TAKE_S = 4.0
_MOVING_MS = 0.04
_FULL_HINDSIGHT_TICKS = 50
_STILL_MS2 = 0.15
_CALIBRATION_RIDGE = 0.5
_LOOKALIKES = {"squat": Movement.SQUAT_OR_BEND, "bend": Movement.SQUAT_OR_BEND, "bending": Movement.SQUAT_OR_BEND}


class Mark(NamedTuple):
    """A span in which lobes of this `sign` (0 for both) are `movement`. None: the truth is unknown."""

    movement: Movement | None
    sign: int
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Take:
    source: str
    person: str
    activity: str
    on_chest: bool
    acc_ms2: Floats
    gyro_rads: Floats | None
    marks: tuple[Mark, ...]
    calibrated_ms2: Floats | None = None

    @property
    def duration_s(self) -> float:
        return len(self.acc_ms2) / FINE_RATE_HZ


def takes_of(source: str, recordings: Iterable[Any]) -> list[Take]:
    by_person = defaultdict(list)
    for recording in recordings:
        by_person[recording.person] += _unbroken(source, recording)
    takes = []
    for own in by_person.values():
        offset, gain = _calibration(own)
        takes += [_with_model_labels(replace(take, calibrated_ms2=(take.acc_ms2 - offset) / gain)) for take in own]
    return takes


def _unbroken(source: str, recording: Any) -> Iterator[Take]:
    usable = recording.acc_ms2.any(axis=1)
    time_s = recording.time_s[usable]
    channels = np.hstack([a[usable] for a in (recording.acc_ms2, recording.gyro_rads) if a is not None])
    marks = [Mark(None, 0, start, end) for start, end in recording.ignore]
    for kind, start, end in recording.labels or ():
        marks.append(Mark(Movement.TRANSITION, 1 if kind == "sit_to_stand" else -1, start, end))
    for first, stop in pairwise([0, *(np.flatnonzero(np.diff(time_s) > _GAP_S) + 1), len(time_s)]):
        times, values = time_s[first:stop], channels[first:stop]
        if times[-1] - times[0] < _SHORTEST_TAKE_S:
            continue
        if recording.rate_hz > 1.2 * FINE_RATE_HZ:
            anti_alias = signal.butter(4, ANTI_ALIAS_HZ, fs=recording.rate_hz, output="sos")
            values = signal.sosfilt(anti_alias, values - values[0], axis=0) + values[0]
        fine = interpolate(np.arange(times[0], times[-1], 1 / FINE_RATE_HZ), times, values)
        yield Take(
            source,
            recording.person,
            "chair" if recording.sequence else recording.activity,
            recording.placement == "chest",
            np.ascontiguousarray(fine[:, :3]),
            None if recording.gyro_rads is None else np.ascontiguousarray(fine[:, 3:]),
            tuple(mark._replace(start_s=mark.start_s - times[0], end_s=mark.end_s - times[0]) for mark in marks),
        )


def interpolate(at: Floats, times: Floats, values: Floats) -> Floats:
    return np.column_stack([np.interp(at, times, column) for column in values.T])


def _calibration(takes: list[Take]) -> tuple[Floats, Floats]:
    """One person's sensor offset and gain, from all their still half-seconds."""
    size = int(FINE_RATE_HZ / 2)
    blocks = np.concatenate([take.acc_ms2[: len(take.acc_ms2) // size * size].reshape(-1, size, 3) for take in takes])
    still = blocks[blocks.std(axis=1).max(axis=1) < _STILL_MS2].mean(axis=1)
    magnitude = np.linalg.norm(still, axis=1)
    direction = still / magnitude[:, None]
    basis = np.hstack([direction, direction**2])
    fit = np.linalg.solve(basis.T @ basis + _CALIBRATION_RIDGE * np.eye(6), basis.T @ (magnitude - GRAVITY_MS2))
    return fit[:3], 1 + fit[3:] / GRAVITY_MS2


def _with_model_labels(take: Take) -> Take:
    if take.activity in _LOOKALIKES:
        return replace(take, marks=(Mark(_LOOKALIKES[take.activity], 0, 0.0, take.duration_s),))
    if take.activity not in ("chair", "failed rise", "fall"):
        return take
    assert take.calibrated_ms2 is not None
    velocity_ms = hindsight(take.calibrated_ms2, take.gyro_rads, _FULL_HINDSIGHT_TICKS).velocity_ms
    sign = np.sign(velocity_ms) * (np.abs(velocity_ms) > _MOVING_MS)
    starts = np.flatnonzero(np.diff(sign, prepend=np.inf))
    heights_m = np.add.reduceat(velocity_ms * np.abs(sign), starts) * TICK_S
    edges_s = np.append(starts, len(sign)) * TICK_S

    def mark(movement: Movement, direction: int, lobe: int) -> Mark:
        return Mark(movement, direction, edges_s[lobe], edges_s[lobe + 1])

    drop = int(np.argmin(heights_m))
    if take.activity == "fall":
        return replace(take, marks=(mark(Movement.FALL, -1, drop),))
    if take.activity == "failed rise":
        attempt = Mark(Movement.FAILED_RISE, 1, edges_s[drop] - 3.0, edges_s[drop])
        return replace(take, marks=(attempt, mark(Movement.FAILED_RISE, -1, drop)))
    if len(heights_m) < 3:
        return replace(take, marks=(Mark(None, 0, 0.0, take.duration_s),))
    pairs = [(down, up) for up in range(len(heights_m)) for down in range(up)]
    down, up = max(pairs, key=lambda pair: max(-heights_m[pair[0]], 0) * max(heights_m[pair[1]], 0))
    return replace(take, marks=(mark(Movement.TRANSITION, -1, down), mark(Movement.TRANSITION, 1, up)))
