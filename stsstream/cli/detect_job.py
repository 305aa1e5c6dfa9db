"""What `detect` does for one file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..adapters.files.options import ReadOptions
from ..events import Event, Rejection
from ..offline import LIVE, Detection, read_ahead
from .event_formats import zone_of
from .read_flags import label_of, opened
from .text import printable

if TYPE_CHECKING:
    from ..adapters.files.recording import Recording
    from ..adapters.samples import Samples

ShowShare = Callable[[float | None], None]


@dataclass(frozen=True)
class Job:
    file: str
    sensor: str
    read_options: ReadOptions
    detection: Detection
    explain: bool
    plot: Path | None

    def events(self, recording: "Recording", note: Callable[[str], None], show: ShowShare) -> Iterator[Event]:
        def explain(one: Rejection) -> None:
            note(f"{one.start_s:.2f} to {one.end_s:.2f} s was no {one.event_type}: {one.reason}")

        def chunks() -> Iterator["Samples"]:
            for chunk in read_ahead(recording, show):
                if self.plot:
                    outline.add(chunk)
                yield chunk

        if self.plot:
            from .. import plot

            outline = plot.Outline()
        detection = replace(self.detection, on_rejection=explain if self.explain else None)
        detection.look_ahead_in_file(recording, lambda: opened(self.file, self.read_options))
        drawn = []
        for event in detection.events(chunks(), recording.rate_hz):
            if self.plot:
                drawn.append(event)
            yield event
        for sentence in (*recording.notes, *detection.notes):
            note(sentence)
        if self.plot:
            method = "live engine" if detection.method == LIVE else detection.method
            title = printable(f"{label_of(self.file)}: {detection.placement.replace('_', ' ')}, {method}")
            plot.save(plot.draw(outline, drawn, title, zone_of(self.read_options.time_zone)), self.plot)

    def run(self, note: Callable[[str], None], show: ShowShare) -> Iterator[Event]:
        with opened(self.file, self.read_options) as recording:
            yield from self.events(recording, note, show)
