"""Fit the trunk judge, or score it on people held out of the fit.

python bench/fit_judge.py CORPUS             writes kernels/trunk_judge.npz
python bench/fit_judge.py CORPUS --held-out  prints each set's figures, every person judged by a fit without them
"""

import argparse
import importlib
import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from judge.examples import Examples, examples_of, join, person_of
from judge.network import fit
from judge.simulated import simulated_take
from judge.takes import Take, takes_of
from judge.vary import other_sampling, vary

from stsstream.kernels.trunk.judge import WEIGHTS_FILE, load_judge

SEED = 0
FOLDS = 4
SIMULATED_TAKES = 4000
# Varied copies of each take. `hapt` is absent on purpose: its licence allows scoring only.
COPIES = {
    "sisfall-young": 24,
    "sisfall-older": 40,
    "sisfall-lookalike": 20,
    "har70": 24,
    "daphnet-back": 50,
    "eurobench-back": 80,
    "eurobench-chest": 80,
    "jyu-chest": 60,
    "umafall-chest": 40,
}
STEADY_ACTIVITIES = ("walk", "jog", "walking", "jogging", "hopping")  # long and all alike, so fewer copies
STEADY_DIVISOR = 8
STEP_LENDERS = ("SA01", "SA02", "SE01", "SE02")  # few, so that nearly everyone held out is held out entirely


def gather(corpus: Any, rng: np.random.Generator) -> Examples:
    takes: list[Take] = [take for name in COPIES for take in takes_of(name, corpus.load(name))]
    walks = [take for take in takes if take.activity == "walk" and take.person in STEP_LENDERS]
    parts = [examples_of(other_sampling(simulated_take(rng), rng), rng) for _ in range(SIMULATED_TAKES)]
    for take in takes:
        copies = COPIES[take.source] // (STEADY_DIVISOR if take.activity in STEADY_ACTIVITIES else 1)
        parts += [examples_of(vary(take, walks, rng), rng) for _ in range(copies)]
    return join(parts)


def folds_of(people: list[str]) -> dict[str, int]:
    """Deal each study's people out in turn. The simulated ones are in every fit."""
    dealt: dict[str, int] = defaultdict(int)
    folds = {}
    for person in sorted(set(people) - {person_of("simulated", "simulated")}):
        study = person.partition("/")[0]
        folds[person] = dealt[study] % FOLDS
        dealt[study] += 1
    return folds


def fit_folds(examples: Examples, rng: np.random.Generator, folder: Path) -> dict[str, Path]:
    """For each person, weights that were fitted without them."""
    folds = folds_of(np.unique(examples.people).tolist())
    for fold in range(FOLDS):
        rows = ~np.isin(examples.people, [person for person in folds if folds[person] == fold])
        fit(Examples(*(column[rows] for column in examples)), rng, folder / f"{fold}.npz")
    return {person: folder / f"{fold}.npz" for person, fold in folds.items()}


def score_held_out(corpus: Any, scorer: Any, weights: dict[str, Path]) -> None:
    for use_gyro in (True, False):
        print("with" if use_gyro else "without", "gyroscope")
        for name in COPIES:

            def detect(recording: Any, name: str = name) -> Any:
                judge = load_judge(weights[person_of(name, recording.person)])
                with mock.patch("stsstream.engine.load_judge", lambda: judge):
                    return scorer.stsstream(recording)

            recordings = (
                r.rotated(SEED) if use_gyro else replace(r.rotated(SEED), gyro_rads=None) for r in corpus.load(name)
            )
            scorer.print_row(name, scorer.score(recordings, detect), header=name == next(iter(COPIES)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path, help="the folder with corpus.py, score.py and data/")
    parser.add_argument("--held-out", action="store_true")
    arguments = parser.parse_args()
    sys.path.insert(0, str(arguments.corpus))
    corpus = importlib.import_module("corpus")
    examples, rng = gather(corpus, np.random.default_rng(SEED)), np.random.default_rng(SEED)
    print(f"{len(examples.inputs):,} examples")
    if not arguments.held_out:
        fit(examples, rng, WEIGHTS_FILE)
        return
    with tempfile.TemporaryDirectory() as folder:
        score_held_out(corpus, importlib.import_module("score"), fit_folds(examples, rng, Path(folder)))


if __name__ == "__main__":
    main()
