"""The options, and what is done with them."""

import json
import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ...adapters.files.options import ReadOptions
from ...adapters.files.private import write_private
from ...adapters.text import printable
from ...errors import InputError, writing_to
from ..options import (
    ConfigOption,
    HeightOption,
    MassOption,
    PlacementsOption,
    SexOption,
    person_from,
    placement_of_each,
)
from ..read_flags import UNSAID, flag_for, with_read_flags

if TYPE_CHECKING:
    from ...chair_test import Result


@with_read_flags
def chair_test(
    kind: Annotated[Literal["30s", "5x", "60s", "tug"], typer.Argument(metavar="30s|5x|60s|tug", hidden=True)],
    files: Annotated[
        list[str] | None, typer.Option("--file", metavar="FILE", help="Score this recording instead; repeat for more.")
    ] = None,
    placement: PlacementsOption = None,
    wearer: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose test it is; a file's is then stored.")
    ] = None,
    sheet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the result as one printable HTML page.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    age: Annotated[float | None, typer.Option(metavar="YEARS", help="For the norm.")] = None,
    sex: SexOption = None,
    height: HeightOption = None,
    mass: MassOption = None,
    chair_height: Annotated[float | None, typer.Option(metavar="METRES", help="For power; 0.43 by default.")] = None,
    standing_tolerance: Annotated[
        float | None, typer.Option(metavar="DEGREES", help="How near a thigh must come to standing.")
    ] = None,
    seated_tolerance: Annotated[
        float | None, typer.Option(metavar="DEGREES", help="How near it must come back to sitting.")
    ] = None,
    sensor: Annotated[str | None, typer.Option(metavar="NAME", help="Which sensor is worn.")] = None,
    url: Annotated[str | None, typer.Option("--url", metavar="URL", help="The page of a running service.")] = None,
    broker: Annotated[str | None, typer.Option(metavar="URL", help="Take the samples from this MQTT broker.")] = None,
    ble: Annotated[str | None, typer.Option(metavar="DEVICE", help="Take them from this Bluetooth sensor.")] = None,
    config: ConfigOption = None,
    data_dir: Annotated[Path | None, typer.Option(metavar="DIR", help="Where results are kept.")] = None,
    recalibrate: Annotated[bool, typer.Option("--recalibrate", help="Take the calibration again.")] = False,
    read_options: ReadOptions = UNSAID,
) -> None:
    """Guide a chair test, or score a recorded one.

    The tests 30s and 60s count the stands in that time, 5x times five of them, and tug is the Timed Up and Go.
    """
    person = person_from(
        age_years=age,
        sex=sex,
        height_m=height,
        mass_kg=mass,
        chair_height_m=chair_height,
        standing_tolerance_deg=standing_tolerance,
        seated_tolerance_deg=seated_tolerance,
    )
    live: dict[str, Any] = {
        "sensor": sensor,
        "url": url,
        "broker": broker,
        "ble": ble,
        "recalibrate": recalibrate,
    }
    placements = placement_of_each(placement, len(files or [None]))
    wearer = _same_or_new(wearer, config, data_dir) if wearer else wearer
    if not files:
        if stray := next((name for name, value in asdict(read_options).items() if value is not None), None):
            raise InputError(f"{flag_for(stray)} is for a recording; add --file or leave it out")
        from .guided import run_guided

        options: dict[str, Any] = {"person": person, "config": config, "data_dir": data_dir, "wearer": wearer}
        result, page = run_guided(kind, placement=placements[0], wants_sheet=bool(sheet), **options, **live)
        _print(result, as_json)
    elif stray := next((name for name, value in live.items() if value), None):
        raise InputError(f"{flag_for(stray)} is for a guided test; leave out either it or --file")
    else:
        from ...live.config import SettingsFile
        from ...people.report.sheet import sheet_html
        from .recorded import Scoring

        settings = SettingsFile(config)
        scoring = Scoring(kind, read_options, settings, person, wearer, data_dir)
        for number, (scored, stored, theirs) in enumerate(scoring.results(files, placements)):
            if len(files) > 1 and not as_json:
                typer.echo("\n" * bool(number) + printable(f"{stored['sensor']}:"))
            _print(scored, as_json)
            page = sheet_html(stored, theirs, settings.time_zone()) if sheet else ""
    if sheet:
        with writing_to(sheet, "give another --sheet"):
            write_private(sheet.expanduser(), page.encode())


def _same_or_new(wearer: str, config: Path | None, data_dir: Path | None) -> str:
    """A name that differs from a known one only in its letter case is probably that person's."""
    from ...live.config import SettingsFile
    from ...store import StoreReader

    settings = SettingsFile(config)
    names = set(settings.tables.wearers)
    with suppress(InputError), StoreReader.open(settings.data_dir(data_dir)) as store:
        names |= store.names()
    alike = sorted(name for name in names if name.casefold() == wearer.strip().casefold())
    if not alike or wearer.strip() in alike:
        return wearer
    if sys.stdin.isatty():
        return alike[0] if typer.confirm(f"Is {wearer!r} the same person as {alike[0]!r}?", True, err=True) else wearer
    typer.echo(
        f"Note: {wearer!r} is kept apart from {alike[0]!r}; if they are one, move the test on the page.", err=True
    )
    return wearer


def _print(result: "Result", as_json: bool) -> None:
    if as_json:
        typer.echo(json.dumps(result))
    else:
        _print_plainly(result)


def _print_plainly(result: "Result") -> None:
    for sentence in result["sentences"]:
        typer.echo(printable(sentence))
    if not (result["valid"] and result["rises"]) or "phases" in result:
        return
    rows: list[tuple[str, float | None, float | None, float | None]] = [
        (str(number), rise["start_s"] - (result["start_s"] or 0.0), rise["rise_s"], rise["sit_s"])
        for number, rise in enumerate(result["rises"], start=1)
    ]
    for statistic in ("mean", "median", "min", "max"):
        rise_s, sit_s = (result["summary"].get(key, {}).get(statistic) for key in ("rise_s", "sit_s"))
        rows.append((statistic, None, rise_s, sit_s))
    typer.echo(f"\n{'Rise':<6}{'At, s':>9}{'Up, s':>9}{'Down, s':>9}")
    for label, *times_s in rows:
        typer.echo(f"{label:<6}" + "".join(f"{'' if one is None else f'{one:.2f}':>9}" for one in times_s))
