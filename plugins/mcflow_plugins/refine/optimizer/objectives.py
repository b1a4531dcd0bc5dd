"""What sets the objectives apart: the cost of options, the lawful flow, and the bound."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from mcflow_core import Problem

from .instance import Bools, Floats, Instance
from .jit import helper, kernel
from .pool import Pool
from .repair import repaired

#: A share of the demands this near to 1 is all of them, well within the certificate's tolerance.
FULLY = 1 - 1e-10


class Objective(ABC):
    """All objectives route each demand at least cost. Costs are in units of ``unit``."""

    #: 1 where more is better, -1 where less is.
    sense = 1
    #: Whether the capacities stretch to fit the demands, by as little as can be.
    elastic = False
    #: Whether every demand must be routed in full.
    serves_all = True
    unit = 1.0

    def __init__(self, problem: Problem, instance: Instance) -> None:
        self.capacities = instance.capacities
        self.demands = problem.demands[instance.commodities]
        #: What it costs to leave a unit unsent.
        self.skip_costs = np.full(len(self.demands), np.inf)
        self.link_costs = np.zeros(len(self.capacities))
        #: The commodities whose demand is more than the network could ever carry.
        self.ample = np.zeros(len(self.demands), bool)

    @abstractmethod
    def lawful(self, pool: Pool, loads: Floats, dust: float) -> tuple[float, Floats]:
        """A flow near the pool's that overloads nothing, after its value."""

    @abstractmethod
    def hope(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        """A quick and hopeful guess at the value of the lawful flow."""

    @abstractmethod
    def bound(self, prices: Floats, distances: Floats) -> float:
        """What these prices prove, given lower bounds on the commodities' cheapest paths."""

    def is_settled(self, value: float, bound: float, near: bool) -> bool:
        """Whether the search may end, given whether value and bound are near enough."""
        return near

    @property
    def typical_flow(self) -> float:
        """A guess at all flow together, for when there is none to go by."""
        limited = self.capacities[np.isfinite(self.capacities) & (self.capacities > 0)]
        return min(
            self.demands.sum(), np.median(limited) * len(limited) if len(limited) else np.inf
        )

    def rent(self, prices: Floats) -> float:
        priced = prices > 0
        return total(self.capacities[priced], prices[priced])


class MaxTotal(Objective):
    """Paths are free, and a unit left unsent costs its weight."""

    serves_all = False

    def __init__(self, problem: Problem, instance: Instance) -> None:
        super().__init__(problem, instance)
        weights = problem.weights[instance.commodities]
        self.unit = float(weights.max())
        self.skip_costs = weights / self.unit
        ceilings = 2 * _most_flow(problem)[instance.commodities]
        self.ample = self.demands >= ceilings
        # Any amount will do for a commodity that no link leaves or reaches.
        self.demands = np.minimum(self.demands, np.where(ceilings > 0, ceilings, 1))

    def lawful(self, pool: Pool, loads: Floats, dust: float) -> tuple[float, Floats]:
        flows = repaired(pool, loads, self.capacities, self.demands, dust)
        return total(self.skip_costs, pool.sent(flows)) * self.unit, flows

    def hope(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        shed = total(np.maximum(0, loads - self.capacities), prices)
        return (total(self.skip_costs, pool.sent(pool.flows)) - shed) * self.unit

    def bound(self, prices: Floats, distances: Floats) -> float:
        rent = self.rent(prices)
        return self.unit * _least_bound(rent, distances, self.skip_costs, self.demands, self.ample)


class MaxConcurrent(Objective):
    """Every demand is routed, and the value is the factor that makes the loads fit."""

    elastic = True

    def lawful(self, pool: Pool, loads: Floats, dust: float) -> tuple[float, Floats]:
        flows = _without_dust(pool, self.demands, dust)
        factor = self._factor(pool.loads(flows, len(loads)))
        return factor, flows * factor

    def hope(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        return self._factor(loads)

    def _factor(self, loads: Floats) -> float:
        return float(np.min(self.capacities[loads > 0] / loads[loads > 0]))

    def bound(self, prices: Floats, distances: Floats) -> float:
        paid = total(self.demands, distances)
        return self.rent(prices) / paid if paid > 0 else np.inf


class Fit(MaxConcurrent):
    """Max-concurrent until the demands fit, or are shown not to."""

    def _factor(self, loads: Floats) -> float:
        return min(1.0, super()._factor(loads))

    def is_settled(self, value: float, bound: float, near: bool) -> bool:
        return value >= FULLY or (near and bound < 1 - 1e-8)


class MinCost(Objective):
    """Every demand is routed, and paths cost what their links do."""

    sense = -1

    def __init__(self, problem: Problem, instance: Instance) -> None:
        super().__init__(problem, instance)
        costs = np.where(problem.capacities > 0, problem.costs, 0)
        self.unit = float(np.median(costs[costs > 0])) if costs.any() else 1.0
        self.link_costs = costs / self.unit

    def lawful(self, pool: Pool, loads: Floats, dust: float) -> tuple[float, Floats]:
        pool = pool._replace(flows=_without_dust(pool, self.demands, dust))
        loads = pool.loads(pool.flows, len(loads))
        flows = repaired(pool, loads, self.capacities, self.demands, 0.0)
        if (pool.sent(flows) < self.demands * FULLY).any():
            return np.inf, flows
        flows[pool.unsent] = 0
        return self._cost(pool, flows), flows

    def hope(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        fits = (loads <= self.capacities * (1 + 1e-4)).all()
        return self._cost(pool, pool.flows) if fits else np.inf

    def _cost(self, pool: Pool, flows: Floats) -> float:
        return total(pool.costs[flows > 0], flows[flows > 0]) * self.unit

    def bound(self, prices: Floats, distances: Floats) -> float:
        return max(0.0, total(self.demands, distances) - self.rent(prices)) * self.unit


def total(amounts: Floats, rates: Floats) -> float:
    """The dot product, without the threads that BLAS would leave spinning."""
    return float(np.einsum("i,i", amounts, rates))


def _without_dust(pool: Pool, demands: Floats, dust: float) -> Floats:
    """The pool's flows, with each commodity's least shares spread over its other paths."""
    owners = pool.owners
    flows = np.where(pool.flows < 0.1 * dust * demands[owners], 0, pool.flows)
    return flows * (demands / pool.sent(flows))[owners]


def _most_flow(problem: Problem) -> Floats:
    """A limit on each commodity's flow: the capacity at its ends, or else all finite capacity."""
    capacities, nodes = problem.capacities, len(problem.nodes)
    leaving = np.bincount(problem.tails, capacities, nodes).astype(np.float64)
    entering = np.bincount(problem.heads, capacities, nodes).astype(np.float64)
    if not problem.directed:
        leaving = entering = leaving + entering
    most = np.minimum(leaving[problem.sources], entering[problem.targets])
    # The core has made sure that a commodity without a demand has no endless path.
    most[np.isinf(most) & np.isinf(problem.demands)] = capacities[np.isfinite(capacities)].sum()
    return most


@kernel
def _least_bound(
    rent: float, distances: Floats, weights: Floats, demands: Floats, ample: Bools
) -> float:
    """The max-total bound at nearly the best multiple of the prices.

    It is convex in the multiple, so tangents from both sides close in on the least.
    """
    low = 0.0
    for commodity in range(len(ample)):
        if ample[commodity]:
            if distances[commodity] == 0:
                return np.inf
            low = max(low, weights[commodity] / distances[commodity])
    at_low, slope_low = _bound_at(low, rent, distances, weights, demands, ample)
    if slope_low >= 0:
        return at_low
    high = max(1.0, low) * 1.001
    at_high, slope_high = _bound_at(high, rent, distances, weights, demands, ample)
    least = min(at_low, at_high)
    for _ in range(8):
        if slope_high < 0:
            scale = high * high * 1.01
        else:
            scale = (at_high - at_low + slope_low * low - slope_high * high) / (
                slope_low - slope_high
            )
            if not low < scale < high:
                break
        at_scale, slope = _bound_at(scale, rent, distances, weights, demands, ample)
        least = min(least, at_scale)
        if slope_high < 0:
            low, at_low, slope_low = high, at_high, slope_high
        if slope < 0 <= slope_high:
            low, at_low, slope_low = scale, at_scale, slope
        else:
            high, at_high, slope_high = scale, at_scale, slope
    return least


@helper
def _bound_at(
    scale: float, rent: float, distances: Floats, weights: Floats, demands: Floats, ample: Bools
) -> tuple[float, float]:
    bound, slope = scale * rent, rent
    for commodity in range(len(ample)):
        if ample[commodity] or distances[commodity] == np.inf:
            continue
        profit = weights[commodity] - scale * distances[commodity]
        bound += demands[commodity] * max(0.0, profit)
        slope -= demands[commodity] * distances[commodity] * (profit > 0)
    return bound, slope
