"""Decide when the optimizer must stop for the time limit or for Ctrl-C.

The optimizer's current flow usually overloads some links, and a last step called the repair makes
it feasible. The clock therefore stops the search early, by as long as its last repair or its last
timed pricing step (a search for new paths) took, whichever is longer.

A caller can also *reserve* time for work after the search, such as rounding the flow to whole
units. The clock treats the time limit as that much shorter.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from mcflow_core import Context

# A repair may run this many seconds past the limit, since the work so far is lost without it.
_GRACE = 0.3
# Until this share of the clock's time has passed, the search does not adapt to a shortage of time.
_EARLY_SHARE = 0.25
# Time is running out when what is left would suffice for fewer pricing steps than this. Each round
# (iteration) of the search has one such step.
_FEW_PRICINGS = 15


class Stopped(Exception):
    """The time is up, the user has interrupted the solve, or memory has run out."""


class Clock:
    def __init__(self, context: Context, reserve_share: float = 0.0) -> None:
        """``reserve_share`` is the share of the remaining time to reserve."""
        self._context = context
        #: The seconds that are reserved for work after the search. Callers may change this.
        self.reserved = reserve_share * context.time_left if context.time_left < math.inf else 0.0
        self._time_at_start = context.time_left
        #: ``has_stopped`` tells callers that a search was cut short. ``is_up`` does not read it.
        self.has_stopped = self._is_out_of_memory = False
        self._is_repairing = self._is_suspended = False
        # The moment when ``is_up`` first saw no time left. A repair's grace period starts then.
        self._ran_out_at: float | None = None
        # For each kind of step, "pricing" or "repair", the seconds that it took the last time.
        self._last_durations: dict[str, float] = {}

    @property
    def time_left(self) -> float:
        """The seconds until the time limit, less the reserved ones."""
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
            # Ctrl-C does not end a repair, since the repair produces the result.
            return self._ran_out_at is not None and time.perf_counter() > self._ran_out_at + _GRACE
        longest_step = max(self._last_durations.values(), default=0.0)
        if self.reserved:
            # Once ``should_stop`` has returned True it always does, which would also stop the work
            # for which time is reserved. So it is asked only about Ctrl-C and the limit itself.
            return self.time_left <= longest_step or self._context.should_stop()
        return self._context.should_stop(within=longest_step)

    @property
    def is_early(self) -> bool:
        """Whether it is too soon to hurry, since a generous time limit must not change a result."""
        return self._context.time_left >= (1 - _EARLY_SHARE) * self._time_at_start

    @property
    def is_running_out(self) -> bool:
        """Whether the time that is left suffices for only a few more rounds."""
        few_rounds_seconds = _FEW_PRICINGS * self._last_durations.get("pricing", 0.0)
        return self.time_left < few_rounds_seconds and not self.is_early

    def stop_for_memory(self) -> None:
        """Make ``is_up`` true from now on, and warn the user."""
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
        left_before = self._context.time_left
        yield
        if left_before < math.inf:
            self._last_durations[kind] = left_before - self._context.time_left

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
        """Time a repair, and let it run until ``_GRACE`` seconds after ``time_left`` runs out."""
        self._is_repairing = True
        try:
            with self.timing("repair"):
                yield
        finally:
            self._is_repairing = False
