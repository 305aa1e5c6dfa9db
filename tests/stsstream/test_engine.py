"""What holds for any stream: chunking and snapshots change nothing, and events are on time."""

import pickle

import numpy as np
import pytest

from stsstream import Engine
from stsstream.kernels.outbox import CAPACITY
from stsstream.simulation import daily_routine, simulate

UNIX_S = 1_797_724_800.0


def assert_finds_truth(outcome, worn, origin_s=0.0):
    assert [event.event_type for event in outcome.transitions] == [event.event_type for event in worn.truth]
    for event, truth in zip(outcome.transitions, worn.truth, strict=True):
        assert event.start_s - origin_s < truth.end_s and event.end_s - origin_s > truth.start_s
    assert not outcome.problems


@pytest.mark.parametrize("with_gyro", [True, False])
@pytest.mark.parametrize(("rate_hz", "nominal_hz"), [(10, 10), (50, 50), (1000, 1000), (200, 10), (25, 1000)])
def test_finds_each_transition_at_any_rate(run, record, placement, rate_hz, nominal_hz, with_gyro):
    worn = record(placement, rate_hz)
    assert_finds_truth(run(worn.time_s, worn.acc_ms2, worn.gyro_rads if with_gyro else None, rate_hz=nominal_hz), worn)


def test_unix_time_only_shifts_the_events(run, samples):
    plain, shifted = run(*samples), run(samples[0] + UNIX_S, *samples[1:])
    assert plain.events
    assert shifted.counts == plain.counts
    assert [(event.event_type, event.start_s - UNIX_S, event.end_s - UNIX_S) for event in shifted.events] == [
        (event.event_type, pytest.approx(event.start_s, abs=1e-3), pytest.approx(event.end_s, abs=1e-3))
        for event in plain.events
    ]


def test_an_all_zero_gyroscope_is_no_gyroscope(run, samples):
    without = run(*samples[:2])
    assert without.events
    assert run(*samples[:2], np.zeros_like(samples[2])) == without


@pytest.mark.parametrize("seed", range(4))
def test_chunking_changes_nothing(run, samples, spoil, state_is_finite, seed):
    samples = spoil(samples, seed) if seed else samples
    count = len(samples[0])
    whole = run(*samples, cuts=[])
    assert whole.posture_changes and state_is_finite(whole.engine)
    assert run(*samples, cuts=range(count)) == whole
    uneven = np.sort(np.random.default_rng(seed).integers(0, count, 100))
    assert run(*samples, cuts=np.repeat(uneven, 2)) == whole  # every other chunk is empty


def test_one_chunk_may_hold_more_than_the_outbox(run, placement):
    long = simulate(daily_routine(600), placement)
    whole = run(long.time_s, long.acc_ms2, long.gyro_rads, cuts=[])
    assert len(whole.events) + len(whole.posture_changes) > 2 * CAPACITY
    assert run(long.time_s, long.acc_ms2, long.gyro_rads) == whole


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "between",
    [lambda engine: Engine.restore(engine.snapshot()), lambda engine: pickle.loads(pickle.dumps(engine))],
    ids=["snapshot", "pickle"],
)
def test_a_restored_engine_carries_on_exactly(run, samples, spoil, between, seed):
    samples = spoil(samples, seed) if seed else samples
    cuts = np.sort(np.random.default_rng(seed).integers(0, len(samples[0]), 8))
    restored, original = run(*samples, cuts=cuts, between=between), run(*samples)
    assert restored == original
    assert restored.engine.posture == original.engine.posture


@pytest.mark.parametrize("lone_sample", [False, True])
@pytest.mark.parametrize("gap_s", [0.0, 0.4, 1.0, 30.0])
def test_events_come_within_two_seconds_of_their_end_even_across_a_gap(placement, worn, gap_s, lone_sample):
    delays_s = []
    for gap_at_s in worn.truth[0].end_s + np.arange(-0.5, 2.0, 0.25):
        first = np.searchsorted(worn.time_s, gap_at_s)
        time_s = worn.time_s[:700].copy()
        time_s[first:] += gap_s
        time_s[first + 1 :] += 5.0 * lone_sample
        engine = Engine(placement, upright=worn.upright)
        engine.push(time_s[:400], worn.acc_ms2[:400], worn.gyro_rads[:400])
        for index in range(400, 700):
            one = slice(index, index + 1)
            events = engine.push(time_s[one], worn.acc_ms2[one], worn.gyro_rads[one])
            delays_s += [time_s[index] - event.end_s for event in events]
    assert 0.0 <= min(delays_s) <= max(delays_s) <= 2.0


def test_flush_gives_a_pending_event_once(placement, worn):
    engine = Engine(placement, upright=worn.upright)
    cut = np.searchsorted(worn.time_s, worn.truth[1].end_s + 0.2)
    before = engine.push(worn.time_s[:cut], worn.acc_ms2[:cut], worn.gyro_rads[:cut]) + engine.flush()
    assert engine.flush() == []
    after = engine.push(worn.time_s[cut:], worn.acc_ms2[cut:], worn.gyro_rads[cut:])
    for events in (before, after):
        kinds = [event.event_type for event in events if event.event_type != "rise_started"]
        assert kinds == ["stand_to_sit", "sit_to_stand"]


def test_nothing_in_gives_nothing_out():
    engine = Engine()
    assert engine.push([], []) == engine.push([], [], []) == engine.flush() == []
    assert (engine.posture, engine.problem, engine.counts.samples) == ("unknown", None, 0)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("placement", "wrist"), ("rate_hz", 5), ("rate_hz", 2000), ("rate_hz", np.nan)],
        *[("upright", [0, 0, 0]), ("upright", [0, 1]), ("upright", [0, np.nan, 1])],
    ],
)
def test_a_wrong_argument_is_named(name, value):
    with pytest.raises(ValueError, match=f"{name} must be"):
        Engine(**{name: value})


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("time_s", [(4, 1), (4, 3)]),
        ("acc_ms2", [(4,), (3, 4)]),
        ("acc_ms2", [(0,), (4, 3)]),
        ("gyro_rads", [(4,), (4, 3), (3, 3)]),
        ("gyro_rads", [(4,), (4, 3), (0, 3)]),
    ],
)
def test_a_wrong_shape_is_named(name, shapes):
    with pytest.raises(ValueError, match=f"{name} must have shape"):
        Engine().push(*map(np.ones, shapes))
