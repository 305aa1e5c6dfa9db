"""A simulated wearer at each placement, and a way to run an engine over samples."""

from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from stsstream import Engine, Placement
from stsstream.simulation import Rise, Sit, SitDown, Stand, Walk, simulate

# Seated from 10 to 26 s and from 46 to 52 s; walking from 30 to 42 s.
SCRIPT = [
    *[Walk(6.0), Stand(2.0), SitDown(2.0), Sit(16.0), Rise(1.6), Stand(2.4)],
    *[Walk(12.0), Stand(2.0), SitDown(2.0), Sit(6.0), Rise(1.6), Stand(4.4)],
]


@dataclass
class Outcome:
    events: list = field(default_factory=list)
    posture_changes: list = field(default_factory=list)
    rejected: list = field(default_factory=list)
    counts: object = None
    problem: str | None = None
    engine: Engine | None = field(default=None, compare=False)
    problems: set = field(default_factory=set, compare=False)  # after any chunk

    @property
    def transitions(self):
        return [event for event in self.events if event.event_type != "rise_started"]

    def take(self, events):
        self.events += events
        self.posture_changes += self.engine.posture_changes
        self.rejected += self.engine.rejected
        self.counts, self.problem = self.engine.counts, self.engine.problem
        self.problems |= {self.problem} - {None}


@pytest.fixture(params=[placement.value for placement in Placement])
def placement(request):
    return request.param


@pytest.fixture(scope="session")
def record():
    return cache(lambda placement, rate_hz=50.0: simulate(SCRIPT, placement, rate_hz))


@pytest.fixture
def worn(record, placement):
    return record(placement)


@pytest.fixture
def samples(worn):
    """Time, acceleration and angular rate, for the test to spoil."""
    return [worn.time_s.copy(), worn.acc_ms2.copy(), worn.gyro_rads.copy()]


@pytest.fixture
def run(placement, worn):
    def run(time_s, acc_ms2, gyro_rads=None, *, cuts=None, between=None, **options):
        outcome = Outcome(engine=Engine(placement, upright=worn.upright, explain=True, **options))
        cuts = range(50, len(time_s), 50) if cuts is None else cuts
        for first, last in pairwise([0, *cuts, len(time_s)]):
            gyro = None if gyro_rads is None else gyro_rads[first:last]
            outcome.take(outcome.engine.push(time_s[first:last], acc_ms2[first:last], gyro))
            if between:
                outcome.engine = between(outcome.engine)
        outcome.take(outcome.engine.flush())
        return outcome

    return run


@pytest.fixture(scope="session")
def spoil():
    def spoil(samples, seed):
        """Every kind of flaw, at random places."""
        rng = np.random.default_rng(seed)
        time_s, acc_ms2, gyro_rads = (array.copy() for array in samples)

        def stretch():
            first = rng.integers(100, len(time_s) - 100)
            return slice(first, first + rng.choice([1, 5, 40]))

        for array in (time_s, acc_ms2, gyro_rads):
            for value in (np.nan, np.inf, 0.0, 1e4):
                array[stretch()] = value
        time_s[stretch().start :] += rng.choice([-1e3, 0.3, 2.0, 1e3])
        again = stretch()
        order = np.r_[: again.stop, again.start : len(time_s)]
        return time_s[order], acc_ms2[order], gyro_rads[order]

    return spoil


@pytest.fixture(scope="session")
def state_is_finite():
    absent_as_nan = {"measures", "torso_kg", "torso_inertia_kgm2"}

    def finite(array):
        if array.dtype.names is None:
            return not np.isnan(array).any()
        return all(finite(array[name]) for name in set(array.dtype.names) - absent_as_nan)

    return lambda engine: finite(engine._state)
