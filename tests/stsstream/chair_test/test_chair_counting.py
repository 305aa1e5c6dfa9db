import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bench.corpus.sets import Corpus
from bench.figures.chair_tests import is_right
from bench.figures.up_and_go import errors_s as up_and_go_errors_s
from bench.figures.up_and_go import is_unseen
from stsstream import Engine, Person, detect
from stsstream.adapters.files.options import ReadOptions
from stsstream.adapters.files.recording import open_recording
from stsstream.adapters.samples import Samples
from stsstream.chair_test import GuidedTest, score_recording
from stsstream.chair_test.trace import Trace
from stsstream.events import BED_MOVEMENTS, Event, Reason, Rejection
from stsstream.settings import settings_from
from stsstream.simulation import FailedRise, Rise, Sensor, Sit, SitDown, Stand, Walk, Wearer, chair_stands, simulate

CORPUS = Path(__file__).parents[4] / "shared" / "corpus"
FIELD = CORPUS.parent / "field"
FORCE_PLATE_S = {"S01_5x": 12.37, "S03_5x": 11.30}  # from the first movement to the last contact with the seat
CALIBRATING = [Sit(6.0), Rise(), Stand(7.0), SitDown(), Sit(8.0)]
STAND = [Rise(1.1), SitDown(1.1)]
anywhere = pytest.mark.parametrize("placement", ["lower_back", "chest", "thigh"])


def worn(script, placement="thigh", **options):
    made = simulate(script, placement, **options)
    return Samples(made.time_s, made.acc_ms2, made.gyro_rads, 50.0)


def scored(kind, script, placement="thigh", **options):
    return score_recording(kind, placement, 50.0, [worn(script, placement, **options)])


def guided(kind, samples, placement="thigh", **options):
    test, statuses = GuidedTest(kind, placement, 50.0, **options), []
    for batch in samples.batches(0.1):
        test.push(batch)
        statuses.append(test.status)
    return test, statuses


@pytest.mark.skipif(not CORPUS.is_dir(), reason="the recordings are not part of the project")
@pytest.mark.parametrize("gyro", [True, False])
@pytest.mark.parametrize("site", ["back", "chest", "thigh"])
def test_real_tests_are_counted_exactly(site, gyro, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(CORPUS), *sys.path])
    from corpus import load

    counts = []
    for real in (one.rotated(seed=gyro) for one in load(f"eurobench-{site}")):
        samples = Samples(real.time_s, real.acc_ms2, real.gyro_rads if gyro else None, real.rate_hz)
        result = score_recording(real.id.split("_")[1], real.placement, real.rate_hz, [samples])
        counts.append(result["repetitions"])
        if result["kind"] == "5x":
            assert result["total_s"] == pytest.approx(FORCE_PLATE_S[real.id], abs=0.3)
    assert counts == [5, 5, 14]


@pytest.mark.parametrize("site", ["back", "chest"])
def test_a_real_tests_rises_at_the_trunk_are_those_of_detect(site, corpus, cli, write_recording):
    for real in corpus.load(f"eurobench-{site}"):
        path = write_recording(real.time_s, real.acc_ms2, real.gyro_rads)
        done = cli("chair-test", real.id.split("_")[1], "--file", path, "--placement", real.placement, "--json")
        result = json.loads(done.stdout)
        events = [event for event in detect(path, real.placement) if event.event_type == "sit_to_stand"]
        assert [(one["start_s"], one["rise_s"], one["measures"]) for one in result["rises"]] == [
            (round(event.start_s, 3), round(event.duration_s, 3), event.measures) for event in events
        ]


def test_a_gyroscope_may_come_and_go_between_chunks():
    chunks = worn(chair_stands(5, 2.0)).batches(0.94)
    patchy = [replace(chunk, gyro_rads=None) if at % 2 else chunk for at, chunk in enumerate(chunks)]
    assert score_recording("5x", "thigh", 50.0, patchy)["repetitions"] == 5


def test_a_reader_may_fill_the_same_arrays_for_each_chunk():
    whole = worn(chair_stands(5, 2.0))

    def refilled(time_s, acc_ms2):
        for chunk in whole.batches(1.0):
            time_s[:], acc_ms2[:] = chunk.time_s, chunk.acc_ms2
            yield Samples(time_s, acc_ms2, None, 50.0)

    result = score_recording("5x", "thigh", 50.0, refilled(np.zeros(50), np.zeros((50, 3))))
    assert result == score_recording("5x", "thigh", 50.0, [replace(whole, gyro_rads=None)])


@anywhere
def test_25_repetitions_are_25(placement):
    assert scored("30s", chair_stands(25, 1.2), placement)["repetitions"] == 25


@pytest.mark.parametrize(("count", "cycle_s"), [(25, 1.2), (20, 1.5), (10, 3.0)])
def test_a_thigh_range_of_30_degrees_is_enough(count, cycle_s):
    options = {"wearer": Wearer(seated_thigh_deg=30), "sensor": Sensor.random(np.random.default_rng(count))}
    assert scored("30s", chair_stands(count, cycle_s), **options)["repetitions"] == count


@anywhere
def test_an_incomplete_rise_does_not_count(placement):
    result = scored("30s", [Sit(3.0), *STAND * 3, FailedRise(2.0, 0.35), *STAND * 3, Sit(20.0)], placement)
    assert result["repetitions"] == 6


def test_the_thigh_tells_a_nearly_complete_rise_and_reports_it():
    result = scored("5x", [Sit(3.0), *STAND * 2, FailedRise(2.0, 0.75), *STAND * 3, Sit(3.0)])
    assert (result["incomplete_rises"], result["total_s"]) == (1, pytest.approx(12.6, abs=0.4))


@anywhere
def test_a_hesitant_rise_counts_once(placement):
    script = [Sit(3.0), *[Rise(3.5, hesitant=True), Stand(0.5), SitDown(), Sit(1.0)] * 4, Sit(6.0)]
    assert scored("30s", script, placement)["repetitions"] == 4


@anywhere
@pytest.mark.parametrize(("pause_s", "count"), [(26.5, 2), (27.9, 1)])
def test_a_rise_over_halfway_at_the_end_counts(placement, pause_s, count):
    assert scored("30s", [Sit(3.0), *STAND, Sit(pause_s), Rise(2.0), Stand(5.0)], placement)["repetitions"] == count


@pytest.mark.parametrize("fill", [None, np.nan, 0.0])
@pytest.mark.parametrize(("from_s", "valid"), [(12.0, False), (2.5, False), (34.5, True)])
def test_only_a_gap_that_could_hide_a_rise_spoils_the_test(fill, from_s, valid):
    whole = worn(chair_stands(15, 2.0))
    lost = (whole.time_s > from_s) & (whole.time_s < from_s + 1)
    if fill is None:
        damaged = Samples(whole.time_s[~lost], whole.acc_ms2[~lost], None, 50.0)
    else:
        damaged = replace(whole, acc_ms2=np.where(lost[:, None], fill, whole.acc_ms2))
    result = score_recording("30s", "thigh", 50.0, [damaged])
    assert (result["valid"], result["repetitions"]) == (valid, 15 if valid else None)


@pytest.mark.parametrize(
    ("kind", "script", "words"),
    [
        ("5x", chair_stands(3, 2.0), "not finished: 3 of 5"),
        ("5x", [*chair_stands(3, 2.0), Sit(60.0)], "not finished within 60 s: 3 of 5"),
        ("30s", chair_stands(5, 2.0), "the recording ends"),
        ("30s", [Sit(5.0)], "no rise"),
    ],
)
def test_an_unfinished_test_says_so(kind, script, words):
    result = scored(kind, script)
    assert (result["valid"], result["total_s"]) == (False, None)
    assert words in result["sentences"][0]


@anywhere
def test_the_procedure_and_then_its_remembered_calibration(placement):
    test, statuses = guided("30s", worn([*CALIBRATING, *STAND * 11, Sit(12.0)], placement), placement)
    phases = list(dict.fromkeys(status.phase for status in statuses))
    assert phases == ["sit_still", "stand_up", "stand_still", "sit_down", "countdown", "running", "done"]
    assert {status.repetitions for status in statuses} == set(range(12))
    assert next(status for status in statuses if status.instruction.startswith("Stop")).elapsed_s == 30.0
    assert test.result["repetitions"] == 11
    assert all("max_acc_ms2" in rise["measures"] for rise in test.result["rises"])

    calibration = json.loads(json.dumps(test.calibration))
    again, statuses = guided(
        "5x", worn([Sit(5.2), *STAND * 5, Sit(4.0)], placement), placement, calibration=calibration
    )
    assert statuses[0].phase == "countdown"
    assert again.result["total_s"] == pytest.approx(11.0, abs=0.5)
    assert again.result["to_standing_s"] == pytest.approx(10.0, abs=0.5)


@pytest.mark.parametrize("seated", [[0, 1, 0], [0, 0, 0], "x", None])
def test_a_calibration_that_does_not_fit_is_taken_again(seated):
    stored = {"format": 1, "placement": "thigh", "seated": seated, "standing": [0, 0, 1]}
    assert guided("5x", worn([Sit(3.0)]), calibration=stored)[0].status.phase == "sit_still"


def test_batching_changes_nothing():
    samples, whole = worn([*CALIBRATING, *STAND * 5, Sit(3.0)]), GuidedTest("5x", "thigh", 50.0)
    whole.push(samples)
    assert whole.result["valid"]
    assert whole.result == guided("5x", samples)[0].result


def test_a_wearer_who_never_stands_ends_the_test():
    assert "no standing up" in guided("30s", worn([Sit(55.0)]))[0].result["invalid_reason"]


def test_cancelling_leaves_no_result_and_silence_an_invalid_one():
    cancelled, silent = (guided("30s", worn([*CALIBRATING, *STAND]))[0] for _ in range(2))
    cancelled.cancel()
    for test in (cancelled, silent):
        test.abort("the sensor went silent")
    assert (cancelled.status.phase, cancelled.result) == ("cancelled", None)
    assert silent.result["invalid_reason"] == "the sensor went silent"


def test_acceleration_in_g_is_named_and_not_scored():
    right = worn(chair_stands(15, 2.0))
    wrong = replace(right, acc_ms2=right.acc_ms2 / 9.81)
    for result in (score_recording("30s", "thigh", 50.0, [wrong]), guided("30s", wrong)[0].result):
        assert "looks like g" in result["invalid_reason"]


@pytest.mark.parametrize("kind", BED_MOVEMENTS)
def test_a_movement_to_or_from_lying_is_neither_a_rise_nor_a_sit(kind, monkeypatch):
    def push(engine, *_):
        engine.rejected = [Rejection(kind, 0.0, 0.1, 0.4, Reason.TOO_SMALL)]
        return [Event(kind, 0.0, 0.1)]

    monkeypatch.setattr(Engine, "push", push)
    trace = Trace(Engine(), Person())
    assert list(trace.steps(worn([Sit(1.0)], "lower_back")))
    assert trace.movements_since(0.0) == []


def test_settings_reach_a_recorded_and_a_guided_test():
    blind = settings_from({"detector": {"gate": {"swing_deg": 170, "unrest_ms2": 100}}})
    samples = worn([*CALIBRATING, *STAND * 5, Sit(5.0)], "chest")
    assert guided("5x", samples, "chest")[0].result["valid"]
    assert guided("5x", samples, "chest", settings=blind)[0].status.phase == "stand_up"
    assert not score_recording("5x", "chest", 50.0, [samples], settings=blind)["valid"]


@pytest.mark.skipif(not FIELD.is_dir(), reason="the recordings are not part of the project")
@pytest.mark.parametrize(
    ("name", "gyro", "counts"), [(11, False, {11}), (11, True, {11}), (13, False, {13}), (14, False, {14, 15})]
)
def test_real_phones_stopped_at_the_bell_are_scored_with_no_word_of_slowing(name, gyro, counts):
    options = ReadOptions(gyro_file=FIELD / "chair30_11_gyr.csv", gyro_unit="rad/s") if gyro else ReadOptions()
    with open_recording(FIELD / f"chair30_{name}_acc.csv", options) as recording:
        result = score_recording("30s", "chest", recording.rate_hz, recording.chunks())
    assert result["repetitions"] in counts
    assert abs(result["slowing_percent"] or 0) < 10


@pytest.mark.parametrize(("recorded_s", "valid"), [(30.0, True), (27.0, False)])
def test_a_recording_of_the_test_alone_is_scored_and_a_shorter_one_is_not(recorded_s, valid):
    samples = next(worn([Sit(1.0), *STAND * 15]).batches(recorded_s + 0.01))
    result = score_recording("30s", "thigh", 50.0, [samples])
    assert (result["valid"], result["repetitions"]) == (valid, 13 if valid else None)


@anywhere
@pytest.mark.parametrize("stands_s", [1.5, 20.0])
def test_five_rises_that_end_standing_get_their_score(placement, stands_s):
    result = scored("5x", [Sit(3.0), *STAND * 4, Rise(1.1), Stand(stands_s)], placement)
    assert (result["valid"], result["total_s"], result["sppb_points"]) == (True, None, 4)
    assert result["to_standing_s"] == pytest.approx(9.9, abs=0.5)


def test_sppb_points_go_by_the_fifth_stand():
    result = scored("5x", [Sit(3.0), *[Rise(1.2), SitDown(1.2)] * 5, Sit(3.0)])
    assert result["to_standing_s"] < 11.19 < result["total_s"]
    assert result["sppb_points"] == 4


@anywhere
def test_the_one_minute_test_allows_a_rest(placement):
    result = scored("60s", [Sit(3.0), *STAND * 10, Sit(15.0), *STAND * 10, Sit(10.0)], placement)
    assert (result["repetitions"], result["total_s"], result["power_w_per_kg"]) == (20, 60.0, None)


def test_a_wider_tolerance_counts_the_rise_that_stopped_short():
    samples = worn([Sit(3.0), *STAND * 2, FailedRise(2.0, 0.75), *STAND * 3, Sit(25.0)])
    people = Person(), Person(standing_tolerance_deg=35)
    assert [score_recording("30s", "thigh", 50.0, [samples], person=one)["repetitions"] for one in people] == [5, 6]


def test_a_chest_is_measured_over_the_phases_that_the_thigh_times():
    script = [Sit(3.0), *STAND * 5, Sit(4.0)]
    alone = scored("5x", script)
    both = score_recording("5x", "thigh", 50.0, [worn(script)], chest=[worn(script, "chest")])
    assert both["total_s"] == alone["total_s"]
    assert all("chest_max_acc_ms2" in rise[key] for rise in both["rises"] for key in ("measures", "sit_measures"))
    assert set(both["summary"]) > set(alone["summary"])


def test_cancelling_after_the_stop_signal_keeps_the_score():
    test = GuidedTest("30s", "thigh", 50.0)
    for batch in worn([*CALIBRATING, *STAND * 11, Sit(12.0)]).batches(0.1):
        test.push(batch)
        if test.status.instruction.startswith("Stop"):
            test.cancel()
    assert test.result["repetitions"] == 11


@pytest.mark.parametrize(("placement", "least"), [("chest", 22), ("lower_back", 8)])
def test_slight_repetitions_from_a_high_seat_are_not_skipped_as_strides(placement, least):
    assert sum(is_right(placement, seed, 12, {}, {"seated_thigh_deg": 30}) for seed in range(24)) >= least


@pytest.mark.parametrize(("count", "manner", "least"), [(12, {"partial_share": 0.3}, 18), (6, {"hesitant": True}, 21)])
def test_the_lower_back_tells_partial_rises_from_hesitant_ones(count, manner, least):
    assert sum(is_right("lower_back", seed, count, manner, {}) for seed in range(24)) >= least


@anywhere
@pytest.mark.parametrize("slowly", [1, 2])
def test_an_up_and_go_is_timed_with_its_parts(placement, slowly):
    parts_s = slowly * np.array([1.5, 6.0, 1.7])
    rise_s, walk_s, sit_s = parts_s
    result = scored("tug", [Sit(3), Rise(rise_s), Walk(walk_s), SitDown(sit_s, turn_deg=180), Sit(5)], placement)
    assert result["total_s"] == pytest.approx(parts_s.sum(), abs=0.5 * slowly**2)
    assert sum(result["phases"].values()) == pytest.approx(result["total_s"], abs=0.03)
    assert result["phases"]["walk_s"] == pytest.approx(walk_s, rel=0.2)
    assert result["norm"]["band"] == ("within", "slower")[slowly - 1] and result["power_w_per_kg"] is None


@anywhere
@pytest.mark.parametrize("between", [Stand(0.3), Stand(7)])
def test_an_up_and_go_needs_a_walk(placement, between):
    result = scored("tug", [Sit(3), Rise(), between, SitDown(), Sit(5)], placement)
    assert not result["valid"] and "walk" in result["invalid_reason"]


def test_falling_back_on_the_seat_counts_in_an_up_and_gos_time():
    result = scored("tug", [Sit(3), *STAND, Sit(1), Rise(1.5), Walk(6), SitDown(1.7), Sit(5)])
    assert result["total_s"] == pytest.approx(2.2 + 1 + 9.2, abs=0.5)


@pytest.mark.skipif(not CORPUS.is_dir(), reason="the recordings are not part of the project")
def test_real_up_and_gos_agree_with_their_labels():
    people = [one for one in Corpus(CORPUS / "data").load("spsw-pocket") if is_unseen(one)]
    whole_s = up_and_go_errors_s(people)[:, 0]
    assert len(whole_s) > 70 and np.isfinite(whole_s).all() and np.median(abs(whole_s)) < 0.2


def led(script, go_s=None, kind="5x"):
    test = GuidedTest(kind, "thigh", 50.0, led=True)
    for batch in worn([*CALIBRATING, *script]).batches(0.5):
        test.push(batch)
        if go_s and batch.time_s[-1] > go_s + 2:
            test.hear(go_s, False)
    return test


def test_a_led_test_waits_for_its_screen_at_both_ends():
    go_s, five = sum(action.duration_s for action in CALIBRATING), [*STAND * 5, Sit(5)]
    assert led(five).status.phase == "countdown"
    finished, stopped, lost = (led(five, go_s) for _ in range(3))
    assert (finished.result, finished.status.remaining_s) == (None, 0)
    finished.hear(go_s, True)
    assert finished.result["start_s"] == go_s and finished.result["total_s"] == pytest.approx(11, abs=0.3)
    stopped.cancel()
    lost.abort("its page was closed")
    assert (stopped.status.phase, lost.result["valid"]) == ("cancelled", False)
    assert "end of the countdown" in led(five, 3.0).result["invalid_reason"]
    (late := led([])).hear(go_s + 3600, True)
    late.push(replace(resting := worn([Sit(1)]), time_s=resting.time_s + go_s))
    assert "end of the countdown" in late.result["invalid_reason"]


@pytest.mark.parametrize(
    ("kind", "person", "words"),
    [
        ("30s", Person(), "needs your age and sex"),
        ("30s", Person(70), "needs your sex"),
        ("5x", Person(), "needs your age."),
        ("5x", Person(45), "the age of 45"),
    ],
)
def test_a_missing_norm_has_its_reason(kind, person, words):
    result = score_recording(kind, "thigh", 50.0, [worn([Sit(3), *STAND * 5, Sit(26)])], person=person)
    assert result["norm"] is None and words in result["sentences"][-1]
