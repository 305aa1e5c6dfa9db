"""What a worker does for its wearers besides following their samples: their commands, and their `change`."""

import asyncio
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, tzinfo

from ...people._change import CHANGE, Change
from ...people.report.change import stored_change
from ...store.memory import HistoryRow, MemoryStore
from .._changes import keep_fresh
from ..commands import LONGEST_COMMAND_BYTES
from ..config import Config
from .cluster import DAY_S, FAILURES, Cluster
from .history_stream import COMMAND_HEADER, rows_of
from .layout import subject_of
from .turn import Turn

READING_SHARE = 0.2  # of a worker's time, at most, goes to reading wearers' weeks


async def pass_on_commands(cluster: Cluster, config: Config, turn: Turn) -> None:
    """Into the stream of a sensor's samples, so that a successor who replays them obeys at the same moment."""
    layout = cluster.layout
    sensors: dict[str, list[str]] = {}
    for sensor, profile in config.profiles.items():
        if profile.wearer is not None:
            sensors.setdefault(subject_of(layout.topics.of_wearer(profile.wearer, "command")), []).append(sensor)
    commands = await cluster.client.subscribe(f"{layout.public}.wearer.*.command")
    try:
        async for command in commands.messages:
            served = (name for name in sensors.get(command.subject, ()) if name in turn.service.sensors)
            if command.data and (name := next(served, None)):
                payload, headers = command.data[:LONGEST_COMMAND_BYTES], {COMMAND_HEADER: "1"}
                await cluster.jetstream.publish(layout.subject("in", name), payload, headers=headers)
    finally:
        with suppress(*FAILURES):
            await commands.unsubscribe()


async def keep_changes_fresh(cluster: Cluster, config: Config, turn: Turn) -> None:
    free_s = 0.0

    async def read(wearer: str, today: date) -> Change:
        nonlocal free_s
        await asyncio.sleep(free_s - time.monotonic())
        began_s = time.monotonic()
        since_s = max(time.time() - (CHANGE.read_days + 2) * DAY_S, turn.erased_s.get(wearer, 0.0))
        rows = [row async for row in rows_of(cluster, wearer, since_s)]
        change = await asyncio.to_thread(_change_in, rows, wearer, config.time_zone, today)
        free_s = began_s + (time.monotonic() - began_s) / READING_SHARE
        return change

    await turn.caught_up.wait()
    await keep_fresh(turn.service.wearers, read, config.time_zone)


def _change_in(rows: Iterable[HistoryRow], wearer: str, zone: tzinfo, today: date) -> Change:
    with MemoryStore.reader_of(rows) as store:
        return stored_change(store, wearer, zone, today)
