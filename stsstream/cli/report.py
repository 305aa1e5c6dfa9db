"""`stsstream report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..adapters.files.private import make_private_folder, write_private
from ..adapters.text import printable
from ..errors import InputError, writing_to
from ..events import EventType
from .fleet.flags import NO_FLEET, FleetFlags, with_fleet_flags

if TYPE_CHECKING:
    from ..people.report.summary import Summary


@with_fleet_flags
def report(
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", hidden=True)] = None,
    data_dir: Annotated[Path | None, typer.Option(metavar="DIR", help="The store, if not your user's own.")] = None,
    events: Annotated[
        list[Path] | None, typer.Option(metavar="FILE...", help="JSON Lines from 'detect' or 'export', not a store.")
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="PATH", help="A folder, or the page's name ending in .html.")
    ] = Path("stsstream-report"),
    wearer: Annotated[str | None, typer.Option(metavar="NAME", help="Only this wearer.")] = None,
    sensor: Annotated[str | None, typer.Option(metavar="NAME", help="Only this sensor.")] = None,
    first: Annotated[str | None, typer.Option("--from", metavar="YYYY-MM-DD", help="The first day.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="YYYY-MM-DD", help="The last day, included.")] = None,
    day: Annotated[str, typer.Option(metavar="HH:MM-HH:MM", help="The daytime.")] = "08:00-20:00",
    baseline_days: Annotated[int, typer.Option(metavar="N", min=1, help="The first days set the scores' zero.")] = 7,
    time_zone: Annotated[str | None, typer.Option(metavar="ZONE", help="The wearer's, as Europe/Madrid.")] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The settings file, for its store, time zone and wearers.")
    ] = None,
    fleet: FleetFlags = NO_FLEET,
) -> None:
    """Write a printable page and CSV tables that sum up the events.

    Any FILE is one more for --events.
    """
    from ..live.config import SettingsFile
    from ..people.report import DayWindow, ReportOptions, sources
    from ..people.report.change import reported_changes
    from ..people.report.options import parse_period

    if files and not events:
        raise InputError(f"what is {files[0]}? Put --events before files of events, or --data-dir before a store")
    if events and (data_dir or fleet.nats):
        raise InputError(f"--events and {'--data-dir' if data_dir else '--nats'} are two sources; give one of them")
    options = ReportOptions(wearer, sensor, *parse_period(first, last), DayWindow.parse(day), baseline_days)
    settings = SettingsFile(config)
    zone = settings.time_zone(time_zone)
    if events:
        mountings = {
            name: (owner, table.placement or settings.tables.placement)
            for owner, tables in settings.tables.wearers.items()
            for name, table in tables.sensors.items()
        }
        histories, changes = sources.from_files([*events, *(files or ())], zone, options, mountings), {}
    else:
        with fleet.store(settings.data_dir(data_dir), wearer, settings) as folder:
            histories = sources.from_store(folder, zone, options)
            changes = reported_changes(histories, zone, options, folder)
    if not histories:
        chosen = " for that choice" if wearer or sensor or first or last else ""
        print(f"Nothing has been recorded{chosen}, so there is no report to write.")
        return

    from ..people.report.page import page_html
    from ..people.report.summary import Summary
    from ..people.report.tables import csv_tables

    summaries = [Summary(history, zone, options) for history in histories]
    page = _write(output.expanduser(), page_html(summaries, zone, options, changes), csv_tables(summaries, zone))
    for summary in summaries:
        _print_summary(summary)
    print(printable(f"Wrote {page}, and its tables beside it as {page.stem}-*.csv"))


def _write(output: Path, html: str, tables: dict[str, str]) -> Path:
    page = output if output.suffix.lower() in (".html", ".htm") else output / "report.html"
    with writing_to(page, "close it if it is open, or give another --output"):
        make_private_folder(page.parent)
        write_private(page, html.encode())
        for name, text in tables.items():
            # Without the mark, Excel reads names and units in a local code page.
            write_private(page.with_name(f"{page.stem}-{name}.csv"), text.encode("utf-8-sig"))
    return page


def _print_summary(summary: "Summary") -> None:
    from ..people.report.templates import length_of_time

    totals, days = summary.totals, summary.days
    period = f", {days[0].date} to {days[-1].date}" if days else ""
    counts = (
        f"rises {totals[EventType.SIT_TO_STAND]}, sit-downs {totals[EventType.STAND_TO_SIT]}, "
        f"failed rises {totals[EventType.FAILED_RISE]}, chair tests {len(summary.chair_tests)}"
    )
    print(printable(f"{summary.name}{period}: {counts}."))
    if totals[EventType.POSSIBLE_FALL]:
        print(f"  Possible falls: {totals[EventType.POSSIBLE_FALL]}.")
    if summary.out_of_bed:
        by_day, at_night = summary.out_of_bed_by_day_and_night
        print(
            f"  Times out of bed: {summary.out_of_bed}"
            + (f", {by_day} by day and {at_night} at night." if days else ".")
        )
    if summary.knows_wear:
        print("  Seated {}, lying {}.".format(*map(length_of_time, summary.seated_and_lying_s)))
    for sentence in filter(None, [summary.warning, *summary.notes]):
        print(f"  {printable(sentence)}")
