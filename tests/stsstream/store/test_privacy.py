"""Erasing a person, retention, and who may read the files."""

import asyncio
import json
import os
import pty
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from datetime import UTC, date
from pathlib import Path

import numpy as np
import pytest

from stsstream import Placement
from stsstream.adapters.mqtt.topics import Topics
from stsstream.adapters.samples import Samples
from stsstream.errors import InputError
from stsstream.live._children import free_port
from stsstream.live.config import Flags, load_config
from stsstream.live.home_assistant import device_id, wearer_id
from stsstream.live.recorder import Recorder, RecorderSettings
from stsstream.live.retention import expire_recordings, expire_rows
from stsstream.live.service import Service
from stsstream.people.profile import SensorProfile
from stsstream.store import Store, StoreReader, erasure
from stsstream.store.database import DATABASE_NAME
from stsstream.store.rows import CalibrationRow, DeviceRow, EngineRow, EventRow, PostureRow, SensorRow, SpanRow

DAY_S, FIRST_DAY = 86_400, date(2026, 3, 1)
NOON_S = 1_772_366_400.0  # of that day
SAMPLES = Samples(np.arange(10) / 50, np.ones((10, 3)), None, 50.0)


def wear(data_dir, wearer, sensor, day_number):
    """A day's worth of every kind of row, and a recording."""
    time_s, day = NOON_S + DAY_S * day_number, FIRST_DAY.replace(day=1 + day_number)
    name, mounting = f"{sensor}{day_number}", json.dumps(["thigh", wearer, None])
    with Store.open(data_dir) as store:
        row = EventRow(0, name, sensor, wearer, "thigh", "sit_to_stand", time_s, day.isoformat(), '{"duration_s": 1}')
        store.add_event(row)
        store.hold_event(row._replace(id=f"held {name}"))
        store.add_chair_test(
            {"id": name, "sensor": sensor, "wearer": wearer, "time_s": time_s, "kind": "5x", "valid": False}
        )
        store.save_span(SpanRow(sensor, time_s, time_s + 600, wearer))
        store.add_posture(PostureRow(sensor, time_s, "sitting"))
        store.save_sensor(SensorRow(sensor, time_s, day.isoformat(), 600, 600, 1.0, None))
        store.save_engine(EngineRow(sensor, mounting, b"learned"))
        store.save_calibration(CalibrationRow(sensor, mounting, "{}"))
    with Recorder(data_dir / "recordings", today=lambda: day) as recorder:
        recorder.write(sensor, SAMPLES)


def rows(data_dir):
    with closing(sqlite3.connect(data_dir / DATABASE_NAME)) as database:
        tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        found = {table: database.execute(f"SELECT * FROM {table}").fetchall() for table in tables}
    return found | {table: [row[1:] for row in found[table]] for table in ("events", "chair_tests")}


def recordings(data_dir):
    # Unlike rglob, os.walk passes over a folder that a running service has just deleted.
    paths = (Path(folder, name) for folder, _, names in os.walk(data_dir) for name in names if name.endswith(".csv"))
    return sorted(f"{path.parent.parent.name} {path.parent.name}" for path in paths)


@pytest.fixture
def data(tmp_path):
    for wearer, sensor, day_number in (
        ("Annika", "annikas", 0),
        ("Annika", "lent", 0),
        ("Bo", "lent", 2),
        ("Bo", "bos", 2),
    ):
        wear(tmp_path / "data", wearer, sensor, day_number)
    return tmp_path / "data"


def test_erasing_leaves_what_would_be_there_had_the_person_never_come(data, tmp_path, cli):
    for sensor in ("lent", "bos"):
        wear(tmp_path / "expected", "Bo", sensor, 2)
    with closing(sqlite3.connect(data / DATABASE_NAME)) as database:  # free pages, as the first release left them
        database.executescript(
            "PRAGMA secure_delete = OFF; CREATE TABLE old AS SELECT printf('%.90000c Annika', 'x'); DROP TABLE old"
        )
    done = cli("erase", "--wearer", "Annika", "--data-dir", data)
    assert done.returncode == 0 and "2 events, 2 chair tests, 2 days" in done.stdout and "retained" in done.stdout
    assert not [path for path in data.rglob("*") if path.is_file() and b"annika" in path.read_bytes().lower()]
    assert (rows(data), recordings(data)) == (rows(tmp_path / "expected"), recordings(tmp_path / "expected"))
    assert not (data / "recordings" / "annikas").exists()


def test_a_program_can_erase_through_its_open_store(data):
    with Store.open(data) as store:
        assert store.has_wearer("Annika")
        with store.eraser() as eraser:
            eraser.erase("Annika", eraser.holdings("Annika", set()))
        assert (store.has_wearer("Annika"), store.has_wearer("Bo")) == (False, True)


@pytest.mark.parametrize(("wearer", "words"), [("Annika", "stop it"), ("' OR 1 --", "it knows Annika, Bo")])
def test_nothing_is_erased_beside_a_service_or_for_a_wrong_name(data, cli, wearer, words):
    before = rows(data), recordings(data)
    with Store.open(data if wearer == "Annika" else data.parent / "other"):
        done = cli("erase", "--wearer", wearer, "--data-dir", data)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and words in done.stderr
    assert (rows(data), recordings(data)) == before


@pytest.mark.parametrize(("answer", "events_left"), [(b"n\n", 4), (b"\x04", 4), (b"y\n", 2)])
def test_a_terminal_is_asked_first(data, answer, events_left):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, answer)
    command = [sys.executable, "-m", "stsstream", "erase", "--wearer", "Bo", "--data-dir", data]
    done = subprocess.run(command, stdin=terminal, capture_output=True, text=True, timeout=240)
    os.close(keyboard)
    os.close(terminal)
    assert "for good?" in done.stderr and "Traceback" not in done.stderr and len(rows(data)["events"]) == events_left


def test_damaged_copies_are_named_and_go_only_when_asked(data, cli):
    (copy := data / f"{DATABASE_NAME}.damaged-20260301-120000-1").write_text("Annika and Bo")
    assert "--damaged-copies" in cli("erase", "--wearer", "Annika", "--data-dir", data).stdout and copy.exists()
    assert cli("erase", "--wearer", "Annika", "--data-dir", data, "--damaged-copies").returncode == 0
    assert not copy.exists() and len(rows(data)["events"]) == 2


def test_a_reader_that_keeps_the_erased_rows_alive_is_named(data, monkeypatch):
    monkeypatch.setattr(erasure, "READER_WAIT_MS", 0)
    with erasure.Eraser.open(data) as eraser, closing(sqlite3.connect(data / DATABASE_NAME)) as reader:
        reader.executescript("BEGIN; SELECT * FROM events")
        eraser.erase("Bo", eraser.holdings("Bo", set()))
        with pytest.raises(InputError, match="another program is reading"):
            eraser.scrub()


def test_retention_leaves_only_the_later_days(data, tmp_path):
    with Store.open(data) as store:
        service = Service(lambda _: SensorProfile(Placement.THIGH), [], store=store, time_zone=UTC)
        asyncio.run(expire_rows(service, store, NOON_S + DAY_S))
        assert sorted(service.sensors) == ["bos", "lent"]
    left = rows(data)
    assert [len(left[table]) for table in ("chair_tests", "spans", "postures", "sensors", "engines")] == [2] * 5
    assert {row[2] for row in left["events"]} == {"Bo"}
    (notes := data / "recordings" / "lent" / "2026-03-01" / "notes.txt").touch()
    expire_recordings(data / "recordings", date(2026, 3, 3))
    assert recordings(data) == ["bos 2026-03-03", "lent 2026-03-03"] and notes.exists()


def test_a_span_across_the_limit_keeps_its_postures(data):
    with Store.open(data) as store:
        store.expire("annikas", NOON_S + 300)
    with StoreReader.open(data) as reader:
        assert (len(reader.postures("annikas")), list(reader.events("annikas"))) == (1, [])


def test_run_keeps_only_what_its_settings_say(data, tmp_path, wait_until):
    days = int((time.time() - NOON_S) / DAY_S) - 1  # the limit falls on the day between the two wearers'
    settings = tmp_path / "settings.toml"
    settings.write_text(f'placement = "thigh"\nkeep_days = {days}\nkeep_recordings_days = {days - 5}\n')
    command = [
        sys.executable,
        "-m",
        "stsstream",
        "run",
        "--config",
        settings,
        "--data-dir",
        data,
        "--http",
        "127.0.0.1:0",
    ]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as service:
        try:
            wait_until(lambda: not recordings(data) or service.poll() is not None, "the recordings to go")
        finally:
            service.terminate()
    assert ({row[2] for row in rows(data)["events"]}, recordings(data)) == ({"Bo"}, [])


def test_recording_leaves_room_for_the_store(tmp_path, caplog):
    with Recorder(tmp_path, RecorderSettings(least_free_mb=1e12)) as recorder:
        recorder.write("belt", SAMPLES)
    assert (recorder.dropped_samples, recordings(tmp_path)) == (10, []) and "left to the store" in caplog.text


def test_every_file_is_private_whatever_the_umask(tmp_path, cli):
    usual = os.umask(0)
    try:
        wear(data := tmp_path / "home" / "data", "Bo", "belt", 0)
        assert cli("report", "--data-dir", data, "-o", "home/report").returncode == 0
        with Store.open(data) as store:
            store.sensors()
            modes = {path.name: path.stat().st_mode & 0o77 for path in [data.parent, *data.parent.rglob("*")]}
    finally:
        os.umask(usual)
    assert {f"{DATABASE_NAME}-wal", "belt.csv", "report.html"} < set(modes) and not any(modes.values())


@pytest.mark.parametrize(("mode", "warns"), [(0o644, True), (0o640, False)])
def test_a_secret_or_a_store_that_anyone_can_read_gets_a_warning(data, tmp_path, caplog, mode, warns):
    (tmp_path / "settings.toml").write_text('placement = "thigh"\n[http]\ntoken_file = "token"\n')
    (tmp_path / "token").write_text("0123456789abcdef0123")
    for path, bits in ((tmp_path / "token", mode), (data / DATABASE_NAME, mode), (data, 0o755)):
        path.chmod(bits)
    config = load_config(tmp_path / "settings.toml", Flags())
    with Store.open(data):
        assert caplog.text.count("Any user of this machine") == 2 * warns and "0123" not in caplog.text
    assert (config.retention.keep_days, config.retention.keep_recordings_days) == (0, 0)


def test_erasing_clears_what_the_broker_retains_about_them(data, cli, broker, connect, wait_until):
    def topics_of(wearer, *sensors):
        devices = [wearer_id(topics, wearer), *(device_id(topics, sensor) for sensor in sensors)]
        return {
            topics.of_wearer(wearer, "state"),
            *(topics.of(sensor, channel) for sensor in sensors for channel in ("state", "status")),
            *(f"homeassistant/device/{device}/config" for device in devices),
        }

    def retained():
        (client := connect()).publish("end", b"1")
        client.wait_for("end")
        return {message.topic for message in client.messages if message.retain}

    topics, erase = Topics("home"), ("erase", "--data-dir", data, "--prefix", "home", "--broker")
    for topic in topics_of("Annika", "annikas", "lent") | topics_of("Bo", "bos"):
        connect("none").publish(topic, b"{}", retain=True)
    with Store.open(data) as store:
        store.save_device(DeviceRow("annikas", "Annika's belt", None, "Annika", None))
    assert "broker are cleared" in cli(*erase, broker.url, "--wearer", "Annika").stdout
    wait_until(lambda: retained() == topics_of("Bo", "bos", "lent"), "only the other's")
    assert "Annika" not in str(rows(data))

    away = cli(*erase, f"mqtt://127.0.0.1:{free_port()}", "--wearer", "Bo")
    assert away.returncode == 0 and "cannot connect" in away.stderr and "again with --broker" in away.stdout
    assert "broker are cleared" in cli(*erase, broker.url, "--wearer", "Bo").stdout
    wait_until(lambda: not retained() & topics_of("Bo"), "theirs to go")
