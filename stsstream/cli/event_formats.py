"""The ways to print a stream of events."""

import csv
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from enum import StrEnum
from itertools import chain, islice

from ..events import Event, EventType
from ..measures import MEASURES
from .text import spreadsheet_text

CSV_COLUMNS = ("id", "sensor", "event_type", "start_s", "end_s", "duration_s", "confidence")
TABLE_MEASURES = ("height_change_m", "peak_vertical_speed_ms", "sparc")


class Format(StrEnum):
    TABLE = "table"
    JSONL = "jsonl"
    CSV = "csv"


def _print_table(events: Iterator[Event], sensor: str) -> None:
    # An early notice is of use only live.
    movements = (event for event in events if event.event_type != EventType.RISE_STARTED)
    first = next(movements, None)
    if first is None:
        print("No transitions found.")
        return
    print(f"{'event_type':<12}  {'start_s':>13}  {'end_s':>13}  duration_s  confidence", *TABLE_MEASURES, sep="  ")
    for event in chain([first], movements):
        times = f"{event.start_s:13.2f}  {event.end_s:13.2f}  {event.duration_s:10.2f}"
        print(f"{event.event_type:<12}  {times}  {event.confidence:10.2f}", *_headlines(event), sep="  ")


def _headlines(event: Event) -> list[str]:
    return [(f"{event.measures[key]:.2f}" if key in event.measures else "-").rjust(len(key)) for key in TABLE_MEASURES]


def _print_jsonl(events: Iterator[Event], sensor: str) -> None:
    for event in events:
        print(json.dumps(event.to_message(sensor)))


def _print_csv(events: Iterator[Event], sensor: str) -> None:
    first = list(islice(events, 1))  # no header above an error
    write_csv([*dict.fromkeys([*CSV_COLUMNS, *MEASURES])], (event.to_message(sensor) for event in chain(first, events)))


def write_csv(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    """To stdout, with no text that a spreadsheet would run."""
    writer = csv.DictWriter(sys.stdout, columns, lineterminator="\n", extrasaction="ignore")
    writer.writeheader()
    for row in rows:
        writer.writerow({key: spreadsheet_text(cell) if isinstance(cell, str) else cell for key, cell in row.items()})


PRINTERS: dict[Format, Callable[[Iterator[Event], str], None]] = {
    Format.TABLE: _print_table,
    Format.JSONL: _print_jsonl,
    Format.CSV: _print_csv,
}
