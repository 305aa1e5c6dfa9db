"""The service and its store with no broker, fed as fast as they will go."""

import time
from datetime import UTC
from pathlib import Path
from tempfile import TemporaryDirectory

from ...adapters.mqtt.codec import decode_samples
from ...engine import warm_up
from ...people.profile import SensorProfile
from ...people.settings import ServiceSettings
from ...store import Store
from ..runner import TICK_S
from ..service import Service
from .crowd import PLACEMENT, Crowd
from .result import Result
from .stopwatch import Stopwatch


def measure_in_process(sensors: int, seconds: float) -> Result:
    warm_up([PLACEMENT])
    crowd, stopwatch, profile = Crowd(sensors, seconds), Stopwatch(), SensorProfile(PLACEMENT)
    messages, per_tick, number = crowd.messages_in(seconds), crowd.messages_in(TICK_S), 0
    with TemporaryDirectory(prefix="stsstream-bench-") as folder, Store.open(Path(folder)) as store:
        service = stopwatch.service = Service(
            lambda _: profile,
            [stopwatch],
            ServiceSettings(max_sensors=sensors),
            store=store,
            time_zone=UTC,
            clock_s=lambda: number * crowd.interval_s,
        )
        before, start_s = stopwatch.read(), time.time() - seconds
        for number in range(messages):
            payload, arrived_s = crowd.payload(number, start_s), time.time()
            service.push(crowd.names[number % sensors], decode_samples(payload), arrived_s)
            if (number + 1) % per_tick == 0:
                service.tick()
        after = stopwatch.read()
    detection_s = [each.detected_s - each.arrived_s for each in after.timings]
    return Result.between(before, after, crowd, seconds, {"detection": detection_s})
