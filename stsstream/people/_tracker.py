"""The road that all samples take, from a radio or a file: sorted, through an engine, paired, stored and told."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from datetime import tzinfo
from weakref import WeakSet

from ..adapters.samples import Samples
from ..engine import Engine
from ..events import Event, WearChange
from ..store import Store
from ._wear_log import Findings, WearLog
from .backlog import Backlog, Hole
from .lateness import SensorClock
from .outputs import Output
from .pairing import Pairing
from .reporter import Reporter
from .sensor import TrackedSensor
from .settings import ServiceSettings
from .sorting import BACKLOG, NEW_CLOCK, REPEAT, UNCOUNTED, Part, Sorter

log = logging.getLogger(__name__)


class Tracker:
    """Unless `take_steady` takes a message, call `hear`, and `take` each part. Call `tick` about once a second."""

    def __init__(
        self,
        outputs: Sequence[Output],
        settings: ServiceSettings,
        store: Store,
        *,
        time_zone: tzinfo,
        clock_s: Callable[[], float],
        unix_time_s: Callable[[], float],
    ) -> None:
        self._settings = settings
        self._store = store
        self._clock_s = clock_s
        self._unix_time_s = unix_time_s
        self._sorters: dict[str, Sorter] = {}
        gaps_s = settings.repeats.unbroken_s, settings.pairing.longest_gap_s, settings.backlog.shortest_hole_s
        self._steady_s = min(*gaps_s, settings.offline_after_s)  # a shorter step between messages is a gap to no one
        self._holes: WeakSet[Hole] = WeakSet()
        self.sensors: dict[str, TrackedSensor] = {}
        self.wear_log = WearLog(store, settings)
        self.reporter = Reporter(outputs, store, settings, self.sensors, time_zone, clock_s, unix_time_s)
        self.quiet_log = self.reporter.quiet_log
        self.pairing = Pairing(self.report_events, settings.pairing, clock_s)
        self.pairing.on_held, self.pairing.on_released = self.reporter.hold, self.reporter.release

    def add(self, sensor: TrackedSensor) -> None:
        self.sensors[sensor.name] = sensor
        backlog = Backlog(sensor, self.wear_log, self.report_events, self._settings, self._holes)
        self._sorters[sensor.name] = Sorter(sensor, backlog, self._store, self._settings)
        self.pairing.add(sensor)

    def remove(self, name: str) -> None:
        if sensor := self.sensors.pop(name, None):
            self.pairing.remove(sensor)
            del self._sorters[name]

    def take_steady(self, sensor: TrackedSensor, samples: Samples, arrived_s: float) -> bool:
        """The short road, for samples that carry on from a lone sensor's last. Else False, with nothing done."""
        time_s, wear, engine, settings = samples.time_s, sensor.wear, sensor.engine, self._settings
        if not (sensor.is_steady and sensor.online and engine and len(time_s)) or sensor.name in self.pairing:
            return False
        stamps_s = first_s, last_s = time_s.item(0), time_s.item(-1)
        if not (0 < first_s - wear.latest_s <= self._steady_s and 0 <= last_s - first_s <= settings.offline_after_s):
            return False
        sensor.heard_s = sensor.live_s = self._clock_s()
        sensor.previous_s, wear.arrival_s = last_s, self._unix_time_s()
        sensor.sample_log.add(samples, stamps_s, settings.repeats)
        sensor.clock.observe(last_s, arrived_s, settings.clock)
        events = engine.push(time_s, samples.acc_ms2, samples.gyro_rads)
        if events or engine.posture_changes or engine.wear_changes or engine.fault or sensor.is_due(last_s, settings):
            self._report(sensor, engine, self.wear_log.note(sensor, engine, samples, stamps_s, events))
        else:
            wear.lag_s = wear.arrival_s - last_s
            wear.pass_time(last_s)
        return True

    def hear(self, sensor: TrackedSensor, samples: Samples) -> Iterable[Part]:
        now_s, arrival_s = self._clock_s(), self._unix_time_s()
        sensor.heard_s, sensor.is_steady = now_s, False
        if not sensor.online:
            first_s = float(samples.time_s[0]) if len(samples) else math.nan
            self.wear_log.end_bout_after_break(sensor, first_s, arrival_s)
            sensor.snapshot_due_s = min(sensor.snapshot_due_s, now_s + self._settings.state_interval_s)
            sensor.online_s = now_s
            self._set_online(sensor, True)
        sensor.wear.arrival_s = arrival_s
        return self._sorters[sensor.name].parts(samples, now_s)

    def take(self, sensor: TrackedSensor, part: Part, arrived_s: float) -> None:
        name, now_s, engine = sensor.name, sensor.heard_s, sensor.engine
        assert engine is not None
        sensor.is_steady = False
        if part.route is REPEAT:
            self.quiet_log.warn(f"repeat {name}", f"Sensor {name!r} repeats samples that it has sent; ignoring them")
        elif part.route is not BACKLOG or not part.stamps_s:
            self._take_live(sensor, engine, part, arrived_s)
        elif self._sorters[name].backlog.take(engine, part.samples, part.stamps_s, now_s, now_s - sensor.live_s):
            sensor.live_s, sensor.clock = now_s, SensorClock()
            sensor.sample_log.start_run(sensor.sample_log.reached_s, self._settings.repeats)

    def report_events(self, sensor: TrackedSensor, events: list[Event]) -> None:
        if events:
            self.reporter.events(sensor, events)
            self.reporter.state(sensor)

    def flush(self, sensor: TrackedSensor) -> None:
        """Its engine will get no more samples, so no backlog is awaited either."""
        self._sorters[sensor.name].backlog.clear()
        self._flush_engine(sensor)

    def tick(self) -> None:
        """Do what depends on the wall clock: silent sensors, midnight and running times."""
        self.reporter.turn_day()
        self.pairing.settle()
        now_s, settings = self._clock_s(), self._settings
        # A crowd that came online together is spread over the interval.
        states_left = math.ceil(2 * len(self.sensors) / max(1.0, settings.state_interval_s))
        for sensor in self.sensors.values():
            if not sensor.is_steady:
                self._sorters[sensor.name].backlog.tick(now_s)
            if sensor.online and now_s - sensor.heard_s >= settings.offline_after_s:
                self._take_offline(sensor)
            if sensor.online and states_left and now_s >= sensor.state_due_s:
                states_left -= 1
                self.reporter.state(sensor)

    def sign_off(self, sensors: Iterable[TrackedSensor]) -> None:
        """They will send no more, and no event waits for them."""
        for sensor in sensors:
            self._sorters[sensor.name].backlog.clear()
            if sensor.online:
                self._take_offline(sensor)
        self.pairing.close()
        self._store.commit()

    def _take_live(self, sensor: TrackedSensor, engine: Engine, part: Part, arrived_s: float) -> None:
        route, samples, stamps_s, sorter = part.route, part.samples, part.stamps_s, self._sorters[sensor.name]
        if stamps_s:
            if route is NEW_CLOCK or stamps_s[0] < sensor.wear.latest_s - self._settings.repeats.overlap_s:
                sorter.backlog.clear()
                sensor.clock = SensorClock()
            elif sensor.wear.is_dated(sensor.last_stamp_s):
                sorter.backlog.note_live(engine, samples, stamps_s, sensor.heard_s)
            is_behind = arrived_s - stamps_s[1] >= self._settings.clock.far_off_s
            if sensor.wear.reuses_dates != (
                is_behind and sensor.sample_log.note_reuse(samples, stamps_s, self._settings.repeats)
            ):
                self._switch_dating(sensor)
            sensor.clock.observe(stamps_s[1], arrived_s, self._settings.clock)
            sensor.live_s, sensor.counts_time = sensor.heard_s, route is not UNCOUNTED
        if sensor.name in self.pairing:
            sensor.wear.trunk_lies = self.pairing.trunk_lies(sensor)
            self.pairing.watch(sensor, samples)
            self.wear_log.note_left_behind(sensor, self.pairing.left_behind_since_s(sensor))
        self._report(sensor, engine, self.wear_log.take(sensor, engine, samples, stamps_s))
        sensor.is_steady = sorter.is_settled

    def _switch_dating(self, sensor: TrackedSensor) -> None:
        """Between its own dates and the arrival. Under dates that it has used, new movements would pass for repeats."""
        self.wear_log.end_span(sensor)
        sensor.wear.reuses_dates = not sensor.wear.reuses_dates
        if sensor.wear.reuses_dates and not self._settings.replaying:  # a file has a note of its own
            text = "its clock has gone back over dates that it has used, so its movements are stored by their arrival"
            self.quiet_log.warn(f"dates {sensor.name}", f"Sensor {sensor.name!r}: {text}; set its clock at each start")

    def _flush_engine(self, sensor: TrackedSensor) -> None:
        if engine := sensor.engine:
            self._report(sensor, engine, self.wear_log.flush(sensor, engine))

    def _take_offline(self, sensor: TrackedSensor) -> None:
        self._flush_engine(sensor)
        self._set_online(sensor, False)
        self.reporter.state(sensor)

    def _set_online(self, sensor: TrackedSensor, online: bool) -> None:
        sensor.online = online
        if sensor.sits_too_long(sensor.wear.shown()):
            self.reporter.state(sensor)  # first, or the alert would seem to come anew
        log.info("Sensor %r is %s", sensor.name, "online" if online else "offline")
        self.reporter.status(sensor.name, online)

    def _report(self, sensor: TrackedSensor, engine: Engine, findings: Findings) -> None:
        events, changes = findings
        if sensor.name in self.pairing:
            self.pairing.take(sensor, events)
        elif events:
            self.reporter.events(sensor, events)
        # A long batch may hold several changes, of which `posture` shows only the last.
        for change in changes:
            if isinstance(change, WearChange):
                log.info("Sensor %r is %s", sensor.name, "worn again" if change.worn else "not worn")
            else:
                self.reporter.state(sensor, change.posture)
        if events or sensor.has_news(engine):
            self.reporter.state(sensor)
