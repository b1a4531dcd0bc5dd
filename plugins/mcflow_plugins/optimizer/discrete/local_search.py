"""The incumbent, and the steps that try to improve on it."""

from __future__ import annotations

import itertools

import numpy as np

from mcflow_core import Paths
from mcflow_plugins._arrays import Ints, served
from mcflow_plugins.optimizer.discrete import mip, tuning
from mcflow_plugins.optimizer.discrete.problem import FINEST_GAP, DiscreteProblem
from mcflow_plugins.optimizer.discrete.refill import refill, rounded
from mcflow_plugins.optimizer.discrete.relief import cheap_routing, even_routing
from mcflow_plugins.optimizer.discrete.segments import Segments, count_hops, every_hop, path_pool


class LocalSearch:
    """Starts from the rounded fractional flow. ``incumbent`` is feasible at all times."""

    def __init__(self, task: DiscreteProblem, fractional: Paths) -> None:
        self._task, self._fractional = task, fractional
        self._is_timed = np.isfinite(task.context.time_left)
        self.incumbent = _made_feasible(task, fractional)
        self.value = task.value(self.incumbent)
        self._report()

    def update_incumbent(self, paths: Paths) -> bool:
        """Round any flow without loops, and keep it if it is then the best."""
        paths = _made_feasible(self._task, paths)
        value = self._task.value(paths)
        if not self._task.beats(value, self.value):
            return False
        self.incumbent, self.value = paths, value
        self._report()
        return True

    def improve_on_pools(self) -> None:
        """Let some commodities at a time choose anew, each among a few good paths."""
        effort = 1
        size = tuning.SINGLE_PATH_POOL if self._task.goal.unsplittable else tuning.WHOLE_UNIT_POOL
        for _ in itertools.count() if self._is_timed else range(tuning.POOL_ROUNDS):
            if self._is_over():
                return
            candidates = self._by_promise()
            chosen = candidates[: effort * size]
            pool = path_pool(self._task, self.incumbent, self._fractional, chosen)
            before = self.value
            optimum = self._optimize(pool, effort * tuning.POOL_WORK)
            if self.value == before:
                if len(chosen) == len(candidates) and (optimum is not None or not self._is_timed):
                    return
                effort *= tuning.POOL_GROWTH if self._is_timed else 1

    def try_every_path(self) -> bool:
        """Solve a small problem exactly. True if that shows that nothing beats ``incumbent``."""
        task = self._task
        limit = tuning.TIMED_EXACT_SEGMENTS if self._is_timed else tuning.EXACT_SEGMENTS
        if self._is_over() or count_hops(task) > limit:
            return False
        work = np.inf if self._is_timed else tuning.EXACT_WORK
        optimum = self._optimize(every_hop(task, self.incumbent), work)
        # Making HiGHS's answer feasible may have cost some of its value.
        return optimum is not None and not task.beats(optimum, self.value, 10 * FINEST_GAP)

    def _is_over(self) -> bool:
        task = self._task
        return task.should_stop() or task.is_near_enough(self.value) or np.isinf(task.bound)

    def _optimize(self, segments: Segments, work: float) -> float | None:
        """Solve the MIP on these segments. Returns their best value, if that is proven."""
        if not len(segments.paths):
            return self.value
        outcome = mip.optimize(self._task, self.incumbent, segments, work)
        if outcome.paths is not None:
            self.update_incumbent(outcome.paths)
        return outcome.optimum

    def _by_promise(self) -> Ints:
        """The commodities in random order, those that rounding affected more often in front."""
        task, problem = self._task, self._task.problem
        flows = served(problem, self.incumbent)
        affected = np.bincount(self._fractional.commodities, minlength=len(flows)) > 1
        if not task.traits.minimizes_congestion:
            affected |= ~np.isclose(flows, served(problem, self._fractional), atol=0)
        ranks = task.context.rng.random(len(flows)) * np.where(affected, tuning.AFFECTED_FRONT, 1)
        candidates = np.flatnonzero(task.demands)
        return candidates[np.argsort(ranks[candidates])]

    def _report(self) -> None:
        task, bound = self._task, self._task.fractional_bound
        if np.isfinite(self.value) and not task.should_stop():
            task.context.progress("rounding", self.value, bound)


def _made_feasible(task: DiscreteProblem, paths: Paths) -> Paths:
    if task.traits.may_be_infeasible:
        return cheap_routing(task, paths)
    if task.traits.minimizes_congestion:
        return even_routing(task, paths)
    packing = rounded(task, paths)
    refill(task, packing)
    return packing.paths()
