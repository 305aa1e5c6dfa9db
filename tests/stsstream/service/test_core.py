import asyncio
from datetime import date
from itertools import groupby
from types import SimpleNamespace

import numpy as np
import pytest

from stsstream import Engine, Placement
from stsstream.adapters.samples import Samples
from stsstream.service.core import Service, ServiceSettings
from stsstream.service.runner import serve


class Recorder:
    def __init__(self):
        self.calls = []

    def __getattr__(self, method):
        return lambda sensor, value=None: self.calls.append((method, sensor, value))

    def told(self, method, sensor="belt"):
        return [value for *key, value in self.calls if key == [method, sensor]]


@pytest.fixture
def world():
    return SimpleNamespace(now_s=0.0, day=date(2030, 1, 1), output=Recorder())


@pytest.fixture
def samples(simulated_wearer):
    return Samples(simulated_wearer.time_s, simulated_wearer.acc_ms2, simulated_wearer.gyro_rads, 50.0)


def make_service(world, first_outputs=(), **settings):
    outputs = [*first_outputs, world.output]
    return Service(
        Placement.LOWER_BACK, outputs, ServiceSettings(**settings), clock_s=lambda: world.now_s, today=lambda: world.day
    )


def still(rate_hz=50.0, gravity=9.81, seconds=1, start_s=0):
    count = int(rate_hz * seconds)
    acc = np.random.default_rng(0).normal([0, 0, gravity], gravity / 500, (count, 3))
    return Samples(start_s + np.arange(count) / rate_hz, acc, None, rate_hz)


def engine_events(samples):
    engine = Engine(placement="lower_back", rate_hz=samples.rate_hz)
    return [*engine.push(samples.time_s, samples.acc_ms2, samples.gyro_rads), *engine.flush()]


def test_interleaved_sensors_get_the_events_of_their_own_engines(world, samples):
    service = make_service(world)
    for batch in samples.batches(0.1):
        service.push("belt", batch)
        service.push("idle", Samples(batch.time_s, np.tile([0, 0, 9.81], (len(batch), 1)), None, 50.0))
    service.close()
    assert world.output.told("on_event") == engine_events(samples) != []
    assert world.output.told("on_event", "idle") == []


def test_state_follows_the_posture_at_once_and_is_not_repeated(world, samples):
    service, engine = make_service(world), Engine(placement="lower_back", rate_hz=50.0)
    for batch in samples.batches(0.1):
        service.push("belt", batch)
        engine.push(batch.time_s, batch.acc_ms2, batch.gyro_rads)
        assert world.output.told("on_state")[-1].posture == engine.posture
    states = world.output.told("on_state")
    assert len(states) > 2
    assert all(states[index] != states[index - 1] for index in range(1, len(states)))


def test_no_posture_is_lost_inside_a_long_batch(world, samples):
    service = make_service(world)
    service.push("whole", samples)
    for batch in samples.batches(0.02):
        service.push("belt", batch)
    whole, live = (
        [posture for posture, _ in groupby(state.posture for state in world.output.told("on_state", sensor))]
        for sensor in ("whole", "belt")
    )
    assert ["unknown", *whole] == live


def test_rises_are_counted_until_midnight(world, samples):
    service = make_service(world)
    service.push("belt", samples)
    rises = sum(event.event_type == "sit_to_stand" for event in world.output.told("on_event"))
    assert world.output.told("on_state")[-1].rises_today == rises > 0
    world.day = date(2030, 1, 2)
    service.tick()
    assert world.output.told("on_state")[-1].rises_today == 0


def test_a_silent_sensor_goes_offline_and_comes_back(world):
    service = make_service(world)
    service.push("belt", still())
    for world.now_s, expected in ((9.0, [True]), (10.0, [True, False]), (11.0, [True, False])):
        service.tick()
        assert world.output.told("on_status") == expected
    service.push("belt", still(start_s=11))
    assert world.output.told("on_status") == [True, False, True]


def test_a_problem_is_logged_once_and_put_in_the_state(world, caplog):
    service = make_service(world)
    for batch in still(gravity=1.0, seconds=60).batches(0.1):
        service.push("belt", batch)
    problem = world.output.told("on_state")[-1].problem
    assert [record.getMessage() for record in caplog.records if record.levelname == "WARNING"] == [
        f"Sensor 'belt': {problem}"
    ]


def test_an_unusable_rate_is_refused_without_a_flood(world, caplog):
    service = make_service(world)
    for _ in range(100):
        service.push("belt", still(rate_hz=2.0))
    assert (service.refused_messages, len(caplog.records), world.output.calls) == (100, 1, [])


def test_a_sensor_may_change_its_rate(world, samples):
    service = make_service(world)
    service.push("belt", still(rate_hz=1000.0, start_s=-1))
    service.push("belt", samples)
    service.close()
    assert world.output.told("on_event") == engine_events(samples)


def test_only_an_offline_sensor_makes_room(world):
    service = make_service(world, max_sensors=1)
    service.push("belt", still())
    service.push("new", still())
    assert service.refused_messages == 1
    world.now_s = 60.0
    service.tick()
    service.push("new", still())
    assert world.output.told("on_forget") == [None]
    assert world.output.told("on_status", "new") == [True]


def test_a_broken_output_stops_nothing(world, samples, caplog):
    service = make_service(world, first_outputs=[object()])
    service.push("belt", samples)
    service.close()
    assert world.output.told("on_event") == engine_events(samples)
    assert caplog.text.count("object failed") == 1


def test_a_failing_source_ends_the_service_in_order(world):
    service = make_service(world)

    async def source():
        service.push("belt", still())
        raise OSError("unplugged")

    with pytest.raises(OSError, match="unplugged"):
        asyncio.run(serve(service, source()))
    assert world.output.told("on_status") == [True, False]
