"""Small fitted networks that say what a lobe was. `bench/fit_judge.py` makes their weights."""

import math
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..jit import inline_kernel, kernel
from ..records import FLOAT, Record, layout
from .describe import INPUT_NAMES, INPUTS

WEIGHTS_FILE = Path(__file__).parent.with_name("trunk_judge.npz")
WEIGHTS_FORMAT = 1


class Movement(IntEnum):
    OTHER = 0
    TRANSITION = 1
    FAILED_RISE = 2
    SQUAT_OR_BEND = 3
    FALL = 4


MOVEMENTS = len(Movement)
DOWNWARD, UPWARD = 0, 1
MEMBERS = 3  # fitted apart and averaged, which steadies the answer on people unlike those fitted on
WIDE, NARROW = 64, 16  # units in the two hidden layers
INPUT_LIMIT = 5.0  # in deviations: a wild input must not outvote the others

_SINGLE = np.float32
NETWORK = layout(
    wide_weights=(_SINGLE, (INPUTS, MEMBERS * WIDE)),
    wide_bias=(_SINGLE, (MEMBERS * WIDE,)),
    narrow_weights=(_SINGLE, (MEMBERS * WIDE, NARROW)),
    narrow_bias=(_SINGLE, (MEMBERS, NARROW)),
    out_weights=(_SINGLE, (MEMBERS, NARROW, MOVEMENTS)),
    out_bias=(_SINGLE, (MEMBERS, MOVEMENTS)),
    centre=(_SINGLE, (INPUTS,)),
    gain=(_SINGLE, (INPUTS,)),
)
JUDGE = layout(networks=(NETWORK, (2,)))  # DOWNWARD and UPWARD
VERDICT = layout(wide=(_SINGLE, (MEMBERS * WIDE,)), narrow=(_SINGLE, (NARROW,)), chances=(FLOAT, (MOVEMENTS,)))


@cache
def load_judge(path: Path = WEIGHTS_FILE) -> NDArray[Any]:
    """One copy serves every engine in the process."""
    judges = np.zeros(1, JUDGE)
    with np.load(path) as stored:
        if stored["format"] != WEIGHTS_FORMAT or tuple(stored["inputs"]) != INPUT_NAMES:
            raise ValueError(f"{path} was fitted for other inputs; run bench/fit_judge.py")
        for name in NETWORK.names or ():
            judges["networks"][name][0] = stored[name]
    return judges


@inline_kernel
def _wide_layer(verdict: Record, network: Record, inputs: NDArray[np.float32]) -> None:
    for unit in range(MEMBERS * WIDE):
        verdict.wide[unit] = network.wide_bias[unit]
    for index in range(INPUTS):
        value = (inputs[index] - network.centre[index]) * network.gain[index]
        if value != 0.0:
            value = min(max(value, _SINGLE(-INPUT_LIMIT)), _SINGLE(INPUT_LIMIT))
            for unit in range(MEMBERS * WIDE):
                verdict.wide[unit] += value * network.wide_weights[index, unit]


@kernel
def judge_lobe(verdict: Record, judge: Record, inputs: NDArray[np.float32], upward: bool) -> None:
    """Fill `verdict.chances`, one for each `Movement`."""
    network = judge.networks[UPWARD if upward else DOWNWARD]
    _wide_layer(verdict, network, inputs)
    for movement in range(MOVEMENTS):
        verdict.chances[movement] = 0.0
    for member in range(MEMBERS):
        for unit in range(NARROW):
            verdict.narrow[unit] = network.narrow_bias[member, unit]
        for index in range(member * WIDE, (member + 1) * WIDE):
            value = max(verdict.wide[index], _SINGLE(0.0))
            for unit in range(NARROW):
                verdict.narrow[unit] += value * network.narrow_weights[index, unit]
        for movement in range(MOVEMENTS):
            score = network.out_bias[member, movement]
            for unit in range(NARROW):
                score += max(verdict.narrow[unit], _SINGLE(0.0)) * network.out_weights[member, unit, movement]
            verdict.chances[movement] += score / MEMBERS
    best, total = -math.inf, 0.0
    for movement in range(MOVEMENTS):
        best = max(best, verdict.chances[movement])
    for movement in range(MOVEMENTS):
        verdict.chances[movement] = math.exp(verdict.chances[movement] - best)
        total += verdict.chances[movement]
    for movement in range(MOVEMENTS):
        verdict.chances[movement] /= total
