"""The parts of `stsstream run`, put together."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ..adapters.mqtt.client_id import installation_client_id
from ..adapters.mqtt.link import MqttLink
from ..people.outputs import Output
from ..people.roster import Roster
from ..store import Store
from ..store.erasure import Eraser
from ._changes import keep_changes_fresh
from ._phones.routes import phone_advice, phone_routes
from ._phones.server import PhoneServer
from ._phones.streams import PhoneFeed
from .address_file import noted
from .config import BrokerConfig, Config
from .gauges import add_gauges, describe_losses, report_losses
from .heartbeat import keep_beating
from .home_assistant import HomeAssistant
from .mqtt import MqttOutput, deliver_events, feed_from_broker
from .process import short_stalls
from .recorder import RECORDINGS_FOLDER, Recorder, delete_recording, recordings_of
from .retention import enforce_retention
from .runner import Source, serve
from .service import Service
from .web.metrics_route import metrics_route
from .web.page import Page
from .web.people import people_routes
from .web.server import WebServer

if TYPE_CHECKING:
    from ..adapters.ble._proxies import Proxy

log = logging.getLogger(__name__)


class _Broker:
    """Everything that hangs on one link."""

    def __init__(self, config: BrokerConfig, data_dir: Path) -> None:
        self._config = config
        topics = config.topics
        subscriptions = [topics.all_samples, *topics.all_commands]
        if config.phone_topic:
            subscriptions.append(config.phone_topic)
        if config.discovery_prefix:
            subscriptions.append(f"{config.discovery_prefix}/status")
        self.link = MqttLink(
            config.address,
            subscriptions=subscriptions,
            status_topic=topics.service_status,
            presence_topic=topics.presence,
            client_id=installation_client_id(data_dir, topics.prefix),
        )
        self._output = MqttOutput(self.link, topics)
        self.outputs: list[Output] = [self._output]
        self._handlers: dict[str, Callable[[str, bytes, bool], None]] = {}
        if config.discovery_prefix:
            home_assistant = HomeAssistant(self.link, topics, config.discovery_prefix)
            self.outputs.insert(0, home_assistant)
            self._handlers[home_assistant.birth_topic] = home_assistant.on_birth

    @property
    def problem(self) -> str | None:
        return None if self.link.connected else f"the broker at {self._config.address} is not connected; start it"

    def sources(self, service: Service, store: Store, phones: PhoneFeed) -> list[Source]:
        config = self._config
        log.info("Listening to %s at %s", config.topics.all_samples, config.address)
        service.chair_tests.watch(self._output.on_chair_test)
        handlers = self._handlers | ({config.phone_topic: phones.on_mqtt} if config.phone_topic else {})
        return [
            feed_from_broker(service, self.link, config.topics, handlers),
            deliver_events(store, self.link, config.topics, service.metrics.publishing),
        ]


async def run_service(
    config: Config,
    store: Store,
    outputs: Sequence[Output] = (),
    errand: Callable[[Service, Roster], Source] | None = None,
) -> None:
    """Serve until cancelled, or until the errand ends.

    Compile first, because the status turns `online` as soon as the broker connects.
    """
    async with AsyncExitStack() as stack:
        proxies: list[Proxy] = []
        if config.ble_names and config.ble_proxies:
            from ..adapters.ble import _proxies

            # Not among the sources, because a sensor is told to stop through its proxy.
            proxies = await stack.enter_async_context(_proxies.running(list(map(_proxies.Proxy, config.ble_proxies))))
        broker = _Broker(config.broker, config.data_dir) if config.broker else None
        server = WebServer(config.http) if config.http else None
        roster = Roster(store, config.profiles, config.wearers, config.other_sensors)
        page = Page(store, config.data_dir, config.time_zone, roster=roster)
        page.everyone.broker_lost_s = lambda: broker.link.lost_s if broker else None
        page.everyone.without_broker = config.ble_names.values()
        recorder = stack.enter_context(_recorder(config)) if config.record else None
        service = Service(
            roster.profile_of,
            [*(broker.outputs if broker else ()), *([page] if server else ()), roster, *outputs],
            store=store,
            time_zone=config.time_zone,
        )
        roster.before_change, roster.after_change = service.chair_tests.refuse_while_running, service.take_up_profile
        roster.rename = service.rename_wearer
        for name in roster.named_people:
            service.wearers.meet(name)
        phone_server = PhoneServer(config.phone, config.data_dir, service, roster, page)
        stack.push_async_callback(phone_server.close)
        if recorder:
            service.watch_samples(recorder.write)
        phones = PhoneFeed(service, config.phone_names)
        add_gauges(service, store, broker.link if broker else None, server, recorder)
        stack.enter_context(short_stalls())
        # A busy port is found before the broker hears `online`.
        if server:
            routes = [*phone_routes(phones, server), *page.routes(service), metrics_route(service.metrics)]
            erase = partial(_erase, service, roster, store, config)
            routes += [*people_routes(roster, service, store, erase), *phone_server.routes()]
            await stack.enter_async_context(server.serving(routes))
        if config.phone.open:
            await phone_server.open()
        stack.enter_context(noted(config.data_dir, server.local_url if server else None))
        if broker:
            await stack.enter_async_context(broker.link)

        sources = [phones.watch(), report_losses(service.metrics)]
        sources += (feed_from_ble(service, address, name, proxies) for address, name in config.ble_names.items())
        sources.append(keep_beating(config.data_dir, lambda: store.problem or (broker.problem if broker else None)))
        sources.append(enforce_retention(service, store, config.data_dir, config.retention, config.time_zone))
        sources.append(keep_changes_fresh(service, store, config.data_dir, config.time_zone))
        if broker:
            sources += broker.sources(service, store, phones)
        if errand:
            sources.append(errand(service, roster))
        if server and server.address.ingress_from:
            log.info("The live page opens from Home Assistant: choose Open Web UI")
        elif server:
            log.info("Listening at %s", server.url)
            log.info("The live page is at %s", server.page_url)
            log.info("%s", phone_advice(server))
        phone_server.announce()
        log.info("Keeping data in %r", str(config.data_dir))
        try:
            await serve(service, *sources)
        finally:
            log.info("Stopping. %s", describe_losses(service.metrics))


async def _erase(service: Service, roster: Roster, store: Store, config: Config, wearer: str) -> None:
    def erase(eraser: Eraser) -> None:
        holdings = eraser.holdings(wearer, set())
        for day in recordings_of(eraser, wearer, holdings, config.data_dir / RECORDINGS_FOLDER, config.time_zone):
            delete_recording(day)
        eraser.erase(wearer, holdings)
        eraser.scrub()

    store.refuse_unless_writable()
    roster.release_person(wearer)
    await asyncio.wrap_future(store.with_eraser(erase))
    service.wearers.forget(wearer)


def _recorder(config: Config) -> Recorder:
    return Recorder(config.data_dir / RECORDINGS_FOLDER, today=lambda: datetime.now(config.time_zone).date())


async def feed_from_ble(service: Service, address: str, name: str, proxies: Sequence["Proxy"] = ()) -> None:
    """Runs until cancelled, reconnecting. Raises `LinkError` if Bluetooth is unusable from the start."""
    from ..adapters.ble.link import BleLink

    await BleLink(
        address,
        on_samples=partial(service.push, name),
        on_refusal=partial(service.refuse, name),
        on_battery=partial(service.set_battery, name),
        proxies=proxies,
    ).run()
