"""The events of a whole recording, by the live engine or a published method."""

import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...adapters.files.options import ReadOptions
from ...adapters.samples import Samples, joined
from ...engine import Engine
from ...engine.core import check_rate_hz
from ...engine.look_ahead import find_upright
from ...engine.problems import Problems
from ...engine.signals.cleaning import sound_rows
from ...errors import InputError
from ...events import LIVE, Event, Placement, Posture, Rejection
from ...people.profile import SensorProfile
from ...person import ANYONE, Person
from ...settings import DEFAULTS, Settings
from .. import methods
from .placement_check import PlacementCheck

UPRIGHT_UNKNOWN = (
    "no events, because which way is up on the thigh was never learned, as it is from a few seconds of walking; "
    "give --upright X,Y,Z, what the accelerometer reads while the wearer stands"
)

OnRejection = Callable[[Rejection], None]

_ORDINARY_STEPS = 3  # times the median step; a longer one is a gap
_END_SAMPLES = 100  # of each chunk, which is enough to find its range of stamps
_WILD_STEP_S = 1.0
_USUAL_CLIPPED_SHARE = 0.01  # knocks and heel strikes reach the end of a sound sensor's range
_NEED_UPRIGHT = {Posture.SITTING, Posture.STANDING, Posture.WALKING}


def detect(
    source: str | os.PathLike[str] | Sequence[ArrayLike | None],
    placement: str = "lower_back",
    *,
    method: str = LIVE,
    upright: ArrayLike | None = None,
    person: Person = ANYONE,
    settings: Settings = DEFAULTS,
    **read_options: Any,
) -> list[Event]:
    """The events in a file, or in the arrays `(time_s, acc_ms2)` or `(time_s, acc_ms2, gyro_rads)`.

    `read_options` are the fields of `ReadOptions`. What cannot be used raises ValueError; lesser flaws are warnings.
    """
    for name, value, known in (("placement", placement, list(Placement)), ("method", method, [LIVE, *methods.METHODS])):
        if value not in known:
            raise InputError(f"{name} must be one of {', '.join(known)}, not {value!r}")
    direction = None if upright is None else tuple(np.ravel(upright).tolist())
    profile = SensorProfile(Placement(placement), upright=direction, settings=settings, person=person, method=method)
    if isinstance(source, str | os.PathLike):
        from ...adapters.files.recording import open_recording

        reopen = partial(open_recording, os.fspath(source), ReadOptions(**read_options))
        with reopen() as recording:
            if lacks_upright(profile) and recording.share_read is not None:  # a pipe can be read only once
                with reopen() as again:
                    profile = with_upright(profile, again.chunks(), again.rate_hz)
            detection = Detection(profile, recording.rate_hz)
            events = list(detection.events(detection.watched(recording.chunks())))
            notes = [f"{os.fspath(source)}: {note}" for note in (*recording.notes, *detection.finish())]
    elif read_options:
        raise TypeError(f"{next(iter(read_options))} is not for arrays, which are in seconds, m/s² and rad/s")
    else:
        samples = _from_arrays(source)
        detection = Detection(with_upright(profile, [samples], samples.rate_hz), samples.rate_hz)
        events, notes = list(detection.events(detection.watched([samples]))), detection.finish()
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return events


def lacks_upright(profile: SensorProfile) -> bool:
    return profile.upright is None and profile.method == LIVE


def with_upright(profile: SensorProfile, chunks: Iterable[Samples], rate_hz: float) -> SensorProfile:
    """Looks ahead for it, unless it was given, so that the movements before the first walk are not lost."""
    if not lacks_upright(profile):
        return profile
    return replace(profile, upright=find_upright(chunks, profile.placement, check_rate(rate_hz), profile.settings))


class Detection:
    """One pass over one recording, and what its reader should be told of it.

    The `watched` chunks go to `events` or `steps`, or to `problems.engine` by one who calls `note_step` each time.
    """

    def __init__(self, profile: SensorProfile, rate_hz: float, on_rejection: OnRejection | None = None) -> None:
        self.problems = Problems(profile.start_engine(check_rate(rate_hz)))
        self.stamps_s = math.inf, -math.inf  # the least and the greatest
        self._profile, self._on_rejection = profile, on_rejection
        self._placement_check = PlacementCheck(profile.placement)
        self._needs_upright = profile.placement == Placement.THIGH and lacks_upright(profile)
        self._notes: list[str] = []

    def watched(self, chunks: Iterable[Samples]) -> Iterator[Samples]:
        for chunk in chunks:
            self._placement_check.add(chunk)
            self.problems.expect(chunk)
            stamps_s = sound_stamps_s(chunk)
            self.stamps_s = min([self.stamps_s[0], *stamps_s]), max([self.stamps_s[1], *stamps_s])
            yield chunk

    def events(self, chunks: Iterable[Samples]) -> Iterator[Event]:
        profile = self._profile
        if profile.method != LIVE:
            facts: dict[str, Any] = {"upright": profile.upright, "person": profile.person, "settings": profile.settings}
            whole = joined(list(chunks))
            yield from methods.run_method(profile.method, whole, profile.placement, **facts, note=self._notes.append)
            return
        yield from (event for _, events in self.steps(chunks) for event in events)

    def steps(self, chunks: Iterable[Samples]) -> Iterator[tuple[Samples | None, list[Event]]]:
        """What the live engine was given, and its events. The last step is the flush, which has no samples."""
        engine = self.problems.engine
        for batch in chain((batch for chunk in chunks for batch in chunk.batches(self.problems.batch_s)), [None]):
            events = engine.flush() if batch is None else engine.push(batch.time_s, batch.acc_ms2, batch.gyro_rads)
            yield batch, events
            self.note_step(engine, batch, events)

    def note_step(self, engine: Engine, pushed: Samples | None, events: list[Event]) -> None:
        """`pushed` is None after a flush."""
        self.problems.engine = engine
        self.problems.count(pushed)
        if self._on_rejection:
            for rejection in engine.rejected:
                self._on_rejection(rejection)
        if self._needs_upright and (events or any(one.posture in _NEED_UPRIGHT for one in engine.posture_changes)):
            self._needs_upright = False

    def finish(self) -> list[str]:
        """The notes. A recording that was mostly faulty raises InputError instead."""
        if self._profile.method == LIVE:
            self.problems.refuse_if_mostly_faulty()
            self._notes += self.problems.notes
            counts = asdict(self.problems.engine.counts)
            samples = counts.pop("samples")
            counts["clipped"] *= counts["clipped"] > _USUAL_CLIPPED_SHARE * samples
            if flaws := ", ".join(f"{name.replace('_', ' ')}: {count}" for name, count in counts.items() if count):
                self._notes.append(f"flaws among {samples} samples ({flaws})")
        return [*self._notes, *[UPRIGHT_UNKNOWN] * self._needs_upright, *filter(None, [self._placement_check.note])]


def sound_stamps_s(chunk: Samples) -> list[float]:
    """Those at either end of the chunk."""
    ends = chunk[:_END_SAMPLES], chunk[-_END_SAMPLES:]
    return [float(stamp_s) for end in ends for stamp_s in end.time_s[sound_rows(end.time_s, end.acc_ms2, _WILD_STEP_S)]]


def check_rate(rate_hz: float) -> float:
    try:
        check_rate_hz(rate_hz)
    except ValueError as error:
        raise InputError(f"the times give {rate_hz:g} Hz; check that they are read in seconds ({error})") from error
    return rate_hz


def _from_arrays(arrays: Sequence[ArrayLike | None]) -> Samples:
    if not isinstance(arrays, tuple | list) or len(arrays) not in (2, 3):
        raise TypeError("source must be a path, (time_s, acc_ms2) or (time_s, acc_ms2, gyro_rads)")
    if np.asarray(arrays[0]).dtype.kind in "mM":
        raise InputError("time_s holds dates or durations, whose unit would be lost; give seconds as numbers")
    time_s, acc_ms2 = np.asarray(arrays[0], np.float64), np.asarray(arrays[1], np.float64)
    gyro_rads = None if len(arrays) == 2 or arrays[2] is None else np.asarray(arrays[2], np.float64)
    if time_s.ndim != 1:
        raise InputError(f"time_s must have shape (n,), not {time_s.shape}")
    steps_s = np.diff(time_s[np.isfinite(time_s)])
    if not (steps_s > 0).any():
        raise InputError("time_s does not advance; give two or more samples, each with its own time in seconds")
    # The mean of the ordinary steps, since rounded stamps bias the median.
    ordinary_s = steps_s[(steps_s >= 0) & (steps_s <= _ORDINARY_STEPS * np.median(steps_s[steps_s > 0]))]
    return Samples(time_s, acc_ms2, gyro_rads, float(1 / ordinary_s.mean()))
