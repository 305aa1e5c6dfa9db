"""Figures across the repetitions of one test."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from .protocol import Repetition

MIN_SLOWING_RISES = 4


def summarise(repetitions: Sequence[Repetition]) -> dict[str, dict[str, float]]:
    """Tulipani's statistics of `rise_s`, `sit_s` and every measure, the last as `rise_KEY` and `sit_KEY`."""
    columns: dict[str, list[float]] = defaultdict(list)
    for one in repetitions:
        for name, span, measures in (("rise", one.rise, one.measures), ("sit", one.sit, one.sit_measures)):
            if span and one.finished:
                columns[f"{name}_s"].append(span.duration_s)
                for key, value in measures.items():
                    columns[f"{name}_{key}"].append(value)
    return {key: _statistics(values) for key, values in columns.items()}


def slowing_percent(repetitions: Sequence[Repetition]) -> float | None:
    """How much longer the last third of the rises took than the first third, of at least two rises each."""
    rises_s = [one.rise.duration_s for one in repetitions if one.finished]
    third = max(2, len(rises_s) // 3)
    if len(rises_s) < MIN_SLOWING_RISES or not sum(rises_s[:third]):
        return None
    return round(100 * (sum(rises_s[-third:]) / sum(rises_s[:third]) - 1), 1)


def _statistics(values: list[float]) -> dict[str, float]:
    percentiles = np.percentile(values, [50, 0, 100, 5, 95])
    figures = zip(("mean", "median", "min", "max", "p5", "p95"), (np.mean(values), *percentiles), strict=True)
    return {name: round(float(figure), 3) for name, figure in figures}
