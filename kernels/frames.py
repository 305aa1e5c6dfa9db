"""What follows a full frame: the motion filters, the detector, and the measures of its events."""

from ._detector.detector import detector_conclude, detector_lose_track, detector_step
from ._detector.posture import watch_wear
from .health import Symptom
from .jit import inline_kernel, kernel
from .measure.height import drop_impossible_climb, share_with_last_climb
from .measure.transition import measure_finding, upward_sign
from .motion import SUMMARY, motion_frame, summarise
from .outbox import FindingType, Reason
from .records import FLOAT, Record, layout
from .units import SAMPLES_PER_FRAME
from .vertical import vertical_forget, vertical_start

_GYRO_SILENCE_S = 0.25  # of missing or all-zero rates, after which the gyroscope counts as absent
MOST_FRAMES = 16  # a power of two, and more than the fast lane's longest run holds

# Scratch space for the frames that are due, with the stamps as they stood when each filled.
NEW_FRAMES = (layout(summary=SUMMARY, filled_s=FLOAT, gyro_seen_s=FLOAT), (MOST_FRAMES,))


@inline_kernel
def is_usable(stream: Record) -> bool:
    sound = stream.health.fault == Symptom.NONE.value or stream.health.fault == Symptom.GYRO_TOO_STRONG.value
    return bool(sound and stream.motion.axes.stuck_axis == 0)


@kernel
def _measure_events(stream: Record, settings: Record, first: int) -> None:
    for index in range(first, stream.outbox.count):
        finding = stream.outbox.findings[index]
        has_measures = finding.kind <= FindingType.FAILED_RISE.value or finding.kind == FindingType.POSSIBLE_FALL.value
        if has_measures and finding.detail == Reason.NONE.value:
            measure_finding(stream, settings, finding)
            sign = upward_sign(finding)
            if sign != 0.0 and not (stream.detector.on_thigh or stream.detector.on_chest):
                share_with_last_climb(stream.measurer.last_climb, settings.measure, finding)
            drop_impossible_climb(settings.measure, sign, finding.measures)


@kernel
def conclude(stream: Record, settings: Record) -> None:
    """Decide what is pending, since no more frames will follow these."""
    if stream.motion.frames.written == stream.motion.frames.first or not is_usable(stream):
        return
    found = stream.outbox.count
    detector_conclude(stream.detector, stream.measurer.window, settings, stream.motion, stream.outbox)
    _measure_events(stream, settings, found)


@kernel
def _distrust(stream: Record, settings: Record) -> None:
    """Conclude nothing from the frames so far, nor from the jump with which an axis comes free."""
    stream.outbox.unreal_s = stream.outbox.stream_s
    vertical_forget(stream.motion.vertical, settings.motion.vertical)
    vertical_start(stream.motion.vertical, settings.motion.vertical)
    detector_lose_track(stream.detector, stream.motion, stream.outbox)


@inline_kernel
def _run_frame(stream: Record, settings: Record, networks: Record, summary: Record) -> None:
    has_gyro = stream.intake.last_s - stream.gyro_seen_s < _GYRO_SILENCE_S and stream.health.fault == Symptom.NONE.value
    was_stuck = stream.motion.axes.stuck_axis
    motion_frame(stream.motion, settings.motion, summary, has_gyro)
    stream.motion.axes.gyro_mismatched &= has_gyro
    if was_stuck or stream.motion.axes.stuck_axis:
        _distrust(stream, settings)
    # Quicker than the health check, which would let a change of unit pass for a movement.
    if not settings.health.weightless_ms2 < stream.motion.stillness.acc_ms2.average < settings.health.crushing_ms2:
        stream.outbox.unreal_s = stream.outbox.stream_s
    if not is_usable(stream):
        return
    watch_wear(stream.detector, settings, stream.motion, stream.outbox)
    found = stream.outbox.count
    detector_step(stream.detector, stream.measurer.window, settings, networks, stream.motion, stream.outbox)
    if stream.outbox.count > found:
        _measure_events(stream, settings, found)


@kernel
def run_frames(stream: Record, settings: Record, networks: Record, ahead: int) -> None:
    """Run every full frame, with `ahead` further samples that lie in the ring uncounted."""
    motion, samples, gyro_seen_s = stream.motion, stream.motion.samples, stream.gyro_seen_s
    first, (count, left) = samples.written - motion.gathered, divmod(motion.gathered + ahead, SAMPLES_PER_FRAME)
    for index in range(count):
        summarise(stream.new_frames[index].summary, samples, first + (index + 1) * SAMPLES_PER_FRAME)
    for index in range(count):
        frame, samples.written = stream.new_frames[index], first + (index + 1) * SAMPLES_PER_FRAME
        if ahead:
            stream.outbox.stream_s = stream.intake.last_s = frame.filled_s
            stream.gyro_seen_s = frame.gyro_seen_s
        _run_frame(stream, settings, networks, frame.summary)
    samples.written, motion.gathered, stream.gyro_seen_s = first + count * SAMPLES_PER_FRAME + left, left, gyro_seen_s
