"""Where gravity points in the sensor's axes."""

import numpy as np

from .trace import GRID_RATE_HZ, Floats

SMOOTHING_S = 0.1  # deviation of a Gaussian: removes the jolt of the seat, keeps a repetition of 1.2 s
_REACH = round(3 * SMOOTHING_S * GRID_RATE_HZ)
_WEIGHTS = np.exp(-0.5 * (np.arange(-_REACH, _REACH + 1) / (SMOOTHING_S * GRID_RATE_HZ)) ** 2)


def smoothed(acc_ms2: Floats) -> Floats:
    """Centred, so that no time is shifted."""
    padded = np.pad(acc_ms2, ((_REACH, _REACH), (0, 0)), mode="reflect")
    return np.column_stack([np.convolve(axis, _WEIGHTS / _WEIGHTS.sum(), "valid") for axis in padded.T])


def unit(vector: Floats) -> Floats:
    return vector / (float(np.linalg.norm(vector)) or 1.0)


def typical_direction(acc_ms2: Floats) -> Floats:
    return unit(np.median(acc_ms2, axis=0))


def angles_deg(vectors: Floats, direction: Floats) -> Floats:
    angles: Floats = np.degrees(np.arctan2(np.linalg.norm(np.cross(vectors, direction), axis=-1), vectors @ direction))
    return angles
