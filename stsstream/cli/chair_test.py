"""`stsstream chair-test`."""

import json
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ..adapters.errors import InputError
from ..events import Placement
from ..person import Person, Sex
from .text import printable


def chair_test(
    kind: Annotated[Literal["30s", "5x"], typer.Argument(metavar="30s|5x", help="Stands in 30 s, or time for five.")],
    file: Annotated[
        Path | None, typer.Option("--file", metavar="FILE", help="Score this recording instead of guiding a test.")
    ] = None,
    placement: Annotated[Placement | None, typer.Option(help="Where the sensor is worn.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    age: Annotated[float | None, typer.Option(metavar="YEARS", help="For the norm.")] = None,
    sex: Annotated[Sex | None, typer.Option(help="For the norm.")] = None,
    height: Annotated[float | None, typer.Option(metavar="METRES", help="For power.")] = None,
    mass: Annotated[float | None, typer.Option(metavar="KG", help="For power in watts.")] = None,
    chair_height: Annotated[float | None, typer.Option(metavar="METRES", help="For power; 0.43 by default.")] = None,
    sensor: Annotated[str | None, typer.Option(metavar="NAME", help="Which sensor is worn.")] = None,
    url: Annotated[str | None, typer.Option("--url", metavar="URL", help="The page of a running service.")] = None,
    broker: Annotated[str | None, typer.Option(metavar="URL", help="Take the samples from this MQTT broker.")] = None,
    ble: Annotated[str | None, typer.Option(metavar="DEVICE", help="Take them from this Bluetooth sensor.")] = None,
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="The configuration file.")] = None,
    data_dir: Annotated[Path | None, typer.Option(metavar="DIR", help="Where results are kept.")] = None,
    recalibrate: Annotated[bool, typer.Option("--recalibrate", help="Take the calibration again.")] = False,
) -> None:
    """Guide a chair test, or score a recorded one."""
    person = _person(age_years=age, sex=sex, height_m=height, mass_kg=mass, chair_height_m=chair_height)
    live: dict[str, Any] = {
        "sensor": sensor,
        "url": url,
        "broker": broker,
        "ble": ble,
        "config": config,
        "data_dir": data_dir,
        "recalibrate": recalibrate,
    }
    if file is None:
        from .guided import run_guided

        result = run_guided(kind, placement=placement, person=person, **live)
    elif stray := next((name for name, value in live.items() if value), None):
        raise InputError(f"--{stray.replace('_', '-')} is for a guided test; leave out either it or --file")
    elif placement is None:
        raise InputError(f"a recording does not say where the sensor was; add --placement {'|'.join(Placement)}")
    else:
        result = _score_file(kind, file, placement, person or Person())
    if as_json:
        typer.echo(json.dumps(result))
    else:
        _print_plainly(result)


def _person(**facts: Any) -> Person | None:
    given = {name: value for name, value in facts.items() if value is not None}
    try:
        return Person(**given) if given else None
    except ValueError as error:
        raise InputError(str(error)) from error


def _score_file(kind: str, file: Path, placement: Placement, person: Person) -> dict[str, Any]:
    from ..adapters.files.plain_csv import read_plain_csv

    chunks = read_plain_csv(file)
    first = next(chunks)  # a bad file is reported without the wait for Numba

    from ..chair_test import score_recording
    from ..engine import Engine
    from .progress import compile_kernels

    compile_kernels()
    try:
        Engine(placement, first.rate_hz)
    except ValueError as error:
        raise InputError(f"{file}: {error}; check that its times are in seconds") from error
    return score_recording(kind, placement, first.rate_hz, chain([first], chunks), person=person)


def _print_plainly(result: dict[str, Any]) -> None:
    for sentence in result["sentences"]:
        typer.echo(printable(sentence))
    if not (result["valid"] and result["rises"]):
        return
    rows = [
        (str(number), rise["start_s"] - result["start_s"], rise["rise_s"], rise["sit_s"])
        for number, rise in enumerate(result["rises"], start=1)
    ]
    for statistic in ("mean", "median", "min", "max"):
        rise_s, sit_s = (result["summary"].get(key, {}).get(statistic) for key in ("rise_s", "sit_s"))
        rows.append((statistic, None, rise_s, sit_s))
    typer.echo(f"\n{'Rise':<6}{'At, s':>9}{'Up, s':>9}{'Down, s':>9}")
    for label, *times_s in rows:
        typer.echo(f"{label:<6}" + "".join(f"{'' if one is None else f'{one:.2f}':>9}" for one in times_s))
    if result["to_standing_s"] is not None:
        typer.echo(f"\nUpright for the fifth time at {result['to_standing_s']:.1f} s.")
