"""What paths put on each link and limit, and what they cost."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mcflow_core._certificate.threads import each
from mcflow_core._certificate.walks import arrivals, batches, shares, starts
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.classes import NONE, keys_of, positions_of
from mcflow_core._model.limits import all_capacities
from mcflow_core._model.paths import Paths, Tally
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of
from mcflow_core._objectives.goal import Goal, reads_costs


def tally_of(problem: Problem, goal: Goal, paths: Paths, threads: int = 1) -> Tally:
    loads = all_loads(problem, paths, threads)
    cost = _cost(problem, paths, loads) if reads_costs(goal) else np.nan
    return Tally(loads, commodity_flows(problem, paths), cost)


def all_loads(problem: Problem, paths: Paths, threads: int = 1) -> Floats:
    """By link, the capacity that is taken; and then by limit, the flow that it counts."""
    size = len(all_capacities(problem))

    def add(share: range) -> Floats:
        loads = np.zeros(size)
        for batch in batches(paths, share):
            if problem.is_plain:
                loads += np.bincount(batch.edges, np.repeat(batch.flows, batch.hops), size)
                continue
            for owners, limits, usage in draws(problem, batch):
                np.add.at(loads, limits, batch.flows[owners] * usage)
        return loads

    return np.sum(each(add, shares(paths), threads), axis=0)


def commodity_flows(problem: Problem, paths: Paths) -> Floats:
    return np.bincount(paths.commodities, paths.flows, len(problem.sources)).astype(np.float64)


def draws(problem: Problem, paths: Paths) -> Iterator[tuple[Ints, Ints, Floats | float]]:
    """For each kind of limit: which path draws on which of them, and how much for each unit."""
    limits, first = problem.limits, len(problem.tails)
    owners = np.repeat(np.arange(len(paths)), paths.hops)
    yield owners, paths.edges, problem.layers.usage[layers_along(problem, paths), paths.edges]

    classes = class_of(problem)[paths.commodities]
    if (on_links := int(np.count_nonzero(limits.links != NONE))) > 0:
        keys = keys_of(limits.classes[:on_links], limits.links[:on_links])
        found = positions_of(keys_of(classes[owners], paths.edges), keys)
        yield owners[found != NONE], first + found[found != NONE], 1.0
    if len(on_nodes := np.flatnonzero(limits.classes == NONE)):
        found = positions_of(arrivals(problem, paths), limits.nodes[on_nodes])
        found[paths.offsets[1:] - 1] = NONE
        yield owners[found != NONE], first + on_links + found[found != NONE], 1.0
    if problem.supplies:
        found = supplies_of(problem, paths)
        first += on_links + len(on_nodes)
        yield np.flatnonzero(found != NONE), first + found[found != NONE], 1.0


def supplies_of(problem: Problem, paths: Paths) -> Ints:
    """By path, the supply that it starts from; ``NONE`` if it has a source, or there is none."""
    assert problem.supplies
    wanted = keys_of(class_of(problem)[paths.commodities], starts(problem, paths))
    found = positions_of(wanted, keys_of(problem.supplies.classes, problem.supplies.nodes))
    return np.where(problem.sources[paths.commodities] == NONE, found, NONE)


def layers_along(problem: Problem, paths: Paths) -> Ints:
    """The layer that each link of each path is in."""
    return np.repeat(problem.layers.of_class[class_of(problem)[paths.commodities]], paths.hops)


def _cost(problem: Problem, paths: Paths, loads: Floats) -> float:
    if problem.class_rules is None:
        used = np.flatnonzero(loads[: len(problem.tails)])
        return float(np.sum(problem.costs[used] * loads[used]))
    total = 0.0
    for batch in batches(paths):
        costs = problem.layers.costs[layers_along(problem, batch), batch.edges]
        flows = np.repeat(batch.flows, batch.hops)
        total += float(np.sum(costs[flows > 0] * flows[flows > 0]))
    return total
