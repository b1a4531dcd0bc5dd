"""The state of a running solve (``Run``), and the public view of it for plugins (``Context``).

Every solve ends by computing a certificate: it checks the flow, and proves a bound on the optimum.
That takes time, so the time that plugins are given is the time limit minus a reserve for it.
A *stage* is a step of the solve that a plugin supplies, such as choosing the next path.
"""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from mcflow_core._settings.events import Progress

if TYPE_CHECKING:
    from structlog.typing import FilteringBoundLogger

    from mcflow_core._settings.record import Settings


def usable_cores() -> int:
    """Return the number of cores on which this process is allowed to run."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@attrs.define
class Run:
    """The clock, stop request, warnings and progress that all stages of one solve share.

    ``plan`` and ``simulate`` also make one for each of their runs.
    """

    time_limit: float = math.inf
    #: An estimate of how many seconds the certificate will take.
    certificate_estimate: float = 0.0
    threads: int = 1
    on_progress: Callable[[Progress], None] | None = None
    #: When the run began, moved forward by the length of every pause.
    started: float = attrs.field(factory=time.perf_counter)
    #: Why the run must stop early, "time_limit" or "interrupted", or None so far.
    stopped: str | None = None
    #: Whether a block under ``limited_to`` ran out of its time.
    was_hurried: bool = False
    #: Whether a plugin has used ``Context.rng``, so that another seed may give another result.
    is_random: bool = False
    warnings: list[str] = attrs.field(factory=list)
    #: The ``(seconds, value, bound)`` of each progress report that gave a value and a bound.
    history: list[tuple[float, float, float]] = attrs.field(factory=list)
    #: The exception that the user's trace or progress callback raised. It may propagate through a
    #: plugin's code, and is kept here so that it is not reported as that plugin's failure.
    callers_error: BaseException | None = None

    @classmethod
    def of(cls, settings: Settings) -> Run:
        return cls(
            time_limit=math.inf if settings.time_limit is None else settings.time_limit,
            threads=int(settings.threads or usable_cores()),
            on_progress=settings.progress,
        )

    @property
    def seconds(self) -> float:
        """The time since the run began, not counting pauses."""
        return time.perf_counter() - self.started

    @property
    def reserve(self) -> float:
        """The seconds set aside for the certificate: its estimate, up to half the time limit."""
        return min(self.certificate_estimate, self.time_limit / 2)

    @property
    def time_left(self) -> float:
        """The seconds that remain for solving, after the reserve is set aside."""
        return max(0.0, self.time_limit - self.reserve - self.seconds)

    def should_stop(self, within: float = 0.0) -> bool:
        """Return whether the run was interrupted, or has at most ``within`` seconds left.

        Running out of time is recorded in ``stopped``, so all later calls also return True.
        """
        if self.stopped is None and self.time_left <= within:
            self.stopped = "time_limit"
        return self.stopped is not None

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock for the duration of the block."""
        paused_at = time.perf_counter()
        try:
            yield
        finally:
            self.started += time.perf_counter() - paused_at

    @contextmanager
    def limited_to(self, share: float) -> Iterator[None]:
        """Give the block only a share of the time that is left. The run goes on after it."""
        time_limit = self.time_limit
        if share < 1 and time_limit < math.inf:
            self.time_limit -= (1 - share) * self.time_left
        try:
            yield
        finally:
            if self.stopped == "time_limit" and self.time_limit < time_limit:
                self.stopped, self.was_hurried = None, True
            self.time_limit = time_limit

    @contextmanager
    def calling_back(self) -> Iterator[None]:
        """Mark any exception from the block as coming from the user's callback, and re-raise it."""
        try:
            yield
        except BaseException as error:
            self.callers_error = error
            raise

    def report(self, message: str, value: float | None = None, bound: float | None = None) -> None:
        """Call the user's progress callback. Add to the history if given a value and a bound."""
        if value is not None and bound is not None:
            self.history.append((self.seconds, float(value), float(bound)))
        if self.on_progress:
            with self.calling_back():
                self.on_progress(Progress(self.seconds, message, value, bound))


@attrs.frozen(kw_only=True, eq=False)
class Context:
    """A plugin's access to its options, the log, random numbers and the clock.

    A hook implementation receives it by having an argument named ``context``. Each plugin gets a
    separate context in each stage of each solve.

    For random choices, use ``rng``. It is a numpy ``Generator``, seeded from the solve's seed and
    the stage.

    Attributes:
        options: The plugin's options, with the defaults filled in.
        log: A structlog logger, bound to the stage and the plugin. Its events go to the trace.
        state: A dictionary in which the plugin can keep data from one call to the next. The
            plugin's wrappers, and its ``mcflow_shipped`` hook, which observes each shipment of
            flow, see the same dictionary.

    Examples:
        >>> import mcflow_core as mc
        >>> def forced(tableau, context):
        ...     path = context.options["path"]
        ...     if path not in tableau.live:
        ...         return None  # The default plugin chooses.
        ...     context.warn(f"path {path} was forced")
        ...     return [path]
        >>> forced.OPTIONS = {"path": 0}
        >>> solution = mc.solve(
        ...     mc.read("example:paper"),
        ...     pipeline="paper",
        ...     use={"choose": forced},
        ...     options={"choose": {"path": 1}},
        ... )
        >>> solution.value, solution.warnings
        (15.0, ('path 1 was forced',))
    """

    options: Mapping[str, Any]
    log: FilteringBoundLogger
    state: dict[str, Any] = attrs.field(factory=dict)
    _run: Run
    #: The solve's seed, followed by numbers that set this context apart from the others.
    _seed: tuple[int, ...]

    @cached_property
    def rng(self) -> np.random.Generator:
        """A random number generator, seeded from the solve's seed and the stage."""
        self._run.is_random = True
        return np.random.default_rng(self._seed)

    @property
    def threads(self) -> int:
        """How many threads the plugin may use."""
        return self._run.threads

    @property
    def time_left(self) -> float:
        """The seconds until the time limit, or ``inf`` if there is no limit.

        The time that the solve needs to check its final result is already subtracted.
        """
        return self._run.time_left

    def should_stop(self, within: float = 0.0) -> bool:
        """Ask whether it is time to return the best result so far.

        Args:
            within: The seconds that the plugin needs to get its result ready.

        Returns:
            True after Ctrl-C, or once at most ``within`` seconds are left.
        """
        return self._run.should_stop(within)

    def progress(
        self, message: str, value: float | None = None, bound: float | None = None
    ) -> None:
        """Report progress. If both a value and a bound are given, they join ``Solution.history``.

        Args:
            message: What the plugin is doing.
            value: The best objective value so far.
            bound: The best bound on the optimum so far.
        """
        self.log.info("progress", message=message, value=value, bound=bound)
        self._run.report(message, value, bound)

    def warn(self, message: str) -> None:
        """Add a message to the solution's warnings.

        Args:
            message: One sentence for the user.
        """
        self.log.warning("warning", message=message)
        self._run.warnings.append(message)

    @contextmanager
    def loading(self) -> Iterator[None]:
        """Stop the clock while the plugin imports or compiles code.

        Returns:
            A context manager. The time spent inside it counts toward neither ``Solution.seconds``
            nor the time limit.
        """
        with self._run.paused():
            yield
