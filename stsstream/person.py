"""What some measures and norms need to know of the wearer. All of it is optional."""

from dataclasses import dataclass
from enum import StrEnum


class Sex(StrEnum):
    FEMALE = "female"
    MALE = "male"


_PLAUSIBLE = {"age_years": (1, 125), "height_m": (0.5, 2.6), "mass_kg": (10, 400), "chair_height_m": (0.15, 1.0)}


@dataclass(frozen=True, slots=True)
class Person:
    age_years: float | None = None
    sex: Sex | None = None
    height_m: float | None = None
    mass_kg: float | None = None
    chair_height_m: float = 0.43  # the standard test chair

    def __post_init__(self) -> None:
        if self.sex is not None and self.sex not in list(Sex):
            raise ValueError(
                f"sex must be {' or '.join(Sex)}, as in the published tables, or left out; not {self.sex!r}"
            )
        for name, (least, most) in _PLAUSIBLE.items():
            value = getattr(self, name)
            if value is not None and not least <= value <= most:
                raise ValueError(f"{name} must be from {least:g} to {most:g}, not {value:g}; check its unit")
