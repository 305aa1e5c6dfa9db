"""What went wrong with a stream, in numbers and in words."""

from dataclasses import dataclass

from .kernels.health import Fault
from .kernels.records import Record
from .kernels.units import GRAVITY_MS2


@dataclass(frozen=True, slots=True)
class Counts:
    """Since the engine was made. `samples` includes those that the others count."""

    samples: int
    gaps: int
    out_of_order: int
    clock_jumps: int
    non_finite: int
    all_zero: int
    clipped: int


_UNITS_BY_GRAVITY = {1.0: "g", 32.17: "feet per second squared", 981.0: "milli-g or cm/s²"}
_UNIT_TOLERANCE = 0.25
_STEADY_SHARE = 0.8  # of the acceleration that points one way, where gravity is in it


def diagnose(health: Record) -> str | None:
    """A sentence that stays the same while its cause does, so that it can be logged once."""
    if health.fault == Fault.NONE:
        return None
    if health.fault == Fault.TOO_SLOW:
        return "The samples come too slowly to use: send at least 10 a second, with time stamps in seconds."
    if health.fault == Fault.GYRO_TOO_STRONG:
        return "The angular rate looks like degrees per second and is being ignored: send radians per second."
    if health.gravity_ms2 > _STEADY_SHARE * health.acc_rms_ms2:
        for gravity, unit in _UNITS_BY_GRAVITY.items():
            if abs(health.gravity_ms2 / gravity - 1.0) < _UNIT_TOLERANCE:
                return f"The acceleration looks like {unit}: send m/s², in which gravity reads {GRAVITY_MS2:.2f}."
    if health.fault == Fault.TOO_STRONG:
        return f"The acceleration is far too large, as raw counts are: send m/s², in which gravity reads {GRAVITY_MS2:.2f}."
    return "The acceleration has no gravity in it: send the raw signal in m/s², not the linear or free acceleration."
