"""Turn an earlier solution into a starting point for solving a changed problem.

Anything may have changed, including the objective. The old paths are renumbered for the new
problem, those that it does not allow are dropped, and the flows on the rest are lowered until they
fit. Each ``*_map`` array gives the new position of every old item, or ``GONE``.
"""

from __future__ import annotations

import os

import attrs
import numpy as np

from mcflow_core._certificate.certify import all_prices
from mcflow_core._certificate.loads import (
    all_loads,
    commodity_flows,
    constraint_coefficients,
    layers_along,
    supplies_of,
)
from mcflow_core._certificate.walks import arrival_nodes
from mcflow_core._errors import InputError, VerificationError
from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._model.classes import NONE
from mcflow_core._model.limits import all_capacities, exceeds_hop_limit, no_transit
from mcflow_core._model.paths import Paths, Routing
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.goal import Goal
from mcflow_core._objectives.registry import definition
from mcflow_core._output import FilePath
from mcflow_core._solution import Solution, load_solution
from mcflow_core._solve.matching import (
    GONE,
    match_classes,
    match_commodities,
    match_limits,
    match_links,
    match_nodes,
)
from mcflow_core._solve.verify import verify_solution

# A relative excess this small is rounding error, and far below what the final check tolerates.
_ROUNDING = 1e-12


def carry_over(previous: Solution | FilePath, problem: Problem, goal: Goal) -> Routing:
    """Return the part of an earlier flow that ``problem`` and ``goal`` allow, with its prices.

    The prices (dual variables) are only a first guess for the optimizer. They need not prove
    anything about the changed problem.
    """
    if not isinstance(previous, Solution):
        previous = _load_verified(previous)
    old, paths = previous.problem, previous.paths
    node_map = match_nodes(old, problem)
    link_map = match_links(old, problem, node_map)
    class_map = match_classes(old, problem)
    commodity_map = match_commodities(old, problem, node_map, class_map)

    paths = _keep(paths, _still_allowed(old, paths, problem, node_map, link_map, commodity_map))
    if (link_map != np.arange(len(link_map))).any():
        paths = attrs.evolve(paths, edges=link_map.astype(np.int32)[paths.edges])
    paths = attrs.evolve(paths, commodities=commodity_map[paths.commodities])

    # There is a price for each link, followed by one for each other limit. Those are the supplies,
    # the node capacities, and the classes' capacities on links.
    price_map = np.append(link_map, match_limits(old, problem, node_map, link_map, class_map))
    prices = cost_prices = None
    # For minimum-cost flow, an infinite value means that the demands did not fit. The prices then
    # explain the shortfall, and are not in units of cost.
    if previous.goal.objective == goal.objective and np.isfinite(previous.value):
        prices = _renumber_prices(all_prices(previous), old, problem, price_map)
        if goal.cheapest and previous.cost_prices is not None:
            # These further prices bound the cost that the option ``cheapest`` minimizes.
            cost_prices = _renumber_prices(previous.cost_prices, old, problem, price_map)

    paths = _lower_until_feasible(problem, goal, _drop_unsupplied_or_forbidden(problem, paths))
    return Routing(paths, prices, cost_prices=cost_prices)


def _load_verified(path: FilePath) -> Solution:
    """Load and verify a result file, since this module relies on valid old paths and prices."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            "a warm start must be a Solution or the path of a result file, not"
            f" {type(path).__name__}"
        )
    try:
        return verify_solution(load_solution(path))
    except VerificationError as error:
        raise InputError(f"cannot start from {path}: {error}") from error


def _still_allowed(
    old: Problem, paths: Paths, new: Problem, node_map: Ints, link_map: Ints, commodity_map: Ints
) -> Bools:
    """Return for each old path whether the new problem allows its route.

    A path is not allowed if its commodity is gone, or if it exceeds the hop limit. Nor may it use a
    link that is gone or has no capacity, pass through a node that has become a no-transit node, or
    run against the direction of a link that has become directed.
    """
    commodities = commodity_map[paths.commodities]
    allowed = commodities != GONE
    allowed[allowed] = ~exceeds_hop_limit(new, commodities[allowed], paths.hops[allowed])
    # GONE is -1, so as an index it selects the entry that is appended in the next two lines.
    is_link_closed = np.append(new.capacities, 0)[link_map] == 0
    newly_no_transit = np.append(no_transit(new), False)[node_map] & ~no_transit(old)
    newly_directed = new.directed and not old.directed
    # The arrays below have an entry for each hop of each path, like paths.edges.
    blocked = is_link_closed[paths.edges]
    if len(paths) and (newly_no_transit.any() or newly_directed):
        reached = arrival_nodes(old, paths)
        enters_no_transit = newly_no_transit[reached]
        enters_no_transit[paths.offsets[1:] - 1] = False  # A path may end at such a node.
        blocked |= enters_no_transit
        if newly_directed:
            blocked |= reached != old.heads[paths.edges]
    blocked_paths = np.searchsorted(paths.offsets, np.flatnonzero(blocked), side="right") - 1
    allowed[blocked_paths] = False
    return allowed


def _drop_unsupplied_or_forbidden(problem: Problem, paths: Paths) -> Paths:
    """Drop the paths whose supply is gone, and those that use a link forbidden to their class."""
    if problem.supplies:
        # A commodity without a source of its own must start at a node that supplies its class.
        has_source = problem.sources[paths.commodities] != NONE
        paths = _keep(paths, has_source | (supplies_of(problem, paths) != NONE))
    if problem.class_rules and len(paths):
        # For each hop of each path, the link's capacity for that path's class.
        class_capacities = problem.layers.capacities[layers_along(problem, paths), paths.edges]
        paths = _keep(paths, np.minimum.reduceat(class_capacities, paths.offsets[:-1]) > 0)
    return paths


def _lower_until_feasible(problem: Problem, goal: Goal, paths: Paths) -> Paths:
    """Lower the flows to within all demands and capacities, and drop the paths that end up empty.

    Each commodity's flows are multiplied by min(1, demand / flow). Each path's flow is then
    multiplied by the smallest min(1, capacity / load) among the links and limits that it uses.
    """
    if goal.unsplittable:  # Keep only the path with the largest flow of each commodity.
        largest_first = np.argsort(-paths.flows, kind="stable")
        _, firsts = np.unique(paths.commodities[largest_first], return_index=True)
        paths = paths.take(np.sort(largest_first[firsts]))
    max_flows = problem.demands
    if definition(goal.objective).scales_demands:
        # The demands are only proportions and limit nothing, but a demand of 0 still means no flow.
        max_flows = np.where(max_flows > 0, np.inf, 0)
    demand_factors = _factors_to_fit(commodity_flows(problem, paths), max_flows)
    paths = attrs.evolve(paths, flows=paths.flows * demand_factors[paths.commodities])
    capacity_factors = _factors_to_fit(all_loads(problem, paths), all_capacities(problem))
    flows = paths.flows
    if (capacity_factors < 1).any():
        flows = flows * _smallest_factor_per_path(problem, paths, capacity_factors)
    if goal.integer:  # Round down, unless a flow is only a rounding error below a whole number.
        nearest = np.round(flows)
        flows = np.where(nearest <= flows * (1 + _ROUNDING), nearest, np.floor(flows))
    return _keep(attrs.evolve(paths, flows=flows), flows > 0)


def _smallest_factor_per_path(problem: Problem, paths: Paths, factors: Floats) -> Floats:
    """Return for each path the smallest factor among the links and limits that it puts load on."""
    if problem.is_plain:  # The links are the only limits.
        return np.minimum.reduceat(factors[paths.edges], paths.offsets[:-1])
    smallest = np.ones(len(paths))
    for path_ids, constraints, usage in constraint_coefficients(problem, paths):
        np.minimum.at(smallest, path_ids, np.where(usage, factors[constraints], 1))
    return smallest


def _factors_to_fit(amounts: Floats, limits: Floats) -> Floats:
    """Return limit / amount where an amount exceeds its limit, and 1 elsewhere."""
    is_over = amounts > limits * (1 + _ROUNDING)
    return np.divide(limits, amounts, out=np.ones(len(limits)), where=is_over)


def _keep(paths: Paths, mask: Bools) -> Paths:
    """Return the paths that the mask selects, without copying if it selects all."""
    return paths if mask.all() else paths.take(mask)


def _renumber_prices(prices: Floats, old: Problem, new: Problem, price_map: Ints) -> Floats:
    """Move old prices to their new positions. A new or unlimited link or limit gets the price 0."""
    # A link of capacity 0 has an artificially high price, which only served the old dual bound.
    is_reusable = (price_map != GONE) & (all_capacities(old) > 0)
    capacities = all_capacities(new)
    new_prices = np.zeros(len(capacities))
    new_prices[price_map[is_reusable]] = prices[is_reusable]
    new_prices[np.isinf(capacities)] = 0
    return new_prices
