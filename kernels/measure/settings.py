"""Thresholds of the measures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MeasureSettings:
    # Slower than this share of its peak speed, a lower back is only rolling on the seat, which lifts no body.
    seat_off_share: float = 0.35
    repetition_s: float = 1.5  # a transition this soon after the opposite one covers the same height
    same_height_m: float = 0.15  # unless the two differ by more
    max_height_m: float = 0.8  # more than a body can rise from a seat, so it is left out
    tilting_dps: float = 8.0  # slower is no longer part of the whole movement
    longest_lean_s: float = 1.5  # before an event's start
