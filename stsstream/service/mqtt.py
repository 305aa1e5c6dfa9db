"""The service wired to a broker: samples in; events, state and status out."""

import msgspec

from ..adapters.errors import InputError
from ..adapters.mqtt.codec import decode_samples
from ..adapters.mqtt.link import OFFLINE, ONLINE, Message, MqttLink
from ..adapters.mqtt.topics import LONGEST_NAME_CHARS, Topics, check_sensor_name
from ..events import Event
from .core import Service
from .outputs import SensorState


class MqttOutput:
    """State and status go at QoS 0: the link sends them again whenever it reconnects."""

    def __init__(self, link: MqttLink, topics: Topics) -> None:
        self._link = link
        self._topics = topics

    def on_event(self, sensor: str, event: Event) -> None:
        payload = msgspec.json.encode(event.to_message(sensor))
        self._link.publish(Message(self._topics.of(sensor, "event"), payload, qos=1))

    def on_state(self, sensor: str, state: SensorState) -> None:
        self._link.publish(Message(self._topics.of(sensor, "state"), msgspec.json.encode(state), retain=True))

    def on_status(self, sensor: str, online: bool) -> None:
        self._link.publish(Message(self._topics.of(sensor, "status"), ONLINE if online else OFFLINE, retain=True))

    def on_forget(self, sensor: str) -> None:
        self._link.publish(Message(self._topics.of(sensor, "state"), b"", retain=True))
        self._link.publish(Message(self._topics.of(sensor, "status"), b"", retain=True))


async def feed_from_broker(service: Service, link: MqttLink, topics: Topics) -> None:
    while True:
        for message in await link.receive():
            _feed(service, topics.sensor_in(message.topic), message)


def _feed(service: Service, sensor: str, message: Message) -> None:
    try:
        check_sensor_name(sensor)
        if message.retain:
            raise InputError("it was retained, so its samples are old; publish samples without the retain flag")
        samples = decode_samples(message.payload)
    except InputError as error:
        service.refuse(sensor[:LONGEST_NAME_CHARS], str(error))
    else:
        service.push(sensor, samples)
