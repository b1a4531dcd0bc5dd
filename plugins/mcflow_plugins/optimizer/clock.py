"""When to stop, so that the last flow can still be made feasible within the time limit."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from mcflow_core import Context
from mcflow_plugins.optimizer import tuning

# A repair may go on for this many seconds past the limit, since all else is lost without it.
_GRACE = 0.3


class Stopped(Exception):
    """The time is up, or the user has had enough."""


class Clock:
    def __init__(self, context: Context, spare: float = 0.0) -> None:
        """``spare`` is the share of a time limit that is kept for what follows the optimizer."""
        self._context = context
        #: That share in seconds. Whoever needs more or less of it later may change it.
        self.spared = spare * context.time_left if context.time_left < math.inf else 0.0
        self._at_start = context.time_left
        self.has_stopped = self._is_out_of_memory = False
        self._is_repairing = self._is_waived = False
        self._ran_out: float | None = None
        # By kind of step, how long the last took.
        self._seconds: dict[str, float] = {}

    @property
    def time_left(self) -> float:
        return self._context.time_left - self.spared

    @property
    def is_up(self) -> bool:
        if self._is_waived:
            return False
        if self._is_out_of_memory:
            return True
        if self._ran_out is None and self.time_left <= 0:
            self._ran_out = time.perf_counter()
        if self._is_repairing:
            return self._ran_out is not None and time.perf_counter() > self._ran_out + _GRACE
        needed = max(self._seconds.values(), default=0.0)
        if self.spared:
            # The context's answer is final, and would stop what follows too.
            return self.time_left <= needed or self._context.should_stop()
        return self._context.should_stop(within=needed)

    @property
    def is_early(self) -> bool:
        """Whether it is too soon to act on a forecast, which a generous limit must never cause."""
        return self._context.time_left >= (1 - tuning.EARLY_SHARE) * self._at_start

    @property
    def is_short(self) -> bool:
        """Whether only a few rounds are left."""
        few_rounds = tuning.FEW_PRICINGS * self._seconds.get("pricing", 0.0)
        return self.time_left < few_rounds and not self.is_early

    def stop_for_memory(self) -> None:
        self.has_stopped = self._is_out_of_memory = True
        self._context.warn("memory ran out, so this is the best plan found until then")

    def check(self) -> None:
        if self.is_up:
            self.has_stopped = True
            raise Stopped

    @contextmanager
    def timing(self, kind: str) -> Iterator[None]:
        """Keep as much time for the last repair as this step takes, until the next of its kind."""
        left = self._context.time_left
        yield
        if left < math.inf:
            self._seconds[kind] = left - self._context.time_left

    @contextmanager
    def waived(self) -> Iterator[None]:
        """For a step without which there would be no result at all."""
        self._is_waived = True
        try:
            yield
        finally:
            self._is_waived = False

    @contextmanager
    def repairing(self) -> Iterator[None]:
        self._is_repairing = True
        try:
            with self.timing("repair"):
                yield
        finally:
            self._is_repairing = False
