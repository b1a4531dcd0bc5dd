"""Improve a flow in whole units or on single paths by solving mixed-integer programs (MIPs).

The search starts by rounding the *fractional* flow, which solves the problem without those rules.
Each round frees a group of commodities, gives them a *pool* of candidate paths, and lets a MIP
choose among those while all other commodities keep their paths. A small problem is finally solved
by the *exact MIP*, over all possible paths. A MIP has a flow variable for each *segment*, which is
a whole path in a round's MIP and a single link in the exact one.

The objective is max-total (send the most weighted flow), min-cost (serve all demands at least cost)
or max-concurrent (serve the largest common share of all demands).
"""

from __future__ import annotations

import itertools

import attrs
import numpy as np

from mcflow_core import Paths
from mcflow_plugins._arrays import Ints, served
from mcflow_plugins.optimizer.discrete import mip
from mcflow_plugins.optimizer.discrete.problem import FINEST_GAP, DiscreteProblem
from mcflow_plugins.optimizer.discrete.refill import refill, round_flow
from mcflow_plugins.optimizer.discrete.relief import route_all_demands, route_concurrently
from mcflow_plugins.optimizer.discrete.segments import (
    Segments,
    max_single_hop_segments,
    path_pool,
    single_hop_segments,
)


@attrs.frozen(kw_only=True)
class LocalSearchParameters:
    """How much work the local search does."""

    #: The most rounds if there is no time limit. Otherwise they may go on until time is up.
    pool_rounds: int = 6
    #: The number of commodities that a round frees, if each must take a single path. Choosing
    #: paths is much harder for the MIP solver than choosing amounts, so this is the smaller number.
    single_path_commodities: int = 150
    #: The number of commodities that a round frees, if they may split in whole units.
    whole_unit_commodities: int = 1_500
    #: The most branch-and-bound nodes in the MIP of one round.
    pool_nodes: int = 100
    #: With a time limit, each round that gains nothing multiplies the commodities and the nodes of
    #: all later rounds by this factor.
    pool_growth: int = 2
    #: A round frees the commodities with the lowest random keys. A key is drawn from [0, 1), but
    #: from [0, affected_key_range) for a commodity that rounding affected.
    affected_key_range: float = 0.05
    #: Without a time limit, the exact MIP is tried only if it has at most this many segments.
    exact_segments: int = 3_000
    #: Without a time limit, the most branch-and-bound nodes in the exact MIP.
    exact_nodes: int = 2_000
    #: With a time limit, the most segments in the exact MIP. This limit only protects memory.
    timed_exact_segments: int = 100_000


PARAMETERS = LocalSearchParameters()


class LocalSearch:
    """Holds the best flow found so far, ``incumbent``, and its objective ``value``.

    The first incumbent is the rounded fractional flow. The incumbent always fits the capacities, so
    the search can stop at any time. Under min-cost, ``value`` is infinite while the incumbent
    leaves some demand unserved.
    """

    def __init__(self, discrete: DiscreteProblem, fractional: Paths) -> None:
        self._discrete, self._fractional = discrete, fractional
        self._has_time_limit = np.isfinite(discrete.context.time_left)
        self.incumbent = _round_to_feasible(discrete, fractional)
        self.value = discrete.value(self.incumbent)
        self._report_progress()

    def update_incumbent(self, paths: Paths) -> bool:
        """Round a flow whose paths have no loops. Keep it and return True if it is the best."""
        paths = _round_to_feasible(self._discrete, paths)
        value = self._discrete.value(paths)
        if not self._discrete.beats(value, self.value):
            return False
        self.incumbent, self.value = paths, value
        self._report_progress()
        return True

    def improve_on_pools(self) -> None:
        """Reroute one group of commodities after another, each over a pool of candidate paths."""
        effort = 1  # This multiplies both the group's size and the MIP's branch-and-bound nodes.
        if self._discrete.goal.unsplittable:
            group_size = PARAMETERS.single_path_commodities
        else:
            group_size = PARAMETERS.whole_unit_commodities
        rounds = itertools.count() if self._has_time_limit else range(PARAMETERS.pool_rounds)
        for _ in rounds:
            if self._is_finished():
                return
            commodities = self._ordered_commodities()
            freed = commodities[: effort * group_size]
            pool = path_pool(self._discrete, self.incumbent, self._fractional, freed)
            value_before = self.value
            optimum = self._optimize(pool, effort * PARAMETERS.pool_nodes)
            if self.value == value_before:
                # Give up once a round with all commodities gains nothing. The exception is a MIP
                # that was cut short under a time limit, since the next round gets more nodes.
                all_were_free = len(freed) == len(commodities)
                is_mip_solved = optimum is not None
                if all_were_free and (is_mip_solved or not self._has_time_limit):
                    return
                if self._has_time_limit:
                    effort *= PARAMETERS.pool_growth

    def try_every_path(self) -> bool:
        """Try the exact MIP if it is small. Return whether it proved the incumbent optimal."""
        discrete = self._discrete
        if self._has_time_limit:
            max_segments, max_nodes = PARAMETERS.timed_exact_segments, np.inf
        else:
            max_segments, max_nodes = PARAMETERS.exact_segments, PARAMETERS.exact_nodes
        if self._is_finished() or max_single_hop_segments(discrete) > max_segments:
            return False
        optimum = self._optimize(single_hop_segments(discrete, self.incumbent), max_nodes)
        # The solver's flow fits only within its tolerances, so making it feasible may have left the
        # incumbent short of the proven optimum. Allow a relative shortfall of ten times the
        # smallest gap that the solver can be asked for.
        return optimum is not None and not discrete.beats(optimum, self.value, 10 * FINEST_GAP)

    def _is_finished(self) -> bool:
        """Return whether to stop: time is up, or the value is close enough to the dual bound.

        The search also ends if that bound is infinite, in which case no flow can come close to it.
        """
        discrete = self._discrete
        return discrete.should_stop() or discrete.meets_gap(self.value) or np.isinf(discrete.bound)

    def _optimize(self, segments: Segments, max_nodes: float) -> float | None:
        """Solve the MIP on these segments, and keep its flow if it beats the incumbent.

        Only the segments' commodities are rerouted. Return the best objective value that this
        allows, or None if the solver did not prove it, as when it reaches ``max_nodes``.
        """
        if not len(segments.paths):
            return self.value
        result = mip.optimize(self._discrete, self.incumbent, segments, max_nodes)
        if result.paths is not None:
            self.update_incumbent(result.paths)
        return result.optimum

    def _ordered_commodities(self) -> Ints:
        """Return the commodities with demand in a random order that favors those hit by rounding.

        A commodity counts as affected if the fractional flow splits it over several paths, or if it
        now gets a different amount than in that flow. Under max-concurrent the amounts are not
        compared, since rounding scales all of them by a common factor.
        """
        discrete, problem = self._discrete, self._discrete.problem
        amounts = served(problem, self.incumbent)
        affected = np.bincount(self._fractional.commodities, minlength=len(amounts)) > 1
        if not discrete.traits.minimizes_congestion:  # max-total or min-cost
            affected |= ~np.isclose(amounts, served(problem, self._fractional), atol=0)
        key_ranges = np.where(affected, PARAMETERS.affected_key_range, 1)
        keys = discrete.context.rng.random(len(amounts)) * key_ranges
        with_demand = np.flatnonzero(discrete.demands)
        return with_demand[np.argsort(keys[with_demand])]

    def _report_progress(self) -> None:
        discrete, bound = self._discrete, self._discrete.fractional_bound
        if np.isfinite(self.value) and not discrete.should_stop():
            discrete.context.progress("rounding", self.value, bound)


def _round_to_feasible(discrete: DiscreteProblem, paths: Paths) -> Paths:
    """Round a flow to a discrete one that fits, by the method that suits the objective."""
    if discrete.traits.may_be_infeasible:  # min-cost
        return route_all_demands(discrete, paths)
    if discrete.traits.minimizes_congestion:  # max-concurrent
        return route_concurrently(discrete, paths)
    # Under max-total, round the flow, and then send more wherever capacity is left.
    packing = round_flow(discrete, paths)
    refill(discrete, packing)
    return packing.paths()
