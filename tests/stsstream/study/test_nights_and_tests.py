"""A study's nights, waking days and chair tests."""

import json
from datetime import UTC, date, datetime
from functools import cache

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from stsstream import Engine, Placement, __version__
from stsstream.adapters.files.options import ReadOptions
from stsstream.errors import InputError
from stsstream.people.profile import SensorProfile
from stsstream.people.report.options import DayWindow
from stsstream.simulation import (
    Fall,
    GetIntoBed,
    GetOutOfBed,
    Lie,
    Rise,
    Sit,
    SitDown,
    Stand,
    Walk,
    chair_stands,
    simulate,
)
from stsstream.studies.study._diary import read_diary
from stsstream.studies.study.columns import TESTS
from stsstream.studies.study.people import read_people
from stsstream.studies.study.person import process
from stsstream.studies.study.plan import StudySettings, plan_study

RATE_HZ = 12.5
EVENING = date(2026, 3, 10)
MIDNIGHT_S = datetime(2026, 3, 10, tzinfo=UTC).timestamp()
IN_UTC = ReadOptions(time_zone="UTC")
ROUND = [Walk(30), Stand(3), SitDown(2), Sit(23), Rise(2)]  # a minute
# By the hour from the first midnight. The sensor is silent in between, which keeps the recording short.
PIECES = {
    22.0: [*ROUND * 2, Stand(2), GetIntoBed(), Lie(120)],
    26.0: [Lie(120), GetOutOfBed(), Walk(84), Stand(2), GetIntoBed(), Lie(120)],
    31.0: [Lie(120), GetOutOfBed(), *ROUND * 3, Stand(3)],
    36.0: [*ROUND, Stand(2), Fall(), Lie(20), GetOutOfBed(), *ROUND, Stand(3)],
    48.5: [*ROUND * 2, Stand(2), GetIntoBed(), Lie(120)],
}


@cache
def worn(hour, placement):
    return simulate(PIECES[hour], placement, RATE_HZ, seed=1)


def write(path, time_s, acc_ms2):
    path.parent.mkdir(parents=True, exist_ok=True)
    parquet.write_table(pa.table([time_s, *acc_ms2.T], names=["time_s", "acc_x", "acc_y", "acc_z"]), path)


def planned(folder, placement="chest", entries=None, diaries=None, waking=False):
    settings = StudySettings(IN_UTC, DayWindow(), 0.05, waking)
    return plan_study(
        folder, [], entries, lambda own: SensorProfile(own or Placement(placement)), settings, diaries or {}
    )


def studied(folder, placement="chest", first_s=MIDNIGHT_S, **options):
    pieces = {first_s + 3600 * hour: worn(hour, placement) for hour in PIECES}
    time_s = np.concatenate([start_s + one.time_s for start_s, one in pieces.items()])
    write(folder / "ann.pq", time_s, np.concatenate([one.acc_ms2 for one in pieces.values()]))
    return process(*planned(folder, placement, **options).tasks)


def diary_of(folder, text):
    (folder / ".diary.csv").write_text(text)
    return read_diary(folder / ".diary.csv", "UTC", [])


def test_a_night_has_its_ends_and_trips_and_is_not_valid_with_hours_unseen(tmp_path):
    result = studied(tmp_path)
    night, last = result.nights
    assert (night["evening"], night["to_bed"][11:16], night["up"][:16]) == ("2026-03-10", "22:02", "2026-03-11T07:02")
    assert (night["night_trips"], night["source"], night["valid"], last["up"]) == (1, "sensor", False, None)
    assert [night[key] for key in ("trips_min", "in_bed_min", "unseen_min")] == pytest.approx([1.5, 8, 530.5], abs=0.3)
    assert [day["possible_falls"] for day in result.days] == [0, 1, 0]
    assert [day["rises"] for day in result.days] == [2, 5, 2]


def test_a_waking_day_runs_on_past_midnight_and_is_valid_only_with_both_ends(tmp_path):
    result = studied(tmp_path, waking=True)
    assert [(day.get("rises"), day["valid"]) for day in result.days] == [(2, False), (7, True), (None, False)]
    assert result.person["rise_n"] == 9 and result.person["rises_per_day"] == 7
    assert [one["date"] for one in result.events if one["event_type"] == "sit_to_stand"][-1] == "2026-03-11"


@pytest.mark.parametrize("placement", ["chest", "thigh"])
def test_a_diary_sets_the_ends_and_the_sensor_finds_the_trips(tmp_path, placement):
    diaries = diary_of(tmp_path, "person,evening,to_bed,up\nANN,2026-03-10,02:00,02:05\nann,2026-06-01,23:00,07:00")
    night = studied(tmp_path, placement, diaries=diaries).nights[0]
    assert (night["source"], night["to_bed"][:16], night["valid"]) == ("diary", "2026-03-11T02:00", True)
    assert (night["night_trips"], night["trips_min"]) == (1, pytest.approx(1.5, abs=0.2))


@pytest.mark.parametrize(("placement", "first_s"), [("thigh", MIDNIGHT_S), ("chest", 0.0)])
def test_neither_a_thigh_nor_a_file_without_dates_gives_nights(tmp_path, placement, first_s):
    result = studied(tmp_path, placement, first_s)
    assert result.days and not result.nights


@pytest.mark.parametrize(
    "text",
    [
        "person,evening,to_bed,up\nann,2026-03-10,23:15,7:05\nann,2026-03-11,,07:00",
        "ID;Date;Bedtime;Got up\nAnn;10.03.2026;11:15 PM;7.05",
        "subject,to bed,up\nann,2026-03-10 23:15,07:05",
        "person,to_bed,up\nann,2026-03-11T00:15+01:00,2026-03-11T07:05Z",
    ],
)
def test_spellings_of_a_diary(tmp_path, text):
    night = datetime(2026, 3, 10, 23, 15), datetime(2026, 3, 11, 7, 5)
    assert diary_of(tmp_path, text) == {"ann": {EVENING: night}}


def test_a_diary_may_be_a_workbook(tmp_path):
    night, book = (datetime(2026, 3, 11, 0, 15), datetime(2026, 3, 11, 7, 5)), openpyxl.Workbook()
    book.active.append(["person", "evening", "to_bed", "up"])
    book.active.append([7, EVENING, *(one.time() for one in night)])
    book.save(tmp_path / "diary.xlsx")
    assert read_diary(tmp_path / "diary.xlsx", "UTC", []) == {"7": {EVENING: night}}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,2026-03-10,11:30,07:00", "line 2: .* 24-hour clock"),
        ("a,03/04/2026,23:30,07:00", "line 2: '03/04/2026.* is unclear"),
        ("a,2026-03-10,,", "has no whole night"),
        ("a,,23:30,07:00", "line 2: '23:30' is unclear"),
        ("a,2026-03-10,23:30,07:00\na,2026-03-10,01:00,07:00", "line 3 gives the night of 2026-03-10 again"),
    ],
)
def test_a_mistake_in_a_diary_is_named(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        diary_of(tmp_path, f"person,evening,to_bed,up\n{rows}")


def write_test(path, placement, first_s=0.0, rises=5):
    test = simulate(chair_stands(rises, 2.4), placement)
    write(path, first_s + test.time_s, test.acc_ms2)


def test_tests_get_their_rows_as_chair_test_scores_them_and_stay_out_of_daily_life(cli, tmp_path):
    for placement in ("thigh", "chest"):
        write_test(tmp_path / f"in/supervised/ann_5xSTS_{placement}.pq", placement)
    write_test(tmp_path / "in/ann_30s.pq", "thigh", rises=3)
    write(tmp_path / "in/ann.pq", MIDNIGHT_S + worn(22.0, "thigh").time_s, worn(22.0, "thigh").acc_ms2)
    done = cli("study", "in", "--placement", "thigh", "-o", "out", "--daytime", "waking")
    assert "Files: 4 read, 0 failed. People: 1. Valid days: 0. Tests: 2." in done.stdout
    assert "not as daily life: 3, the first being ann_30s.pq, of ann." in done.stderr
    tests, repetitions, events, people = (
        pd.read_csv(tmp_path / f"out/{name}.csv") for name in ("tests", "repetitions", "events", "people")
    )
    short, five = (row for _, row in tests.iterrows())
    assert not short.valid and "recording ends" in short.invalid_reason and np.isnan(short.rise_duration_s_mean)
    assert (five.person, five.kind, five.setting, five.repetitions) == ("ann", "5x", "supervised", 5)
    files = (f"--file=in/{name}" for name in (five.file, five.chest_file))
    alone = json.loads(cli("chair-test", "5x", *files, "--placement=thigh", "--placement=chest", "--json").stdout)
    assert five.total_s == alone["total_s"] and repetitions.repetition.tolist() == [1, 2, 3, 4, 5]
    peaks = [rise["sit_measures"]["chest_band_min_cc_first_ms2"] for rise in alone["rises"]]
    assert repetitions.sit_chest_band_min_cc_first_ms2.tolist() == pytest.approx(peaks)
    assert five.sit_chest_band_min_cc_first_ms2_mean == pytest.approx(np.mean(peaks), abs=1e-4)
    assert set(events.file) == {"ann.pq"} and "chair test has no score" in people["flags"][0]
    made_by = json.loads((tmp_path / "out/study.json").read_text())
    assert (made_by["version"], made_by["method"], made_by["daytime"]) == (__version__, "live", "waking")


@pytest.mark.parametrize(("first_s", "chests"), [(MIDNIGHT_S, [None, "a_5x_2_chest.pq"]), (0.0, [None] * 3)])
def test_a_chest_joins_only_the_thigh_that_it_is_known_to_have_run_with(tmp_path, first_s, chests):
    for trial, placement in ((1, "thigh"), (2, "thigh"), (2, "chest")):
        write_test(tmp_path / f"a_5x_{trial}_{placement}.pq", placement, first_s and first_s + 600 * trial)
    assert [test["chest_file"] for test in process(*planned(tmp_path).tasks).tests] == chests


@pytest.mark.parametrize(
    ("names", "person"),
    [
        (["chair_30s_p01", "p01_chair_stand_5x", "5x-p01-thigh", "p01 timed up and go"], "p01"),
        (["supervised/ann_5x", "unsupervised/ann_5x", "ann_lower_back_30s"], "ann"),
        (["test_01", "test_01_5x"], "test_01"),
    ],
)
def test_words_that_describe_a_test_name_no_person(tmp_path, names, person):
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.csv").touch()
    assert [task.person for task in planned(tmp_path).tasks] == [person]


def test_an_up_and_go_has_its_phases(tmp_path):
    test = simulate([Sit(3), Rise(1.5), Walk(6), SitDown(1.7, turn_deg=180), Sit(5)], "chest")
    write(tmp_path / "a_tug.pq", test.time_s, test.acc_ms2)
    (row,) = process(*planned(tmp_path).tasks).tests
    phases_s = [row[key] for key in ("reaction_s", "rise_s", "walk_s", "sit_s") if key in TESTS]
    assert sum(phases_s) == pytest.approx(row["total_s"], abs=0.03)


def test_a_tests_file_goes_through_one_engine(tmp_path, monkeypatch):
    for placement in ("thigh", "chest"):
        write_test(tmp_path / f"a_5x_{placement}.pq", placement)
    pushed, push = [], Engine.push
    monkeypatch.setattr("stsstream.studies.recordings.detection.find_upright", lambda *facts: None)
    monkeypatch.setattr(Engine, "push", lambda one, *arrays: pushed.append(len(arrays[0])) or push(one, *arrays))
    result = process(*planned(tmp_path).tasks)
    assert [(row["repetitions"], row["chest_file"]) for row in result.tests] == [(5, "a_5x_chest.pq")]
    assert [row["events"] for row in result.files] == [10, 10]
    assert sum(pushed) == sum(row["samples"] for row in result.files)


@pytest.mark.parametrize(("dead", "sound"), [("thigh", "chest"), ("chest", "thigh")])
def test_a_dead_sensor_leaves_the_other_its_test(tmp_path, dead, sound):
    write_test(tmp_path / f"a_5x_{sound}.pq", sound)
    write(tmp_path / f"a_5x_{dead}.pq", np.arange(900) / 50, np.zeros((900, 3)))
    result = process(*planned(tmp_path).tasks)
    assert [(row["placement"], row["repetitions"], row["chest_file"]) for row in result.tests] == [(sound, 5, None)]
    assert {row["placement"]: row["status"] for row in result.files} == {sound: "ok", dead: "failed"}


def test_a_long_recording_is_not_taken_for_a_test(tmp_path):
    write(tmp_path / "a_60s.pq", np.arange(12_000) / RATE_HZ, np.tile(worn(22.0, "chest").acc_ms2, (4, 1))[:12_000])
    result = process(*planned(tmp_path).tasks)
    assert "too long for a chair test" in result.files[0]["error"] and not result.tests


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("file,test,setting\na,five times,Un-supervised\na_30s,daily,", [("5x", "unsupervised"), ("", "")]),
        ("file,test,setting\na,pre,home\na_30s,post,home", [("", ""), ("30s", "")]),
        ("person,group\na,old", [("", ""), ("30s", "")]),
    ],
)
def test_the_table_of_people_goes_over_a_name(tmp_path, table, expected):
    for name in ("a.csv", "a_30s.csv", ".who.csv"):
        (tmp_path / name).write_text(table)
    (task,) = planned(tmp_path, entries=read_people(tmp_path / ".who.csv", [])).tasks
    assert [(file.test, file.setting) for file in task.files] == expected
    assert [file.job.sensor for file in task.files if not file.is_unlisted] == ["a.csv", "a_30s.csv"]


def test_one_date_in_a_diary_settles_the_order_of_all(tmp_path):
    (tmp_path / "diary.csv").write_text(
        "person,date,to_bed,up\nann,04/03/2024,23:15,07.05.00\nann,15/03/2024,0:30,8:00"
    )
    night, _ = read_diary(tmp_path / "diary.csv", "UTC", [])["ann"].values()
    assert list(map(str, night)) == ["2024-03-04 23:15:00", "2024-03-05 07:05:00"]
