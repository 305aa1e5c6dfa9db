"""A connection to a broker that comes back by itself and never makes its user wait."""

import asyncio
import logging
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Self

import aiomqtt

from stsstream.errors import LinkError

from ._inbox import Inbox
from ._outbox import OFFLINE as OFFLINE
from ._outbox import ONLINE as ONLINE
from ._outbox import Backlog, Outbox
from .address import BrokerAddress
from .broker_drops import DROPS_TOPIC, BrokerDrops
from .client_id import SEED_NAME, random_client_id
from .refusals import SubscriptionRefusedError, remedy_for_refusal
from .sender import Message as Message
from .sender import Sender
from .settings import LinkSettings as LinkSettings
from .tasks import cancel, first_of
from .wire import Received

# More at a time cost less each, and hold up the events that they cause. Only a busy service has so many waiting.
RECEIVES_PER_TURN = 200
TURNS_TO_SEND = 7  # of the loop, from reading acknowledgements until the next messages are written

log = logging.getLogger(__name__)
# The link reports each failure once, in its own words.
_client_log = log.getChild("client")
_client_log.setLevel(logging.CRITICAL)


class MqttLink:
    """An async context manager that reconnects for ever.

    A link that only sends fails on entering if the broker is away. One that subscribes, or has a status, warns and
    keeps trying; a refused login, certificate or subscription before its first connection is raised on entering or
    by `receive`. `status_topic` holds a retained `online` once subscribed, and `offline` after an exit or a crash.
    Links with the same `presence_topic` name each other in the log. Without a `client_id`, it keeps a random one.
    """

    def __init__(
        self,
        address: BrokerAddress,
        *,
        subscriptions: Sequence[str] = (),
        status_topic: str | None = None,
        presence_topic: str | None = None,
        client_id: str | None = None,
        settings: LinkSettings | None = None,
    ) -> None:
        self._client_id = client_id or random_client_id()
        self._brief_connections = 0
        self._address = address
        self._status_topic = status_topic
        self._settings = settings or LinkSettings()
        self._connected = asyncio.Event()
        self.lost_s: float | None = time.time()  # since when it has not been connected
        self._waits_for_broker = bool(subscriptions or status_topic)
        self._tried = asyncio.Event()
        self._ever_connected = False
        self.broker_drops = BrokerDrops()
        self.outbox = Outbox(self._settings.queue_messages, status_topic, presence_topic)
        watchers = {
            status_topic: self.outbox.hear_status,
            presence_topic: self.outbox.hear_presence,
            DROPS_TOPIC if subscriptions else None: self.broker_drops.hear,
        }
        self.inbox = Inbox(self._settings.queue_messages, subscriptions, watchers)

    @property
    def connected(self) -> bool:
        return self._connected.is_set()

    async def __aenter__(self) -> Self:
        self._publish_status(ONLINE)
        self._task = asyncio.create_task(self._stay_connected())
        try:
            await self._wait_for(self._tried, self._settings.opening_timeout_s if self._waits_for_broker else None)
        except asyncio.CancelledError:
            await self.__aexit__()  # `online` may have gone out already
            raise
        return self

    async def __aexit__(self, *exception: object) -> None:
        try:
            if self.connected:
                with suppress(TimeoutError):
                    async with asyncio.timeout(self._settings.closing_timeout_s):
                        if self.outbox.backlog:
                            await self.outbox.backlog.emptied()
                # A clean disconnection sends no last will.
                self._publish_status(OFFLINE, qos=1)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self.outbox.all_sent.wait(), self._settings.closing_timeout_s)
        finally:
            await cancel(self._task)

    async def deliver(self, backlog: Backlog) -> None:
        """Send the backlog whenever connected, from now until the link closes, even if this call is cancelled."""
        self.outbox.deliver(backlog)
        await asyncio.shield(self._task)

    def publish(self, message: Message) -> None:
        """Queue a message. The last retained one on each topic is sent again at every connection."""
        self.outbox.publish(message, self.connected)

    def restate(self) -> None:
        """Send every retained topic again, in order. A run of calls gets a first and a last answer."""
        self.outbox.restating.set()

    async def drain(self) -> None:
        """Wait until everything queued is sent, for a sender that would rather slow down than drop."""
        try:
            async with asyncio.timeout(self._settings.reply_timeout_s):
                await self.outbox.all_sent.wait()
        except TimeoutError:
            raise LinkError(f"the broker at {self._address} stopped answering; check it and try again") from None

    async def receive(self) -> list[Received]:
        await asyncio.sleep(0)
        for _ in range(TURNS_TO_SEND if self.inbox else 0):  # a full inbox must not starve the sender
            await asyncio.sleep(0)
        if self._task.done() or not (self._ever_connected or self.inbox):
            await self._wait_for(self._connected)
        return await self.inbox.take(RECEIVES_PER_TURN)

    async def _wait_for(self, event: asyncio.Event, timeout_s: float | None = None) -> None:
        """Raises whatever has ended the link instead."""
        await first_of(event.wait(), asyncio.wait([self._task], timeout=timeout_s))
        if self._task.done():
            self._task.result()

    def _publish_status(self, status: bytes, qos: int = 0) -> None:
        if self._status_topic is not None:
            self.publish(Message(self._status_topic, status, qos, retain=True))

    async def _stay_connected(self) -> None:
        retry_s, warned_of = self._settings.first_retry_s, None
        while True:
            accepted_s = None
            try:
                async with self._new_client() as client:
                    accepted_s = time.monotonic()
                    await first_of(self._subscribe(client), self.inbox.listen(client))
                    if warned_of:
                        log.info("Connected to %s%s", self._address, " again" if self._ever_connected else "")
                    retry_s, warned_of = self._settings.first_retry_s, None
                    await self._exchange(client)
            except aiomqtt.MqttError as error:
                remedy = remedy_for_refusal(error)
                advice = remedy or "check the address, and that a broker runs there"
                failure = f"connect to {self._address} ({error}); {advice}"
                if not self._ever_connected and (remedy or not self._waits_for_broker):
                    raise LinkError(f"cannot {failure}") from error
                if self.connected:
                    log.warning("Lost the broker at %s; trying again until it is back", self._address)
                elif warned_of != advice:
                    level = logging.ERROR if remedy else logging.WARNING
                    log.log(level, "Cannot %s. Trying again until it answers", failure)
                warned_of = advice
                self._connected.clear()
                self.lost_s = self.lost_s or time.time()
                self._tried.set()
                self._note_ending(None if remedy else accepted_s)
                await asyncio.sleep(retry_s)
                retry_s = min(2 * retry_s, self._settings.longest_retry_s)

    def _note_ending(self, accepted_s: float | None) -> None:
        """Clones of one machine share an id, and would throw each other off the broker for ever."""
        was_brief = accepted_s is not None and time.monotonic() - accepted_s < self._settings.brief_connection_s
        self._brief_connections = self._brief_connections + 1 if was_brief else 0
        if self._brief_connections == self._settings.brief_connections:
            shared, self._client_id = self._client_id, random_client_id()
            log.warning(
                "The broker keeps closing the connection, as it does if another client has the id %s; going on as %s. "
                "If this machine is a clone, delete %s in its data folder",
                shared,
                self._client_id,
                SEED_NAME,
            )

    def _new_client(self) -> aiomqtt.Client:
        will = None if self._status_topic is None else aiomqtt.Will(self._status_topic, OFFLINE, qos=1, retain=True)
        client = aiomqtt.Client(
            **self._address.client_options(),
            identifier=self._client_id,
            will=will,
            keepalive=self._settings.keepalive_s,
            timeout=self._settings.reply_timeout_s,
            max_inflight_messages=0,  # the sender keeps that count
            logger=_client_log,
            # Nagle's algorithm would hold each QoS 1 message for tens of milliseconds.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self._wire = self.inbox.read_in_bulk(client)
        return client

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        try:
            await self.inbox.subscribe(client, is_first_connection=not self._ever_connected)
        except SubscriptionRefusedError:
            if self._status_topic is not None:
                # The broker may retain `online` from before its restart, and leaving cleanly sends no will.
                with suppress(aiomqtt.MqttError):
                    await client.publish(self._status_topic, OFFLINE, qos=1, retain=True)
            raise

    async def _exchange(self, client: aiomqtt.Client) -> None:
        """Runs until the connection is lost, and raises MqttError then."""
        sender, opening = Sender(client, self._wire), await self.outbox.reopen()
        self._ever_connected = True
        self._connected.set()
        self.lost_s = None
        self._tried.set()
        await first_of(
            self.outbox.send_queue(sender, opening),
            self.outbox.send_backlog(sender),
            self.outbox.send_restatements(sender, self._settings.restate_interval_s),
            self.inbox.listen(client),
            sender.watch(self._settings.reply_timeout_s, self._settings.resend_after_s),
        )
