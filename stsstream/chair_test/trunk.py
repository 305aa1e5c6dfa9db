"""Attempts from the engine's transitions of the lower back or chest."""

from collections.abc import Iterable
from dataclasses import replace

from ..events import Event, EventType
from .protocol import Attempt, Span


def trunk_attempts(events: Iterable[Event]) -> list[Attempt]:
    attempts: list[Attempt] = []
    for event in events:
        span = Span(event.start_s, event.end_s)
        if event.event_type == EventType.SIT_TO_STAND:
            attempts.append(Attempt(span, (span.start_s + span.end_s) / 2, complete=True))
        elif event.event_type == EventType.FAILED_RISE:
            attempts.append(Attempt(span, None, complete=False))
        elif attempts and attempts[-1].sit is None:
            attempts[-1] = replace(attempts[-1], sit=span)
    return attempts
