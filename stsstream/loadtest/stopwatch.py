"""An output that notes when each event's deciding message arrived and was judged."""

import psutil

from ..events import Event
from ..service.core import Service
from ..service.outputs import SensorState
from .protocol import Reading, Timing


class Stopwatch:
    service: Service

    def __init__(self) -> None:
        self.timings: list[Timing] = []

    def on_event(self, sensor: str, event: Event) -> None:
        metrics, last_stamp_s = self.service.metrics, self.service.sensors[sensor].wear.latest_s
        self.timings.append(Timing(event.id_for(sensor), last_stamp_s, metrics.arrived_s, metrics.detected_s))

    def on_state(self, sensor: str, state: SensorState) -> None:
        """Not timed."""

    def on_status(self, sensor: str, online: bool) -> None:
        """Not timed."""

    def on_forget(self, sensor: str) -> None:
        """Not timed."""

    def read(self) -> Reading:
        metrics, timings, self.timings = self.service.metrics, self.timings, []
        return Reading(metrics.values(), list(metrics.detection.counts), psutil.Process().memory_info().rss, timings)
