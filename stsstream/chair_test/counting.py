"""The timed part of a test: the one path by which live and recorded tests are counted."""

import math

from ..events import EventType, Placement
from ..kernels.records import Floats
from .landmarks import (
    LEAST_STIR,
    LONGEST_LEAN_S,
    PLAIN_MOVEMENT,
    REST_S,
    first_movement_s,
    has_walked,
    seat_contact_s,
    settled_s,
)
from .protocol import ENDS_STANDING_S, FIVE_TIMES_RISES, Attempt, Kind, Outcome, Repetition, Span
from .thigh import thigh_attempts, walking_attempts
from .trace import Trace
from .trunk import trunk_attempts

LEAD_IN_S = 3.0  # looked at before the start
TOP_S = 0.3  # of standing, before a recording may end
SETTLE_S = 1.0  # after the last movement, for its end and its measures to be sure
MIN_OVERTIME_S = 2.0  # the engine may take this long to report a rise
MAX_OVERTIME_S = 4.0  # for a slow rise that straddles the end
GAP_MARGIN_S = 0.5  # a gap this soon after the end could hide the top of the last rise
LONGEST_REACTION_S = 2.0  # from "go" to the first movement
LATE_RECORDING_S = 0.5  # a recording that is started on "go" begins a little after it


class Count:
    """With no `go_s`, the clock starts with the first movement. Call `update` after each step of the trace."""

    def __init__(
        self, kind: Kind, trace: Trace, seated: Floats, range_deg: float | None = None, go_s: float | None = None
    ) -> None:
        self.start_s = go_s
        self._kind, self._trace, self._seated, self._range_deg, self._go_s = kind, trace, seated, range_deg, go_s
        self._attempts: list[Attempt] = []
        self._at_bell = False

    @property
    def limit_s(self) -> float:
        return self._kind.limit_s

    @property
    def repetitions(self) -> int:
        return len(self._counted())

    @property
    def end_s(self) -> float:
        """When the clock stopped, or will at the latest."""
        deadline_s = math.inf if self.start_s is None else self.start_s + self.limit_s
        return min(deadline_s, self._finish_s())

    @property
    def settled(self) -> bool:
        """Whether more samples could change nothing."""
        overtime_s = self._trace.now_s - self.end_s
        if self._finish_s() <= self.end_s:
            return overtime_s >= (LONGEST_LEAN_S + REST_S if self._kind == Kind.UP_AND_GO else SETTLE_S)
        counted = self._counted()
        landed = bool(counted and counted[-1].sit and self._trace.now_s >= counted[-1].sit.end_s + SETTLE_S)
        on_thigh = self._trace.engine.placement == Placement.THIGH
        return overtime_s >= (MIN_OVERTIME_S if landed and on_thigh else MAX_OVERTIME_S)

    def update(self) -> None:
        from_s = -math.inf if self._go_s is None else self._go_s - LEAD_IN_S
        time_s, acc_ms2 = self._trace.since(from_s)
        if (placement := self._trace.engine.placement) != Placement.THIGH:
            attempts = trunk_attempts(time_s, acc_ms2, self._trace.movements_since(from_s), placement)
        elif self._kind == Kind.UP_AND_GO:
            attempts = walking_attempts(time_s, acc_ms2, self._seated)
        else:
            attempts = thigh_attempts(time_s, acc_ms2, self._seated, self._range_deg, self._trace.person)
        if self._go_s is None:
            self.start_s = self._first_movement_s(attempts[0].rise.start_s) if attempts else None
        else:  # a rise that was halfway up before "go" is a false start
            attempts = [one for one in attempts if (one.halfway_s or one.rise.end_s) >= self._go_s]
        self._attempts = attempts
        for attempt in attempts:
            if attempt.sit is None or attempt.sit.end_s > self._trace.now_s - LEAD_IN_S:
                self._repetition(attempt, last_chance=False)

    def stop_at_bell(self) -> None:
        """For a recording that has ended. If it lacks only the time to react, its end is the bell."""
        trace, go_s = self._trace, self._trace.now_s - self.limit_s
        if self._kind.is_timed or self.start_s is None:
            return
        if 0.0 < self.start_s - go_s <= LONGEST_REACTION_S and trace.time_s[0] <= go_s + LATE_RECORDING_S:
            self.start_s, self._at_bell = go_s, True

    def gap_reason(self) -> str | None:
        if self.start_s is None:
            return None
        # Where the clock starts with the first movement seen, a gap before it may have hidden the true first.
        from_s = self.start_s - (LEAD_IN_S if self._go_s is None else 0.0)
        gap = self._trace.gap_within(from_s, self.end_s + GAP_MARGIN_S)
        return f"{gap.duration_s:.1f} s of data are missing, so a rise could have gone unseen" if gap else None

    def outcome(self, interruption: str | None = None) -> Outcome:
        """An `interruption` spoils the test only if it came before the clock stopped."""
        counted = self._counted()
        reason, is_finished = self.gap_reason(), self._is_finished()
        has_time = self._trace.now_s < (math.inf if self.start_s is None else self.start_s + self.limit_s)
        if reason is None and has_time and not self._at_bell and not is_finished:
            reason = interruption
        if reason is None and self._kind.is_timed and not is_finished:
            reason = f"the test was not finished within {self.limit_s:g} s: {self.progress()}"
        incomplete = sum(
            not one.complete and one not in counted and one.rise.end_s < self.end_s for one in self._attempts
        )
        repetitions = tuple(self._repetition(attempt, last_chance=True) for attempt in counted)
        sit = self._last_sit()
        seated_s = settled_s if self._kind == Kind.UP_AND_GO else seat_contact_s
        seat_s = seated_s(*self._trace.since(sit.start_s - LEAD_IN_S), sit.end_s) if sit else None
        moved_s = self._first_movement_s(self._attempts[0].rise.start_s) if self._attempts else None
        return Outcome(self.start_s, repetitions, incomplete, reason, seat_s, self._at_bell, moved_s)

    def progress(self) -> str:
        """How far an unfinished timed test got."""
        if self._kind == Kind.UP_AND_GO:
            return "no rise was followed by a walk and a return to the seat"
        return f"{self.repetitions} of {FIVE_TIMES_RISES} rises were completed"

    def _counted(self) -> list[Attempt]:
        if self.start_s is None:
            return []
        deadline_s = self.start_s + self.limit_s
        in_time = [one for one in self._attempts if one.halfway_s is not None and one.halfway_s <= deadline_s]
        if self._kind == Kind.FIVE_TIMES:
            return [one for one in in_time if one.complete][:FIVE_TIMES_RISES]
        if self._kind == Kind.UP_AND_GO:  # someone who drops back on the seat tries again, while the clock runs
            return [one for one in in_time if one.sit is None or self._walked(one.rise, one.sit)][:1]
        return [one for one in in_time if one.complete or one.rise.end_s >= deadline_s]

    def _walked(self, rise: Span, sit: Span) -> bool:
        return has_walked(*self._trace.since(rise.end_s), sit.start_s)

    def _first_movement_s(self, rise_start_s: float) -> float:
        """A time includes the lean before the first rise. A count does not, or a rise begun in time would be lost."""
        if not self._kind.is_timed:
            return rise_start_s
        stir = PLAIN_MOVEMENT if self._kind == Kind.UP_AND_GO else LEAST_STIR
        return first_movement_s(*self._trace.since(rise_start_s - LEAD_IN_S), rise_start_s, stir)

    def _fifth(self) -> Attempt | None:
        counted = self._counted()
        return counted[-1] if self._kind == Kind.FIVE_TIMES and len(counted) == FIVE_TIMES_RISES else None

    def _last_sit(self) -> Span | None:
        if self._kind == Kind.UP_AND_GO:
            return next((one.sit for one in self._counted()), None)
        fifth = self._fifth()
        return fifth.sit if fifth and fifth.sit and fifth.sit.start_s < fifth.rise.end_s + ENDS_STANDING_S else None

    def _is_finished(self) -> bool:
        """Seated again or up for the fifth time, within the limit and for long enough to be sure of it."""
        last = fifth.rise if (fifth := self._fifth()) else self._last_sit()
        return last is not None and last.end_s <= min((self.start_s or 0.0) + self.limit_s, self._trace.now_s - TOP_S)

    def _finish_s(self) -> float:
        """Of a timed test: back on the seat, or after five rises long enough on the feet for a sit to have shown."""
        if sit := self._last_sit():
            return sit.end_s
        return fifth.rise.end_s + ENDS_STANDING_S + MIN_OVERTIME_S if (fifth := self._fifth()) else math.inf

    def _repetition(self, attempt: Attempt, *, last_chance: bool) -> Repetition:
        if not attempt.complete:
            return Repetition(attempt.rise, None, finished=False)
        measure, sit = self._trace.measures, attempt.sit
        measures = measure(EventType.SIT_TO_STAND, attempt.rise, last_chance=last_chance)
        sit_measures = measure(EventType.STAND_TO_SIT, sit, last_chance=last_chance) if sit else {}
        return Repetition(attempt.rise, sit, True, measures, sit_measures)
