"""A coordinate of the body as a function of continuous time: a sum of smooth pieces, which may overlap."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Shape = Callable[[Floats], Floats]

RINGING_CYCLES = 3.0
RINGING_DAMPING = 0.45  # leaves 0.02% after those cycles, so that cutting the ringing off there is not felt


def minimum_jerk(progress: Floats) -> Floats:
    """From 0 to 1 as `progress` runs from 0 to 1, with no speed or acceleration at either end."""
    return progress * progress * progress * (10 + progress * (6 * progress - 15))


class Curve:
    def __init__(self) -> None:
        self.target = 0.0  # where the curve rests once every piece so far has ended
        self._spans: list[tuple[float, float, float]] = []
        self._shapes: list[Shape] = []
        self._span_table = np.empty((0, 3))

    def add(self, start_s: float, end_s: float, shape: Shape, change: float = 0.0) -> None:
        """`shape` takes the seconds since `start_s`, and must run from 0 to `change`."""
        self._spans.append((start_s, end_s, change))
        self._shapes.append(shape)
        self.target += change

    def move_to(self, target: float, start_s: float, end_s: float) -> None:
        change = target - self.target
        if change:
            self.add(start_s, end_s, lambda since_s: change * minimum_jerk(since_s / (end_s - start_s)), change)

    def excursion(self, size: float, start_s: float, end_s: float, hold_share: float = 0.0) -> None:
        """Out by `size` and back again."""
        rest, travel_s = self.target, (end_s - start_s) * (1 - hold_share) / 2
        self.move_to(rest + size, start_s, start_s + travel_s)
        self.move_to(rest, end_s - travel_s, end_s)

    def impact(self, speed: float, contact_s: float, approach_s: float, ringing_hz: float) -> None:
        """Arrive from above with `speed` to spare, and be stopped by a damped spring."""
        ringing_rads = 2 * np.pi * ringing_hz

        def approach(since_s: Floats) -> Floats:
            progress = since_s / approach_s
            return speed * approach_s * progress**3 * (1 - progress)

        def ringing(since_s: Floats) -> Floats:
            phase_rad = ringing_rads * since_s
            return -speed / ringing_rads * np.exp(-RINGING_DAMPING * phase_rad) * np.sin(phase_rad)

        self.add(contact_s - approach_s, contact_s, approach)
        self.add(contact_s, contact_s + RINGING_CYCLES / ringing_hz, ringing)

    def __call__(self, time_s: Floats) -> Floats:
        """The values at ascending times."""
        if len(self._span_table) != len(self._spans):
            self._span_table = np.array(self._spans)
        starts_s, ends_s, changes = self._span_table.T
        firsts, stops = np.searchsorted(time_s, starts_s), np.searchsorted(time_s, ends_s)
        values = np.cumsum(np.bincount(stops, changes, len(time_s) + 1)[:-1], dtype=np.float64)
        for piece in np.flatnonzero(stops > firsts):
            inside = slice(firsts[piece], stops[piece])
            values[inside] += self._shapes[piece](time_s[inside] - starts_s[piece])
        return values


@dataclass(frozen=True)
class Motion:
    """Every coordinate of the body. All are zero in quiet standing."""

    shank_deg: Curve = field(default_factory=Curve)  # knee ahead of the ankle
    thigh_deg: Curve = field(default_factory=Curve)  # hip behind the knee
    swing_deg: Curve = field(default_factory=Curve)  # further flexion of the sensor's thigh, which moves no hip
    pelvis_deg: Curve = field(default_factory=Curve)  # forward
    trunk_deg: Curve = field(default_factory=Curve)  # forward
    roll_deg: Curve = field(default_factory=Curve)  # to the right
    twist_deg: Curve = field(default_factory=Curve)  # about the body's long axis
    heading_deg: Curve = field(default_factory=Curve)
    travel_m: Curve = field(default_factory=Curve)  # along the heading
    sideways_m: Curve = field(default_factory=Curve)
    lift_m: Curve = field(default_factory=Curve)  # of the hip, beyond what the legs' angles give
    jolt_m: Curve = field(default_factory=Curve)  # upward shock of an impact, which fades along the body
    effort: Curve = field(default_factory=Curve)  # scales the tremor; about 1 in an ordinary movement
    detached: Curve = field(default_factory=Curve)  # 1 while the sensor is off the body
