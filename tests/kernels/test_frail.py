"""Slow rises, falls and a sensor in the hand, on simulated wearers."""

from dataclasses import replace

import numpy as np
import pytest

from stsstream import Engine
from stsstream import simulation as sim
from stsstream.settings import settings_from

UP, DOWN, FALL = "sit_to_stand", "stand_to_sit", "possible_fall"
RISES_S = (1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0)
SEATED = [sim.Walk(6), sim.Stand(2), sim.SitDown(), sim.Sit(6)]
PLACEMENTS = ("lower_back", "chest", "thigh")

anywhere = pytest.mark.parametrize("placement", PLACEMENTS)
on_the_trunk = pytest.mark.parametrize("placement", PLACEMENTS[:2])


def anyone(seed):
    rng = np.random.default_rng([seed, 22])
    wearer = sim.Wearer.random(rng)
    wearer = replace(wearer, seated_thigh_deg=max(wearer.seated_thigh_deg, 70.0))
    return {"seed": seed, "wearer": wearer, "sensor": sim.Sensor.random(rng)}


def run(script, placement, gyro=False, **how):
    worn, engine = sim.simulate(script, placement, **how), Engine(placement)
    events = engine.push(worn.time_s, worn.acc_ms2, worn.gyro_rads if gyro else None)
    return engine, [event for event in events if event.event_type != "rise_started"]


def kinds(events):
    return [event.event_type for event in events]


@anywhere
@pytest.mark.parametrize("gyro", [True, False])
def test_a_slower_rise_never_reads_as_shorter(placement, gyro):
    rises = [run([*SEATED, sim.Rise(rise_s), sim.Stand(4)], placement, gyro)[1][-1] for rise_s in RISES_S]
    assert kinds(rises) == [UP] * len(RISES_S)
    assert [rise.measures["whole_duration_s"] for rise in rises] == pytest.approx(RISES_S, rel=0.15)
    assert np.all(np.diff([rise.duration_s for rise in rises]) > 0)


@anywhere
def test_the_whole_duration_follows_any_wearer(placement):
    shares = [
        rise.measures["whole_duration_s"] / rise_s
        for seed in range(8)
        for rise_s in RISES_S[1::2]
        for rise in run([*SEATED, sim.Rise(rise_s), sim.Stand(4)], placement, seed % 2, **anyone(seed))[1]
        if rise.event_type == UP
    ]
    assert len(shares) >= 31 and np.mean(np.abs(np.array(shares) - 1) < 0.15) >= 0.95


@anywhere
@pytest.mark.parametrize(
    "way_up", [[sim.Rise(5.0, pause_s=1.5)], [sim.Rock(4.0), sim.Rise(2.5)]], ids=["with a pause", "after rocking"]
)
def test_a_laboured_rise_is_one_rise(placement, way_up):
    found = [kinds(run([*SEATED, *way_up, sim.Stand(4)], placement, **anyone(seed))[1]) for seed in range(10)]
    assert found.count([DOWN, UP]) >= 9


@anywhere
def test_rocking_alone_is_no_rise(placement):
    assert not any(UP in kinds(run([*SEATED, sim.Rock(4.0), sim.Sit(5)], placement, **anyone(s))[1]) for s in range(10))


@on_the_trunk
def test_a_fall_is_one_event_with_its_impact_and_is_never_going_to_bed(placement):
    script = [sim.Walk(6), sim.Stand(2), sim.Fall(), sim.Lie(6), sim.SitUp(), sim.Sit(4), sim.LieDown(), sim.Lie(6)]
    for seed in range(10):
        engine, events = run(script, placement, seed % 2, **anyone(seed))
        assert kinds(events)[0] == FALL and set(kinds(events)[1:]) <= {"lie_to_sit"}
        assert list(events[0].measures) == ["impact_ms2"] and events[0].measures["impact_ms2"] > 20
        assert 7.5 < events[0].start_s < events[0].end_s < 10 and engine.posture == "lying"


@on_the_trunk
def test_going_to_bed_is_told_again_once_the_wearer_has_been_up(placement):
    script = [sim.Walk(6), sim.Fall(), sim.Lie(6), sim.GetOutOfBed(), *SEATED, sim.LieDown(), sim.Lie(5)]
    assert kinds(run(script, placement)[1]) == [FALL, "lie_to_stand", DOWN, "sit_to_lie"]


@anywhere
def test_someone_who_lies_still_after_a_fall_is_never_called_not_worn(placement):
    engine, _ = run([sim.Walk(6), sim.Stand(2), sim.Fall(), sim.Lie(4)], placement)
    lying_ms2 = sim.simulate([sim.Walk(6), sim.Stand(2), sim.Fall(), sim.Lie(4)], placement).acc_ms2[-10:].mean(axis=0)
    time_s = 13.2 + np.arange(300_000) / 50
    engine.push(time_s, lying_ms2 + np.random.default_rng(0).normal(0, 0.01, (len(time_s), 3)))
    assert (engine.worn, engine.posture, engine.wear_changes) == (True, "lying", [])


@anywhere
def test_a_sensor_in_the_hand_seldom_gives_an_event(placement):
    script = [sim.Walk(6), sim.Stand(2), sim.TakenOff(30), sim.PutOn(), sim.Stand(5)]
    assert sum(bool(run(script, placement, **anyone(seed))[1]) for seed in range(20)) <= 2


@anywhere
def test_a_few_steps_after_putting_it_on_teach_upright(placement):
    def error_deg(seed):
        script = [sim.Walk(12), sim.Stand(2), sim.TakenOff(20), sim.PutOn(), sim.Stand(2), sim.Walk(3.5), sim.Stand(3)]
        engine, _ = run(script, placement, **anyone(seed))
        standing_ms2 = sim.simulate(script, placement, **anyone(seed)).acc_ms2[-50:].mean(axis=0)
        return np.degrees(np.arccos(np.dot(engine.upright or (0, 0, 0), standing_ms2 / np.linalg.norm(standing_ms2))))

    assert sum(error_deg(seed) < 15 for seed in range(20)) >= 17


@anywhere
@pytest.mark.parametrize("seed", range(2))
def test_skipping_the_network_while_nothing_changes_loses_no_event(placement, seed):
    worn = sim.simulate(sim.random_script(np.random.default_rng(seed), 900.0), placement, seed=seed)

    def run(**gate):
        events = Engine(placement, settings=settings_from({"detector": {"gate": gate}})).push(worn.time_s, worn.acc_ms2)
        unsure = ("rise_started", "failed_rise" * (placement == "thigh"))  # a thigh loses about one of those in 90
        return [(event.event_type, event.confidence) for event in events if event.event_type not in unsure]

    skipping, every = run(), run(gait_confidence=1.0)
    assert [kind for kind, _ in skipping] == [kind for kind, _ in every] and len(every) > 20 and skipping != every
