"""The one form that every source of motion data takes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .errors import InputError


@dataclass(frozen=True, slots=True, eq=False)
class Samples:
    """Consecutive readings of one sensor, in SI units and on its own clock. `rate_hz` is nominal."""

    time_s: NDArray[np.float64]
    acc_ms2: NDArray[np.float64]
    gyro_rads: NDArray[np.float64] | None
    rate_hz: float

    def __post_init__(self) -> None:
        for name, vectors in (("acc", self.acc_ms2), ("gyro", self.gyro_rads)):
            if vectors is not None and vectors.shape != (len(self), 3):
                raise InputError(f"{name} has shape {vectors.shape}; give x, y and z for each of {len(self)} samples")

    def __len__(self) -> int:
        return len(self.time_s)

    def batches(self, span_s: float) -> Iterator["Samples"]:
        """Pieces of nominally `span_s` each, as a sensor would send them."""
        size = max(1, round(span_s * self.rate_hz))
        for first in range(0, len(self), size):
            part = slice(first, first + size)
            gyro_rads = None if self.gyro_rads is None else self.gyro_rads[part]
            yield Samples(self.time_s[part], self.acc_ms2[part], gyro_rads, self.rate_hz)
