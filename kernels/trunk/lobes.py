"""Vertical velocity over the last seconds, worked out again with hindsight, and cut into lobes of one sign."""

import numpy as np

from ..jit import inline_kernel, kernel
from ..records import FLOAT, INT, Record, layout
from ..ring import ring_at, ring_newest, ring_oldest
from ..units import TICK_S
from ..vector import ZERO, dot, load
from ..vertical import resting_ms2

WINDOW_TICKS = 96  # 7.68 s
MAX_LOBES = 8

unsigned = np.uint64  # an index that Numba need not test for being negative

# Ticks are named by their index in the motion ring; `start` and `end` are the first and last of the lobe.
LOBE = layout(start=INT, peak=INT, end=INT, height_m=FLOAT, peak_ms=FLOAT)
WINDOW = layout(
    first=INT,
    last=INT,
    gain_ms=(FLOAT, (WINDOW_TICKS,)),
    velocity_ms=(FLOAT, (WINDOW_TICKS,)),
    lobes=(LOBE, (MAX_LOBES,)),  # newest first
    lobe_count=INT,
)


@inline_kernel
def velocity_at(window: Record, index: int) -> float:
    return float(window.velocity_ms[unsigned(min(max(index, window.first), window.last) - window.first)])


@kernel
def smooth_velocity(window: Record, motion: Record) -> None:
    """Filter forwards with the newest offset fit, then smooth backwards (Rauch, Tung and Striebel)."""
    last = window.last = ring_newest(motion.ticks)
    first = window.first = max(ring_oldest(motion.ticks), last - WINDOW_TICKS + 1)
    offset, level_ms2 = load(motion.vertical.fit), resting_ms2(motion.vertical, ZERO)
    velocity = 0.0
    for at in range(last - first + 1):
        row = unsigned(at)
        trace = ring_at(motion.ticks, first + at).vertical
        gain = window.gain_ms[row] = TICK_S * (trace.reading_ms2 - (level_ms2 + dot(offset, load(trace.direction))))
        velocity = window.velocity_ms[row] = trace.keep * (velocity + gain)
    later = velocity
    for at in range(last - first, 0, -1):
        row = unsigned(at)
        carry = ring_at(motion.ticks, first + at).vertical.carry
        filtered = window.velocity_ms[unsigned(at - 1)]
        earlier = (filtered - carry * (filtered + window.gain_ms[row])) + carry * velocity
        # These velocities hold between ticks. Averaging three blunts a heel strike or a bounce off the seat.
        window.velocity_ms[row] = (earlier + velocity + later) * (1.0 / 3.0)
        later, velocity = velocity, earlier
    window.velocity_ms[0] = velocity


@kernel
def _measure_lobe(window: Record, settings: Record, lobe: Record, start: int, peak: int, end: int) -> None:
    lobe.peak_ms = velocity_at(window, peak)
    edge_ms = settings.edge_share * abs(lobe.peak_ms)
    while start < peak and abs(velocity_at(window, start)) < edge_ms:
        start += 1
    while end > peak and abs(velocity_at(window, end)) < edge_ms:
        end -= 1
    height_m = 0.0
    for index in range(start, end + 1):
        height_m += TICK_S * velocity_at(window, index)
    lobe.start, lobe.peak, lobe.end, lobe.height_m = start, peak, end, height_m


@kernel
def find_lobes(window: Record, settings: Record, ending_from: int) -> None:
    """List the lobes that end at tick `ending_from` or later. One that ends at `window.last` is still going on."""
    window.lobe_count = 0
    index = window.last
    while index >= max(ending_from, window.first) and window.lobe_count < MAX_LOBES:
        if not abs(velocity_at(window, index)) > settings.floor_ms:
            index -= 1
            continue
        sign = 1.0 if velocity_at(window, index) > 0.0 else -1.0
        end = peak = index
        while index >= window.first and sign * velocity_at(window, index) > settings.floor_ms:
            if sign * velocity_at(window, index) > sign * velocity_at(window, peak):
                peak = index
            index -= 1
        lobe = window.lobes[window.lobe_count]
        _measure_lobe(window, settings, lobe, index + 1, peak, end)
        window.lobe_count += abs(lobe.height_m) >= settings.min_height_m
