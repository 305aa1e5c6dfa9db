"""Users' files of records, as editors, shells and spreadsheets save them."""

import codecs
import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .adapters.errors import InputError

_LARGEST = 1e100


def numbered_lines(path: Path) -> Iterator[tuple[int, str]]:
    """The lines that hold anything. A pipe will do."""
    try:
        with path.expanduser().open("rb") as file, io.TextIOWrapper(file, _encoding(file.peek(4)[:4])) as text:
            for number, line in enumerate(text, start=1):
                # Files joined end to end keep their marks.
                line = line.strip("\ufeff\x1a\0\n")
                if line.strip():
                    yield number, line
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check its path and permissions") from error
    except UnicodeError as error:
        raise InputError(f"{path} is not Unicode text; save it as UTF-8") from error


def _encoding(first: bytes) -> str:
    if first in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        return "utf-32"
    if first[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return "utf-16"
    return {0: "utf-16-be", 1: "utf-16-le"}.get(first.find(b"\0", 0, 2), "utf-8")


def json_record(line: str) -> dict[str, Any] | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def is_number(value: object) -> bool:
    """Finite, also when squared."""
    return (type(value) is float or type(value) is int) and abs(value) < _LARGEST
