"""The path of a sample: intake, resampling, ticks, then the detector for the placement."""

import math
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from .health import HEALTH, Fault, HealthSettings, health_add, health_judge
from .intake import (
    INTAKE,
    IntakeSettings,
    accept,
    begin_run,
    confirm_held,
    confirm_rewind,
    hold,
    is_new_stamp,
    is_rate,
    is_reading,
    step_from_last_s,
)
from .jit import inline_kernel, kernel
from .measure.transition import MEASURER, measure
from .motion import MOTION, MotionSettings, motion_gather, motion_restart, motion_tick
from .outbox import OUTBOX, Kind, Reason, Stance, outbox_is_full, set_posture
from .records import FLAG, FLOAT, Floats, Record, layout
from .resample import RESAMPLER, resampler_feed, resampler_ready, resampler_start, resampler_take, resampler_tune
from .thigh.detector import THIGH, thigh_conclude, thigh_resume, thigh_start, thigh_step
from .thigh.settings import ThighSettings
from .trunk.detector import TRUNK, trunk_conclude, trunk_resume, trunk_start, trunk_step
from .trunk.settings import TrunkSettings
from .vector import ZERO, Vector, dot, load, unit
from .vertical import vertical_forget


@dataclass(frozen=True)
class Settings:
    """Every threshold of the engine, in physical units. The defaults suit daily life and chair tests alike."""

    intake: IntakeSettings = field(default_factory=IntakeSettings)
    health: HealthSettings = field(default_factory=HealthSettings)
    motion: MotionSettings = field(default_factory=MotionSettings)
    trunk: TrunkSettings = field(default_factory=TrunkSettings)
    thigh: ThighSettings = field(default_factory=ThighSettings)


STREAM = layout(
    on_thigh=FLAG,
    gyro_seen_s=FLOAT,
    intake=INTAKE,
    health=HEALTH,
    resampler=RESAMPLER,
    motion=MOTION,
    trunk=TRUNK,
    thigh=THIGH,
    outbox=OUTBOX,
    measurer=MEASURER,
)

_SMEARING_RATIO = 3.0  # of nominal to true rate, beyond which the anti-aliasing filter cuts into the movement
_GYRO_SILENCE_S = 0.25  # of missing or all-zero rates, after which the gyroscope counts as absent


@kernel
def start(
    streams: NDArray[Any], settings: NDArray[Any], on_thigh: bool, on_chest: bool, rate_hz: float, upright: Vector
) -> None:
    """Prepare a zeroed stream. `upright` is zero where there is no calibration."""
    stream = streams[0]
    stream.on_thigh = on_thigh
    stream.gyro_seen_s = -math.inf
    resampler_tune(stream.resampler, rate_hz)
    vertical_forget(stream.motion.vertical, settings[0].motion.vertical)
    trunk_start(stream.trunk, settings[0].trunk, on_chest, unit(upright))
    thigh_start(stream.thigh, settings[0].thigh, unit(upright))


@inline_kernel
def _is_usable(stream: Record) -> bool:
    return bool(stream.health.fault == Fault.NONE.value or stream.health.fault == Fault.GYRO_TOO_STRONG.value)


@kernel
def _measure(stream: Record, finding: Record) -> None:
    upright = load(stream.thigh.mounting.upright) if stream.on_thigh else load(stream.trunk.posture.upright)
    rate_hz = stream.health.rate_hz if stream.health.looked else stream.resampler.input_rate_hz
    ends_standing = finding.kind == Kind.SIT_TO_STAND.value
    measure(stream.measurer, stream.motion, finding, ends_standing, upright, stream.on_thigh, rate_hz)


@inline_kernel
def _measure_events(stream: Record, first: int) -> None:
    for index in range(first, stream.outbox.count):
        finding = stream.outbox.findings[index]
        if finding.kind <= Kind.FAILED_RISE.value and finding.detail == Reason.NONE.value:
            _measure(stream, finding)


@kernel
def _conclude(stream: Record, settings: Record, judge: Record) -> None:
    """Decide what is pending, since no more ticks will follow these."""
    if stream.motion.ticks.written == stream.motion.ticks.first or not _is_usable(stream):
        return
    found = stream.outbox.count
    if stream.on_thigh:
        thigh_conclude(stream.thigh, settings.thigh, stream.motion, stream.outbox)
    else:
        trunk_conclude(stream.trunk, settings.trunk, judge, stream.motion, stream.outbox)
    _measure_events(stream, found)


@kernel
def _restart(stream: Record, settings: Record, time_s: float, acc: Vector, gyro: Vector, gap_s: float) -> None:
    begin_run(stream.intake, time_s)
    stream.gyro_seen_s = stream.outbox.unreal_s = -math.inf
    resampler_start(stream.resampler, time_s, acc, gyro)
    motion_restart(stream.motion, time_s)
    if stream.on_thigh:
        thigh_resume(stream.thigh, settings.thigh, gap_s, stream.outbox)
    else:
        trunk_resume(stream.trunk, settings.trunk, gap_s, stream.outbox)


@kernel
def _check_health(stream: Record, settings: Record) -> None:
    health = stream.health
    was_usable, was_in_degrees = _is_usable(stream), health.gyro_in_degrees
    on_trust = stream.resampler.filtering and not health.looked
    health_judge(health, settings.health)
    if not _is_usable(stream):
        set_posture(stream.outbox, Stance.UNKNOWN)
        return
    if not health.looked:
        return
    smeared = on_trust and stream.resampler.input_rate_hz > _SMEARING_RATIO * health.rate_hz
    resampler_tune(stream.resampler, health.rate_hz)
    if smeared or not was_usable or (health.gyro_in_degrees and not was_in_degrees):
        # Whatever the filters hold came of the bad samples: start afresh, and conclude nothing from it.
        motion_restart(stream.motion, stream.intake.last_s)
        vertical_forget(stream.motion.vertical, settings.motion.vertical)
        stream.intake.started = False


@kernel
def _tick(stream: Record, settings: Record, judge: Record) -> None:
    has_gyro = stream.intake.last_s - stream.gyro_seen_s < _GYRO_SILENCE_S and stream.health.fault == Fault.NONE.value
    motion_tick(stream.motion, settings.motion, has_gyro)
    # Quicker than the health check, which would let a change of unit pass for a movement.
    if not settings.health.weightless_ms2 < stream.motion.stillness.acc_ms2.average < settings.health.crushing_ms2:
        stream.outbox.unreal_s = stream.outbox.stream_s
    if not _is_usable(stream):
        return
    found = stream.outbox.count
    if stream.on_thigh:
        thigh_step(stream.thigh, settings.thigh, stream.motion, stream.outbox)
    else:
        trunk_step(stream.trunk, settings.trunk, judge, stream.motion, stream.outbox)
    _measure_events(stream, found)


@inline_kernel
def _use(stream: Record, settings: Record, judge: Record, time_s: float, acc: Vector, gyro: Vector) -> None:
    intake, resampler = stream.intake, stream.resampler
    step_s = step_from_last_s(intake, time_s)
    rate_power = dot(gyro, gyro)
    if not is_rate(intake, settings.intake, rate_power):
        gyro, rate_power = load(resampler.gyro_after), 0.0
    if not 0.0 < step_s <= settings.intake.bridged_gap_s:
        if intake.started:
            _conclude(stream, settings, judge)
        _restart(stream, settings, time_s, acc, gyro, step_s if step_s > 0.0 else math.inf)
    if rate_power > 0.0:
        stream.gyro_seen_s = time_s
    accept(intake, settings.intake, time_s, acc)
    resampler_feed(resampler, time_s, acc, gyro)
    while resampler_ready(resampler):
        fine_acc, fine_gyro = resampler_take(resampler)
        if motion_gather(stream.motion, fine_acc, fine_gyro):
            _tick(stream, settings, judge)
    if health_add(stream.health, settings.health, step_s, acc, rate_power):
        _check_health(stream, settings)


@kernel
def _use_irregular(stream: Record, settings: Record, judge: Record, time_s: float, acc: Vector, gyro: Vector) -> None:
    intake = stream.intake
    if not is_new_stamp(intake, time_s):
        return
    if intake.holding and confirm_held(intake, settings.intake, time_s):
        stream.outbox.stream_s = time_s  # what the held sample completes comes back only now
        _use(stream, settings, judge, intake.held_s, load(intake.held_acc), load(intake.held_gyro))
    step_s = step_from_last_s(intake, time_s)
    if intake.started and step_s > _late_s(stream, settings):
        hold(intake, time_s, acc, gyro)
    elif step_s > 0.0 or confirm_rewind(intake, settings.intake, time_s, acc):
        stream.outbox.stream_s = time_s
        _use(stream, settings, judge, time_s, acc, gyro)


@inline_kernel
def _late_s(stream: Record, settings: Record) -> float:
    return float(min(settings.intake.late_periods / stream.resampler.input_rate_hz, settings.intake.bridged_gap_s))


@kernel
def push(
    streams: NDArray[Any],
    all_settings: NDArray[Any],
    judges: NDArray[Any],
    time_s: Floats,
    acc_ms2: Floats,
    gyro_rads: Floats,
    first: int,
) -> int:
    """Take samples from `first` on. `gyro_rads` is empty where there is no gyroscope.

    Returns -1 if all were taken and nothing was found. Otherwise the outbox is to be emptied, and the result is the
    index of the first sample not yet taken.
    """
    stream, settings, judge = streams[0], all_settings[0], judges[0]
    intake = stream.intake
    has_gyro = len(gyro_rads) > 0
    for index in range(first, len(time_s)):
        if outbox_is_full(stream.outbox):
            return index
        stamp_s = time_s[index]
        acc = (acc_ms2[index, 0], acc_ms2[index, 1], acc_ms2[index, 2])
        gyro = (gyro_rads[index, 0], gyro_rads[index, 1], gyro_rads[index, 2]) if has_gyro else ZERO
        if not is_reading(intake, settings.intake, stamp_s, acc, gyro):
            continue
        if not intake.holding and 0.0 < step_from_last_s(intake, stamp_s) <= _late_s(stream, settings):
            stream.outbox.stream_s = stamp_s
            _use(stream, settings, judge, stamp_s, acc, gyro)
        else:
            _use_irregular(stream, settings, judge, stamp_s, acc, gyro)
    return len(time_s) if stream.outbox.count else -1


@kernel
def flush(streams: NDArray[Any], settings: NDArray[Any], judges: NDArray[Any]) -> None:
    stream = streams[0]
    if stream.health.blocks == 0:  # a recording shorter than a block
        _check_health(stream, settings[0])
    _conclude(stream, settings[0], judges[0])


@kernel
def measure_span(streams: NDArray[Any], findings: NDArray[Any]) -> None:
    """Measure a movement that something else has timed."""
    if _is_usable(streams[0]):
        _measure(streams[0], findings[0])
