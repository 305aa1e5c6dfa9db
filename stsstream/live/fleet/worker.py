"""`run --nats`: a standby until the server gives it the shard."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, suppress

from ...adapters.files.private import make_private_folder
from ...adapters.mqtt.link import ONLINE, Message, MqttLink
from ...adapters.mqtt.tasks import cancel, first_of
from ...people.outputs import Output
from ..config import Config
from ..heartbeat import keep_beating
from ..metrics import Metrics
from ..mqtt import MqttOutput
from ..process import short_stalls
from ..web.metrics_route import metrics_route
from ..web.server import WebServer
from ._people import keep_changes_fresh, pass_on_commands
from .address import FleetAddress
from .cluster import FAILURES, FLEET, Cluster, cause_of, connected
from .layout import Layout, Shard, Share, subject_of
from .pinned import PinnedFeed, Unpinned
from .turn import Turn

log = logging.getLogger(__name__)


class _States:
    """Keeps only the latest state and status of each sensor, so that a replay does not act the past out again."""

    def __init__(self) -> None:
        self._latest: dict[str, Message] = {}
        self._changed = asyncio.Event()

    def publish(self, message: Message) -> None:
        self._latest[message.topic] = message
        self._changed.set()

    async def take(self) -> list[Message]:
        await self._changed.wait()
        self._changed.clear()
        latest, self._latest = self._latest, {}
        return list(latest.values())


class Worker:
    def __init__(self, config: Config, address: FleetAddress, shard: Shard, outputs: Sequence[Output] = ()) -> None:
        self._config, self._address, self._shard, self._outputs = config, address, shard, outputs
        self._topics = Layout(address.prefix).topics
        self.turn: Turn | None = None
        self.metrics = Metrics()
        self._add_gauges()

    async def run(self) -> None:
        config = self._config
        async with AsyncExitStack() as stack:
            cluster = await stack.enter_async_context(connected(self._address))
            if config.broker:
                async with MqttLink(config.broker.address):  # a standby must not find a wrong login when it is needed
                    pass
            share = Share(cluster.layout, self._shard, config.profiles)
            await cluster.prepare(config.retention.keep_days)
            await (feed := PinnedFeed(cluster, self._shard, share)).open()
            if config.http:
                await stack.enter_async_context(
                    (server := WebServer(config.http)).serving([metrics_route(self.metrics)])
                )
                log.info("Metrics are at %s/metrics", server.url)
            with suppress(OSError):  # it holds nothing but the heartbeat
                make_private_folder(config.data_dir)
            stack.enter_context(short_stalls())
            pulling = asyncio.create_task(feed.keep_pulling())
            try:
                await first_of(
                    self._take_turns(cluster, share, feed),
                    keep_beating(config.data_dir, lambda: None if cluster.client.is_connected else "no server answers"),
                )
            finally:
                with suppress(*FAILURES):
                    if self.turn:
                        await self.turn.finish()
                    pulling.cancel()
                    await feed.give_up()
                pulling.cancel()

    async def _take_turns(self, cluster: Cluster, share: Share, feed: PinnedFeed) -> None:
        """Whatever goes wrong, the next turn starts again from what the servers hold."""
        log.info("Standing by for %s", self._shard.consumer)
        while True:
            await feed.wait_for_pin()
            turn, states = Turn(cluster, self._config, self._shard, share), _States()
            try:
                await turn.restore([MqttOutput(states, self._topics), *self._outputs], self.metrics)
                self.turn = turn
                await first_of(
                    turn.follow(feed),
                    turn.keep_saving(),
                    self._tell(cluster, turn, states),
                    pass_on_commands(cluster, self._config, turn),
                    keep_changes_fresh(cluster, self._config, turn),
                )
            except Unpinned:
                log.info("Standing by for %s again", self._shard.consumer)
            except FAILURES as error:
                log.warning("Starting %s again from its saved state: %s", self._shard.consumer, cause_of(error))
                await asyncio.sleep(FLEET.pull_every_s)
            self.turn = None
            if turn.saving:
                await cancel(turn.saving)

    async def _tell(self, cluster: Cluster, turn: Turn, states: _States) -> None:
        """Only what comes through the MQTT port can be retained."""
        await turn.caught_up.wait()
        log.info("Serving %s, with %d sensors", self._shard.consumer, len(turn.service.sensors))
        states.publish(Message(self._topics.service_status, ONLINE, retain=True))
        async with AsyncExitStack() as stack:
            link = None
            if self._config.broker:
                status_topic = f"{self._topics.prefix}/shards/{self._shard.index}/status"
                link = await stack.enter_async_context(MqttLink(self._config.broker.address, status_topic=status_topic))
            while True:
                for message in await states.take():
                    if link:
                        link.publish(message)
                    else:
                        await cluster.client.publish(subject_of(message.topic), message.payload)

    def _add_gauges(self) -> None:
        def add(name: str, meaning: str, read: Callable[[Turn], float], **label: str) -> None:
            self.metrics.add(name, meaning, lambda: read(self.turn) if self.turn else 0, **label)

        def online(turn: Turn) -> int:
            return sum(sensor.online for sensor in turn.service.sensors.values())

        add("shard_active", "1 while this worker has its shard, and 0 while it stands by.", lambda _: 1)
        add(
            "shard_lag_seconds", "The age of the last message taken.", lambda turn: max(0, time.time() - turn.at.time_s)
        )
        add("shard_lag_messages", "Messages of the shard that wait.", lambda turn: turn.pending)
        add("undelivered_events", "Rows that the stream has not confirmed.", lambda turn: len(turn.history.unconfirmed))
        add("sensors", "Sensors known.", online, status="online")
        add("sensors", "Sensors known.", lambda turn: len(turn.service.sensors) - online(turn), status="offline")
        add("refused_messages_total", "Messages that were malformed.", lambda turn: turn.service.refused_messages)
