"""One recording of the Sensor Logger app, put together from its batches as `Samples`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...adapters.samples import Samples, interpolated
from ...errors import InputError
from ...kernels.units import GRAVITY_MS2
from .sensor_logger_message import GRAVITY, GYROSCOPE, LINEAR, TOTAL, UNCALIBRATED, Series

NS_PER_S = 1_000_000_000

# The ways to acceleration with gravity in it, best first. The series of one way are added up.
_SOURCES = ((TOTAL,), (LINEAR, GRAVITY), (UNCALIBRATED,))
# At rest the uncalibrated sensor reads 1 in g and 9.8 in m/s²; this lies midway by ratio.
_LARGEST_READING_IN_G = GRAVITY_MS2**0.5


@dataclass(frozen=True, slots=True)
class PhoneSettings:
    # How long samples wait behind a missing batch. An unbroken stream does not wait.
    wait_batches: float = 2.5
    shortest_wait_s: float = 1.0
    longest_wait_s: float = 5.0
    # A step is a hole, which a late batch may fill, if it is longer than both of these.
    hole_periods: float = 2.5
    shortest_hole_s: float = 0.05
    # This many messages in a row from before the wait mean that the phone's clock was set back.
    clock_reset_messages: int = 3
    max_held_readings: int = 10_000  # of each series: twice the longest wait at 1000 Hz
    max_phones: int = 256
    forget_after_s: float = 60.0


class PhoneStream:
    """Readings come out once and in order, on the accelerometer's stamps, with the other series interpolated."""

    def __init__(self, settings: PhoneSettings) -> None:
        self._settings = settings
        self._held: dict[str, Series] = {}
        self._source: tuple[str, ...] = ()
        self._scale = 1.0
        self._sent_ns = -1
        self._resumed_ns = -1  # the end of the last hole that was given up
        self._stale_messages = 0
        self.wait_s = settings.shortest_wait_s

    def has_passed(self, batch: Mapping[str, Series]) -> bool:
        """Whether the batch comes too late for this stream, as a backlog does."""
        return _newest_ns(batch) < max(self._resumed_ns, self._sent_ns - round(self.wait_s * NS_PER_S))

    def add(self, batch: Mapping[str, Series]) -> Samples | None:
        """The samples that this batch completes. Raises `InputError` if it is of no use."""
        settings = self._settings
        span_s = max(int(series.time_ns[-1] - series.time_ns[0]) for series in batch.values()) / NS_PER_S
        self.wait_s = min(max(self.wait_s, settings.wait_batches * span_s), settings.longest_wait_s)
        wait_ns = round(self.wait_s * NS_PER_S)
        if _newest_ns(batch) < self._sent_ns - wait_ns:
            self._stale_messages += 1
            if self._stale_messages < settings.clock_reset_messages:
                raise InputError("it came too long after later ones; check the phone's Wi-Fi")
            self._held, self._sent_ns, self._resumed_ns = {}, -1, -1
        self._stale_messages = 0
        for name, series in batch.items():
            self._held[name] = self._held[name].joined(series) if name in self._held else series
        overdue_ns = _newest_ns(self._held) - wait_ns
        try:
            # The first wait lets every series show up before one is chosen.
            if self._sent_ns < 0 and min(series.time_ns[0] for series in self._held.values()) > overdue_ns:
                return None
            self._choose_source(overdue_ns)
            names = [name for name in (*self._source, GYROSCOPE) if self._is_live(name, overdue_ns)]
            return self._release(min(self._complete_until_ns(self._held[name], overdue_ns) for name in names))
        finally:
            self._trim(overdue_ns)

    def flush(self) -> Samples | None:
        """What was waiting for batches that will not come. More may be added all the same."""
        if not self._held:
            return None
        if not self._source:
            self._choose_source(-1)
        return self._release(_newest_ns(self._held))

    def _is_live(self, name: str, overdue_ns: int) -> bool:
        return name in self._held and bool(self._held[name].time_ns[-1] >= overdue_ns)

    def _choose_source(self, overdue_ns: int) -> None:
        live = [source for source in _SOURCES if all(self._is_live(name, overdue_ns) for name in source)]
        if self._source in live:
            return
        if not live:
            raise InputError("it has no acceleration with gravity; turn on Accelerometer and Gravity in the app")
        self._source = live[0]
        # The stream names neither its platform nor whether iOS was set to match Android. Only Android has TOTAL,
        # and only plain iOS has UNCALIBRATED in g. With neither to go by, it is taken for iOS as it comes.
        raw = self._held.get(UNCALIBRATED)
        in_g = raw is not None and np.median(np.linalg.norm(raw.xyz, axis=1)) < _LARGEST_READING_IN_G
        plain_ios = TOTAL not in self._held and (raw is None or in_g)
        # iOS reports the opposite of the force along the same axes, so its angular rate needs no change.
        sign = -1.0 if plain_ios else 1.0
        self._scale = sign * (GRAVITY_MS2 if in_g and self._source == (UNCALIBRATED,) else 1.0)

    def _hole_ns(self, series: Series) -> float:
        usual_ns = min(_period_ns(series) * self._settings.hole_periods, self.wait_s * NS_PER_S)
        return max(usual_ns, self._settings.shortest_hole_s * NS_PER_S)

    def _complete_until_ns(self, series: Series, overdue_ns: int) -> int:
        """The start of the first hole that is still worth waiting at, or else the last stamp."""
        time_ns = series.time_ns
        open_holes = (np.diff(time_ns) > self._hole_ns(series)) & (time_ns[1:] > max(overdue_ns, self._sent_ns))
        return int(time_ns[open_holes.argmax() if open_holes.any() else -1])

    def _release(self, until_ns: int) -> Samples | None:
        if not all(name in self._held for name in self._source):
            return None
        lead = self._held[self._source[0]]
        first, end = np.searchsorted(lead.time_ns, (self._sent_ns, until_ns), side="right")
        if first >= end or len(lead.time_ns) < 2:
            return None
        time_ns = lead.time_ns[first:end]
        holes = np.flatnonzero(np.diff(time_ns, prepend=self._sent_ns) > self._hole_ns(lead))
        self._resumed_ns = int(time_ns[holes[-1]]) if len(holes) else self._resumed_ns
        self._sent_ns = int(time_ns[-1])
        acc = lead.xyz[first:end] + sum(self._at(name, time_ns) for name in self._source[1:])
        gyro_rads = self._at(GYROSCOPE, time_ns) if GYROSCOPE in self._held else None
        if gyro_rads is not None and np.isnan(gyro_rads).all():
            gyro_rads = None
        time_s = time_ns // NS_PER_S + time_ns % NS_PER_S / NS_PER_S
        return Samples(time_s, acc * self._scale, gyro_rads, NS_PER_S / _period_ns(lead))

    def _at(self, name: str, time_ns: NDArray[np.int64]) -> NDArray[np.float64]:
        series = self._held[name]
        # Differences are exact in a float, which Unix nanoseconds are not.
        return interpolated(time_ns - time_ns[0], series.time_ns - time_ns[0], series.xyz, self._hole_ns(series))

    def _trim(self, overdue_ns: int) -> None:
        """Keep the wait's worth, which also gives the rate, and one reading more to interpolate from."""
        flowing = bool(self._source) and all(self._is_live(name, overdue_ns) for name in self._source)
        from_ns = min(overdue_ns, self._sent_ns) if flowing else overdue_ns
        for name, series in self._held.items():
            first = int(np.searchsorted(series.time_ns, from_ns)) - 1
            self._held[name] = series[max(0, first, len(series.time_ns) - self._settings.max_held_readings) :]


def _newest_ns(series_by_name: Mapping[str, Series]) -> int:
    return max(int(series.time_ns[-1]) for series in series_by_name.values())


def _period_ns(series: Series) -> float:
    return float(np.median(np.diff(series.time_ns))) if len(series.time_ns) > 1 else 0.0
