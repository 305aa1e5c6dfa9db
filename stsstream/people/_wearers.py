"""The state of each named wearer, kept in step with the store and told to the outputs."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from heapq import nsmallest

from ..store import Store
from ..store.rows import EventRow, SpanRow
from ._wear_log import WearLog
from ._wearer import REMEMBERED_S, REMEMBERED_TYPES, Recent, state_of
from .outputs import WearerState
from .report.history import sighting_in
from .reporter import Reporter
from .same_movement import Sighting, rank
from .sensor import TrackedSensor
from .timeline import Stretch, one_timeline, stretches_of

REFRESH_S = 20.0  # for what time alone changes, such as a night's end
REFRESHES_PER_TICK = 20  # each holds up detection for a moment; a sensor's own news does not wait for one
_INSTANT_S = 1e-3  # gives a posture that has only just begun some length


@dataclass(slots=True)
class _Wearer:
    recent: Recent
    sensors: dict[str, TrackedSensor] = field(default_factory=dict)
    state: WearerState | None = None  # as last told
    change: dict[str, object] | None = None
    due_s: float = 0.0  # Unix time


class Wearers:
    """It hears of everything through the reporter. A wearer is followed from `meet`, or from their first sensor."""

    def __init__(
        self, store: Store, reporter: Reporter, wear_log: WearLog, time_zone: tzinfo, unix_time_s: Callable[[], float]
    ) -> None:
        self._store, self._reporter, self._wear_log = store, reporter, wear_log
        self._time_zone, self._unix_time_s = time_zone, unix_time_s
        self._wearers: dict[str, _Wearer] = {}
        reporter.on_counted, reporter.on_news = self._note_event, self.refresh

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._wearers))

    def __contains__(self, name: str) -> bool:
        return name in self._wearers

    def meet(self, name: str) -> Recent:
        """The outputs hear of them at the next tick."""
        if name not in self._wearers:
            self._wearers[name] = _Wearer(self._stored(name))
        return self._wearers[name].recent

    def state(self, name: str) -> WearerState:
        """Also of someone who is only in the store."""
        return self._state(name, self._wearers.get(name) or _Wearer(self._stored(name)))

    def add(self, sensor: TrackedSensor) -> None:
        if (name := sensor.profile.wearer) is not None:
            self.meet(name)
            self._wearers[name].sensors[sensor.name] = sensor

    def remove(self, sensor: TrackedSensor) -> None:
        if wearer := self._wearers.get(sensor.profile.wearer or ""):
            wearer.sensors.pop(sensor.name, None)
            wearer.due_s = 0.0

    def refresh(self, name: str) -> None:
        if wearer := self._wearers.get(name):
            wearer.due_s = self._unix_time_s() + REFRESH_S
            if (state := self._state(name, wearer)) != wearer.state:
                wearer.state = state
                self._reporter.tell(lambda output: output.on_wearer_state(name, state))

    def tick(self) -> None:
        now_s = self._unix_time_s()
        due = (name for name, wearer in self._wearers.items() if not 0 < wearer.due_s - now_s <= REFRESH_S)
        for name in nsmallest(REFRESHES_PER_TICK, due, key=lambda name: self._wearers[name].due_s):
            self.refresh(name)

    def clear_down(self, name: str) -> None:
        """Someone has looked. Does nothing if they are not down, so that it can be pressed twice."""
        recent, now_s = self.meet(name), self._unix_time_s()
        while fall := recent.open_fall():
            cleared = replace(fall, cleared_s=now_s)
            recent.movements = [(day, cleared if one is fall else one) for day, one in recent.movements]
            self._store.clear_fall(fall.sensor, fall.time_s, now_s)
        self._reporter.commit_before_telling()
        self.refresh(name)

    def set_change(self, name: str, change: dict[str, object] | None) -> None:
        if wearer := self._wearers.get(name):
            wearer.change = change
            self.refresh(name)

    def read_again(self, name: str) -> None:
        """After their rows in the store have been changed from outside."""
        if wearer := self._wearers.get(name):
            wearer.recent = self._stored(name)
            self.refresh(name)

    def up_to_date(self, name: str) -> Recent:
        self.refresh(name)
        return self.meet(name)

    def take_over(self, name: str, recent: Recent) -> None:
        """From a service with another store. The movements that this one's store has count too, once each."""
        known = {(one.sensor, one.time_s) for _, one in recent.movements}
        recent.movements += [
            each for each in self.meet(name).movements if (each[1].sensor, each[1].time_s) not in known
        ]
        self._wearers[name].recent = recent

    def forget(self, name: str) -> None:
        """After they have been renamed or erased."""
        if self._wearers.pop(name, None):
            self._reporter.tell(lambda output: output.on_wearer_forget(name))

    def _stored(self, name: str) -> Recent:
        since_s = self._unix_time_s() - REMEMBERED_S
        rows = self._store.events_near("", name, since_s, math.inf)
        rows += (
            row for row in self._store.rises_of(name, self._reporter.day) if row.time_s < since_s
        )  # by a wrong clock
        return Recent(movements=[one for row in rows if (one := _movement_in(row))], read_until_s=since_s)

    def _note_event(self, row: EventRow) -> None:
        if (wearer := self._wearers.get(row.wearer or "")) and (movement := _movement_in(row)):
            wearer.recent.movements.append(movement)

    def _now_s(self, wearer: _Wearer) -> float:
        """By their sensors' clocks, as the rows in the store are."""
        now_s, wears = self._unix_time_s(), (one.wear for one in wearer.sensors.values())
        heard = (wear for wear in wears if not math.isnan(wear.latest_s))
        return max((wear.unix_time(wear.latest_s) + now_s - wear.arrival_s for wear in heard), default=now_s)

    def _state(self, name: str, wearer: _Wearer) -> WearerState:
        recent, now_s = wearer.recent, self._now_s(wearer)
        since_s = min(recent.read_until_s, self._wear_log.rewritten_s.pop(name, math.inf))
        recent.rewrite(since_s, one_timeline(self._stretches(name, wearer, since_s)))
        # A sensor that lags has yet to store its word on the last moments.
        heard_s = (one.wear.unix_time(one.wear.latest_s) for one in wearer.sensors.values() if one.span_start_s)
        recent.read_until_s = min(heard_s, default=recent.spells[-1].end_s - _INSTANT_S if recent.spells else since_s)
        recent.forget_before(now_s - REMEMBERED_S, self._reporter.day)
        state = state_of(recent, list(wearer.sensors.values()), now_s, self._reporter.day, self._time_zone)
        return replace(state, change=wearer.change)

    def _stretches(self, name: str, wearer: _Wearer, since_s: float) -> Iterator[Stretch]:
        spans = {(span.sensor, span.start_s): span for span in self._store.spans_of(name, since_s)}
        sending = [(one, one.span_start_s) for one in wearer.sensors.values() if one.span_start_s is not None]
        until_s = max((one.wear.unix_time(one.wear.latest_s) for one, _ in sending), default=0.0) + _INSTANT_S
        spans |= {(one.name, start_s): SpanRow(one.name, start_s, until_s, name) for one, start_s in sending}
        for sensor_name in {span.sensor for span in spans.values()}:
            sensor, postures = wearer.sensors.get(sensor_name), self._store.postures_from(sensor_name, since_s)
            for span in (span for span in spans.values() if span.sensor == sensor_name):
                within = span._replace(start_s=max(span.start_s, since_s))
                yield from stretches_of(within, postures, rank(sensor.profile.placement if sensor else None))


def _movement_in(row: EventRow) -> tuple[str, Sighting] | None:
    if row.event_type not in REMEMBERED_TYPES or not (one := sighting_in(row)):
        return None
    return row.day, replace(one, measures={"duration_s": one.measures["duration_s"]})
