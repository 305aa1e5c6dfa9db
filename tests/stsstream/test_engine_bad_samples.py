"""Bad samples are counted, invent no event, and do not hide the transitions after them."""

from dataclasses import asdict

import numpy as np
import pytest

SEATED, WALKING = 800, 1700  # sample indices, some seconds from any transition
ANYWHERE = pytest.mark.parametrize("at", [SEATED, WALKING], ids=["seated", "walking"])
MESSAGE = 25


@pytest.fixture
def check(run, worn, state_is_finite):
    def check(samples, *, at=0, shift_s=0.0, **counts):
        """With and without the gyroscope. The stamps from index `at` on are `shift_s` late."""
        for channels in (2, 3):
            outcome = run(*samples[:channels])
            assert [event.event_type for event in outcome.transitions] == [event.event_type for event in worn.truth]
            for event, truth in zip(outcome.transitions, worn.truth, strict=True):
                late_s = shift_s if truth.start_s > worn.time_s[at] else 0.0
                assert event.start_s - late_s < truth.end_s and event.end_s - late_s > truth.start_s
            assert state_is_finite(outcome.engine) and not outcome.problems
        found = asdict(outcome.counts)
        assert found["samples"] == len(samples[0])
        assert {name: found[name] for name in counts} == counts
        return outcome

    return check


def test_clean_samples_count_as_nothing_else(check, samples):
    check(samples, gaps=0, out_of_order=0, clock_jumps=0, non_finite=0, all_zero=0, clipped=0, stuck=0)


@ANYWHERE
@pytest.mark.parametrize("lost", [4, 20, 150])
def test_gap(check, samples, at, lost):
    check([np.delete(array, np.s_[at : at + lost], axis=0) for array in samples], gaps=1, out_of_order=0)


def test_every_sample_sent_twice(check, run, samples):
    twice = check([np.repeat(array, 2, axis=0) for array in samples], out_of_order=len(samples[0]))
    assert twice.events == run(*samples).events


@ANYWHERE
def test_swapped_samples(check, samples, at):
    for array in samples:
        array[[at, at + 1]] = array[[at + 1, at]]
    check(samples, out_of_order=1, gaps=0)


@pytest.mark.parametrize("at", [0, 1, SEATED, WALKING])
@pytest.mark.parametrize("length", [1, MESSAGE])
@pytest.mark.parametrize("error_s", [-1e9, -3.0, 0.3, 3.0, 1e9])
def test_wild_stamps(check, samples, at, length, error_s):
    samples[0][at : at + length] += error_s
    counts = check(samples).counts
    assert counts.out_of_order + counts.gaps + counts.clock_jumps > 0
    assert counts.out_of_order <= 2 * length + 15


def test_one_wild_stamp_sent_twice_within_a_transition(check, samples, worn):
    at = np.searchsorted(worn.time_s, worn.truth[1].start_s + 0.8)
    samples[0][at : at + 2] = 1e9
    check(samples, out_of_order=2, clock_jumps=0)


@pytest.mark.parametrize("length", [5, MESSAGE, 100, 1500])
def test_redelivered_messages_change_nothing(check, run, samples, length):
    order = np.r_[:WALKING, WALKING - length : len(samples[0])]
    again = check([array[order] for array in samples], out_of_order=length, clock_jumps=0)
    assert again.events == run(*samples).events


def test_redelivery_just_after_a_gap(check, samples):
    order = np.r_[:WALKING, WALKING + 50 : WALKING + 55, 1200:WALKING, WALKING + 55 : len(samples[0])]
    check([array[order] for array in samples], out_of_order=WALKING - 1200, clock_jumps=0)


@pytest.mark.parametrize("spread_s", [0.0, 1e-4])
def test_stamps_clumped_by_arrival(check, samples, spread_s):
    place = np.arange(len(samples[0])) % 5
    samples[0] += (4 - place) / 50 + place * spread_s
    check(samples, clock_jumps=0)


@ANYWHERE
@pytest.mark.parametrize("shift_s", [-1e9, -3600.0, -5.0, 3600.0, 1e9])
def test_clock_jump(check, samples, at, shift_s):
    samples[0][at:] += shift_s
    check(samples, at=at, shift_s=shift_s, clock_jumps=1)


@pytest.mark.parametrize("at", [0, SEATED, WALKING])
@pytest.mark.parametrize("length", [1, 30])
@pytest.mark.parametrize("channel", range(3), ids=["time", "acc", "gyro"])
def test_values_that_are_not_finite(check, samples, at, length, channel):
    samples[channel][at : at + length].T[...] = np.resize([np.nan, np.inf, -np.inf, 1e300], length)
    check(samples, non_finite=length)


@ANYWHERE
@pytest.mark.parametrize("channel", [1, 2], ids=["acc", "gyro"])
def test_lone_spike(check, samples, at, channel):
    samples[channel][at, 0] = 3e4
    check(samples, non_finite=1)


@ANYWHERE
@pytest.mark.parametrize("length", [1, 100])
def test_all_zero(check, samples, at, length):
    samples[1][at : at + length] = samples[2][at : at + length] = 0.0
    check(samples, all_zero=length)


@ANYWHERE
def test_clipped_knock(check, samples, at):
    samples[1][at : at + 6, 2] = np.repeat([19.6, -19.6], 3)
    check(samples, clipped=4)


@ANYWHERE
@pytest.mark.parametrize("gain", [0.6, 1.3])
def test_stuck_on_a_reading_in_mid_movement(check, samples, worn, at, gain):
    samples[1][at : at + 200] = gain * worn.acc_ms2[SEATED] if at == SEATED else gain * worn.upright
    samples[2][at : at + 200] = [0.0, 1.0, 0.0]
    assert check(samples).counts.stuck > 190


def test_a_coarse_sensor_at_rest_is_not_stuck(check, samples):
    samples[1][SEATED : SEATED + 400] = samples[1][SEATED]
    check(samples, stuck=0, gaps=0)


@pytest.mark.parametrize("spread_s", [0.0, 3e-4])
@pytest.mark.parametrize("size", [4, 10, 20])
@pytest.mark.parametrize("pace", [0.96, 1.0, 1.04], ids=["fast", "nominal", "slow"])
def test_bunches_are_evened_out_to_the_same_durations(run, samples, size, spread_s, pace):
    time_s, acc_ms2, gyro_rads = pace * samples[0], *samples[1:]
    place = np.arange(len(time_s)) % size
    delay_s = np.repeat(np.random.default_rng(0).uniform(0, 0.03, len(time_s)), size)[: len(time_s)]
    even = run(time_s, acc_ms2, gyro_rads)
    bunched = run(time_s + (size - 1 - place) * pace / 50 + delay_s + place * spread_s, acc_ms2, gyro_rads)
    assert not bunched.problems
    assert [event.event_type for event in bunched.transitions] == [event.event_type for event in even.transitions]
    for event, expected in zip(bunched.transitions[1::2], even.transitions[1::2], strict=True):  # the rises
        assert event.duration_s == pytest.approx(expected.duration_s, abs=0.25)


@pytest.mark.parametrize("seed", range(4))
def test_one_message_in_ten_lost(check, samples, seed):
    kept = np.repeat(np.random.default_rng(seed).random(len(samples[0])) > 0.1, 10)[: len(samples[0])]
    check([array[kept] for array in samples], out_of_order=0)
