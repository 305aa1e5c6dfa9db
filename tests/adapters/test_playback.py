import asyncio
from types import SimpleNamespace

import numpy as np
import pytest

from stsstream.adapters import playback
from stsstream.adapters.samples import Samples


def test_pace_follows_the_time_stamps_but_not_their_jumps(monkeypatch):
    clock = SimpleNamespace(now_s=0.0)

    async def sleep(seconds):
        clock.now_s += seconds

    monkeypatch.setattr(playback, "time", SimpleNamespace(monotonic=lambda: clock.now_s))
    monkeypatch.setattr(playback, "asyncio", SimpleNamespace(sleep=sleep))
    time_s = np.array([0.0, 0.1, 0.5, 9000.0, np.nan, 3.0])

    async def arrivals_s():
        return [clock.now_s async for _ in playback.play([Samples(time_s, np.ones((6, 3)), None, 10.0)], speed=2)]

    assert asyncio.run(arrivals_s()) == pytest.approx([0.05, 0.1, 0.3, 0.35, 0.4, 0.45])
