import asyncio

from stsstream.adapters.mqtt.address import BrokerAddress
from stsstream.adapters.mqtt.link import LinkSettings, Message, MqttLink


def test_a_dropped_acknowledgement_does_not_cost_the_connection():
    async def forgetful_broker(reader, writer):
        while header := await reader.read(1):
            body = await reader.readexactly((await reader.readexactly(1))[0])
            if header == b"\x10":
                writer.write(b"\x20\x02\x00\x00")
            elif header == b"\x32" and body.endswith(b"acknowledged"):
                writer.write(b"\x40\x02" + body[3:5])
        writer.close()

    async def scenario():
        async with await asyncio.start_server(forgetful_broker, "127.0.0.1", 0) as server:
            connections = []
            async with MqttLink(BrokerAddress(*server.sockets[0].getsockname())) as link:
                link.on_connect(lambda: connections.append(1))
                for _ in range(30):
                    for payload in (b"ignored", b"ignored", b"acknowledged"):
                        link.publish(Message("t", payload, qos=1))
                    await link.drain()
            return len(connections)

    assert asyncio.run(scenario()) == 1


def test_a_message_larger_than_the_socket_takes_goes_and_comes_whole(broker):
    payload = bytes(range(256)) * 40_000

    async def scenario():
        address, settings = BrokerAddress.parse(broker.url), LinkSettings(opening_timeout_s=60)
        async with MqttLink(address, subscriptions=["echo"], settings=settings) as link:
            link.publish(Message("echo", payload))
            return await asyncio.wait_for(link.receive(), 60)

    assert [message.payload == payload for message in asyncio.run(scenario())] == [True]
