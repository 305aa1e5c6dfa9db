"""A device's wrapping counter as seconds."""

import numpy as np
from numpy.typing import NDArray

RATE_TOLERANCE_SHARE = 0.1  # a spacing further from nominal than this is a lost packet, not the sensor's true rate


class Ticks:
    """Counts from the first stamp, in integers where given them: nanoseconds since 2000 do not fit a float."""

    def __init__(self, per_s: float, bits: int) -> None:
        self._per_s = per_s
        self._half_turn: int = 1 << (bits - 1)
        self._last: float | None = None
        self._total: float = 0

    def seconds(self, stamp: float) -> float:
        if self._last is not None:
            self._total += (stamp - self._last + self._half_turn) % (2 * self._half_turn) - self._half_turn
        self._last = stamp
        return self._total / self._per_s


class Spacing:
    """A time for each sample of packets that stamp only their first or their last."""

    def __init__(self, rate_hz: float, *, stamps_last: bool) -> None:
        self._nominal_s = self._period_s = 1 / rate_hz
        self._stamps_last = stamps_last
        self._previous: tuple[float, int] | None = None

    def spread(self, stamp_s: float, count: int) -> NDArray[np.float64]:
        if self._previous is not None:
            previous_s, previous_count = self._previous
            period_s = (stamp_s - previous_s) / (count if self._stamps_last else previous_count)
            if abs(period_s / self._nominal_s - 1) <= RATE_TOLERANCE_SHARE:
                self._period_s = period_s
        self._previous = stamp_s, count
        stamped = count - 1 if self._stamps_last else 0
        return stamp_s + (np.arange(count, dtype=np.float64) - stamped) * self._period_s
