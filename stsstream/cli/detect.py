"""`stsstream detect`."""

import math
import sys
from contextlib import closing
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..adapters.errors import InputError
from ..adapters.files.options import ReadOptions
from ..methods import METHODS
from .event_formats import EventWriter, Format, zone_of
from .options import HeightOption, MassOption, PlacementOption, SexOption, person_from
from .read_flags import STANDARD_INPUT, UNSAID, opened, tell, with_read_flags
from .sensor_names import sensor_names
from .text import printable

if TYPE_CHECKING:
    from .detect_job import Job

PLOT_SUFFIXES = (".png", ".svg", ".pdf")

Method = StrEnum("Method", {name: name for name in ("live", *METHODS)})  # type: ignore[misc]
_LIVE = Method("live")


@with_read_flags
def detect(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Recordings; - is standard input.")],
    placement: PlacementOption,
    method: Annotated[Method, typer.Option(help="The live engine, or a published method.")] = _LIVE,
    output_format: Annotated[Format, typer.Option("--format", help="How to print the events.")] = Format.TABLE,
    sensor: Annotated[
        str | None, typer.Option(metavar="NAME", help="The name in the events; by default the file's.")
    ] = None,
    upright: Annotated[
        str | None, typer.Option(metavar="X,Y,Z", help="What the accelerometer reads while the wearer stands.")
    ] = None,
    height: HeightOption = None,
    mass: MassOption = None,
    sex: SexOption = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the signal and its transitions: .png, .svg or .pdf.")
    ] = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Say on stderr why other movements were not counted.")
    ] = False,
    read_options: ReadOptions = UNSAID,
) -> None:
    """Print the events in recordings."""
    many = len(files) > 1
    if many and (sensor or read_options.gyro_file):
        raise InputError(f"{'--sensor' if sensor else '--gyro-file'} is for one file; leave it out or give one file")
    if files.count(STANDARD_INPUT) > 1:
        raise InputError("standard input can be read only once; give - once")
    if explain and method != _LIVE:
        raise InputError("--explain is for the live engine; leave out either it or --method")
    direction, person = _direction(upright), person_from(sex=sex, height_m=height, mass_kg=mass)
    _check_plot(plot)
    writer = EventWriter(output_format, zone_of(read_options.time_zone), placement)

    from ..offline import Detection
    from ..person import Person
    from .detect_job import Job

    detection = Detection(placement, method.value, direction, person or Person())
    jobs = []
    for file, name in zip(files, [sensor] if sensor else sensor_names(files), strict=True):
        picture = plot.with_name(f"{plot.stem}-{name}{plot.suffix}") if plot and many else plot
        jobs.append(Job(file, name, read_options, detection, explain, picture))
    if many:
        _detect_many(jobs, writer)
    else:
        _detect_one(jobs[0], writer)


def _detect_one(job: "Job", writer: EventWriter) -> None:
    from .progress import compile_kernels, progress_bar

    with opened(job.file, job.read_options) as recording:  # a bad file is reported without the wait for Numba
        compile_kernels()
        with progress_bar("Detecting") as show:
            writer.write(job.events(recording, partial(tell, job.file), show), job.sensor)


def _detect_many(jobs: list["Job"], writer: EventWriter) -> None:
    from .detect_pool import outcomes
    from .progress import compile_kernels, progress_bar

    compile_kernels()  # once, not in every process
    failures = 0
    with progress_bar(f"Detecting in {len(jobs)} files") as show, closing(outcomes(jobs, show)) as finished:
        for job, outcome in zip(jobs, finished, strict=True):
            if outcome.events or not outcome.error:
                writer.write(outcome.events, job.sensor, titled=True)
            sys.stdout.flush()
            tell(job.file, *outcome.notes)
            if outcome.error:
                failures += 1
                print(f"stsstream: {printable(outcome.error)}", file=sys.stderr)
    if failures:
        raise InputError(f"{failures} of {len(jobs)} files failed; see the lines above")


def _direction(text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != 3 or not all(map(math.isfinite, numbers)) or not any(numbers):
        raise typer.BadParameter("give three numbers, not all zero, as 0,-1,0", param_hint="'--upright'")
    return numbers


def _check_plot(path: Path | None) -> None:
    if path and path.suffix.lower() not in PLOT_SUFFIXES:
        raise typer.BadParameter(f"its name must end in one of {', '.join(PLOT_SUFFIXES)}", param_hint="'--plot'")
    if path and not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent} for the plot; make it or choose another --plot")
