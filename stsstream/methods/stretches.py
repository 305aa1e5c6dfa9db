"""Turns a recording as it came into the clean, evenly sampled stretches that the papers assume."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..adapters.samples import Samples
from ..kernels.intake import IntakeSettings
from ..kernels.records import Floats

SHORTEST_STRETCH_S = 2.0  # too short for a transition and the rest on either side
RATE_SLACK = 0.05  # further from the nominal rate, the stamps rule

_LIMITS = IntakeSettings()

Indices = NDArray[np.intp]


def even_stretches(samples: Samples, usable: NDArray[np.bool_]) -> Iterator[Samples]:
    """Bad samples are dropped and short gaps bridged. A long gap, or a clock set back, begins a new stretch."""
    readings = np.isfinite(samples.time_s) & (_power(samples.acc_ms2) > 0.0)
    rows = np.flatnonzero(usable & readings & (_power(samples.acc_ms2) < _LIMITS.spike_ms2**2))
    rows = _without_redeliveries(samples, _without_wild_stamps(samples.time_s, rows))
    breaks = np.flatnonzero(np.abs(np.diff(samples.time_s[rows])) > _LIMITS.bridged_gap_s) + 1
    for run in np.split(rows, breaks):
        time_s = samples.time_s[run]
        if len(run) and time_s[-1] - time_s[0] >= SHORTEST_STRETCH_S:
            advances = np.append(True, time_s[1:] > np.maximum.accumulate(time_s)[:-1])
            yield _evened(samples, run[advances])


def resampled(grid_s: Floats, time_s: Floats, vectors: Floats) -> Floats:
    result = np.empty((len(grid_s), 3))
    for axis in range(3):
        result[:, axis] = np.interp(grid_s, time_s, vectors[:, axis])
    return result


def _power(vectors: Floats) -> Floats:
    power: Floats = np.einsum("ij,ij->i", vectors, vectors)
    return power


def _without_wild_stamps(time_s: Floats, rows: Indices) -> Indices:
    stamps_s = time_s[rows]
    leaps = np.abs(np.diff(stamps_s)) > _LIMITS.bridged_gap_s
    return np.delete(rows, np.flatnonzero(leaps[:-1] & leaps[1:]) + 1)


def _without_redeliveries(samples: Samples, rows: Indices) -> Indices:
    stamps_s = samples.time_s[rows]
    if (np.diff(stamps_s) > 0.0).all():
        return rows
    _, firsts = np.unique(stamps_s + 1j * _power(samples.acc_ms2)[rows], return_index=True)
    return rows[np.sort(firsts)]


def _evened(samples: Samples, rows: Indices) -> Samples:
    origin_s = samples.time_s[rows[0]]
    time_s = samples.time_s[rows] - origin_s
    # A slower count may be lost samples, but a grid slower than the stamps would alias.
    rate_hz = float((len(rows) - 1) / time_s[-1])
    if rate_hz < samples.rate_hz * (1 + RATE_SLACK):
        rate_hz = samples.rate_hz
    grid_s = np.arange(round(time_s[-1] * rate_hz) + 1) / rate_hz
    gyro_rads = None
    if samples.gyro_rads is not None:
        good = _power(samples.gyro_rads)[rows] < _LIMITS.spike_rads**2
        if good.any():
            gyro_rads = resampled(grid_s, time_s[good], samples.gyro_rads[rows[good]])
    acc_ms2 = resampled(grid_s, time_s, samples.acc_ms2[rows])
    return Samples(origin_s + grid_s, acc_ms2, gyro_rads, rate_hz)
