"""`stsstream export`."""

import json
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .event_formats import CSV_COLUMNS, write_csv

STORE_COLUMNS = ("time_utc", "day", "wearer", "placement")


class ExportFormat(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"


def export(
    data_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where 'run' stores; by default your user's data folder.")
    ] = None,
    output_format: Annotated[ExportFormat, typer.Option("--format", help="How to print them.")] = ExportFormat.JSONL,
    sensor: Annotated[str | None, typer.Option(metavar="NAME", help="Only this sensor's events.")] = None,
) -> None:
    """Print the stored events; works while the service runs."""
    from ..adapters.mqtt.topics import check_sensor_name
    from ..store import StoreReader, default_data_dir

    with StoreReader.open(data_dir.expanduser() if data_dir else default_data_dir()) as store:
        events = store.events(None if sensor is None else check_sensor_name(sensor))
        if output_format == ExportFormat.JSONL:
            for event in events:
                print(json.dumps(json.loads(event.message)))
            return
        columns = list(dict.fromkeys([*CSV_COLUMNS, *STORE_COLUMNS, *store.message_keys()]))
        rows = (
            json.loads(event.message)
            | {"time_utc": _utc(event.time_s), "day": event.day, "wearer": event.wearer, "placement": event.placement}
            for event in events
        )
        write_csv(columns, rows)


def _utc(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, UTC).strftime("%Y-%m-%d %H:%M:%S")
