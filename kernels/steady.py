"""The fast lane for a run of flawless samples: what `stream` does to each, in three short loops.

The processor overlaps the rounds of a short loop, where in one long path each step would wait for the one before.
It must leave exactly the state that the general path would. The shortest chunks never come here, so the tests that
compare chunkings compare the two.
"""

from .frames import MOST_FRAMES, run_frames
from .health import LONGEST_STEP_S
from .intake import MAX_TIME_S, leave_landmark
from .jit import WITHOUT, inline_kernel, kernel
from .outbox import outbox_is_full
from .records import Floats, Record
from .resample import ROUNDING_S, SAMPLE_S, anti_aliased
from .ring import ring_at
from .stamps import is_bunching
from .units import GRAVITY_MS2, SAMPLES_PER_FRAME
from .vector import ZERO, add, blend, dot, load, row_at, same, store

SHORTEST_RUN = 2**62 if "fast-lane" in WITHOUT else 2
_INSIDE = 0.99  # of the general path's limits, so that it decides every close case
_LONGEST_RUN_S = 0.6  # between looks at the outbox, whose reserve is made for a bridged gap


@inline_kernel
def late_s(stream: Record, settings: Record) -> float:
    return float(min(settings.intake.late_periods / stream.resampler.input_rate_hz, settings.intake.bridged_gap_s))


@kernel
def _admit(stream: Record, settings: Record, time_s: Floats, acc_ms2: Floats, gyro_rads: Floats, index: int) -> int:
    """The part of the intake and the health check. Returns the first sample that is not flawless, or not due yet."""
    intake, health, limits, has_gyro = stream.intake, stream.health, settings.intake, len(gyro_rads) > 0
    longest_step_s = min(late_s(stream, settings), LONGEST_STEP_S)
    shortest_step_s = limits.bunched_share / stream.resampler.input_rate_hz / _INSIDE
    most_power = min(limits.clip_floor_ms2, limits.max_acc_ms2) ** 2
    most_rate_power = min(limits.spike_rads, limits.max_gyro_rads) ** 2
    least_rest_power = max(GRAVITY_MS2 - _INSIDE * limits.stuck_error_ms2, 0.0) ** 2
    most_rest_power = (GRAVITY_MS2 + _INSIDE * limits.stuck_error_ms2) ** 2
    most_rest_rate_power = (_INSIDE * limits.stuck_rate_rads) ** 2
    block_s = settings.health.block_s
    most_energy = settings.health.max_gyro_rads**2 * block_s
    first = index = max(index, 0)  # spares each row the test for a negative index
    stop = min(len(time_s), index + int(settings.health.max_rate_hz * block_s) - health.count)

    last_s, previous, changed_s = intake.last_s, load(intake.previous_acc), intake.changed_s
    elapsed_s, widest_step_s, energy = health.elapsed_s, health.longest_step_s, health.gyro_energy
    acc_total, acc_power, gyro_power = load(health.acc_total), health.acc_power, health.gyro_power
    until_s, previous_power = min(block_s, elapsed_s + _LONGEST_RUN_S), dot(previous, previous)
    while index < stop:
        stamp_s, acc = time_s[index], row_at(acc_ms2, index)
        step_s, power, rate_power = stamp_s - last_s, dot(acc, acc), 0.0
        if not (
            shortest_step_s < step_s <= longest_step_s and elapsed_s + step_s < until_s and 0.0 < power < most_power
        ):
            break
        if has_gyro:
            rate_power = dot(row_at(gyro_rads, index), row_at(gyro_rads, index))
            if not (rate_power < most_rate_power and energy + rate_power * step_s <= most_energy):
                break
        if power != previous_power or not same(acc, previous):
            changed_s = stamp_s
        elif not (least_rest_power < power < most_rest_power and rate_power < most_rest_rate_power):
            break
        index += 1
        last_s, previous, previous_power = stamp_s, acc, power
        leave_landmark(intake, limits, stamp_s, acc)
        elapsed_s, widest_step_s = elapsed_s + step_s, max(widest_step_s, step_s)
        acc_total, acc_power = add(acc_total, acc), acc_power + power
        if has_gyro:
            energy, gyro_power = energy + rate_power * step_s, gyro_power + rate_power
    intake.counts.samples += index - first
    intake.changed_s = changed_s
    store(intake.previous_acc, previous)
    health.count += index - first
    health.elapsed_s, health.longest_step_s, health.gyro_energy = elapsed_s, widest_step_s, energy
    health.acc_power, health.gyro_power = acc_power, gyro_power
    store(health.acc_total, acc_total)
    return index


@kernel
def _resample(stream: Record, time_s: Floats, acc_ms2: Floats, gyro_rads: Floats, first: int, stop: int) -> int:
    """The part of the resampler. Returns how many 50 Hz samples it put in the ring, which does not count them yet."""
    resampler, samples, gathered = stream.resampler, stream.motion.samples, stream.motion.gathered
    after_s, acc, gyro = resampler.after_s, load(resampler.acc_after), load(resampler.gyro_after)
    origin_s, filtering, gyro_seen_s = resampler.origin_s, resampler.filtering, stream.gyro_seen_s
    point, written, count = float(resampler.emitted), samples.written, 0
    before_s, acc_before, gyro_before = after_s, acc, gyro
    for index in range(max(first, 0), stop):
        before_s, acc_before, gyro_before = after_s, acc, gyro
        stamp_s, acc = time_s[index], row_at(acc_ms2, index)
        after_s, gyro = stamp_s - origin_s, row_at(gyro_rads, index) if len(gyro_rads) else ZERO
        if len(gyro_rads) and dot(gyro, gyro) > 0.0:
            gyro_seen_s = stamp_s
        if filtering:
            acc, gyro = anti_aliased(resampler, acc, gyro)
        while point * SAMPLE_S <= after_s + ROUNDING_S:
            due_s, even_acc, even_gyro = point * SAMPLE_S, acc, gyro
            if due_s < after_s - ROUNDING_S:
                share = (due_s - before_s) / (after_s - before_s)
                even_acc, even_gyro = blend(acc_before, acc, share), blend(gyro_before, gyro, share)
            sample = ring_at(samples, written + count)
            store(sample.acc_ms2, even_acc)
            store(sample.gyro_rads, even_gyro)
            frame = stream.new_frames[(gathered + count) // SAMPLES_PER_FRAME & (MOST_FRAMES - 1)]
            frame.filled_s, frame.gyro_seen_s = stamp_s, gyro_seen_s
            point, count = point + 1.0, count + 1
    resampler.before_s, resampler.after_s, stream.gyro_seen_s = before_s, after_s, gyro_seen_s
    resampler.emitted += count
    store(resampler.acc_before, acc_before)
    store(resampler.gyro_before, gyro_before)
    store(resampler.acc_after, acc)
    store(resampler.gyro_after, gyro)
    return count


@kernel
def take_steady(
    stream: Record,
    settings: Record,
    networks: Record,
    time_s: Floats,
    acc_ms2: Floats,
    gyro_rads: Floats,
    index: int,
) -> int:
    """Take samples from `index` on while there is nothing to count or decide. Returns the first that was left."""
    intake, health = stream.intake, stream.health
    settled = intake.started and health.checked and health.count > 0 and not (intake.holding or intake.gyro_spiking)
    settled = settled and stream.stamps.given_s == intake.last_s and not is_bunching(stream.stamps)
    if not settled or outbox_is_full(stream.outbox) or abs(intake.last_s) > MAX_TIME_S - settings.health.block_s:
        return index
    while not outbox_is_full(stream.outbox):
        stop = _admit(stream, settings, time_s, acc_ms2, gyro_rads, index)
        if stop == index:
            break
        run_frames(stream, settings, networks, _resample(stream, time_s, acc_ms2, gyro_rads, index, stop))
        index = stop
        stream.outbox.stream_s = intake.last_s = time_s[index - 1]
        intake.refused, intake.rewinding = 0, False
        stream.stamps.given_s = stream.stamps.evened_s = intake.last_s
    return index
