"""One wearer's recordings along the live road and into a store, on their own clocks and as fast as they can be read."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta, tzinfo
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...adapters.samples import Samples, is_dated, joined
from ...engine import Engine
from ...engine.signals.cleaning import sound_rows
from ...events import LIVE, Event
from ...people._tracker import Tracker
from ...people._wear_log import Findings
from ...people.report.options import moment_s
from ...people.same_movement import rank
from ...people.sensor import TrackedSensor
from ...people.settings import ServiceSettings
from ...people.sorting import REPEAT
from ...store import Store
from .detection import Detection
from .job import Outcome, Reading
from .pool import ShowShare

PAIRED_BATCH_S = 0.5  # a wearer's sensors wait for each other for under 2 s
BREAK_S = 60.0  # a shorter gap counts as recorded
STAND_IN_DATE = date(2001, 9, 10)  # the store needs dates, so files without any are laid out from here

REPEATED = "some samples are in it twice, and were taken once"
REUSED = "its clock goes back over dates that it has used, so what follows is stored as if the clock had run on"
SAME_START = (
    "it starts when {} does, at the same placement, so that time counts once; "
    "if the logger's clock starts from one date at each power-up, join the files into one"
)

_SETTINGS = ServiceSettings(replaying=True)


def play(readings: Sequence[Reading], store: Store, zone: tzinfo, show: ShowShare) -> float:
    """Fill an empty store and each outcome. Returns the time until which its dates are only stand-ins.

    Files without dates follow each other in the order given, each from the next free midnight. Those from different
    placements are taken to be of one occasion, and to share a clock.
    """
    occasions: list[list[Reading]] = []
    dated = [one for one in readings if is_dated(one.first_s)]
    for one in (one for one in readings if one not in dated and not one.outcome.error):
        last = occasions[-1] if occasions else [one]
        if any(
            other.profile.placement == one.profile.placement or math.isnan(other.first_s + one.first_s)
            for other in last
        ):
            occasions.append([])
        occasions[-1].append(one)

    def show_all(_: float | None) -> None:
        show(sum(one.share for one in readings) / len(readings))

    day, undated_until_s = STAND_IN_DATE, -math.inf
    for files in filter(None, [*occasions, dated]):
        until_s = _play_sound(files, store, zone, moment_s(day, 0, zone), show_all)
        if until_s > undated_until_s:
            day, undated_until_s = datetime.fromtimestamp(until_s, zone).date() + timedelta(1), until_s
    for other, one in pairwise(sorted(dated, key=lambda one: (one.profile.placement, one.first_s))):
        last_s = (other.outcome.stamps_s or (-math.inf,))[-1]
        if other.profile.placement == one.profile.placement and one.first_s < min(last_s, other.first_s + BREAK_S):
            one.outcome.notes.append(SAME_START.format(Path(other.job.file).name))
    return undated_until_s


def _play_sound(files: list[Reading], store: Store, zone: tzinfo, midnight_s: float, show: ShowShare) -> float:
    """A file that fails leaves nothing. All are read again if it had others beside it, or if one needs calibrating."""
    player = _Player(files, store, zone, midnight_s, show)
    player.play()
    calibrated = [one for one in files if one.calibrate()]
    failed = [one for one in files if one.outcome.error]
    is_spoiled = calibrated or any(one in player.had_company for one in failed)
    for one in files if is_spoiled else failed:
        store.expire(one.job.sensor, math.inf)
        one.outcome = Outcome(error=one.outcome.error, found=one.outcome.found, calibration=one.outcome.calibration)
    store.commit()
    sound = [one for one in files if one not in failed]
    return _play_sound(sound, store, zone, midnight_s, show) if is_spoiled else player.undated_until_s


class _Player:
    """Plays files that share a clock, opening each when that clock reaches its start."""

    def __init__(self, files: list[Reading], store: Store, zone: tzinfo, midnight_s: float, show: ShowShare) -> None:
        self.undated_until_s = -math.inf
        self.had_company: set[Reading] = set()
        self._midnight_s, self._show = midnight_s, show
        self._now_s, self._steady_s = midnight_s, 0.0
        self._waiting = deque(sorted(files, key=lambda one: one.first_s))
        self._lag_s = midnight_s - min((one.first_s for one in files), default=math.nan)  # Unix time less the stamps
        self._playing: dict[Reading, tuple[float, Iterator[float]]] = {}  # with the arrival of its next batch
        self._on_step: dict[str, Callable[[Engine, Samples | None, Findings], None]] = {}
        clocks = {"clock_s": lambda: self._steady_s, "unix_time_s": lambda: self._now_s}
        self._tracker = Tracker([], _SETTINGS, store, time_zone=zone, **clocks)
        self._tracker.wear_log.on_step = lambda sensor, *step: self._on_step[sensor.name](*step)

    def play(self) -> None:
        while self._waiting or self._playing:
            # Of two batches that come together, the better placed sensor's is the later, as its events go first.
            due = min(self._playing, key=self._turn, default=None)
            if due is None or (self._waiting and self._start_s(self._waiting[0]) <= self._playing[due][0]):
                due = self._waiting.popleft()
                self._playing[due] = math.nan, self._arrivals(due)
                self.had_company.update(self._playing if len(self._playing) > 1 else ())
            if (arrival_s := next(arrivals := self._playing[due][1], None)) is None:
                del self._playing[due]
            else:
                self._playing[due] = arrival_s, arrivals

    def _turn(self, one: Reading) -> tuple[float, int]:
        return self._playing[one][0], -rank(one.profile.placement)

    def _start_s(self, one: Reading) -> float:
        return one.first_s if is_dated(one.first_s) else one.first_s + self._lag_s

    def _arrivals(self, one: Reading) -> Iterator[float]:
        """Gives the Unix time at which each batch would have come, and takes that batch when asked for the next."""
        sensor = TrackedSensor(one.job.sensor, one.profile)
        with one.catching(), one.opened() as recording, one.through(recording, self._show) as (detection, chunks):
            if one.profile.method != LIVE:  # it needs the whole recording first; the engine then adds only postures
                chunks = [joined(list(chunks))]
                one.outcome.events += detection.events(chunks)
            found = deque(sorted(one.outcome.events, key=lambda event: event.end_s))
            self._add(sensor, one, detection)
            try:
                for batch, arrival_s, last_s in self._timed(one, sensor, chunks, detection):
                    yield arrival_s
                    self._take(sensor, batch, arrival_s, one.outcome.notes)
                    while found and found[0].end_s <= last_s:
                        self._tracker.report_events(sensor, [found.popleft()])
                self._tracker.report_events(sensor, list(found))
            finally:
                self._tracker.sign_off([sensor])
                self._tracker.remove(sensor.name)

    def _add(self, sensor: TrackedSensor, one: Reading, detection: Detection) -> None:
        seen: set[Event] = set()  # the engine that takes a block which lay out of order may find them again

        def note_step(engine: Engine, samples: Samples | None, findings: Findings) -> None:
            one.outcome.events += [event for event in findings.events if event not in seen]
            seen.update(findings.events)
            detection.note_step(engine, samples, findings.events)

        sensor.engine, self._on_step[sensor.name] = detection.problems.engine, note_step
        self._tracker.add(sensor)

    def _take(self, sensor: TrackedSensor, batch: Samples, arrival_s: float, notes: list[str]) -> None:
        if arrival_s - self._now_s - len(batch) / batch.rate_hz > _SETTINGS.offline_after_s:
            self._steady_s += _SETTINGS.offline_after_s
            self._tracker.tick()
        self._steady_s, self._now_s = self._steady_s + max(0.0, arrival_s - self._now_s), arrival_s
        for part in self._tracker.hear(sensor, batch):
            if part.route is not REPEAT:
                self._tracker.take(sensor, part, arrival_s)
            elif REPEATED not in notes:
                notes.append(REPEATED)
        if sensor.wear.reuses_dates and REUSED not in notes:
            notes.append(REUSED)
        self._tracker.tick()

    def _timed(
        self, one: Reading, sensor: TrackedSensor, chunks: Iterable[Samples], detection: Detection
    ) -> Iterator[tuple[Samples, float, float]]:
        """Each batch with its arrival and its last stamp. Notes in the outcome when there were samples."""
        lag_s, spans_s, previous_s, has_dates = self._lag_s, one.outcome.recorded_s, -math.inf, False
        arrival_s = self._now_s if math.isnan(one.first_s) else self._start_s(one)

        def batch_s() -> float:
            next_s = self._start_s(self._waiting[0]) if self._waiting else math.inf
            is_alone = len(self._playing) == 1 and next_s > arrival_s + detection.problems.batch_s
            return detection.problems.batch_s if is_alone else PAIRED_BATCH_S

        for batch, first_s, last_s in (each for chunk in chunks for each in _batches(chunk, batch_s)):
            if math.isnan(last_s):
                yield batch, arrival_s, previous_s
                continue
            if math.isnan(lag_s):  # a pipe, whose start was not known
                lag_s = self._midnight_s - first_s
            if last_s < previous_s - _SETTINGS.repeats.overlap_s:  # its clock has restarted
                lag_s = arrival_s + len(batch) / batch.rate_hz - last_s
            has_dates |= is_dated(last_s)
            # Under dates that it has used, new movements would pass for repeats. Their arrival tells them apart.
            keeps_date = is_dated(last_s) and not (
                lag_s >= _SETTINGS.clock.far_off_s
                and (sensor.wear.reuses_dates or any(start_s <= last_s <= end_s for start_s, end_s in spans_s))
            )
            if is_placed := is_dated(placed_s := last_s if keeps_date else last_s + lag_s):
                arrival_s, previous_s = placed_s, last_s
                self.undated_until_s = self.undated_until_s if has_dates else max(self.undated_until_s, arrival_s)
            yield batch, arrival_s, last_s
            if is_placed:
                end_s = last_s if sensor.wear.is_dated(last_s) else arrival_s
                goes_on = spans_s and abs(end_s - (last_s - first_s) - spans_s[-1][1]) <= BREAK_S
                spans_s.append((spans_s.pop()[0] if goes_on else end_s - (last_s - first_s), end_s))


def _batches(chunk: Samples, batch_s: Callable[[], float]) -> Iterator[tuple[Samples, float, float]]:
    """None reaches across a gap or a jump of the clock. Each comes with its first and last sound stamp, or NaN."""
    gap_s = _SETTINGS.repeats.unbroken_s
    rows = sound_rows(chunk.time_s, chunk.acc_ms2, gap_s)
    first = 0
    for end in [*rows[1:][np.abs(np.diff(chunk.time_s[rows])) > gap_s].tolist(), len(chunk)]:
        while first < end:
            stop = min(end, first + max(1, round(batch_s() * chunk.rate_hz)))
            sound = rows[slice(*rows.searchsorted((first, stop)))]
            first_s, last_s = chunk.time_s[sound[[0, -1]]].tolist() if len(sound) else (math.nan, math.nan)
            yield chunk[first:stop], first_s, last_s
            first = stop
