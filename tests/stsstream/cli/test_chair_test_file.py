import csv
import json
import os
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

from stsstream.cli.app import app
from stsstream.errors import InputError
from stsstream.simulation import Sit, chair_stands, simulate


@pytest.fixture
def score(tmp_path):
    worn, file = simulate(chair_stands(5, 2.0), "thigh"), tmp_path / "five.csv"
    header = "time_s,acc_x,acc_y,acc_z"
    np.savetxt(file, np.column_stack([worn.time_s, worn.acc_ms2]), delimiter=",", header=header, comments="")
    command = ["chair-test", "5x", "--file", str(file)]
    return lambda options: CliRunner().invoke(app, command + options.split(), catch_exceptions=False).stdout


def test_a_recording_is_scored_in_json_and_in_words(score):
    result = json.loads(score("--placement thigh --json"))
    assert (result["repetitions"], result["total_s"]) == (5, pytest.approx(9.7, abs=0.4))
    words = score("--placement thigh --age 72 --height 1.7 --mass 70")
    assert all(part in words for part in ("five times in", "aged 70 to 79", "watts, or", "median"))


@pytest.mark.parametrize(
    ("options", "words"),
    [("", "add --placement"), ("--placement thigh --height 170", "check its unit"), ("--recalibrate", "guided test")],
)
def test_a_mistake_is_named(score, options, words):
    with pytest.raises(InputError, match=words):
        score(options)


@pytest.fixture
def write_test(write_recording):
    def write_test(name, cycle_s, placement="thigh", day=0):
        worn = simulate(chair_stands(5, cycle_s), placement)
        return write_recording(1.7e9 + 86400 * day + worn.time_s, worn.acc_ms2, name=name)

    return write_test


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def results(*arguments):
    return [json.loads(line) for line in invoke("chair-test", "5x", "--json", *arguments).splitlines()]


def test_each_file_is_scored_and_a_thigh_with_a_chest_is_one_test(write_test):
    slow, quick, chest = write_test("a.csv", 3.0), write_test("b.csv", 2.0), write_test("c.csv", 2.0, "chest")
    times_s = [one["total_s"] for one in results("--file", slow, "--file", quick, "--placement", "thigh")]
    assert times_s == pytest.approx([14.7, 9.7], abs=0.6)
    [both] = results("--file", chest, "--file", quick, "--placement", "chest", "--placement", "thigh")
    assert both["total_s"] == times_s[1] and "rise_chest_max_acc_ms2" in both["summary"]


def test_a_test_without_dates_is_stored_as_ending_when_it_was_saved(write_recording, tmp_path):
    worn = simulate([*chair_stands(5, 2.0), Sit(600)], "thigh")
    os.utime(file := write_recording(7 + worn.time_s, worn.acc_ms2), (1.7e9, 1.7e9))
    [stored] = results("--file", file, "--placement", "thigh", "--data-dir", tmp_path / "data")
    assert stored["time_s"] == pytest.approx(1.7e9 - (7 + worn.time_s[-1] - stored["start_s"]), abs=0.01)


def test_a_wearers_files_are_stored_once_compared_and_printed(write_test, tmp_path):
    store, sheet = ("--data-dir", tmp_path / "data"), tmp_path / "sheet.html"
    files = [write_test(f"{day}.csv", 2.0 + day / 2, day=day) for day in range(4)]
    options = ("--placement", "thigh", *store)
    assert results("--file", files[0], "--wearer", "Ann", "--age", 75, *options)[0]["change"] is None
    assert results("--file", files[1], "--wearer", "Bo", *options)[0]["change"] is None
    for file in (*files, files[-1]):
        [last] = results("--file", file, "--wearer", "Ann", "--sheet", sheet, *options)
    assert last["norm"] and last["change"]["difference"] == pytest.approx(2.5, abs=0.5)
    assert [json.loads(line)["wearer"] for line in invoke("export", "--chair-tests", *store).splitlines()].count(
        "Ann"
    ) == 4
    assert all(words in sheet.read_text() for words in ("Ann", f"{last['total_s']:.1f} s", "17 Nov 2023"))
    invoke("report", *store, "--wearer", "Ann", "-o", tmp_path / "report")
    table = next((tmp_path / "report").glob("*across-tests.csv")).read_text()
    score = next(row for row in csv.DictReader(table.splitlines()) if row["figure"] == "score")
    assert (score["tests"], float(score["median"])) == ("4", pytest.approx(13.4, abs=0.5))


@pytest.mark.parametrize(("at_terminal", "whose"), [(True, "Ada"), (False, "ada")])
def test_a_name_in_another_case_is_asked_about(score, tmp_path, monkeypatch, at_terminal, whose):
    options = f"--placement thigh --json --data-dir {tmp_path / 'data'} --wearer"
    score(f"{options} Ada")
    terminal = SimpleNamespace(stdin=SimpleNamespace(isatty=lambda: at_terminal))
    monkeypatch.setattr("stsstream.cli.chair_test.command.sys", terminal)
    monkeypatch.setattr("typer.confirm", lambda question, *_, **__: "same person as 'Ada'" in question)
    assert json.loads(score(f"{options} ada"))["wearer"] == whose
