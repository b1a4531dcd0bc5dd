"""Express each objective in the common form that the optimizer solves.

In that form, each commodity spreads its demand over path columns and one slack column for unsent
flow, at the least total cost within the link capacities. A ``Formulation`` sets the costs of those
columns, makes a flow feasible, and computes the dual bound. In the formulas, a link's price is the
dual variable of its capacity, and a commodity's distance is the length of its shortest path at
those prices.

A ``Pool`` holds the columns and their flows. A layer is a group of traffic classes that have the
same link data. The certificate is the core's check of the result, which has its own definition of
each objective and shares no code with this one. A *search* is one run of column generation.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from mcflow_core import Problem
from mcflow_plugins._arrays import Bools, Floats, Ints, dot
from mcflow_plugins._traits import CONGESTION, COST, TOTAL, Traits
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.columns.update import LinkCosts, with_costs
from mcflow_plugins.optimizer.feasibility.repair import refill, remove_overloads
from mcflow_plugins.optimizer.feasibility.rerouting import blend_flows, reroute_overloads
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.kernels import kernel
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.workers import Workers

#: A share of the demands that is this close to 1 counts as all of them. The difference is well
#: within the certificate's tolerance.
ALMOST_ONE = 1 - 1e-10
# A bound on that share proves infeasibility if it is below this, which is well outside the
# certificate's tolerance.
_PROVEN_INFEASIBLE = 1 - 1e-8
# The most steps that ``_least_bound`` takes.
_TANGENT_STEPS = 8
# Where every demand is routed, other paths must take the flow of a dropped one. The threshold for
# dropping a path, ``min_share``, is then multiplied by this.
_ROUTED_MIN_SHARE_FACTOR = 0.1

# For each commodity: its distance, its weight, its demand, and whether that demand cannot bind.
_Commodities = tuple[Floats, Floats, Floats, Bools]


class Iterate(NamedTuple):
    """The current flow of a search, which may overload links, with its loads and prices."""

    pool: Pool
    loads: Floats
    prices: Floats
    #: For each commodity, the extra cost of moving a unit to another of its columns, if known.
    margins: Floats | None


class UpgradeColumns(NamedTuple):
    """The LP variables that add capacity to links when upgrades are planned."""

    #: The matrix in coordinate form: a unit of ``variables[i]`` adds ``rates[i]`` to ``links[i]``.
    links: Ints
    variables: Ints
    rates: Floats
    #: The cost and the bounds of each variable.
    costs: Floats
    lowest: Floats
    highest: Floats


class Formulation(ABC):
    """The interface between an objective and the optimizer's methods."""

    #: The properties of the objective, such as whether it is maximized.
    traits: ClassVar[Traits]
    #: One unit of cost or price here is this many in the problem. It keeps typical values near 1.
    unit = 1.0
    #: The smallest of ``slack_costs``.
    least_slack_cost = np.inf

    def __init__(self, problem: Problem, instance: Instance) -> None:
        self.capacities = instance.capacities
        self.demands = problem.demands[instance.commodities]
        #: For each commodity, the cost of leaving a unit unsent. It is infinite if that is not
        #: allowed.
        self.slack_costs = np.full(len(self.demands), np.inf)
        self.link_costs = LinkCosts(np.zeros(len(self.capacities)))
        #: The link costs for finding shortest paths, to be added to ``Instance.lengths(prices)``.
        self.search_costs: Floats | float = 0.0
        #: A mask of the commodities whose demand is more than the network could ever carry.
        self.non_binding = np.zeros(len(self.demands), bool)

    @abstractmethod
    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        """Turn the iterate's flow into one that overloads no link. Return its value and the flow.

        The flow is None if none was found. ``min_share`` is the threshold for emptying a path whose
        flow is tiny. It is a fraction of what the path could carry or, where every demand is
        routed, of the demand (see ``without_small_paths``).
        """

    @abstractmethod
    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        """Return a quick and optimistic estimate of the value that ``feasible_flow`` would give."""

    @abstractmethod
    def bound(self, prices: Floats, distances: Floats) -> float:
        """Return the dual bound for these prices, given lower bounds on the distances."""

    def may_stop(self, value: float, bound: float, is_gap_met: bool) -> bool:
        """Return whether the search may end, given whether it has reached the requested gap."""
        return is_gap_met

    def upgrade_columns(self, limits: Floats) -> UpgradeColumns | None:
        """Return the LP variables that add to the link capacities ``limits``, if there are any."""
        return None

    @property
    def typical_flow(self) -> float:
        """A rough guess at the total flow, for scaling the LP before there is any flow."""
        # The guess is the total demand or, if that is less, a rough total of the capacities.
        finite = self.capacities[np.isfinite(self.capacities) & (self.capacities > 0)]
        return min(self.demands.sum(), np.median(finite) * len(finite) if len(finite) else np.inf)

    def set_link_costs(self, costs: Floats, instance: Instance) -> None:
        """Make each path cost the sum of these finite costs, given for each layer and link."""
        costs = costs / self.unit
        # The first layer's costs serve for all if the layers agree. They are padded with zeros,
        # since the capacities end with those of supplies, nodes and classes, which cost nothing.
        shared = np.append(costs[0], np.zeros(len(self.capacities) - costs.shape[1]))
        is_shared = (costs == costs[0]).all()
        self.link_costs = LinkCosts(shared, None if is_shared else instance.by_class(costs))
        # With an expansion, shortest paths are found in a copy of the network for each layer.
        self.search_costs = instance.expansion.on_arcs(costs) if instance.expansion else shared

    def cost(self, pool: Pool, workers: Workers) -> float:
        """Return the cost of a flow in the problem's units, without its slacks."""
        pool = with_costs(pool, np.zeros(len(self.demands)), self.link_costs, workers)
        return dot(pool.flows, pool.costs) * self.unit

    def capacity_term(self, prices: Floats) -> float:
        """Return ``sum(capacity * price)``, the capacities' part of the dual objective."""
        priced = prices > 0  # This avoids 0 * inf on a link of unlimited capacity.
        return dot(self.capacities[priced], prices[priced])


class MaxTotalFormulation(Formulation):
    """Maximum total flow, in which paths are free and an unsent unit costs its weight.

    The upper bound is ``sum(capacity * price) + sum(demand * max(0, weight - distance))``.
    """

    traits = TOTAL

    def __init__(self, problem: Problem, instance: Instance) -> None:
        super().__init__(problem, instance)
        weights = problem.weights[instance.commodities]
        self.unit = float(weights.max())
        self.slack_costs = weights / self.unit
        self.least_slack_cost = self.slack_costs.min()
        # The slack needs a finite demand, so a demand that cannot bind is cut to one that is still
        # out of reach.
        out_of_reach = 2 * flow_upper_bounds(instance, self.demands)
        self.non_binding = self.demands >= out_of_reach
        # If no link leaves the source or reaches the target, any positive demand will do.
        self.demands = np.minimum(self.demands, np.where(out_of_reach > 0, out_of_reach, 1))

    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        """Send less until no link is overloaded, and then fill the spare capacity again."""
        limits, order = (self.capacities, self.demands, min_share), np.arange(len(self.demands))
        pool, room = remove_overloads(iterate.pool, order, iterate.loads, *limits, pricer.workers)
        refill(pool, room, *limits)
        return dot(self.slack_costs, pool.sent()) * self.unit, pool

    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        # Removing a unit of overload loses about the link's price.
        lost = dot(np.maximum(0, loads - self.capacities), prices)
        return (dot(self.slack_costs, pool.sent()) - lost) * self.unit

    def bound(self, prices: Floats, distances: Floats) -> float:
        commodities = distances, self.slack_costs, self.demands, self.non_binding
        return self.unit * _least_bound(self.capacity_term(prices), commodities)


class MaxConcurrentFormulation(Formulation):
    """Maximum concurrent flow, found by routing all demands at the least congestion.

    The value is the inverse of the highest utilisation, and the upper bound is ``sum(capacity *
    price) / sum(demand * distance)``.
    """

    traits = CONGESTION

    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        """Scale the whole flow, up or down, until it just fits. The factor is its value."""
        pool = without_small_paths(iterate.pool, self.demands, min_share)
        factor = self._feasible_factor(pool.loads(len(self.capacities), pricer.workers))
        return factor, pool._replace(flows=pool.flows * factor)

    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        return self._feasible_factor(loads)

    def _feasible_factor(self, loads: Floats) -> float:
        """Return the largest factor on these loads that keeps them within the capacities."""
        return float(np.min(self.capacities[loads > 0] / loads[loads > 0], initial=np.inf))

    def bound(self, prices: Floats, distances: Floats) -> float:
        routing_cost = dot(self.demands, distances)
        return self.capacity_term(prices) / routing_cost if routing_cost > 0 else np.inf


class PhaseOneFormulation(MaxConcurrentFormulation):
    """Lowers the congestion only until all demands fit, or are proven not to fit."""

    def _feasible_factor(self, loads: Floats) -> float:
        return min(1.0, super()._feasible_factor(loads))

    def may_stop(self, value: float, bound: float, is_gap_met: bool) -> bool:
        return value >= ALMOST_ONE or (is_gap_met and bound < _PROVEN_INFEASIBLE)


class FixedDemandFormulation(Formulation):
    """A minimization in which every demand must be routed within fixed capacities.

    Such a problem may be infeasible, and an overload cannot be removed by sending less.
    """

    #: A feasible flow to fall back on, such as the one found with ``PhaseOneFormulation``.
    known_feasible: Pool | None = None

    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        """Reroute the overloads. If that fails, blend in some of the known feasible flow."""
        pool = without_small_paths(iterate.pool, self.demands, min_share)
        lengths = self.search_costs + pricer.instance.lengths(iterate.prices)
        flow = reroute_overloads(pool, self.demands, lengths, iterate.margins, pricer)
        if not flow and self.known_feasible:
            flow = blend_flows(pool, self.known_feasible, self.capacities, pricer.workers)
        return (self.cost(flow, pricer.workers) if flow else np.inf), flow


class MinCostFormulation(FixedDemandFormulation):
    """Minimum-cost flow, in which a path costs the sum of its links' costs.

    The lower bound is ``sum(demand * distance) - sum(capacity * price)``, where the distances
    include both costs and prices.
    """

    traits = COST

    def __init__(self, problem: Problem, instance: Instance, costs: Floats | None = None) -> None:
        """If given, ``costs`` replaces the problem's table of costs by layer and link."""
        super().__init__(problem, instance)
        costs = open_costs(problem) if costs is None else costs
        self.unit = float(np.median(costs[costs > 0])) if costs.any() else 1.0
        self.set_link_costs(costs, instance)

    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        # Rerouting a unit of overload costs about the link's price.
        overloads = np.maximum(0, loads - self.capacities)
        return (path_costs(pool) + dot(overloads, prices)) * self.unit

    def bound(self, prices: Floats, distances: Floats) -> float:
        return max(0.0, dot(self.demands, distances) - self.capacity_term(prices)) * self.unit


#: The formulation for each objective's traits.
FORMULATIONS = {
    kind.traits: kind
    for kind in (MaxTotalFormulation, MaxConcurrentFormulation, MinCostFormulation)
}


def path_costs(pool: Pool) -> float:
    """Return the total cost of the flow on the pool's paths, without its slacks."""
    costs = pool.costs.copy()
    costs[pool.slacks] = 0
    return dot(pool.flows, costs)


def open_costs(problem: Problem) -> Floats:
    """Return the cost for each layer of classes and each link, with 0 where no path can use it.

    The core has checked the costs of the links that are open. The others may be NaN or negative.
    """
    costs = problem.layers.costs
    return np.where((problem.layers.capacities > 0) & (costs > 0) & (costs < np.inf), costs, 0)


def flow_upper_bounds(instance: Instance, demands: Floats) -> Floats:
    """Return an upper bound on each commodity's flow, which is finite where the demand is infinite.

    It is the capacity out of the source or into the target, whichever is less. If that and the
    demand are both infinite, it is the sum of all finite capacities.
    """
    capacity_at_ends, total_finite_capacity = instance.flow_upper_bounds()
    # The core has checked that a commodity without a demand limit has no path of unlimited
    # capacity.
    return np.where(
        np.isinf(capacity_at_ends) & np.isinf(demands), total_finite_capacity, capacity_at_ends
    )


def without_small_paths(pool: Pool, demands: Floats, min_share: float) -> Pool:
    """Empty the paths with a tiny share of their demand, and scale the others up to meet it.

    A share is tiny if it is below ``_ROUTED_MIN_SHARE_FACTOR * min_share``.
    """
    column_counts = np.diff(pool.first)
    min_flows = np.repeat(_ROUTED_MIN_SHARE_FACTOR * min_share * demands, column_counts)
    pool = pool._replace(flows=pool.flows * (pool.flows >= min_flows))
    return pool._replace(flows=pool.flows * np.repeat(demands / pool.sent(), column_counts))


def _least_bound(capacity_term: float, commodities: _Commodities) -> float:
    """Return the max-total bound at nearly the best multiple of the prices.

    Any multiple of the prices gives a valid bound. The bound is convex in that multiple, so
    tangents from both sides close in on the minimum. ``low``, ``high`` and ``scale`` are multiples.
    The slope is negative at ``low``, and once it is not at ``high``, the minimum lies between them.
    """
    distances, weights, _, non_binding = commodities
    if not distances[non_binding].all():
        return np.inf  # No multiple can make a path of length 0 unprofitable.
    # Below this multiple, a commodity without a binding demand would have a profitable path:
    # one that is shorter than its weight. From here on, such commodities add nothing to the bound.
    low = float(np.max(weights[non_binding] / distances[non_binding], initial=0))
    bound_low, slope_low = _bound_at(low, capacity_term, commodities)
    if slope_low >= 0:
        return bound_low
    # Start just above both ``low`` and the prices as they are.
    high = max(1.0, low) * 1.001
    bound_high, slope_high = _bound_at(high, capacity_term, commodities)
    least_bound_seen = min(bound_low, bound_high)
    for _ in range(_TANGENT_STEPS):
        if slope_high < 0:  # The minimum lies beyond ``high``, which is above 1, so square it.
            scale = high * high * 1.01
        else:  # Try where the two tangents cross.
            scale = (bound_high - bound_low + slope_low * low - slope_high * high) / (
                slope_low - slope_high
            )
            if not low < scale < high:
                break
        bound, slope = _bound_at(scale, capacity_term, commodities)
        least_bound_seen = min(least_bound_seen, bound)
        # Move the ends. While the minimum is not bracketed, the old ``high`` becomes ``low``, and
        # ``scale`` becomes ``high``. After that, ``scale`` replaces the end on its own side.
        if slope_high < 0:
            low, bound_low, slope_low = high, bound_high, slope_high
        if slope < 0 <= slope_high:
            low, bound_low, slope_low = scale, bound, slope
        else:
            high, bound_high, slope_high = scale, bound, slope
    return least_bound_seen


@kernel
def _bound_at(scale: float, capacity_term: float, commodities: _Commodities) -> tuple[float, float]:
    """Return the max-total bound for ``scale`` times the prices, and its derivative in ``scale``.

    The bound is ``scale * capacity_term + sum(demand * max(0, weight - scale * distance))``. The
    sum leaves out the commodities that have no path or whose demand cannot bind.
    """
    distances, weights, demands, non_binding = commodities
    bound, slope = scale * capacity_term, capacity_term
    for commodity in range(len(non_binding)):
        if non_binding[commodity] or distances[commodity] == np.inf:
            continue
        profit = weights[commodity] - scale * distances[commodity]
        bound += demands[commodity] * max(0.0, profit)
        slope -= demands[commodity] * distances[commodity] * (profit > 0)
    return bound, slope
