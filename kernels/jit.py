"""The one way that kernels are compiled."""

from collections.abc import Callable
from hashlib import blake2b
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _digest_of_sources() -> str:
    digest = blake2b(digest_size=5)
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


_SOURCES = _digest_of_sources()


def _compile(function: F, *, inline: bool) -> F:
    # Numba's cache notices edits to a function's own file only, and names its entries by __qualname__.
    function.__qualname__ += f"_{_SOURCES}"
    # Without Numba's runtime (_nrt), a kernel that would allocate fails to compile.
    options = {"nogil": True, "error_model": "numpy", "_nrt": False, "forceinline": inline, "no_cfunc_wrapper": True}
    jit: Any = numba.njit
    try:
        return cast(F, jit(cache=True, **options)(function))
    except RuntimeError:  # no writable cache directory
        return cast(F, jit(**options)(function))


def kernel(function: F) -> F:
    """Compile with a disk cache, without the GIL, and with no means to allocate."""
    return _compile(function, inline=False)


def inline_kernel(function: F) -> F:
    """A kernel on the per-sample path, where a call would cost as much as its body."""
    return _compile(function, inline=True)
