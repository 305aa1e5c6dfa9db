"""Accuracy on the labelled recordings must not fall below what the shipped weights reach."""

import csv
import importlib
import json
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from bench.corpus.detectors import live
from bench.corpus.results import PAGES, RESULTS, with_results
from bench.corpus.scoring import score, score_set, shortfalls
from bench.corpus.sets import ONLY_SCORED, ROTATION, Corpus
from bench.training.mixture import SHARES, Mixture, labelled
from bench.training.replay import Told, steps_of
from stsstream import Engine
from stsstream.kernels.outbox import Stance
from stsstream.simulation import Sit, SitDown, Stand, simulate

# What was measured, less about one event where a set is large enough to show a difference.
FLOORS = json.loads(Path(__file__).with_name("accuracy_floors.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore:flaws among")


@cache
def with_and_without_a_gyroscope(corpus, name, held_out):
    if name in ONLY_SCORED and not held_out:  # all of its people are held out
        return with_and_without_a_gyroscope(corpus, name, held_out=True)
    sets = Corpus(corpus.DATA)
    recordings = list(sets.varied(name, 1, held_out=held_out)) or list(sets.varied(name, 1))
    figures = [score_set(name, [replace(one, gyro_rads=None) for one in recordings])]
    if any(one.gyro_rads is not None for one in recordings):
        figures.append(score_set(name, recordings))
    return figures


@pytest.mark.parametrize("name", FLOORS)
def test_people_held_out_of_the_fit_keep_their_accuracy(corpus, name):
    """`eurobench` and `jyu` have two people each, who are both fitted on."""
    for figures in with_and_without_a_gyroscope(corpus, name, held_out=True):
        assert shortfalls(figures, FLOORS[name]) == []


def test_everyone_together_meets_the_targets_that_come_with_the_recordings(corpus):
    for name, targets in json.loads(corpus.DATA.with_name("targets.json").read_text()).items():
        for figures in with_and_without_a_gyroscope(corpus, name, held_out=False):
            assert (name, shortfalls(figures, targets)) == (name, [])


@pytest.mark.parametrize(("name", "longest_s"), [("daphnet-back", 0.75), ("daphnet-thigh", 0.75)])
def test_people_with_parkinsons_do_not_wait_long(corpus, name, longest_s):
    for figures in with_and_without_a_gyroscope(corpus, name, held_out=False):
        assert figures["delay_p95_s"] <= longest_s


def test_slowed_figures_are_those_of_the_scorer_that_comes_with_the_recordings(corpus, monkeypatch):
    monkeypatch.syspath_prepend(Path(corpus.__file__).parent)
    other = importlib.import_module("score")
    theirs = other.score_slowed((one.rotated(2) for one in corpus.load("smartfall-young")), 2.0, other.stsstream)
    ours = score_set("smartfall-young+slow2", Corpus(corpus.DATA).varied("smartfall-young+slow2", 2))
    assert ours == pytest.approx({key: theirs[key] for key in ours}, abs=0.002) and "height_kept" in ours


@pytest.mark.parametrize(
    "name", ["hapt+loss", "eurobench-back", "umafall-waist+clumps", "fallalld-neck-bed", "sisfall-lookalike"]
)
def test_the_figures_are_those_of_the_scorer_that_comes_with_the_recordings(corpus, monkeypatch, name):
    monkeypatch.syspath_prepend(Path(corpus.__file__).parent)
    other, (source, _, flaw) = importlib.import_module("score"), name.partition("+")
    recordings = (one.rotated(2).flawed(flaw, 2) if flaw else one.rotated(2) for one in corpus.load(source))
    theirs = {
        key: value for key, value in other.score(recordings, other.stsstream).items() if key != "false_by_activity"
    }
    theirs = {key: value for key, value in theirs.items() if not math.isnan(value)}
    assert score(Corpus(corpus.DATA).varied(name, 2), live) == pytest.approx(theirs, abs=0.002)


@pytest.mark.parametrize("name", ["eurobench-back", "daphnet-thigh", "utd-thigh"])
def test_a_set_in_the_documented_form_gives_the_same_figures(corpus, tmp_path, write_recording, name):
    (tmp_path / name).mkdir()
    columns = "file event_type start_s end_s person activity placement tolerance_s upright height_m peak_speed_ms"
    with (tmp_path / name / "labels.csv").open("w", newline="") as file:
        (writer := csv.writer(file)).writerow(columns.split())
        for one in Corpus(corpus.DATA).load(name):
            write_recording(one.time_s, one.acc_ms2, one.gyro_rads, f"{name}/{one.id}.csv")
            upright = "" if one.upright is None else " ".join(map(str, one.upright))
            about = one.person, one.activity, one.placement, one.tolerance_s, upright
            spans = (
                *one.labels,
                *one.ignore,
                *one.postures,
                *((kind, "", "") for kind in one.sequence),
                ("none", "", ""),
            )
            writer.writerows([f"{one.id}.csv", *span, *about, "", ""] for span in spans)
            writer.writerows([f"{one.id}.csv", "reference", *span[1:], *about, *both] for span, *both in one.measured)
    assert Corpus(tmp_path).set_names() == [name]
    packed, typed = (score(Corpus(folder).varied(name, 0), live) for folder in (corpus.DATA, tmp_path))
    assert typed == pytest.approx(packed)


@pytest.mark.parametrize("use_gyro", [True, False])
def test_real_failed_rises_are_recognised(corpus, use_gyro):
    recognised = []
    for recording in corpus.load("sisfall-lookalike"):
        if recording.activity == "failed rise":
            engine = Engine(recording.placement, recording.rate_hz)
            events = engine.push(recording.time_s, recording.acc_ms2, recording.gyro_rads if use_gyro else None)
            recognised.append(any(event.event_type == "failed_rise" for event in events + engine.flush()))
    assert sum(recognised) / len(recognised) >= 0.92


@pytest.mark.parametrize("part", ["trunk", "thigh"])
def test_the_examples_for_a_fit_are_seeded_and_are_what_the_engine_sees(tmp_path, part):
    (tmp_path / "none.npz").touch()  # a corpus of which only the simulated wearers are left
    first, again = (list(Mixture(Corpus(tmp_path), part, 200, np.random.default_rng(0)).examples(30)) for _ in range(2))
    assert len(first) >= 30 and all(np.array_equal(a.inputs, b.inputs) for a, b in zip(first, again, strict=True))
    assert all(np.isfinite(one.inputs).all() and one.movements.all() and one.stances.all() for one in first)

    placement = "thigh" if part == "thigh" else "chest"
    worn, count = simulate([Stand(3), SitDown(), Sit(4)], placement), 200  # halfway down
    engine = Engine(placement, upright=worn.upright)
    engine.push(worn.time_s[:count], worn.acc_ms2[:count])
    stance = Stance.STANDING if part == "thigh" else Stance.UNKNOWN  # an upright trunk may be seated
    told = Told(np.tile(engine.upright, (count, 1)), np.full(count, stance.value))
    steps = steps_of(worn.acc_ms2[:count], np.zeros(count, bool), told, placement, knows_offset=False)
    np.testing.assert_allclose(engine._state[0]["detector"]["memory"]["inputs"], steps.inputs[-1], atol=1e-3)


def test_nobody_who_is_held_out_is_fitted_on(corpus):
    sets = Corpus(corpus.DATA)
    assert not {name.partition("-")[0] for shares in SHARES.values() for name in shares} & set(ONLY_SCORED)
    people = {one.person for one in labelled(sets, "utd-thigh", np.random.default_rng(0))}
    held_out = {one.person for one in sets.varied("utd-thigh", 0, held_out=True)}
    assert people and held_out and not people & held_out


def test_the_manual_shows_the_latest_results():
    results = json.loads(RESULTS.read_text())
    for page in PAGES:
        assert with_results(page.read_text(), results) == page.read_text()
        assert with_results(page.read_text(), {}) != page.read_text()


def test_fidgeting_on_a_seat_before_upright_is_known_is_not_standing(corpus):
    for one in Corpus(corpus.DATA).load("har70-thigh"):
        times_s, postures = zip(*live(one).postures, strict=True)
        seated_s = np.concatenate([np.arange(at.start_s + 2, at.end_s) for at in one.postures if at.kind == "sitting"])
        said = np.array(postures)[np.searchsorted(times_s, seated_s) - 1]
        assert (one.id, np.isin(said, ("standing", "walking")).sum() < 20) == (one.id, True)


def test_the_rotation_leaves_out_each_fitted_study_once():
    fitted = {name.partition("-")[0] for shares in SHARES.values() for name in shares} - {"simulated", "handled"}
    assert sorted(study for studies in ROTATION for study in studies) == sorted(fitted)
