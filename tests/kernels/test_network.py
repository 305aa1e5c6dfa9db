import numpy as np
import pytest
from scipy.special import softmax

from stsstream.kernels.trunk.describe import DESCRIPTION, INPUTS, INPUTS_WITHOUT_GYRO
from stsstream.kernels.trunk.judge import INPUT_LIMIT, VERDICT, WEIGHTS_FILE, Movement, judge_lobe, load_judge


def reference_chances(network, inputs):
    standard = np.clip((inputs - network["centre"]) * network["gain"], -INPUT_LIMIT, INPUT_LIMIT)
    wide = np.maximum(standard @ network["wide_weights"] + network["wide_bias"], 0)
    narrow = np.maximum(np.einsum("mi,mij->mj", wide, network["narrow_weights"]) + network["narrow_bias"], 0)
    return softmax((np.einsum("mi,mij->mj", narrow, network["out_weights"]) + network["out_bias"]).mean(axis=0))


@pytest.mark.parametrize("upward", [False, True])
@pytest.mark.parametrize("fused", [False, True])
def test_the_kernel_gives_the_chances_of_plain_matrix_products(upward, fused):
    judge, rng = load_judge()[0], np.random.default_rng(0)
    network = judge["networks"][int(upward)]
    verdict, description = np.zeros(1, VERDICT)[0], np.zeros(1, DESCRIPTION)[0]
    description["fused"] = fused
    compared = 0
    for _ in range(100):
        description["inputs"] = network["centre"] + rng.normal(size=INPUTS) / network["gain"]
        description["inputs"][INPUTS if fused else INPUTS_WITHOUT_GYRO :] = 0
        judge_lobe(verdict, judge, description, upward)
        expected = reference_chances(network, description["inputs"])
        if verdict["chances"][Movement.TRANSITION] > 0.002:  # below that, the kernel may stop at the first network
            np.testing.assert_allclose(verdict["chances"], expected, atol=1e-4)
            compared += 1
    assert compared > 10


def test_the_weights_stay_small():
    assert WEIGHTS_FILE.stat().st_size < 200_000


def test_weights_fitted_for_other_inputs_are_refused(tmp_path):
    with np.load(WEIGHTS_FILE) as stored:
        np.savez(tmp_path / "old.npz", **{**stored, "inputs": stored["inputs"][::-1]})
    with pytest.raises(ValueError, match="fitted for other inputs"):
        load_judge(tmp_path / "old.npz")
