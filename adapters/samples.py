"""The one form that every source of motion data takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stsstream.errors import InputError

EARLIEST_UNIX_S = 1e9  # September 2001; a smaller stamp counts from something else, such as power-on
LATEST_UNIX_S = 4e9
FURTHEST_AHEAD_S = 86_400.0


def is_unix_time(stamp_s: float, now_s: float) -> bool:
    return EARLIEST_UNIX_S <= stamp_s <= now_s + FURTHEST_AHEAD_S


def is_dated(stamp_s: float) -> bool:
    """For a recording, which has no time of arrival to be compared with."""
    return is_unix_time(stamp_s, LATEST_UNIX_S)


@dataclass(slots=True, eq=False)  # not frozen, which would treble the cost of making one
class Samples:
    """Consecutive readings of one sensor, in SI units and on its own clock. `rate_hz` is nominal."""

    time_s: NDArray[np.float64]
    acc_ms2: NDArray[np.float64]
    gyro_rads: NDArray[np.float64] | None
    rate_hz: float
    battery_percent: float | None = None  # where the source says it with the samples

    def __post_init__(self) -> None:
        shape, acc, gyro = (len(self.time_s), 3), self.acc_ms2, self.gyro_rads
        if acc.shape != shape or (gyro is not None and gyro.shape != shape):
            name, wrong = ("acc", acc) if gyro is None or acc.shape != shape else ("gyro", gyro)
            raise InputError(f"{name} has shape {wrong.shape}; give x, y and z for each of {len(self)} samples")

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, part: slice | NDArray[np.intp]) -> "Samples":
        gyro_rads = None if self.gyro_rads is None else self.gyro_rads[part]
        return Samples(self.time_s[part], self.acc_ms2[part], gyro_rads, self.rate_hz)

    def batches(self, span_s: float) -> Iterator["Samples"]:
        """Pieces of nominally `span_s` each, as a sensor would send them."""
        size = max(1, round(span_s * self.rate_hz))
        return (self[first : first + size] for first in range(0, len(self), size))


def joined(chunks: Sequence[Samples]) -> Samples:
    if len(chunks) == 1:
        return chunks[0]
    has_gyro = any(chunk.gyro_rads is not None for chunk in chunks)
    gyro_parts = [np.zeros_like(one.acc_ms2) if one.gyro_rads is None else one.gyro_rads for one in chunks if has_gyro]
    time_s, acc_ms2 = (np.concatenate([getattr(chunk, name) for chunk in chunks]) for name in ("time_s", "acc_ms2"))
    return Samples(time_s, acc_ms2, np.concatenate(gyro_parts) if gyro_parts else None, chunks[0].rate_hz)


def interpolated(
    wanted: NDArray[Any], known: NDArray[Any], xyz: NDArray[np.float64], hole: float
) -> NDArray[np.float64]:
    """Readings at other times, in any one unit. NaN where the nearest is over half a hole away."""
    found = np.column_stack([np.interp(wanted, known, axis) for axis in xyz.T])
    after = np.searchsorted(known, wanted)
    neighbours = known[np.clip((after - 1, after), 0, len(known) - 1)]
    found[np.abs(neighbours - wanted).min(axis=0) > hole / 2] = np.nan
    return found
