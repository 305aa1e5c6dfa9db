"""One wearer's figures, and the plain sentences that qualify them."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter
from typing import Any
from zoneinfo import ZoneInfo

from ..events import EventType
from .days import Day, days_of
from .history import History, Movement, by_source, counted_once
from .options import ReportOptions
from .trends import Measured, measured
from .wear import Bout, one_timeline, sitting_bouts

TEST_MARGIN_S = 3.0  # for the last sitting down
_TIME = attrgetter("time_s")


@dataclass(frozen=True, slots=True)
class Summary:
    name: str
    sensors: list[str]
    totals: Counter[str]  # at any hour
    days: list[Day]
    full_days: list[Day]  # those with enough rises
    bouts: list[Bout]  # at any hour
    knows_wear: bool
    measured: list[Measured]
    chair_tests: list[dict[str, Any]]
    warning: str | None
    notes: list[str]


def summarise(history: History, zone: ZoneInfo, options: ReportOptions) -> Summary:
    movements = counted_once(history.movements, options)
    timeline = list(one_timeline(history.stretches or ()))
    bouts = sitting_bouts(timeline, options.bout_gap_s)
    days = days_of(movements, timeline, bouts, zone, options)
    full_days = [day for day in days if day.daytime.counts[EventType.SIT_TO_STAND] >= options.enough_rises_a_day]
    notes = list(history.notes)
    everyday = _outside_tests(history.movements, history.chair_tests)
    in_window = [
        each for each in everyday if not each.dated or options.window.holds(datetime.fromtimestamp(each.time_s, zone))
    ]
    if everyday and not in_window:
        notes.append(f"No movement fell within {options.window}, so the measures are of all hours.")
    if len(history.sensors) > 1:
        notes.append("A movement that several sensors saw is counted once.")
    if history.stretches is None:
        notes.append("There is no record of when the sensor was on, so wear time and sitting bouts are unknown.")
        if not history.chair_tests:
            notes.append("Files of events hold no chair tests; the rises of any test count as ordinary ones.")
    if undated := sum(not each.dated for each in movements):
        notes.append(
            f"Movements whose stamps do not tell the date: {undated}. "
            "They are in the totals and measures, but in no day, hour or score."
        )
    warning = None
    if len(full_days) < options.enough_days:
        warning = (
            f"Too little data to show what is usual. That takes {options.enough_days} days with at least "
            f"{options.enough_rises_a_day} rises each within {options.window}; this report has {len(full_days)}."
        )
    sources = by_source(in_window or everyday, options)
    return Summary(
        name=history.name,
        sensors=sorted(history.sensors),
        totals=Counter(each.event_type for each in movements),
        days=days,
        full_days=full_days,
        bouts=bouts,
        knows_wear=bool(timeline),
        measured=[measured(source, found, zone, options.baseline_days) for source, found in sources.items()],
        chair_tests=history.chair_tests,
        warning=warning,
        notes=notes,
    )


def _outside_tests(movements: Sequence[Movement], tests: Sequence[dict[str, Any]]) -> list[Movement]:
    """A test's rises are made as fast as possible, and would pass for a good day."""
    ordered = sorted(movements, key=_TIME)
    in_tests: set[int] = set()
    for test in tests:
        if not (rises := test.get("rises")):
            continue
        # The test's `time_s` is Unix time, and its rises are on the sensor's clock.
        last_s = rises[-1]["start_s"] + (rises[-1].get("rise_s") or 0) + (rises[-1].get("sit_s") or 0)
        end_s = test["time_s"] + last_s - test["start_s"] + TEST_MARGIN_S
        in_tests.update(range(bisect_left(ordered, test["time_s"], key=_TIME), bisect_left(ordered, end_s, key=_TIME)))
    return [each for index, each in enumerate(ordered) if index not in in_tests]
