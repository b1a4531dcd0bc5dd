"""Kernels: plain functions that numba compiles once a problem is large enough to repay it.

Nothing here loosens floating-point rules, so a kernel gives the same numbers either way.
"""

from __future__ import annotations

import functools
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

from mcflow_core import Context

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Casts for positions. numba leaves out its test for a negative index if the index is unsigned,
# but one variable cannot hold both kinds.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_kernels: list[Callable[..., Any]] = []
_helpers: list[Callable[..., Any]] = []
_compiled: dict[Callable[..., Any], Callable[..., Any]] = {}
_PATIENCE = 10.0
_seconds_uncompiled = 0.0
_setup = threading.Lock()
_this_thread = threading.local()


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A loop that Python calls."""
    _kernels.append(function)

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        runnable = _compiled.get(function, function)
        try:
            return runnable(*arguments, **named)
        except OSError:
            # No kernel touches a file, so numba failed to save its cache. It has the code by now.
            return runnable(*arguments, **named)

    return call


def helper(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A function that kernels of the same file call. It may not allocate.

    The same file, because numba's cache notices changes only there.
    """
    _helpers.append(function)
    return function


@contextmanager
def running(context: Context, *, compiled: bool) -> Iterator[None]:
    """Run kernels, with the time that numba takes to load or compile them off the clock.

    Many small problems repay compiling as one large one does.
    """
    global _seconds_uncompiled
    if compiled or _seconds_uncompiled > _PATIENCE:
        with context.loading(), _setup:
            if not _compiled:
                _hand_to_numba()
    _this_thread.watch = _Watch(context)
    started = time.perf_counter()
    try:
        yield
    finally:
        _seconds_uncompiled += time.perf_counter() - started
        del _this_thread.watch


class _Watch:
    """What one solve does when numba starts and ends work in its thread."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._pause = ExitStack()
        self._depth = 0
        self._announced = False

    def start(self, compiling: bool) -> None:
        if not self._depth:
            self._pause.enter_context(self._context.loading())
        self._depth += 1
        if compiling and not self._announced:
            self._announced = True
            self._context.progress("compiling the optimizer, which later runs need not do")

    def end(self) -> None:
        self._depth -= 1
        if not self._depth:
            self._pause.close()


def _hand_to_numba() -> None:
    import numba
    from numba.core import event
    from numba.extending import register_jitable

    class Listener(event.Listener):
        def on_start(self, happening: event.Event) -> None:
            if watch := getattr(_this_thread, "watch", None):
                watch.start(compiling=happening.kind == "numba:compile")

        def on_end(self, happening: event.Event) -> None:
            if watch := getattr(_this_thread, "watch", None):
                watch.end()

    for kind in ("numba:compiler_lock", "numba:compile"):
        event.register(kind, Listener())
    for function in _helpers:
        # Without reference counts: they are atomic, and would cost more than a helper's work.
        register_jitable(_nrt=False, **_OPTIONS)(function)
    for function in _kernels:
        try:
            # Beside the source or, if that is read-only, in the user's cache folder.
            _compiled[function] = numba.njit(cache=True, **_OPTIONS)(function)
        except RuntimeError:  # Neither can be written.
            _compiled[function] = numba.njit(**_OPTIONS)(function)
