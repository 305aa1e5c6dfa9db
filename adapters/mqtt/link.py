"""A connection to a broker that comes back by itself and never makes its user wait."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol, Self

import aiomqtt

from ..bounded_queue import BoundedQueue
from ..errors import LinkError
from .address import BrokerAddress
from .bulk_reader import BulkReader, Received
from .sender import MOST_UNFINISHED, Sender
from .sender import Message as Message

ONLINE, OFFLINE = b"online", b"offline"
# Handling more at a time would hold up the events that they cause.
RECEIVES_PER_TURN = 20
CANCEL_AGAIN_S = 0.1
REFUSED_LOGINS = ("Bad user name or password", "Not authorized")

log = logging.getLogger(__name__)
# The link reports each failure once, in its own words.
_client_log = log.getChild("client")
_client_log.setLevel(logging.CRITICAL)


class Backlog(Protocol):
    """Messages that are kept elsewhere until the broker has acknowledged them."""

    @property
    def unconfirmed(self) -> int:
        """Taken, but not yet acknowledged."""

    def rewind(self) -> None:
        """The unconfirmed ones are to be taken again."""

    async def take(self, at_most: int) -> list[Message]:
        """The next ones, once there are any."""

    def confirm(self) -> None:
        """The broker has the oldest unconfirmed one."""

    async def emptied(self) -> None: ...


@dataclass(frozen=True, slots=True)
class LinkSettings:
    queue_messages: int = 10_000  # each way; more rides out a longer stall, in more memory
    first_retry_s: float = 0.25  # doubles after each failed attempt
    longest_retry_s: float = 10.0
    keepalive_s: int = 20  # the broker sends the last will after 1.5 times this much silence
    reply_timeout_s: float = 10.0  # a broker that takes longer counts as lost
    opening_timeout_s: float = 2.0  # how long a silent broker may delay a service's start
    closing_timeout_s: float = 3.0  # how long unsent messages may delay an exit


class MqttLink:
    """An async context manager that reconnects for ever.

    A link that only sends fails on entering if the broker is away. One that subscribes, or has a status, warns and
    keeps trying; a refused login or certificate before its first connection is raised on entering or by `receive`.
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
        self._inbox = BoundedQueue[Received](self._settings.queue_messages)
        self._outbox = BoundedQueue[Message](self._settings.queue_messages)
        self._in_flight: list[Message] = []
        self._retained: dict[str, Message] = {}
        self._connected = asyncio.Event()
        self._all_sent = asyncio.Event()
        self._all_sent.set()
        self._waits_for_broker = bool(subscriptions or status_topic)
        self._tried = asyncio.Event()
        self._ever_connected = False
        self._connect_callbacks: list[Callable[[], None]] = []
        self._backlog: Backlog | None = None
        self._has_backlog = asyncio.Event()

    @property
    def connected(self) -> bool:
        return self._connected.is_set()

    @property
    def waiting_incoming(self) -> int:
        return len(self._inbox)

    @property
    def waiting_outgoing(self) -> int:
        return len(self._outbox)

    @property
    def dropped_incoming(self) -> int:
        return self._inbox.dropped

    @property
    def dropped_outgoing(self) -> int:
        return self._outbox.dropped

    async def __aenter__(self) -> Self:
        self._publish_status(ONLINE)
        self._task = asyncio.create_task(self._stay_connected())
        tried = asyncio.create_task(self._tried.wait())
        timeout_s = self._settings.opening_timeout_s if self._waits_for_broker else None
        try:
            await asyncio.wait([self._task, tried], timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED)
        except asyncio.CancelledError:
            await _cancel(self._task)
            raise
        finally:
            await _cancel(tried)
        if self._task.done():
            self._task.result()
        return self

    async def __aexit__(self, *exception: object) -> None:
        try:
            if self.connected:
                with suppress(TimeoutError):
                    async with asyncio.timeout(self._settings.closing_timeout_s):
                        if self._backlog:
                            await self._backlog.emptied()
                # A clean disconnection sends no last will.
                self._publish_status(OFFLINE, qos=1)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._all_sent.wait(), self._settings.closing_timeout_s)
        finally:
            await _cancel(self._task)

    def on_connect(self, callback: Callable[[], None]) -> None:
        """Call it at every connection, and now if there is one."""
        self._connect_callbacks.append(callback)
        if self.connected:
            callback()

    async def deliver(self, backlog: Backlog) -> None:
        """Send the backlog whenever connected, from now until the link closes, even if this call is cancelled."""
        self._backlog = backlog
        self._has_backlog.set()
        await asyncio.shield(self._task)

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

    async def receive(self) -> list[Received]:
        await asyncio.sleep(0)  # a full inbox must not starve the sender
        if not (self._ever_connected or self._inbox):
            connected = asyncio.create_task(self._connected.wait())
            try:
                await asyncio.wait([self._task, connected], return_when=asyncio.FIRST_COMPLETED)
            finally:
                connected.cancel()
        if self._task.done():
            self._task.result()
        return await self._inbox.take(RECEIVES_PER_TURN)

    def _publish_status(self, status: bytes, qos: int = 0) -> None:
        if self._status_topic is not None:
            self.publish(Message(self._status_topic, status, qos, retain=True))

    async def _stay_connected(self) -> None:
        retry_s, warned_of = self._settings.first_retry_s, None
        while True:
            try:
                async with self._new_client() as client:
                    await self._subscribe(client)
                    if warned_of:
                        log.info("Connected to %s%s", self._address, " again" if self._ever_connected else "")
                    retry_s, warned_of = self._settings.first_retry_s, None
                    await self._exchange(client)
            except aiomqtt.MqttError as error:
                remedy = _remedy_for_refusal(error)
                advice = remedy or "check the address, and that a broker runs there"
                failure = f"connect to {self._address} ({error}); {advice}"
                if not self._ever_connected and (remedy or not self._waits_for_broker):
                    raise LinkError(f"cannot {failure}") from error
                if self.connected:
                    log.warning("Lost the broker at %s; trying again until it is back", self._address)
                elif warned_of != advice:
                    log.warning("Cannot %s. Trying again until it answers", failure)
                warned_of = advice
                self._connected.clear()
                self._tried.set()
                await asyncio.sleep(retry_s)
                retry_s = min(2 * retry_s, self._settings.longest_retry_s)

    def _new_client(self) -> aiomqtt.Client:
        will = None if self._status_topic is None else aiomqtt.Will(self._status_topic, OFFLINE, qos=1, retain=True)
        client = aiomqtt.Client(
            **self._address.client_options(),
            will=will,
            keepalive=self._settings.keepalive_s,
            timeout=self._settings.reply_timeout_s,
            max_inflight_messages=0,  # the sender keeps that count
            logger=_client_log,
            # Nagle's algorithm would hold each QoS 1 message for tens of milliseconds.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        # Subscriptions are at QoS 0, so every message comes this way.
        BulkReader(client._client, self._inbox.put)
        return client

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        for topic in self._subscriptions:
            await client.subscribe(topic)

    async def _exchange(self, client: aiomqtt.Client) -> None:
        """Runs until the connection is lost, and raises MqttError then."""
        await self._drop_superseded()
        self._ever_connected = True
        self._connected.set()
        self._tried.set()
        self._all_sent.clear()
        # The status goes last: `online` vouches for what the broker retains.
        retained = sorted(self._retained.values(), key=lambda message: message.topic == self._status_topic)
        sender = Sender(client._client)
        tasks: list[asyncio.Future[Any]] = [
            asyncio.create_task(self._send(sender, retained)),
            asyncio.create_task(self._send_backlog(sender)),
            asyncio.create_task(sender.watch(self._settings.reply_timeout_s)),
            # Messages go to the inbox, so all that the iterator can still do is to report the disconnection.
            asyncio.ensure_future(anext(client.messages)),
        ]
        for callback in self._connect_callbacks:
            asyncio.get_running_loop().call_soon(callback)
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                await _cancel(task)

    async def _drop_superseded(self) -> None:
        """Of what an earlier connection left unsent, keep all but the old values of retained topics."""
        waiting = await self._outbox.take(len(self._outbox)) if self._outbox else []
        for message in (*self._in_flight, *waiting):
            if not (message.retain and (message.payload or message.topic in self._retained)):
                self._outbox.put(message)
        self._in_flight = []

    async def _send(self, sender: Sender, retained: list[Message]) -> None:
        for first in range(0, len(retained), MOST_UNFINISHED):
            await sender.send_and_wait(retained[first : first + MOST_UNFINISHED])
        while True:
            if not self._outbox:
                self._all_sent.set()
            self._in_flight = await self._outbox.take(MOST_UNFINISHED)
            await sender.send_and_wait(self._in_flight)
            self._in_flight = []

    async def _send_backlog(self, sender: Sender) -> None:
        """A message does not wait for the acknowledgement of those before it, which brokers give in order."""
        await self._has_backlog.wait()
        if backlog := self._backlog:
            backlog.rewind()
            while True:
                await sender.until(lambda: backlog.unconfirmed < MOST_UNFINISHED)
                sender.send(await backlog.take(MOST_UNFINISHED - backlog.unconfirmed), backlog.confirm)


def _remedy_for_refusal(error: aiomqtt.MqttError) -> str | None:
    """None for a failure that may pass by itself."""
    if isinstance(error, aiomqtt.MqttCodeError) and str(error.rc) in REFUSED_LOGINS:
        return "give the user and password that the broker expects"
    cause = error.__context__
    if isinstance(cause, ssl.SSLCertVerificationError):
        return "give the CA file that signed the broker's certificate, and the host name that is on it"
    if isinstance(cause, ssl.SSLError) and not isinstance(cause, ssl.SSLEOFError | ssl.SSLZeroReturnError):
        return "check that the broker speaks TLS on this port"
    return None


async def _cancel(task: asyncio.Future[Any]) -> None:
    # In Python 3.11 wait_for, which aiomqtt uses, swallows a cancellation that coincides with its result.
    while not task.done():
        task.cancel()
        await asyncio.wait([task], timeout=CANCEL_AGAIN_S)
    if not task.cancelled():
        task.exception()  # marks it as seen
