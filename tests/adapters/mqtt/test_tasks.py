"""No task outlives the call that started it."""

import asyncio
from contextlib import suppress

import pytest

from stsstream.adapters.mqtt.tasks import first_of


def test_nothing_is_left_running_by_a_call_that_is_cancelled_again_while_it_cleans_up():
    running = set()

    async def work(name, swallowed):
        running.add(name)
        try:
            for _ in range(swallowed):
                with suppress(asyncio.CancelledError):
                    await asyncio.sleep(1)
            await asyncio.sleep(1)
        finally:
            running.remove(name)

    async def main():
        call = asyncio.create_task(first_of(work("slow to end", 3), work("saving", 0)))
        while len(running) < 2:
            await asyncio.sleep(0)
        while not call.done():
            call.cancel()
            await asyncio.sleep(0)
        assert call.cancelled() and not running

    asyncio.run(main())


def test_the_first_failure_is_raised_once_the_rest_has_ended():
    ended = []

    async def waits():
        try:
            await asyncio.Event().wait()
        finally:
            ended.append("waits")

    async def fails():
        raise ValueError("first")

    async def main():
        with pytest.raises(ValueError, match="first"):
            await first_of(waits(), fails())
        assert ended == ["waits"]

    asyncio.run(main())
