"""Messages that overtake each other, a clock that always starts from one date, and two people's files with one name."""

import numpy as np
import pytest

from stsstream.adapters.samples import Samples
from stsstream.simulation import Rise, Sit, SitDown, Stand, Walk, simulate
from stsstream.store import StoreReader

CYCLE = [Stand(2), SitDown(2), Sit(16), Rise(1.6), Stand(2.4), Walk(6)]
BOOT_DATE_S = 1_577_836_800.0


@pytest.mark.parametrize("clock_s", [None, 0.0], ids=["dated", "undated"])
@pytest.mark.parametrize(("batch_s", "window"), [(0.2, 2), (0.2, 10), (1.0, 4)])
def test_shuffled_messages_lose_no_rise_count_no_time_twice_and_are_named(home, clock_s, batch_s, window):
    messages, rng = home.messages([Walk(12), *CYCLE * 4], batch_s=batch_s, clock_s=clock_s), np.random.default_rng(0)
    for first in range(0, len(messages), window):
        some = messages[first : first + window]
        home.send(some[place]._replace(at_s=some[-1].at_s) for place in rng.permutation(len(some)))
    assert "out of order" in home.state().problem
    home.send(home.messages([Walk(130)], at_s=132, clock_s=clock_s if clock_s is None else 132.0))
    assert (home.types(), home.state().problem) == (["stand_to_sit", "sit_to_stand"] * 4, None)
    assert home.state().seated_today_s == pytest.approx(4 * 17.7, abs=4)
    with StoreReader.open(home.data_dir) as reader:
        home.service.save("thigh")
        assert sum(span.end_s - span.start_s for span in reader.spans("thigh")) == pytest.approx(262, abs=6)


def test_a_gap_keeps_no_orderly_sensor_waiting(home):
    messages = home.messages([Walk(20)])
    home.send(messages[:5], messages[7:8])
    assert home.service.sensors["thigh"].wear.latest_s == messages[7].samples.time_s[-1]


@pytest.mark.parametrize("between", ["nothing", "restart"])
@pytest.mark.parametrize("speed", [1, 50])
def test_a_clock_that_starts_from_one_date_at_each_power_up_loses_no_rise(home, caplog, between, speed):
    for number in range(5):
        worn = simulate([Walk(6), *CYCLE * 2], "thigh", seed=number)
        for batch in Samples(BOOT_DATE_S + worn.time_s, worn.acc_ms2, worn.gyro_rads, 50.0).batches(1.0):
            home.wait_until(200 * number + (batch.time_s[-1] - BOOT_DATE_S) / speed)
            home.service.push("thigh", batch)
        getattr(home, between, lambda: None)()
    assert (home.types().count("sit_to_stand"), home.state().rises_today) == (10, 10)
    assert "its clock has gone back" in caplog.text
    assert home.service.wearers.state("Ann").rises_today == 10


@pytest.mark.parametrize("first_s", [BOOT_DATE_S, 0.0], ids=["dated", "undated"])
def test_two_peoples_files_with_one_name_are_both_stored_and_each_once(cli, write_recording, tmp_path, first_s):
    worn = simulate([Walk(6), *CYCLE], "thigh")
    path = write_recording(worn.time_s + first_s, worn.acc_ms2, name="week.csv")
    command = ("detect", path, "--placement", "thigh", "--data-dir", "data", "--wearer")
    assert [cli(*command, name).returncode for name in ("p1", "p/2", "p/2")] == [0, 0, 0]
    with StoreReader.open(tmp_path / "data") as reader:
        rises = [(row.sensor, row.wearer) for row in reader.events() if row.event_type == "sit_to_stand"]
    assert rises == [("week", "p1"), ("week-p-2", "p/2")]
    refused = cli(*command, "p3", "--sensor", "week")
    assert refused.returncode == 1 and "the store has 'week' on 'p1'" in refused.stderr


def test_a_file_whose_clock_starts_from_one_date_at_each_power_up_keeps_every_rise(cli, write_recording, tmp_path):
    runs = [simulate([Walk(6), *CYCLE * cycles], "thigh", seed=cycles) for cycles in (2, 1, 3)]
    time_s, acc_ms2 = (np.concatenate([getattr(run, name) for run in runs]) for name in ("time_s", "acc_ms2"))
    options = ("--placement", "thigh", "--wearer", "Ann", "--data-dir")
    for _ in range(2):
        done = cli("detect", write_recording(time_s + BOOT_DATE_S, acc_ms2), *options, "data")
        assert "stored as if the clock had run on" in done.stderr
        with StoreReader.open(tmp_path / "data") as reader:
            assert sum(row.event_type == "sit_to_stand" for row in reader.events()) == 6
            worn_s = sum(span.end_s - span.start_s for span in reader.spans("belt"))
        assert worn_s == pytest.approx(len(time_s) / 50, abs=1)
    files = [write_recording(run.time_s + BOOT_DATE_S, run.acc_ms2, name=f"{at}.csv") for at, run in enumerate(runs)]
    assert "1.csv: it starts when 0.csv does" in cli("detect", *files, *options, "apart").stderr
