"""The sums and checks that the objectives are made of."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Bools, Floats
from mcflow_core._model.classes import layers_of
from mcflow_core._model.columns import is_amount
from mcflow_core._model.descriptions import describe_class, describe_commodity, describe_edge
from mcflow_core._model.limits import all_capacities
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of, has_default_costs

#: Finds, by commodity, whether it has a path without any limit. That takes a search.
EndlessPaths = Callable[[], Bools]


def capacity_term(problem: Problem, prices: Floats) -> float:
    """The sum of capacity times price: the most that any feasible flow pays at these prices."""
    priced = prices > 0
    return float(np.sum(all_capacities(problem)[priced] * prices[priced]))


def share_units(problem: Problem) -> Floats:
    """By commodity, the flow that a share of 1 stands for: its demand, or else its weight."""
    return np.where(np.isinf(problem.demands), problem.weights, problem.demands)


def demand_term(problem: Problem, distances: Floats) -> float:
    """The sum of demand times distance: the least that a share of 1 for everyone pays."""
    units = share_units(problem)
    return float(np.sum(units[units > 0] * distances[units > 0]))


def common_share(problem: Problem, flows: Floats) -> float:
    """The share that even the worst-served commodity gets."""
    units = share_units(problem)
    return float(np.min(flows[units > 0] / units[units > 0], initial=np.inf))


def cost_bound(paid: float, capacity: float) -> float:
    """What a flow pays at least in costs and prices, less the most that the prices can be of it."""
    bound = paid - capacity
    # The difference of two far larger sums is largely their rounding error.
    return max(0.0, bound - 1e-14 * capacity if capacity > 1e3 * bound else bound)


def goes_by_weights(problem: Problem) -> bool:
    """Whether fair shares are of weights, as there are no demands to take them of."""
    return bool(np.isinf(problem.demands).any())


def check_no_endless_flow(problem: Problem, endless_paths: EndlessPaths) -> None:
    if (unlimited := np.isinf(problem.demands)).any():
        for index in np.flatnonzero(unlimited & endless_paths())[:1]:
            raise InputError(
                f"{describe_commodity(problem, index)} has no demand limit and a path of"
                " infinite capacity, so its flow has no maximum"
            )


def check_costs(problem: Problem, as_asked: str) -> None:
    layers = problem.layers
    wrong = np.argwhere(_open_to_traffic(problem) & ~is_amount(layers.costs))
    for layer, edge in wrong[:1]:
        cost = layers.costs[layer, edge]
        found = "no cost" if np.isnan(cost) else f"cost {cost:g}"
        if problem.class_rules:
            found += f" for {describe_class(problem, int(np.argmax(layers.of_class == layer)))}"
        raise InputError(
            f"{describe_edge(problem, edge)} has {found} ({len(wrong):,} in all are unusable);"
            f" {as_asked} needs costs that are finite and not negative"
        )


def cost_cautions(problem: Problem) -> list[str]:
    is_open, layers = _open_to_traffic(problem), problem.layers
    if has_default_costs(problem):
        unknown = np.full(len(problem.tails), np.nan)
        own = layers_of(problem.class_rules, len(layers.of_class), unknown, problem.capacities)
        if np.isnan(own.costs).all():
            return ["the input gives no costs, so every link costs 1 by default"]
        if np.isnan(own.costs[is_open]).any():
            return ["the links have no costs, so each costs 1 where a class has none of its own"]
    if not layers.costs[is_open].any():
        return ["all costs are 0, so any routing that fits is the cheapest"]
    return []


def _open_to_traffic(problem: Problem) -> Bools:
    """By layer and link. A layer without commodities has no traffic."""
    layers = problem.layers
    in_use = np.bincount(layers.of_class[class_of(problem)], minlength=len(layers.costs)) > 0
    return (layers.capacities > 0) & in_use[:, None]
