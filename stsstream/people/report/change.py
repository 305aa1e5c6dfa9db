"""From a wearer's history to the change in words. The service and the report both ask here."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta, tzinfo
from pathlib import Path
from statistics import median

from ...events import EventType, Placement, Posture
from ...measures import CHEST_PREFIX
from ...store import StoreReader
from .._change import CHANGE, Change, DayFigures, change_in
from ..same_movement import Sighting
from ..timeline import one_timeline
from .days import days_of, watched_nights
from .history import History, counted_once, outside_tests
from .options import ReportOptions, moment_s
from .sources import from_store

_READ = timedelta(CHANGE.read_days)
_RISE_MEASURES = {"rise_duration": "duration_s", "rise_speed": "peak_vertical_speed_ms"}


def stored_change(store: Path | StoreReader, wearer: str, zone: tzinfo, today: date) -> Change:
    """It reads the disk, so call it in a thread."""
    options = ReportOptions(wearer, first_day=today - _READ)
    histories = (each for each in from_store(store, zone, options, must_exist=False) if each.name == wearer)
    return change_in(_figures(next(histories, History(wearer)), today, zone, options), today, today)


def reported_changes(
    histories: Sequence[History], zone: tzinfo, options: ReportOptions, data_dir: Path
) -> dict[str, Change]:
    """By name, as of today or of the end of old data. The store gives the weeks from before the report's first day."""
    today, untils = datetime.now(zone).date(), {}
    for history in histories:
        if last_s := max((stretch.end_s for stretch in history.stretches or ()), default=None):
            until = datetime.fromtimestamp(last_s - 1e-3, zone).date() + timedelta(1)
            untils[history.name] = today if (today - until).days < CHANGE.recent_days else until
    if untils and options.first_day and (first_day := min(untils.values()) - _READ) < options.first_day:
        histories = from_store(data_dir, zone, replace(options, first_day=first_day), must_exist=False)
    dated = ((each, untils[each.name]) for each in histories if each.name in untils)
    return {each.name: change_in(_figures(each, until, zone, options), until, today) for each, until in dated}


def _figures(history: History, until: date, zone: tzinfo, options: ReportOptions) -> Iterator[DayFigures]:
    """Counts are of the daytime and scaled to all of it, so that wearing the sensor for longer changes nothing."""
    since_s = moment_s(until - _READ, 0, zone)
    seen = [one for one in history.movements if one.time_s >= since_s]
    movements = outside_tests(counted_once(seen, options), history.chair_tests)
    timeline = list(one_timeline(each for each in history.stretches or () if each.end_s > since_s))
    trips = {
        night.evening + timedelta(1): len(night.trips_s)
        for night, unseen_s, to_bed_s in watched_nights(timeline, movements, zone)
        if to_bed_s and night.in_bed_s >= CHANGE.least_in_bed_s and unseen_s <= CHANGE.most_unseen_s
    }
    at_trunk = {datetime.fromtimestamp(one.time_s, zone).date() for one in seen if _tells_of_trunk(one)}
    by_day: dict[date, list[Sighting]] = defaultdict(list)
    for one in movements:
        by_day[datetime.fromtimestamp(one.time_s, zone).date()].append(one)
    daytime_s = 60 * sum(end - start for start, end in options.window.parts_min)
    placement, has_trunk = None, False  # a day without a movement is taken to be worn as the one before
    for day in days_of(movements, [each for each in timeline if each.posture != Posture.UNKNOWN], [], zone, options):
        if found := by_day[day.date]:
            placement, has_trunk = Counter(one.placement for one in found).most_common(1)[0][0], day.date in at_trunk
        values: dict[str, float] = {"night_trips": trips[day.date]} if has_trunk and day.date in trips else {}
        if (worn := (day.daytime.worn_s or 0) / daytime_s) >= CHANGE.worn_share:
            values["rises"] = day.daytime.counts[EventType.SIT_TO_STAND] / worn
            values["failed_rises"] = day.daytime.counts[EventType.FAILED_RISE] / worn
            values["sitting"] = (day.daytime.seated_s or 0) / worn / 3600
            rises = [
                one.measures
                for one in found
                if (one.event_type, one.placement) == (EventType.SIT_TO_STAND, placement)
                and options.window.holds(datetime.fromtimestamp(one.time_s, zone))
            ]
            for name, key in _RISE_MEASURES.items():
                if len(measured := [rise[key] for rise in rises if rise.get(key, 0) > 0]) >= CHANGE.least_rises:
                    values[name] = median(measured)
        yield DayFigures(day.date, (placement, has_trunk), values)


def _tells_of_trunk(one: Sighting) -> bool:
    return one.placement != Placement.THIGH or any(key.startswith(CHEST_PREFIX) for key in one.measures)
