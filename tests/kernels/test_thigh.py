"""The thigh detector, through the engine, on simulated wearers."""

from dataclasses import replace

import numpy as np
import pytest

from stsstream import Engine, Settings
from stsstream.events import Reason
from stsstream.settings import settings_from
from stsstream.simulation import (
    Bend,
    FailedRise,
    Fall,
    LeanInChair,
    Lie,
    LieDown,
    PutOn,
    Rise,
    RollOver,
    Sensor,
    ShiftInChair,
    Sit,
    SitDown,
    SitUp,
    Squat,
    Stairs,
    Stand,
    TakenOff,
    Walk,
    Wearer,
    chair_stands,
    simulate,
)

UP, DOWN, NOTICE, FAILED = "sit_to_stand", "stand_to_sit", "rise_started", "failed_rise"
VISIT = [Stand(2), SitDown(), Sit(4), Rise(), Stand(2)]

with_and_without_gyro = pytest.mark.parametrize("gyro", [True, False])


def record(script, seed=0, **habits):
    rng = np.random.default_rng(seed)
    wearer = replace(Wearer.random(rng), **{"seated_thigh_deg": 84.0, **habits})
    return simulate(script, "thigh", seed=seed, wearer=wearer, sensor=Sensor.random(rng))


def run(recording, gyro=True, calibrated=True):
    engine = Engine("thigh", 50.0, recording.upright if calibrated else None, explain=True)
    return engine, engine.push(recording.time_s, recording.acc_ms2, recording.gyro_rads if gyro else None)


def kinds(events):
    return [event.event_type for event in events]


def transitions(events):
    return [kind for kind in kinds(events) if kind in (UP, DOWN)]


def postures(engine):
    return [change.posture for change in engine.posture_changes]


@with_and_without_gyro
@pytest.mark.parametrize("seated_deg", [30.0, 60.0, 100.0])
def test_learns_upright_from_walking_and_counts_the_first_sit(gyro, seated_deg):
    recording = record([Walk(6), *VISIT], seated_thigh_deg=seated_deg)
    engine, events = run(recording, gyro, calibrated=False)
    assert kinds(events) == [DOWN, NOTICE, UP]
    down, notice, up = events
    for event, truth in zip((down, up), recording.truth, strict=True):
        assert truth.start_s < (event.start_s + event.end_s) / 2 < truth.end_s
    assert notice.end_s < recording.truth[1].end_s
    assert postures(engine) == ["walking", "standing", "sitting", "standing"]


@with_and_without_gyro
@pytest.mark.parametrize(("seated_deg", "calibrated"), [(84.0, True), (30.0, True), (84.0, False)])
def test_counts_25_repetitions_in_30_s(gyro, seated_deg, calibrated):
    _, events = run(record(chair_stands(25, 1.2), seated_thigh_deg=seated_deg), gyro, calibrated)
    assert transitions(events) == [UP, DOWN] * 25
    assert FAILED not in kinds(events)


def test_a_hesitant_rise_is_one_rise_with_one_notice():
    assert kinds(run(record([Sit(4), Rise(4.0, hesitant=True), Stand(3)]))[1]) == [NOTICE, UP]


def test_a_gyroscope_with_swapped_axes_loses_no_repetition():
    recording = record(chair_stands(5, 2.0))
    _, events = run(replace(recording, gyro_rads=recording.gyro_rads[:, [1, 2, 0]]))
    assert transitions(events) == [UP, DOWN] * 5


def test_confidence_is_the_probability_that_a_movement_had_reached_when_it_was_reported():
    def confidence(needed):
        settings = settings_from({"thigh": {"decision": {"first_confidence": needed, "last_confidence": needed}}})
        return Engine("thigh", 50.0, worn.upright, settings=settings).push(worn.time_s, worn.acc_ms2)[-1].confidence

    worn = record(VISIT)
    assert 0.5 <= confidence(0.5) < 0.99 <= confidence(0.99) <= 1


def test_most_failed_rises_are_recognised_and_none_is_a_rise():
    shares = np.linspace(0.12, 0.5, 10)
    found = [kinds(run(record([Sit(4), FailedRise(2.4, share), Sit(3)], seed))[1]) for seed, share in enumerate(shares)]
    assert sum(FAILED in events for events in found) >= 8
    assert not any(UP in events or DOWN in events for events in found)


def test_shifting_and_leaning_are_not_failed_rises():
    _, events = run(record([Sit(4), *[ShiftInChair(), Sit(2), LeanInChair(), Sit(2)] * 3]))
    assert set(kinds(events)) <= {NOTICE}


@with_and_without_gyro
def test_stairs_and_bending_are_no_transitions(gyro):
    assert run(record([Stand(3), Bend(), Stand(2), Stairs(10), Stairs(8, up=False), Stand(2)]), gyro)[1] == []


def test_a_doubtful_first_rise_counts_when_the_sit_leaves_it_no_time_to_wait():
    never_clear = settings_from({"thigh": {"decision": {"first_confidence": 1.0, "last_wait_s": 1e4}}})
    for seed in range(10):
        worn = record(chair_stands(1, 1.3), seed)
        engine = Engine("thigh", 50.0, worn.upright, settings=never_clear)
        assert transitions(engine.push(worn.time_s, worn.acc_ms2, worn.gyro_rads)) == [UP, DOWN]


def test_a_quick_squat_is_refused():
    engine, events = run(record([Stand(3), Squat(1.5), Stand(3)]))
    assert events == []
    assert Reason.SQUAT_OR_BEND in [rejection.reason for rejection in engine.rejected]


@pytest.mark.parametrize("turn_deg", [-180.0, 90.0, 180.0])
def test_turning_round_to_sit_is_not_handling(turn_deg):
    assert transitions(run(record([Walk(6), SitDown(1.5, turn_deg), Sit(3), Rise(), Walk(3)]))[1]) == [DOWN, UP]


def test_a_fall_is_not_sitting_down():
    engine, events = run(record([Stand(3), Fall(), Lie(4)]))
    assert events == []
    assert Reason.FALL in [rejection.reason for rejection in engine.rejected]
    assert engine.posture == "lying"


def test_lying_is_told_from_sitting_when_the_thigh_rolls():
    results = [run(record([Stand(2), SitDown(), Sit(3), LieDown(), Lie(4)], seed)) for seed in range(6)]
    assert all(transitions(events) == [DOWN] for _, events in results)
    assert {engine.posture for engine, _ in results} == {"lying", "sitting"}  # on a side, on the back


def test_posture_is_unknown_without_calibration_or_movement():
    assert run(record([Sit(10)]), calibrated=False)[0].posture == "unknown"


def test_walking_overrules_a_wrong_calibration():
    recording = record([Walk(10), *VISIT])
    _, events = run(replace(recording, upright=np.cross(recording.upright, [1.0, 0.0, 0.0])))
    assert transitions(events) == [DOWN, UP]


@pytest.mark.parametrize("seed", range(3))
def test_learns_a_new_mounting(seed):
    recording = record([Walk(8), Stand(2), TakenOff(10), PutOn(), Stand(2), Walk(12), *VISIT], seed)
    _, events = run(recording, calibrated=False)
    assert transitions(event for event in events if event.start_s > 30) == [DOWN, UP]


@pytest.mark.parametrize("noise_ms2", [0.01, 0.03])
def test_a_sensor_left_on_a_table_has_no_posture(noise_ms2):
    recording = simulate([Sit(4), TakenOff(430)], "thigh", rate_hz=12.5, sensor=Sensor(acc_noise_ms2=noise_ms2))
    engine = Engine("thigh", 12.5, recording.upright)
    engine.push(recording.time_s, recording.acc_ms2)
    assert (engine.posture, engine.worn) == ("unknown", False)


def test_a_sit_lost_in_a_gap_is_not_invented_and_the_rise_still_counts():
    recording = record(VISIT)
    kept = (recording.time_s < 1.5) | (recording.time_s > 5)
    engine = Engine("thigh", 50.0, recording.upright)
    assert transitions(engine.push(recording.time_s[kept], recording.acc_ms2[kept])) == [UP]
    assert postures(engine) == ["standing", "unknown", "sitting", "standing"]


@pytest.mark.parametrize("first", range(300, 360, 10))
def test_readings_that_stick_in_mid_stride_invent_nothing(first):
    recording = record([Stand(2), Stairs(12), Stand(2)])
    recording.acc_ms2[first : first + 200] = recording.acc_ms2[first]
    assert run(recording, gyro=False)[1] == []


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("script", [[Stand(12)], [Sit(12)]])
def test_an_axis_that_clips_invents_no_transition(axis, script):
    recording = record(script)
    recording.acc_ms2[200:350, axis] = 16.0
    assert transitions(run(recording, gyro=False)[1]) == []


def test_a_night_in_bed_is_lying_from_the_first_side_until_the_wearer_gets_up():
    night = [LieDown(), Lie(90), *[RollOver(), Lie(90)] * 3, SitUp(), Sit(3), Rise(), Stand(3)]
    engine, events = run(record([Walk(6), Stand(2), SitDown(), Sit(5), *night]))
    assert transitions(events) == [DOWN, UP]
    assert postures(engine)[-3:] == ["sitting", "lying", "standing"]
    assert engine.posture_changes[-2].time_s < 115


def test_a_level_thigh_that_does_not_move_for_hours_is_asleep():
    engine, _ = run(recording := record([Walk(6), Stand(2), SitDown(), Sit(60)]), gyro=False)
    time_s = recording.time_s[-1] + np.arange(1, 370_000) / 50
    breathing_ms2 = 0.1 * np.sin(1.5 * time_s)[:, None] + np.random.default_rng(0).normal(0, 0.01, (len(time_s), 3))
    engine.push(time_s, recording.acc_ms2[-25:].mean(axis=0) + breathing_ms2)
    assert postures(engine) == ["lying"] and 7200 < engine.posture_changes[0].time_s < 7300


@pytest.mark.parametrize("seated_deg", [35.0, 60.0, 90.0])
def test_a_first_rise_straight_into_a_walk_is_found_without_calibration(seated_deg):
    script = [Sit(3), Rise(), Walk(6)]
    found = [transitions(run(record(script, s, seated_thigh_deg=seated_deg), calibrated=False)[1]) for s in range(10)]
    assert sum(kinds == [UP] for kinds in found) >= 9


@with_and_without_gyro
@pytest.mark.parametrize("seated_deg", [40.0, 90.0])
def test_the_height_follows_from_the_angle(gyro, seated_deg):
    _, (down, _, up) = run(record(VISIT, seated_thigh_deg=seated_deg), gyro)
    height_m = Settings().thigh.swing.lever_m * (1 - np.cos(np.radians(seated_deg)))
    assert [one.measures["height_change_m"] for one in (down, up)] == pytest.approx([-height_m, height_m], abs=0.025)
