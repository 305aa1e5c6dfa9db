import csv
import json
import resource
import sqlite3
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest

from stsstream import Event, Placement
from stsstream.adapters.errors import InputError
from stsstream.events import EventType
from stsstream.service.memory import save_event
from stsstream.service.profile import SensorProfile
from stsstream.service.sensor import Sensor
from stsstream.store import Store, StoreReader
from stsstream.store.database import DATABASE_NAME
from stsstream.store.rows import EventRow, PostureRow
from stsstream.store.writer import StoreSettings

DAY = "2030-01-01"


def rise(name, sensor="belt", **measures):
    message = json.dumps({"id": name, "sensor": sensor, **measures})
    return EventRow(0, name, sensor, "@Al", "thigh", "sit_to_stand", 1e9, DAY, message)


def stored_ids(data_dir):
    with StoreReader.open(data_dir) as reader:
        return [row.id for row in reader.events()]


def test_the_lock_lasts_as_long_as_the_store(tmp_path):
    with Store.open(tmp_path), pytest.raises(InputError, match="already running"), Store.open(tmp_path):
        pass
    with Store.open(tmp_path) as store:
        assert store.problem is None


@pytest.mark.parametrize("opener", [Store, StoreReader])
@pytest.mark.parametrize("cause", ["later release", "damaged"])
def test_a_database_that_cannot_be_used_is_named_and_left_alone(tmp_path, opener, cause):
    path = tmp_path / DATABASE_NAME
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")
    if cause == "damaged":
        path.write_bytes(b"rubbish" * 1000)
    before = path.read_bytes()
    with pytest.raises(InputError, match=cause), opener.open(tmp_path):
        pass
    assert path.read_bytes() == before


def test_a_file_is_no_data_directory(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="--data-dir"), Store.open(tmp_path / "file"):
        pass


def test_delivery_resumes_after_the_last_acknowledged_and_skips_older_history(tmp_path):
    with Store.open(tmp_path) as store:
        store.add_event(rise("before any broker"))
    with Store.open(tmp_path) as store:
        store.start_delivery(lambda: None)
        for name in "abc":
            store.add_event(rise(name))
        [first] = store.undelivered(1)
        assert first.id == "a" and "a" in stored_ids(tmp_path)
        store.mark_delivered(first.number)
    with Store.open(tmp_path) as store:
        store.start_delivery(lambda: None)
        assert [row.id for row in store.undelivered(10)] == ["b", "c"]


def test_rows_that_cannot_be_written_wait_in_bounded_memory(tmp_path, caplog):
    with Store.open(tmp_path, StoreSettings(unsaved_rows=3, retry_s=0)) as store:
        store.add_event(rise("a"))
        store.commit()
        with closing(sqlite3.connect(tmp_path / DATABASE_NAME)) as other_program:
            other_program.execute("BEGIN IMMEDIATE")
            for name in "bcde":
                store.add_event(rise(name))
            assert [row.id for row in store.undelivered(10)] == list("acde")
            assert (store.dropped_rows, store.rises_on(DAY, "belt"), store.event("e").id) == (1, 4, "e")
        store.maintain()
        assert (store.problem, stored_ids(tmp_path)) == (None, list("acde"))
    assert caplog.text.count("Cannot store") == 1


def test_a_store_opens_on_a_full_disk_and_is_shared_once_there_is_room(tmp_path, monkeypatch):
    monkeypatch.setattr("stsstream.store.writer.log.disabled", True)  # pytest's own files come under the limit too
    with Store.open(tmp_path) as store:
        store.add_event(rise("a"))
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    with ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, usual[1]))
        try:
            store = stack.enter_context(Store.open(tmp_path, StoreSettings(retry_s=0)))
            store.add_event(rise("b"))
            store.maintain()
            assert store.problem and [row.id for row in store.undelivered(10)] == ["a", "b"]
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        store.maintain()
        assert stored_ids(tmp_path) == ["a", "b"]


def test_the_log_stays_small_behind_a_stalled_reader(tmp_path):
    clock = SimpleNamespace(now_s=0.0)
    with Store.open(tmp_path, clock_s=lambda: clock.now_s) as store, StoreReader.open(tmp_path) as reader:
        events = reader.events()
        for number in range(3_000):
            clock.now_s += 1
            store.add_event(rise(str(number)))
            store.maintain()
            if number == 5:
                next(events)
        # Never emptied, it would hold 36 MB.
        assert (tmp_path / f"{DATABASE_NAME}-wal").stat().st_size < 17e6
        assert len(list(events)) == 2_999


def test_a_clock_that_restarts_may_give_two_movements_the_same_start(tmp_path):
    sensor = Sensor("belt", SensorProfile(Placement.THIGH))
    with Store.open(tmp_path) as store:
        events = [Event(EventType.SIT_TO_STAND, 60.0, end_s) for end_s in (61.5, 62.0, 61.5, 62.0)]
        assert [save_event(store, sensor, event, DAY) for event in events] == [True, True, False, False]


def test_export_keeps_every_measure_and_no_formula(tmp_path, cli):
    rows = [rise("a"), rise("b", "=1+1", least_ms2=-2.5)]
    with Store.open(tmp_path / "odd ?#% name") as store:
        for row in rows:
            store.add_event(row)
    export = ("export", "--data-dir", "odd ?#% name")
    assert cli(*export).stdout.splitlines() == [row.message for row in rows]
    assert cli(*export, "--sensor", "belt").stdout.splitlines() == [rows[0].message]
    table = csv.DictReader(cli(*export, "--format", "csv").stdout.splitlines())
    assert [(row["sensor"], row["wearer"], row["least_ms2"], row["time_utc"]) for row in table] == [
        ("belt", "'@Al", "", "2001-09-09 01:46:40"),
        ("'=1+1", "'@Al", "-2.5", "2001-09-09 01:46:40"),
    ]


def test_export_of_nothing_says_so(cli, tmp_path):
    result = cli("export", "--data-dir", "typo")
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert "nothing is stored" in result.stderr and not (tmp_path / "typo").exists()


def test_many_rows_bring_the_checkpoint_forward(tmp_path, wait_until):
    database = tmp_path / "stsstream.sqlite3"
    with Store.open(tmp_path, clock_s=lambda: 0.0) as store:
        size_before = database.stat().st_size
        for second in range(StoreSettings().checkpoint_rows):
            store.add_posture(PostureRow("belt", second, "sitting"))
        store.maintain()
        assert wait_until(lambda: database.stat().st_size > size_before, "the checkpoint")
