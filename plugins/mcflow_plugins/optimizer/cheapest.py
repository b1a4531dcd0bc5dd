"""Among the flows that reach the best value, the one of least cost.

Where the value fixes what each commodity gets, that is a minimum-cost flow. Otherwise the value is
given a worth, and the flow with the greatest profit is the cheapest for its own value. The worth is
raised until that value is the best one. Both searches start from the flow that reached it first.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core import Problem, Routing
from mcflow_plugins._arrays import Floats
from mcflow_plugins._traits import PROFIT
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.formulations import (
    FULLY,
    Formulation,
    Iterate,
    MaxTotalFormulation,
    MinCostFormulation,
    open_costs,
    path_costs,
    total,
)
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.rational.objectives import has_failed
from mcflow_plugins.optimizer.search import EXACT, Search
from mcflow_plugins.optimizer.solver import Solver

_PHASE = "lowering the cost"
# A cost this near to its bound is optimal, with room to spare for the core's own sums.
_COST_TOLERANCE = 1e-7


class Profit(MaxTotalFormulation):
    """A unit of value earns ``worth``, and paths cost what their links do."""

    traits = PROFIT

    def __init__(self, problem: Problem, instance: Instance, worth: float, ceiling: float) -> None:
        """No flow has a value above the ``ceiling``."""
        super().__init__(problem, instance)
        self._weights, self._ceiling = self.slack_costs * self.unit, ceiling / self.unit
        self.unit *= worth
        self.charge(open_costs(problem), instance)

    def value_of(self, flow: Pool) -> float:
        return total(self._weights, flow.sent())

    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        earned, flow = super().feasible_flow(iterate, min_share, pricer)
        assert flow
        return earned - path_costs(flow) * self.unit, flow

    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        return super().primal_estimate(pool, loads, prices) - path_costs(pool) * self.unit

    def bound(self, prices: Floats, distances: Floats) -> float:
        profits, free = np.maximum(0, self.slack_costs - distances), self.non_binding
        at_best_rate = self._ceiling * np.max(profits[free] / self.slack_costs[free], initial=0)
        limited = total(profits[~free], self.demands[~free])
        return self.unit * (self.capacity_term(prices) + limited + at_best_rate)


def cheapest_flow(job: Solver, formulation: Formulation, start: Routing) -> tuple[Routing, bool]:
    """Return the flow, and whether a search came to a dead end before it was proven."""
    first = attrs.evolve(job, gap=job.gap * tuning.FIRST_VALUE_GAP).solve(formulation, start)
    prices = job.prices(first)
    if not (first.incumbent and first.incumbent.sent().any() and first.done):
        return Routing(job.paths(first.incumbent), prices), has_failed(first)
    job = attrs.evolve(job, phase=_PHASE)
    wanted = job.problem.demands[job.instance.commodities]
    if first.traits.serves_all or (first.incumbent.sent() >= FULLY * wanted).all():
        flow, last = _with_amounts_fixed(job, first, start)
    else:
        flow, last = _by_profit(job, first)
    return Routing(job.paths(flow), prices, cost_prices=job.prices(last)), has_failed(last)


def _least_value(job: Solver, first: Search) -> float:
    """What the cheapest flow must reach, to be within the gap."""
    return min(first.value, first.bound * (1 - job.gap * tuning.LAST_VALUE_GAP))


def _with_amounts_fixed(job: Solver, first: Search, start: Routing) -> tuple[Pool | None, Search]:
    assert first.incumbent
    # At the very best factor, the flows that fit have no room to move in.
    share = _least_value(job, first) / first.value if first.traits.serves_all else 1.0
    flow = first.incumbent._replace(flows=first.incumbent.flows * share)
    flow.flows[flow.slacks] = 0
    formulation = MinCostFormulation(job.problem, job.instance)
    formulation.demands, formulation.fitting = flow.sent(), flow
    prices = job.own_prices(start.cost_prices, formulation)
    search = job.go_on(formulation, flow.with_own_flows(), prices)
    return search.incumbent, search


def _by_profit(job: Solver, first: Search) -> tuple[Pool | None, Search]:
    assert first.incumbent and first.best_duals is not None
    best = flow = first.incumbent
    least, workers = _least_value(job, first) * (1 - EXACT), job.pricer.workers
    cost = Profit(job.problem, job.instance, 1.0, first.bound).cost(flow, workers)
    if not cost:
        return flow, first  # Any prices prove a cost of 0.
    worth, prices = tuning.FIRST_WORTH * cost / first.value, first.best_duals
    for _ in range(tuning.WORTH_ATTEMPTS):
        profit = Profit(job.problem, job.instance, worth, first.bound)
        gap = job.gap * tuning.COST_GAP_SHARE * cost / (worth * first.value)
        start = flow.with_own_flows()
        search = attrs.evolve(job, gap=gap).go_on(profit, start, prices)
        flow = search.incumbent or flow
        if reaches := profit.value_of(flow) >= least:
            best, cost = flow, profit.cost(flow, workers)
        is_proven = search.bound - search.value <= max(job.gap, _COST_TOLERANCE) * cost
        if (reaches and (is_proven or not job.gap)) or job.pricer.clock.has_stopped:
            break
        prices = prices if search.best_duals is None else search.best_duals
        if not reaches:
            # What is added to the worth is priced as the value alone was.
            worth *= tuning.WORTH_GROWTH
            prices = first.best_duals + (prices - first.best_duals) / tuning.WORTH_GROWTH
    return best, search
