"""Each objective as the optimizer sees it: the columns' costs, a feasible flow, and the bound.

The core has its own account of them, which shares no code with this, and checks the result.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from mcflow_core import Problem
from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins._traits import CONGESTION, COST, TOTAL, Traits
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.columns.update import LinkCosts, with_costs
from mcflow_plugins.optimizer.feasibility.repair import refill, shed
from mcflow_plugins.optimizer.feasibility.rerouting import blended, rerouted
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.kernels import kernel
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.workers import Workers

#: A share of the demands this near to 1 is all of them, well within the certificate's tolerance.
FULLY = 1 - 1e-10
# A bound on that share proves infeasibility below this, well beyond the certificate's tolerance.
_SHORT = 1 - 1e-8
# The tangents with which the best multiple of the prices is approached.
_TANGENTS = 8

# By commodity: its distance, its weight, its demand, and whether that does not bind.
_Commodities = tuple[Floats, Floats, Floats, Bools]


class Iterate(NamedTuple):
    """Where a search stands."""

    pool: Pool
    loads: Floats
    prices: Floats
    #: By commodity, what a unit would pay to take another of its columns, if that is known.
    margins: Floats | None


class Purchases(NamedTuple):
    #: By entry: a unit of this variable adds so much to this link.
    links: Ints
    variables: Ints
    rates: Floats
    #: By variable.
    costs: Floats
    lowest: Floats
    highest: Floats


class Formulation(ABC):
    """An objective in the form that all share: spread each demand over its columns at least cost.

    Costs and prices are in units of ``unit``.
    """

    traits: ClassVar[Traits]
    unit = 1.0
    least_slack_cost = np.inf

    def __init__(self, problem: Problem, instance: Instance) -> None:
        self.capacities = instance.capacities
        self.demands = problem.demands[instance.commodities]
        #: By commodity, the cost of leaving a unit unsent.
        self.slack_costs = np.full(len(self.demands), np.inf)
        self.link_costs = LinkCosts(np.zeros(len(self.capacities)))
        #: The same, as a search takes them.
        self.search_costs: Floats | float = 0.0
        #: The commodities whose demand is more than the network could ever carry.
        self.non_binding = np.zeros(len(self.demands), bool)

    @abstractmethod
    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        """Turn the pool's flow into one that overloads no link. Returns its value, and the flow.

        Paths that carry less than ``min_share`` of what they could are emptied.
        """

    @abstractmethod
    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        """Guess quickly, and on the good side, what value ``feasible_flow`` would return."""

    @abstractmethod
    def bound(self, prices: Floats, distances: Floats) -> float:
        """The dual objective, given lower bounds on the commodities' cheapest paths."""

    def may_stop(self, value: float, bound: float, gap_met: bool) -> bool:
        return gap_met

    def purchases(self, limits: Floats) -> Purchases | None:
        """The LP's variables that move the limits from these, if capacity can be bought."""
        return None

    @property
    def typical_flow(self) -> float:
        """A guess at all flow together, for when there is none to go by."""
        limited = self.capacities[np.isfinite(self.capacities) & (self.capacities > 0)]
        return min(
            self.demands.sum(), np.median(limited) * len(limited) if len(limited) else np.inf
        )

    def charge(self, costs: Floats, instance: Instance) -> None:
        """Make paths cost what their links do. ``costs`` are by layer and link, and finite."""
        costs = costs / self.unit
        shared = np.append(costs[0], np.zeros(len(self.capacities) - costs.shape[1]))
        is_shared = (costs == costs[0]).all()
        self.link_costs = LinkCosts(shared, None if is_shared else instance.by_class(costs))
        self.search_costs = instance.expansion.on_arcs(costs) if instance.expansion else shared

    def cost(self, pool: Pool, workers: Workers) -> float:
        """What a flow's paths cost, in the problem's unit."""
        pool = with_costs(pool, np.zeros(len(self.demands)), self.link_costs, workers)
        return total(pool.flows, pool.costs) * self.unit

    def capacity_term(self, prices: Floats) -> float:
        """The sum of capacity times price in the dual objective."""
        priced = prices > 0
        return total(self.capacities[priced], prices[priced])


class MaxTotalFormulation(Formulation):
    """Paths are free, and a unit left unsent costs its weight."""

    traits = TOTAL

    def __init__(self, problem: Problem, instance: Instance) -> None:
        super().__init__(problem, instance)
        weights = problem.weights[instance.commodities]
        self.unit = float(weights.max())
        self.slack_costs = weights / self.unit
        self.least_slack_cost = self.slack_costs.min()
        ceilings = 2 * most_flow(instance, self.demands)
        self.non_binding = self.demands >= ceilings
        # Any amount will do for a commodity that no link leaves or reaches.
        self.demands = np.minimum(self.demands, np.where(ceilings > 0, ceilings, 1))

    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        limits, order = (self.capacities, self.demands, min_share), np.arange(len(self.demands))
        pool, room = shed(iterate.pool, order, iterate.loads, *limits, pricer.workers)
        refill(pool, room, *limits)
        return total(self.slack_costs, pool.sent()) * self.unit, pool

    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        lost = total(np.maximum(0, loads - self.capacities), prices)
        return (total(self.slack_costs, pool.sent()) - lost) * self.unit

    def bound(self, prices: Floats, distances: Floats) -> float:
        commodities = distances, self.slack_costs, self.demands, self.non_binding
        return self.unit * _least_bound(self.capacity_term(prices), commodities)


class MaxConcurrentFormulation(Formulation):
    """Every demand is routed, and the value is the inverse of the congestion."""

    traits = CONGESTION

    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        pool = without_small_paths(iterate.pool, self.demands, min_share)
        factor = self._factor(pool.loads(len(self.capacities), pricer.workers))
        return factor, pool._replace(flows=pool.flows * factor)

    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        return self._factor(loads)

    def _factor(self, loads: Floats) -> float:
        return float(np.min(self.capacities[loads > 0] / loads[loads > 0], initial=np.inf))

    def bound(self, prices: Floats, distances: Floats) -> float:
        paid = total(self.demands, distances)
        return self.capacity_term(prices) / paid if paid > 0 else np.inf


class PhaseOne(MaxConcurrentFormulation):
    """Lower the congestion only until the demands fit, or are shown not to."""

    def _factor(self, loads: Floats) -> float:
        return min(1.0, super()._factor(loads))

    def may_stop(self, value: float, bound: float, gap_met: bool) -> bool:
        return value >= FULLY or (gap_met and bound < _SHORT)


class MinCostFormulation(Formulation):
    """Every demand is routed, and paths cost what their links do."""

    traits = COST
    #: The flow that phase one found, if it was needed.
    fitting: Pool | None = None

    def __init__(self, problem: Problem, instance: Instance, costs: Floats | None = None) -> None:
        """``costs`` by layer and link take the place of the problem's."""
        super().__init__(problem, instance)
        costs = open_costs(problem) if costs is None else costs
        self.unit = float(np.median(costs[costs > 0])) if costs.any() else 1.0
        self.charge(costs, instance)

    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        pool = without_small_paths(iterate.pool, self.demands, min_share)
        lengths = self.search_costs + pricer.instance.lengths(iterate.prices)
        flow = rerouted(pool, self.demands, lengths, iterate.margins, pricer)
        if not flow and self.fitting:
            flow = blended(pool, self.fitting, self.capacities, pricer.workers)
        return (self.cost(flow, pricer.workers) if flow else np.inf), flow

    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        over = np.maximum(0, loads - self.capacities)
        return (path_costs(pool) + total(over, prices)) * self.unit

    def bound(self, prices: Floats, distances: Floats) -> float:
        return max(0.0, total(self.demands, distances) - self.capacity_term(prices)) * self.unit


FORMULATIONS = {
    kind.traits: kind
    for kind in (MaxTotalFormulation, MaxConcurrentFormulation, MinCostFormulation)
}


def total(amounts: Floats, rates: Floats) -> float:
    """The dot product, without the threads that BLAS would leave spinning."""
    return float(np.einsum("i,i", amounts, rates))


def path_costs(pool: Pool) -> float:
    """What the flow pays on its columns, slacks aside."""
    costs = pool.costs.copy()
    costs[pool.slacks] = 0
    return total(pool.flows, costs)


def open_costs(problem: Problem) -> Floats:
    """By layer and link. The core has checked those that a path can meet; the others become 0."""
    costs = problem.layers.costs
    return np.where((problem.layers.capacities > 0) & (costs > 0) & (costs < np.inf), costs, 0)


def most_flow(instance: Instance, demands: Floats) -> Floats:
    """A limit on each commodity's flow, which is finite where its demand is not."""
    most, all_finite = instance.most_flow()
    # The core has made sure that a commodity without a demand has no endless path.
    return np.where(np.isinf(most) & np.isinf(demands), all_finite, most)


def without_small_paths(pool: Pool, demands: Floats, min_share: float) -> Pool:
    """The pool with each commodity's least shares spread over its other paths."""
    columns = np.diff(pool.first)
    least = np.repeat(tuning.ROUTED_MIN_SHARE * min_share * demands, columns)
    pool = pool._replace(flows=pool.flows * (pool.flows >= least))
    return pool._replace(flows=pool.flows * np.repeat(demands / pool.sent(), columns))


def _least_bound(capacity_term: float, commodities: _Commodities) -> float:
    """The max-total bound at nearly the best multiple of the prices.

    It is convex in the multiple, so tangents from both sides close in on the least.
    """
    distances, weights, _, non_binding = commodities
    if not distances[non_binding].all():
        return np.inf
    low = float(np.max(weights[non_binding] / distances[non_binding], initial=0))
    at_low, slope_low = _bound_at(low, capacity_term, commodities)
    if slope_low >= 0:
        return at_low
    high = max(1.0, low) * 1.001
    at_high, slope_high = _bound_at(high, capacity_term, commodities)
    least = min(at_low, at_high)
    for _ in range(_TANGENTS):
        if slope_high < 0:
            scale = high * high * 1.01
        else:
            scale = (at_high - at_low + slope_low * low - slope_high * high) / (
                slope_low - slope_high
            )
            if not low < scale < high:
                break
        at_scale, slope = _bound_at(scale, capacity_term, commodities)
        least = min(least, at_scale)
        if slope_high < 0:
            low, at_low, slope_low = high, at_high, slope_high
        if slope < 0 <= slope_high:
            low, at_low, slope_low = scale, at_scale, slope
        else:
            high, at_high, slope_high = scale, at_scale, slope
    return least


@kernel
def _bound_at(scale: float, capacity_term: float, commodities: _Commodities) -> tuple[float, float]:
    """The max-total bound at this multiple of the prices, and its slope there."""
    distances, weights, demands, non_binding = commodities
    bound, slope = scale * capacity_term, capacity_term
    for commodity in range(len(non_binding)):
        if non_binding[commodity] or distances[commodity] == np.inf:
            continue
        profit = weights[commodity] - scale * distances[commodity]
        bound += demands[commodity] * max(0.0, profit)
        slope -= demands[commodity] * distances[commodity] * (profit > 0)
    return bound, slope
