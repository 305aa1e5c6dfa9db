"""Rows wait in bounded memory until a commit succeeds."""

import logging
from typing import Any

from ._connection import Connection

log = logging.getLogger(__name__)

# By the kind of row, in the order in which a commit writes them.
WRITES = {
    "events": "INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
    "chair_tests": "INSERT OR IGNORE INTO chair_tests VALUES (?, ?, ?, ?, ?, ?)",
    "cleared falls": "UPDATE events SET message = json_set(message, '$.cleared_s', ?3) "
    "WHERE sensor = ?1 AND time_s = ?2 AND event_type = 'possible_fall' AND json_valid(message)",
    "held_events": "REPLACE INTO held_events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
    "released events": "DELETE FROM held_events WHERE id = ?",
    # Before the postures and spans that have come since.
    "erased postures": "DELETE FROM postures WHERE sensor = ?1 AND time_s BETWEEN ?2 AND ?3",
    "erased spans": "DELETE FROM spans WHERE sensor = ?1 AND start_s BETWEEN ?2 AND ?3 AND end_s <= ?3",
    "shortened spans": "UPDATE spans SET end_s = ?2 WHERE sensor = ?1 AND end_s BETWEEN ?2 AND ?3 "
    "AND start_s = (SELECT max(start_s) FROM spans WHERE sensor = ?1 AND start_s < ?2)",
    "postures": "REPLACE INTO postures VALUES (?, ?, ?)",
    "spans": "INSERT INTO spans VALUES (?, ?, ?, ?) "
    "ON CONFLICT (sensor, start_s) DO UPDATE SET end_s = max(end_s, excluded.end_s)",
    "changed chair_tests": "UPDATE chair_tests SET wearer = ?2, message = ?3 WHERE id = ?1",
    "discarded chair_tests": "DELETE FROM chair_tests WHERE id = ?",
    # A test's movements and wear. The spans are cut at its ends first.
    "split spans": "INSERT OR IGNORE INTO spans SELECT sensor, ?2, end_s, wearer FROM spans "
    "WHERE sensor = ?1 AND start_s < ?2 AND end_s > ?2",
    "cut spans": "UPDATE spans SET end_s = ?2 WHERE sensor = ?1 AND start_s < ?2 AND end_s > ?2",
    "moved events": "UPDATE events SET wearer = ?4, "
    "message = iif(json_valid(message), json_patch(message, ?5), message) "
    "WHERE sensor = ?1 AND time_s BETWEEN ?2 AND ?3",
    "moved spans": "UPDATE spans SET wearer = ?4 WHERE sensor = ?1 AND start_s >= ?2 AND end_s <= ?3",
    "discarded events": "DELETE FROM events WHERE sensor = ?1 AND time_s BETWEEN ?2 AND ?3",
    "discarded spans": "DELETE FROM spans WHERE sensor = ?1 AND start_s >= ?2 AND end_s <= ?3",
    # Before the rows of a sensor that has come back since.
    "forgotten sensors": "DELETE FROM sensors WHERE name = ?",
    "forgotten engines": "DELETE FROM engines WHERE sensor = ?",
    "forgotten calibrations": "DELETE FROM calibrations WHERE sensor = ?",
    "forgotten clocks": "DELETE FROM clocks WHERE sensor = ?",
    "forgotten devices": "DELETE FROM devices WHERE sensor = ?",
    **{f"renamed {table}": f"UPDATE {table} SET wearer = ?2 WHERE wearer = ?1" for table in ("events", "spans")},
    "renamed chair_tests": "UPDATE chair_tests SET wearer = ?2, message = json_set(message, '$.wearer', ?2) "
    "WHERE wearer = ?1",
    **{
        f"renamed {table}": f"UPDATE OR REPLACE {table} SET mounting = json_set(mounting, '$[1]', ?2) "
        "WHERE json_valid(mounting) AND json_extract(mounting, '$[1]') = ?1"
        for table in ("engines", "calibrations")
    },
    "renamed people": "DELETE FROM people WHERE name = ?1 AND name != ?2",
    **{
        f"claimed {table}": f"UPDATE {table} SET wearer = ?2 WHERE sensor = ?1 AND wearer IS NULL"
        for table in ("events", "spans")
    },
    "claimed chair_tests": "UPDATE chair_tests SET wearer = ?2, message = json_set(message, '$.wearer', ?2) "
    "WHERE sensor = ?1 AND wearer IS NULL",
    **{
        f"claimed {table}": f"UPDATE OR REPLACE {table} SET mounting = json_set(mounting, '$[1]', ?2) "
        "WHERE sensor = ?1 AND json_valid(mounting) AND json_extract(mounting, '$[1]') IS NULL"
        for table in ("engines", "calibrations")
    },
    "people": "REPLACE INTO people VALUES (?, ?, ?, ?, ?)",
    "devices": "REPLACE INTO devices VALUES (?, ?, ?, ?, ?)",
    "clocks": "REPLACE INTO clocks VALUES (?, ?)",
    "calibrations": "REPLACE INTO calibrations VALUES (?, ?, ?)",
    "sensors": "REPLACE INTO sensors VALUES (?, ?, ?, ?, ?, ?, ?)",
    "engines": "REPLACE INTO engines VALUES (?, ?, ?)",
    "deliveries": "REPLACE INTO deliveries VALUES ('mqtt', ?)",
    "expired events": "DELETE FROM events WHERE sensor = ?1 AND time_s < ?2",
    "expired chair_tests": "DELETE FROM chair_tests WHERE sensor = ?1 AND time_s < ?2",
    "expired spans": "DELETE FROM spans WHERE sensor = ?1 AND start_s < ?2 AND end_s < ?2",
    # A span that is left needs its postures.
    "expired postures": "DELETE FROM postures WHERE sensor = ?1 "
    "AND time_s < min(?2, coalesce((SELECT min(start_s) FROM spans WHERE sensor = ?1), ?2))",
}


class Backlog:
    def __init__(self, connection: Connection, most_rows: int) -> None:
        self._connection = connection
        self._most_rows = most_rows
        self._unsaved: dict[str, dict[object, Any]] = {kind: {} for kind in WRITES}
        self.dropped_rows = 0

    @property
    def problem(self) -> str | None:
        return self._connection.problem

    @property
    def unsaved_events(self) -> int:
        return len(self._unsaved["events"]) + len(self._unsaved["chair_tests"])

    @property
    def unsaved_rows(self) -> int:
        return sum(map(len, self._unsaved.values()))

    def commit(self) -> None:
        """Write all that waits, in one transaction."""
        had_problem = self.problem
        if any(self._unsaved.values()) and self._connection.write(WRITES, self._unsaved):
            if had_problem:
                log.info("The store works again, and has taken the %d events that waited", self.unsaved_events)
            for rows in self._unsaved.values():
                rows.clear()

    def maintain(self) -> None:
        """Call about once a second: commits, and has a thread move the log into the database."""
        if self.unsaved_events or not self._connection.checkpointer.turn.locked():  # the rest can wait for a call
            self.commit()
        self._connection.maintain()

    def _queue(self, kind: str, key: object, row: tuple[Any, ...]) -> None:
        rows = self._unsaved[kind]
        if key not in rows and len(rows) >= self._most_rows:
            self.commit()
            if rows:
                del rows[next(iter(rows))]
                self.dropped_rows += 1
        rows[key] = row

    def _finish(self) -> None:
        with self._connection.last_chance():
            self.commit()
        if self.unsaved_events or self.dropped_rows:
            text = "Never stored: %d events still in memory, and %d rows dropped earlier"
            log.error(text, self.unsaved_events, self.dropped_rows)
