"""A person's recorded chair tests, scored as `chair-test --file` scores them, as rows of the study's tables."""

from collections import deque
from collections.abc import Iterator, Mapping
from itertools import chain

from ...adapters.samples import is_dated
from ...chair_test import Result
from ...chair_test.recorded import Step, in_steps, score_steps
from ...errors import InputError
from ...events import Placement
from ...people.report.trends import spread_of
from ..recordings.detection import UPRIGHT_UNKNOWN, sound_stamps_s
from ..recordings.job import Outcome, Reading
from .columns import PHASES, TESTS, Row
from .figures import spread_cells
from .plan import StudyFile

LONGEST_FILE_MIN = 15  # only the first movements of a longer one would be scored, and the rest lost unseen
TOO_LONG = "it is too long for a chair test; cut the test out, or write daily under test in the table of people"


def scored(readings: Mapping[StudyFile, Reading]) -> Iterator[tuple[Row, list[Row]]]:
    """The row of each test, and those of its repetitions. A chest's file joins the thigh's of the same test."""
    chests = dict(_pairs(readings))
    tests = deque((file, chests.get(file)) for file in readings if file not in chests.values())
    while tests:
        file, chest = tests.popleft()
        if result := _score(file.test, readings[file], readings[chest] if chest else None):
            names: Row = {"test": file.name, "file": file.name, "chest_file": chest.name if chest else None}
            yield _rows(names | {"kind": file.test, "setting": file.setting, "placement": result["placement"]}, result)
        elif chest:  # whichever is sound is a test by itself
            tests.extendleft((one, None) for one in (file, chest) if not readings[one].outcome.error)


def _score(kind: str, own: Reading, chest: Reading | None) -> Result | None:
    """None if a file failed."""
    steps, beside, result = _steps(own), _steps(chest) if chest else None, None
    with own.catching():
        if first := next(steps, None):
            result = score_steps(kind, first.engine, chain([first], steps), beside, own.profile.person)
        deque(chain(steps, beside or ()), maxlen=0)
    return None if own.outcome.error or (chest and chest.outcome.error) else result


def _steps(reading: Reading) -> Iterator[Step]:
    """The pass over any recording, which fills its row in files.csv, but in the short steps that a test needs."""
    outcome = reading.outcome = Outcome()
    with reading.catching(), reading.opened() as recording, reading.through(recording) as (detection, chunks):
        for batch, events in detection.steps(in_steps(chunks)):
            if detection.stamps_s[1] - detection.stamps_s[0] > 60 * LONGEST_FILE_MIN:
                raise InputError(TOO_LONG)
            outcome.events += events
            yield Step(detection.problems.engine, batch, events)
    outcome.recorded_s = [outcome.stamps_s or (0.0, 0.0)]
    outcome.notes = [note for note in outcome.notes if note != UPRIGHT_UNKNOWN]  # a test needs none


def _spans_s(readings: Mapping[StudyFile, Reading], placement: Placement) -> dict[StudyFile, tuple[float, float]]:
    """Of those at this placement that could be a test."""
    spans_s = {}
    for file in (file for file, one in readings.items() if one.profile.placement == placement):
        with readings[file].catching(), readings[file].opened() as recording:
            stamps_s = [stamp_s for chunk in recording.chunks() for stamp_s in sound_stamps_s(chunk)]
            if stamps_s and max(stamps_s) - min(stamps_s) <= 60 * LONGEST_FILE_MIN:
                spans_s[file] = min(stamps_s), max(stamps_s)
    return spans_s


def _pairs(readings: Mapping[StudyFile, Reading]) -> Iterator[tuple[StudyFile, StudyFile]]:
    """A thigh and a chest that ran together. Undated files all seem to, so they pair off in order, if all can."""
    for marks in {(file.test, file.setting) for file in readings}:
        alike = {file: one for file, one in readings.items() if (file.test, file.setting) == marks}
        if not {Placement.THIGH, Placement.CHEST} <= {one.profile.placement for one in alike.values()}:
            continue
        thighs, chests = _spans_s(alike, Placement.THIGH), _spans_s(alike, Placement.CHEST)
        is_even = len(thighs) == len(chests)
        for thigh, (start_s, end_s) in thighs.items():
            beside = (chest for chest, (first_s, last_s) in chests.items() if first_s < end_s and start_s < last_s)
            if (is_even or is_dated(start_s)) and (chest := next(beside, None)):
                del chests[chest]
                yield thigh, chest


def _rows(names: Row, result: Result) -> tuple[Row, list[Row]]:
    phases = [
        {"rise_duration_s": rise["rise_s"], "sit_duration_s": rise["sit_s"]}
        | {f"rise_{key}": value for key, value in rise["measures"].items()}
        | {f"sit_{key}": value for key, value in rise.get("sit_measures", {}).items()}
        for rise in (result["rises"] if result["valid"] else ())
    ]
    row = names | {key: cell for key, cell in result.items() if key in TESTS and isinstance(cell, str | int | float)}
    row |= result.get("phases", {})
    for key in PHASES:
        if values := [value for one in phases if (value := one.get(key)) is not None]:
            row |= spread_cells(key, spread_of(values))
    return row, [{**names, "repetition": number, **one} for number, one in enumerate(phases, start=1)]
