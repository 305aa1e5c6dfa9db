"""Events, postures and spans in the history stream: written by workers, read back for a wearer, and erased."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import aclosing, suppress
from typing import Any

import msgspec
from nats.js.errors import KeyNotFoundError

from ...errors import InputError
from ...people.lateness import message_to_publish
from ...store import Store
from ...store.memory import ClearedFall, HistoryRow, WearErasure, add_history
from ...store.rows import EventRow, PostureRow, SpanRow
from ..metrics import Histogram
from .cluster import FAILURES, Cluster, Entry, all_of
from .handover import Handover
from .layout import is_fit_for_subjects, key_of_wearer, sensor_in, subject_of

ROW_HEADER = "Stsstream-Row"  # the version, the kind and the columns; an event's message is the payload
ERASE_HEADER, ANSWER_HEADER, COMMAND_HEADER = "Stsstream-Erase", "Stsstream-Answer", "Stsstream-Wearer-Command"
ROW_VERSION = 1
WORKERS_ANSWER_WITHIN_S = 10.0
_KINDS: dict[str, Any] = {
    "event": EventRow,
    "posture": PostureRow,
    "span": SpanRow,
    "erasure": WearErasure,
    "cleared fall": ClearedFall,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


class SavedSensor(msgspec.Struct):
    """In the key-value store."""

    handover: Handover
    sample_sequence: int  # it has seen the samples up to here
    history_sequence: int  # and counted the events up to here


class HistoryWriter:
    """Nothing is tried again here. A failure ends the worker's turn, and the next turn finds the same rows."""

    def __init__(self, cluster: Cluster, sequence: int, delays: Histogram) -> None:
        self._cluster, self._sequence, self._delays = cluster, sequence, delays
        self.unconfirmed: set[asyncio.Task[int]] = set()

    def write(self, row: HistoryRow, wearer: str | None) -> None:
        self.unconfirmed.add(task := asyncio.create_task(self._publish(row, wearer or row.sensor)))
        task.add_done_callback(self._note_end)

    def confirmed(self) -> "asyncio.Task[int]":
        """Gives the stream's sequence after all that has been written by now, once that is stored."""
        sequence, waiting = self._sequence, list(self.unconfirmed)

        async def latest() -> int:
            return max([sequence, *await all_of(*waiting)])

        return asyncio.create_task(latest())

    def _note_end(self, task: "asyncio.Task[int]") -> None:
        if not (task.cancelled() or task.exception()):
            self.unconfirmed.remove(task)

    async def _publish(self, row: HistoryRow, wearer: str) -> int:
        began_s, layout, payload, headers = time.perf_counter(), self._cluster.layout, b"", {}
        if is_event := isinstance(row, EventRow):
            payload, headers = message_to_publish(row, time.time()), {"Nats-Msg-Id": row.id}
            row = row._replace(message="")
        headers[ROW_HEADER] = json.dumps([ROW_VERSION, _NAMES[type(row)], *row])
        subject = f"{layout.subject('events' if is_event else 'wear', row.sensor)}.{key_of_wearer(wearer)}"
        stored = await self._cluster.jetstream.publish(subject, payload, headers=headers)
        self._sequence = max(self._sequence, stored.seq)
        if isinstance(row, EventRow) and row.wearer is not None and not stored.duplicate:
            await self._cluster.client.publish(subject_of(layout.topics.of_wearer(row.wearer, "event")), payload)
        if is_event:
            self._delays.observe(time.perf_counter() - began_s)
        return stored.seq


def row_in(entry: Entry) -> HistoryRow | None:
    """None for what no worker wrote."""
    with suppress(ValueError, KeyError, TypeError):
        version, kind, *columns = json.loads((entry.message.headers or {})[ROW_HEADER])
        if version > ROW_VERSION:
            raise ConnectionError("the history is from a later release; upgrade stsstream")
        row: HistoryRow = msgspec.convert(columns, _KINDS[kind])
        return row._replace(message=entry.message.data.decode()) if isinstance(row, EventRow) else row
    return None


async def rows_of(cluster: Cluster, wearer: str | None, since_s: float | None = None) -> AsyncIterator[HistoryRow]:
    layout = cluster.layout
    async with aclosing(cluster.read(layout.history, [layout.history_of(wearer)], since_s=since_s)) as entries:
        async for entry in entries:
            if row := row_in(entry):
                yield row


async def fill_store(cluster: Cluster, wearer: str | None, store: Store) -> None:
    async for row in rows_of(cluster, wearer):
        add_history(store, row)


async def holdings(cluster: Cluster, wearer: str, named: Iterable[str]) -> tuple[int, set[str]]:
    """The number of their events, and the sensors that nobody else has worn since."""
    layout = cluster.layout
    counts = (await cluster.jetstream.stream_info(layout.history, layout.history_of(wearer))).state.subjects or {}
    bucket, sensors = await cluster.jetstream.key_value(layout.bucket), set()
    for sensor in {*map(sensor_in, counts), *filter(is_fit_for_subjects, named)}:
        try:
            saved = msgspec.msgpack.decode((await bucket.get(layout.key(sensor))).value or b"", type=SavedSensor)
        except (KeyNotFoundError, msgspec.DecodeError):
            saved = None
        if saved is None or (saved.handover.wearer or sensor) == wearer:
            sensors.add(sensor)
    if not (counts or sensors):
        raise InputError(f"the fleet holds nothing about {wearer!r}; check the name, and give its --config")
    return sum(count for subject, count in counts.items() if subject.startswith(layout.under("events"))), sensors


async def erase(cluster: Cluster, wearer: str, sensors: set[str]) -> bool:
    """The workers forget first, or they would write back what they remember. False if one did not answer."""
    layout, jetstream, inbox = cluster.layout, cluster.jetstream, cluster.client.new_inbox()
    answers, orders = await cluster.client.subscribe(inbox), {}
    for sensor in sensors:
        headers = {ERASE_HEADER: key_of_wearer(wearer), ANSWER_HEADER: inbox}
        orders[sensor] = (await jetstream.publish(layout.subject("in", sensor), headers=headers)).seq
    answered = 0
    with suppress(*FAILURES):
        while answered < len(sensors):
            await answers.next_msg(WORKERS_ANSWER_WITHIN_S)
            answered += 1
    for sensor, order in orders.items():
        await jetstream.purge_stream(layout.samples, order, layout.subject("in", sensor))
        await jetstream.purge_stream(layout.state, subject=layout.subject_of_key(layout.key(sensor)))
    await jetstream.purge_stream(layout.history, subject=layout.history_of(wearer))
    return answered == len(sensors)
