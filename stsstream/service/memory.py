"""What the service puts in the store, and takes from it after a restart."""

import json
import logging
from hashlib import blake2b
from typing import Any

import msgspec

from .. import snapshot
from ..engine import Engine
from ..events import Event, Posture
from ..store import Store
from ..store.rows import NOT_WORN, CalibrationRow, EngineRow, EventRow, PostureRow, SensorRow, SpanRow
from .profile import SensorProfile
from .sensor import Sensor
from .wear import is_unix_time

# A clock that jumps with every message must not write a row for each.
SHORTEST_SPAN_S = 1.0

log = logging.getLogger(__name__)


def recall(store: Store, sensor: Sensor, row: SensorRow, day: str) -> None:
    sensor.wear.worn = store.last_posture(sensor.name) != NOT_WORN
    sensor.wear.arrival_s, sensor.wear.seated_s = row.heard_s, row.seated_s
    sensor.wear.seated_today_s = row.seated_today_s if row.day == day else 0.0
    sensor.last_rise_duration_s, sensor.battery_percent = row.last_rise_duration_s, row.battery_percent


def recall_counts(store: Store, sensor: Sensor, day: str) -> None:
    sensor.rises_today = store.rises_on(day, sensor.name)
    for result in store.chair_tests(sensor.name):
        if result["wearer"] == sensor.profile.wearer:
            sensor.note_score(result)


def recall_calibration(store: Store, sensor: Sensor) -> dict[str, Any] | None:
    row = store.calibration(sensor.name, _mounting(sensor.profile))
    return msgspec.json.decode(row.calibration, type=dict[str, Any]) if row else None


def save_calibration(store: Store, sensor: Sensor, calibration: dict[str, Any]) -> None:
    store.save_calibration(CalibrationRow(sensor.name, _mounting(sensor.profile), json.dumps(calibration)))


def recall_engine(store: Store, sensor: Sensor) -> Engine | None:
    """With the settings of today's profile; None if the sensor is worn otherwise than it was."""
    row = store.engine(sensor.name)
    if row is None or row.mounting != _mounting(sensor.profile):
        return None
    try:
        engine = Engine.restore(row.snapshot)
        if engine.settings == sensor.profile.settings:
            return engine
        return Engine.restore(snapshot.encode(snapshot.decode(row.snapshot)._replace(settings=sensor.profile.settings)))
    except ValueError as error:
        log.warning("Sensor %r starts afresh: %s", sensor.name, error)
        return None


def save_engine(store: Store, sensor: Sensor) -> None:
    if sensor.engine is not None:
        store.save_engine(EngineRow(sensor.name, _mounting(sensor.profile), sensor.engine.snapshot()))


def save_sensor(store: Store, sensor: Sensor, day: str) -> None:
    wear = sensor.wear
    times = (wear.seated_today_s, wear.seated_s, sensor.last_rise_duration_s)
    store.save_sensor(SensorRow(sensor.name, wear.arrival_s, day, *times, sensor.battery_percent))
    save_span(store, sensor)


def save_span(store: Store, sensor: Sensor) -> None:
    end_s = sensor.wear.unix_time(sensor.wear.latest_s)
    if sensor.span_start_s is not None and end_s - sensor.span_start_s >= SHORTEST_SPAN_S:
        store.save_span(SpanRow(sensor.name, sensor.span_start_s, end_s, sensor.profile.wearer))


def save_posture(store: Store, sensor: Sensor, posture: Posture, stamp_s: float) -> None:
    store.add_posture(PostureRow(sensor.name, sensor.wear.unix_time(stamp_s), posture))


def take_back_wear(store: Store, sensor: Sensor, stamp_s: float) -> None:
    """The sensor has been off the body since `stamp_s`, or since earlier by the length of any gaps in between."""
    wear = sensor.wear
    since_s = until_s = wear.unix_time(wear.latest_s)
    still_s = wear.latest_s - stamp_s
    for span in store.spans_before(sensor.name, until_s):
        if still_s < SHORTEST_SPAN_S:
            break
        end_s = min(span.end_s, since_s)
        since_s = end_s - still_s if end_s - still_s - span.start_s >= SHORTEST_SPAN_S else span.start_s
        still_s -= end_s - since_s
    store.erase_wear(sensor.name, since_s, until_s)
    store.add_posture(PostureRow(sensor.name, since_s, NOT_WORN))


def save_event(store: Store, sensor: Sensor, event: Event, day: str) -> bool:
    """False if the store has it already."""
    message = event.to_message(sensor.name)
    event_id = event.id_for(sensor.name)
    if known := store.event(event_id):
        # A clock that restarts at power-on comes by the same start again, with another movement.
        same_end = msgspec.json.decode(known.message)["end_s"] == message["end_s"]
        if same_end or is_unix_time(event.end_s, sensor.wear.arrival_s):
            return False
        message["id"] = event_id = blake2b(f"{event_id}\0{message['end_s']}".encode(), digest_size=12).hexdigest()
        if store.event(event_id):
            return False
    who = (sensor.name, sensor.profile.wearer, sensor.profile.placement)
    time_s, text = sensor.wear.unix_time(event.end_s), msgspec.json.encode(message).decode()
    store.add_event(EventRow(0, event_id, *who, event.event_type, time_s, day, text))
    return True


def _mounting(profile: SensorProfile) -> str:
    upright = None if profile.upright is None else [float(axis) for axis in profile.upright]
    return msgspec.json.encode([profile.placement, profile.wearer, upright]).decode()
