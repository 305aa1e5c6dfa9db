"""An engine for each sensor, with what they find stored and then fanned out to the outputs."""

import logging
import math
import time
from collections.abc import Callable, Mapping, Sequence
from datetime import tzinfo
from types import MappingProxyType

from ..adapters.errors import InputError
from ..adapters.samples import Samples
from ..engine import MAX_RATE_HZ, MIN_RATE_HZ, Engine
from ..events import Event, WearChange
from ..store import Store
from . import memory
from .chair_tests import ChairTests
from .metrics import Metrics
from .outputs import Output
from .pairing import Pairing
from .profile import SensorProfile
from .quiet_log import QuietLog
from .reporter import Reporter
from .sensor import Sensor, stamp_range
from .settings import ServiceSettings
from .wear import Change

log = logging.getLogger(__name__)


class Service:
    """Sources call `push`; whoever runs the service calls `tick` about once a second and `close` at the end.

    `profile_of` raises ValueError for a sensor that is not to be served. The outputs hear at once that each sensor
    in the store is offline, which puts right whatever a crash left with them.
    """

    def __init__(
        self,
        profile_of: Callable[[str], SensorProfile],
        outputs: Sequence[Output],
        settings: ServiceSettings | None = None,
        *,
        store: Store | None = None,
        time_zone: tzinfo,
        clock_s: Callable[[], float] = time.monotonic,
        unix_time_s: Callable[[], float] = time.time,
    ) -> None:
        self._profile_of = profile_of
        self._settings = settings or ServiceSettings()
        self._store = store
        self._sample_listeners: list[Callable[[str, Samples], None]] = []
        self._clock_s = clock_s
        self._unix_time_s = unix_time_s
        self._sensors: dict[str, Sensor] = {}
        self._quiet_log = QuietLog(log, clock_s)
        self._reporter = Reporter(
            outputs,
            store,
            self._settings,
            self._sensors.values(),
            self._quiet_log,
            time_zone=time_zone,
            clock_s=clock_s,
            unix_time_s=unix_time_s,
        )
        self.sensors: Mapping[str, Sensor] = MappingProxyType(self._sensors)
        self.chair_tests = ChairTests(self.sensors, store, self._reporter, self._settings, self._quiet_log, clock_s)
        self.pairing = Pairing(self._report_paired, self._settings.pairing, clock_s)
        self.refused_messages = 0
        self.metrics = Metrics()
        if store:
            self._recall(store)

    def push(self, name: str, samples: Samples, arrived_s: float | None = None) -> None:
        """Detect, store, and tell the outputs. Samples that cannot be used are refused, never raised.

        A source that queues gives the Unix time of arrival, so that the wait counts in the metrics.
        """
        arrived_s = arrived_s or self._unix_time_s()
        if not self.admits(name):
            return
        try:
            sensor = self._sensors.get(name) or Sensor(name, self._profile_of(name))
            engine = self._engine_for(sensor, samples.rate_hz)
            events = engine.push(samples.time_s, samples.acc_ms2, samples.gyro_rads)
        except ValueError as error:
            self.refuse(name, str(error))
            return
        changes = self._hear(sensor, engine, samples)
        self.metrics.note_message(len(samples), sensor.wear.latest_s, arrived_s, sensor.wear.arrival_s)
        self._report(sensor, engine, events, changes)
        self.chair_tests.push(name, samples)
        for listener in self._sample_listeners:
            try:
                listener(name, samples)
            except Exception as error:  # as for an output
                self._quiet_log.warn("sample listener", f"Could not pass on the samples of {name!r}: {error!r}")

    def watch_samples(self, listener: Callable[[str, Samples], None]) -> None:
        """It gets every batch that an engine took, and must return at once."""
        self._sample_listeners.append(listener)

    def admits(self, name: str) -> bool:
        """False, and a refusal, while the sensor floods. A source may ask before it spends time on decoding."""
        sensor, settings = self._sensors.get(name), self._settings
        if sensor is None or sensor.excess_at(self._clock_s(), settings) < settings.burst_samples:
            return True
        self.refuse(name, f"it sends over {settings.max_sample_rate_hz:g} samples a second, or as costly; slow it down")
        return False

    def refuse(self, name: str, reason: str) -> None:
        """Count and log a message that a source could not turn into samples."""
        self.refused_messages += 1
        self._quiet_log.warn(f"sensor {name}", f"Refused a message from {name!r}: {reason}")

    def set_battery(self, name: str, percent: float) -> None:
        try:
            if not 0 <= percent <= 100:
                raise ValueError(f"its battery level is {percent}; give a percentage from 0 to 100")
            sensor = self._sensors.get(name) or self._enrol(Sensor(name, self._profile_of(name)))
        except ValueError as error:
            self.refuse(name, str(error))
            return
        sensor.battery_percent = round(percent)
        self._reporter.state(sensor)

    def forget(self, name: str) -> None:
        """Retire a sensor. Its events and chair tests stay in the store."""
        if name in self._sensors and self._sensors[name].online:
            raise InputError(f"sensor {name!r} is still sending; switch it off, and wait until it shows as offline")
        self._forget(name)
        self._commit()
        log.info("Sensor %r is forgotten", name)

    def tick(self) -> None:
        """Do what depends on the wall clock: silent sensors, midnight, running times and saving."""
        self._reporter.turn_day()
        self.chair_tests.tick()
        self.pairing.settle()
        now_s, settings = self._clock_s(), self._settings
        # A crowd that came online together is spread over the interval.
        states_left = math.ceil(2 * len(self._sensors) / max(1.0, settings.state_interval_s))
        snapshots_left = settings.snapshots_per_tick
        for sensor in self._sensors.values():
            if sensor.online and now_s - sensor.heard_s >= settings.offline_after_s:
                self._take_offline(sensor)
            if sensor.online and states_left and now_s >= sensor.state_due_s:
                states_left -= 1
                self._reporter.state(sensor)
            if snapshots_left and now_s >= sensor.snapshot_due_s:
                snapshots_left -= 1
                self._save_engine(sensor)
        if self._store:
            self._store.maintain()

    def close(self) -> None:
        self.chair_tests.close()
        for sensor in self._sensors.values():
            if sensor.online:
                self._take_offline(sensor)
        self.pairing.close()
        self._commit()
        for sensor in self._sensors.values():
            if sensor.snapshot_due_s < math.inf:
                self._save_engine(sensor)
        self._commit()

    def _recall(self, store: Store) -> None:
        for row in store.sensors():
            if len(self._sensors) >= self._settings.max_sensors:
                self._forget(row.name)
                continue
            try:
                sensor = self._sensors[row.name] = Sensor(row.name, self._profile_of(row.name))
            except ValueError:  # no longer served, but perhaps only in this run
                self._reporter.status(row.name, False)
                continue
            self.pairing.add(sensor)
            memory.recall(store, sensor, row, self._reporter.day)
            memory.recall_counts(store, sensor, self._reporter.day)
            self._reporter.status(row.name, False)
            self._reporter.state(sensor)

    def _engine_for(self, sensor: Sensor, rate_hz: float) -> Engine:
        def fits(engine: Engine) -> bool:
            return max(rate_hz, engine.rate_hz) <= self._settings.new_engine_rate_ratio * min(rate_hz, engine.rate_hz)

        def start() -> Engine:
            return Engine(sensor.profile.placement, rate_hz, sensor.profile.upright, settings=sensor.profile.settings)

        if sensor.engine and fits(sensor.engine):
            return sensor.engine
        # A doubtful rate is tried first, so that refusing it stays cheap.
        fresh = None if MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ else start()
        recalled = memory.recall_engine(self._store, sensor) if self._store and not sensor.engine else None
        engine = recalled if recalled and fits(recalled) else fresh or start()
        if sensor.name not in self._sensors:
            self._enrol(sensor)
        self.chair_tests.abort(sensor.name, "the sensor changed its sampling rate")
        self._flush(sensor)
        self._end_span(sensor)
        engine.person = sensor.profile.person
        sensor.engine = engine
        sensor.wear.take_up(engine.posture, engine.worn)
        return engine

    def _enrol(self, sensor: Sensor) -> Sensor:
        if len(self._sensors) >= self._settings.max_sensors:
            offline = (other for other in self._sensors.values() if not other.online)
            oldest = min(offline, key=lambda other: other.wear.arrival_s, default=None)
            if oldest is None:
                raise ValueError(f"{len(self._sensors)} sensors are online, the limit; start a second service for more")
            self._forget(oldest.name)
        self._sensors[sensor.name] = sensor
        self.pairing.add(sensor)
        if self._store:
            memory.recall_counts(self._store, sensor, self._reporter.day)
            # Before anyone hears that it is online, so that a restart knows to take that back.
            memory.save_sensor(self._store, sensor, self._reporter.day)
            self._commit()
        return sensor

    def _forget(self, name: str) -> None:
        if sensor := self._sensors.pop(name, None):
            self.pairing.remove(sensor)
        if self._store:
            self._store.forget(name)
        self.chair_tests.forget(name)
        self._reporter.forgotten(name)

    def _hear(self, sensor: Sensor, engine: Engine, samples: Samples) -> list[Change]:
        now_s, arrival_s, settings, wear = self._clock_s(), self._unix_time_s(), self._settings, sensor.wear
        sensor.excess_samples = sensor.excess_at(now_s, settings) + max(len(samples), settings.least_message_samples)
        sensor.heard_s = now_s
        if not sensor.online:
            if arrival_s - wear.arrival_s > settings.bout_break_s:
                wear.seated_s = 0.0
            sensor.snapshot_due_s = min(sensor.snapshot_due_s, now_s + settings.state_interval_s)
            self._set_online(sensor, True)
        stamps_s = stamp_range(samples, settings.offline_after_s)
        if stamps_s is None:
            return wear.advance(wear.latest_s, engine.posture_changes, engine.wear_changes)
        first_s, last_s = stamps_s
        opening_posture = None
        if sensor.span_start_s is None or not wear.follows(first_s, settings.offline_after_s):
            self._end_span(sensor)
            if not wear.follows(first_s, 0.0):
                wear.latest_s = first_s
            opening_posture = wear.posture if wear.worn else None
        if sensor.span_start_s is None or first_s - wear.latest_s > settings.pairing.longest_gap_s:
            wear.unbroken_since_s = first_s
        wear.arrival_s = arrival_s
        wear.trunk_lies = self.pairing.trunk_lies(sensor)
        changes = wear.advance(last_s, engine.posture_changes, engine.wear_changes)
        if opening_posture:
            sensor.span_start_s = wear.unix_time(first_s)
            if self._store:
                memory.save_posture(self._store, sensor, opening_posture, first_s)
        return changes

    def _end_span(self, sensor: Sensor) -> None:
        if self._store:
            memory.save_span(self._store, sensor)
        sensor.span_start_s = None

    def _flush(self, sensor: Sensor) -> None:
        """No more samples will come to settle a movement that the engine is still judging."""
        if engine := sensor.engine:
            events = engine.flush()
            changes = sensor.wear.advance(sensor.wear.latest_s, engine.posture_changes, engine.wear_changes)
            self._report(sensor, engine, events, changes)

    def _take_offline(self, sensor: Sensor) -> None:
        self._flush(sensor)
        self._end_span(sensor)
        self._set_online(sensor, False)
        self._reporter.state(sensor)

    def _set_online(self, sensor: Sensor, online: bool) -> None:
        sensor.online = online
        log.info("Sensor %r is %s", sensor.name, "online" if online else "offline")
        self._reporter.status(sensor.name, online)

    def _report(self, sensor: Sensor, engine: Engine, events: list[Event], changes: list[Change]) -> None:
        if sensor.name in self.pairing:
            self.pairing.take(sensor, events)
        elif events:
            self._reporter.events(sensor, events)
        # A long batch may hold several changes, of which `posture` shows only the last.
        for change in changes:
            if isinstance(change, WearChange):
                self._note_wear(sensor, change)
                continue
            if self._store:
                memory.save_posture(self._store, sensor, change.posture, change.time_s)
            self._reporter.state(sensor, change.posture)
        if events or sensor.has_news(engine):
            self._reporter.state(sensor)

    def _note_wear(self, sensor: Sensor, change: WearChange) -> None:
        log.info("Sensor %r is %s", sensor.name, "worn again" if change.worn else "not worn")
        self._end_span(sensor)
        if change.worn:
            sensor.span_start_s = sensor.wear.unix_time(change.time_s)
        elif self._store:
            memory.take_back_wear(self._store, sensor, change.time_s)
        if self._store:
            memory.save_engine(self._store, sensor)  # or a crash would bring back one that disagrees with the spans

    def _report_paired(self, sensor: Sensor, events: list[Event]) -> None:
        self._reporter.events(sensor, events)
        self._reporter.state(sensor)

    def _save_engine(self, sensor: Sensor) -> None:
        sensor.snapshot_due_s = self._clock_s() + self._settings.snapshot_interval_s if sensor.online else math.inf
        if self._store:
            memory.save_engine(self._store, sensor)

    def _commit(self) -> None:
        if self._store:
            self._store.commit()
