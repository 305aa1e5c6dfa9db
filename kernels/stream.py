"""The path of a sample: intake, resampling, frames, then the detector."""

import math
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from ._detector.detector import detector_resume, detector_start
from ._detector.settings import DetectorSettings, ThighSettings, TrunkSettings
from ._detector.state import DETECTOR
from .frames import NEW_FRAMES, conclude, is_usable, run_frames
from .health import HEALTH, HealthSettings, health_add, health_check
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
from .jit import entry_kernel, kernel
from .measure.settings import MeasureSettings
from .measure.transition import MEASURER, measure_finding
from .motion import MOTION, MotionSettings, motion_bridge, motion_gather, motion_restart
from .outbox import OUTBOX, Stance, outbox_is_full, set_posture
from .records import FLOAT, Floats, Record, layout
from .resample import RESAMPLER, resampler_feed, resampler_ready, resampler_start, resampler_take, resampler_tune
from .stamps import STAMPS, evened_s
from .steady import SHORTEST_RUN, late_s, take_steady
from .vector import ZERO, Vector, dot, load, row_at, same, unit
from .vertical import vertical_forget


@dataclass(frozen=True)
class Settings:
    """Every threshold of the engine, in physical units. The defaults suit daily life and chair tests alike.

    Those that a user might turn have a docstring, which the manual repeats. The rest have at most a comment.
    """

    intake: IntakeSettings = field(default_factory=IntakeSettings)
    health: HealthSettings = field(default_factory=HealthSettings)
    motion: MotionSettings = field(default_factory=MotionSettings)
    trunk: TrunkSettings = field(default_factory=TrunkSettings)
    thigh: ThighSettings = field(default_factory=ThighSettings)
    measure: MeasureSettings = field(default_factory=MeasureSettings)
    detector: DetectorSettings = field(default_factory=DetectorSettings)


STREAM = layout(
    gyro_seen_s=FLOAT,
    intake=INTAKE,
    stamps=STAMPS,
    health=HEALTH,
    resampler=RESAMPLER,
    motion=MOTION,
    detector=DETECTOR,
    outbox=OUTBOX,
    measurer=MEASURER,
    new_frames=NEW_FRAMES,
)

# In place of the first sample, for `push`. An entry of their own would compile most of the kernels again.
FLUSH = -1  # decide what is pending
MEASURE = -2  # measure the outbox's first finding, which something else has timed

_SMEARING_RATIO = 3.0  # of nominal to true rate, beyond which the anti-aliasing filter cuts into the movement


@entry_kernel
def start(
    streams: NDArray[Any], settings: NDArray[Any], on_thigh: bool, on_chest: bool, rate_hz: float, upright: Vector
) -> None:
    """Prepare a zeroed stream. `upright` is zero where there is no calibration."""
    stream = streams[0]
    stream.motion.on_trunk = not on_thigh
    stream.gyro_seen_s = -math.inf
    resampler_tune(stream.resampler, rate_hz)
    vertical_forget(stream.motion.vertical, settings[0].motion.vertical)
    detector_start(stream.detector, settings[0].detector, on_thigh, on_chest, unit(upright))


@kernel
def _restart(stream: Record, settings: Record, time_s: float, acc: Vector, gyro: Vector, gap_s: float) -> None:
    begin_run(stream.intake, time_s)
    stream.gyro_seen_s = stream.outbox.unreal_s = -math.inf
    resampler_start(stream.resampler, time_s, acc, gyro)
    motion_restart(stream.motion, time_s)
    detector_resume(stream.detector, settings, gap_s, stream.outbox)


@kernel
def _check_health(stream: Record, settings: Record) -> None:
    health = stream.health
    was_usable, was_in_degrees = is_usable(stream), health.gyro_in_degrees
    on_trust = stream.resampler.filtering and not health.checked
    health_check(health, settings.health)
    if not is_usable(stream):
        set_posture(stream.outbox, Stance.UNKNOWN)
        return
    if not health.checked:
        return
    smeared = on_trust and stream.resampler.input_rate_hz > _SMEARING_RATIO * health.rate_hz
    resampler_tune(stream.resampler, health.rate_hz)
    if smeared or not was_usable or (health.gyro_in_degrees and not was_in_degrees):
        # Whatever the filters hold came of the bad samples: start afresh, and conclude nothing from it.
        motion_restart(stream.motion, stream.intake.last_s)
        vertical_forget(stream.motion.vertical, settings.motion.vertical)
        stream.intake.started = False


@kernel
def _use(stream: Record, settings: Record, networks: Record, time_s: float, acc: Vector, gyro: Vector) -> None:
    intake, resampler = stream.intake, stream.resampler
    step_s = step_from_last_s(intake, time_s)
    rate_power = dot(gyro, gyro)
    if not is_rate(intake, settings.intake, rate_power):
        gyro, rate_power = load(resampler.gyro_after), 0.0
    if not 0.0 < step_s <= settings.intake.bridged_gap_s:
        if intake.started:
            conclude(stream, settings)
        _restart(stream, settings, time_s, acc, gyro, step_s if step_s > 0.0 else math.inf)
    if rate_power > 0.0:
        stream.gyro_seen_s = time_s
    accept(intake, settings.intake, time_s, acc)
    bridging = late_s(stream, settings) < step_s <= settings.intake.bridged_gap_s
    resampler_feed(resampler, time_s, acc, gyro)
    while resampler_ready(resampler):
        even_acc, even_gyro = resampler_take(resampler)
        if bridging and resampler_ready(resampler):
            even_acc = motion_bridge(stream.motion, settings.motion, even_acc)
        if motion_gather(stream.motion, even_acc, even_gyro):
            run_frames(stream, settings, networks, 0)
    if health_add(stream.health, settings.health, step_s, acc, rate_power):
        _check_health(stream, settings)


@kernel
def _take(
    stream: Record, settings: Record, networks: Record, time_s: float, acc: Vector, gyro: Vector, repeated: bool
) -> None:
    intake = stream.intake
    period_s = 1.0 / stream.resampler.input_rate_hz
    time_s = evened_s(stream.stamps, settings.intake, period_s, time_s, repeated)
    if not is_new_stamp(intake, time_s):
        stream.health.repeats += 1
        return
    if intake.holding and confirm_held(intake, settings.intake, time_s):
        stream.outbox.stream_s = time_s  # what the held sample completes comes back only now
        _use(stream, settings, networks, intake.held_s, load(intake.held_acc), load(intake.held_gyro))
    step_s = step_from_last_s(intake, time_s)
    if intake.started and step_s > late_s(stream, settings):
        hold(intake, time_s, acc, gyro)
    elif step_s > 0.0 or confirm_rewind(intake, settings.intake, time_s, acc):
        stream.outbox.stream_s = time_s
        _use(stream, settings, networks, time_s, acc, gyro)


@entry_kernel
def push(
    streams: NDArray[Any],
    all_settings: NDArray[Any],
    all_networks: NDArray[Any],
    time_s: Floats,
    acc_ms2: Floats,
    gyro_rads: Floats,
    first: int,
) -> int:
    """Take samples from `first` on. `gyro_rads` is empty where there is no gyroscope.

    Returns -1 if all were taken and nothing was found. Otherwise the outbox is to be emptied, and the result is the
    index of the first sample not yet taken.
    """
    stream, settings, networks = streams[0], all_settings[0], all_networks[0]
    if first == FLUSH:
        if stream.health.blocks == 0:  # a recording shorter than a block
            _check_health(stream, settings)
        conclude(stream, settings)
    elif first == MEASURE and is_usable(stream):
        measure_finding(stream, settings, stream.outbox.findings[0])
    index = first if first >= 0 else len(time_s)
    while index < len(time_s):
        if len(time_s) - index >= SHORTEST_RUN:
            index = take_steady(stream, settings, networks, time_s, acc_ms2, gyro_rads, index)
        if index == len(time_s) or outbox_is_full(stream.outbox):
            break
        acc = row_at(acc_ms2, index)
        gyro = row_at(gyro_rads, index) if len(gyro_rads) else ZERO
        repeated = same(acc, load(stream.intake.previous_acc))
        if is_reading(stream.intake, settings.intake, time_s[index], acc, gyro):
            _take(stream, settings, networks, time_s[index], acc, gyro, repeated)
        index += 1
    return index if stream.outbox.count else -1
