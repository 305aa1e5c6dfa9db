"""Opening a recording."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from ..samples import Samples
from .options import ReadOptions

__all__ = ["ReadOptions", "Recording", "open_recording"]


class Recording:
    def __init__(self, chunks: Iterator[Samples]) -> None:
        first = next(chunks)
        self._chunks = chain([first], chunks)
        self.rate_hz, self.has_gyro = first.rate_hz, first.gyro_rads is not None
        self.inferred: dict[str, object] = {"format": "plain CSV"}
        self.notes: list[str] = []
        self.share_read: float | None = None

    def chunks(self) -> Iterator[Samples]:
        return self._chunks


@contextmanager
def open_recording(source: Path | str, options: ReadOptions = ReadOptions()) -> Iterator[Recording]:  # noqa: B008
    from .plain_csv import read_plain_csv

    yield Recording(read_plain_csv(Path(source)))
