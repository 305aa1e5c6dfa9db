"""What the service is told about a sensor."""

from dataclasses import dataclass, field

from ..events import Placement
from ..person import Person
from ..settings import Settings


@dataclass(frozen=True, slots=True)
class SensorProfile:
    placement: Placement
    wearer: str | None = None
    upright: tuple[float, ...] | None = None  # what the accelerometer reads while the wearer stands
    sitting_alert_s: float = 3600.0  # a bout this long sets `sitting_too_long`
    settings: Settings = field(default_factory=Settings)
    person: Person = field(default_factory=Person)
