"""Whether an event tells of a movement that is stored already, whatever its id."""

from ..event_groups import as_a_thigh_sees
from ..events import EventType
from ..record_files import is_number, json_record
from ..store import Store
from ..store.rows import EventRow

LONGEST_MOVEMENT_S = 60.0
SAME_NOTICE_S = 0.4  # an early notice is over too soon for two to be sure to overlap; no two rises start so close
LEAST_SHARED = 0.5  # of the shorter, for two types: in a quick chair test a rise and the sit after it overlap a little
_RISES = {EventType.SIT_TO_STAND, EventType.FAILED_RISE}


def is_stored(store: Store, row: EventRow) -> bool:
    if store.event(row.id):
        return True
    if (start_s := _start_s(row)) is None:
        return False
    near = store.events_near(row.sensor, row.wearer, start_s - SAME_NOTICE_S, row.time_s + LONGEST_MOVEMENT_S)
    return any(is_same(row, known) for known in near)


def is_same(new: EventRow, known: EventRow) -> bool:
    start_s, known_start_s = _start_s(new), _start_s(known)
    if start_s is None or known_start_s is None:
        return False
    shared_s = min(new.time_s, known.time_s) - max(start_s, known_start_s)
    if known.event_type == EventType.RISE_STARTED:
        return new.event_type == known.event_type and (shared_s > 0 or abs(start_s - known_start_s) < SAME_NOTICE_S)
    if new.event_type == known.event_type:
        return shared_s > 0
    # Another sensor's bed movement tells what a thigh could not, so it is no repeat of the thigh's event.
    is_comparable = (
        new.sensor == known.sensor
        or new.event_type == as_a_thigh_sees(known.event_type)
        or {new.event_type, known.event_type} == _RISES
    )
    return is_comparable and shared_s > LEAST_SHARED * min(new.time_s - start_s, known.time_s - known_start_s)


def _start_s(row: EventRow) -> float | None:
    """None for stamps that tell no date: those are placed by arrival, and their repeats known by their samples."""
    message = json_record(row.message) or {}
    start_s, end_s = message.get("start_s", ""), message.get("end_s", "")
    return float(start_s) if is_number(start_s) and is_number(end_s) and abs(end_s - row.time_s) < 1e-3 else None
