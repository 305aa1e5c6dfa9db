"""Nanoseconds a sample over a simulated day of 50 Hz data, pushed an hour at a time."""

import numpy as np
import pytest

from stsstream import Engine, Placement
from stsstream.simulation import random_script, simulate

RATE_HZ = 50.0
HOUR_S = 3600.0
HOURS = 24


@pytest.fixture(scope="module", params=[placement.value for placement in Placement])
def hour(request):
    return request.param, simulate(random_script(np.random.default_rng(0), HOUR_S), request.param, RATE_HZ)


@pytest.mark.parametrize("sensors", ["acc", "acc+gyro"])
def test_a_day(benchmark, capsys, hour, sensors):
    placement, worn = hour
    gyro_rads = worn.gyro_rads if sensors == "acc+gyro" else None
    stamps_s = [worn.time_s + index * HOUR_S for index in range(HOURS)]

    def push_a_day():
        engine = Engine(placement, RATE_HZ, worn.upright)
        return engine, sum(len(engine.push(time_s, worn.acc_ms2, gyro_rads)) for time_s in stamps_s)

    engine, events = benchmark.pedantic(push_a_day, rounds=3, warmup_rounds=1)
    assert events > HOURS * len(worn.truth) / 2
    assert engine.problem is None
    if benchmark.enabled:
        ns_per_sample = benchmark.extra_info["ns_per_sample"] = benchmark.stats["min"] / engine.counts.samples * 1e9
        with capsys.disabled():
            print(f"\n{placement}, {sensors}: {ns_per_sample:.0f} ns a sample")
