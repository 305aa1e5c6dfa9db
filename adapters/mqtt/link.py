"""A connection to a broker that comes back by itself and never makes its user wait."""

import asyncio
import logging
import socket
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import aiomqtt

from ..bounded_queue import BoundedQueue
from ..errors import LinkError
from .address import BrokerAddress

ONLINE, OFFLINE = b"online", b"offline"
# aiomqtt warns above ten pending calls.
PUBLISHES_IN_FLIGHT = 10
# Handling more at a time would hold up the events that they cause.
RECEIVES_PER_TURN = 50
CANCEL_AGAIN_S = 0.1

log = logging.getLogger(__name__)
# The link reports each failure once, in its own words.
_client_log = log.getChild("client")
_client_log.setLevel(logging.CRITICAL)


class Message(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


@dataclass(frozen=True, slots=True)
class LinkSettings:
    queue_messages: int = 10_000  # each way; more rides out a longer stall, in more memory
    first_retry_s: float = 0.25  # doubles after each failed attempt
    longest_retry_s: float = 10.0
    keepalive_s: int = 20  # the broker sends the last will after 1.5 times this much silence
    reply_timeout_s: float = 10.0  # a broker that takes longer counts as lost
    closing_timeout_s: float = 3.0  # how long unsent messages may delay an exit


class MqttLink:
    """An async context manager. Entering fails if the broker is away; after that the link reconnects for ever.

    `status_topic` holds a retained `online` once subscribed, and `offline` after an exit or a crash.
    """

    def __init__(
        self,
        address: BrokerAddress,
        *,
        subscriptions: Sequence[str] = (),
        status_topic: str | None = None,
        settings: LinkSettings | None = None,
    ) -> None:
        self._address = address
        self._subscriptions = subscriptions
        self._status_topic = status_topic
        self._settings = settings or LinkSettings()
        self._inbox = BoundedQueue[Message](self._settings.queue_messages)
        self._outbox = BoundedQueue[Message](self._settings.queue_messages)
        self._in_flight: list[Message] = []
        self._retained: dict[str, Message] = {}
        self._connected = asyncio.Event()
        self._all_sent = asyncio.Event()
        self._all_sent.set()

    @property
    def dropped_incoming(self) -> int:
        return self._inbox.dropped

    @property
    def dropped_outgoing(self) -> int:
        return self._outbox.dropped

    async def __aenter__(self) -> Self:
        self._publish_status(ONLINE)
        self._task = asyncio.create_task(self._stay_connected())
        connected = asyncio.create_task(self._connected.wait())
        try:
            await asyncio.wait([self._task, connected], return_when=asyncio.FIRST_COMPLETED)
        except asyncio.CancelledError:
            await _cancel(self._task)
            raise
        finally:
            await _cancel(connected)
        if self._task.done():
            self._task.result()
        return self

    async def __aexit__(self, *exception: object) -> None:
        # A clean disconnection sends no last will.
        self._publish_status(OFFLINE, qos=1)
        try:
            if self._connected.is_set():
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._all_sent.wait(), self._settings.closing_timeout_s)
        finally:
            await _cancel(self._task)

    def publish(self, message: Message) -> None:
        """Queue a message. The last retained one on each topic is sent again at every connection."""
        if message.retain:
            self._retained[message.topic] = message
            if not message.payload:
                del self._retained[message.topic]
            elif not self._connected.is_set():
                return
        self._outbox.put(message)
        self._all_sent.clear()

    async def drain(self) -> None:
        """Wait until everything queued is sent, for a sender that would rather slow down than drop."""
        try:
            async with asyncio.timeout(self._settings.reply_timeout_s):
                await self._all_sent.wait()
        except TimeoutError:
            raise LinkError(f"the broker at {self._address} stopped answering; check it and try again") from None

    async def receive(self) -> list[Message]:
        await asyncio.sleep(0)  # a full inbox must not starve the sender
        return await self._inbox.take(RECEIVES_PER_TURN)

    def _publish_status(self, status: bytes, qos: int = 0) -> None:
        if self._status_topic is not None:
            self.publish(Message(self._status_topic, status, qos, retain=True))

    async def _stay_connected(self) -> None:
        retry_s = None
        while True:
            try:
                async with self._new_client() as client:
                    await self._subscribe(client)
                    if retry_s is not None:
                        log.info("Connected to %s again", self._address)
                    retry_s = self._settings.first_retry_s
                    await self._exchange(client)
            except aiomqtt.MqttError as error:
                if retry_s is None:
                    raise LinkError(
                        f"cannot connect to {self._address} ({error}); "
                        "check the address, and that a broker there accepts anonymous clients"
                    ) from error
                if self._connected.is_set():
                    log.warning("Lost the broker at %s; trying again until it is back", self._address)
                self._connected.clear()
                await asyncio.sleep(retry_s)
                retry_s = min(2 * retry_s, self._settings.longest_retry_s)

    def _new_client(self) -> aiomqtt.Client:
        inbox = self._inbox

        class ToInbox(asyncio.Queue[aiomqtt.Message]):
            """aiomqtt's own queue drops without counting, and reading it costs a task for each message."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                inbox.put(Message(item.topic.value, item.payload, item.qos, item.retain))

        will = None if self._status_topic is None else aiomqtt.Will(self._status_topic, OFFLINE, qos=1, retain=True)
        return aiomqtt.Client(
            self._address.host,
            self._address.port,
            will=will,
            keepalive=self._settings.keepalive_s,
            timeout=self._settings.reply_timeout_s,
            queue_type=ToInbox,
            logger=_client_log,
            # Nagle's algorithm would hold each QoS 1 message for tens of milliseconds.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        for topic in self._subscriptions:
            await client.subscribe(topic)

    async def _exchange(self, client: aiomqtt.Client) -> None:
        """Runs until the connection is lost, and raises MqttError then."""
        self._connected.set()
        for message in list(self._retained.values()):
            self.publish(message)
        sending = asyncio.create_task(self._send(client))
        # Messages go to the inbox, so all that the iterator can still do is to report the disconnection.
        watching = asyncio.ensure_future(anext(client.messages))
        tasks: list[asyncio.Future[Any]] = [sending, watching]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            await _cancel(sending)
            await _cancel(watching)

    async def _send(self, client: aiomqtt.Client) -> None:
        while True:
            # What a lost connection left unconfirmed goes first.
            self._in_flight = self._in_flight or await self._outbox.take(PUBLISHES_IN_FLIGHT)
            await asyncio.gather(*(client.publish(*message) for message in self._in_flight))
            self._in_flight = []
            if not self._outbox:
                self._all_sent.set()


async def _cancel(task: asyncio.Future[Any]) -> None:
    # In Python 3.11 wait_for, which aiomqtt uses, swallows a cancellation that coincides with its result.
    while not task.done():
        task.cancel()
        await asyncio.wait([task], timeout=CANCEL_AGAIN_S)
    if not task.cancelled():
        task.exception()  # marks it as seen
