"""Find the cheapest of the flows that reach the best value, for the option ``cheapest``.

The *value* is the main objective: the weighted total flow, or under maximum concurrent flow the
share of all demands that is sent. A first search finds the best value. If that value fixes each
commodity's amount, a minimum-cost flow for those amounts follows. Otherwise we maximize the profit,
``multiplier * value - cost``, whose optimum is the cheapest flow for its own value, and raise the
multiplier until that value is the best one.

A *search* is one run of column generation, and its incumbent is its best feasible flow. It ends at
a given *gap*, the relative difference between the incumbent and the dual bound. Prices are the dual
variables of the capacities, and a distance is a shortest path's length at those prices.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core import Problem, Routing
from mcflow_plugins._arrays import Floats, dot
from mcflow_plugins._traits import PROFIT
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.formulations import (
    ALMOST_ONE,
    Formulation,
    Iterate,
    MaxTotalFormulation,
    MinCostFormulation,
    open_costs,
    path_costs,
)
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.rational.objectives import has_failed
from mcflow_plugins.optimizer.search import EXACT, Search
from mcflow_plugins.optimizer.solver import Solver

_PHASE = "lowering the cost"
# A cost within this relative distance of its bound is optimal, with a margin for the rounding in
# the core's check.
_COST_TOLERANCE = 1e-7


@attrs.frozen
class CheapestParameters:
    """How the requested gap is divided, and how the multiplier on the value is raised."""

    #: The first search proves the value to this share of the requested gap.
    first_value_gap: float = 0.3
    #: Lowering the cost may then give up value, until this share of the gap is used.
    last_value_gap: float = 0.99
    #: The multiplier starts at this many times the first flow's cost per unit of value.
    first_multiplier: float = 4
    #: The multiplier grows by this factor whenever the value falls short.
    multiplier_growth: float = 4
    #: The most searches with different multipliers.
    max_attempts: int = 24
    #: A search for profit aims at this share of the gap that is allowed on the cost, since it can
    #: only estimate that cost from an earlier flow.
    cost_gap_share: float = 0.8


PARAMETERS = CheapestParameters()


class ProfitFormulation(MaxTotalFormulation):
    """Maximizes ``value_multiplier * sum(weight * flow) - cost``.

    The bound is ``sum(capacity * price) + sum(demand * profit)``. A commodity's profit per unit
    is ``max(0, value_multiplier * weight - distance)``, with distances that include the costs.
    Commodities whose demand cannot bind are left out of the second sum. Together they add at most
    ``value_bound`` times their best profit per unit of value.

    Internally, costs and prices are in multiples of ``unit``. In those terms, ``slack_costs`` holds
    what a unit of each commodity earns, which is ``value_multiplier * weight``.
    """

    traits = PROFIT

    def __init__(
        self, problem: Problem, instance: Instance, value_multiplier: float, value_bound: float
    ) -> None:
        """``value_bound`` is a proven upper bound on the value of any flow."""
        super().__init__(problem, instance)
        # So far, slack_costs * unit is the weights. Multiplying ``unit`` therefore multiplies the
        # earnings, whereas the link costs are set afterwards and keep their size.
        self._weights, self._value_bound = self.slack_costs * self.unit, value_bound / self.unit
        self.unit *= value_multiplier
        self.set_link_costs(open_costs(problem), instance)

    def value_of(self, flow: Pool) -> float:
        """Return ``sum(weight * flow)``. A search's own ``value`` is the profit instead."""
        return dot(self._weights, flow.sent())

    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        earned, flow = super().feasible_flow(iterate, min_share, pricer)
        assert flow
        return earned - path_costs(flow) * self.unit, flow

    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        return super().primal_estimate(pool, loads, prices) - path_costs(pool) * self.unit

    def bound(self, prices: Floats, distances: Floats) -> float:
        profits, is_unlimited = np.maximum(0, self.slack_costs - distances), self.non_binding
        unlimited_profit = self._value_bound * np.max(
            profits[is_unlimited] / self.slack_costs[is_unlimited], initial=0
        )
        limited_profit = dot(profits[~is_unlimited], self.demands[~is_unlimited])
        return self.unit * (self.capacity_term(prices) + limited_profit + unlimited_profit)


def cheapest_flow(solver: Solver, formulation: Formulation, start: Routing) -> tuple[Routing, bool]:
    """Return the cheapest optimal flow, and whether a numerical failure left it unproven.

    ``formulation`` defines the value, and ``start`` has the paths and prices to start from. In the
    result, ``prices`` prove the bound on the value, and ``cost_prices`` prove that on the cost.
    """
    value_search = attrs.evolve(solver, gap=solver.gap * PARAMETERS.first_value_gap).solve(
        formulation, start
    )
    value_prices = solver.best_prices(value_search)
    # The cost is left as it is if nothing is sent, or if the value has not reached its gap.
    if not (value_search.incumbent and value_search.incumbent.sent().any() and value_search.done):
        return Routing(solver.paths(value_search.incumbent), value_prices), has_failed(value_search)
    solver = attrs.evolve(solver, phase=_PHASE)
    demands = solver.problem.demands[solver.instance.commodities]
    # The value fixes the amounts under maximum concurrent flow, or if every demand is met in full.
    if (
        value_search.traits.serves_all
        or (value_search.incumbent.sent() >= ALMOST_ONE * demands).all()
    ):
        flow, cost_search = _with_amounts_fixed(solver, value_search, start)
    else:
        flow, cost_search = _by_profit(solver, value_search)
    return Routing(
        solver.paths(flow), value_prices, cost_prices=solver.best_prices(cost_search)
    ), has_failed(cost_search)


def _least_value(solver: Solver, value_search: Search) -> float:
    """Return the least value that the cheapest flow must have to be within the gap."""
    return min(
        value_search.value, value_search.bound * (1 - solver.gap * PARAMETERS.last_value_gap)
    )


def _with_amounts_fixed(
    solver: Solver, value_search: Search, start: Routing
) -> tuple[Pool | None, Search]:
    """Solve a minimum-cost flow for the amounts of the first flow. Return it and its search."""
    assert value_search.incumbent
    # Under maximum concurrent flow (``serves_all``), the best value leaves no spare capacity for
    # rerouting. The amounts are therefore lowered as far as the gap allows.
    share = (
        _least_value(solver, value_search) / value_search.value
        if value_search.traits.serves_all
        else 1.0
    )
    flow = value_search.incumbent._replace(flows=value_search.incumbent.flows * share)
    # The amounts sent become the demands, so nothing is left on the slacks, which hold unsent flow.
    flow.flows[flow.slacks] = 0
    formulation = MinCostFormulation(solver.problem, solver.instance)
    formulation.demands, formulation.known_feasible = flow.sent(), flow
    prices = solver.internal_prices(start.cost_prices, formulation)
    search = solver.resume(formulation, flow.copy_flows(), prices)
    return search.incumbent, search


def _by_profit(solver: Solver, value_search: Search) -> tuple[Pool | None, Search]:
    """Raise the multiplier until the most profitable flow has the best value, within the gap.

    Return the last flow that had that value, and the last search.
    """
    assert value_search.incumbent and value_search.best_duals is not None
    accepted_flow = flow = value_search.incumbent
    least_value, workers = _least_value(solver, value_search) * (1 - EXACT), solver.pricer.workers
    # Only the formulation's link costs are used here, so the multiplier does not matter.
    cost = ProfitFormulation(solver.problem, solver.instance, 1.0, value_search.bound).cost(
        flow, workers
    )
    if not cost:
        return flow, value_search  # Any prices prove a cost of 0.
    value_multiplier, prices = (
        PARAMETERS.first_multiplier * cost / value_search.value,
        value_search.best_duals,
    )
    for _ in range(PARAMETERS.max_attempts):
        formulation = ProfitFormulation(
            solver.problem, solver.instance, value_multiplier, value_search.bound
        )
        # The search's gap is relative to the profit, which is about multiplier * value, but the
        # requested gap is relative to the cost.
        gap = (
            solver.gap * PARAMETERS.cost_gap_share * cost / (value_multiplier * value_search.value)
        )
        start = flow.copy_flows()
        search = attrs.evolve(solver, gap=gap).resume(formulation, start, prices)
        flow = search.incumbent or flow
        if reaches_value := formulation.value_of(flow) >= least_value:
            accepted_flow, cost = flow, formulation.cost(flow, workers)
        # At the same value, another flow can save at most the bound minus the profit. If that is
        # too much, the search is repeated, unless it already aimed at a gap of 0.
        is_proven = search.bound - search.value <= max(solver.gap, _COST_TOLERANCE) * cost
        if (reaches_value and (is_proven or not solver.gap)) or solver.pricer.clock.has_stopped:
            break
        prices = prices if search.best_duals is None else search.best_duals
        if not reaches_value:
            # In the problem's units, the new prices are the old ones plus the multiplier's increase
            # times the first search's prices. Here they are also divided by the new multiplier.
            value_multiplier *= PARAMETERS.multiplier_growth
            prices = (
                value_search.best_duals
                + (prices - value_search.best_duals) / PARAMETERS.multiplier_growth
            )
    return accepted_flow, search
