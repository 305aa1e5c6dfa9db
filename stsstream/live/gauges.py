"""The counts and queues of the service's parts, under their names in the metrics and in the log."""

import asyncio
import logging

from ..adapters.mqtt.link import MqttLink
from ..store import Store
from .metrics import Metrics, Reading
from .recorder import Recorder
from .service import Service
from .web.server import WebServer

LOSS_REPORT_INTERVAL_S = 60.0
# Each series that counts a loss: its words in the log, and whether they are there while it is 0.
_LOSSES = {
    "refused_messages_total": ("{} refused", True),
    'dropped_total{queue="mqtt_in"}': (", {} dropped coming in", True),
    'dropped_total{queue="mqtt_out"}': (", {} dropped going out", True),
    "broker_dropped_total": (", {} dropped by the broker for this or another slow client", False),
    "refused_requests_total": (", {} HTTP requests turned away", True),
    'dropped_total{queue="store"}': ("; {} rows not stored", False),
    'dropped_total{queue="recorder"}': ("; {} samples not recorded", False),
}

log = logging.getLogger(__name__)


def add_gauges(
    service: Service, store: Store, link: MqttLink | None, server: WebServer | None, recorder: Recorder | None
) -> None:
    add, sensors = service.metrics.add, service.sensors

    def add_queue(queue: str, depth: Reading, dropped: Reading) -> None:
        add("queue_depth", "Messages, rows or samples that wait.", depth, queue=queue)
        add("dropped_total", "Messages, rows or samples that a full queue dropped.", dropped, queue=queue)

    def online() -> int:
        return sum(sensor.online for sensor in sensors.values())

    add("sensors", "Sensors known.", online, status="online")
    add("sensors", "Sensors known.", lambda: len(sensors) - online(), status="offline")
    add("refused_messages_total", "Messages that were malformed or past a limit.", lambda: service.refused_messages)
    add("store_healthy", "0 while the disk refuses writes.", lambda: store.problem is None)
    add_queue("store", lambda: store.unsaved_rows, lambda: store.dropped_rows)
    if link:
        add("broker_connected", "1 while connected to the broker.", lambda: link.connected)
        add("undelivered_events", "Events that the broker has not acknowledged.", lambda: store.undelivered_count)
        add("received_messages_total", "Messages that the broker handed over.", lambda: link.inbox.added)
        add("broker_dropped_total", "What the broker says it dropped, for any client.", lambda: link.broker_drops.count)
        add_queue("mqtt_in", lambda: len(link.inbox), lambda: link.inbox.dropped)
        add_queue("mqtt_out", lambda: len(link.outbox), lambda: link.outbox.dropped)
    if server:
        add("refused_requests_total", "HTTP requests that the guard turned away.", lambda: server.refused_requests)
    if recorder:
        add_queue("recorder", lambda: recorder.queued_samples, lambda: recorder.dropped_samples)


def describe_losses(metrics: Metrics) -> str:
    counts = metrics.values()
    return "Messages since the start: " + "".join(
        words.format(int(counts[series]))
        for series, (words, even_if_none) in _LOSSES.items()
        if series in counts and (counts[series] or even_if_none)
    )


async def report_losses(metrics: Metrics) -> None:
    reported = describe_losses(metrics)
    while True:
        await asyncio.sleep(LOSS_REPORT_INTERVAL_S)
        if (description := describe_losses(metrics)) != reported:
            log.warning("%s", description)
            reported = description
