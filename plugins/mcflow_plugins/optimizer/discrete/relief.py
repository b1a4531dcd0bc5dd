"""Round a flow under min-cost or max-concurrent, where every commodity must be served.

Min-cost serves all demands at the least cost. Max-concurrent serves all demands times the largest
factor that fits. The local search calls this module to make a flow discrete and feasible. A
``Packing`` is a flow that can be changed in place, and a link's *limit* is the load that it must
not exceed: its capacity, which under max-concurrent is divided by the factor being tried.
``discrete.lengths`` holds each link's cost plus its dual variable in the fractional solution.

Every demand is first routed in full, in whole units or on a single path. Flow is then moved off
the links that this overloads. An overload costs more in each round, and a link that stays
overloaded stays expensive, so the commodities with a good alternative leave first. This is
negotiated congestion, as in the Pathfinder router; see ``pres_fac`` and ``acc_fac`` in the
reference of VPR 6.0.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core import Paths
from mcflow_plugins._arrays import Floats, link_loads
from mcflow_plugins.optimizer.discrete.arrays import heaviest_paths, incidence_matrix, with_flows
from mcflow_plugins.optimizer.discrete.packing import Packing
from mcflow_plugins.optimizer.discrete.problem import TOLERANCE, DiscreteProblem
from mcflow_plugins.optimizer.discrete.refill import round_flow, trim_to_fit
from mcflow_plugins.optimizer.discrete.router import Route


@attrs.frozen(kw_only=True)
class ReliefParameters:
    """How overloads are penalized, and how long the rerouting goes on.

    When ``amount`` is rerouted, a link that it would overload by ``excess`` (at most ``amount``)
    has the length ``length + penalty * (1 + excess / amount)``.
    """

    #: The most rounds of rerouting for one set of limits.
    rounds: int = 40
    #: The most paths that one round reroutes. Each takes a shortest-path search.
    searches_per_round: int = 500
    #: In the first round, penalty = first_penalty * the mean length of the paths.
    first_penalty: float = 0.01
    #: After each round, penalty *= penalty_growth.
    penalty_growth: float = 1.3
    #: A link that ends a round overloaded gets length += history_share * penalty, and keeps that
    #: length in all later rounds.
    history_share: float = 0.25
    #: Under max-concurrent, the bisection ends once it has failed to reach this many factors.
    max_misses: int = 3


PARAMETERS = ReliefParameters()


def route_all_demands(discrete: DiscreteProblem, paths: Paths) -> Paths:
    """Round a flow for min-cost: return a discrete flow near ``paths`` that serves every demand.

    If some overloads cannot be removed, the flow is cut down to fit and leaves demand unserved.
    """
    paths = _relieve_overloads(discrete, _serve_in_full(discrete, paths), discrete.capacities)
    return trim_to_fit(discrete, paths)


def route_concurrently(discrete: DiscreteProblem, paths: Paths) -> Paths:
    """Round a flow for max-concurrent: put each commodity on one path, and scale the flow to fit.

    The common factor on the demands is raised by bisection. A factor f is reached if the full
    demands can be rerouted to fit the capacities divided by f.
    """
    best = _serve_in_full(discrete, paths)
    factor = _common_factor(discrete, best)
    # The ceiling is the last target that the rerouting failed to reach. ``discrete.bound`` is an
    # upper bound on the factor, and ``discrete.gap`` is how close to it is close enough.
    ceiling, misses = np.inf, 0
    while (
        misses < PARAMETERS.max_misses
        and not discrete.should_stop()
        and not discrete.meets_gap(factor)
    ):
        # Aim halfway up, but at a finite target even if the ceiling and the bound are infinite.
        target = min((factor + min(ceiling, discrete.bound)) / 2, np.finfo(float).max)
        rerouted = _relieve_overloads(discrete, best, discrete.capacities / target)
        reached = _common_factor(discrete, rerouted)
        # The rerouting accepts overloads of up to TOLERANCE, so these must not count as a miss.
        if reached < target * (1 - 2 * TOLERANCE):
            ceiling, misses = target, misses + 1
        if reached > factor:
            best, factor = rerouted, reached
        if ceiling < factor * (1 + discrete.gap):
            break
    return with_flows(best, best.flows * factor)


def _common_factor(discrete: DiscreteProblem, paths: Paths) -> float:
    """Return the largest factor by which all flows can be multiplied within the capacities."""
    loads = link_loads(discrete.problem, paths)
    factor = np.min(discrete.capacities[loads > 0] / loads[loads > 0], initial=np.inf)
    # The factor is infinite if no link of finite capacity is used. As the optimum is finite, some
    # commodity is then unserved, and the flow's value is 0 under any factor.
    return float(factor) if np.isfinite(factor) else 1.0


def _serve_in_full(discrete: DiscreteProblem, paths: Paths) -> Paths:
    """Return a discrete flow that serves every demand that has a path, even if links overload.

    What the rounded ``paths`` leave unserved goes on shortest paths, for as long as time remains.
    """
    if discrete.goal.unsplittable:
        paths = heaviest_paths(paths)
        packing = Packing(discrete.problem, with_flows(paths, discrete.demands[paths.commodities]))
    else:
        packing = round_flow(discrete, paths)
    for commodity in np.flatnonzero(packing.served < discrete.demands).tolist():
        if discrete.should_stop():
            break
        if route := discrete.router.route(commodity, discrete.lengths):
            packing.add(commodity, route, discrete.demands[commodity] - packing.served[commodity])
    return packing.paths()


def _relieve_overloads(discrete: DiscreteProblem, paths: Paths, limits: Floats) -> Paths:
    """Reroute flow until no link's load exceeds its limit, or the rounds run out.

    Every commodity keeps its total amount.
    """
    problem, context = discrete.problem, discrete.context
    if not len(paths):
        return paths
    lengths = discrete.lengths.copy()
    penalty = PARAMETERS.first_penalty * np.mean(incidence_matrix(problem, paths) @ lengths)
    for _ in range(PARAMETERS.rounds):
        packing = Packing(problem, paths)
        overloaded = packing.loads > limits * (1 + TOLERANCE)
        if not overloaded.any() or discrete.should_stop():
            break
        searches = 0
        paths_over_overloads = np.flatnonzero(incidence_matrix(problem, paths) @ overloaded)
        for path in context.rng.permutation(paths_over_overloads).tolist():
            if searches == PARAMETERS.searches_per_round or discrete.should_stop():
                break
            links = paths[path]
            # Earlier moves in this round may already have relieved the path's links.
            if (packing.loads[links] > limits[links] * (1 + TOLERANCE)).any():
                commodity, route = paths.commodities[path], tuple(links.tolist())
                _reroute(discrete, packing, commodity, route, limits, lengths, penalty)
                searches += 1
        paths = packing.paths()
        lengths[packing.loads > limits * (1 + TOLERANCE)] += penalty * PARAMETERS.history_share
        penalty *= PARAMETERS.penalty_growth
    return paths


def _reroute(
    discrete: DiscreteProblem,
    packing: Packing,
    commodity: int,
    route: Route,
    limits: Floats,
    lengths: Floats,
    penalty: float,
) -> None:
    """Move flow from an overloaded path to the shortest path under lengths that penalize overloads.

    ``route`` holds the overloaded path's links. A commodity that may split moves only as much as
    the path's largest overload. If no path is found, the flow goes back on ``route``.
    """
    amount = packing.routes(commodity).get(route, 0.0)
    if not discrete.goal.unsplittable:
        amount = min(amount, (packing.loads - limits)[list(route)].max())
    if amount <= 0:
        return
    packing.add(commodity, route, -amount)
    # For each link, this is the part of the amount that would not fit on it.
    excess = np.clip(packing.loads + amount - limits * (1 + TOLERANCE), 0, amount)
    # Even a slight overload must be removed, so it costs at least half as much as a full one.
    penalized_lengths = lengths + penalty * ((excess > 0) + excess / amount)
    if discrete.goal.unsplittable:
        # Exclude the links that could not hold this commodity even if they were empty.
        penalized_lengths[amount > limits * (1 + TOLERANCE)] = np.inf
    packing.add(commodity, discrete.router.route(commodity, penalized_lengths) or route, amount)
