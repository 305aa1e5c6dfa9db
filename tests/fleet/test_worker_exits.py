"""How a worker ends, and how `fleet local` tells one that was killed from one that could not start."""

import asyncio
import sys
from dataclasses import replace

import msgspec
import pytest
from nats.js.kv import KeyValue

from stsstream.errors import LinkError
from stsstream.live.config import Flags, Login, load_config
from stsstream.live.fleet import turn
from stsstream.live.fleet.address import FleetAddress
from stsstream.live.fleet.cluster import FLEET, connected
from stsstream.live.fleet.history_stream import SavedSensor
from stsstream.live.fleet.layout import Shard
from stsstream.live.fleet.local import FAILED_EXIT_CODE, run_local_fleet
from stsstream.live.fleet.worker import Worker
from stsstream.live.process import run_in_loop

# Ends as a process that is killed on Windows does, and fails when it is started again.
KILLED_THEN_FAILING = f"""
import pathlib, sys
folder = pathlib.Path(sys.argv[-1])
if folder.exists():
    sys.exit({FAILED_EXIT_CODE})
folder.mkdir()
sys.exit(1)
"""


def test_a_worker_that_ends_with_code_1_is_started_again(tmp_path, caplog):
    config = load_config(None, Flags("chest", data_dir=tmp_path))
    with pytest.raises(LinkError, match="could not start"):
        run_in_loop(run_local_fleet(config, "stsstream", 1, (0, 0), [sys.executable, "-c", KILLED_THEN_FAILING]))
    assert "starting another" in caplog.text


def test_a_worker_that_cannot_start_ends_the_fleet(cli, tmp_path):
    (config := tmp_path / "fleet.toml").write_text("record = true\n")
    options = "--placement", "chest", "--mqtt-port", 0, "--shards", 1, "--data-dir", tmp_path / "fleet"
    done = cli("fleet", "local", *options, "--config", config)
    assert "records none" in done.stderr and "starting another" not in done.stderr
    assert done.returncode == 1 and "could not start" in done.stderr.splitlines()[-1]


def test_a_fault_of_the_mqtt_port_is_not_blamed_on_jetstream(cli, server, broker):
    broker.stop()
    broker.start(allow_anonymous=False)
    done = cli("run", "--placement", "chest", "--nats", server.url, "--broker", broker.url, "--http", "off")
    assert "user and password" in done.stderr.splitlines()[-1] and "JetStream" not in done.stderr


def test_a_worker_that_is_stopped_in_mid_save_still_saves_all_it_has_taken(
    server, mqtt, wearing, tmp_path, monkeypatch
):
    monkeypatch.setattr(turn, "FLEET", replace(FLEET, save_every_s=0.01, save_after_s=0.01))
    address, client, belt = FleetAddress.parse(server.url, "stsstream", Login()), mqtt(server.mqtt_url), wearing("b", 0)
    config = load_config(None, Flags("lower_back", data_dir=tmp_path, http="off"), in_fleet=True)
    worker, update = Worker(config, address, Shard(0, 1)), KeyValue.update
    written, stopping = asyncio.Event(), asyncio.Event()

    async def answered_late(bucket, key, *arguments):
        revision = await update(bucket, key, *arguments)
        if key.startswith("sensor."):
            written.set()
            await stopping.wait()
        return revision

    async def main():
        async def until(is_true):
            while not is_true():
                assert not running.done(), running.result()
                await asyncio.sleep(0.01)

        running = asyncio.create_task(worker.run())
        await until(lambda: worker.turn and worker.turn.caught_up.is_set())
        client.send(belt, until_s=1)
        await until(written.is_set)
        saved_at = worker.turn.at.sequence
        client.send(belt, until_s=2)
        await until(lambda: worker.turn.at.sequence >= saved_at + 5)
        running.cancel()
        await asyncio.sleep(0.05)
        stopping.set()
        await asyncio.wait([running])
        async with connected(address) as cluster:
            (entry,) = await cluster.read_all(cluster.layout.state, [cluster.layout.subject_of_key("sensor.>")])
        assert msgspec.msgpack.decode(entry.message.data, type=SavedSensor).sample_sequence == worker.turn.at.sequence

    monkeypatch.setattr(KeyValue, "update", answered_late)
    run_in_loop(asyncio.wait_for(main(), 20))
