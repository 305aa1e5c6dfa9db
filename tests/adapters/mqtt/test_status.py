"""The status stays true through dropped networks, second services and refused subscriptions."""

import asyncio
import json
import os
from contextlib import closing

import pytest

from stsstream.adapters.mqtt.address import BrokerAddress
from stsstream.adapters.mqtt.link import LinkSettings, Message, MqttLink
from stsstream.errors import LinkError

from .networks import Proxy, refuse_subscriptions

STATUS, PRESENCE, SAMPLES = "home/status", "home/presence", "home/+/samples"


def service_link(url, client_id=None, **settings):
    return MqttLink(
        BrokerAddress.parse(url),
        subscriptions=[SAMPLES],
        status_topic=STATUS,
        presence_topic=PRESENCE,
        client_id=client_id,
        settings=LinkSettings(opening_timeout_s=60, restate_interval_s=0.01, **settings),
    )


@pytest.fixture
def until(wait_until):
    return lambda condition: asyncio.to_thread(wait_until, condition, "the links")


@pytest.mark.parametrize("may_watch", [True, False], ids=["watching its status", "by its id alone"])
def test_after_a_silent_drop_the_old_will_comes_before_online(broker, connect, wait_until, until, may_watch):
    if not may_watch:
        refuse_subscriptions(broker, wait_until, STATUS)
    client = connect()

    async def scenario(proxy):
        async with service_link(proxy.url, reply_timeout_s=2) as link:
            await until(lambda: client.payloads(PRESENCE))
            proxy.mute()
            link.publish(Message("event", b"", qos=1))
            await until(lambda: client.payloads("event"))
            proxy.end_muted()
            await until(lambda: b"offline" in client.payloads(STATUS))
            return list(client.payloads(STATUS)), connect().wait_for(STATUS).payload

    with closing(Proxy(broker.port)) as proxy:
        assert asyncio.run(scenario(proxy)) == ([b"online", b"offline", b"online"], b"online")


def test_the_will_of_a_run_with_another_id_is_put_right(broker, connect, until):
    client = connect()

    async def scenario(proxy):
        async with service_link(proxy.url, closing_timeout_s=0.01):
            await until(lambda: client.payloads(PRESENCE))
            proxy.mute()
        async with service_link(broker.url):
            await until(lambda: len(client.payloads(PRESENCE)) == 2)
            proxy.end_muted()
            await until(lambda: len(client.payloads(STATUS)) == 4)
            return client.payloads(STATUS)

    with closing(Proxy(broker.port)) as proxy:
        assert asyncio.run(scenario(proxy)) == [b"online", b"online", b"offline", b"online"]


def test_clones_with_one_id_stop_throwing_each_other_off(broker, until, caplog):
    async def scenario():
        async with service_link(broker.url, "clone") as first, service_link(broker.url, "clone") as second:
            await until(lambda: caplog.text.count("Another stsstream") == 2 and first.connected and second.connected)

    asyncio.run(scenario())
    assert "another client has the id clone" in caplog.text


def test_noise_on_its_own_topics_names_nobody_and_reaches_no_inbox(broker, connect, caplog):
    client = connect()
    note = {"run": "1", "host": "attic", "pid": os.getpid(), "greeting": True}
    client.publish(PRESENCE, json.dumps(note), retain=True)

    async def scenario():
        async with service_link(broker.url) as link:
            for noise in (b"", b"\xff", b"{}", b"[" * 5000, json.dumps(note | {"host": "x" * 5000})):
                client.publish(PRESENCE, noise)
            client.publish("home/belt/samples", b"1")
            return [message.topic for message in await link.receive()]

    assert asyncio.run(scenario()) == ["home/belt/samples"]
    assert caplog.text == ""


def test_a_refused_subscription_is_an_error_and_never_online(broker, connect, wait_until):
    refuse_subscriptions(broker, wait_until, SAMPLES)
    client = connect()
    with pytest.raises(LinkError, match=r"refuses a subscription to 'home/\+/samples'.*access list"):
        asyncio.run(service_link(broker.url).__aenter__())
    client.wait_for(STATUS, b"offline")
    assert client.payloads(STATUS) == [b"offline"]


def test_a_subscription_refused_later_is_offline_until_it_is_granted(broker, connect, wait_until, until, caplog):
    async def scenario():
        async with service_link(broker.url, longest_retry_s=0.25) as link:
            refuse_subscriptions(broker, wait_until, SAMPLES)
            client = connect()
            await until(lambda: len(client.payloads(STATUS)) >= 4)
            assert (set(client.payloads(STATUS)), link.connected) == ({b"offline"}, False)
            refuse_subscriptions(broker, wait_until)
            await asyncio.to_thread(connect().wait_for, STATUS, b"online")

    asyncio.run(scenario())
    assert [record.levelname for record in caplog.records if "refuses a subscription" in record.message] == ["ERROR"]


def test_refusing_only_what_the_link_watches_is_a_warning(broker, connect, wait_until, caplog):
    refuse_subscriptions(broker, wait_until, PRESENCE, "$SYS/broker/publish/messages/dropped")

    async def scenario():
        async with service_link(broker.url):
            await asyncio.to_thread(connect().wait_for, STATUS, b"online")

    asyncio.run(scenario())
    [warning] = caplog.messages
    assert PRESENCE in warning


def test_a_broker_that_hangs_up_on_a_watched_topic_is_used_without_it(until):
    async def strict_broker(reader, writer):
        while header := await reader.read(1):
            body = await reader.readexactly((await reader.readexactly(1))[0])
            if b"$SYS" in body:
                break
            writer.write({b"\x10": b"\x20\x02\x00\x00", b"\x82": b"\x90\x03" + body[:2] + b"\x00"}.get(header, b""))
        writer.close()

    async def scenario():
        async with await asyncio.start_server(strict_broker, "127.0.0.1", 0) as server:
            address = BrokerAddress(*server.sockets[0].getsockname())
            async with MqttLink(address, subscriptions=[SAMPLES]) as link:
                await until(lambda: link.connected)
                return link.connected

    assert asyncio.run(scenario())


@pytest.mark.parametrize("turns", range(8))
def test_a_link_that_is_stopped_as_it_opens_leaves_offline(broker, connect, turns):
    link = service_link(broker.url)

    async def serve():
        async with link:
            await asyncio.Event().wait()

    async def stop_once_connected():
        task = asyncio.create_task(serve())
        while not link.connected:
            await asyncio.sleep(0)
        for _ in range(turns):
            await asyncio.sleep(0)
        task.cancel()
        await asyncio.wait([task])

    asyncio.run(stop_once_connected())
    client = connect()
    client.publish(STATUS, b"nothing was retained")
    assert client.wait_for(STATUS).payload == b"offline"
