"""The best routing so far, and the steps that try to improve on it."""

from __future__ import annotations

import itertools

import numpy as np

from mcflow_core import Paths
from mcflow_plugins.refine.discrete import mip
from mcflow_plugins.refine.discrete.arrays import Ints, served
from mcflow_plugins.refine.discrete.refill import refill, rounded
from mcflow_plugins.refine.discrete.relief import cheap_routing, even_routing
from mcflow_plugins.refine.discrete.segments import Segments, count_hops, every_hop, path_pool
from mcflow_plugins.refine.discrete.task import FINEST_GAP, Task

# Limits on work, not on time, so that the same input gives the same result.
_POOL_ROUNDS = 6
# The commodities in a pool. Choosing paths is much harder for HiGHS than choosing amounts.
_SINGLE_PATH_POOL = 150
_WHOLE_UNIT_POOL = 1_500
_POOL_WORK = 100
_EXACT_SEGMENTS = 3_000
_EXACT_WORK = 2_000
# With a time limit, only memory limits the exact search.
_TIMED_EXACT_SEGMENTS = 100_000


class Search:
    """Starts from the rounded fractional flow. ``best`` is lawful at all times."""

    def __init__(self, task: Task, fractional: Paths) -> None:
        self._task, self._fractional = task, fractional
        self._is_timed = np.isfinite(task.context.time_left)
        self.best = _made_lawful(task, fractional)
        self.value = task.value(self.best)
        self._report()

    def offer(self, paths: Paths) -> bool:
        """Round any flow without loops, and keep it if it is then the best."""
        paths = _made_lawful(self._task, paths)
        value = self._task.value(paths)
        if not self._task.beats(value, self.value):
            return False
        self.best, self.value = paths, value
        self._report()
        return True

    def improve_on_pools(self) -> None:
        """Let some commodities at a time choose anew, each among a few good paths."""
        effort, size = 1, _SINGLE_PATH_POOL if self._task.goal.unsplittable else _WHOLE_UNIT_POOL
        for _ in itertools.count() if self._is_timed else range(_POOL_ROUNDS):
            if self._is_over():
                return
            candidates = self._by_promise()
            chosen = candidates[: effort * size]
            pool = path_pool(self._task, self.best, self._fractional, chosen)
            before = self.value
            optimum = self._optimize(pool, effort * _POOL_WORK)
            if self.value == before:
                if len(chosen) == len(candidates) and (optimum is not None or not self._is_timed):
                    return
                effort *= 2 if self._is_timed else 1

    def try_every_path(self) -> bool:
        """Solve a small problem exactly. True if that shows that nothing beats ``best``."""
        task = self._task
        limit = _TIMED_EXACT_SEGMENTS if self._is_timed else _EXACT_SEGMENTS
        if self._is_over() or count_hops(task) > limit:
            return False
        work = np.inf if self._is_timed else _EXACT_WORK
        optimum = self._optimize(every_hop(task, self.best), work)
        # Making HiGHS's answer lawful may have cost some of its value.
        return optimum is not None and not task.beats(optimum, self.value, 10 * FINEST_GAP)

    def _is_over(self) -> bool:
        task = self._task
        return task.context.should_stop() or task.is_near_enough(self.value) or np.isinf(task.bound)

    def _optimize(self, segments: Segments, work: float) -> float | None:
        """Offer the MIP's answer. Returns the best value on these segments, if that is proven."""
        if not len(segments.paths):
            return self.value
        outcome = mip.optimize(self._task, self.best, segments, work)
        if outcome.paths is not None:
            self.offer(outcome.paths)
        return outcome.optimum

    def _by_promise(self) -> Ints:
        """The commodities in random order, those that rounding affected more often in front."""
        task, problem = self._task, self._task.problem
        flows = served(problem, self.best)
        affected = np.bincount(self._fractional.commodities, minlength=len(flows)) > 1
        if task.goal.objective != "max-concurrent":
            affected |= ~np.isclose(flows, served(problem, self._fractional), atol=0)
        ranks = task.context.rng.random(len(flows)) * np.where(affected, 0.05, 1)
        candidates = np.flatnonzero(task.demands)
        return candidates[np.argsort(ranks[candidates])]

    def _report(self) -> None:
        context = self._task.context
        if np.isfinite(self.value) and not context.should_stop():
            context.progress("rounding", self.value, self._task.fractional_bound)


def _made_lawful(task: Task, paths: Paths) -> Paths:
    if task.goal.objective == "min-cost":
        return cheap_routing(task, paths)
    if task.goal.objective == "max-concurrent":
        return even_routing(task, paths)
    packing = rounded(task, paths)
    refill(task, packing)
    return packing.paths()
