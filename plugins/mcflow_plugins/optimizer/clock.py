"""Decide when the optimizer must stop for the time limit or for Ctrl-C.

The optimizer's current flow usually overloads some links, and a last step called the repair makes
it feasible. The clock therefore stops the search early enough to leave time for one repair.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from mcflow_core import Context

# A repair may run this many seconds past the limit, since the work so far is lost without it.
_GRACE = 0.3
# Until this share of the time limit has passed, the search does not adapt to a shortage of time.
_EARLY_SHARE = 0.25
# Time is running out when what is left would suffice for fewer pricing steps than this. Each round
# of the search has one such step, which looks for new paths.
_FEW_PRICINGS = 15


class Stopped(Exception):
    """The time is up, the user has interrupted the solve, or memory has run out."""


class Clock:
    def __init__(self, context: Context, reserve_share: float = 0.0) -> None:
        """``reserve_share`` is the share of the time limit kept for the steps after the search."""
        self._context = context
        #: The seconds that are reserved for later steps. Callers may change this.
        self.reserved = reserve_share * context.time_left if context.time_left < math.inf else 0.0
        self._time_at_start = context.time_left
        self.has_stopped = self._is_out_of_memory = False
        self._is_repairing = self._is_suspended = False
        self._ran_out_at: float | None = None
        # For each kind of step, the seconds that it took the last time.
        self._last_durations: dict[str, float] = {}

    @property
    def time_left(self) -> float:
        return self._context.time_left - self.reserved

    @property
    def is_up(self) -> bool:
        """Whether the current step should stop now."""
        if self._is_suspended:
            return False
        if self._is_out_of_memory:
            return True
        if self._ran_out_at is None and self.time_left <= 0:
            self._ran_out_at = time.perf_counter()
        if self._is_repairing:
            return self._ran_out_at is not None and time.perf_counter() > self._ran_out_at + _GRACE
        needed = max(self._last_durations.values(), default=0.0)
        if self.reserved:
            # Once ``should_stop`` has said yes it keeps doing so, which would also stop the steps
            # for which time is reserved. So it is not asked to look ahead here.
            return self.time_left <= needed or self._context.should_stop()
        return self._context.should_stop(within=needed)

    @property
    def is_early(self) -> bool:
        """Whether it is too soon to hurry, since a generous time limit must not change a result."""
        return self._context.time_left >= (1 - _EARLY_SHARE) * self._time_at_start

    @property
    def is_running_out(self) -> bool:
        """Whether the time that is left suffices for only a few more rounds."""
        few_rounds = _FEW_PRICINGS * self._last_durations.get("pricing", 0.0)
        return self.time_left < few_rounds and not self.is_early

    def stop_for_memory(self) -> None:
        self.has_stopped = self._is_out_of_memory = True
        self._context.warn("memory ran out, so this is the best plan found until then")

    def check(self) -> None:
        """Raise ``Stopped`` if the time is up."""
        if self.is_up:
            self.has_stopped = True
            raise Stopped

    @contextmanager
    def timing(self, kind: str) -> Iterator[None]:
        """Time a step, so that ``is_up`` can leave enough time for the slowest kind of step."""
        left = self._context.time_left
        yield
        if left < math.inf:
            self._last_durations[kind] = left - self._context.time_left

    @contextmanager
    def suspended(self) -> Iterator[None]:
        """Ignore the limit during a step without which there would be no result at all."""
        self._is_suspended = True
        try:
            yield
        finally:
            self._is_suspended = False

    @contextmanager
    def repairing(self) -> Iterator[None]:
        """Time a repair, and let it use the time that was kept for it."""
        self._is_repairing = True
        try:
            with self.timing("repair"):
                yield
        finally:
            self._is_repairing = False
