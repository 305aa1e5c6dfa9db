"""What the service puts in the store, and how much of that a broker has had."""

import json
import logging
import sqlite3
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Self

from ..adapters.files.private import is_open_to_all
from ..chair_result import StoredResult
from ..errors import InputError
from ..measures import BODY_MEASURES
from ._backlog import WRITES
from ._connection import Connection, StoreSettings
from .database import DATABASE_NAME, explained, take_lock
from .erasure import Eraser
from .queries import HISTORY_TABLES, Queries
from .rescue import open_sound
from .rows import (
    ROW_TYPES,
    CalibrationRow,
    ChairTestRow,
    ClockRow,
    DeviceRow,
    EngineRow,
    EventRow,
    PersonRow,
    PostureRow,
    SensorRow,
    SpanRow,
)
from .salvage import typed

log = logging.getLogger(__name__)


class Store(Queries):
    """For one thread. Once it is open, no fault of the disk raises: it is logged, and `problem` names it."""

    def __init__(
        self, database: sqlite3.Connection, path: Path, settings: StoreSettings, clock_s: Callable[[], float]
    ) -> None:
        super().__init__(Connection(database, path, settings, clock_s), settings.unsaved_rows)
        self._connection.on_rescue = self._save_delivered
        event_number, test_number, self._delivered_number = database.execute(
            "SELECT (SELECT max(number) FROM events), (SELECT max(number) FROM chair_tests), "
            "(SELECT last_number FROM deliveries WHERE receiver = 'mqtt')"
        ).fetchone()
        self._last_number: int = max(event_number or 0, test_number or 0, self._delivered_number or 0)
        self._number_at_opening = self._last_number
        self._on_events: Callable[[], None] = lambda: None

    @classmethod
    @contextmanager
    def open(
        cls, data_dir: Path, settings: StoreSettings | None = None, clock_s: Callable[[], float] = time.monotonic
    ) -> Iterator[Self]:
        """Make the directory if need be, and hold its lock."""
        with explained(data_dir):
            lock = take_lock(data_dir)
        with closing(lock):
            with explained(data_dir):
                store = cls(open_sound(data_dir), data_dir / DATABASE_NAME, settings or StoreSettings(), clock_s)
            if is_open_to_all(data_dir) and is_open_to_all(data_dir / DATABASE_NAME):
                log.warning("Any user of this machine can read the store; run: chmod o= %r", str(data_dir))
            try:
                yield store
            finally:
                store._finish()
            if store.unsaved_events:
                raise InputError(
                    f"{store.unsaved_events} events were never stored in {data_dir} ({store.problem}); "
                    "check the disk and its free space"
                )

    @property
    def last_number(self) -> int:
        return self._last_number

    @property
    def undelivered_count(self) -> int:
        return 0 if self._delivered_number is None else self._last_number - self._delivered_number

    def add_event(self, row: EventRow) -> None:
        """The store gives the row its number."""
        self._last_number += 1
        self._queue("events", row.id, row._replace(number=self._last_number))
        self._on_events()

    def clear_fall(self, sensor: str, time_s: float, now_s: float) -> None:
        """It is noted in the event, so that it is renamed, exported and erased with it."""
        self._queue("cleared falls", (sensor, time_s), (sensor, time_s, round(now_s, 3)))

    def hold_event(self, row: EventRow) -> None:
        """Keep an event that may yet be dropped, until `release_event`. Nothing counts or delivers it."""
        self._unsaved["released events"].pop(row.id, None)
        self._queue("held_events", row.id, row)

    def release_event(self, event_id: str) -> None:
        self._queue("released events", event_id, (event_id,))

    def add_chair_test(self, result: StoredResult) -> None:
        """It is delivered in turn with the events."""
        self._last_number += 1
        row = ChairTestRow(self._last_number, result["id"], result["sensor"], result["wearer"], result["time_s"], "")
        self._queue("chair_tests", row.id, row._replace(message=json.dumps(result)))
        self._on_events()

    def change_chair_test(self, result: StoredResult) -> None:
        """It is not delivered again."""
        self._queue("changed chair_tests", result["id"], (result["id"], result["wearer"], json.dumps(result)))

    def discard_chair_test(self, result_id: str) -> None:
        self._queue("discarded chair_tests", result_id, (result_id,))

    def hand_on(self, sensor: str, span_s: tuple[float, float], wearer: str | None) -> None:
        """Give the events and wear of that time to someone else, or with None delete them.

        The sensor's calibrations go, for one of them was taken on the wrong person.
        """
        for edge_s in span_s:  # one by one, as the second may cut what the first has split off
            self._queue("split spans", sensor, (sensor, edge_s))
            self._queue("cut spans", sensor, (sensor, edge_s))
            self.commit()
        if wearer is None:
            self._queue("discarded events", (sensor, span_s), (sensor, *span_s))
            self._queue("discarded spans", (sensor, span_s), (sensor, *span_s))
        else:
            without_body = json.dumps(dict.fromkeys(BODY_MEASURES))
            self._queue("moved events", (sensor, span_s), (sensor, *span_s, wearer, without_body))
            self._queue("moved spans", (sensor, span_s), (sensor, *span_s, wearer))
        self._queue("forgotten calibrations", sensor, (sensor,))

    def save_calibration(self, row: CalibrationRow) -> None:
        self._queue("calibrations", (row.sensor, row.mounting), row)

    def add_posture(self, row: PostureRow) -> None:
        self._queue("postures", (row.sensor, row.time_s), row)

    def save_span(self, row: SpanRow) -> None:
        self._queue("spans", (row.sensor, row.start_s), row)

    def erase_wear(self, sensor: str, since_s: float, until_s: float) -> None:
        """Take the postures and spans of that time out. Later ones stay, for the samples may be a replay."""
        postures, spans = self._unsaved["postures"], self._unsaved["spans"]
        for key in [key for key, row in postures.items() if row.sensor == sensor and since_s <= row.time_s <= until_s]:
            del postures[key]
        for key in [key for key, row in spans.items() if row.sensor == sensor and since_s < row.end_s <= until_s]:
            if spans[key].start_s < since_s:
                spans[key] = spans[key]._replace(end_s=since_s)
            else:
                del spans[key]
        for kind in ("erased postures", "erased spans", "shortened spans"):
            self._queue(kind, (sensor, since_s), (sensor, since_s, until_s))

    def save_sensor(self, row: SensorRow) -> None:
        self._queue("sensors", row.name, row)

    def save_engine(self, row: EngineRow) -> None:
        self._queue("engines", row.sensor, row)

    def save_clock(self, row: ClockRow) -> None:
        self._queue("clocks", row.sensor, row)

    def save_person(self, row: PersonRow) -> None:
        self._queue("people", row.name, row)

    def save_device(self, row: DeviceRow) -> None:
        self._queue("devices", row.sensor, row)

    def rename_wearer(self, old: str, new: str) -> None:
        self._change_wearer("renamed ", old, new)

    def give_to_wearer(self, sensor: str, wearer: str) -> None:
        """All that the sensor measured with nobody named."""
        self._change_wearer("claimed ", sensor, wearer)

    def _change_wearer(self, kinds: str, whose: str, wearer: str) -> None:
        self.commit()
        for kind in (kind for kind in WRITES if kind.startswith(kinds)):
            self._queue(kind, whose, (whose, wearer))
        self.commit()

    def refuse_unless_writable(self, outcome: str = "nothing was erased") -> None:
        self.commit()
        if self._connection.backup.is_on:
            raise InputError(f"{outcome}, because a backup is being made; try again when it has ended")
        if self._connection.is_lent:
            raise InputError(f"{outcome}, because someone else is being erased; try again in a moment")
        if self.problem:
            raise InputError(f"{outcome}, because the store cannot be written ({self.problem}); check the disk")

    def with_eraser(self, work: Callable[[Eraser], None]) -> Future[None]:
        """It runs in a thread. New rows wait in memory meanwhile, as they do for a full disk."""
        self.refuse_unless_writable()
        return self._connection.lend(lambda database: work(Eraser(database, self._connection.path.parent)))

    @contextmanager
    def eraser(self) -> Iterator[Eraser]:
        """In the caller's own thread, so nothing else is written meanwhile."""
        self.refuse_unless_writable()
        with self._connection.checkpointer.turn, explained(data_dir := self._connection.path.parent):
            yield Eraser(self._connection.database, data_dir)

    def expire(self, sensor: str, before_s: float) -> None:
        """Delete its events, chair tests, postures and spans from before then."""
        for table in HISTORY_TABLES:
            self._queue(f"expired {table}", sensor, (sensor, before_s))

    def forget(self, sensor: str) -> None:
        """Its events, chair tests, postures and spans stay."""
        for table in ("sensors", "engines", "calibrations", "clocks", "devices"):
            rows = self._unsaved[table]
            for key in [key for key, row in rows.items() if row[0] == sensor]:
                del rows[key]
            self._queue(f"forgotten {table}", sensor, (sensor,))

    def start_delivery(self, on_events: Callable[[], None]) -> None:
        """A store's first broker is spared the history from before there was one."""
        self._on_events = on_events
        if self._delivered_number is None:
            self.mark_delivered(self._number_at_opening)
            self.commit()

    def undelivered(self, at_most: int, after: int | None = None) -> list[EventRow | ChairTestRow]:
        """Oldest first, or from past a number. Each is stored by now, unless the disk refused it."""
        after = after or self._delivered_number or 0
        if after == self._last_number:
            return []
        if self.unsaved_events:
            self.commit()
        rows: list[EventRow | ChairTestRow] = []
        for table in ("events", "chair_tests"):
            query = f"SELECT * FROM {table} WHERE number > ? ORDER BY number LIMIT ?"
            found = self._connection.read(query, after, at_most)
            rows += filter(None, (typed(values, ROW_TYPES[table]) for values in found))
            rows += islice((row for row in self._unsaved[table].values() if row.number > after), at_most)
        return sorted(rows, key=lambda row: row.number)[:at_most]

    @contextmanager
    def adding_history(self) -> Iterator[None]:
        """What is added meanwhile is history, and goes to no broker, unless earlier events still wait for one."""
        had_undelivered = self.undelivered_count
        try:
            yield
        finally:
            if self.undelivered_count and not had_undelivered:
                self.mark_delivered(self._last_number)

    def mark_delivered(self, last_number: int) -> None:
        self._delivered_number = last_number
        self._save_delivered()

    def _save_delivered(self) -> None:
        if self._delivered_number is not None:
            self._queue("deliveries", None, (self._delivered_number,))
