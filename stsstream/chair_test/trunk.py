"""Attempts from the engine's transitions of the lower back or chest.

A test knows what the engine does not: rising and sitting alternate, and full repetitions are all about as high.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..engine.signals.directions import angles_deg, typical_direction, unit
from ..events import EventType, Placement
from ..kernels.records import Floats
from .protocol import Attempt, Span
from .trace import Candidate

HESITATION_S = 1.2  # the longest stall within one rise
STRAIGHTENING_S = 0.5  # going up this soon after sitting down is the trunk coming back from its lean
MIN_RISE_M = 0.12  # for a movement that the engine turned down
MATCHING_SHARE = 0.4  # of the height of its other half, likewise
FULL_HEIGHT_PERCENTILE = 75.0
COMPLETE_SHARE = 0.4  # of the full height; a rise that stalls is often measured only in part
HEIGHT_ERROR_M = 0.04  # a rise that is lower by less cannot be told from a full one
BENT_SHARE = 0.95  # the limit where the chest is also bent at the top
BENT_DEG = 16.0  # from its usual direction there
TOP_S = 0.4


@dataclass
class _Cycle:
    ups: list[Candidate]
    down: Candidate | None = None

    @property
    def height_m(self) -> float:
        """An offset in the sensor adds to one half what it takes from the other."""
        return (_height_m(self.ups) - self.down.height_m) / 2 if self.down else np.nan


def trunk_attempts(time_s: Floats, acc_ms2: Floats, movements: Iterable[Candidate], placement: str) -> list[Attempt]:
    in_order = sorted(movements, key=lambda one: one.span.start_s)
    cycles = _cycles([one for one in in_order if one.event_type != EventType.FAILED_RISE])
    attempts = []
    for cycle, complete in zip(cycles, _complete(time_s, acc_ms2, cycles, placement), strict=True):
        # A rise that the engine reported keeps its times; the doubtful parts around it add only to its height.
        ups = [one for one in cycle.ups if one.accepted] or cycle.ups
        rise = Span(ups[0].span.start_s, ups[-1].span.end_s)
        halfway_s = (rise.start_s + rise.end_s) / 2
        attempts.append(Attempt(rise, halfway_s, complete, cycle.down.span if cycle.down else None))
    failures = [
        Attempt(one.span, None, complete=False)
        for one in in_order
        if one.event_type == EventType.FAILED_RISE
        and one.accepted
        and not any(abs(other.rise.start_s - one.span.end_s) < STRAIGHTENING_S for other in attempts)  # only a stall
    ]
    return sorted(attempts + failures, key=lambda one: one.rise.start_s)


def _complete(time_s: Floats, acc_ms2: Floats, cycles: list[_Cycle], placement: str) -> list[bool]:
    """A partial rise is lower than the others, and its trunk is still bent at the top.

    At the lower back a bent one need not be lower: there a quick partial rise measures almost as high as a full one.
    """
    heights_m = np.array([cycle.height_m for cycle in cycles])
    if not np.isfinite(heights_m).any():
        return [True] * len(cycles)
    full_m = np.nanpercentile(heights_m, FULL_HEIGHT_PERCENTILE)
    tops = np.array([_top_direction(time_s, acc_ms2, cycle) for cycle in cycles])
    bent = angles_deg(tops, typical_direction(tops[heights_m >= np.nanmedian(heights_m)])) > BENT_DEG
    too_low = heights_m < min(COMPLETE_SHARE * full_m, full_m - HEIGHT_ERROR_M)
    lower = heights_m < (BENT_SHARE * full_m if placement == Placement.CHEST else np.inf)
    sank_unseen = np.array([not cycle.down and cycle is not cycles[-1] for cycle in cycles])
    return [not is_partial for is_partial in too_low | (bent & (lower | sank_unseen))]


def _top_direction(time_s: Floats, acc_ms2: Floats, cycle: _Cycle) -> Floats:
    end_s = cycle.ups[-1].span.end_s
    middle_s = (end_s + cycle.down.span.start_s) / 2 if cycle.down else end_s
    first, stop = np.searchsorted(time_s, (middle_s - TOP_S / 2, middle_s + TOP_S / 2))
    return unit(acc_ms2[min(first, len(time_s) - 1) : stop + 1].sum(axis=0))


def has_risen(movements: Sequence[Candidate]) -> bool:
    """Whether a wearer who sat before these movements is now standing."""
    for one in reversed(movements):
        if one.accepted and one.event_type != EventType.FAILED_RISE:
            return one.event_type == EventType.SIT_TO_STAND
    return _height_m([one for one in movements if one.event_type != EventType.FAILED_RISE]) >= MIN_RISE_M


def _cycles(movements: list[Candidate]) -> list[_Cycle]:
    cycles: list[_Cycle] = []
    doubtful: list[Candidate] = []  # the latest run of upward movements that the engine turned down
    for one in movements:
        last = cycles[-1] if cycles else None
        if one.event_type == EventType.SIT_TO_STAND:
            doubtful = doubtful if _continues(doubtful, one) else []
            if one.accepted:
                cycles.append(_Cycle([*doubtful, one]))
                doubtful = []
            elif last and not last.down and _continues(last.ups, one):
                last.ups.append(one)
            elif not (last and last.down and one.span.start_s - last.down.span.end_s < STRAIGHTENING_S):
                doubtful.append(one)
            continue
        matches = last is not None and -one.height_m >= max(MIN_RISE_M, MATCHING_SHARE * _height_m(last.ups))
        if last and not last.down and (one.accepted or matches):
            last.down = one
        elif one.accepted and doubtful and not _height_m(doubtful) < -MATCHING_SHARE * one.height_m:
            cycles.append(_Cycle(doubtful, one))  # whoever sits down has stood up
        elif one.accepted and last and last.down and not last.down.accepted:
            last.down = one
        doubtful = []
    return cycles


def _continues(ups: list[Candidate], one: Candidate) -> bool:
    return bool(ups) and one.span.start_s - ups[-1].span.end_s <= HESITATION_S


def _height_m(movements: Iterable[Candidate]) -> float:
    return sum(one.height_m for one in movements)
