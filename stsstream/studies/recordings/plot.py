"""A picture of a recording with its transitions, in memory that does not grow with the recording."""

import time
import warnings
from collections.abc import Sequence
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from numpy.typing import NDArray

from ...adapters.samples import Samples, is_unix_time
from ...errors import writing_to
from ...events import CHAIR_MOVEMENTS, Event, EventType

MOST_BINS = 4000
GAP_STEPS = 5.0  # a step between bins of more than this many ordinary ones breaks the line
MOST_SHADED_S = 900.0  # in a longer picture a transition is narrower than a line

_AXIS_COLOURS = {"x": "#444444", "y": "#009e73", "z": "#cc79a7"}
_LANES = {
    EventType.SIT_TO_STAND: ("Sit to stand", "#1f5f8b"),
    EventType.STAND_TO_SIT: ("Stand to sit", "#e69f00"),
    EventType.FAILED_RISE: ("Failed rise", "#c8281b"),
    EventType.LIE_TO_SIT: ("Lie to sit", "#3a9bd5"),
    EventType.LIE_TO_STAND: ("Lie to stand", "#00796b"),
    EventType.SIT_TO_LIE: ("Sit to lie", "#8c613c"),
    EventType.STAND_TO_LIE: ("Stand to lie", "#7b3fa0"),
    EventType.POSSIBLE_FALL: ("Possible fall", "#000000"),
}
_SECONDS_IN = {"Days": 86_400.0, "Hours": 3600.0, "Minutes": 60.0, "Seconds": 1.0}
_FEWEST_UNITS = 3  # across the picture


class Outline:
    """The least, mean and greatest acceleration in bins of samples, which widen as the recording grows."""

    def __init__(self) -> None:
        self.time_s = np.empty(0)  # of each bin's first sample
        self.low_ms2 = self.high_ms2 = self._total_ms2 = np.empty((0, 3))
        self._first_sample = np.empty(0, np.int64)
        self._samples, self._samples_per_bin = 0, 1

    @property
    def mean_ms2(self) -> NDArray[np.float64]:
        return np.asarray(self._total_ms2 / np.diff(self._first_sample, append=self._samples)[:, None])

    def add(self, chunk: Samples) -> None:
        time_s, acc_ms2 = chunk.time_s, chunk.acc_ms2
        if not (np.isfinite(time_s).all() and np.isfinite(acc_ms2).all()):
            finite = np.isfinite(time_s) & np.isfinite(acc_ms2).all(axis=1)
            time_s, acc_ms2 = time_s[finite], acc_ms2[finite]
        if not len(time_s):
            return
        numbers = np.append(self._first_sample, self._samples + np.arange(len(time_s)))
        self._samples += len(time_s)
        while self._samples > MOST_BINS * self._samples_per_bin:
            self._samples_per_bin *= 2
        starts = np.flatnonzero(np.diff(numbers // self._samples_per_bin, prepend=-1))
        self._first_sample, self.time_s = numbers[starts], np.append(self.time_s, time_s)[starts]
        self.low_ms2 = np.minimum.reduceat(np.vstack([self.low_ms2, acc_ms2]), starts)
        self.high_ms2 = np.maximum.reduceat(np.vstack([self.high_ms2, acc_ms2]), starts)
        self._total_ms2 = np.add.reduceat(np.vstack([self._total_ms2, acc_ms2]), starts)


def draw(outline: Outline, events: Sequence[Event], title: str, zone: tzinfo = UTC) -> Figure:
    kinds = {*CHAIR_MOVEMENTS, *(one.event_type for one in events)}
    shown = {kind: lane for kind, lane in _LANES.items() if kind in kinds}
    figure = Figure(figsize=(14, 5.5), dpi=110, layout=ConstrainedLayoutEngine(w_pad=0.15, h_pad=0.08))
    signal, lanes = figure.subplots(2, sharex=True, height_ratios=(12, len(shown)))
    signal.set_title(title, loc="left", fontweight="bold", parse_math=False)
    signal.set_ylabel("Acceleration, m/s²")
    time_s, low, mean, high = _with_breaks(outline)
    first_s, last_s = (np.nanmin(time_s), np.nanmax(time_s)) if len(time_s) else (0.0, 1.0)
    unit_s = _label_time(lanes, first_s, last_s, zone)
    for axis, (name, colour) in enumerate(_AXIS_COLOURS.items()):
        signal.fill_between(time_s / unit_s, low[:, axis], high[:, axis], color=colour, alpha=0.15, linewidth=0)
        signal.plot(time_s / unit_s, mean[:, axis], color=colour, linewidth=0.8, label=name)
    signal.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)
    labels = []
    for lane, (event_type, (label, colour)) in enumerate(shown.items()):
        spans = [(one.start_s / unit_s, one.duration_s / unit_s) for one in events if one.event_type == event_type]
        lanes.broken_barh(spans, (lane - 0.35, 0.7), color=colour, linewidth=0.6)
        if last_s - first_s <= MOST_SHADED_S:
            for start, width in spans:
                signal.axvspan(start, start + width, color=colour, alpha=0.18, linewidth=0)
        labels.append(f"{label} ({len(spans)})")
    lanes.set_yticks(range(len(labels)), labels)
    lanes.set_ylim(len(labels) - 0.4, -0.6)
    lanes.set_xlim(first_s / unit_s, max(last_s, first_s + 1) / unit_s)
    for axes in (signal, lanes):
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def save(figure: Figure, path: Path) -> None:
    with writing_to(path, "close it if it is open, or choose another place"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a title in a script that the font lacks
        figure.savefig(path)


def _with_breaks(outline: Outline) -> list[NDArray[Any]]:
    """Time, least, mean and greatest, with NaN at each gap or clock step, and without any lone wild stamp."""
    columns = [outline.time_s, outline.low_ms2, outline.mean_ms2, outline.high_ms2]
    if len(outline.time_s) < 2:
        return columns
    steps_s = np.diff(outline.time_s)
    joined = (steps_s >= 0) & (steps_s <= GAP_STEPS * np.percentile(np.abs(steps_s), 90))
    after_joined, before_joined = np.append(False, joined), np.append(joined, False)
    kept = after_joined | before_joined
    breaks = np.flatnonzero(~after_joined[kept])
    return [np.insert(column[kept], breaks, np.nan, axis=0) for column in columns]


def _label_time(axes: Axes, first_s: float, last_s: float, zone: tzinfo) -> float:
    """Returns the seconds in a unit of the axis."""
    if is_unix_time(first_s, time.time()) and is_unix_time(last_s, time.time()):
        calendar: Any = dates
        locator = calendar.AutoDateLocator(tz=zone)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator, tz=zone))
        axes.set_xlabel(f"Time ({zone})")
        return _SECONDS_IN["Days"]  # Matplotlib's dates are days since 1970
    unit = next((name for name, size_s in _SECONDS_IN.items() if last_s - first_s > _FEWEST_UNITS * size_s), "Seconds")
    axes.set_xlabel(unit)
    return _SECONDS_IN[unit]
