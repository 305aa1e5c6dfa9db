"""The one way that kernels are compiled."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from hashlib import blake2b
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.registry import CPUDispatcher

F = TypeVar("F", bound=Callable[..., Any])


def _digest_of_sources() -> str:
    digest = blake2b(digest_size=5)
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


_SOURCES = _digest_of_sources()
INNER_FUNCTIONS: set[Callable[..., Any]] = set()  # each is compiled on its own, which lets progress be shown


# Without Numba's runtime (_nrt), a kernel that would allocate fails to compile.
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def entry_kernel(function: F) -> F:
    """A kernel that Python calls: cached on disk with all that it calls, free of the GIL, unable to allocate."""
    # Numba's cache notices edits to a function's own file only, and names its entries by __qualname__.
    function.__qualname__ += f"_{_SOURCES}"
    jit: Any = numba.jit
    try:
        return cast(F, jit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no writable cache directory
        return cast(F, jit(**_OPTIONS)(function))


class _InnerKernel(CPUDispatcher):
    """Has no wrapper for Python, since those of a few hundred kernels would double the time to compile."""

    @cached_property
    def _as_entry(self) -> Any:
        return entry_kernel(self.py_func)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._as_entry(*arguments, **named)


def _inner(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    if "inline" not in options:
        INNER_FUNCTIONS.add(function)
    make: Any = _InnerKernel
    return cast(F, make(function, targetoptions={**_OPTIONS, "no_cpython_wrapper": True, **options}))


def kernel(function: F) -> F:
    """A kernel that other kernels call. Called from Python, as in tests, it compiles as an entry."""
    return _inner(function)


def inline_kernel(function: F) -> F:
    """A kernel on the per-sample path, where a call would cost as much as its body."""
    return _inner(function, forceinline=True)


def pasted_kernel(function: F) -> F:
    """A thin kernel above a deep tree of others, which Numba compiles again for each level not pasted in."""
    return _inner(function, inline="always")


@contextmanager
def watching_compilation(on_progress: Callable[[float], None]) -> Iterator[None]:
    """Tell the share of kernels compiled, from 0 on. Nothing is told where they come from the cache."""
    done: set[Callable[..., Any]] = set()

    class Watcher(event.Listener):
        def on_start(self, _: Any) -> None:
            on_progress(len(done) / len(INNER_FUNCTIONS))

        def on_end(self, ended: Any) -> None:
            done.update(INNER_FUNCTIONS & {ended.data["dispatcher"].py_func})

    with event.install_listener("numba:compile", Watcher()):
        yield
