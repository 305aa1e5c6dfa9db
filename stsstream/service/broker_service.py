"""The parts of `stsstream run --broker`, put together."""

import asyncio
import logging

from ..adapters.mqtt.address import BrokerAddress
from ..adapters.mqtt.link import MqttLink
from ..adapters.mqtt.topics import Topics
from ..events import Placement
from .core import Service
from .mqtt import MqttOutput, feed_from_broker
from .runner import serve

LOSS_REPORT_INTERVAL_S = 60.0

log = logging.getLogger(__name__)


async def serve_broker(placement: Placement, address: BrokerAddress, topics: Topics) -> None:
    """Serve until cancelled. Compile first, because the status turns `online` as soon as this connects."""
    link = MqttLink(address, subscriptions=[topics.all_samples], status_topic=topics.service_status)
    service = Service(placement, [MqttOutput(link, topics)])
    async with link:
        log.info("Listening to %s at %s", topics.all_samples, address)
        try:
            await serve(service, feed_from_broker(service, link, topics), _report_losses(service, link))
        finally:
            log.info("Stopping. %s", _describe_losses(service, link))


async def _report_losses(service: Service, link: MqttLink) -> None:
    reported = _describe_losses(service, link)
    while True:
        await asyncio.sleep(LOSS_REPORT_INTERVAL_S)
        if (losses := _describe_losses(service, link)) != reported:
            log.warning("%s", losses)
            reported = losses


def _describe_losses(service: Service, link: MqttLink) -> str:
    return (
        f"Messages since the start: {service.refused_messages} refused, "
        f"{link.dropped_incoming} dropped coming in, {link.dropped_outgoing} dropped going out"
    )
