"""Accuracy on the labelled recordings must not fall below what the shipped weights reach."""

import importlib
import json
from dataclasses import replace
from pathlib import Path

import pytest

from stsstream import Engine

# What was measured, less about one event where a set is large enough to show a difference.
FLOORS = json.loads(Path(__file__).with_name("accuracy_floors.json").read_text())


@pytest.fixture
def scorer(corpus, monkeypatch):
    monkeypatch.syspath_prepend(Path(corpus.__file__).parent)
    return importlib.import_module("score")


@pytest.mark.filterwarnings("ignore:flaws among")
@pytest.mark.parametrize("name", FLOORS)
def test_a_set_keeps_its_accuracy_with_and_without_a_gyroscope(corpus, scorer, name):
    source, _, twist = name.partition("+")
    recordings = [recording.rotated(1) for recording in corpus.load(source)]
    if twist in corpus.FLAWS:
        recordings = [recording.flawed(twist, 1) for recording in recordings]
    runs = [recordings]
    if recordings[0].gyro_rads is not None:
        runs.append([replace(recording, gyro_rads=None) for recording in recordings])
    for run in runs:
        results = {name: scorer.score(run, scorer.whole_file if twist == "file" else scorer.stsstream)}
        assert scorer.shortfalls(results, FLOORS) == []
        assert scorer.shortfalls(results, json.loads(scorer.TARGETS.read_text())) == []


@pytest.mark.parametrize("use_gyro", [True, False])
def test_real_failed_rises_are_recognised(corpus, use_gyro):
    recognised = []
    for recording in corpus.load("sisfall-lookalike"):
        if recording.activity == "failed rise":
            engine = Engine(recording.placement, recording.rate_hz)
            events = engine.push(recording.time_s, recording.acc_ms2, recording.gyro_rads if use_gyro else None)
            recognised.append(any(event.event_type == "failed_rise" for event in events + engine.flush()))
    assert sum(recognised) / len(recognised) >= 0.92
