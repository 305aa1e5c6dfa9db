"""`detect --data-dir` against a service that gets the same samples live."""

import json
import os
import sqlite3
from contextlib import closing
from datetime import UTC
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import stsstream
from stsstream.adapters.samples import Samples
from stsstream.live.service import Service
from stsstream.people.profile import SensorProfile
from stsstream.people.report import ReportOptions
from stsstream.people.report.sources import from_store
from stsstream.people.report.summary import Summary
from stsstream.settings import settings_from
from stsstream.simulation import Lie, LieDown, PutOn, Rise, Sit, SitDown, SitUp, Stand, TakenOff, Walk, simulate
from stsstream.store import Store, StoreReader
from stsstream.store.database import DATABASE_NAME
from stsstream.studies.recordings.detection import with_upright

START_S = 1_773_144_000.0  # noon on 2026-03-10, in UTC
CYCLE = (Stand(2), SitDown(2), Sit(46), Rise(1.6), Stand(2.4), Walk(6))
CHAIRS = (Walk(6), *CYCLE * 3)
BED = (*CHAIRS, Stand(2), SitDown(2), Sit(5), LieDown(3), Lie(40), SitUp(3), Sit(5), Rise(2), Stand(2), Walk(5))
TABLE = (*CHAIRS, Stand(2), TakenOff(900), PutOn(5), *CHAIRS)
STRICT = "[engine.thigh.swing]\nmin_size_deg = 170\n"


@cache
def samples_of(script, placement, first_s=START_S):
    worn = simulate(script, placement)
    return Samples(worn.time_s + first_s, worn.acc_ms2, worn.gyro_rads, 50.0)


@pytest.fixture
def write(write_recording):
    return lambda samples, name: write_recording(samples.time_s, samples.acc_ms2, samples.gyro_rads, f"{name}.csv")


@pytest.fixture
def detect(cli):
    def detect(*arguments, **options):
        done = cli("detect", *arguments, "--data-dir", "data", "--format", "jsonl", "--time-zone", "UTC", **options)
        assert done.returncode == 0, done.stderr
        return done

    return detect


def live(folder, **streams):
    """Each sensor is named for its placement, sends five messages a second, and has the upright that a file's would."""
    profiles = {name: with_upright(SensorProfile(name, "ann"), [whole], 50.0) for name, whole in streams.items()}
    messages = [(one.time_s[-1], name, one) for name, whole in streams.items() for one in whole.batches(0.2)]
    now_s = START_S
    with Store.open(folder) as store:
        clocks = {"clock_s": lambda: now_s, "unix_time_s": lambda: now_s}
        service = Service(profiles.get, [], store=store, time_zone=UTC, **clocks)
        for at_s, name, samples in sorted(messages, key=lambda message: message[0]):
            while int(now_s) < int(at_s):
                now_s = int(now_s) + 1.0
                service.tick()
            now_s = at_s
            service.push(name, samples)
        service.close()
    return folder


def events(folder):
    with StoreReader.open(folder) as store:
        return [json.loads(row.message) for row in store.events() if row.event_type != "rise_started"]


def outline(folder):
    return [(one["sensor"], one["event_type"], round(one["end_s"], 1), sorted(one)) for one in events(folder)]


def summary(folder):
    zone, options = ZoneInfo("UTC"), ReportOptions()
    [history] = from_store(folder, zone, options)
    return Summary(history, zone, options)


def times_s(folder):
    whole = summary(folder)
    return [sum(day.whole.worn_s for day in whole.days), *whole.seated_and_lying_s, *(b.seated_s for b in whole.bouts)]


def dump(folder):
    with closing(sqlite3.connect(folder / DATABASE_NAME)) as database:
        return list(database.iterdump())


def with_gap(samples, from_s, until_s):
    kept = (samples.time_s < START_S + from_s) | (samples.time_s > START_S + until_s)
    return Samples(samples.time_s[kept], samples.acc_ms2[kept], samples.gyro_rads[kept], samples.rate_hz)


@pytest.mark.parametrize(
    ("placements", "script", "gap_s"),
    [
        (["lower_back"], BED, (20, 45)),
        (["thigh"], TABLE, (0, 0)),
        (["thigh", "chest"], CHAIRS, (0, 0)),
        (["chest", "thigh"], BED, (20, 45)),
    ],
)
def test_the_store_is_filled_as_a_live_run_fills_it_and_once_only(tmp_path, write, detect, placements, script, gap_s):
    streams = {name: with_gap(samples_of(script, name), *gap_s) for name in placements}
    arguments = [*(part for name in placements for part in (write(streams[name], name), "--placement", name))]
    first = detect(*arguments, "--wearer", "ann")
    stored, reference = tmp_path / "data", live(tmp_path / "live", **streams)
    assert outline(stored) == outline(reference) and len(events(stored)) >= 6
    assert times_s(stored) == pytest.approx(times_s(reference), abs=1.0)
    assert {(one["method"], one["version"], one["late"]) for one in events(stored)} == {
        ("live", stsstream.__version__, False)
    }
    before, again = dump(stored), detect(*arguments, "--wearer", "ann")
    assert (dump(stored), again.stdout) == (before, first.stdout)
    assert "Stored 0 new events" in again.stderr


@pytest.mark.parametrize("first_s", [START_S, 0.0])
def test_a_wearers_second_file_given_later_counts_nothing_twice(tmp_path, write, detect, first_s):
    for path in [write(samples_of(CHAIRS, name, first_s), name) for name in ("thigh", "chest")]:
        detect(path, "--placement", path.stem, "--wearer", "ann")
    assert [one["sensor"] for one in events(tmp_path / "data")] == ["thigh"] * 6


def test_a_file_without_dates_ends_when_it_was_saved_and_stays_there(tmp_path, write, detect):
    path = write(samples_of(CHAIRS, "thigh", 0.0), "leg")
    os.utime(path, (START_S, START_S))
    done = detect(path, "--placement", "thigh")
    assert "stored as starting at 2026-03-10 11:56:54" in done.stderr
    assert times_s(tmp_path / "data")[:2] == pytest.approx([186, 3 * 47.7], abs=3)
    printed = [json.loads(line) for line in done.stdout.splitlines() if "rise_started" not in line]
    assert printed == events(tmp_path / "data")
    before = dump(tmp_path / "data")
    path.touch()
    detect(path, "--placement", "thigh")
    assert dump(tmp_path / "data") == before


def test_files_without_dates_from_one_placement_are_of_different_occasions(tmp_path, write, detect):
    paths = [write(samples_of(CHAIRS, "thigh", 0.0), name) for name in ("monday", "tuesday")]
    detect(*paths, "--placement", "thigh", "--wearer", "ann")
    assert summary(tmp_path / "data").totals["sit_to_stand"] == 6
    assert times_s(tmp_path / "data")[0] == pytest.approx(2 * 186, abs=2)


def test_start_dates_a_file(tmp_path, write, detect):
    detect(write(samples_of(CHAIRS, "thigh", 500.0), "leg"), "--placement", "thigh", "--start", "2026-03-10 12:00")
    assert events(tmp_path / "data")[0]["end_s"] == pytest.approx(START_S + 10, abs=1)


def test_wild_stamps_and_a_restarted_clock_lose_nothing(tmp_path, write, detect):
    one = samples_of(CHAIRS, "thigh", 0.0)
    time_s = np.tile(one.time_s, 2) + np.repeat([40.0, 0.007], len(one))
    time_s[[1499, 1500 * 2, 5000]] = 3e9, 1e15, -4.0
    twice = Samples(time_s, np.tile(one.acc_ms2, (2, 1)), np.tile(one.gyro_rads, (2, 1)), 50.0)
    twice.acc_ms2[len(one) :] += 0.01
    detect(write(twice, "leg"), "--placement", "thigh")
    assert summary(tmp_path / "data").totals["sit_to_stand"] == 6
    assert times_s(tmp_path / "data")[0] == pytest.approx(2 * 186, abs=3)


def test_a_published_methods_events_are_stored_under_its_name(tmp_path, write, detect):
    done = detect(write(samples_of(CHAIRS, "thigh"), "leg"), "--placement", "thigh", "--method", "tulipani")
    stored = events(tmp_path / "data")
    assert [one["id"] for one in stored] == [json.loads(line)["id"] for line in done.stdout.splitlines()] != []
    assert {one["method"] for one in stored} == {"tulipani"}


def test_a_broker_is_not_told_of_a_recordings_events(tmp_path, write, detect):
    with Store.open(tmp_path / "data") as store:
        store.start_delivery(lambda: None)
    detect(write(samples_of(CHAIRS, "thigh"), "leg"), "--placement", "thigh")
    with Store.open(tmp_path / "data") as store:
        assert (store.last_number > 0, store.undelivered(10), store.sensors()) == (True, [], [])


def test_the_settings_file_gives_placements_wearers_and_thresholds(tmp_path, write, detect, cli):
    named = '[wearers.bo.sensors.leg]\nplacement = "thigh"\n[wearers.bo.sensors.neck]\nplacement = "chest"\n'
    (tmp_path / "home.toml").write_text(named)
    paths = [write(samples_of(CHAIRS, "thigh"), "leg"), write(samples_of(CHAIRS, "chest"), "neck")]
    detect(*paths, "--config", "home.toml", fresh=True)
    assert (summary(tmp_path / "data").name, len(events(tmp_path / "data"))) == ("bo", 6)
    (tmp_path / "home.toml").write_text(STRICT + named)
    assert cli("detect", paths[0], "--config", "home.toml").stdout == "No transitions found.\n"
    strict = settings_from({"thigh": {"swing": {"min_size_deg": 170}}})
    found = [event.event_type for event in stsstream.detect(paths[0], "thigh", settings=strict)]
    assert "sit_to_stand" not in found


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["leg.csv"], "add --placement"),
        (["leg.csv", "--placement", "thigh", "--placement", "chest"], "one for each"),
        (["leg.csv", "--placement", "thigh", "--wearer", " "], "cannot name a wearer"),
        (["leg.csv", "--placement", "thigh", "--start", "Monday"], "no date and time"),
    ],
)
def test_mistakes_get_one_line(cli, write, arguments, cause):
    write(samples_of(CHAIRS, "thigh"), "leg")
    done = cli("detect", *arguments, "--data-dir", "data")
    [line] = done.stderr.splitlines()
    assert (done.returncode, cause in line) == (1, True), line


def test_a_bad_file_keeps_no_other_out_of_the_store(tmp_path, write, cli):
    (tmp_path / "bad.csv").write_text("nothing\n")
    good = write(samples_of(CHAIRS, "thigh"), "leg")
    done = cli("detect", "bad.csv", good, "--placement", "thigh", "--data-dir", "data")
    assert (done.returncode, len(events(tmp_path / "data"))) == (1, 6)
