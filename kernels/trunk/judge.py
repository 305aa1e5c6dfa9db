"""Small fitted networks that say what a lobe was. `bench/fit_judge.py` makes their weights."""

import math
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dense import dense
from ..jit import inline_kernel, kernel
from ..records import FLOAT, Record, layout
from .describe import INPUT_NAMES, INPUTS, INPUTS_WITHOUT_GYRO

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

_HOPELESS_LOG_ODDS = 7.0  # most lobes are steps, and need no second opinion
_SINGLE = np.float32
NETWORK = layout(
    wide_weights=(_SINGLE, (MEMBERS, INPUTS, WIDE)),
    wide_bias=(_SINGLE, (MEMBERS, WIDE)),
    narrow_weights=(_SINGLE, (MEMBERS, WIDE, NARROW)),
    narrow_bias=(_SINGLE, (MEMBERS, NARROW)),
    out_weights=(_SINGLE, (MEMBERS, NARROW, MOVEMENTS)),
    out_bias=(_SINGLE, (MEMBERS, MOVEMENTS)),
    centre=(_SINGLE, (INPUTS,)),
    gain=(_SINGLE, (INPUTS,)),
)
JUDGE = layout(networks=(NETWORK, (2,)))  # DOWNWARD and UPWARD
VERDICT = layout(
    standard=(_SINGLE, (INPUTS,)),
    wide=(_SINGLE, (WIDE,)),
    narrow=(_SINGLE, (NARROW,)),
    scores=(FLOAT, (MOVEMENTS,)),
    chances=(FLOAT, (MOVEMENTS,)),
)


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


@kernel
def _add_member(verdict: Record, network: Record, member: int, rows: int) -> None:
    dense(verdict.wide, network.wide_bias[member], verdict.standard, network.wide_weights[member], rows)
    for unit in range(WIDE):
        verdict.wide[unit] = max(verdict.wide[unit], _SINGLE(0.0))
    dense(verdict.narrow, network.narrow_bias[member], verdict.wide, network.narrow_weights[member], WIDE)
    for movement in range(MOVEMENTS):
        score = network.out_bias[member, movement]
        for unit in range(NARROW):
            score += max(verdict.narrow[unit], _SINGLE(0.0)) * network.out_weights[member, unit, movement]
        verdict.scores[movement] += score


@inline_kernel
def _scores_to_chances(verdict: Record, members: int) -> None:
    best, total = -math.inf, 0.0
    for movement in range(MOVEMENTS):
        best = max(best, verdict.scores[movement])
    for movement in range(MOVEMENTS):
        verdict.chances[movement] = math.exp((verdict.scores[movement] - best) / members)
        total += verdict.chances[movement]
    for movement in range(MOVEMENTS):
        verdict.chances[movement] /= total


@kernel
def judge_lobe(verdict: Record, judge: Record, description: Record, upward: bool) -> None:
    """Fill `verdict.chances`, one for each `Movement`."""
    network = judge.networks[UPWARD if upward else DOWNWARD]
    for index in range(INPUTS):
        value = (description.inputs[index] - network.centre[index]) * network.gain[index]
        verdict.standard[index] = min(max(value, _SINGLE(-INPUT_LIMIT)), _SINGLE(INPUT_LIMIT))
    for movement in range(MOVEMENTS):
        verdict.scores[movement] = 0.0
    members = 0
    while members < MEMBERS:
        _add_member(verdict, network, members, INPUTS if description.fused else INPUTS_WITHOUT_GYRO)
        members += 1
        wanted = max(verdict.scores[Movement.TRANSITION.value], verdict.scores[Movement.FAILED_RISE.value])
        if verdict.scores[Movement.OTHER.value] - wanted > _HOPELESS_LOG_ODDS * members:
            break
    _scores_to_chances(verdict, members)
