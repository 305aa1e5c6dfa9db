import numpy as np
import pytest

from stsstream import Engine, Person, detect
from stsstream.adapters.samples import Samples
from stsstream.engine.look_ahead import find_upright
from stsstream.simulation import Lie, Rise, Sit, SitDown, SitUp, Walk, chair_stands, simulate
from stsstream.studies.recordings.placement_check import PlacementCheck

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_a_path_and_arrays_give_the_engines_events(simulated_wearer, simulated_csv):
    arrays = simulated_wearer.time_s, simulated_wearer.acc_ms2, simulated_wearer.gyro_rads
    person = Person(height_m=1.7, mass_kg=70)
    engine = Engine(person=person)
    expected = [
        (one.event_type, round(one.end_s, 3), set(one.measures)) for one in engine.push(*arrays) + engine.flush()
    ]
    for source in (arrays, simulated_csv, str(simulated_csv)):
        found = detect(source, person=person)
        assert found and [(one.event_type, round(one.end_s, 3), set(one.measures)) for one in found] == expected


def test_a_published_method():
    worn = simulate(chair_stands(5, 3.0), "thigh")
    events = detect((worn.time_s, worn.acc_ms2), "thigh", method="cobo", upright=worn.upright)
    assert sum(event.event_type == "sit_to_stand" for event in events) == 5


def test_a_thigh_that_never_learned_upright_says_so():
    seated, walking = simulate([Sit(20)], "thigh"), simulate([Walk(20)], "thigh")
    with pytest.warns(UserWarning, match="--upright"):
        assert detect((seated.time_s, seated.acc_ms2), "thigh") == []
    assert detect((seated.time_s, seated.acc_ms2), "thigh", upright=seated.upright) == []
    assert detect((walking.time_s, walking.acc_ms2), "thigh") == []


@pytest.mark.parametrize("samples", [20, 2000])
def test_arrays_in_g_are_refused_however_short(simulated_wearer, samples):
    with pytest.raises(ValueError, match="looks like g"):
        detect((simulated_wearer.time_s[:samples], simulated_wearer.acc_ms2[:samples] / 9.81))


def test_a_fault_of_minutes_is_noticed_in_hours():
    acc = np.random.default_rng(0).normal([0, 0, 9.81], 0.02, (200_000, 3))
    acc[150_000:153_000] /= 9.81
    with pytest.warns(UserWarning, match="of 200000 samples: The acceleration looks like g"):
        detect((np.arange(200_000) / 20, acc))


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (([0, 20], np.ones((2, 3))), {}, "in seconds"),
        (([0, 0.02], np.ones((3, 2))), {}, "x, y and z"),
        (([], []), {}, "does not advance"),
        ((np.arange(2).astype("datetime64[s]"), np.ones((2, 3))), {}, "as numbers"),
        (np.ones((2, 4)), {}, "source must be"),
        (([0, 0.02], np.ones((2, 3))), {"acc_unit": "g"}, "not for arrays"),
        ("a.csv", {"method": "guess"}, "live, adamowicz"),
    ],
)
def test_a_mistake_is_named(source, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        detect(source, **options)


@pytest.mark.parametrize("placement", ["lower_back", "chest"])
def test_a_file_that_begins_in_bed_equals_a_live_run_that_was_given_upright(placement, tmp_path):
    worn = simulate([Lie(8), SitUp(), Sit(4), Rise(), Walk(20)], placement)
    rows = np.column_stack([worn.time_s, worn.acc_ms2])
    np.savetxt(tmp_path / "night.csv", rows, delimiter=",", header="time_s,acc_x,acc_y,acc_z", comments="")
    upright = find_upright([Samples(worn.time_s, worn.acc_ms2, None, 50.0)], placement, 50.0)
    live = Engine(placement, 50.0, upright).push(worn.time_s, worn.acc_ms2)
    assert [event.event_type for event in live] == ["lie_to_sit", "rise_started", "sit_to_stand"]
    for source in (tmp_path / "night.csv", (worn.time_s, worn.acc_ms2)):
        assert [event.to_message("") for event in detect(source, placement)] == [event.to_message("") for event in live]


def test_a_file_that_begins_and_ends_in_mid_movement_keeps_both_at_the_thigh():
    worn = simulate([Sit(2), Rise(2.0), Walk(7), SitDown(2.0), Sit(2)], "thigh")
    part = (worn.time_s > 2.75) & (worn.time_s < 12.6)
    events = [one for one in detect((worn.time_s[part], worn.acc_ms2[part]), "thigh") if one.measures]
    assert [event.event_type for event in events] == ["sit_to_stand", "stand_to_sit"]
    assert "whole_duration_s" not in events[0].measures


@pytest.mark.parametrize(
    ("name", "wrong", "remedy"), [("har70", "thigh", "lower_back"), ("har70-thigh", "chest", "thigh")]
)
def test_a_real_walk_that_contradicts_the_placement_is_named(corpus, name, wrong, remedy):
    named = []
    for recording in corpus.load(name):
        right, mistaken = PlacementCheck(recording.placement), PlacementCheck(wrong)
        for check in (right, mistaken):
            check.add(Samples(recording.time_s, recording.acc_ms2, None, recording.rate_hz))
        assert right.note is None
        named += [mistaken.note] if mistaken.note else []
    assert len(named) >= 6 and all(f"--placement {remedy}" in note for note in named)


@pytest.mark.parametrize(("worn_at", "given"), [("thigh", "lower_back"), ("chest", "thigh")])
def test_detect_warns_of_a_contradicted_placement(worn_at, given):
    worn = simulate([Walk(30)], worn_at)
    with pytest.warns(UserWarning, match="the walk looks like"):
        detect((worn.time_s, worn.acc_ms2, worn.gyro_rads), given)
