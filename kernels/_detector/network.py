"""The sequence model: one LSTM layer whose input gate is one less its forget gate, and two plain layers.

    forget, candidate, output = sigmoid, tanh, sigmoid of ([inputs, hidden] W + b)
    cell = forget cell + (1 - forget) candidate          hidden = output tanh(cell)

The logits of `classes.py` are `clip(hidden U + c, 0, 8) V + d`.
`bench/training/fit.py` makes the weights of each placement.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..jit import inline_kernel, kernel
from ..records import FLOAT, Layout, Record, layout, zeroed
from .classes import FIRST_STANCE, LOG_DURATION_S, OUTPUTS, SINCE_END_S
from .dense import dense
from .inputs import INPUTS, TYPICAL

UNITS = {"trunk": 64, "thigh": 48}  # a thigh wakes its network more often, and its angle leaves less to learn
HEAD_UNITS, LARGEST_HEAD = 48, 8.0
WEIGHT_FILES = {part: Path(__file__).parents[1] / f"{part}_network.npz" for part in UNITS}

_SINGLE = np.float32
_OUT_WIDTH = 32  # whole vector registers
_VALUE_SCALE, _WEIGHT_SCALE = _SINGLE(2**11), 2**11  # of 1, in the integers
_SUM_SCALE = _SINGLE(2.0**-22)
_LOWEST = -(2**31)
_ONE, _HALF = _SINGLE(1.0), _SINGLE(0.5)
_SLOPES = _HALF, _ONE, _HALF  # of the gates: a sigmoid is a tanh of half its argument, moved up
_MOST_UNITS = max(UNITS.values())


def _weights_layout(units: int) -> Layout:
    return layout(
        gates_weight=(np.int16, ((INPUTS + units) // 2, 2 * 3 * units)),
        gates_scale=(_SINGLE, (3 * units,)),
        gates_bias=(_SINGLE, (3 * units,)),
        head_weight=(np.int16, (units // 2, 2 * HEAD_UNITS)),
        head_bias=(_SINGLE, (HEAD_UNITS,)),
        out_weight=(np.int16, (HEAD_UNITS // 2, 2 * _OUT_WIDTH)),
        out_bias=(np.int32, (_OUT_WIDTH,)),
    )


# Both in one record, so that one compiled engine serves every placement.
NETWORKS = layout(**{part: _weights_layout(units) for part, units in UNITS.items()})
MEMORY = layout(
    inputs=(_SINGLE, (INPUTS,)),
    values=(np.int16, (INPUTS + _MOST_UNITS,)),  # the inputs, then the hidden state
    cell=(_SINGLE, (_MOST_UNITS,)),
    gate_sums=(np.int32, (3 * _MOST_UNITS,)),
    gates=(_SINGLE, (3 * _MOST_UNITS,)),
    head_sums=(np.int32, (HEAD_UNITS,)),
    head=(np.int16, (HEAD_UNITS,)),
    out_sums=(np.int32, (_OUT_WIDTH,)),
    probabilities=(_SINGLE, (SINCE_END_S,)),  # of each `Movement`, then of each `Stance`
    since_end_s=FLOAT,  # this and the next are of the movement that has just ended
    log_duration_s=FLOAT,
)


@cache
def load_networks(trunk: Path, thigh: Path) -> NDArray[Any]:
    """One copy serves every engine in the process."""
    networks = zeroed(NETWORKS)
    for part, path in (("trunk", trunk), ("thigh", thigh)):
        with np.load(path) as stored:
            sizes = *stored["head_weight"].shape, len(stored["out_weight"])
            if tuple(stored["inputs"]) != tuple(TYPICAL) or sizes != (HEAD_UNITS, UNITS[part], OUTPUTS):
                raise ValueError(f"{path} was fitted for other inputs, units or outputs; run bench/training/fit.py")
            _fill(networks[part][0], stored)
    return networks


def _fill(network: Record, stored: Mapping[str, NDArray[np.float32]]) -> None:
    for layer in ("gates", "head", "out"):
        weight, bias = np.rint(stored[f"{layer}_weight"] * _WEIGHT_SCALE), stored[f"{layer}_bias"]
        if layer == "out":  # a shift that a softmax ignores keeps the sums well within 32 bits
            weight[:FIRST_STANCE] -= np.rint(weight[:FIRST_STANCE].mean(axis=0))
        in_pairs = weight.reshape(len(weight), -1, 2).transpose(1, 0, 2).reshape(-1, 2 * len(weight))
        network[f"{layer}_weight"][:, : 2 * len(weight)] = in_pairs
        network[f"{layer}_bias"][: len(bias)] = np.rint(bias / _SUM_SCALE) if layer == "out" else bias
    slopes = np.repeat(_SLOPES, len(network["gates_bias"]) // 3)
    network["gates_scale"], network["gates_bias"] = slopes * _SUM_SCALE, slopes * network["gates_bias"]


@inline_kernel
def _tanh(value: Any) -> Any:
    """Lambert's continued fraction, within 0.0001. Unlike the library's, it runs in vector lanes."""
    value = min(max(value, _SINGLE(-4.97)), _SINGLE(4.97))
    square = value * value
    above = _SINGLE(135135.0) + square * (_SINGLE(17325.0) + square * (_SINGLE(378.0) + square))
    below = _SINGLE(135135.0) + square * (_SINGLE(62370.0) + square * (_SINGLE(3150.0) + square * _SINGLE(28.0)))
    return value * above / below


@inline_kernel
def _small_tanh(value: Any) -> Any:
    """Between -1 and 1, where the cell stays, a shorter fraction is as exact."""
    square = value * value
    return value * (_SINGLE(105.0) + _SINGLE(10.0) * square) / (_SINGLE(105.0) + square * (_SINGLE(45.0) + square))


@inline_kernel
def _exp(value: Any) -> Any:
    """Of a value up to 0, likewise: the series for a 64th of it, squared six times."""
    part = max(value, _SINGLE(-30.0)) * _SINGLE(1.0 / 64.0)
    result = _ONE + part * (_ONE + _HALF * part)
    for _ in range(6):
        result *= result
    return result


@inline_kernel
def _to_integer(value: Any) -> Any:
    return np.int16(np.rint(value * _VALUE_SCALE))


@inline_kernel
def _softmaxes(memory: Record, network: Record) -> None:
    """Both in each loop, which then fills a vector register. Integers compare in lanes too, and floats do not."""
    best_movement = best_stance = np.int32(_LOWEST)
    for index in range(SINCE_END_S):
        logit = memory.out_sums[index] = np.int32(memory.out_sums[index] + network.out_bias[index])
        best_movement = max(best_movement, logit if index < FIRST_STANCE else np.int32(_LOWEST))
        best_stance = max(best_stance, np.int32(_LOWEST) if index < FIRST_STANCE else logit)
    for index in range(SINCE_END_S):
        best = best_movement if index < FIRST_STANCE else best_stance
        memory.probabilities[index] = _exp((_SINGLE(memory.out_sums[index]) - _SINGLE(best)) * _SUM_SCALE)
    movements = stances = _SINGLE(0.0)
    for index in range(FIRST_STANCE):
        movements += memory.probabilities[index]
    for index in range(FIRST_STANCE, SINCE_END_S):
        stances += memory.probabilities[index]
    for index in range(SINCE_END_S):
        memory.probabilities[index] *= _ONE / (movements if index < FIRST_STANCE else stances)


@kernel
def network_forget(memory: Record) -> None:
    for unit in range(_MOST_UNITS):
        memory.cell[unit], memory.values[INPUTS + unit] = 0.0, 0


@kernel
def network_step(memory: Record, network: Record) -> None:
    """Take `memory.inputs`, and fill in the probabilities and the timing."""
    units = len(network.gates_bias) // 3
    for index in range(INPUTS):
        memory.values[index] = _to_integer(memory.inputs[index])
    dense(memory.gate_sums, memory.values, network.gates_weight)
    for index in range(3 * units):  # a loop of its own, short enough for the processor to overlap its rounds
        total = _SINGLE(memory.gate_sums[index]) * network.gates_scale[index] + network.gates_bias[index]
        memory.gates[index] = _tanh(total)
    for unit in range(units):
        forget, output = _HALF + _HALF * memory.gates[unit], _HALF + _HALF * memory.gates[2 * units + unit]
        candidate = memory.gates[units + unit]
        cell = memory.cell[unit] = candidate + forget * (memory.cell[unit] - candidate)
        memory.values[INPUTS + unit] = _to_integer(output * _small_tanh(cell))
    dense(memory.head_sums, memory.values[INPUTS:], network.head_weight)
    for unit in range(HEAD_UNITS):
        value = _SINGLE(memory.head_sums[unit]) * _SUM_SCALE + network.head_bias[unit]
        memory.head[unit] = _to_integer(min(max(value, _SINGLE(0.0)), _SINGLE(LARGEST_HEAD)))
    dense(memory.out_sums, memory.head, network.out_weight)
    _softmaxes(memory, network)
    memory.since_end_s = (memory.out_sums[SINCE_END_S] + network.out_bias[SINCE_END_S]) * _SUM_SCALE
    memory.log_duration_s = (memory.out_sums[LOG_DURATION_S] + network.out_bias[LOG_DURATION_S]) * _SUM_SCALE
