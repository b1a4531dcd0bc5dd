"""The optimizer from start to end."""

from __future__ import annotations

from contextlib import closing, suppress

import attrs
import numpy as np

from mcflow_core import Context, Goal, Problem, Routing

from . import jit
from .finish import finish
from .instance import Floats, Instance
from .objectives import FULLY, MaxConcurrent, MaxTotal, MinCost, Objective
from .pool import seed_pool, to_paths, with_costs
from .rounds import Rounds, T
from .search import Search, Stopped, Unreachable
from .workers import Workers

# Up to this many arcs in a sweep, with each commodity counted as 20, a problem is solved exactly
# whatever the gap asked for, and sooner than numba would load.
_SMALL = 20_000


def optimize(problem: Problem, goal: Goal, start: Routing, context: Context) -> Routing:
    wanted = problem.demands > 0
    if goal.objective == "max-total":
        wanted &= problem.weights > 0
    nothing = Routing(prices=np.zeros(len(problem.tails)))
    if not wanted.any() or not problem.capacities.any():
        return nothing
    instance = Instance.of(problem, wanted)
    small = instance.sweep + 20 * len(instance.commodities) <= _SMALL
    with jit.running(context, compiled=not small), closing(Workers(context.threads)) as workers:

        def new_search(objective: Objective) -> Search:
            pool = seed_pool(
                instance, start.paths, objective.demands, objective.skip_costs, objective.link_costs
            )
            return Search(instance, objective, pool, 0.0 if small else goal.gap, context, workers)

        try:
            if goal.objective == "max-total":
                search = new_search(MaxTotal(problem, instance))
                _run(search, start.prices, small)
            else:
                search = new_search(MaxConcurrent(problem, instance))
                if goal.objective == "max-concurrent":
                    _run(search, start.prices, small)
                else:
                    search.verdict = _fit_is_decided
                    _run(search, None, small)
                    if search.value >= FULLY:
                        search = _at_least_cost(search, MinCost(problem, instance))
                        _run(search, start.prices, small)
        except Unreachable:
            return nothing
        proof = None if search.proof is None else search.proof * search.objective.unit
        return Routing(to_paths(instance, search.pool, search.pool.best), proof)


def _fit_is_decided(value: float, bound: float, near: bool) -> bool:
    return value >= FULLY or (near and bound < 1 - 1e-8)


def _at_least_cost(fitted: Search, objective: MinCost) -> Search:
    """The search for the cheapest routing, from one that fits."""
    pool = with_costs(fitted.pool, objective.skip_costs, objective.link_costs)
    pool = pool._replace(flows=pool.best / fitted.value)
    search = attrs.evolve(fitted, objective=objective, pool=pool, verdict=None, proof=None)
    search.offer(search.loads())
    return search


def _run(search: Search, hint: Floats | None, small: bool) -> None:
    capacities = search.instance.capacities
    prices = np.zeros(len(capacities))
    if hint is not None:
        prices = np.where(np.isfinite(capacities) & (capacities > 0), hint, 0) / search.objective.unit
    rounds = Rounds(search, prices)
    with suppress(Stopped):
        rounds.step()
        while not search.done and not small:
            priced = np.count_nonzero(rounds.prices)
            if rounds.work > T["lp"] * (2e6 + 300 * priced**2) or rounds.count >= T.get("maxr", 10**9):
                break
            rounds.step()
        if not search.done:
            limits = rounds.limits if search.objective.elastic else capacities
            finish(search, rounds.prices, limits, 1e3 if small else rounds.reach)
