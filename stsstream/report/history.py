"""All that is known of one wearer, and the merging of what several sensors saw."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ..event_groups import BED_MOVEMENTS, as_a_thigh_sees
from ..events import EventType, Placement
from ..measures import MEASURES
from ..record_files import is_number
from .options import ReportOptions

CHEST = "chest_"
_BEST_FIRST = (Placement.THIGH, Placement.LOWER_BACK, Placement.CHEST)
_KEYS = {key: key for name in ("duration_s", *MEASURES) for key in (name, CHEST + name)}


def rank(placement: str | None) -> int:
    """Whose word is taken when sensors overlap; lowest first."""
    return _BEST_FIRST.index(placement) if placement in _BEST_FIRST else len(_BEST_FIRST)


@dataclass(frozen=True, slots=True)
class Movement:
    sensor: str
    placement: str | None
    event_type: str
    time_s: float  # its end: Unix time if `dated`
    dated: bool
    measures: dict[str, float]

    @property
    def source(self) -> str:
        """Measures from different places on the body are never pooled."""
        return self.placement or f"sensor {self.sensor}"


def measures_in(message: Mapping[str, Any]) -> dict[str, float]:
    # Sharing the keys keeps a year of events small.
    return {_KEYS[key]: value for key, value in message.items() if key in _KEYS and is_number(value)}


class Stretch(NamedTuple):
    start_s: float
    end_s: float
    posture: str
    rank: int


@dataclass(slots=True)
class History:
    name: str
    sensors: set[str] = field(default_factory=set)
    movements: list[Movement] = field(default_factory=list)
    stretches: list[Stretch] | None = None  # files of events do not have them
    chair_tests: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def counted_once(movements: Iterable[Movement], options: ReportOptions) -> list[Movement]:
    return _settled(sorted(map(best_told, same_movements(movements, options)), key=lambda each: each.time_s))


def same_movements(movements: Iterable[Movement], options: ReportOptions) -> list[list[Movement]]:
    """Pair each movement with at most one like it from each other sensor."""
    groups: list[list[Movement]] = []
    recent: dict[tuple[str, bool], deque[list[Movement]]] = defaultdict(deque)
    for movement in sorted(movements, key=lambda each: each.time_s):
        waiting = recent[as_a_thigh_sees(movement.event_type), movement.dated]
        apart_s = options.same_movement_s if movement.dated else options.same_undated_movement_s
        while waiting and movement.time_s - waiting[0][0].time_s > apart_s:
            waiting.popleft()
        group = next((each for each in waiting if all(seen.sensor != movement.sensor for seen in each)), None)
        if group is None:
            groups.append(group := [])
            waiting.append(group)
        group.append(movement)
    return groups


def best_told(group: list[Movement]) -> Movement:
    """The best placed, but a thigh has no say in whether a movement began or ended in bed."""
    if any(each.event_type in BED_MOVEMENTS for each in group):
        group = [each for each in group if each.event_type in BED_MOVEMENTS or each.placement != Placement.THIGH]
    return min(
        group, key=lambda each: (rank(each.placement), each.event_type not in BED_MOVEMENTS, -len(each.measures))
    )


def _settled(movements: list[Movement]) -> list[Movement]:
    """A movement that one sensor calls a rise and another a failed rise is what the better placed calls it."""
    kept: list[Movement] = []
    for movement in movements:
        if not (kept and _disputed(kept[-1], movement)):
            kept.append(movement)
        elif rank(movement.placement) < rank(kept[-1].placement):
            kept[-1] = movement
    return kept


def _disputed(first: Movement, second: Movement) -> bool:
    return (
        first.sensor != second.sensor
        and {first.event_type, second.event_type} == {EventType.SIT_TO_STAND, EventType.FAILED_RISE}
        and second.time_s - second.measures["duration_s"] < first.time_s
    )


def by_source(movements: Iterable[Movement], options: ReportOptions) -> dict[str, list[Movement]]:
    """What was measured at each placement, with the chest's measures taken out of the thigh's events."""
    sources: dict[str, list[Movement]] = defaultdict(list)
    for movement in movements:
        sources[movement.source].append(movement)
        chest = {_KEYS[key[len(CHEST) :]]: value for key, value in movement.measures.items() if key.startswith(CHEST)}
        if chest:
            measures = {"duration_s": movement.measures["duration_s"]} | chest
            carried = replace(movement, sensor=f"{movement.sensor}/", placement=Placement.CHEST, measures=measures)
            sources[carried.source].append(carried)
    order = sorted(sources, key=lambda source: (rank(source), source))
    return {source: counted_once(sources[source], options) for source in order}
