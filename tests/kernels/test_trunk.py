"""The trunk detector's behaviour, on simulated wearers that the network was not fitted on."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stsstream import Engine
from stsstream import simulation as sim
from stsstream.events import Reason
from stsstream.settings import settings_from

pytestmark = pytest.mark.parametrize("placement", ["lower_back", "chest"])
UP, DOWN = "sit_to_stand", "stand_to_sit"
TO_THE_CHAIR = [sim.Walk(6), sim.Stand(2), sim.SitDown(), sim.Sit(5)]


class Run:
    def __init__(self, script, placement, seed=0, gyro=True, lost_s=(0, 0), **how):
        self.worn = worn = sim.simulate(script, placement, seed=seed, **how)
        self.engine = Engine(placement, 50.0, explain=True)
        kept = (worn.time_s < lost_s[0]) | (worn.time_s >= lost_s[1])
        self.events = self.engine.push(worn.time_s[kept], worn.acc_ms2[kept], worn.gyro_rads[kept] if gyro else None)
        self.kinds = [event.event_type for event in self.events if event.event_type != "rise_started"]
        self.postures = [change.posture for change in self.engine.posture_changes]

    def posture_at(self, time_s):
        return ["unknown", *(c.posture for c in self.engine.posture_changes if c.time_s <= time_s)][-1]


def anyone(seed):
    rng = np.random.default_rng([seed, 77])
    return {"seed": seed, "wearer": sim.Wearer.random(rng), "sensor": sim.Sensor.random(rng), "gyro": seed % 2 == 0}


def test_a_round_trip_gives_its_events_and_postures_in_order(placement):
    run = Run([*TO_THE_CHAIR, sim.Rise(), sim.Stand(3), sim.Walk(6)], placement)
    assert [event.event_type for event in run.events] == [DOWN, "rise_started", UP]
    assert run.postures == ["walking", "standing", "sitting", "standing", "walking"]
    for event, truth in zip(run.events[::2], run.worn.truth, strict=True):
        assert truth.start_s - 0.2 < event.start_s < event.end_s < truth.end_s + 0.2
        assert 0.8 < event.confidence <= 1
    assert run.events[1].end_s < run.events[2].end_s


def test_a_plain_rise_is_reported_sooner_than_a_doubtful_one_would_be(placement):
    worn = sim.simulate([*TO_THE_CHAIR, sim.Rise(), sim.Stand(3)], placement)

    def delay_s(**decision):
        engine = Engine(placement, settings=settings_from({"trunk": {"decision": decision}}))
        for sample in zip(worn.time_s, worn.acc_ms2, worn.gyro_rads, strict=True):
            for event in engine.push(*([part] for part in sample)):
                if event.event_type == UP:
                    return sample[0] - event.end_s
        return np.inf

    assert 0 <= delay_s() < min(0.4, delay_s(first_confidence=1.0, last_wait_s=1e9))


@pytest.mark.parametrize("seed", range(3))
def test_leaning_in_the_chair_never_makes_the_posture_unknown(placement, seed):
    run = Run([*TO_THE_CHAIR, *[sim.LeanInChair(), sim.Sit(4)] * 12], placement, seed, gyro=False)
    assert run.postures[:3] == ["walking", "standing", "sitting"] and "unknown" not in run.postures


@pytest.mark.parametrize("gyro", [True, False])
@pytest.mark.parametrize(("repetitions", "cycle_s"), [(25, 1.2), (14, 2.1), (5, 6.0)])
def test_repetitions_are_counted_exactly(placement, repetitions, cycle_s, gyro):
    assert Run(sim.chair_stands(repetitions, cycle_s), placement, gyro=gyro).kinds == [UP, DOWN] * repetitions


def test_most_failed_rises_are_recognised_and_leave_the_wearer_seated(placement):
    runs = [Run([*TO_THE_CHAIR, sim.FailedRise(), sim.Sit(4)], placement, **anyone(seed)) for seed in range(20)]
    assert sum(run.kinds == [DOWN, "failed_rise"] for run in runs) >= (14 if placement == "chest" else 18)
    assert sum(run.engine.posture == "sitting" for run in runs) >= 19


@pytest.mark.parametrize("lookalike", [sim.Squat(), sim.Bend(), sim.Stairs(8), sim.Stairs(8, up=False)])
def test_lookalikes_are_not_sitting_down(placement, lookalike):
    runs = [Run([sim.Walk(6), sim.Stand(2), lookalike, sim.Stand(4)], placement, **anyone(seed)) for seed in range(10)]
    assert sum(bool(run.kinds) for run in runs) <= (2 if isinstance(lookalike, sim.Squat) else 1)


def test_a_rejected_squat_is_explained(placement):
    run = Run([sim.Walk(6), sim.Stand(2), sim.Squat(), sim.Stand(4)], placement)
    assert (DOWN, Reason.SQUAT_OR_BEND) in [(r.event_type, r.reason) for r in run.engine.rejected if r.start_s > 7.5]


@pytest.mark.parametrize("gyro", [True, False])
def test_a_pause_on_the_edge_of_the_bed_makes_two_events_each_way(placement, gyro):
    night = [sim.LieDown(), sim.Lie(10), sim.RollOver(), sim.Lie(10), sim.SitUp(), sim.Sit(4), sim.Rise(), sim.Stand(3)]
    run = Run([*TO_THE_CHAIR, *night], placement, gyro=gyro)
    assert run.kinds == [DOWN, "sit_to_lie", "lie_to_sit", UP]
    assert run.postures[-4:] == ["sitting", "lying", "sitting", "standing"]
    for event, truth in zip((e for e in run.events if e.event_type != "rise_started"), run.worn.truth, strict=True):
        assert truth.start_s < (event.start_s + event.end_s) / 2 < truth.end_s
        assert bool(event.measures) == (event.event_type in (UP, DOWN))


def test_going_straight_into_bed_and_out_of_it(placement):
    script = [sim.Walk(6), sim.Stand(2), sim.GetIntoBed(), sim.Lie(12), sim.GetOutOfBed(), sim.Walk(5)]
    runs = [Run(script, placement, **anyone(seed)).kinds for seed in range(20)]
    # Where the drop onto the bed is over before the trunk goes back, it is a sit.
    into_bed = (["stand_to_lie"], [DOWN, "sit_to_lie"])
    assert sum(kinds[:-1] in into_bed and kinds[-1] == "lie_to_stand" for kinds in runs) >= 17
    assert sum("stand_to_lie" in kinds for kinds in runs) >= 2


def test_a_deep_bend_that_is_held_is_not_lying_down(placement):
    runs = [Run([*TO_THE_CHAIR, sim.Rise(), sim.Stand(3), sim.Bend(12), sim.Stand(4)], placement, s) for s in range(8)]
    assert not any("lie" in kind for run in runs for kind in run.kinds)


def with_stillness(worn, at_s, still_s):
    """The reading at that moment, held with a little noise: a sleeper whose breath does not reach the sensor."""
    at, count = round(at_s * 50), round(still_s * 50)
    held = worn.acc_ms2[at - 10 : at].mean(axis=0) + np.random.default_rng(0).normal(0, 0.02, (count, 3))
    acc_ms2 = np.vstack([worn.acc_ms2[:at], held, worn.acc_ms2[at:]])
    return np.arange(len(acc_ms2)) / 50, acc_ms2


def test_getting_out_of_bed_starts_with_the_movement_also_for_one_who_never_lay_flat(placement):
    worn = sim.simulate([*TO_THE_CHAIR, sim.LieDown(), sim.Lie(6), sim.GetOutOfBed(), sim.Stand(3)], placement)
    engine = Engine(placement, settings=settings_from({"trunk": {"posture": {"lying_above_deg": 110}}}))
    last = engine.push(worn.time_s, worn.acc_ms2)[-1]
    assert (last.event_type, last.start_s) == ("lie_to_stand", pytest.approx(worn.truth[-1].start_s, abs=1.2))


@pytest.mark.parametrize(("still_s", "worn_throughout"), [(3600, True), (6000, False)])
def test_a_sleeper_as_still_as_a_table_is_still_seen_to_get_up(placement, still_s, worn_throughout):
    worn = sim.simulate([*TO_THE_CHAIR, sim.LieDown(), sim.Lie(120), sim.SitUp(), sim.Sit(4)], placement)
    engine = Engine(placement, 50.0)
    events = engine.push(*with_stillness(worn, 130, still_s))
    assert events[-1].event_type == "lie_to_sit" and engine.worn
    if not worn_throughout:  # getting up takes the verdict back
        off, stirred, all_along = engine.wear_changes
        assert (off.worn, stirred.worn, all_along.worn, all_along.time_s) == (False, True, True, off.time_s)
    assert bool(engine.wear_changes) != worn_throughout


def test_a_sensor_picked_up_from_a_table_does_not_get_out_of_bed(placement):
    script = [sim.Walk(6), sim.Stand(2), sim.TakenOff(150), sim.PutOn(), sim.Stand(8)]
    assert not {"lie_to_sit", "lie_to_stand"} & {kind for s in range(6) for kind in Run(script, placement, s).kinds}


def test_slow_soft_steps_are_walking(placement):
    script = [*TO_THE_CHAIR, sim.Rise(), sim.Stand(3), sim.Walk(10)]
    worn = sim.simulate(script, placement, wearer=sim.Wearer(cadence_steps_per_min=70))
    shuffling = worn.time_s > 19
    mean_ms2 = worn.acc_ms2[shuffling].mean(axis=0)
    worn.acc_ms2[shuffling] = mean_ms2 + 0.6 * (worn.acc_ms2[shuffling] - mean_ms2)
    engine = Engine(placement, 50.0)
    engine.push(worn.time_s[:-100], worn.acc_ms2[:-100])
    assert [change.posture for change in engine.posture_changes][-2:] == ["standing", "walking"]


def test_a_rise_lost_in_a_gap_is_not_invented_and_does_not_leave_the_wearer_seated(placement):
    script = [*TO_THE_CHAIR, sim.Rise(), sim.Stand(6), sim.Walk(6), sim.Stand(2), sim.SitDown(), sim.Sit(3)]
    run = Run(script, placement, lost_s=(14.5, 17.5))
    assert [run.posture_at(time_s) for time_s in (14, 17.7, 28)] == ["sitting", "unknown", "walking"]
    assert run.posture_at(20) in ("unknown", "standing")
    assert run.kinds == [DOWN, DOWN]


@pytest.mark.parametrize("seed", range(6))
def test_a_sensor_taken_off_is_noticed_and_put_back_at_any_angle(placement, seed):
    script = [sim.Walk(6), sim.Stand(2), sim.TakenOff(300), sim.PutOn(), sim.Stand(8), *TO_THE_CHAIR]
    run = Run([*script, sim.LieDown(), sim.Lie(6)], placement, **anyone(seed))
    assert [kind for kind in run.kinds if kind != "stand_to_lie"] == [DOWN, "sit_to_lie"]  # a table lies flat too
    off, on = run.engine.wear_changes
    assert (off.worn, on.worn) == (False, True)
    assert 11 < off.time_s < 20 and 308 < on.time_s < 310
    assert [run.posture_at(time_s) for time_s in (305, 334, 344)] == ["unknown", "sitting", "lying"]
    assert run.posture_at(319) in ("unknown", "standing")


def test_a_calm_wearer_is_not_taken_for_a_table(placement):
    assert Run([*TO_THE_CHAIR, sim.Sit(600)], placement).postures[-2:] == ["standing", "sitting"]


def test_posture_is_seldom_wrong_in_a_busy_day(placement):
    run = Run(sim.random_script(np.random.default_rng(123), 1800), placement, **anyone(1))
    same = {"walking": "standing"}
    pairs = [(run.posture_at(t), truth) for t, truth in zip(run.worn.time_s[::50], run.worn.posture[::50], strict=True)]
    wrong = ["unknown" not in (said, truth) and same.get(said, said) != same.get(truth, truth) for said, truth in pairs]
    assert np.mean(wrong) < 0.18  # each change is known a second or two late, and there is one every 15 s
    assert np.mean([said == "unknown" for said, _ in pairs]) < 0.1


@pytest.mark.parametrize("mistake", [lambda rate: -rate, lambda rate: rate[:, [1, 2, 0]]], ids=["sign", "axes"])
def test_a_gyroscope_at_odds_with_the_accelerometer_is_soon_ignored(placement, mistake):
    worn = sim.simulate(sim.chair_stands(10, 2.5), placement)
    events = Engine(placement, 50.0).push(worn.time_s, worn.acc_ms2, mistake(worn.gyro_rads))
    assert sum(event.event_type == UP and event.start_s > 10 for event in events) == 7


@pytest.mark.parametrize(("gap_s", "kept"), [(1.2, True), (90, True), (1200, False)])
@pytest.mark.parametrize(
    ("rest", "posture"),
    [([sim.Sit(8)], "sitting"), ([sim.Rise(), sim.Stand(8)], "standing"), ([sim.LieDown(), sim.Lie(8)], "lying")],
)
def test_the_posture_outlasts_a_short_gap_and_a_restart_if_the_tilt_is_the_same(placement, rest, posture, gap_s, kept):
    worn, engine = sim.simulate([*TO_THE_CHAIR, *rest], placement), Engine(placement, 50.0)
    engine.push(worn.time_s[:-60], worn.acc_ms2[:-60])
    engine.flush()
    engine = Engine.restore(engine.snapshot())
    assert engine.push(worn.time_s[-60:] + gap_s, worn.acc_ms2[-60:]) == []
    said = [change.posture for change in engine.posture_changes]
    assert said == [] if kept else said in (["unknown"], ["unknown", posture])  # the angle may show it afresh


def test_a_few_transitions_do_not_overrule_a_calibration_but_five_in_a_row_do(placement):
    worn = sim.simulate([sim.Stand(3), *[sim.SitDown(), sim.Sit(4), sim.Rise(), sim.Stand(3)] * 3], placement)
    standing = worn.upright / np.linalg.norm(worn.upright)
    given = Rotation.from_euler("x", 45, degrees=True).apply(standing)
    engine, uprights = Engine(placement, 50.0, given), []
    for rows in np.array_split(np.arange(len(worn.time_s)), 100):
        events = engine.push(worn.time_s[rows], worn.acc_ms2[rows])
        uprights += [engine.upright for event in events if event.event_type in (UP, DOWN)]
    np.testing.assert_allclose(uprights[:4], [given] * 4)
    np.testing.assert_allclose(uprights[4:], [standing] * 2, atol=0.15)
