"""The optimizer from start to end."""

from __future__ import annotations

from contextlib import closing, suppress

import attrs
import numpy as np

from mcflow_core import Context, Goal, Paths, Problem, Routing

from . import jit
from .detours import cut_detours
from .finish import finish
from .instance import Floats, Instance
from .objectives import FULLY, Fit, MaxConcurrent, MaxTotal, MinCost, Objective
from .path_lp import OutOfRange
from .pool import seed_pool, to_paths, with_costs
from .rounds import Rounds
from .search import Search, Stopped, Unreachable
from .workers import Workers

# Up to this many arcs in a sweep, with each commodity counted as 20, a problem goes straight to
# the LP. It is then solved exactly whatever the gap asked for, and sooner than numba would load.
_SMALL = 20_000
# The LP needs fair prices to start from, and costs about this much work for each of its rows cubed.
_FEWEST_ROUNDS = 20
_LP_WORK = 0.2
# That guess can be far off, so the LP gets this many times the work of the rounds before it. Then
# they take over again, for twice as long as before.
_LP_PATIENCE = 8
# How often the LP may come to a dead end before the search ends short of its gap.
_DEAD_ENDS = 3


def optimize(problem: Problem, goal: Goal, start: Routing, context: Context) -> Routing:
    """The best fractional flow within the goal's gap, and the prices that prove it."""
    wanted = problem.demands > 0
    if goal.objective == "max-total":
        wanted &= problem.weights > 0
    nothing = Routing(prices=np.zeros(len(problem.tails)))
    if not wanted.any() or not problem.capacities.any():
        return nothing
    instance = Instance.of(problem, wanted)
    small = instance.sweep + 20 * len(instance.commodities) <= _SMALL
    with jit.running(context, compiled=not small), closing(Workers(context.threads)) as workers:
        job = _Job(problem, instance, 0.0 if small else goal.gap, small, context, workers)
        try:
            if goal.objective == "min-cost":
                search = job.least_cost(start)
            else:
                kind = MaxTotal if goal.objective == "max-total" else MaxConcurrent
                search = job.run(job.begin(kind(problem, instance), start.paths), start.prices)
        except Unreachable:
            return nothing
        paths = job.paths(search) if goal.objective == "min-cost" else job.short_paths(search)
    return Routing(paths, None if search.proof is None else search.proof * search.objective.unit)


@attrs.frozen(eq=False)
class _Job:
    problem: Problem
    instance: Instance
    gap: float
    small: bool
    context: Context
    workers: Workers
    errand: str | None = None

    def begin(self, objective: Objective, start: Paths) -> Search:
        pool = seed_pool(self.instance, start, objective.demands, fill=objective.serves_all)
        pool = with_costs(pool, objective.skip_costs, objective.link_costs)
        search = Search(self.instance, objective, pool, self.gap, self.context, self.workers)
        search.errand = self.errand
        if len(start) and not (objective.serves_all and pool.flows[pool.unsent].any()):
            search.offer(search.loads())
        return search

    def least_cost(self, start: Routing) -> Search:
        """First a routing that fits, or the proof that none does; then the cheapest."""
        fit = self.begin(Fit(self.problem, self.instance), start.paths)
        fit.errand = self.errand or "fitting the demands"
        if self.run(fit, None).value < FULLY:
            return fit
        objective = MinCost(self.problem, self.instance)
        pool = fit.pool._replace(flows=fit.pool.best.copy())
        pool = with_costs(pool, objective.skip_costs, objective.link_costs)
        search = attrs.evolve(fit, objective=objective, pool=pool, errand=self.errand)
        search.offer(search.loads(), exact=True)
        return self.run(search, start.prices)

    def run(self, search: Search, hint: Floats | None) -> Search:
        if search.done:
            return search
        prices = np.zeros(len(self.problem.tails)) if hint is None else hint / search.objective.unit
        try:
            self._alternate(search, prices)
        except Stopped:
            if not (search.objective.serves_all and search.pool.flows[search.pool.unsent].any()):
                search.offer(search.loads())
        return search

    def _alternate(self, search: Search, prices: Floats) -> None:
        """Rounds and the LP by turns. Either may be much the faster, and only trying tells."""
        spent, dead_ends = 0.0, 0
        while not search.done and dead_ends < _DEAD_ENDS:
            rounds = Rounds(search, prices)
            if self.small and not spent:
                rounds.price()
                radius, budget = 1024.0, np.inf
            else:
                while not search.done and not _is_time_for_lp(search, rounds, 2 * spent):
                    rounds.step()
                radius, budget = rounds.reach, _LP_PATIENCE * rounds.work
            spent, prices = spent + rounds.work, rounds.prices
            if not search.done:
                limits = rounds.limits if search.objective.elastic else self.instance.capacities
                try:
                    dead_ends += finish(search, prices, limits, radius, budget)
                except OutOfRange:
                    dead_ends += 1

    def paths(self, search: Search) -> Paths:
        return to_paths(self.instance, search.pool, search.pool.best)

    def short_paths(self, search: Search) -> Paths:
        """The search's best flow without its detours. The objective cannot tell the two apart."""
        if not self.small:
            with suppress(Stopped):
                cut_detours(search)
            return self.paths(search)
        paths, problem = self.paths(search), self.problem
        if not len(paths):
            return paths
        served = np.bincount(paths.commodities, paths.flows, len(problem.sources))
        problem = attrs.evolve(problem, demands=served, costs=np.ones(len(problem.tails)))
        instance = Instance.of(problem, served > 0)
        job = attrs.evolve(self, problem=problem, instance=instance, errand="shortening routes")
        shortest = job.least_cost(Routing(paths))
        return job.paths(shortest) if isinstance(shortest.objective, MinCost) else paths


def _is_time_for_lp(search: Search, rounds: Rounds, least_work: float) -> bool:
    links = rounds.tight_links
    rows = links + min(links, int(np.count_nonzero(~search.objective.ample)))
    return rounds.count >= _FEWEST_ROUNDS and rounds.work > max(least_work, _LP_WORK * rows**3)
