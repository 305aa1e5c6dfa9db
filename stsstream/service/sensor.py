"""All that the service holds about one sensor."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..adapters.samples import Samples
from ..engine import Engine
from ..events import Posture
from .outputs import SensorState
from .profile import SensorProfile
from .settings import ServiceSettings
from .wear import Wear


@dataclass(slots=True)
class Sensor:
    """`heard_s` and the other moments are on the service's steady clock."""

    name: str
    profile: SensorProfile
    engine: Engine | None = None  # until samples come
    wear: Wear = field(default_factory=Wear)
    online: bool = False
    heard_s: float = -math.inf
    day: str | None = None  # the local date of its counts
    rises_today: int = 0
    last_rise_duration_s: float | None = None
    battery_percent: int | None = None
    last_30s_repetitions: int | None = None
    last_5x_s: float | None = None
    state: SensorState | None = None  # as last told to the outputs
    span_start_s: float | None = None  # Unix time
    state_due_s: float = 0.0
    snapshot_due_s: float = math.inf  # never, while the stored one is up to date
    excess_samples: float = 0.0  # taken beyond the allowed rate, as of `heard_s`

    def excess_at(self, now_s: float, settings: ServiceSettings) -> float:
        return max(0.0, self.excess_samples - (now_s - self.heard_s) * settings.max_sample_rate_hz)

    def present_state(self, posture: Posture | None = None) -> SensorState:
        posture = self.wear.shown(posture)
        seated_s = self.wear.seated_s if posture is Posture.SITTING else 0.0
        return SensorState(
            posture,
            self.rises_today,
            self.engine.problem if self.engine else None,
            round(seated_s),
            round(self.wear.seated_today_s),
            self.last_rise_duration_s,
            self.battery_percent,
            self.online and seated_s >= self.profile.sitting_alert_s,
            self.last_30s_repetitions,
            self.last_5x_s,
            self.wear.worn,
            self.day,
        )

    def note_score(self, chair_test: dict[str, Any]) -> None:
        if chair_test["valid"] and chair_test["kind"] == "30s":
            self.last_30s_repetitions = chair_test["repetitions"]
        elif chair_test["valid"]:
            self.last_5x_s = chair_test["total_s"]

    def has_news(self, engine: Engine) -> bool:
        """Whether the state changed in more than its running times."""
        told, wear, posture = self.state, self.wear, self.wear.shown()
        too_long = posture is Posture.SITTING and wear.seated_s >= self.profile.sitting_alert_s
        return told is None or (told.posture, told.problem, told.sitting_too_long, told.worn) != (
            posture,
            engine.problem,
            too_long,
            wear.worn,
        )


def stamp_range(samples: Samples, longest_gap_s: float) -> tuple[float, float] | None:
    """The first and last stamp, leaving out any that are missing or wild."""
    if not len(samples):
        return None
    first_s, last_s = float(samples.time_s[0]), float(samples.time_s[-1])
    longest_s = 2 * len(samples) / samples.rate_hz + longest_gap_s
    if 0 <= last_s - first_s <= longest_s:
        return first_s, last_s
    stamps_s = np.sort(samples.time_s[np.isfinite(samples.time_s)])
    if not len(stamps_s):
        return None
    middle_s = float(stamps_s[len(stamps_s) // 2])
    near_s = stamps_s[(stamps_s >= middle_s - longest_s) & (stamps_s <= middle_s + longest_s)]
    return float(near_s[0]), float(near_s[-1])
