"""What the service measures about itself, as a collector for prometheus_client."""

import math
import time
from bisect import bisect_left
from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from prometheus_client import Metric

BUCKETS_S = (0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0, math.inf)
# A stamp further from this machine's clock is from a recording, or from a clock that does not tell the time.
LONGEST_DELAY_S = 600.0
CLOCK_TOLERANCE_S = 0.05
PREFIX = "stsstream_"

Reading = Callable[[], float]


class Histogram:
    """Without the lock that prometheus_client's takes at each observation: the service has one thread."""

    def __init__(self) -> None:
        self.counts = [0] * len(BUCKETS_S)
        self.sum_s = 0.0

    def observe(self, duration_s: float) -> None:
        self.counts[bisect_left(BUCKETS_S, duration_s)] += 1
        self.sum_s += duration_s if duration_s > 0.0 else 0.0  # a clock may have been set back


class Metrics:
    """Names and labels are the program's own, never a sensor's, so the number of series is fixed."""

    def __init__(self, unix_time_s: Callable[[], float] = time.time) -> None:
        self.unix_time_s = unix_time_s
        self.transport, self.detection, self.publishing = Histogram(), Histogram(), Histogram()
        self.samples = 0
        self.arrived_s = self.detected_s = 0.0  # Unix times of the latest message; 0 if it brought nothing to note
        self._families: dict[str, tuple[str, list[tuple[dict[str, str], Reading]]]] = {}
        self.add("samples_total", "Samples given to an engine.", lambda: self.samples)
        self.add("cpu_seconds_total", "Processor time used.", time.process_time)

    def note_message(self, samples: int, last_stamp_s: float) -> None:
        self.samples += samples
        self.detection.observe((self.detected_s or self.unix_time_s()) - self.arrived_s)
        if -CLOCK_TOLERANCE_S <= (transport_s := self.arrived_s - last_stamp_s) <= LONGEST_DELAY_S:
            self.transport.observe(transport_s)

    def add(self, name: str, meaning: str, read: Reading, **label: str) -> None:
        """A name that ends in `_total` is a counter. It is read only when someone asks."""
        self._families.setdefault(name, (meaning, []))[1].append((label, read))

    def values(self) -> dict[str, float]:
        """Of each series that was added, by a name such as `sensors{status="online"}`."""
        return {
            name + "".join(f'{{{key}="{value}"}}' for key, value in label.items()): float(read())
            for name, (_, series) in self._families.items()
            for label, read in series
        }

    def collect(self) -> Iterator["Metric"]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
        from prometheus_client.utils import floatToGoString

        for name, (meaning, series) in self._families.items():
            family = (CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily)(PREFIX + name, meaning)
            for label, read in series:
                family.add_sample(PREFIX + name, label, read())
            yield family
        for name, histogram, meaning in (
            ("transport_seconds", self.transport, "From a message's last time stamp to its arrival."),
            ("detection_seconds", self.detection, "From a message's arrival until the engine has processed it."),
            ("publishing_seconds", self.publishing, "From an event's detection until the broker acknowledges it."),
        ):
            buckets = list(zip(map(floatToGoString, BUCKETS_S), accumulate(histogram.counts), strict=True))
            yield HistogramMetricFamily(PREFIX + name, meaning, buckets, histogram.sum_s)
