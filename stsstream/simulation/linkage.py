"""From the body's coordinates to the place and attitude of the skin under the sensor.

The axes are x forward, y left and z up for a wearer standing at heading zero.
"""

import math

import numpy as np
from scipy.interpolate import BSpline

from ..events import Placement
from .curves import Floats, Motion
from .rotations import X, Y, Z, identity, to_world, turned
from .wearer import Wearer

# From the segment's joint to the sensor, as shares of the wearer's height.
_SENSOR_OFFSET = {
    Placement.LOWER_BACK: (-0.055, 0.0, 0.065),
    Placement.CHEST: (0.06, 0.0, 0.15),
    Placement.THIGH: (0.04, -0.05, -0.12),
}
_JOLT_FELT = {Placement.LOWER_BACK: 1.0, Placement.CHEST: 0.8, Placement.THIGH: 1.0}
PELVIS_SHARE_OF_HEIGHT = 0.07
TABLE_HEIGHT_M = 0.7

SWAY_KNOTS_PER_S = 0.7
TREMOR_KNOTS_PER_S = 14.0
RESTING_EFFORT = 0.04
# Forward, sideways and up in m, then pitch, roll and twist in degrees.
_SWAY_SIZE = (0.004, 0.002, 0.0004, 0.5, 0.25, 0.4)
_TREMOR_SIZE = (0.0006, 0.0006, 0.0005, 0.45, 0.35, 0.45)


def _wander(rng: np.random.Generator, duration_s: float, knots_per_s: float, sizes: tuple[float, ...]) -> BSpline:
    """Smooth noise in continuous time, so that it is the same movement at any sample rate."""
    knots_s = np.arange(-4 - math.ceil(knots_per_s), math.ceil((duration_s + 1) * knots_per_s) + 5) / knots_per_s
    return BSpline(knots_s, rng.standard_normal((len(knots_s) - 4, len(sizes))) * sizes, 3)


class Linkage:
    """Shank, thigh, pelvis and trunk, with sway and tremor on top of the scripted motion."""

    def __init__(self, motion: Motion, wearer: Wearer, duration_s: float, rng: np.random.Generator) -> None:
        self._motion = motion
        self._wearer = wearer
        sway_rng, tremor_rng = rng.spawn(2)
        self._sway = _wander(sway_rng, duration_s, SWAY_KNOTS_PER_S, _SWAY_SIZE)
        self._tremor = _wander(tremor_rng, duration_s, TREMOR_KNOTS_PER_S, _TREMOR_SIZE)

    def pose(self, placement: Placement, time_s: Floats) -> tuple[Floats, Floats]:
        """Position (3, n) in m, from an arbitrary origin on the horizontal, and attitude (4, n)."""
        motion, wearer = self._motion, self._wearer
        worn = 1 - motion.detached(time_s)
        effort = motion.effort(time_s) + RESTING_EFFORT * worn
        unsteadiness = wearer.restlessness * (worn * self._sway(time_s).T + effort * self._tremor(time_s).T)
        ahead_m, aside_m, up_m, pitch_deg, roll_deg, twist_deg = unsteadiness

        thigh_deg, pelvis_deg, jolt_m = motion.thigh_deg(time_s), motion.pelvis_deg(time_s), motion.jolt_m(time_s)
        shank_rad, thigh_rad = np.radians(motion.shank_deg(time_s)), np.radians(thigh_deg)
        ahead_m += motion.travel_m(time_s) + wearer.shank_m * np.sin(shank_rad) - wearer.thigh_m * np.sin(thigh_rad)
        aside_m += motion.sideways_m(time_s)
        hip_height_m = wearer.shank_m * np.cos(shank_rad) + wearer.thigh_m * np.cos(thigh_rad)
        up_m += worn * hip_height_m + (1 - worn) * TABLE_HEIGHT_M
        up_m += motion.lift_m(time_s) + _JOLT_FELT[placement] * jolt_m

        heading_deg = motion.heading_deg(time_s)
        # Steps are summed along the heading of the moment, so that a turn pivots about the hip.
        steps_m = np.diff(ahead_m + 1j * aside_m) * np.exp(0.5j * np.radians(heading_deg[1:] + heading_deg[:-1]))
        ground_m = np.concatenate([[0], np.cumsum(steps_m)])
        position_m = np.array([ground_m.real, ground_m.imag, up_m])

        attitude = turned(identity(len(time_s)), Z, heading_deg)
        attitude = turned(attitude, X, roll_deg + worn * motion.roll_deg(time_s))
        match placement:
            case Placement.LOWER_BACK:
                segment_deg = pelvis_deg
            case Placement.CHEST:
                segment_deg = motion.trunk_deg(time_s)
                pelvis_m = np.array([[0], [0], [PELVIS_SHARE_OF_HEIGHT * wearer.height_m]])
                position_m += worn * to_world(turned(attitude, Y, pelvis_deg), pelvis_m)
            case Placement.THIGH:
                segment_deg = -thigh_deg - motion.swing_deg(time_s)
        attitude = turned(attitude, Y, pitch_deg + worn * segment_deg)
        attitude = turned(attitude, Z, twist_deg + worn * motion.twist_deg(time_s))
        position_m += worn * to_world(attitude, wearer.height_m * np.array(_SENSOR_OFFSET[placement])[:, None])
        return position_m, attitude
