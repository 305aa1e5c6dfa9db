"""Deleting all that the database holds about one person."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any, Self

from ..errors import InputError
from .database import DATABASE_NAME, DirectoryInUseError, explained, nothing_stored, take_lock
from .rescue import open_sound

READER_WAIT_MS = 5_000
_NAMED_TABLES = ("events", "held_events", "chair_tests", "spans")
_THEIRS = "coalesce(wearer, sensor) = ?"  # as in a report, a sensor with no wearer stands for its own


@dataclass(frozen=True, slots=True)
class Holdings:
    events: int
    chair_tests: int
    sensors: dict[str, set[str]]  # each that the person wore, with whoever else did
    is_listed: bool  # among the people of the page


class Eraser:
    """Holds the directory's lock, so that no service writes meanwhile, or writes back what it remembers."""

    def __init__(self, database: sqlite3.Connection, data_dir: Path) -> None:
        self._database = database
        self._data_dir = data_dir
        database.execute(f"PRAGMA busy_timeout = {READER_WAIT_MS}")

    @classmethod
    @contextmanager
    def open(cls, data_dir: Path) -> Iterator[Self]:
        with explained(data_dir):
            if not (data_dir / DATABASE_NAME).is_file():
                raise nothing_stored(data_dir)
            try:
                lock = take_lock(data_dir)
            except DirectoryInUseError as error:
                raise DirectoryInUseError(
                    f"stsstream is running on {data_dir}, so nothing was erased; stop it, erase, and start it again"
                ) from error
            with closing(lock), closing(open_sound(data_dir)) as database:
                yield cls(database, data_dir)

    def wearers(self) -> dict[str, set[str]]:
        """Of each sensor."""
        pairs = {(sensor, _wearer_in(sensor, mounting)) for _, sensor, mounting in self._mountings()}
        for table in _NAMED_TABLES:
            pairs.update(self._database.execute(f"SELECT DISTINCT sensor, coalesce(wearer, sensor) FROM {table}"))
        wearers: dict[str, set[str]] = {}
        for sensor, wearer in pairs:
            wearers.setdefault(sensor, set()).add(wearer)
        return wearers

    def holdings(self, wearer: str, also_sensors: set[str]) -> Holdings:
        """`also_sensors` are the person's by the settings, and count only if the store knows of no other wearer."""
        events, chair_tests = (
            self._database.execute(f"SELECT count(*) FROM {table} WHERE {_THEIRS}", (wearer,)).fetchone()[0]
            for table in ("events", "chair_tests")
        )
        wearers = {sensor: {wearer} for sensor in also_sensors} | self.wearers()
        sensors = {name: who - {wearer} for name, who in wearers.items() if wearer in who}
        is_listed = bool(self._database.execute("SELECT 1 FROM people WHERE name = ?", (wearer,)).fetchall())
        return Holdings(events, chair_tests, sensors, is_listed)

    def days_worn(self, wearer: str, sensor: str, zone: tzinfo) -> set[str]:
        theirs = f"WHERE {_THEIRS} AND sensor = ?"
        days = {day for (day,) in self._database.execute(f"SELECT DISTINCT day FROM events {theirs}", (wearer, sensor))}
        for span_s in self._database.execute(f"SELECT start_s, end_s FROM spans {theirs}", (wearer, sensor)):
            first, last = (datetime.fromtimestamp(time_s, zone).date() for time_s in span_s)
            days |= {(first + timedelta(number)).isoformat() for number in range((last - first).days + 1)}
        return days

    def erase(self, wearer: str, holdings: Holdings) -> None:
        """All or nothing. Call `scrub` afterwards."""
        run = self._database.execute
        with self._database:
            for table in _NAMED_TABLES:
                run(f"DELETE FROM {table} WHERE {_THEIRS}", (wearer,))
            run("DELETE FROM people WHERE name = ?", (wearer,))
            run("UPDATE devices SET wearer = NULL, label = NULL WHERE wearer = ?", (wearer,))
            for table, sensor, mounting in self._mountings():
                if _wearer_in(sensor, mounting) == wearer:
                    run(f"DELETE FROM {table} WHERE sensor = ? AND mounting = ?", (sensor, mounting))
            for sensor in holdings.sensors:
                # A posture names no wearer, so only those stay that lie in somebody else's span.
                run(
                    "DELETE FROM postures WHERE sensor = ?1 AND time_s > coalesce((SELECT end_s FROM spans "
                    "WHERE sensor = ?1 AND start_s <= time_s ORDER BY start_s DESC LIMIT 1), time_s - 1)",
                    (sensor,),
                )
                run("DELETE FROM clocks WHERE sensor = ?", (sensor,))
                # With an engine left, today's figures are those of whoever wears it now.
                run("DELETE FROM sensors WHERE name = ? AND name NOT IN (SELECT sensor FROM engines)", (sensor,))

    def scrub(self) -> None:
        """Leave no deleted row in a free page or in the log."""
        self._database.execute("VACUUM")
        if self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]:
            raise InputError(
                f"another program is reading {self._data_dir / DATABASE_NAME}, so the deleted rows are still in its "
                "files; close that program, and give this command again"
            )

    def _mountings(self) -> list[Any]:
        selects = (f"SELECT '{table}', sensor, mounting FROM {table}" for table in ("engines", "calibrations"))
        return self._database.execute(" UNION ".join(selects)).fetchall()


def _wearer_in(sensor: str, mounting: str) -> str:
    try:
        return str(json.loads(mounting)[1] or sensor)
    except (ValueError, LookupError, TypeError):
        return sensor
