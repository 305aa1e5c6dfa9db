"""Clearing what a broker retains about a person, with no service running."""

from collections.abc import Sequence

from ..adapters.mqtt.link import MqttLink
from ..people.outputs import Output
from .config import BrokerConfig
from .home_assistant import HomeAssistant
from .mqtt import MqttOutput


async def clear_retained(broker: BrokerConfig, wearer: str, sensors: Sequence[str]) -> None:
    """Their states, and their devices in Home Assistant. Raises `LinkError` if the broker is away."""
    async with MqttLink(broker.address) as link:
        outputs: list[Output] = [MqttOutput(link, broker.topics)]
        if broker.discovery_prefix:
            outputs.append(HomeAssistant(link, broker.topics, broker.discovery_prefix))
        for output in outputs:
            output.on_wearer_forget(wearer)
            for sensor in sensors:
                output.on_forget(sensor)
        await link.drain()
