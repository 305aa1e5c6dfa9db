"""Each wearer's history, from the store or from files of events."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any

from ...adapters.files.records import is_number, json_record, numbered_lines
from ...adapters.samples import is_unix_time
from ...errors import InputError
from ...events import EventType, Placement
from ...store import StoreReader
from ..same_movement import Sighting, rank
from ..timeline import stretches_of
from .history import History, measures_in, sighting_in
from .options import ReportOptions, moment_s

# For each sensor, its wearer and placement.
Mountings = Mapping[str, tuple[str, str | None]]


class _Wearers:
    """Sorts rows by wearer, and leaves out those not asked for. A sensor with no wearer stands for its own."""

    def __init__(self, options: ReportOptions) -> None:
        self._options = options
        self._histories: dict[tuple[str, bool], History] = {}
        self._known: dict[str, set[str]] = {"wearer": set(), "sensor": set()}

    def history(self, wearer: str | None, sensor: str) -> History | None:
        name = wearer or sensor
        self._known["wearer"].add(name)
        self._known["sensor"].add(sensor)
        if self._options.wearer not in (None, name) or self._options.sensor not in (None, sensor):
            return None
        if (key := (name, not wearer)) not in self._histories:
            self._histories[key] = History(wearer or f"Sensor {sensor}")
        self._histories[key].sensors.add(sensor)
        return self._histories[key]

    def histories(self, must_exist: bool = True) -> list[History]:
        for kind, wanted in (("wearer", self._options.wearer), ("sensor", self._options.sensor)):
            if must_exist and wanted is not None and (known := self._known[kind]) and wanted not in known:
                raise InputError(f"there is no {kind} {wanted!r}; choose from {', '.join(sorted(known)[:20])}")
        found = [self._histories[key] for key in sorted(self._histories)]
        return [history for history in found if history.movements or history.stretches or history.chair_tests]


def from_store(
    data_dir: Path | StoreReader, zone: tzinfo, options: ReportOptions, must_exist: bool = True
) -> list[History]:
    since_s, until_s = options.period_s(zone)
    wearers, placements = _Wearers(options), {}
    with nullcontext(data_dir) if isinstance(data_dir, StoreReader) else StoreReader.open(data_dir) as store:
        for row in store.events(options.sensor, since_s, until_s, options.wearer):
            placements[row.sensor] = row.placement
            if (history := wearers.history(row.wearer, row.sensor)) and row.event_type != EventType.RISE_STARTED:
                if movement := sighting_in(row):
                    history.movements.append(movement)
                else:
                    store.note_damaged_row()
        for sensor in store.sensors_with_spans():
            spans, postures = store.spans(sensor, since_s, until_s, options.wearer), None
            for span in spans:
                if history := wearers.history(span.wearer, sensor):
                    postures = postures or store.postures(sensor, max(since_s, spans[0].start_s), until_s)
                    within = span._replace(start_s=max(span.start_s, since_s), end_s=min(span.end_s, until_s))
                    history.stretches = history.stretches or []
                    history.stretches += stretches_of(within, postures, rank(placements.get(sensor)))
        for test in store.chair_tests(options.sensor, since_s, until_s, options.wearer):
            if history := wearers.history(test["wearer"], test["sensor"]):
                history.chair_tests.append(test)
        if must_exist and not wearers.histories(must_exist=False):  # an empty period, or a wrong name?
            for wearer, sensor in store.who_wore_what():
                wearers.history(wearer, sensor)
    histories = wearers.histories(must_exist)
    if store.damage:
        if not histories:
            raise InputError(store.damage)
        for history in histories:
            history.notes.append(f"{store.damage}.")
    return histories


def within_latest_days(data_dir: Path, zone: tzinfo, options: ReportOptions, days: int) -> ReportOptions:
    """Gives an open period a first day. Only days with events count, so that a monthly visitor keeps their trend."""
    if options.first_day:
        return options
    first_day, before_s = None, options.period_s(zone)[1]
    with StoreReader.open(data_dir) as store:
        for _ in range(days):
            if (last_s := store.last_event_s(options.wearer, before_s)) is None:
                return options
            before_s = moment_s(first_day := datetime.fromtimestamp(last_s, zone).date(), 0, zone)
    return replace(options, first_day=first_day)


def from_files(paths: Sequence[Path], zone: tzinfo, options: ReportOptions, mountings: Mountings) -> list[History]:
    """Without `mountings`, a wearer named in the options wore every sensor."""
    period_s, now_s = options.period_s(zone), time.time()
    wearers, seen = _Wearers(options), set()
    notes: list[str] = []
    for path in paths:
        for message in _messages(path, notes):
            sensor, event_type, end_s = str(message.get("sensor", path.stem)), message["event_type"], message["end_s"]
            wearer, placement = mountings.get(sensor, (None if mountings else options.wearer, None))
            placement = placement or (message["placement"] if message.get("placement") in list(Placement) else None)
            history = wearers.history(wearer, sensor)
            identity = (sensor, event_type, message["start_s"], end_s)
            if history is None or event_type == EventType.RISE_STARTED or identity in seen:
                continue
            seen.add(identity)
            dated = is_unix_time(end_s, now_s)
            if not dated and period_s != (-math.inf, math.inf):
                raise InputError(f"the stamps in {path} do not tell the date; leave out --from and --to")
            if period_s[0] <= end_s < period_s[1]:
                measures = {"duration_s": end_s - message["start_s"]} | measures_in(message)
                history.movements.append(Sighting(sensor, placement, event_type, end_s, dated, measures))
    histories = wearers.histories()
    for history in histories:
        history.notes += notes
    return histories


def _messages(path: Path, notes: list[str]) -> Iterator[dict[str, Any]]:
    good, bad, first_bad = 0, 0, 0
    for number, line in numbered_lines(path):
        message = json_record(line) or {}
        times_s: list[Any] = [message.get("start_s"), message.get("end_s")]
        if message.get("event_type") in list(EventType) and all(map(is_number, times_s)) and times_s[0] <= times_s[1]:
            good += 1
            yield message
        else:
            bad, first_bad = bad + 1, first_bad or number
    if bad and not good:
        raise InputError(f"{path} holds no events; give what 'stsstream detect --format jsonl' or 'export' prints")
    if bad:
        notes.append(f"Lines of {path.name} left out because they are not events: {bad}, first at line {first_bad}.")
