"""Thresholds of the thigh detector."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ThighSettings:
    standing_below_deg: float = 30.0  # from upright
    sitting_above_deg: float = 50.0
    standing_dwell_s: float = 0.3
    sitting_dwell_s: float = 0.4
    seated_unrest_ms2: float = 2.5  # a raised thigh that moves more is climbing or pedalling
    resting_rate_dps: float = 15.0  # slower than this, the swing has not begun or is over
