"""The build and habits of a simulated person."""

import math
from dataclasses import dataclass

import numpy as np

SHANK_SHARE_OF_HEIGHT = 0.246
THIGH_SHARE_OF_HEIGHT = 0.245
SEATED_SHANK_DEG = 8.0

_LIMITS = {
    "height_m": (1.0, 2.3),
    "seated_thigh_deg": (30.0, 115.0),
    "lean_deg": (0.0, 75.0),
    "recline_deg": (-15.0, 50.0),
    "cadence_steps_per_min": (40.0, 180.0),
    "seat_impact_ms": (0.0, 1.0),
    "restlessness": (0.0, 5.0),
}


@dataclass(frozen=True)
class Wearer:
    """Angles are measured from quiet standing. Each movement varies a little around these habits."""

    height_m: float = 1.72
    seated_thigh_deg: float = 84.0  # 30 is a perch on a high stool, 105 a low sofa
    lean_deg: float = 36.0  # of the trunk, at seat-off
    recline_deg: float = 14.0  # of the trunk, against the backrest
    cadence_steps_per_min: float = 106.0
    seat_impact_ms: float = 0.16  # m/s left for the seat to stop
    restlessness: float = 1.0  # scales sway, tremor and fidgets; 0 is a statue between movements

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            if not low <= getattr(self, name) <= high:
                raise ValueError(f"{name} must be from {low} to {high}, not {getattr(self, name)}")

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Wearer":
        on_high_seat = rng.random() < 0.15
        return cls(
            height_m=rng.uniform(1.5, 1.95),
            seated_thigh_deg=rng.uniform(30, 65) if on_high_seat else rng.uniform(65, 105),
            lean_deg=rng.triangular(15, 35, 60),
            recline_deg=rng.triangular(-5, 12, 35),
            cadence_steps_per_min=rng.triangular(70, 108, 130),
            seat_impact_ms=rng.triangular(0.02, 0.12, 0.4),
            restlessness=rng.uniform(0.4, 1.8),
        )

    @property
    def shank_m(self) -> float:
        return SHANK_SHARE_OF_HEIGHT * self.height_m

    @property
    def thigh_m(self) -> float:
        return THIGH_SHARE_OF_HEIGHT * self.height_m

    @property
    def rise_height_m(self) -> float:
        """How far the hip rises from the seat to standing."""
        shank_drop_m = self.shank_m * (1 - math.cos(math.radians(SEATED_SHANK_DEG)))
        return shank_drop_m + self.thigh_m * (1 - math.cos(math.radians(self.seated_thigh_deg)))
