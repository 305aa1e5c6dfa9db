"""Plain fixed-size data that compiled and uncompiled kernels both read as attributes."""

from dataclasses import field, fields, is_dataclass
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Record: TypeAlias = Any  # one element of a structured array; its fields are those of a `layout`
Floats: TypeAlias = NDArray[np.float64]
Layout: TypeAlias = np.dtype[Any]

FLOAT = np.float64
INT = np.int64
FLAG = np.bool_
VECTOR = (FLOAT, (3,))
_ALIGNMENT = 8


def layout(**members: Any) -> Layout:
    hidden = [name for name in members if hasattr(np.record, name)]
    if hidden:
        raise ValueError(f"NumPy's own attributes would hide the fields {hidden} in uncompiled kernels")
    # np.record drops a struct's alignment, so each field is placed by hand.
    formats = [np.dtype(member) for member in members.values()]
    ends = list(accumulate(-(-form.itemsize // _ALIGNMENT) * _ALIGNMENT for form in formats))
    plain: Any = {"names": list(members), "formats": formats, "offsets": [0, *ends[:-1]], "itemsize": ends[-1]}
    return np.dtype((np.record, np.dtype(plain)))


def retired(default: float) -> Any:
    """A setting that nothing reads any more. It is still accepted, so that files and programs that name it work."""
    return field(default=default, metadata={"retired": True})


def settings_layout(settings: Any) -> Layout:
    """The record form of a dataclass of numbers, or of such dataclasses."""
    return layout(**{f.name: settings_layout(f.type) if is_dataclass(f.type) else FLOAT for f in fields(settings)})


def pack_settings(settings: Any) -> NDArray[Any]:
    """A one-element array, which is the cheapest way to hand a record to a kernel."""

    def values(group: Any) -> Any:
        return tuple(values(getattr(group, f.name)) for f in fields(group)) if is_dataclass(group) else group

    return np.array([values(settings)], settings_layout(settings))
