"""`stsstream detect`."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from ..adapters.errors import InputError
from ..events import Event, Placement, Rejection
from .event_formats import PRINTERS, Format
from .options import PlacementOption, RecordingArgument
from .text import printable

# The engine diagnoses only its last few seconds.
PROBLEM_CHECK_S = 5.0
# A problem over less of the recording than this is a passing fault, not a wrong file.
FATAL_PROBLEM_SHARE = 0.5


def detect(
    file: RecordingArgument,
    placement: PlacementOption,
    output_format: Annotated[Format, typer.Option("--format", help="How to print the events.")] = Format.TABLE,
    sensor: Annotated[
        str | None, typer.Option(metavar="NAME", help="The name in the events; by default the file's.")
    ] = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Say on stderr why other movements were not counted.")
    ] = False,
) -> None:
    """Print the events in a recording."""
    PRINTERS[output_format](_events_in(file, placement, explain), sensor or file.stem)


def _events_in(file: Path, placement: Placement, explain: bool) -> Iterator[Event]:
    from ..adapters.files.plain_csv import read_plain_csv

    chunks = read_plain_csv(file)
    first_chunk = next(chunks)  # a bad file is reported without the wait for Numba

    from ..engine import Engine
    from .progress import compile_kernels

    try:
        engine = Engine(placement=placement, rate_hz=first_chunk.rate_hz, explain=explain)
    except ValueError as error:
        raise InputError(
            f"{file}: its times give {first_chunk.rate_hz:g} Hz; check that time_s is in seconds ({error})"
        ) from error
    compile_kernels()
    samples_by_problem: Counter[str] = Counter()
    for chunk in chain([first_chunk], chunks):
        for batch in chunk.batches(PROBLEM_CHECK_S):
            yield from engine.push(batch.time_s, batch.acc_ms2, batch.gyro_rads)
            _explain(engine.rejected)
            if problem := engine.problem:
                samples_by_problem[problem] += len(batch)
    yield from engine.flush()
    _explain(engine.rejected)
    counts = asdict(engine.counts)
    samples = counts.pop("samples")
    for problem, affected in samples_by_problem.most_common():
        if samples_by_problem.total() >= FATAL_PROBLEM_SHARE * samples:
            raise InputError(f"{file}: {problem}")
        typer.echo(printable(f"{file}, in about {affected} of {samples} samples: {problem}"), err=True)
    if flaws := ", ".join(f"{name.replace('_', ' ')}: {count}" for name, count in counts.items() if count):
        typer.echo(printable(f"{file}: flaws among {samples} samples ({flaws})"), err=True)


def _explain(rejected: list[Rejection]) -> None:
    for one in rejected:
        typer.echo(f"{one.start_s:.2f} to {one.end_s:.2f} s was no {one.event_type}: {one.reason}", err=True)
