"""What a long-running command needs from its process: a log, an event loop, and an orderly stop."""

import asyncio
import gc
import logging
import signal
import sys
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from ..adapters.text import printable

# Windows has SIGBREAK, for Ctrl-Break and for service wrappers, and delivers no SIGTERM from outside.
STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK")
# On Windows a signal does not wake a selector loop, so its handler runs only when something else does.
WINDOWS_WAKE_S = 0.2
SWITCH_INTERVAL_S = 0.0005  # the loop waits this long for the GIL after each system call, while a thread reads history

Outcome = TypeVar("Outcome")


class _PlainTextFormatter(logging.Formatter):
    """Whatever a message quotes, it can neither forge a line nor steer the terminal."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))


@contextmanager
def short_stalls() -> Iterator[None]:
    """A full collection would otherwise walk all that Numba has loaded, and hold up every sensor meanwhile."""
    gc.freeze()
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    try:
        yield
    finally:
        sys.setswitchinterval(usual_s)


def log_to_stderr(own_level: int = logging.INFO) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_PlainTextFormatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    # Forced, because a library that has logged to the root has thereby given it a handler.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("stsstream").setLevel(own_level)


def run_in_loop(work: Coroutine[Any, Any, Outcome]) -> Outcome:
    """In place of `asyncio.run`, whose loop on Windows lacks the `add_reader` that aiomqtt needs."""
    on_windows = sys.platform == "win32"
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop if on_windows else None) as runner:
        if on_windows:
            _keep_waking(runner.get_loop())
        return runner.run(work)


def _keep_waking(loop: asyncio.AbstractEventLoop) -> None:
    loop.call_later(WINDOWS_WAKE_S, _keep_waking, loop)


def run_until_signalled(work: Coroutine[Any, Any, None]) -> bool:
    """Cancel the work at Ctrl-C or SIGTERM and let it clean up. True if it ran to its end."""

    async def supervise() -> bool:
        loop = asyncio.get_running_loop()
        task = loop.create_task(work)
        handlers = {
            number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(task.cancel))
            for number in (getattr(signal, name) for name in STOP_SIGNALS if hasattr(signal, name))
        }
        try:
            await task
        except asyncio.CancelledError:
            return False
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
        return True

    return run_in_loop(supervise())
