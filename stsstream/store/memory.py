"""A store for a service whose history is kept elsewhere."""

import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ._connection import StoreSettings
from .database import WHOLE_SCHEMA
from .reader import StoreReader
from .rows import EventRow, PostureRow, SpanRow
from .writer import Store

KEPT_EVENTS = 50_000  # the newest, by which a repeat is known
KEPT_WEAR_S = 86_400.0
KEPT_POSTURES_S = 600.0  # before each sensor's latest; a wearer's state has taken in the earlier ones
TRIM_EVERY_S = 10.0
_OLD_POSTURES = (
    "DELETE FROM postures AS old WHERE time_s < (SELECT max(time_s) FROM postures WHERE sensor = old.sensor) - ?"
)


class WearErasure(NamedTuple):
    sensor: str
    since_s: float
    until_s: float


class ClearedFall(NamedTuple):
    sensor: str
    time_s: float
    cleared_s: float


HistoryRow = EventRow | PostureRow | SpanRow | WearErasure | ClearedFall


def add_history(store: Store, row: HistoryRow) -> None:
    match row:
        case EventRow():
            store.add_event(row)
        case PostureRow():
            store.add_posture(row)
        case SpanRow():
            store.save_span(row)
        case WearErasure():
            store.erase_wear(*row)
        case ClearedFall():
            store.clear_fall(*row)


class MemoryStore(Store):
    """It holds what the service looks back on, and tells `on_history` of each row that a report would need."""

    def __init__(self) -> None:
        database = sqlite3.connect(":memory:")
        database.executescript(WHOLE_SCHEMA)
        super().__init__(database, Path(":memory:"), StoreSettings(), time.monotonic)
        self.on_history: Callable[[HistoryRow], None] = lambda row: None
        self._trim_at_s = 0.0

    def _queue(self, kind: str, key: object, row: Any) -> None:
        super()._queue(kind, key, row)
        if kind in ("events", "postures", "spans"):
            self.on_history(row)
        elif kind == "erased spans":
            self.on_history(WearErasure(*row))
        elif kind == "cleared falls":
            self.on_history(ClearedFall(*row))

    @classmethod
    @contextmanager
    def reader_of(cls, rows: Iterable[HistoryRow]) -> Iterator[StoreReader]:
        store = cls()
        with closing(store._connection.database) as database:
            for row in rows:
                add_history(store, row)
            store.commit()
            yield StoreReader(database, Path(":memory:"))

    def maintain(self) -> None:
        self.commit()
        if time.monotonic() >= self._trim_at_s:
            self._trim_at_s = time.monotonic() + TRIM_EVERY_S
            with self._connection.database as database:
                database.execute("DELETE FROM events WHERE number <= ?", (self.last_number - KEPT_EVENTS,))
                database.execute("DELETE FROM spans WHERE end_s < ?", (time.time() - KEPT_WEAR_S,))
                database.execute(_OLD_POSTURES, (KEPT_POSTURES_S,))
