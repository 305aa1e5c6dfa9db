import json
import subprocess
import sys
import time
from dataclasses import replace
from datetime import UTC
from itertools import count
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest
from prometheus_client import generate_latest
from prometheus_client.parser import text_string_to_metric_families

from stsstream import Placement
from stsstream.adapters.mqtt.codec import encode_samples
from stsstream.adapters.samples import Samples
from stsstream.live.loadtest.stopwatch import Stopwatch
from stsstream.live.metrics import Metrics
from stsstream.live.service import Service
from stsstream.people.profile import SensorProfile

TOKEN = "sixteen-characters"


def parsed(text):
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return {(sample.name.removeprefix("stsstream_"), *sample.labels.values()): sample.value for sample in samples}


def test_buckets_add_up_and_a_foreign_clock_is_no_delay():
    metrics = Metrics()
    metrics.arrived_s = 1000.0
    for last_stamp_s, metrics.detected_s in ((999.997, 1000.02), (5.0, 999.0), (float("nan"), 1100.0)):
        metrics.note_message(10, last_stamp_s)
    values = parsed(generate_latest(metrics).decode())
    assert [values["transport_seconds_bucket", bound] for bound in ("0.0025", "0.005", "+Inf")] == [0, 1, 1]
    assert [values["detection_seconds_bucket", bound] for bound in ("0.0001", "0.025", "10.0", "+Inf")] == [1, 2, 2, 3]
    assert values["detection_seconds_sum",] == pytest.approx(100.02)


def test_a_name_that_ends_in_total_is_a_counter_and_keeps_that_name():
    metrics = Metrics()
    metrics.add("dropped_total", "Dropped.", lambda: 3, queue="store")
    metrics.add("dropped_total", "Dropped.", lambda: 4, queue="recorder")
    metrics.add("store_healthy", "Healthy.", lambda: True)
    lines = [line for line in generate_latest(metrics).decode().splitlines() if not line.startswith("# HELP")]
    first = lines.index("# TYPE stsstream_dropped_total counter")
    assert lines[first + 1 : first + 7] == [
        'stsstream_dropped_total{queue="store"} 3.0',
        'stsstream_dropped_total{queue="recorder"} 4.0',
        "# TYPE stsstream_store_healthy gauge",
        "stsstream_store_healthy 1.0",
        "# TYPE stsstream_transport_seconds histogram",
        'stsstream_transport_seconds_bucket{le="0.0001"} 0.0',
    ]


def test_an_event_is_timed_by_its_own_message_and_detection_includes_the_engine(simulated_wearer):
    stopwatch, ticks = Stopwatch(), count(1e9)
    profile = SensorProfile(Placement.LOWER_BACK)
    service = stopwatch.service = Service(
        lambda _: profile, [stopwatch], time_zone=UTC, unix_time_s=lambda: next(ticks)
    )
    for batch in Samples(simulated_wearer.time_s, simulated_wearer.acc_ms2, None, 50.0).batches(1.0):
        service.push("belt", batch, arrived_s := next(ticks))
        for timing in stopwatch.timings:
            assert arrived_s == timing.arrived_s < service.sensors["belt"].wear.arrival_s < timing.detected_s
        if stopwatch.timings:
            return
    pytest.fail("there was no event")


def test_a_running_service_is_scraped_with_its_token(
    broker, connect, wait_until, simulated_wearer, tmp_path, monkeypatch
):
    monkeypatch.setenv("STSSTREAM_HTTP_TOKEN", TOKEN)
    client, worn = connect(), simulated_wearer
    options = ["--placement", "lower_back", "--broker", broker.url, "--http", "127.0.0.1:0", "--data-dir", tmp_path]
    with subprocess.Popen([sys.executable, "-m", "stsstream", "run", "--record", *options]) as service:
        try:
            client.wait_for("stsstream/status", b"online")
            url = json.loads((tmp_path / "service.json").read_text())["url"] + "/metrics"

            def scrape():
                with urlopen(Request(url, headers={"Authorization": f"Bearer {TOKEN}"})) as response:
                    return parsed(response.read().decode())

            with pytest.raises(HTTPError, match="401"):
                urlopen(url)
            at_first = scrape()
            samples = Samples(worn.time_s, worn.acc_ms2, worn.gyro_rads, 50.0)
            samples = replace(samples, time_s=worn.time_s - worn.time_s[-1] + time.time())
            client.publish("stsstream/bad/samples", b"nonsense")
            client.publish('stsstream/a"b/samples', encode_samples(samples))
            client.wait_for('stsstream/a"b/event')
            wait_until(lambda: scrape()["undelivered_events",] == 0, "delivery")
            values = scrape()
            events = values["publishing_seconds_count",]
            wait_until(lambda: len(client.payloads('stsstream/a"b/event')) == events, "as many events as were timed")
        finally:
            service.terminate()
    assert values.keys() == at_first.keys()
    assert values["samples_total",] == len(samples)
    assert values["transport_seconds_count",] == values["detection_seconds_count",] == 1
    assert values["sensors", "online"] == values["refused_messages_total",] == values["refused_requests_total",] == 1
    assert {key[1] for key in values if key[0] == "dropped_total"} == {"mqtt_in", "mqtt_out", "store", "recorder"}
