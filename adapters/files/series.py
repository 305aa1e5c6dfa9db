"""Timed readings in blocks: making a series whole and orderly, and bringing it to the times of another."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..samples import Samples, interpolated, joined

# Readings further apart than both of these have a hole between them.
HOLE_PERIODS = 5.0
SHORTEST_HOLE_S = 0.1
LONGEST_UNREMARKED_S = 1.0  # sensors start and stop a moment apart
EXPANDED_ROWS = 50_000
LONGEST_REPEAT_ROWS = 10_000_000
HELD_BLOCKS = 8  # how far a row can be moved to its place
SEAMS_OF_A_MOVE = 3  # where a stretch was taken out, and its two ends
LONGEST_SEAM_S = 0.5


class Follower:
    """Interpolates a series at rising times, holding one block of it: its angular rates, or else its accelerations."""

    def __init__(self, blocks: Iterator[Samples], rate_hz: float) -> None:
        self._blocks = blocks
        self._hole_s = max(SHORTEST_HOLE_S, HOLE_PERIODS / rate_hz)
        self._time_s, self._xyz = np.zeros(0), np.zeros((0, 3))
        self._advance()

    def at(self, time_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """NaN where the series has no reading near."""
        xyz = np.full((len(time_s), 3), np.nan)
        left = np.ones(len(time_s), bool)
        while True:
            inside = left & (time_s <= self._time_s[-1])
            xyz[inside] = interpolated(time_s[inside], self._time_s, self._xyz, self._hole_s)
            left &= ~inside
            if not left.any() or not self._advance():
                xyz[left] = interpolated(time_s[left], self._time_s, self._xyz, self._hole_s)
                return xyz

    def _advance(self) -> bool:
        block = next(self._blocks, None)
        if block is None:
            return False
        xyz = block.acc_ms2 if block.gyro_rads is None else block.gyro_rads
        time_s = np.concatenate([self._time_s[-1:], block.time_s])
        order = np.argsort(time_s, kind="stable")
        self._time_s, self._xyz = time_s[order], np.concatenate([self._xyz[-1:], xyz])[order]
        return True


def with_gyro(chunks: Iterable[Samples], gyro: Follower, notes: list[str]) -> Iterator[Samples]:
    """With a gyroscope that has times of its own."""
    uncovered, rate_hz = 0, 0.0
    for chunk in chunks:
        missing = np.isnan(gyro_rads := gyro.at(chunk.time_s)).any(axis=1)
        uncovered, rate_hz = uncovered + int(missing.sum()), chunk.rate_hz
        gyro_rads[missing] = 0.0  # to the engine, the same as no gyroscope
        yield replace(chunk, gyro_rads=gyro_rads)
    if uncovered > LONGEST_UNREMARKED_S * rate_hz:
        notes.append(f"The gyroscope does not cover {uncovered} samples, which go without it.")


def with_gravity(chunks: Iterable[Samples], gravity: Follower, notes: list[str]) -> Iterator[Samples]:
    uncovered, rate_hz = 0, 0.0
    for chunk in chunks:
        known = np.flatnonzero(~np.isnan(gravity_ms2 := gravity.at(chunk.time_s)).any(axis=1))
        uncovered, rate_hz = uncovered + len(chunk) - len(known), chunk.rate_hz
        if len(known):
            yield replace(chunk, acc_ms2=chunk.acc_ms2 + gravity_ms2)[known]
    if uncovered > LONGEST_UNREMARKED_S * rate_hz:
        notes.append(f"Left out {uncovered} samples that the gravity file does not cover.")


def with_repeats(blocks: Iterator[tuple[NDArray[np.float64], Samples]]) -> Iterator[Samples]:
    """Puts back the rows that a logger left out because they equalled the one before; their numbers show where."""
    last = np.zeros((0, 5))
    for index, block in blocks:
        table = np.concatenate([last, np.column_stack([index, block.time_s, block.acc_ms2])])
        last = table[-1:]
        jumps = np.diff(table[:, 0])
        places = np.append(0, np.cumsum(np.where((jumps >= 1) & (jumps <= LONGEST_REPEAT_ROWS), jumps, 1)))
        end = int(places[-1]) + 1
        for first in range(len(table) - len(index), end, EXPANDED_ROWS):
            wanted = np.arange(first, min(end, first + EXPANDED_ROWS))
            acc = table[np.searchsorted(places, wanted, side="right") - 1, 2:]
            yield Samples(np.interp(wanted, places, table[:, 1]), acc, None, block.rate_hz)


def in_order(blocks: Iterator[Samples], notes: list[str]) -> Iterator[Samples]:
    held: list[Samples] = []
    tries = 0
    for block in blocks:
        steps_s = np.diff(block.time_s, prepend=held[-1].time_s[-1] if held else -np.inf)
        tries = HELD_BLOCKS if steps_s.min() < 0 else tries - 1  # the rows that complete a move may come later
        held.append(block)
        if tries > 0 and (mended := _sorted(held)):
            held, tries = mended, 0
            notes += {"Some rows were out of order, and were sorted by their times."} - set(notes)
        if len(held) > HELD_BLOCKS:
            yield held.pop(0)
    yield from held


def _sorted(blocks: list[Samples]) -> list[Samples] | None:
    """None for a repeat or a clock set back, whose rows would mingle, and for a wild stamp, which would fit nowhere."""
    time_s = np.concatenate([block.time_s for block in blocks])
    order = np.argsort(time_s, kind="stable")
    seams_s = np.diff(time_s[order])[np.diff(order) != 1]
    if not 0 < len(seams_s) <= SEAMS_OF_A_MOVE * np.sum(np.diff(time_s) < 0):
        return None
    if seams_s.max() > LONGEST_SEAM_S and (order[0], order[-1]) != (0, len(order) - 1):
        return None
    return list(map(joined(blocks).__getitem__, np.array_split(order, len(blocks))))
