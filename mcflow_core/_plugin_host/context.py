"""What a running plugin may ask of the core."""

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
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@attrs.define
class Run:
    """The clock and the notices that the stages of one solve share."""

    time_limit: float = math.inf
    #: The seconds that the certificate is expected to take.
    check_seconds: float = 0.0
    threads: int = 1
    on_progress: Callable[[Progress], None] | None = None
    started: float = attrs.field(factory=time.perf_counter)
    #: "time_limit" or "interrupted", once either has happened.
    stopped: str | None = None
    #: Whether a plugin has asked for its generator, so that another seed may give another result.
    is_random: bool = False
    warnings: list[str] = attrs.field(factory=list)
    history: list[tuple[float, float, float]] = attrs.field(factory=list)
    #: What the caller's sink or progress function raised. No plugin is to blame for it.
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
        return time.perf_counter() - self.started

    @property
    def reserve(self) -> float:
        """The time that is kept for the certificate. A forecast never takes more than half."""
        return min(self.check_seconds, self.time_limit / 2)

    @property
    def time_left(self) -> float:
        return max(0.0, self.time_limit - self.reserve - self.seconds)

    def should_stop(self, within: float = 0.0) -> bool:
        if self.stopped is None and self.time_left <= within:
            self.stopped = "time_limit"
        return self.stopped is not None

    @contextmanager
    def paused(self) -> Iterator[None]:
        paused = time.perf_counter()
        try:
            yield
        finally:
            self.started += time.perf_counter() - paused

    @contextmanager
    def calling_back(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.callers_error = error
            raise

    def report(self, message: str, value: float | None = None, bound: float | None = None) -> None:
        if value is not None and bound is not None:
            self.history.append((self.seconds, float(value), float(bound)))
        if self.on_progress:
            with self.calling_back():
                self.on_progress(Progress(self.seconds, message, value, bound))


@attrs.frozen(kw_only=True, eq=False)
class Context:
    """What the core offers a plugin. A hook gets it by having an argument named ``context``.

    Each plugin has its own in each stage of each solve.

    Attributes:
        options: The plugin's options, with the defaults filled in.
        log: A structlog logger, bound to the stage and the plugin. Its events go to the trace.
        state: The plugin's own scratch space, kept from one call to the next. Its wrappers
            and notices share it.
    """

    options: Mapping[str, Any]
    log: FilteringBoundLogger
    state: dict[str, Any] = attrs.field(factory=dict)
    _run: Run
    _seed: tuple[int, ...]

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers, seeded from the solve's seed and the stage."""
        self._run.is_random = True
        return np.random.default_rng(self._seed)

    @property
    def threads(self) -> int:
        """How many threads the plugin may use."""
        return self._run.threads

    @property
    def time_left(self) -> float:
        """Seconds until the time limit, less the certificate's; ``inf`` without one."""
        return self._run.time_left

    def should_stop(self, within: float = 0.0) -> bool:
        """Ask whether it is time to return the best result so far.

        Args:
            within: The seconds that the plugin needs to get its result ready.

        Returns:
            True after Ctrl-C, and once no more than those seconds are left.
        """
        return self._run.should_stop(within)

    def progress(
        self, message: str, value: float | None = None, bound: float | None = None
    ) -> None:
        """Show progress. A value and a bound together also go into the solution's history.

        Args:
            message: What is being done.
            value: The best value so far.
            bound: The best bound so far.
        """
        self.log.info("progress", message=message, value=value, bound=bound)
        self._run.report(message, value, bound)

    def warn(self, message: str) -> None:
        """Add to the solution's warnings.

        Args:
            message: One sentence for the user.
        """
        self.log.warning("warning", message=message)
        self._run.warnings.append(message)

    @contextmanager
    def loading(self) -> Iterator[None]:
        """Stop the clock while importing or compiling code, which is not solve time.

        Returns:
            A context manager. The time inside it counts toward neither ``seconds`` nor the limit.
        """
        with self._run.paused():
            yield
