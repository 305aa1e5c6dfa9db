"""An engine for each sensor, with what they find fanned out to the outputs."""

import logging
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from ..adapters.samples import Samples
from ..engine import Engine
from ..events import Event, EventType, Placement, Posture
from .outputs import Output, SensorState
from .quiet_log import QuietLog

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class ServiceSettings:
    offline_after_s: float = 10.0  # raise it for sensors that send longer batches
    max_sensors: int = 4_000  # bounds memory; when full, the longest offline makes room
    new_engine_rate_ratio: float = 1.5  # a nominal rate that changes by more than this starts a new engine


@dataclass(slots=True)
class _Sensor:
    name: str
    engine: Engine
    rate_hz: float
    heard_s: float = 0.0
    online: bool = False
    rises_today: int = 0
    state: SensorState | None = None  # as last told to the outputs


class Service:
    """Sources call `push`; whoever runs the service calls `tick` about once a second and `close` at the end.

    Outputs are called in the order given, so one that stores events goes before one that publishes them.
    """

    def __init__(
        self,
        placement: Placement,
        outputs: Sequence[Output],
        settings: ServiceSettings | None = None,
        *,
        clock_s: Callable[[], float] = time.monotonic,
        today: Callable[[], date] = date.today,
    ) -> None:
        self._placement = placement
        self._outputs = outputs
        self._settings = settings or ServiceSettings()
        self._clock_s = clock_s
        self._today = today
        self._day = today()
        self._sensors: dict[str, _Sensor] = {}
        self._quiet_log = QuietLog(log, clock_s)
        self.refused_messages = 0

    def push(self, name: str, samples: Samples) -> None:
        """Detect, and tell the outputs. Samples that cannot be used are refused, never raised."""
        try:
            sensor = self._sensor_for(name, samples.rate_hz)
            events = sensor.engine.push(samples.time_s, samples.acc_ms2, samples.gyro_rads)
        except ValueError as error:
            self.refuse(name, str(error))
            return
        sensor.heard_s = self._clock_s()
        self._set_online(sensor, True)
        self._report(sensor, events)

    def refuse(self, name: str, reason: str) -> None:
        """Count and log a message that a source could not turn into samples."""
        self.refused_messages += 1
        self._quiet_log.warn(f"sensor {name}", f"Refused a message from {name!r}: {reason}")

    def tick(self) -> None:
        """Do what depends on the wall clock: notice silent sensors, and midnight."""
        self._turn_day()
        silent_since_s = self._clock_s() - self._settings.offline_after_s
        for sensor in self._sensors.values():
            if sensor.online and sensor.heard_s <= silent_since_s:
                self._take_offline(sensor)

    def close(self) -> None:
        for sensor in self._sensors.values():
            if sensor.online:
                self._take_offline(sensor)

    def _sensor_for(self, name: str, rate_hz: float) -> _Sensor:
        sensor = self._sensors.get(name)
        if sensor is None:
            engine = Engine(placement=self._placement, rate_hz=rate_hz)
            self._make_room()
            sensor = self._sensors[name] = _Sensor(name, engine, rate_hz)
        elif max(rate_hz, sensor.rate_hz) > self._settings.new_engine_rate_ratio * min(rate_hz, sensor.rate_hz):
            engine = Engine(placement=self._placement, rate_hz=rate_hz)
            self._report(sensor, sensor.engine.flush())
            sensor.engine, sensor.rate_hz = engine, rate_hz
        return sensor

    def _make_room(self) -> None:
        if len(self._sensors) < self._settings.max_sensors:
            return
        offline = (sensor for sensor in self._sensors.values() if not sensor.online)
        oldest = min(offline, key=lambda sensor: sensor.heard_s, default=None)
        if oldest is None:
            raise ValueError(f"{len(self._sensors)} sensors are online, the limit; start a second service for more")
        del self._sensors[oldest.name]
        self._tell(lambda output: output.on_forget(oldest.name))

    def _turn_day(self) -> None:
        if (day := self._today()) != self._day:
            self._day = day
            for sensor in self._sensors.values():
                sensor.rises_today = 0
                self._report_state(sensor, sensor.engine.posture)

    def _take_offline(self, sensor: _Sensor) -> None:
        # No more samples will come to settle a movement that the engine is still judging.
        self._report(sensor, sensor.engine.flush())
        self._set_online(sensor, False)

    def _set_online(self, sensor: _Sensor, online: bool) -> None:
        if sensor.online != online:
            sensor.online = online
            log.info("Sensor %r is %s", sensor.name, "online" if online else "offline")
            self._tell(lambda output: output.on_status(sensor.name, online))

    def _report(self, sensor: _Sensor, events: Iterable[Event]) -> None:
        for event in events:
            self._report_event(sensor, event)
        # A long batch may hold several changes, of which `posture` shows only the last.
        for change in sensor.engine.posture_changes:
            self._report_state(sensor, change.posture)
        self._report_state(sensor, sensor.engine.posture)

    def _report_event(self, sensor: _Sensor, event: Event) -> None:
        if event.event_type == EventType.SIT_TO_STAND:
            self._turn_day()
            sensor.rises_today += 1
        self._tell(lambda output: output.on_event(sensor.name, event))

    def _report_state(self, sensor: _Sensor, posture: Posture) -> None:
        state = SensorState(posture, sensor.rises_today, sensor.engine.problem)
        if state == sensor.state:
            return
        if state.problem != (sensor.state.problem if sensor.state else None):
            log.warning("Sensor %r: %s", sensor.name, state.problem or "its samples are usable again")
        sensor.state = state
        self._tell(lambda output: output.on_state(sensor.name, state))

    def _tell(self, call: Callable[[Output], None]) -> None:
        for output in self._outputs:
            try:
                call(output)
            except Exception as error:  # a broken output must stop neither detection nor the other outputs
                kind = type(output).__name__
                self._quiet_log.warn(f"output {kind}", f"{kind} failed: {error!r}")
