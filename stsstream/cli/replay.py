"""`stsstream replay`."""

from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from ..adapters.mqtt.address import BrokerAddress
from ..adapters.mqtt.topics import DEFAULT_PREFIX, Topics
from .options import BrokerOption, PrefixOption, RecordingArgument, SpeedOption

INTERRUPTED_EXIT_CODE = 130


def replay(
    file: RecordingArgument,
    broker: BrokerOption,
    sensor: Annotated[str, typer.Option(metavar="NAME", help="The sensor's name in the topic.")],
    speed: SpeedOption = 1.0,
    prefix: PrefixOption = DEFAULT_PREFIX,
    username: Annotated[
        str | None, typer.Option(metavar="USER", help="The broker's user; or set STSSTREAM_MQTT_USERNAME.")
    ] = None,
    password_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Holds the password; or set STSSTREAM_MQTT_PASSWORD.")
    ] = None,
    ca_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For mqtts://, the CA to trust in place of the system's.")
    ] = None,
    cert_file: Annotated[Path | None, typer.Option(metavar="FILE", help="A client certificate.")] = None,
    key_file: Annotated[Path | None, typer.Option(metavar="FILE", help="The client certificate's key.")] = None,
) -> None:
    """Publish a recording as a sensor would."""
    address = BrokerAddress.parse(
        broker, username=username, password_file=password_file, ca_file=ca_file, cert_file=cert_file, key_file=key_file
    )
    topic = Topics(prefix).of(sensor, "samples")

    from ..adapters.files.plain_csv import read_plain_csv
    from ..adapters.mqtt.codec import encode_samples
    from ..adapters.mqtt.link import Message, MqttLink
    from ..adapters.playback import play
    from .process import run_until_signalled

    chunks = read_plain_csv(file)
    first_chunk = next(chunks)  # a bad file is reported before anything connects

    async def publish() -> None:
        sent_samples = 0
        async with MqttLink(address) as link:
            async for batch in play(chain([first_chunk], chunks), speed):
                link.publish(Message(topic, encode_samples(batch)))
                await link.drain()
                sent_samples += len(batch)
        typer.echo(f"Sent {sent_samples} samples to {topic}")

    if not run_until_signalled(publish()):
        raise typer.Exit(INTERRUPTED_EXIT_CODE)
