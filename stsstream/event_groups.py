"""Types of event that belong together."""

from .events import EventType

# Only these have measures, and only these can be part of a chair test.
CHAIR_MOVEMENTS = (EventType.SIT_TO_STAND, EventType.STAND_TO_SIT, EventType.FAILED_RISE)
OUT_OF_BED = (EventType.LIE_TO_SIT, EventType.LIE_TO_STAND)
INTO_BED = (EventType.SIT_TO_LIE, EventType.STAND_TO_LIE)
BED_MOVEMENTS = (*OUT_OF_BED, *INTO_BED)  # only a sensor on the trunk reports them

_AT_THE_THIGH: dict[str, str] = {
    EventType.LIE_TO_STAND: EventType.SIT_TO_STAND,
    EventType.STAND_TO_LIE: EventType.STAND_TO_SIT,
}


def as_a_thigh_sees(event_type: str) -> str:
    """A thigh is as level in a bed as on a chair."""
    return _AT_THE_THIGH.get(event_type, event_type)
