import asyncio
import json
import time
from datetime import UTC

import pytest

from stsstream import Placement
from stsstream import simulation as sim
from stsstream.adapters.mqtt.codec import encode_samples
from stsstream.adapters.samples import Samples
from stsstream.cli.demo.past import store_past
from stsstream.live.config import Login
from stsstream.live.fleet.address import FleetAddress
from stsstream.live.fleet.cluster import connected
from stsstream.live.fleet.history_stream import HistoryWriter
from stsstream.live.metrics import Metrics
from stsstream.store.memory import MemoryStore

TOPIC = "stsstream/wearer/Ann%20Lee"


@pytest.fixture
def config(tmp_path):
    (path := tmp_path / "fleet.toml").write_text('[wearers."Ann Lee".sensors.belt]\nplacement = "lower_back"\n')
    return path


@pytest.mark.usefixtures("near_noon")
def test_a_persons_state_and_events_pass_to_the_next_worker(server, start_worker, mqtt, wearing, wait_until, config):
    first, client = start_worker(server.url, "--config", config).wait_for("Serving"), mqtt(server.mqtt_url)
    belt = wearing("belt", time.time() - 100)

    def states():
        return [json.loads(payload) for payload in client.on(f"{TOPIC}/state")]

    client.send(belt, until_s=belt.rises[1].start_s - belt.start_s - 0.5)
    wait_until(
        lambda: states() and (states()[-1]["posture"], states()[-1]["rises_today"]) == ("sitting", 1), "the seat"
    )
    first.stop()
    before = states()
    start_worker(server.url, "--config", config).wait_for("Serving")
    after = wait_until(lambda: states()[len(before) :], "the successor's word")[0]
    assert (after["posture_since_s"], after["rises_today"]) == (before[-1]["posture_since_s"], 1)
    client.send(belt)
    wait_until(lambda: len(client.on(f"{TOPIC}/event")) >= len(belt.ids), "the events")
    assert [json.loads(payload)["id"] for payload in client.on(f"{TOPIC}/event")] == belt.ids
    wait_until(lambda: states()[-1]["rises_today"] == len(belt.rises), "the day's count")


def test_a_fall_that_is_cleared_stays_so_for_a_killed_workers_successor_and_in_the_history(
    server, start_worker, mqtt, wait_until, config, cli
):
    first, client = start_worker(server.url, "--config", config).wait_for("Serving"), mqtt(server.mqtt_url)
    worn = sim.simulate([sim.Walk(8), sim.Stand(2), sim.Fall(), sim.Lie(8)], "lower_back")
    for samples in Samples(worn.time_s + time.time() - 30, worn.acc_ms2, None, 50.0).batches(0.2):
        client.publish("stsstream/belt/samples", encode_samples(samples))

    def downs():
        return [json.loads(payload)["down_since_s"] for payload in client.on(f"{TOPIC}/state")]

    wait_until(lambda: downs() and downs()[-1], "the fall")
    client.publish(f"{TOPIC}/command", b"get up")
    first.wait_for("send clear_down")
    assert downs()[-1]
    client.publish(f"{TOPIC}/command", b"clear_down")
    wait_until(lambda: downs()[-1] is None, "the clearing")
    first.process.kill()
    told = len(downs())
    start_worker(server.url, "--config", config).wait_for("Serving")
    assert set(wait_until(lambda: downs()[told:], "the successor's word")) == {None}
    (fall,) = map(json.loads, cli("export", "--nats", server.url, "--wearer", "Ann Lee").stdout.splitlines())
    assert fall["event_type"] == "possible_fall" and fall["end_s"] < fall["cleared_s"] < time.time()


def test_a_worker_tells_the_change_in_the_history_until_that_is_erased(
    server, start_worker, mqtt, wearing, wait_until, config, cli
):
    async def write_weeks():
        async with connected(FleetAddress.parse(server.url, "stsstream", Login())) as cluster:
            await cluster.prepare(0)
            store, history = MemoryStore(), HistoryWriter(cluster, 0, Metrics().publishing)
            store.on_history = lambda row: history.write(row, "Ann Lee")
            store_past(store, "belt", "Ann Lee", Placement.LOWER_BACK, UTC, time.time() - 200)
            await history.confirmed()

    def change():
        return json.loads([b"", *client.on(f"{TOPIC}/state")][-1] or b"{}").get("change") or {}

    asyncio.run(write_weeks())
    client, belt = mqtt(server.mqtt_url), wearing("belt", time.time() - 100)
    start_worker(server.url, "--config", config, "--time-zone", "UTC").wait_for("Serving")
    client.send(belt, until_s=5)
    assert wait_until(change, "a change")["sentence"].startswith("Rising took 1.")
    assert "Erased" in cli("erase", "--nats", server.url, "--wearer", "Ann Lee").stdout
    client.send(belt, until_s=10)
    wait_until(lambda: change().get("status") == "too_little_data", "a fresh start")
