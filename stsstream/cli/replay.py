"""`stsstream replay`."""

from pathlib import Path
from typing import Annotated

import typer

from ..adapters.files.options import ReadOptions
from ..adapters.mqtt.address import BrokerAddress
from ..adapters.mqtt.topics import DEFAULT_PREFIX, Topics
from .options import BrokerOption, PrefixOption, RecordingArgument, SpeedOption
from .read_flags import UNSAID, opened, tell, with_read_flags

INTERRUPTED_EXIT_CODE = 130


@with_read_flags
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
    read_options: ReadOptions = UNSAID,
) -> None:
    """Publish a recording as a sensor would."""
    address = BrokerAddress.parse(
        broker, username=username, password_file=password_file, ca_file=ca_file, cert_file=cert_file, key_file=key_file
    )
    topic = Topics(prefix).of(sensor, "samples")

    from ..adapters.mqtt.codec import encode_samples
    from ..adapters.mqtt.link import Message, MqttLink
    from ..adapters.playback import play
    from .process import run_until_signalled

    async def publish() -> None:
        sent_samples = 0
        async with MqttLink(address) as link:
            async for batch in play(recording.chunks(), speed):
                link.publish(Message(topic, encode_samples(batch)))
                await link.drain()
                sent_samples += len(batch)
        typer.echo(f"Sent {sent_samples} samples to {topic}")

    with opened(file, read_options) as recording:  # a bad file is reported before anything connects
        finished = run_until_signalled(publish())
        tell(file, *recording.notes)
    if not finished:
        raise typer.Exit(INTERRUPTED_EXIT_CODE)
