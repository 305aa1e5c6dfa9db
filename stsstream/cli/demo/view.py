"""The demo's terminal: a line for each event, above a live panel."""

from collections import Counter, deque
from collections.abc import Iterable
from typing import Self

import numpy as np
from rich.console import Console
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from ...adapters.samples import Samples
from ...events import BED_MOVEMENTS, Event, EventType, Posture
from ...kernels.units import GRAVITY_MS2
from ...people.outputs import Output, SensorState

TRACE_BATCHES = 50
TRACE_FULL_SCALE_MS2 = 3.0
TRACE_BARS = "▁▂▃▄▅▆▇█"
ASCII_TRACE_BARS = "_.-:=+*#"
EVENT_STYLES = {
    EventType.SIT_TO_STAND: "bold green",
    EventType.STAND_TO_SIT: "bold blue",
    EventType.FAILED_RISE: "bold yellow",
    EventType.POSSIBLE_FALL: "bold red",
    EventType.RISE_STARTED: "dim",
    **dict.fromkeys(BED_MOVEMENTS, "bold magenta"),
}


class DemoView(Output):
    """An output of the service. Where there is no terminal to redraw, it prints the lines alone."""

    def __init__(self, console: Console, total_s: float) -> None:
        self._console = console
        self._total_s = total_s
        self.origin_s = 0.0  # the stamp that is shown as 0
        self._now_s = 0.0
        self._state = SensorState(Posture.UNKNOWN, 0, None)
        self._found: Counter[EventType] = Counter()
        self._bars = ASCII_TRACE_BARS if console.options.ascii_only else TRACE_BARS
        self._trace = deque(" " * TRACE_BATCHES, maxlen=TRACE_BATCHES)
        self._live = Live(console=console, auto_refresh=False, transient=True)

    def __enter__(self) -> Self:
        if self._console.is_interactive:
            self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._live.stop()

    def on_samples(self, samples: Samples) -> None:
        self._now_s = float(samples.time_s[-1]) - self.origin_s
        motion_ms2 = np.abs(np.linalg.norm(samples.acc_ms2, axis=1) - GRAVITY_MS2).max()
        level = int(len(self._bars) * motion_ms2 / TRACE_FULL_SCALE_MS2)
        self._trace.append(self._bars[min(level, len(self._bars) - 1)])
        if self._live.is_started:
            self._live.update(self._panel(), refresh=True)

    def on_event(self, sensor: str, event: Event) -> None:
        self._found[event.event_type] += 1
        line = Text(f"{event.event_type:<14}", style=EVENT_STYLES[event.event_type])
        if event.event_type != EventType.RISE_STARTED:
            start_s, end_s = event.start_s - self.origin_s, event.end_s - self.origin_s
            line.append(f"took {event.duration_s:.1f} s, from {start_s:.1f} to {end_s:.1f} s", "not bold")
        self._print(line)

    def on_state(self, sensor: str, state: SensorState) -> None:
        if state.posture != self._state.posture:
            self._print(Text(f"{'posture':<14}{state.posture}"))
        self._state = state

    def summary(self, truth: Iterable[Event]) -> str:
        made = Counter(event.event_type for event in truth)
        rise, sit = EventType.SIT_TO_STAND, EventType.STAND_TO_SIT
        return (
            f"Rises: {self._found[rise]} detected, {made[rise]} simulated. "
            f"Sits: {self._found[sit]} detected, {made[sit]} simulated."
        )

    def _print(self, line: Text) -> None:
        self._console.print(Text.assemble((f"{self._now_s:6.1f} s  ", "dim"), line))

    def _panel(self) -> Panel:
        rows = Table.grid(padding=(0, 2))
        rows.add_column(style="dim", min_width=7)
        rows.add_column(no_wrap=True)
        rows.add_row("Posture", Text(self._state.posture.upper(), style="bold"))
        rows.add_row("Rises today", str(self._state.rises_today))
        rows.add_row("Motion", Text("".join(self._trace), style="cyan"))
        total = f" of {self._total_s:g}" if self._now_s <= self._total_s else ""
        return Panel(rows, title="Simulated wearer", subtitle=f"{self._now_s:.0f}{total} s", expand=False)
