"""Signs of life on stderr, where that is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

REDRAWS_HZ = 4


def compile_kernels() -> None:
    from ..engine import warm_up

    console = Console(stderr=True)
    if not console.is_terminal:
        warm_up()
        return
    with console.status("Preparing the detector; the first start compiles it, later ones are quick"):
        warm_up()


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float | None], None]]:
    """Gives a function that takes the share done, or None where that is not known."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    columns = TextColumn(label, markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    console = Console(stderr=True, soft_wrap=True)
    # Lines for the terminal go above the bar; those for a pipe must stay in it.
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty(), refresh_per_second=REDRAWS_HZ
    ) as bar:
        task = bar.add_task(label, total=None)
        # Never quite full, since work may follow the reading.
        yield lambda share: None if share is None else bar.update(task, total=1.0, completed=min(share, 0.99))
