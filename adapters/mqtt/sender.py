"""Writes messages at once. aiomqtt would spend tasks, a timer and several turns of the loop on each."""

import asyncio
import time
from collections.abc import Callable, Iterable
from itertools import takewhile
from typing import Any, NamedTuple

from aiomqtt import MqttError

MOST_UNFINISHED = 20  # of events, and of all else; as many as mosquitto takes by default
CHECKS_PER_TIMEOUT = 10


class Message(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


class _Unfinished(NamedTuple):
    sent_s: float
    on_done: Callable[[], None]


class Sender:
    """Takes over a connected paho client's publishing."""

    def __init__(self, paho: Any) -> None:
        self._paho = paho
        self._unfinished: dict[int, _Unfinished] = {}  # by packet id, oldest first
        self._progress = asyncio.Event()
        self._write_when_possible = paho.on_socket_register_write
        loop = asyncio.get_running_loop()
        paho.on_socket_register_write = lambda *_: loop.call_soon(self._write)
        paho.on_publish = self._finish

    def send(self, messages: Iterable[Message], on_each_done: Callable[[], None]) -> None:
        """In order. A message is done once it is written, and at QoS 1 acknowledged."""
        now_s = time.monotonic()
        for message in messages:
            receipt = self._paho.publish(*message)
            if receipt.rc:
                raise MqttError("the connection is closed")
            self._unfinished[receipt.mid] = _Unfinished(now_s, on_each_done)
        self._paho.loop_write()

    async def send_and_wait(self, messages: list[Message]) -> None:
        done: list[None] = []
        self.send(messages, lambda: done.append(None))
        await self.until(lambda: len(done) == len(messages))
        await asyncio.sleep(0)  # a long queue must not starve detection

    async def until(self, condition: Callable[[], bool]) -> None:
        """For a condition that changes when a message is done."""
        while not condition():
            self._progress.clear()
            await self._progress.wait()

    async def watch(self, timeout_s: float) -> None:
        """Raises MqttError once a message has taken longer."""
        while True:
            await asyncio.sleep(timeout_s / CHECKS_PER_TIMEOUT)
            if self._unfinished and time.monotonic() - next(iter(self._unfinished.values())).sent_s > timeout_s:
                raise MqttError("the broker stopped answering")

    def _finish(self, _paho: Any, _data: Any, packet_id: int, *_details: Any) -> None:
        """Acknowledgements come in order, so each stands for any before it: mosquitto drops some under overload."""
        if packet_id not in self._unfinished:
            return
        awaiting_ack = self._paho._out_messages
        earlier = list(takewhile(lambda other: other != packet_id, awaiting_ack)) if packet_id in awaiting_ack else []
        for other in earlier:
            del awaiting_ack[other]
        for done in (*earlier, packet_id):
            self._unfinished.pop(done).on_done()
        self._progress.set()

    def _write(self) -> None:
        if self._paho.want_write() and (connection := self._paho.socket()):
            self._write_when_possible(self._paho, None, connection)
