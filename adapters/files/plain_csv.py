"""The plain recording format: `time_s,acc_x,acc_y,acc_z[,gyro_x,gyro_y,gyro_z]` in SI units."""

import logging
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..samples import Samples

ACC_COLUMNS = ("time_s", "acc_x", "acc_y", "acc_z")
ALL_COLUMNS = (*ACC_COLUMNS, "gyro_x", "gyro_y", "gyro_z")
HEADER_FORM = "time_s,acc_x,acc_y,acc_z[,gyro_x,gyro_y,gyro_z]"
CHUNK_ROWS = 20_000
LONGEST_HEADER_CHARS = 1_000
LONGEST_QUOTE_CHARS = 60
# A longer step is a gap, and says nothing of the rate.
LONGEST_STEP_S = 0.5
# What is left of a row when its writer is killed, or the power fails.
_PART_OF_A_ROW = re.compile(r"[-+.,0-9einfa\0]+")

log = logging.getLogger(__name__)


def read_plain_csv(path: Path, chunk_rows: int = CHUNK_ROWS) -> Iterator[Samples]:
    """Read in chunks, so that memory does not grow with the file. The first chunk gives the nominal rate."""
    try:
        with path.open(encoding="utf-8-sig") as file:
            yield from _read_chunks(file, chunk_rows)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; give the path of a readable CSV file") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text; save it as CSV with the header {HEADER_FORM}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _read_chunks(file: TextIO, chunk_rows: int) -> Iterator[Samples]:
    columns = _count_columns(file.readline(LONGEST_HEADER_CHARS))
    numbered_lines = _numbered_rows(file, columns)
    rate_hz = None
    while lines := list(islice(numbered_lines, chunk_rows)):
        table = _parse_table(lines, columns)
        time_s = table[:, 0].copy()
        if rate_hz is None:
            rate_hz = _nominal_rate_hz(time_s)
        yield Samples(time_s, table[:, 1:4].copy(), table[:, 4:].copy() if columns > 4 else None, rate_hz)
    if rate_hz is None:
        raise InputError("there are no samples; add a row for each below the header")


def _numbered_rows(file: TextIO, columns: int) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(file, start=2):
        if not line.endswith("\n") and _is_cut_short(line, columns):
            log.warning("Line %d, the last, is cut short and was left out", number)
        elif not line.isspace():
            yield number, line


def _is_cut_short(line: str, columns: int) -> bool:
    fields = line.split(",")
    try:
        float(fields[-1])
    except ValueError:
        fields.pop()
    return len(fields) < columns and _PART_OF_A_ROW.fullmatch(line) is not None


def _count_columns(header: str) -> int:
    if not header:
        raise InputError(f"the file is empty; a recording starts with the header {HEADER_FORM}")
    names = tuple(name.strip().strip('"') for name in header.split(","))
    if names not in (ACC_COLUMNS, ALL_COLUMNS):
        raise InputError(f"the first line is {_quote(header)}; it must be the header {HEADER_FORM}")
    return len(names)


def _parse_table(lines: list[tuple[int, str]], columns: int) -> NDArray[np.float64]:
    try:
        table = np.loadtxt([line for _, line in lines], delimiter=",", quotechar='"', comments=None, ndmin=2)
        if table.shape == (len(lines), columns):
            return table
    except ValueError:
        pass
    if len(lines) == 1:
        number, line = lines[0]
        raise InputError(f"line {number} is {_quote(line)}; it must be {columns} numbers (nan for a missing one)")
    # NumPy's own message counts rows within the chunk; halving finds the line of the file.
    half = len(lines) // 2
    return np.vstack([_parse_table(lines[:half], columns), _parse_table(lines[half:], columns)])


def _nominal_rate_hz(time_s: NDArray[np.float64]) -> float:
    steps_s = np.diff(time_s[np.isfinite(time_s)])
    if not np.any(steps_s > 0):
        raise InputError("time_s never advances; give at least two samples with rising times in seconds")
    # The mean, unlike the median, is right for time stamps that come in clumps.
    regular_s = steps_s[(steps_s >= 0) & (steps_s <= LONGEST_STEP_S)]
    step_s = regular_s.mean() if regular_s.any() else np.median(steps_s[steps_s > 0])
    return float(f"{1 / step_s:.3g}")


def _quote(line: str) -> str:
    return repr(line.strip()[:LONGEST_QUOTE_CHARS])
