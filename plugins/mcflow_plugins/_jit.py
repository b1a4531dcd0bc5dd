"""Kernels: plain functions that numba compiles once a problem is large enough to repay it.

Nothing here loosens floating-point rules, so a kernel gives the same numbers either way.

numba builds the helpers and constants that a kernel uses into its cached code, and notices changes
only in the kernel's own file. So they belong in that file, or come as arguments.
"""

from __future__ import annotations

import functools
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

from mcflow_core import Context

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Casts for positions. numba leaves out its test for a negative index if the index is unsigned,
# but one variable cannot hold both kinds.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # No reference counts, and so no allocating: they slow down both compiling and small helpers.
    "_nrt": False,
}
# Many small problems repay compiled code as one large one does: after this many seconds of them if
# it only needs loading, and else after the second.
_LOADING_PATIENCE, _COMPILING_PATIENCE = 0.1, 5.0
_setup = threading.Lock()
_this_thread = threading.local()


def peek(flag: Any) -> int:
    """Read ``flag[0]``, a 64-bit integer, anew each time: another thread may have set it."""
    return flag[0]


def entry(by_class: Any, commodity: int, link: int, otherwise: float) -> float:
    """From a commodity's row of a table by link, given as (rows, table) or as ``None``.

    A kernel that gets ``None`` is compiled apart, with nothing left of this but ``otherwise``.
    """
    if by_class is None:
        return otherwise
    rows, table = by_class
    return table[rows[commodity], link] if link < table.shape[1] else otherwise


class Kernels:
    """One plugin's kernels. They are handed to numba together, and apart from any other's."""

    def __init__(self, purpose: str) -> None:
        """``purpose`` completes the notice "compiling ..."."""
        self._purpose = purpose
        self._kernels: list[Callable[..., Any]] = []
        self._helpers: list[Callable[..., Any]] = []
        self._compiled: dict[Callable[..., Any], Callable[..., Any]] = {}
        self._dispatchers: dict[Callable[..., Any], Any] = {}
        self._seconds_running = 0.0

    def kernel(self, function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        """Mark a loop that Python calls. It may not allocate."""
        self._kernels.append(function)

        @functools.wraps(function)
        def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
            runnable = self._compiled.get(function, function)
            try:
                return runnable(*arguments, **named)
            except OSError:
                # No kernel touches a file, so numba failed to save its cache. It has the code now.
                return runnable(*arguments, **named)
            except (EOFError, pickle.UnpicklingError):  # The cache is damaged, as by a crash.
                return self._without_old_cache(function)(*arguments, **named)

        return call

    def helper(self, function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        """Mark a function that kernels of the same file call."""
        self._helpers.append(function)
        return function

    @contextmanager
    def running(self, context: Context, *, compiled: bool) -> Iterator[None]:
        """Run kernels, with the time that numba takes to load or compile them off the clock."""
        is_due = compiled or self._seconds_running > _LOADING_PATIENCE
        # A module that is imported late may have brought more kernels.
        if (is_due or self._compiled) and len(self._compiled) < len(self._kernels):
            with context.loading(), _setup:
                self._hand_over()
                if compiled or self._is_cached or self._seconds_running > _COMPILING_PATIENCE:
                    self._compiled = self._dispatchers
        _this_thread.watch = _Watch(context, self._purpose)
        started = time.perf_counter()
        try:
            yield
        finally:
            self._seconds_running += time.perf_counter() - started
            _this_thread.watch = None

    def _without_old_cache(self, function: Callable[..., Any]) -> Callable[..., Any]:
        import numba

        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
        try:
            dispatcher.recompile()  # It has no code yet, so this only empties the cache.
        except OSError:
            dispatcher = numba.njit(**_OPTIONS)(function)
        self._compiled[function] = dispatcher
        return dispatcher

    @functools.cached_property
    def _is_cached(self) -> bool:
        """Whether an earlier run has left compiled kernels."""
        return any(
            any(Path(folder).glob(f"*.{function.__name__}-*.nbi"))
            for function, dispatcher in self._dispatchers.items()
            if (folder := dispatcher.stats.cache_path)
        )

    def _hand_over(self) -> None:
        """Give numba the functions that it does not have yet."""
        import numba
        from numba.extending import register_jitable

        _listen_to_numba()
        _teach_numba()
        while self._helpers:
            register_jitable(**_OPTIONS)(self._helpers.pop())
        dispatchers = self._dispatchers
        for function in self._kernels[len(dispatchers) :]:
            try:
                # Beside the source or, if that is read-only, in the user's cache folder.
                dispatchers[function] = numba.njit(cache=True, **_OPTIONS)(function)
            except RuntimeError:  # Neither can be written.
                dispatchers[function] = numba.njit(**_OPTIONS)(function)


class _Watch:
    """Stops one solve's clock while numba works in its thread, and announces compiling once."""

    def __init__(self, context: Context, purpose: str) -> None:
        self._context, self._purpose = context, purpose
        self._pause = ExitStack()
        self._depth = 0
        self._announced = False

    def start(self, compiling: bool) -> None:
        if not self._depth:
            self._pause.enter_context(self._context.loading())
        self._depth += 1
        if compiling and not self._announced:
            self._announced = True
            self._context.progress(f"compiling {self._purpose}, which later runs need not do")

    def end(self) -> None:
        self._depth -= 1
        if not self._depth:
            self._pause.close()


@functools.cache
def _teach_numba() -> None:
    from numba import extending, types

    extending.register_jitable(**_OPTIONS)(entry)
    extending.type_callable(peek)(lambda context: lambda flag: types.int64)

    @extending.lower_builtin(peek, types.Array)
    def load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flag = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.load_atomic(flag.data, "acquire", 8)


@functools.cache
def _listen_to_numba() -> None:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, happening: event.Event) -> None:
            if watch := getattr(_this_thread, "watch", None):
                watch.start(compiling=happening.kind == "numba:compile")

        def on_end(self, happening: event.Event) -> None:
            if watch := getattr(_this_thread, "watch", None):
                watch.end()

    for kind in ("numba:compiler_lock", "numba:compile"):
        event.register(kind, Listener())
