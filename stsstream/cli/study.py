"""`stsstream study`."""

import json
import sys
import time
from contextlib import closing
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import __version__
from ..adapters.files.names import plain
from ..adapters.files.options import ReadOptions
from ..adapters.files.private import write_private
from ..adapters.text import printable
from ..errors import InputError, writing_to
from ..events import Placement
from ..studies.methods import FEW_PAUSES
from .options import LIVE_METHOD, ConfigOption, MethodOption
from .read_flags import UNSAID, with_read_flags

if TYPE_CHECKING:
    from ..people.profile import SensorProfile
    from ..studies.study.finished import Finished
    from ..studies.study.plan import Task

LOG_EVERY_S = 5.0
MOST_FAILURES_TOLD = 20
WAKING = "waking"


@with_read_flags
def study(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", hidden=True)],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="The folder for the tables.")],
    placement: Annotated[Placement | None, typer.Option(help="Where the sensors were, unless --people says.")] = None,
    people: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of file, person, placement, group, age, sex and more.")
    ] = None,
    method: MethodOption = LIVE_METHOD,
    diary: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of person, evening, to_bed, up.")] = None,
    daytime: Annotated[
        str, typer.Option(metavar="HH:MM-HH:MM", help=f"The hours behind the measures, or {WAKING} for waking days.")
    ] = "08:00-20:00",
    valid_hours: Annotated[
        float, typer.Option(metavar="H", min=0, max=24, help="The wear that makes a day valid.")
    ] = 10,
    calibrate: Annotated[bool, typer.Option(help="Correct each logger by its own still moments.")] = True,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, or give its scheduler file.")
    ] = None,
    config: ConfigOption = None,
    read_options: ReadOptions = UNSAID,
) -> None:
    """Turn a folder of recordings into a study's tables.

    It writes a row for each file, person, day, night, event and chair test, and a page to check their quality by.
    """
    from ..adapters.files.time_scale import zone_or_local
    from ..live.config import SettingsFile
    from ..people.report.options import DayWindow
    from ..studies.study._diary import read_diary
    from ..studies.study.columns import TABLES
    from ..studies.study.finished import Finished
    from ..studies.study.people import read_people
    from ..studies.study.plan import StudySettings, plan_study
    from ..studies.study.tables import page_name, write_study

    folder, output, settings_file = folder.expanduser(), output.expanduser(), SettingsFile(config)
    if read_options.gyro_file:
        raise InputError("--gyro-file is for one file; put each recording's files in a zip of their own")
    typed, tables = list(filter(None, [people, diary, config])), [(output / f"{name}.csv").resolve() for name in TABLES]
    if output.resolve() == folder.resolve() or any(path.resolve() in tables for path in typed):
        raise InputError("the tables would be written among the study's own files; give -o a folder of its own")
    zone = read_options.time_zone or settings_file.tables.time_zone
    read_options = replace(read_options, time_zone=zone, usual_time_zone=str(zone_or_local(zone)))
    window = DayWindow() if daytime == WAKING else DayWindow.parse(daytime)
    settings = StudySettings(read_options, window, valid_hours, daytime == WAKING, calibrate)

    @cache
    def profile_at(own: Placement | None) -> "SensorProfile":
        return replace(settings_file.profile_of_recording("", own or placement, None), method=method.value)

    notes: list[str] = []
    entries = read_people(people, notes) if people else None
    nights = read_diary(diary, read_options.usual_time_zone, notes) if diary else {}
    plan = plan_study(folder, [output, *typed], entries, profile_at, settings, nights)
    if strangers := sorted(nights.keys() - {plain(task.person) for task in plan.tasks}):
        notes.append(f"People in {diary} but not in the study: {len(strangers)}, the first being {strangers[0]}.")
    if unlisted := [file.name for task in plan.tasks for file in task.files if file.is_unlisted]:
        notes.append(
            f"Files not in {people}, each put to a person by name: {len(unlisted)}, the first being {unlisted[0]}."
        )
    if tests := [f"{file.name}, of {task.person}" for task in plan.tasks for file in task.files if file.test]:
        notes.append(f"Files taken as chair tests, and not as daily life: {len(tests)}, the first being {tests[0]}.")
    for note in notes:
        _say(note)
    about = f"A valid day has {valid_hours:g} h of wear. The method is {method.value}."
    made_by: dict[str, object] = {"version": __version__, "method": method, "settings": settings_file.tables.engine}
    made_by |= {"placement": placement, "daytime": daytime, "valid_hours": valid_hours, "diary": bool(diary)}
    made_by["read_options"] = {name: value for name, value in asdict(read_options).items() if value is not None}
    with writing_to(output, "close it if it is open, or make room, and run this again"):
        finished = Finished(output)
        left = [task for task in plan.tasks if not finished.is_done(task)]
        if len(left) < len(plan.tasks):
            _say(f"Already done: {len(plan.tasks) - len(left)} of {len(plan.tasks)} {plan.task_name}.")
        if left:
            _work_through(left, plan.task_name, finished, scheduler)
        totals = write_study(output, plan, finished, about)
        write_private(output / "study.json", json.dumps(made_by, indent=2, default=str).encode())
        finished.keep_only(plan.tasks)
    if not totals["ok"]:
        raise InputError(f"no file could be read; {output / 'files.csv'} says why for each")
    skipped = f", {totals['skipped']} skipped" if totals["skipped"] else ""
    files = f"{totals['ok']} read, {totals['failed']} failed{skipped}"
    more = "".join(f" {name.capitalize()}: {totals[name]}." for name in ("nights", "tests") if totals[name])
    print(f"Files: {files}. People: {plan.people}. Valid days: {totals['valid days']}.{more}")
    print(printable(f"The tables are in {output}. Check them with {output / page_name(1)}"))


def _work_through(tasks: list["Task"], task_name: str, finished: "Finished", scheduler: str | None) -> None:
    from ..studies.recordings.pool import DIED, in_processes
    from ..studies.study.cluster import on_cluster
    from ..studies.study.person import failed, process
    from .progress import compile_kernels, progress_bar

    if not scheduler:
        # Once, not in every process.
        compile_kernels()
    failures, logged_s = 0, -LOG_EVERY_S
    with progress_bar(f"Working on {len(tasks)} {task_name}") as show:
        ending = on_cluster(scheduler, tasks, show) if scheduler else in_processes(process, tasks, show)
        with closing(ending):
            for done, (number, result) in enumerate(ending, start=1):
                finished.save(tasks[number], result := result or failed(tasks[number], DIED))
                for row in result.files:
                    trouble = row["error"] or (FEW_PAUSES in str(row["notes"]) and row["notes"])
                    if trouble and (failures := failures + 1) <= MOST_FAILURES_TOLD:
                        _say(f"{row['file']}: {trouble}")
                if not sys.stderr.isatty() and (time.monotonic() - logged_s >= LOG_EVERY_S or done == len(tasks)):
                    logged_s = time.monotonic()
                    _say(f"{done} of {len(tasks)} {task_name} done")


def _say(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)
