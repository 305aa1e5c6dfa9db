"""Measures the stream in blocks of a few seconds, to tell when it cannot be what it should be."""

import math
from dataclasses import dataclass
from enum import IntEnum

from .jit import inline_kernel, kernel
from .records import FLOAT, INT, VECTOR, Record, layout
from .vector import ZERO, Vector, add, dot, load, norm, scale, store


class Fault(IntEnum):
    NONE = 0
    TOO_SLOW = 1
    TOO_WEAK = 2  # in g, or without gravity
    TOO_STRONG = 3
    GYRO_TOO_STRONG = 4


@dataclass(frozen=True)
class HealthSettings:
    block_s: float = 2.0
    min_rate_hz: float = 7.0  # leaves room for a 10 Hz sensor that loses packets
    min_gravity_ms2: float = 3.0  # length of the block's mean acceleration; rolling over shortens it, but not so far
    max_acc_ms2: float = 28.0  # root mean square; running stays near 20, feet per second squared read 32
    max_gyro_rads: float = 12.0  # root mean square; a sprinter's thigh stays under 8


HEALTH = layout(
    count=INT,
    elapsed_s=FLOAT,
    acc_total=VECTOR,
    acc_power=FLOAT,
    gyro_power=FLOAT,
    fault=INT,
    rate_hz=FLOAT,
    gravity_ms2=FLOAT,
    acc_rms_ms2=FLOAT,
    gyro_rms_rads=FLOAT,
)

_LONGEST_STEP_S = 0.4  # one gap must not make a block look slow
_GYRO_MEMORY = 0.99  # per block: a gyroscope in degrees looks sane whenever the wearer rests


@inline_kernel
def health_add(health: Record, settings: Record, step_s: float, acc: Vector, gyro: Vector) -> bool:
    """True when this sample completes a block."""
    health.count += 1
    health.elapsed_s += min(abs(step_s), _LONGEST_STEP_S) if health.count > 1 else 0.0
    store(health.acc_total, add(load(health.acc_total), acc))
    health.acc_power += dot(acc, acc)
    health.gyro_power += dot(gyro, gyro)
    return bool(health.elapsed_s >= settings.block_s)


@kernel
def health_conclude(health: Record, settings: Record) -> None:
    health.rate_hz = (health.count - 1) / health.elapsed_s
    health.gravity_ms2 = norm(scale(load(health.acc_total), 1.0 / health.count))
    health.acc_rms_ms2 = math.sqrt(health.acc_power / health.count)
    health.gyro_rms_rads = max(math.sqrt(health.gyro_power / health.count), _GYRO_MEMORY * health.gyro_rms_rads)
    fault = Fault.NONE
    if health.rate_hz < settings.min_rate_hz:
        fault = Fault.TOO_SLOW
    elif health.gravity_ms2 < settings.min_gravity_ms2:
        fault = Fault.TOO_WEAK
    elif health.acc_rms_ms2 > settings.max_acc_ms2:
        fault = Fault.TOO_STRONG
    elif health.gyro_rms_rads > settings.max_gyro_rads:
        fault = Fault.GYRO_TOO_STRONG
    health.fault = fault.value
    health.count = 0
    health.elapsed_s = health.acc_power = health.gyro_power = 0.0
    store(health.acc_total, ZERO)
