"""What a long-running command needs from its process: a log, and an orderly stop."""

import asyncio
import logging
import signal
from collections.abc import Coroutine
from typing import Any


def log_to_stderr() -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    logging.getLogger("stsstream").setLevel(logging.INFO)


def run_until_signalled(work: Coroutine[Any, Any, None]) -> bool:
    """Cancel the work at Ctrl-C or SIGTERM and let it clean up. True if it ran to its end."""

    async def supervise() -> bool:
        loop = asyncio.get_running_loop()
        task = loop.create_task(work)
        handlers = {
            number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(task.cancel))
            for number in (signal.SIGINT, signal.SIGTERM)
        }
        try:
            await task
        except asyncio.CancelledError:
            return False
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
        return True

    return asyncio.run(supervise())
