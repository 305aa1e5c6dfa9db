import numpy as np
import pytest
from scipy.special import expit, softmax

from stsstream.kernels._detector.classes import FIRST_STANCE, SINCE_END_S
from stsstream.kernels._detector.inputs import INPUTS, LARGEST_INPUT
from stsstream.kernels._detector.network import (
    LARGEST_HEAD,
    MEMORY,
    UNITS,
    WEIGHT_FILES,
    load_networks,
    network_forget,
    network_step,
)
from stsstream.kernels.records import zeroed

each_placement = pytest.mark.parametrize("part", WEIGHT_FILES)


def reference_outputs(weights, inputs):
    cell = hidden = np.zeros(weights["head_weight"].shape[1])
    for row in inputs:
        forget, candidate, output = np.split(weights["gates_weight"] @ np.r_[row, hidden] + weights["gates_bias"], 3)
        cell = expit(forget) * cell + (1 - expit(forget)) * np.tanh(candidate)
        hidden = expit(output) * np.tanh(cell)
        head = (weights["head_weight"] @ hidden + weights["head_bias"]).clip(0, LARGEST_HEAD)
        movements, stances, timing = np.split(
            weights["out_weight"] @ head + weights["out_bias"], [FIRST_STANCE, SINCE_END_S]
        )
        yield np.r_[softmax(movements), softmax(stances), timing]


@each_placement
def test_the_kernel_gives_the_outputs_of_plain_matrix_products(part):
    network, memory, rng = load_networks(**WEIGHT_FILES)[0][part], zeroed(MEMORY)[0], np.random.default_rng(0)
    with np.load(WEIGHT_FILES[part]) as stored:
        weights = dict(stored)
    for size in (0.3, 1.0, 30.0):
        inputs = (size * rng.normal(size=(12, INPUTS))).clip(-LARGEST_INPUT, LARGEST_INPUT)
        network_forget(memory)
        for row, expected in zip(inputs, reference_outputs(weights, inputs), strict=True):
            memory["inputs"] = row
            network_step(memory, network)
            found = np.r_[memory["probabilities"], memory["since_end_s"], memory["log_duration_s"]]
            np.testing.assert_allclose(found, expected, atol=0.015)  # the kernel rounds to 11 bits


@each_placement
def test_no_input_can_overflow_a_sum(part):
    network = load_networks(**WEIGHT_FILES)[0][part]
    gates, head, out = (
        np.abs(in_pairs.reshape(len(in_pairs), -1, 2).transpose(1, 0, 2).reshape(-1, 2 * len(in_pairs)).astype(float))
        for in_pairs in (network[f"{layer}_weight"] for layer in ("gates", "head", "out"))
    )
    largest = np.repeat([LARGEST_INPUT, 1.0], [INPUTS, UNITS[part]])
    assert max((gates @ largest).max(), head.sum(axis=1).max()) * 2**11 < 2**31
    assert (out.sum(axis=1) * LARGEST_HEAD * 2**11 + np.abs(network["out_bias"])).max() < 2**31


def test_the_weights_stay_small():
    assert sum(path.stat().st_size for path in WEIGHT_FILES.values()) < 300_000


def test_weights_fitted_for_other_inputs_are_refused(tmp_path):
    with np.load(WEIGHT_FILES["trunk"]) as stored:
        np.savez(tmp_path / "old.npz", **{**stored, "inputs": stored["inputs"][::-1]})
    with pytest.raises(ValueError, match="fitted for other inputs"):
        load_networks(tmp_path / "old.npz", WEIGHT_FILES["thigh"])


def test_weights_of_another_size_are_refused():
    with pytest.raises(ValueError, match=r"trunk_network\.npz was fitted for other inputs, units"):
        load_networks(WEIGHT_FILES["trunk"], WEIGHT_FILES["trunk"])
