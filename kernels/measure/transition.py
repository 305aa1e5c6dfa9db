"""All the measures of one movement, beginning with those of Adamowicz et al. (2020)."""

import math

from ..biquad import design_butterworth
from ..jit import kernel
from ..records import Record, layout
from ..trunk.lobes import WINDOW, smooth_velocity, velocity_at
from ..units import FINE_PER_TICK, FINE_RATE_HZ
from ..vector import Vector, norm, unit
from ..vertical import resting_ms2
from . import names
from .band import HIGH_HZ, measure_band
from .span import CHANNELS, SPAN, acc_at, filter_both_ways, find_axes, is_fused, locate
from .sparc import BAND_HZ, SPECTRUM, sparc
from .torso import UP, fill_room_frame, measure_angles, measure_vectors

LOW_PASS_HZ = 5.0  # the paper's
_RATE_SLACK = 0.95  # a measured rate falls a little either side of the nominal one
_MAGNITUDE = 0
_STEP_S = 1.0 / FINE_RATE_HZ

MEASURER = layout(span=SPAN, spectrum=SPECTRUM, window=WINDOW)


@kernel
def _measure_magnitude(measurer: Record, motion: Record, rate_hz: float, values: Record) -> None:
    """Leaves the vertical acceleration, as well as the magnitude can tell it, in `span.work`."""
    span = measurer.span
    for at in range(span.count):
        acc = acc_at(span, motion, at)
        for channel in range(CHANNELS):
            span.work[at, channel] = 0.0
        span.work[at, _MAGNITUDE] = norm(acc)
        span.work[at, UP] = norm(acc) - resting_ms2(motion.vertical, unit(acc))
    if rate_hz >= _RATE_SLACK * 2 * BAND_HZ:
        for at in range(span.first, span.stop):
            measurer.spectrum.signal[at - span.first] = span.work[at, _MAGNITUDE]
        values[names.SPARC] = sparc(measurer.spectrum, span.stop - span.first, FINE_RATE_HZ)
    filter_both_ways(span, span.low_pass)
    most, least = -math.inf, math.inf
    for at in range(span.first, span.stop):
        most, least = max(most, span.work[at, _MAGNITUDE]), min(least, span.work[at, _MAGNITUDE])
    values[names.MAX_ACC], values[names.MIN_ACC] = most, least


@kernel
def _velocity_before(measurer: Record, motion: Record, at: int) -> float:
    """The detector's vertical velocity as a fine sample begins. A tick's is that at its end."""
    ticks, into_tick = divmod(measurer.span.origin + at - motion.fine.first, FINE_PER_TICK)
    before = velocity_at(measurer.window, motion.ticks.first + ticks - 1)
    return float(
        before + (velocity_at(measurer.window, motion.ticks.first + ticks) - before) * into_tick / FINE_PER_TICK
    )


@kernel
def _measure_climb(measurer: Record, motion: Record, values: Record) -> tuple[float, float]:
    """Integrate the fine samples between the detector's velocities at the two ends, which its smoothing spares."""
    span = measurer.span
    smooth_velocity(measurer.window, motion)
    start_ms = _velocity_before(measurer, motion, span.first)
    excess_ms = start_ms - _velocity_before(measurer, motion, span.stop)
    for at in range(span.first, span.stop):
        excess_ms += span.work[at, UP] * _STEP_S
    drift_ms2 = excess_ms / ((span.stop - span.first) * _STEP_S)
    velocity_ms, height_m, peak_ms = start_ms, 0.0, 0.0
    for at in range(span.first, span.stop):
        gain_ms = (span.work[at, UP] - drift_ms2) * _STEP_S
        height_m += (velocity_ms + 0.5 * gain_ms) * _STEP_S
        velocity_ms += gain_ms
        peak_ms = max(peak_ms, abs(velocity_ms))
    values[names.HEIGHT_CHANGE], values[names.PEAK_VERTICAL_SPEED] = height_m, peak_ms
    return start_ms, drift_ms2


@kernel
def measure(
    measurer: Record,
    motion: Record,
    finding: Record,
    ends_standing: bool,
    upright: Vector,
    on_thigh: bool,
    rate_hz: float,
) -> None:
    """Fill `finding.measures`. `rate_hz` is the sensor's own, and `upright` may be zero."""
    span, values = measurer.span, finding.measures
    if not locate(span, motion, finding.start_s, finding.end_s):
        return
    design_butterworth(span.low_pass, LOW_PASS_HZ, FINE_RATE_HZ, False)
    find_axes(span, motion, upright, on_thigh, ends_standing)
    if rate_hz >= _RATE_SLACK * 2 * HIGH_HZ:
        measure_band(span, motion, values)
    _measure_magnitude(measurer, motion, rate_hz, values)
    has_torso = not on_thigh and is_fused(span, motion)
    if has_torso:
        fill_room_frame(span, motion)
    start_ms, drift_ms2 = _measure_climb(measurer, motion, values)
    if has_torso:
        measure_angles(span, values)
        measure_vectors(span, motion, start_ms, drift_ms2, values)
