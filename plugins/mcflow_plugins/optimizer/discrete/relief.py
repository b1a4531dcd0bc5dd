"""Serve every demand in full, then move flow off the links that this overloads.

Commodities negotiate: an overload costs more in each round, and a link that stays overloaded
stays dear, so those that have a good way around it leave first. This is negotiated congestion, as
in the Pathfinder router; see ``pres_fac`` and ``acc_fac`` in the reference of VPR 6.0.
"""

from __future__ import annotations

import numpy as np

from mcflow_core import Paths
from mcflow_plugins._arrays import Floats, link_loads
from mcflow_plugins.optimizer.discrete import tuning
from mcflow_plugins.optimizer.discrete.arrays import carrying, heaviest, usage
from mcflow_plugins.optimizer.discrete.packing import Packing
from mcflow_plugins.optimizer.discrete.problem import TOLERANCE, DiscreteProblem
from mcflow_plugins.optimizer.discrete.refill import rounded, trimmed
from mcflow_plugins.optimizer.discrete.router import Route


def cheap_routing(task: DiscreteProblem, paths: Paths) -> Paths:
    """A feasible flow near ``paths`` that serves every demand, or failing that a part of them."""
    paths = _relieved(task, _in_full(task, paths), task.capacities)
    return trimmed(task, paths)


def even_routing(task: DiscreteProblem, paths: Paths) -> Paths:
    """One path for each commodity, near ``paths``, and on them the largest common factor."""
    best = _in_full(task, paths)
    factor = _common_factor(task, best)
    ceiling, misses = np.inf, 0
    while misses < tuning.MISSES and not task.should_stop() and not task.is_near_enough(factor):
        aim = min((factor + min(ceiling, task.bound)) / 2, np.finfo(float).max)
        found = _relieved(task, best, task.capacities / aim)
        reached = _common_factor(task, found)
        if reached < aim * (1 - 2 * TOLERANCE):
            ceiling, misses = aim, misses + 1
        if reached > factor:
            best, factor = found, reached
        if ceiling < factor * (1 + task.gap):
            break
    return carrying(best, best.flows * factor)


def _common_factor(task: DiscreteProblem, paths: Paths) -> float:
    loads = link_loads(task.problem, paths)
    factor = np.min(task.capacities[loads > 0] / loads[loads > 0], initial=np.inf)
    # Only a flow that leaves some commodity out can avoid every limited link.
    return float(factor) if np.isfinite(factor) else 1.0


def _in_full(task: DiscreteProblem, paths: Paths) -> Paths:
    """Every demand that has a path, served as the goal asks, whatever the loads."""
    if task.goal.unsplittable:
        paths = heaviest(paths)
        packing = Packing(task.problem, carrying(paths, task.demands[paths.commodities]))
    else:
        packing = rounded(task, paths)
    for commodity in np.flatnonzero(packing.served < task.demands).tolist():
        if task.should_stop():
            break
        if route := task.router.route(commodity, task.lengths):
            packing.add(commodity, route, task.demands[commodity] - packing.served[commodity])
    return packing.paths()


def _relieved(task: DiscreteProblem, paths: Paths, limits: Floats) -> Paths:
    """The same amounts, moved so that the loads keep to ``limits`` if the rounds suffice."""
    problem, context = task.problem, task.context
    if not len(paths):
        return paths
    lengths = task.lengths.copy()
    penalty = tuning.FIRST_PENALTY * np.mean(usage(problem, paths) @ lengths)
    for _ in range(tuning.NEGOTIATION_ROUNDS):
        packing = Packing(problem, paths)
        overloaded = packing.loads > limits * (1 + TOLERANCE)
        if not overloaded.any() or task.should_stop():
            break
        searches = 0
        crossing = np.flatnonzero(usage(problem, paths) @ overloaded)
        for path in context.rng.permutation(crossing).tolist():
            if searches == tuning.SEARCHES or task.should_stop():
                break
            links = paths[path]
            if (packing.loads[links] > limits[links] * (1 + TOLERANCE)).any():
                route = tuple(links.tolist())
                _move(task, packing, paths.commodities[path], route, limits, lengths, penalty)
                searches += 1
        paths = packing.paths()
        lengths[packing.loads > limits * (1 + TOLERANCE)] += penalty * tuning.HISTORY_SHARE
        penalty *= tuning.PENALTY_GROWTH
    return paths


def _move(
    task: DiscreteProblem,
    packing: Packing,
    commodity: int,
    route: Route,
    limits: Floats,
    lengths: Floats,
    penalty: float,
) -> None:
    """Take flow off an overloaded path and send it the cheapest way, overloads included."""
    amount = packing.routes(commodity).get(route, 0.0)
    if not task.goal.unsplittable:
        amount = min(amount, (packing.loads - limits)[list(route)].max())
    if amount <= 0:
        return
    packing.add(commodity, route, -amount)
    excess = np.clip(packing.loads + amount - limits * (1 + TOLERANCE), 0, amount)
    # Even a slight overload must go, so it costs half of what a full one does.
    lengths = lengths + penalty * ((excess > 0) + excess / amount)
    if task.goal.unsplittable:
        lengths[amount > limits * (1 + TOLERANCE)] = np.inf
    packing.add(commodity, task.router.route(commodity, lengths) or route, amount)
