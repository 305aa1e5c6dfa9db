"""Adding samples to a plain recording, so that it stays readable whatever interrupts the writing."""

import os
import re
from collections.abc import Iterator, Sequence
from hashlib import blake2b
from io import FileIO
from pathlib import Path

import numpy as np

from ..samples import Samples
from .formats import ACC_COLUMNS, ALL_COLUMNS
from .private import make_private_folder, private_opener

ACC_HEADER, FULL_HEADER = (",".join(columns).encode() + b"\n" for columns in (ACC_COLUMNS, ALL_COLUMNS))
TAIL_BLOCK_BYTES = 4096
# Formatting holds the interpreter's lock, so it goes in pieces.
ROWS_PER_WRITE = 500
PLAIN_NAME_CHARS = 48
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def file_name_for(sensor: str) -> str:
    """Safe on any file system, and distinct for distinct names even where case is ignored."""
    plain = re.sub(r"[^a-z0-9_-]+", "_", sensor.lower()).lstrip("-")[:PLAIN_NAME_CHARS]
    if plain and plain == sensor and not _WINDOWS_DEVICE.fullmatch(plain):
        return plain
    return f"{plain}+{blake2b(sensor.encode(errors='surrogatepass'), digest_size=8).hexdigest()}"


def append_samples(path: Path, batches: Sequence[Samples]) -> None:
    """Adds all of them, or raises OSError and adds none."""
    make_private_folder(path.parent)
    has_gyro = any(batch.gyro_rads is not None for batch in batches)
    if has_gyro:
        _add_gyro_columns(path)
    with FileIO(path, "a+", opener=private_opener) as file:
        whole_bytes = _whole_lines_bytes(file)
        file.truncate(whole_bytes)
        file.seek(0)
        has_gyro = has_gyro or file.read(len(FULL_HEADER)) == FULL_HEADER
        try:
            if not whole_bytes:
                _write_all(file, FULL_HEADER if has_gyro else ACC_HEADER)
            for rows in _rows(batches, len(ALL_COLUMNS if has_gyro else ACC_COLUMNS)):
                _write_all(file, rows)
        except OSError:
            file.truncate(whole_bytes)
            raise


def _add_gyro_columns(path: Path) -> None:
    """Widens a file that has none, in a copy that takes its place only once it is whole."""
    if not path.exists():
        return
    copy = path.with_suffix(".tmp")
    try:
        with path.open("rb") as narrow:
            if narrow.read(len(ACC_HEADER)) != ACC_HEADER:
                return
            with open(copy, "wb", opener=private_opener) as wide:
                wide.write(FULL_HEADER)
                wide.writelines(line.rstrip() + b",0.0,0.0,0.0\n" for line in narrow if line.endswith(b"\n"))
                wide.flush()
                os.fsync(wide.fileno())
        copy.replace(path)
    finally:
        copy.unlink(missing_ok=True)


def _whole_lines_bytes(file: FileIO) -> int:
    """The size without a line that a kill cut short, or the zeros that a power cut can leave."""
    end = file.seek(0, os.SEEK_END)
    while end:
        start = file.seek(max(0, end - TAIL_BLOCK_BYTES))
        if (newline := file.read(end - start).rfind(b"\n")) >= 0:
            return start + newline + 1
        end = start
    return 0


def _rows(batches: Sequence[Samples], columns: int) -> Iterator[bytes]:
    # To the engine, zeros are the same as no gyroscope; nan would be a damaged reading.
    table = np.zeros((sum(map(len, batches)), columns))
    first = 0
    for batch in batches:
        part = table[first : first + len(batch)]
        part[:, 0], part[:, 1:4] = batch.time_s, batch.acc_ms2
        if batch.gyro_rads is not None:
            part[:, 4:] = batch.gyro_rads
        first += len(batch)
    for first in range(0, len(table), ROWS_PER_WRITE):
        # repr gives the shortest text that reads back as the same double.
        yield "".join(
            ",".join(map(repr, row)) + "\n" for row in table[first : first + ROWS_PER_WRITE].tolist()
        ).encode()


def _write_all(file: FileIO, data: bytes) -> None:
    while data:
        data = data[file.write(data) :]
