"""Scores every person with weights that were fitted without them."""

import json
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

from stsstream.kernels.classifiers import load_classifiers

from .examples import person_of

FOLDS = 4
SEEDS = (0, 1, 2)  # of the sensor's orientation


@cache
def fold_of(corpus: Any) -> dict[str, int]:
    """Deal each study's people out in turn. The simulated ones are in every fit."""
    people = {person_of(name, recording.person) for name in corpus.set_names() for recording in corpus.load(name)}
    dealt: Counter[str] = Counter()
    folds = {}
    for person in sorted(people):
        study = person.partition("/")[0]
        folds[person] = dealt[study] % FOLDS
        dealt[study] += 1
    return folds


def weights_without(corpus: Any, source: str, person: str, folder: Path) -> Any:
    """While it is entered, new engines get the weights of the fold that leaves this person out."""
    fold = fold_of(corpus)[person_of(source, person)]
    classifiers = load_classifiers(folder / f"trunk{fold}.npz", folder / f"thigh{fold}.npz")
    return mock.patch("stsstream.engine.load_classifiers", lambda: classifiers)


def score_held_out(corpus: Any, scorer: Any, name: str, folder: Path, seed: int, use_gyro: bool) -> dict[str, Any]:
    source, _, twist = name.partition("+")

    def detect(recording: Any) -> Any:
        with weights_without(corpus, source, recording.person, folder):
            return scorer.DETECTORS["file" if twist == "file" else "stsstream"](recording)

    recordings = (recording.rotated(seed) for recording in corpus.load(source))
    if twist not in ("", "file"):
        recordings = (recording.flawed(twist, seed) for recording in recordings)
    figures: dict[str, Any] = scorer.score((r if use_gyro else replace(r, gyro_rads=None) for r in recordings), detect)
    return figures


def print_held_out(corpus: Any, scorer: Any, folder: Path) -> None:
    all_targets = [json.loads(path.read_text()) for path in sorted(scorer.TARGETS.parent.glob("targets*.json"))]
    names = sorted({name for targets in all_targets for name in targets})
    for seed in SEEDS:
        for use_gyro in (True, False):
            print(f"Seed {seed}, {'with' if use_gyro else 'without'} a gyroscope")
            results = {name: score_held_out(corpus, scorer, name, folder, seed, use_gyro) for name in names}
            for name, figures in results.items():
                scorer.print_row(name, figures)
            print(
                "Missed:",
                *(line for targets in all_targets for line in scorer.shortfalls(results, targets)),
                sep="\n  ",
            )
