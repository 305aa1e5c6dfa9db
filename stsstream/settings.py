"""The engine's thresholds, and their plain form for files."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from difflib import get_close_matches
from typing import Any

from .kernels.stream import Settings

__all__ = ["Settings", "settings_from"]


def settings_from(changes: Mapping[str, Any]) -> Settings:
    """The defaults with nested `changes`, such as `{"trunk": {"decision": {"last_confidence": 0.7}}}`."""
    changed: Settings = _changed(Settings(), changes, "")
    return changed


def _changed(group: Any, changes: Mapping[str, Any], path: str) -> Any:
    names = [field.name for field in fields(group)]
    for name, value in changes.items():
        if name not in names:
            close = get_close_matches(str(name), names, n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"the settings there are {', '.join(names)}"
            raise ValueError(f"unknown setting {path + str(name)!r}: {hint}")
        if is_dataclass(getattr(group, name)):
            if not isinstance(value, Mapping):
                raise ValueError(f"{path + name!r} is a group of settings, not a value")
            value = _changed(getattr(group, name), value, f"{path}{name}.")
        elif isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < math.inf:
            raise ValueError(f"setting {path + name!r} must be a number from 0 up, not {value!r}")
        group = replace(group, **{name: value})
    return group
