"""Writes messages at once. aiomqtt would spend tasks, a timer and several turns of the loop on each."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

from aiomqtt import MqttError

MOST_UNFINISHED = 20  # of events, and of all else; as many as mosquitto takes by default
CHECKS_PER_TIMEOUT = 10


class Message(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


@dataclass(slots=True)
class _Unfinished:
    message: Message
    on_done: Callable[[], None]
    first_sent_s: float
    sent_s: float
    turn: int  # among all that were sent, or sent again


class Sender:
    """Takes over a connected paho client's publishing."""

    def __init__(self, paho: Any) -> None:
        self._paho = paho
        self._unfinished: dict[int, _Unfinished] = {}  # not yet written, or not acknowledged; by packet id
        self._in_line: deque[tuple[int, _Unfinished]] = deque()  # those at QoS 1 that are not done, oldest first
        self._turns = count()
        self._acknowledged_s = -math.inf
        self._progress = asyncio.Event()
        self._write_when_possible = paho.on_socket_register_write
        self._loop = loop = asyncio.get_running_loop()
        paho.on_socket_register_write = lambda *_: loop.call_soon(self._write)
        paho.on_publish = self._finish

    def send(self, messages: Iterable[Message], on_each_done: Callable[[], None]) -> None:
        """In order. A message is done once it is written, or at QoS 1 once it and all before it are acknowledged."""
        now_s = time.monotonic()
        for message in messages:
            receipt = self._paho.publish(*message)
            if receipt.rc:
                raise MqttError("the connection is closed")
            self._unfinished[receipt.mid] = sent = _Unfinished(message, on_each_done, now_s, now_s, next(self._turns))
            if message.qos:
                self._in_line.append((receipt.mid, sent))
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

    async def watch(self, timeout_s: float, resend_after_s: float = math.inf) -> None:
        """Raises MqttError once a message has waited longer, with no other acknowledged meanwhile."""
        while True:
            await asyncio.sleep(min(timeout_s, resend_after_s) / CHECKS_PER_TIMEOUT)
            now_s, oldest = time.monotonic(), next(iter(self._unfinished.values()), None)
            if oldest and now_s - max(oldest.first_sent_s, self._acknowledged_s) > timeout_s:
                raise MqttError("the broker stopped answering")
            for packet_id, sent in self._unacknowledged():
                if now_s - sent.sent_s > resend_after_s:
                    self._resend(packet_id, sent)

    def _finish(self, _paho: Any, _data: Any, packet_id: int, *_details: Any) -> None:
        if (sent := self._unfinished.pop(packet_id, None)) is None:
            return
        if sent.message.qos:
            self._acknowledged_s = time.monotonic()
            while self._in_line and self._in_line[0][0] not in self._unfinished:
                self._in_line.popleft()[1].on_done()
            if self._in_line:
                self._loop.call_soon(self._resend_overtaken, sent.turn)
        else:
            sent.on_done()
        self._progress.set()

    def _resend_overtaken(self, acknowledged_turn: int) -> None:
        """Brokers acknowledge in order, so an earlier message or its answer was dropped, and nothing tells which."""
        for packet_id, sent in self._unacknowledged():
            if sent.turn < acknowledged_turn:
                self._resend(packet_id, sent)

    def _unacknowledged(self) -> list[tuple[int, _Unfinished]]:
        return [(packet_id, sent) for packet_id, sent in self._in_line if packet_id in self._unfinished]

    def _resend(self, packet_id: int, sent: _Unfinished) -> None:
        sent.sent_s, sent.turn = time.monotonic(), next(self._turns)
        topic, payload, qos, retain = sent.message
        self._paho._send_publish(packet_id, topic.encode(), payload, qos, retain, dup=True)

    def _write(self) -> None:
        if self._paho.want_write() and (connection := self._paho.socket()):
            self._write_when_possible(self._paho, None, connection)
