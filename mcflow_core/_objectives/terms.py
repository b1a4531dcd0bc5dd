"""The terms of the dual bounds, and the input checks, that several objectives share.

A price is the dual variable of a capacity constraint, and a commodity's distance is the length of
its shortest allowed path under the prices. A commodity's share is its flow divided by its demand,
or by its weight if its demand is unlimited. A layer holds the link costs and capacities for one or
more classes of traffic, as the rules for those classes set them. ``layers.of_class`` gives the
layer of each class.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Bools, Floats, first_true
from mcflow_core._model.classes import layers_of
from mcflow_core._model.columns import is_amount
from mcflow_core._model.descriptions import describe_class, describe_commodity, describe_edge
from mcflow_core._model.limits import all_capacities
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of, has_default_costs

#: A function that returns, for each commodity, whether it has a path of infinite capacity. It runs
#: a shortest-path search, so the checks call it only when they need the answer.
InfinitePathFinder = Callable[[], Bools]


def capacity_term(problem: Problem, prices: Floats) -> float:
    """Return ``sum(capacity * price)``, the most that a feasible flow can pay at these prices.

    The sum covers the links and then all other capacity constraints, such as those of nodes.
    """
    priced = prices > 0  # This avoids inf * 0.
    return float(np.sum(all_capacities(problem)[priced] * prices[priced]))


def share_units(problem: Problem) -> Floats:
    """Return each commodity's flow at a share of 1: its demand, or if unlimited its weight."""
    return np.where(np.isinf(problem.demands), problem.weights, problem.demands)


def demand_term(problem: Problem, distances: Floats) -> float:
    """Return ``sum(demand * distance)``, the least that a flow pays if every share is 1."""
    full_flows = share_units(problem)
    return float(np.sum(full_flows[full_flows > 0] * distances[full_flows > 0]))


def smallest_share(problem: Problem, flows: Floats) -> float:
    """Return the smallest share of any commodity, ignoring those that ask for nothing."""
    full_flows = share_units(problem)
    return float(np.min(flows[full_flows > 0] / full_flows[full_flows > 0], initial=np.inf))


def share_bound(problem: Problem, prices: Floats, distances: Floats) -> float:
    """Bound the smallest share from above by ``sum(capacity * price) / sum(demand * distance)``."""
    demand_sum = demand_term(problem, distances)
    return capacity_term(problem, prices) / demand_sum if demand_sum > 0 else np.inf


def cost_bound(routing_cost: float, capacity_sum: float) -> float:
    """Return the lower bound ``max(0, routing_cost - capacity_sum)`` on the cost of a flow.

    ``routing_cost`` is the least that the flow pays in costs and prices together. ``capacity_sum``
    is ``sum(capacity * price)``, the most that it can pay in prices.
    """
    bound = routing_cost - capacity_sum
    if capacity_sum > 1e3 * bound:
        # The two sums nearly cancel, so allow for their rounding error to keep the bound valid.
        bound = bound - 1e-14 * capacity_sum
    return max(0.0, bound)


def shares_use_weights(problem: Problem) -> bool:
    """Return whether shares are measured against weights, because the demands are unlimited."""
    return bool(np.isinf(problem.demands).any())


def check_flow_is_bounded(problem: Problem, find_infinite_paths: InfinitePathFinder) -> None:
    """Raise ``InputError`` if a commodity has unlimited demand and a path of infinite capacity."""
    unlimited = np.isinf(problem.demands)
    if unlimited.any() and (index := first_true(unlimited & find_infinite_paths())) is not None:
        raise InputError(
            f"{describe_commodity(problem, index)} has no demand limit and a path of"
            " infinite capacity, so its flow has no maximum"
        )


def check_costs(problem: Problem, needed_by: str) -> None:
    """Raise ``InputError`` if a link that can carry flow has a missing, negative or huge cost.

    ``needed_by`` names the argument or command that uses the costs, for the message.
    """
    layers = problem.layers
    unusable = np.argwhere(_open_to_traffic(problem) & ~is_amount(layers.costs))
    if not len(unusable):
        return
    if message := dict(problem._unreadable).get("costs"):  # The reader knows the cause.
        raise InputError(message)
    layer, link = unusable[0]
    cost = layers.costs[layer, link]
    fault = "no cost" if np.isnan(cost) else f"cost {cost:g}"
    if problem.class_rules:
        first_class_of_layer = int(np.argmax(layers.of_class == layer))
        fault += f" for {describe_class(problem, first_class_of_layer)}"
    raise InputError(
        f"{describe_edge(problem, link)} has {fault} (unusable costs in all: {len(unusable):,});"
        f" {needed_by} needs costs that are finite and not negative"
    )


def cost_warnings(problem: Problem) -> list[str]:
    """Return a warning if the costs to be minimized are only defaults, or are all 0."""
    is_open, layers = _open_to_traffic(problem), problem.layers
    if has_default_costs(problem):
        # Applying the class rules to NaN link costs shows which costs the rules provide.
        unknown, class_count = np.full(len(problem.tails), np.nan), len(layers.of_class)
        rule_costs = layers_of(problem.class_rules, class_count, unknown, problem.capacities).costs
        if np.isnan(rule_costs).all():
            return ["the input gives no costs, so every link costs 1 by default"]
        if np.isnan(rule_costs[is_open]).any():
            return ["the links have no costs, so each costs 1 where a class has none of its own"]
    if not layers.costs[is_open].any():
        return ["all costs are 0, so any routing that fits is the cheapest"]
    return []


def _open_to_traffic(problem: Problem) -> Bools:
    """Return, for each layer and link, whether some commodity of that layer may use the link."""
    layers = problem.layers
    has_commodities = (
        np.bincount(layers.of_class[class_of(problem)], minlength=len(layers.costs)) > 0
    )
    return (layers.capacities > 0) & has_commodities[:, None]
