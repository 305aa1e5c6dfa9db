"""What went wrong with a stream, in numbers and in words."""

from dataclasses import dataclass

from .kernels.health import Fault, HealthSettings
from .kernels.intake import Refusal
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
    stuck: int


_UNITS_BY_GRAVITY = {1.0: "g", 32.17: "feet per second squared", 981.0: "milli-g or cm/s²"}
_UNIT_TOLERANCE = 0.15
_STEADY_SHARE = 0.6  # of the acceleration that points one way, where gravity is in it
_SEND_SI = f"send m/s², in which gravity reads {GRAVITY_MS2:.2f}."

_REFUSALS = {
    Refusal.NO_READING: "The samples hold no readings, only zeros or values that are not numbers: check the sensor.",
    Refusal.STAMP_TOO_LARGE: "The time stamps are far too large, as milliseconds are: send time stamps in seconds.",
    Refusal.STAMP_REPEATED: "The time stamps do not advance: give each sample its own time, in seconds.",
    Refusal.STUCK: "The sensor is stuck on one reading: restart it.",
}
_FAULTS = {
    Fault.TOO_SLOW: "The samples come too slowly to use: send at least 10 a second, with time stamps in seconds.",
    Fault.TOO_FAST: "The samples come too fast to use: send at most 1000 a second, with time stamps in seconds.",
    Fault.BUNCHED: "The time stamps come in bunches: stamp each sample with when it was taken, not when it arrived.",
    Fault.GYRO_TOO_STRONG: "The angular rate looks like degrees per second and is ignored: send radians per second.",
}


def diagnose(stream: Record, settings: HealthSettings, rate_hz: float) -> str | None:
    """A sentence that stays the same while its cause does, so that it can be logged once."""
    intake, health = stream.intake, stream.health
    if refused := intake.refused:
        never_worked = refused + 1 >= intake.counts.samples  # the first stamp cannot be a repeat
        if refused >= rate_hz * (settings.first_look_s if never_worked else settings.dead_s):
            return _REFUSALS[Refusal(intake.refusal)]
    if not (fault := health.fault):
        return None
    return _FAULTS.get(Fault(fault)) or _diagnose_acceleration(health)


def _diagnose_acceleration(health: Record) -> str:
    if health.gravity_ms2 > _STEADY_SHARE * health.acc_rms_ms2:
        for gravity, unit in _UNITS_BY_GRAVITY.items():
            # Turning shortens the mean, and walking swells the root mean square.
            if min(abs(size / gravity - 1.0) for size in (health.gravity_ms2, health.acc_rms_ms2)) < _UNIT_TOLERANCE:
                return f"The acceleration looks like {unit}: {_SEND_SI}"
    if health.fault == Fault.TOO_STRONG:
        return f"The acceleration is far too large, as raw counts are: {_SEND_SI}"
    return "The acceleration has no gravity in it: send the raw signal in m/s², not the linear or free acceleration."
