"""Seated time and unbroken spans of samples, measured on a sensor's own clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..events import Posture, PostureChange

EARLIEST_UNIX_S = 1e9  # September 2001; a smaller stamp counts from something else, such as power-on
FURTHEST_AHEAD_S = 86_400.0
# The engine drops samples that come again within this long, so they must add no time either.
REDELIVERY_S = 100.0


def is_unix_time(stamp_s: float, now_s: float) -> bool:
    return EARLIEST_UNIX_S <= stamp_s <= now_s + FURTHEST_AHEAD_S


@dataclass(slots=True)
class Wear:
    posture: Posture = Posture.UNKNOWN
    seated_s: float = 0.0  # the present bout
    seated_today_s: float = 0.0
    latest_s: float = math.nan  # the newest stamp
    arrival_s: float = 0.0  # the Unix time at which it came
    unbroken_since_s: float = math.inf  # the first stamp after the last gap between messages

    def unix_time(self, stamp_s: float) -> float:
        """A stamp near the newest; placed by arrival if the sensor's clock does not tell the date."""
        if is_unix_time(stamp_s, self.arrival_s):
            return stamp_s
        age_s = self.latest_s - stamp_s
        return self.arrival_s - (age_s if 0 <= age_s <= FURTHEST_AHEAD_S else 0.0)

    def follows(self, first_s: float, longest_gap_s: float) -> bool:
        return -REDELIVERY_S <= first_s - self.latest_s <= longest_gap_s

    def advance(self, last_s: float, changes: Sequence[PostureChange]) -> None:
        for change in changes:
            self._pass_time(min(change.time_s, last_s))
            self.posture = change.posture
            if change.posture not in (Posture.SITTING, Posture.UNKNOWN):
                self.seated_s = 0.0
        self._pass_time(last_s)

    def _pass_time(self, until_s: float) -> None:
        if (step_s := until_s - self.latest_s) > 0:
            self.latest_s = until_s
            if self.posture is Posture.SITTING:
                self.seated_s += step_s
                self.seated_today_s += step_s
