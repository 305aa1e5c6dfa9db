"""A service's life: its sources, its clock, and an orderly end."""

import asyncio
from collections.abc import Coroutine
from typing import Any

from .core import Service

TICK_S = 1.0

Source = Coroutine[Any, Any, None]


async def serve(service: Service, *sources: Source) -> None:
    """Run until a source ends or fails, or until cancelled. Pending events reach the outputs in every case."""
    tasks = [asyncio.create_task(source) for source in (*sources, _keep_time(service))]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        service.close()


async def _keep_time(service: Service) -> None:
    while True:
        await asyncio.sleep(TICK_S)
        service.tick()
