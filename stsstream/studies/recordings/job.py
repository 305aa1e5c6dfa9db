"""What `detect`, `study` and `validate` do for one file."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple, Self

from ...adapters.files.by_name import STANDARD_INPUT, label_of, opened
from ...adapters.files.options import ReadOptions
from ...adapters.files.recording import Recording
from ...adapters.files.time_scale import zone_or_local
from ...adapters.samples import Samples
from ...adapters.text import date_of, printable
from ...engine.faults import Counts
from ...errors import InputError
from ...events import LIVE, Event, Rejection
from ...kernels.records import Floats
from ...people.profile import SensorProfile
from ...store.rows import EventRow, PostureRow, SpanRow
from ._calibration import Calibration, fitted, promises_correction, still_means_g
from .detection import Detection, lacks_upright, sound_stamps_s, with_upright
from .pool import DIED, ShowShare, in_processes


@dataclass(frozen=True)
class Job:
    file: str
    sensor: str
    read_options: ReadOptions
    profile: SensorProfile
    explain: bool = False
    plot: Path | None = None
    calibrates: bool = False  # from its own still moments, which may take a second pass


class Found(NamedTuple):
    format: str
    rate_hz: float
    has_gyro: bool
    stated_zone: str | None


class Rows(NamedTuple):
    events: list[EventRow]
    spans: list[SpanRow]
    postures: list[PostureRow]
    undated_until_s: float  # earlier times only stand in for dates


@dataclass
class Outcome:
    events: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    error: str | None = None
    stamps_s: tuple[float, float] | None = None  # the least and the greatest, once it has ended
    counts: Counts | None = None  # of the live engine
    faulty_samples: int = 0
    found: Found | None = None  # once the file is open
    recorded_s: list[tuple[float, float]] = field(default_factory=list)  # in a store's time, if it was played into one
    rows: Rows | None = None
    calibration: Calibration | None = None


class Reading:
    """A job's one pass over its file. `profile` has the upright that a look ahead found."""

    def __init__(self, job: Job) -> None:
        self.job, self.profile, self.outcome = job, job.profile, Outcome()
        self.first_s = math.nan  # its first stamp, after a look ahead
        self.share = 0.0  # of the file, so far
        self._still_g: list[Floats] = []  # the means of its still moments, during the first pass
        self._only_reads = False  # for the rest of a first pass whose events would be thrown away

    @classmethod
    def looking_ahead(cls, job: Job) -> Self:
        """Also for its first stamp, by which a wearer's files are put in order."""
        reading = cls(job)
        with reading.catching():
            reading.look_ahead(for_start=True)
        return reading

    def look_ahead(self, for_start: bool = False) -> None:
        """A pipe can be read only once, and may be live, so it is left alone."""
        if (for_start or lacks_upright(self.profile)) and not is_pipe(self.job.file):
            with self.opened() as recording:
                chunks = recording.chunks()
                first = next(chunks)
                self.first_s = next(iter(sound_stamps_s(first)), math.nan)
                self.profile = with_upright(self.profile, chain([first], chunks), recording.rate_hz)

    def calibrate(self) -> bool:
        """After its first pass. Returns whether it needs another."""
        still_g, self._still_g = self._still_g, []
        is_unfinished, self._only_reads = self._only_reads, False
        if not still_g or not (found := fitted(still_g)):
            return False
        self.outcome.calibration = found
        if found.is_applied:
            self.profile = replace(self.profile, upright=self.profile.upright and found.direction(self.profile.upright))
        if needs_another := found.is_applied or is_unfinished:
            self.outcome.error = None  # the engine may have refused the scale
        return needs_another

    @contextmanager
    def opened(self) -> Iterator[Recording]:
        with opened(self.job.file, self.job.read_options) as recording:
            facts = recording.rate_hz, recording.has_gyro, recording.stated_zone
            self.outcome.found = Found(str(recording.inferred["format"]), *facts)
            yield recording

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Whatever one file does, the rest go on."""
        try:
            yield
        except InputError as error:
            self.outcome.error = str(error)
        except Exception as error:
            self.outcome.error = (
                f"{label_of(self.job.file)}: failed with {error!r}; run detect on it alone to see where"
            )

    def events(
        self, recording: Recording, show: ShowShare, note: Callable[[str], None] | None = None
    ) -> Iterator[Event]:
        """By an engine with no store behind it. They are also kept in `outcome`."""
        with self.through(recording, show, note) as (detection, chunks):
            for event in detection.events(chunks):
                self.outcome.events.append(event)
                yield event

    @contextmanager
    def through(
        self, recording: Recording, show: ShowShare = lambda share: None, note: Callable[[str], None] | None = None
    ) -> Iterator[tuple[Detection, Iterable[Samples]]]:
        """Around the detection in the chunks that it gives. The notes and the plot follow."""
        job, profile, note = self.job, self.profile, note or self.outcome.notes.append
        zone = zone_or_local(job.read_options.time_zone)

        def explain(one: Rejection) -> None:
            date = date_of(one.start_s, zone)
            when = (
                f"{date}, for {one.end_s - one.start_s:.2f} s," if date else f"{one.start_s:.2f} to {one.end_s:.2f} s"
            )
            note(f"{when} was no {one.event_type}: {one.reason}")

        def chunks() -> Iterator[Samples]:
            for chunk in recording.chunks():
                self.share = recording.share_read or 0.0
                show(recording.share_read)
                if (calibration := self.outcome.calibration) and calibration.is_applied:
                    chunk = calibration.corrected(chunk)
                if job.plot:
                    outline.add(chunk)
                if not self._only_reads:
                    yield chunk
                if job.calibrates and not calibration:
                    self._still_g.append(still_means_g(chunk))
                    self._only_reads = self._only_reads or promises_correction(self._still_g)

        if job.plot:
            from . import plot

            outline = plot.Outline()
        detection = Detection(profile, recording.rate_hz, explain if job.explain else None)
        yield detection, detection.watched(chunks())
        for sentence in (*recording.notes, *detection.finish()):
            note(sentence)
        outcome, problems = self.outcome, detection.problems
        outcome.stamps_s, outcome.faulty_samples = detection.stamps_s, problems.faulty_samples
        outcome.counts = problems.engine.counts if profile.method == LIVE else None
        if job.plot:
            method = "live engine" if profile.method == LIVE else profile.method
            title = printable(f"{label_of(job.file)}: {profile.placement.replace('_', ' ')}, {method}")
            plot.save(plot.draw(outline, outcome.events, title, zone), job.plot)


def is_pipe(file: str) -> bool:
    return file == STANDARD_INPUT or (Path(file).exists() and not (Path(file).is_file() or Path(file).is_dir()))


def detected(jobs: Sequence[Job], show: ShowShare) -> list[Outcome]:
    readings = [Reading(job) for job in jobs]
    for reading in readings:
        with reading.catching():
            reading.look_ahead()
            with reading.opened() as recording:
                deque(reading.events(recording, show), maxlen=0)
    return [reading.outcome for reading in readings]


def outcomes(
    groups: Sequence[Sequence[Job]],
    show: ShowShare,
    work: Callable[[Sequence[Job], ShowShare], list[Outcome]] = detected,
) -> Generator[list[Outcome], None, None]:
    """In order, with a process for each group of jobs. This one takes a lone group, and one that reads a pipe."""
    is_own = [len(groups) == 1 or any(is_pipe(job.file) for job in jobs) for jobs in groups]
    pooled = [jobs for jobs, own in zip(groups, is_own, strict=True) if not own]
    numbers, ended = count(), dict[int, list[Outcome] | None]()
    with closing(in_processes(work, pooled, show)) as ending:
        for jobs, own in zip(groups, is_own, strict=True):
            if own:
                yield work(jobs, show)
                continue
            number = next(numbers)
            while number not in ended:
                ended.update([next(ending)])
            yield ended.pop(number) or [Outcome(error=f"{job.file}: {DIED}; try a shorter recording") for job in jobs]
        deque(ending, maxlen=0)
