"""Rows of features, each with what it really was and whose it is."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

UNKNOWN = -1
SIMULATED = "simulated/simulated"


class Examples(NamedTuple):
    features: NDArray[np.float32]
    upward: NDArray[np.bool_]
    classes: NDArray[np.int64]
    people: NDArray[np.str_]

    def rows(self, chosen: NDArray[np.bool_]) -> "Examples":
        return Examples(*(column[chosen] for column in self))


def person_of(source: str, person: str) -> str:
    """One name for a person in all the sets of a study."""
    return f"{source.partition('-')[0]}/{person}"


def join(parts: Iterable[Examples]) -> Examples:
    return Examples(*(np.concatenate(column) for column in zip(*parts, strict=True)))
