"""Reading the store, also while a service writes it."""

import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Self

from .database import explained, open_for_reading
from .rows import EventRow, PostureRow, SpanRow

# A read that stayed open behind a stalled pipe would keep the service's log from being emptied.
ROWS_PER_READ = 1_000


class StoreReader:
    def __init__(self, database: sqlite3.Connection, data_dir: Path) -> None:
        self._database = database
        self._data_dir = data_dir

    @classmethod
    @contextmanager
    def open(cls, data_dir: Path) -> Iterator[Self]:
        with explained(data_dir):
            database = open_for_reading(data_dir)
        with closing(database):
            yield cls(database, data_dir)

    def events(
        self, sensor: str | None = None, since_s: float = -math.inf, until_s: float = math.inf
    ) -> Iterator[EventRow]:
        """In the order of detection."""
        query = (
            "SELECT * FROM events WHERE number > ? AND sensor = coalesce(?, sensor) AND time_s >= ? AND time_s < ? "
            "ORDER BY number LIMIT ?"
        )
        last_number = 0
        while rows := self._read(query, last_number, sensor, since_s, until_s, ROWS_PER_READ):
            yield from map(EventRow._make, rows)
            last_number = rows[-1][0]

    def message_keys(self) -> list[str]:
        """Every key that some stored event has."""
        return [key for (key,) in self._read("SELECT DISTINCT key FROM events, json_each(message) ORDER BY key")]

    def chair_tests(self, sensor: str | None = None) -> list[dict[str, Any]]:
        """The results, oldest first, each with its `id`, `sensor`, `wearer` and `time_s`."""
        query = "SELECT message FROM chair_tests WHERE sensor = coalesce(?, sensor) ORDER BY time_s, number"
        return [json.loads(message) for (message,) in self._read(query, sensor)]

    def postures(self, sensor: str) -> list[PostureRow]:
        rows = self._read("SELECT * FROM postures WHERE sensor = ? ORDER BY time_s", sensor)
        return list(map(PostureRow._make, rows))

    def sensors_with_spans(self) -> list[str]:
        return [name for (name,) in self._read("SELECT DISTINCT sensor FROM spans")]

    def spans(self, sensor: str) -> list[SpanRow]:
        return list(map(SpanRow._make, self._read("SELECT * FROM spans WHERE sensor = ? ORDER BY start_s", sensor)))

    def _read(self, query: str, *values: object) -> list[Any]:
        with explained(self._data_dir):
            return self._database.execute(query, values).fetchall()
