"""Fits a classifier's networks with AdamW. Plain NumPy does it in seconds, and the same way on every run."""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stsstream.kernels.network import FEATURE_LIMIT, MEMBERS, NARROW, WEIGHTS_FORMAT, WIDE

from .examples import Examples

Singles = NDArray[np.float32]

_BATCH = 256
_PEAK_RATE = 3e-3
_WEIGHT_DECAY = 0.1
_INPUT_NOISE = 0.2  # in deviations
_SCOUTING_STEPS, _PLAIN, _PLAIN_KEPT_SHARE = 3000, 0.98, 0.15
_NOISE_ROWS = 8192
_MOMENTUM, _SQUARE_MOMENTUM = 0.9, 0.99


class Shape(NamedTuple):
    feature_names: tuple[str, ...]
    always_present: int  # the features after these are zero without a gyroscope
    classes: int
    steps: int


def fit(examples: Examples, shape: Shape, rng: np.random.Generator, path: Path) -> None:
    directions = (~examples.upward, examples.upward)
    networks = [_fit_network(examples.features[rows], examples.classes[rows], shape, rng) for rows in directions]
    weights = {name: np.stack([network[name] for network in networks]).astype(np.float16) for name in networks[0]}
    np.savez_compressed(path, format=WEIGHTS_FORMAT, inputs=shape.feature_names, **weights)


def _fit_network(
    inputs: Singles, movements: NDArray[np.int64], shape: Shape, rng: np.random.Generator
) -> dict[str, Singles]:
    centre = inputs.mean(axis=0, dtype=np.float64).astype(np.float32)
    centre[shape.always_present :] = 0  # so that the kernel can skip an absent gyroscope's inputs
    gain = 1 / (inputs.std(axis=0, dtype=np.float64).astype(np.float32) + 0.02)
    standard = np.clip((inputs - centre) * gain, -FEATURE_LIMIT, FEATURE_LIMIT)
    # Most examples are plainly nothing. A quick first fit finds them, and the steps are spent on the rest.
    scout = _fit_member(standard, movements, shape._replace(steps=_SCOUTING_STEPS), rng)
    plain = _forward(scout, standard)[2][:, 0]
    kept = (plain < _PLAIN) | (movements != 0) | (rng.random(len(plain)) < _PLAIN_KEPT_SHARE)
    standard, movements = standard[kept], movements[kept]
    members = [_fit_member(standard, movements, shape, rng) for _ in range(MEMBERS)]
    wide, wide_bias, narrow, narrow_bias, out, out_bias = zip(*members, strict=True)
    return {
        "centre": centre,
        "gain": gain,
        "wide_weights": np.stack(wide),
        "wide_bias": np.stack(wide_bias),
        "narrow_weights": np.stack(narrow),
        "narrow_bias": np.stack(narrow_bias),
        "out_weights": np.stack(out),
        "out_bias": np.stack(out_bias),
    }


def _fit_member(inputs: Singles, movements: NDArray[np.int64], shape: Shape, rng: np.random.Generator) -> list[Singles]:
    parameters: list[Singles] = []
    for before, after in pairwise((inputs.shape[1], WIDE, NARROW, shape.classes)):
        parameters += [rng.standard_normal((before, after), np.float32) / before**0.5, np.zeros(after, np.float32)]
    means, squares = ([np.zeros_like(parameter) for parameter in parameters] for _ in range(2))
    noise = _INPUT_NOISE * rng.standard_normal((_NOISE_ROWS + _BATCH, inputs.shape[1]), np.float32)
    for step in range(1, shape.steps + 1):
        rows, first = rng.integers(len(inputs), size=_BATCH), rng.integers(_NOISE_ROWS)
        gradients = _gradients(parameters, inputs[rows] + noise[first : first + _BATCH], movements[rows])
        rate = _PEAK_RATE * min(step / 300, 1 - step / shape.steps)
        for parameter, mean, square, gradient in zip(parameters, means, squares, gradients, strict=True):
            mean += (1 - _MOMENTUM) * (gradient - mean)
            square += (1 - _SQUARE_MOMENTUM) * (gradient * gradient + 1e-16 - square)
            parameter -= rate * (mean / np.sqrt(square) + _WEIGHT_DECAY * parameter)
    return parameters


def _forward(parameters: list[Singles], inputs: Singles) -> tuple[Singles, Singles, Singles]:
    """Both hidden layers, and the probabilities."""
    wide_weights, wide_bias, narrow_weights, narrow_bias, out_weights, out_bias = parameters
    wide = np.maximum(inputs @ wide_weights + wide_bias, 0)
    narrow = np.maximum(wide @ narrow_weights + narrow_bias, 0)
    logits = narrow @ out_weights + out_bias
    odds = np.exp(np.maximum(logits - logits.max(axis=1, keepdims=True), -30))
    return wide, narrow, odds / odds.sum(axis=1, keepdims=True)


def _gradients(parameters: list[Singles], inputs: Singles, movements: NDArray[np.int64]) -> list[Singles]:
    """Of the mean cross-entropy."""
    _, _, narrow_weights, _, out_weights, _ = parameters
    wide, narrow, error = _forward(parameters, inputs)
    error[np.arange(len(inputs)), movements] -= 1
    error /= len(inputs)
    at_narrow = error @ out_weights.T * (narrow > 0)
    at_wide = at_narrow @ narrow_weights.T * (wide > 0)
    return [inputs.T @ at_wide, at_wide.sum(0), wide.T @ at_narrow, at_narrow.sum(0), narrow.T @ error, error.sum(0)]
