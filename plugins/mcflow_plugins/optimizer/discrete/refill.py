"""Round a flow down until it is discrete and feasible, then greedily fill the capacity left over.

A discrete flow is in whole units (``goal.integer``), or has a single path for each commodity
(``goal.unsplittable``). To maximize the total flow, the local search calls ``round_flow`` and then
``refill``. The *room* on a link is the part of its capacity that is not in use. A ``Packing`` is a
flow that can be changed in place, with ``loads`` for each link and the amount ``served`` for each
commodity. A *route* is a path as a tuple of links, and ``TOLERANCE`` is a relative rounding error.
"""

from __future__ import annotations

import numpy as np

from mcflow_core import Paths
from mcflow_plugins._arrays import Bools, Floats, link_loads, served
from mcflow_plugins.optimizer.discrete.arrays import heaviest_paths, min_along_paths, with_flows
from mcflow_plugins.optimizer.discrete.packing import Packing
from mcflow_plugins.optimizer.discrete.problem import TOLERANCE, DiscreteProblem, round_down
from mcflow_plugins.optimizer.discrete.router import Route


def trim_to_fit(discrete: DiscreteProblem, paths: Paths) -> Paths:
    """Lower the flows until they are discrete and exceed no capacity and no demand.

    In a maximum concurrent flow, which minimizes congestion, the demands are only proportions, so a
    commodity may exceed its demand.
    """
    if discrete.goal.unsplittable:
        paths = heaviest_paths(paths)
        # A flow that is within rounding error of the most that its path's capacities and its demand
        # allow becomes exactly that, so a solver's 3.9999999999 becomes 4.
        bottlenecks = min_along_paths(paths, discrete.capacities)
        full = np.minimum(bottlenecks, discrete.demands[paths.commodities])
        is_full = np.isclose(paths.flows, full, rtol=10 * TOLERANCE, atol=0)
        paths = with_flows(paths, np.where(is_full, full, paths.flows))
    if discrete.goal.integer:
        paths = with_flows(paths, round_down(paths.flows))
    # Scale each path down by the factor that its most overloaded link, or its demand, requires.
    link_factors = _shrink_factors(link_loads(discrete.problem, paths), discrete.capacities)
    factors = min_along_paths(paths, link_factors)
    if not discrete.traits.minimizes_congestion:
        demand_factors = _shrink_factors(served(discrete.problem, paths), discrete.demands)
        factors = np.minimum(factors, demand_factors[paths.commodities])
    flows = paths.flows * factors
    return with_flows(paths, round_down(flows) if discrete.goal.integer else flows)


def round_flow(discrete: DiscreteProblem, paths: Paths) -> Packing:
    """Trim a flow to fit, and then give the paths back what they lost wherever there is room.

    If commodities may split, the flow is in whole units, and a path's loss is the fractional part
    of its flow. On single paths, a commodity's whole loss is offered to the path on which it had
    the most flow. The largest losses come first, and in whole units they are rounded up.
    """
    packing = Packing(discrete.problem, trim_to_fit(discrete, paths))
    if discrete.goal.unsplittable:
        totals, paths = served(discrete.problem, paths), heaviest_paths(paths)
        losses = (totals - packing.served)[paths.commodities]
    else:
        losses = paths.flows - round_down(paths.flows)
    # Room and unserved demand only shrink below, so a path that lacks either is ruled out now.
    has_room = min_along_paths(paths, _room(discrete, packing)) > 0
    is_underserved = _headroom(packing.served, discrete.demands)[paths.commodities] > 0
    candidates = np.flatnonzero((losses > 0) & has_room & is_underserved)
    for path in candidates[np.argsort(-losses[candidates], kind="stable")]:
        if discrete.should_stop():
            break
        commodity, route = paths.commodities[path], tuple(paths[path].tolist())
        loss = np.ceil(losses[path]) if discrete.goal.integer else losses[path]
        amount = min(
            loss, _unserved(discrete, packing, commodity), _room_on(discrete, packing, route)
        )
        if amount > 0:
            packing.add(commodity, route, amount)
    return packing


def refill(discrete: DiscreteProblem, packing: Packing) -> None:
    """Send more flow, on new paths if necessary, for the commodities that have unserved demand.

    They take turns in ascending order of ``distance / weight``. The distance is the length of the
    commodity's shortest path when each link's length is its dual variable in the fractional LP.
    """
    problem = discrete.problem
    if discrete.should_stop():
        return
    underserved = np.flatnonzero(_headroom(packing.served, discrete.demands))
    order = np.argsort(
        discrete.distances[underserved] / problem.weights[underserved], kind="stable"
    )
    # For each source, a mask of the nodes that it could not reach over links with room when one of
    # its commodities last stayed underserved. Its commodities to those nodes are skipped.
    unreachable: dict[int, Bools] = {}
    send_more = _widen if discrete.goal.unsplittable else _augment
    for commodity in underserved[order]:
        if discrete.should_stop():
            return
        source = problem.sources[commodity]
        if discrete.goal.unsplittable and packing.served[commodity] > 0:
            # Leaving its current path frees room, so ``unreachable`` does not apply to it.
            _widen(discrete, packing, commodity)
        elif source not in unreachable or not unreachable[source][problem.targets[commodity]]:
            send_more(discrete, packing, commodity)
            if _unserved(discrete, packing, commodity):
                lengths = _lengths_where(discrete, _room(discrete, packing) > 0)
                unreachable[source] = np.isinf(discrete.router.distances_from(source, lengths))


def _augment(discrete: DiscreteProblem, packing: Packing, commodity: int) -> None:
    """Fill shortest paths that have room, until the commodity is served or no path is left."""
    while wanted := _unserved(discrete, packing, commodity):
        lengths = _lengths_where(discrete, _room(discrete, packing) > 0)
        route = discrete.router.route(commodity, lengths)
        if route is None:
            return
        packing.add(commodity, route, min(wanted, _room_on(discrete, packing, route)))


def _widen(discrete: DiscreteProblem, packing: Packing, commodity: int) -> None:
    """Move the commodity to the single path on which it gets the most flow.

    A path's *width* is the flow that it can take, up to the demand. Each search uses only links
    with more room than the best width so far, until no path is found.
    """
    # Take the commodity off its current path. If it has none, the route is empty and the width 0.
    best, width = next(iter(packing.routes(commodity).items()), ((), 0.0))
    packing.add(commodity, best, -width)
    room = np.minimum(_room(discrete, packing), discrete.demands[commodity])
    while wider := discrete.router.route(
        commodity, _lengths_where(discrete, room > width * (1 + TOLERANCE))
    ):
        best, width = wider, room[list(wider)].min()
    packing.add(commodity, best, width)


def _lengths_where(discrete: DiscreteProblem, usable: Bools) -> Floats:
    """Return the links' lengths for finding paths, with infinity where a link is not ``usable``.

    The lengths are the dual variables of the fractional LP, plus a little for each hop.
    """
    return np.where(usable, discrete.lengths, np.inf)


def _shrink_factors(amounts: Floats, limits: Floats) -> Floats:
    """Return the factor that brings each amount down to its limit, or 1 if it is not above it."""
    over = amounts > limits * (1 + TOLERANCE)
    return np.divide(limits, amounts, out=np.ones(len(amounts)), where=over)


def _headroom(amounts: Floats, limits: Floats) -> Floats:
    """Return how far each amount is below its limit, or 0 if that is only rounding error."""
    return np.where(amounts < limits * (1 - TOLERANCE), limits - amounts, 0)


def _room(discrete: DiscreteProblem, packing: Packing) -> Floats:
    return _headroom(packing.loads, discrete.capacities)


def _room_on(discrete: DiscreteProblem, packing: Packing, route: Route) -> float:
    links = list(route)
    return float(_headroom(packing.loads[links], discrete.capacities[links]).min())


def _unserved(discrete: DiscreteProblem, packing: Packing, commodity: int) -> float:
    return float(_headroom(packing.served[commodity], discrete.demands[commodity]))
