"""Samples what a sensor on the simulated wearer would measure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..events import Event, Placement
from ..kernels.units import GRAVITY_MS2
from .actions import Action
from .curves import Floats
from .linkage import Linkage
from .performance import perform
from .rotations import identity, to_local, turns_between_rad
from .sensor import Mount, Sensor
from .wearer import Wearer

BLOCK_SAMPLES = 16_384  # keeps the working arrays small however long the script is
_GRAVITY_REACTION_MS2 = np.array([[0.0], [0.0], [GRAVITY_MS2]])


@dataclass(frozen=True, eq=False)
class Simulation:
    time_s: Floats  # (n,), from 0
    acc_ms2: Floats  # (n, 3), gravity included
    gyro_rads: Floats  # (n, 3)
    upright: Floats  # what the accelerometer reads in quiet standing, until the sensor is first taken off
    truth: list[Event]
    posture: NDArray[np.object_]  # (n,) of Posture: changes midway through a transition, unknown off the body


def simulate(
    script: Sequence[Action],
    placement: Placement | str = "lower_back",
    rate_hz: float = 50.0,
    seed: int = 0,
    *,
    wearer: Wearer | None = None,
    sensor: Sensor | None = None,
) -> Simulation:
    """Record `script`. The body's movement depends on script, wearer and seed, not on placement, rate or sensor."""
    if not 1 <= rate_hz < math.inf:
        raise ValueError(f"rate_hz must be finite and at least 1, not {rate_hz}")
    if placement not in list(Placement):
        raise ValueError(f"placement must be one of {', '.join(Placement)}, not {placement!r}")
    wearer, sensor = wearer or Wearer(), sensor or Sensor()
    movement_rng, sway_rng, mount_rng, noise_rng = np.random.default_rng(seed).spawn(4)
    performance = perform(script, wearer, movement_rng)
    linkage = Linkage(performance.motion, wearer, performance.duration_s, sway_rng)
    mount = Mount(sensor.mounting, performance.handlings, mount_rng)

    count = round(performance.duration_s * rate_hz)
    time_s = np.arange(count, dtype=np.float64) / rate_hz
    acc_ms2, gyro_rads = np.empty((count, 3)), np.empty((count, 3))
    for first in range(0, count, BLOCK_SAMPLES):
        block = slice(first, min(first + BLOCK_SAMPLES, count))
        force_ms2, rate_rads = _measure(linkage, mount, Placement(placement), block, rate_hz)
        acc_ms2[block], gyro_rads[block] = sensor.read(force_ms2, rate_rads, noise_rng)

    upright = sensor.mean_acc_ms2(to_local(mount.attitude(identity(1), np.zeros(1)), _GRAVITY_REACTION_MS2)[:, 0])
    changes_s, postures = zip(*performance.posture_changes, strict=True)
    posture = np.array(postures, dtype=object)[np.searchsorted(changes_s, time_s, side="right") - 1]
    return Simulation(time_s, acc_ms2, gyro_rads, upright, performance.truth, posture)


def _measure(
    linkage: Linkage, mount: Mount, placement: Placement, block: slice, rate_hz: float
) -> tuple[Floats, Floats]:
    """Specific force and angular rate, each (n, 3) in the sensor's axes.

    Differences across the sample period are the exact averages of the derivatives around each sample. That stands in
    for a device's anti-aliasing filter, and the samples sum back to the true path however sharp an impact is.
    """
    half_steps_s = np.arange(2 * block.start - 2, 2 * block.stop + 1, dtype=np.float64) / (2 * rate_hz)
    position_m, skin_attitude = linkage.pose(placement, half_steps_s)
    attitude = mount.attitude(skin_attitude, half_steps_s)
    force_ms2 = np.diff(position_m[:, ::2], n=2) * rate_hz**2 + _GRAVITY_REACTION_MS2
    return to_local(attitude[:, 2:-2:2], force_ms2).T, turns_between_rad(attitude[:, 1::2]).T * rate_hz
