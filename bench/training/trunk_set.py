"""What the trunk's classifier is fitted on."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .examples import Examples
from .simulated import simulated_trunk_take
from .takes import takes_of
from .trunk_examples import trunk_examples
from .trunk_labels import with_trunk_marks
from .vary import other_sampling, vary_trunk

SIMULATED_TAKES = 4000
# Varied copies of each take. `hapt` is absent on purpose: its licence allows scoring only.
COPIES = {
    "sisfall-young": 24,
    "sisfall-older": 40,
    "sisfall-lookalike": 20,
    "har70": 16,
    "daphnet-back": 50,
    "eurobench-back": 80,
    "eurobench-chest": 80,
    "jyu-chest": 60,
    "umafall-chest": 40,
    "umafall-waist": 40,
    "smartfall-older": 40,
    "fallalld-waist": 48,
    "fallalld-neck": 48,
    "fallalld-waist-highseat": 48,
    "fallalld-neck-highseat": 48,
    "fallalld-waist-failed": 64,
    "fallalld-neck-failed": 64,
    "fallalld-waist-bed": 16,
    "fallalld-neck-bed": 16,
}
# Long, many and much alike, so they get fewer copies.
DIVISORS = {"walk": 8, "jog": 8, "walking": 8, "jogging": 8, "hopping": 8, "stairs": 3, "jump": 3, "lift": 3}
STEP_LENDERS = ("SA01", "SA02", "SE01", "SE02")  # few, so that nearly everyone held out is held out entirely


def trunk_set(corpus: Any, rng: np.random.Generator) -> Iterator[Examples]:
    takes = [with_trunk_marks(take) for name in COPIES for take in takes_of(name, corpus.load(name))]
    walks = [take for take in takes if take.activity == "walk" and take.person in STEP_LENDERS]
    for _ in range(SIMULATED_TAKES):
        yield trunk_examples(other_sampling(simulated_trunk_take(rng), rng), rng)
    for take in takes:
        for _ in range(COPIES[take.source] // DIVISORS.get(take.activity, 1)):
            yield trunk_examples(vary_trunk(take, walks, rng), rng)
