"""Round a flow down until it is feasible, and greedily use the room that this leaves."""

from __future__ import annotations

import numpy as np

from mcflow_core import Paths
from mcflow_plugins._arrays import Bools, Floats, link_loads, served
from mcflow_plugins.optimizer.discrete.arrays import carrying, heaviest, least_along
from mcflow_plugins.optimizer.discrete.packing import Packing
from mcflow_plugins.optimizer.discrete.problem import TOLERANCE, DiscreteProblem, whole
from mcflow_plugins.optimizer.discrete.router import Route


def trimmed(task: DiscreteProblem, paths: Paths) -> Paths:
    """The paths with their flows lowered to fit the capacities, the demands and the goal."""
    if task.goal.unsplittable:
        paths = heaviest(paths)
        # A solver's 3.9999999999 is the 4 that its link or its demand allows.
        full = np.minimum(least_along(paths, task.capacities), task.demands[paths.commodities])
        paths = carrying(
            paths, np.where(np.isclose(paths.flows, full, 10 * TOLERANCE, 0), full, paths.flows)
        )
    if task.goal.integer:
        paths = carrying(paths, whole(paths.flows))
    fit = least_along(paths, _fitting_share(link_loads(task.problem, paths), task.capacities))
    if not task.traits.minimizes_congestion:
        wanted = _fitting_share(served(task.problem, paths), task.demands)
        fit = np.minimum(fit, wanted[paths.commodities])
    flows = paths.flows * fit
    return carrying(paths, whole(flows) if task.goal.integer else flows)


def rounded(task: DiscreteProblem, paths: Paths) -> Packing:
    """The trimmed flow, with what each path lost put back, rounded up, where there is room."""
    packing = Packing(task.problem, trimmed(task, paths))
    if task.goal.unsplittable:
        totals, paths = served(task.problem, paths), heaviest(paths)
        losses = (totals - packing.served)[paths.commodities]
    else:
        losses = paths.flows - whole(paths.flows)
    has_room = least_along(paths, _room(task, packing)) > 0
    is_short = _missing(packing.served, task.demands)[paths.commodities] > 0
    candidates = np.flatnonzero((losses > 0) & has_room & is_short)
    for path in candidates[np.argsort(-losses[candidates], kind="stable")]:
        if task.should_stop():
            break
        commodity, route = paths.commodities[path], tuple(paths[path].tolist())
        loss = np.ceil(losses[path]) if task.goal.integer else losses[path]
        amount = min(loss, _wants(task, packing, commodity), _room_on(task, packing, route))
        if amount > 0:
            packing.add(commodity, route, amount)
    return packing


def refill(task: DiscreteProblem, packing: Packing) -> None:
    """Send more where there is room, first for those whose paths cost least for their weight."""
    problem = task.problem
    if task.should_stop():
        return
    short = np.flatnonzero(_missing(packing.served, task.demands))
    order = np.argsort(task.distances[short] / problem.weights[short], kind="stable")
    # A source's last failed search tells which of its other commodities need not try.
    cut_off: dict[int, Bools] = {}
    for commodity in short[order]:
        if task.should_stop():
            return
        source = problem.sources[commodity]
        if task.goal.unsplittable and packing.served[commodity] > 0:
            _widen(task, packing, commodity)
        elif source not in cut_off or not cut_off[source][problem.targets[commodity]]:
            (_widen if task.goal.unsplittable else _augment)(task, packing, commodity)
            if _wants(task, packing, commodity):
                lengths = _lengths_where(task, _room(task, packing) > 0)
                cut_off[source] = np.isinf(task.router.distances_from(source, lengths))


def _augment(task: DiscreteProblem, packing: Packing, commodity: int) -> None:
    """Fill one shortest path with room after another."""
    while wanted := _wants(task, packing, commodity):
        route = task.router.route(commodity, _lengths_where(task, _room(task, packing) > 0))
        if route is None:
            return
        packing.add(commodity, route, min(wanted, _room_on(task, packing, route)))


def _widen(task: DiscreteProblem, packing: Packing, commodity: int) -> None:
    """Move the commodity to the single path on which it gets the most."""
    best, width = next(iter(packing.routes(commodity).items()), ((), 0.0))
    packing.add(commodity, best, -width)
    room = np.minimum(_room(task, packing), task.demands[commodity])
    while wider := task.router.route(
        commodity, _lengths_where(task, room > width * (1 + TOLERANCE))
    ):
        best, width = wider, room[list(wider)].min()
    packing.add(commodity, best, width)


def _lengths_where(task: DiscreteProblem, usable: Bools) -> Floats:
    return np.where(usable, task.lengths, np.inf)


def _fitting_share(amounts: Floats, limits: Floats) -> Floats:
    over = amounts > limits * (1 + TOLERANCE)
    return np.divide(limits, amounts, out=np.ones(len(amounts)), where=over)


def _missing(amounts: Floats, limits: Floats) -> Floats:
    """How far the amounts are from their limits; 0 where that is only rounding error."""
    return np.where(amounts < limits * (1 - TOLERANCE), limits - amounts, 0)


def _room(task: DiscreteProblem, packing: Packing) -> Floats:
    return _missing(packing.loads, task.capacities)


def _room_on(task: DiscreteProblem, packing: Packing, route: Route) -> float:
    links = list(route)
    return float(_missing(packing.loads[links], task.capacities[links]).min())


def _wants(task: DiscreteProblem, packing: Packing, commodity: int) -> float:
    return float(_missing(packing.served[commodity], task.demands[commodity]))
