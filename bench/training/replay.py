"""Runs the engine's own kernels over 50 Hz samples, and keeps what the engine would throw away."""

from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from stsstream import Settings
from stsstream.kernels.motion import MOTION, motion_bridge, motion_gather, motion_tick, newest_tick
from stsstream.kernels.records import Floats, Record, pack_settings
from stsstream.kernels.trunk.decide import REACH_TICKS
from stsstream.kernels.trunk.describe import INPUTS, describe
from stsstream.kernels.trunk.detector import TRUNK
from stsstream.kernels.trunk.lobes import find_lobes, smooth_velocity
from stsstream.kernels.trunk.trigger import trigger_start, trigger_step
from stsstream.kernels.units import FINE_PER_TICK
from stsstream.kernels.vertical import vertical_forget

DEFAULTS = pack_settings(Settings())
NO_GYRO = np.empty((0, 3))


class Hindsight(NamedTuple):
    velocity_ms: Floats  # a value a tick
    up: Floats
    offset_fit: Floats


class Looks(NamedTuple):
    """A row for each lobe at each look."""

    inputs: NDArray[np.float32]
    ticks: NDArray[np.int64]  # start, peak, end, and the tick of the look


def hindsight(acc_ms2: Floats, gyro_rads: Floats | None, lag_ticks: int, settings: Any = DEFAULTS) -> Hindsight:
    """The velocity as the engine sees it `lag_ticks` later."""
    motions = np.zeros(1, MOTION)
    gyro = NO_GYRO if gyro_rads is None else gyro_rads
    velocity_ms, up = _hindsight(motions, np.zeros(1, TRUNK), settings, acc_ms2, gyro, lag_ticks)
    return Hindsight(velocity_ms, up, motions["vertical"]["fit"][0].copy())


def looks(acc_ms2: Floats, gyro_rads: Floats | None, lost: Any, on_chest: bool) -> Looks:
    gyro = NO_GYRO if gyro_rads is None else gyro_rads
    return Looks(*_looks(np.zeros(1, MOTION), np.zeros(1, TRUNK), DEFAULTS, acc_ms2, gyro, lost, on_chest))


@numba.njit
def advance(motion: Record, settings: Record, acc: Floats, gyro: Floats, lost: Any, tick: int) -> None:
    if tick == 0:
        vertical_forget(motion.vertical, settings.motion.vertical)
    for at in range(tick * FINE_PER_TICK, (tick + 1) * FINE_PER_TICK):
        rate = (gyro[at, 0], gyro[at, 1], gyro[at, 2]) if len(gyro) else (0.0, 0.0, 0.0)
        reading = (acc[at, 0], acc[at, 1], acc[at, 2])
        motion_gather(motion, motion_bridge(motion, settings.motion, reading) if lost[at] else reading, rate)
    motion_tick(motion, settings.motion, len(gyro) > 0)


@numba.njit
def _hindsight(motions: Any, trunks: Any, settings: Any, acc: Floats, gyro: Floats, lag: int) -> tuple[Floats, Floats]:
    motion, window = motions[0], trunks[0].window
    count = len(acc) // FINE_PER_TICK
    velocity, up, lost = np.zeros(count), np.zeros((count, 3)), np.zeros(len(acc), np.bool_)
    for tick in range(count):
        advance(motion, settings[0], acc, gyro, lost, tick)
        smooth_velocity(window, motion)
        for index in range(max(tick - lag, window.first), tick + 1):
            velocity[index] = window.velocity_ms[index - window.first]
        for axis in range(3):
            up[tick, axis] = newest_tick(motion).up[axis]
    return velocity, up


@numba.njit
def _looks(
    motions: Any, trunks: Any, settings: Any, acc: Floats, gyro: Floats, lost: Any, on_chest: bool
) -> tuple[Any, Any]:
    motion, trunk = motions[0], trunks[0]
    count = len(acc) // FINE_PER_TICK
    inputs, ticks = np.empty((3 * count, INPUTS), np.float32), np.empty((3 * count, 4), np.int64)
    rows = 0
    for tick in range(count):
        advance(motion, settings[0], acc, gyro, lost, tick)
        if tick == 0:
            trigger_start(trunk.trigger, motion)
        if not trigger_step(trunk.trigger, settings[0].trunk.trigger, motion):
            continue
        smooth_velocity(trunk.window, motion)
        find_lobes(trunk.window, settings[0].trunk.lobes, tick - REACH_TICKS)
        for number in range(trunk.window.lobe_count):
            lobe = trunk.window.lobes[number]
            describe(trunk.description, trunk.window, motion, lobe, on_chest)
            for index in range(INPUTS):
                inputs[rows, index] = trunk.description.inputs[index]
            ticks[rows, 0], ticks[rows, 1], ticks[rows, 2], ticks[rows, 3] = lobe.start, lobe.peak, lobe.end, tick
            rows += 1
    return inputs[:rows].copy(), ticks[:rows].copy()
