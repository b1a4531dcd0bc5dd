"""Compile the plugins' inner loops with numba, but only once a problem is large enough to gain.

A *kernel* is a plain Python function that runs uncompiled on small problems. No option here relaxes
floating-point rules, so a kernel gives the same numbers compiled or not.

numba builds the helpers and constants that a kernel uses into its cached code, and notices changes
only in the kernel's own file. They must therefore be defined in that file, or be passed as
arguments. The exception is a set of kernels with ``shares_helpers``, whose cached code is discarded
whenever a file in its folder changes.
"""

from __future__ import annotations

import functools
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

from mcflow_core import Context

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# These cast array indices. numba omits its check for negative indices if an index is unsigned, but
# one variable cannot hold both kinds.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # Without reference counting a kernel cannot allocate, but both compiling and calls to small
    # helpers are faster.
    "_nrt": False,
}
# Compiled code also pays off over many small problems, so a process counts the total time of its
# solves. Cached code is loaded after 0.1 seconds, and uncached code is compiled after 5.
_SECONDS_BEFORE_LOADING, _SECONDS_BEFORE_COMPILING = 0.1, 5.0
_setup_lock = threading.Lock()
_this_thread = threading.local()


def read_flag(flag: Any) -> int:
    """Read the 64-bit integer ``flag[0]`` atomically, since another thread may set it."""
    return flag[0]


def class_value(by_class: Any, commodity: int, link: int, default: float) -> float:
    """Look up a link's value, such as its cost, for a commodity's class of traffic.

    ``by_class`` is a pair of each commodity's row and a table of rows by links, or ``None``. The
    default applies to ``None`` and to links beyond the table. numba compiles a kernel separately
    for ``None``, and the lookup then costs nothing.
    """
    if by_class is None:
        return default
    rows, table = by_class
    return table[rows[commodity], link] if link < table.shape[1] else default


class Kernels:
    """The kernels of one plugin, which switch to compiled code together."""

    def __init__(self, purpose: str, *, shares_helpers: bool = False) -> None:
        """``purpose`` names the kernels in the progress message "compiling <purpose>"."""
        self._purpose, self._shares_helpers = purpose, shares_helpers
        self._kernels: list[Callable[..., Any]] = []
        self._helpers: list[Callable[..., Any]] = []
        # A dispatcher is numba's version of a kernel, which compiles or loads code on its first
        # call. Calls use those in ``_compiled``, which is empty until the switch to compiled code.
        self._compiled: dict[Callable[..., Any], Callable[..., Any]] = {}
        self._dispatchers: dict[Callable[..., Any], Any] = {}
        self._seconds_running = 0.0

    def kernel(self, function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        """Mark a function that Python calls. It must not allocate arrays."""
        self._kernels.append(function)

        @functools.wraps(function)
        def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
            runnable = self._compiled.get(function, function)
            try:
                return runnable(*arguments, **named)
            except OSError:
                # Kernels do not touch files, so numba must have failed to save its cache. The code
                # is compiled by now, and a second call succeeds.
                return runnable(*arguments, **named)
            except (EOFError, pickle.UnpicklingError):  # The cache is damaged, as by a crash.
                return self._recompile(function)(*arguments, **named)

        return call

    def helper(self, function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        """Mark a function that kernels call."""
        self._helpers.append(function)
        return function

    @contextmanager
    def running(self, context: Context, *, compiled: bool) -> Iterator[None]:
        """Enclose a solve that calls kernels. ``compiled`` makes them use compiled code at once.

        The time that numba takes to load or to compile them does not count toward the solve's time.
        """
        is_due = compiled or self._seconds_running > _SECONDS_BEFORE_LOADING
        # This runs again after the switch if a module imported since has registered more kernels.
        if (is_due or self._compiled) and len(self._compiled) < len(self._kernels):
            with context.loading(), _setup_lock:
                self._register_with_numba()
                if compiled or self._is_cached or self._seconds_running > _SECONDS_BEFORE_COMPILING:
                    self._compiled = self._dispatchers
        _this_thread.watch = _CompilerWatch(context, self._purpose)
        started = time.perf_counter()
        try:
            yield
        finally:
            self._seconds_running += time.perf_counter() - started
            _this_thread.watch = None

    def _recompile(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Discard a kernel's damaged cache, and return a version that is compiled afresh."""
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
        """Whether an earlier run has left compiled kernels, which numba indexes in .nbi files."""
        return any(
            any(Path(folder).glob(f"*.{function.__name__}-*.nbi"))
            for function, dispatcher in self._dispatchers.items()
            if (folder := dispatcher.stats.cache_path)
        )

    def _register_with_numba(self) -> None:
        """Wrap the kernels and helpers that numba does not know yet. This compiles nothing."""
        import numba
        from numba.extending import register_jitable

        _listen_to_numba()
        _register_builtins()
        while self._helpers:
            register_jitable(**_OPTIONS)(self._helpers.pop())
        dispatchers = self._dispatchers
        for function in self._kernels[len(dispatchers) :]:
            try:
                # numba caches beside the source or, if that is read-only, in the user's cache
                # folder.
                dispatchers[function] = numba.njit(cache=True, **_OPTIONS)(function)
            except RuntimeError:  # Neither can be written.
                dispatchers[function] = numba.njit(**_OPTIONS)(function)
            if self._shares_helpers and (folder := dispatchers[function].stats.cache_path):
                _discard_outdated_cache(function, Path(folder))


def _discard_outdated_cache(function: Callable[..., Any], cache_folder: Path) -> None:
    """Delete numba's index of a kernel's code if a file beside the kernel's own is newer."""
    with suppress(OSError, ValueError):
        sources = Path(function.__code__.co_filename).parent.glob("*.py")
        last_edit = max(source.stat().st_mtime for source in sources)
        for index in cache_folder.glob(f"*.{function.__name__}-*.nbi"):
            if index.stat().st_mtime < last_edit:
                index.unlink()


class _CompilerWatch:
    """Pauses a solve's clock while numba works in its thread, and announces compiling once."""

    def __init__(self, context: Context, purpose: str) -> None:
        self._context, self._purpose = context, purpose
        self._pause = ExitStack()
        self._depth = 0  # numba's events nest, and this many have started but not ended.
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
def _register_builtins() -> None:
    """Make ``class_value`` and ``read_flag`` callable from compiled code."""
    from numba import extending, types

    extending.register_jitable(**_OPTIONS)(class_value)
    # Declare that ``read_flag`` returns an int64, and generate its code: an atomic load from the
    # array's first element, aligned to 8 bytes. ``context`` here is numba's, not a plugin's.
    extending.type_callable(read_flag)(lambda context: lambda flag: types.int64)

    @extending.lower_builtin(read_flag, types.Array)
    def load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flag = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.load_atomic(flag.data, "acquire", 8)


@functools.cache
def _listen_to_numba() -> None:
    """Forward numba's compiler events to the watch of the thread in which they occur."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, numba_event: event.Event) -> None:
            if watch := getattr(_this_thread, "watch", None):
                watch.start(compiling=numba_event.kind == "numba:compile")

        def on_end(self, numba_event: event.Event) -> None:
            if watch := getattr(_this_thread, "watch", None):
                watch.end()

    for kind in ("numba:compiler_lock", "numba:compile"):
        event.register(kind, Listener())
