"""Where gravity points in the sensor's axes."""

import numpy as np

from .trace import GRID_RATE_HZ, Floats

SMOOTHING_S = 0.1  # deviation of a Gaussian: removes the jolt of the seat, keeps a repetition of 1.2 s


def smoothed(acc_ms2: Floats, deviation_s: float = SMOOTHING_S) -> Floats:
    """Centred, so that no time is shifted."""
    deviation = deviation_s * GRID_RATE_HZ
    reach = round(3 * deviation)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2)
    padded = np.pad(acc_ms2, ((reach, reach), (0, 0)), mode="reflect")
    return np.column_stack([np.convolve(axis, weights / weights.sum(), "valid") for axis in padded.T])


def unit(vector: Floats) -> Floats:
    return vector / (float(np.linalg.norm(vector)) or 1.0)


def typical_direction(acc_ms2: Floats) -> Floats:
    return unit(np.median(acc_ms2, axis=0))


def angles_deg(vectors: Floats, direction: Floats) -> Floats:
    angles: Floats = np.degrees(np.arctan2(np.linalg.norm(np.cross(vectors, direction), axis=-1), vectors @ direction))
    return angles
