"""Keeping each wearer's `change` up to date."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from datetime import date, datetime, tzinfo
from pathlib import Path

from ..people._change import Change
from ..people._wearer import Recent
from ..people._wearers import Wearers
from ..people.report.change import stored_change
from ..store import Store
from .service import Service

LOOK_S = 1.0

log = logging.getLogger(__name__)


async def keep_changes_fresh(
    service: Service, store: Store, data_dir: Path, zone: tzinfo, unix_time_s: Callable[[], float] = time.time
) -> None:
    """A source to pass to `serve`."""

    async def read(wearer: str, today: date) -> Change:
        store.commit()
        return await asyncio.to_thread(stored_change, data_dir, wearer, zone, today)

    await keep_fresh(service.wearers, read, zone, unix_time_s)


async def keep_fresh(
    wearers: Wearers,
    read: Callable[[str, date], Awaitable[Change]],
    zone: tzinfo,
    unix_time_s: Callable[[], float] = time.time,
) -> None:
    """It reads a wearer's weeks daily, and whenever their recent past is read anew."""
    done: dict[str, tuple[date, Recent]] = {}
    while True:
        today = datetime.fromtimestamp(unix_time_s(), zone).date()
        done = {name: done[name] for name in wearers if name in done and done[name][0] == today}
        for name in wearers:
            if name not in wearers or (name in done and done[name][1] is wearers.meet(name)):
                continue
            done[name] = today, wearers.meet(name)
            try:
                change = await read(name, today)
            except Exception as error:  # detection must go on
                log.warning("Cannot tell what has changed for %r: %s", name, error)
                change = None
            if name in wearers and done[name][1] is wearers.meet(name):  # or they were erased meanwhile
                wearers.set_change(name, change)
        await asyncio.sleep(LOOK_S)
