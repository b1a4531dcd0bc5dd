"""Improve a flow in whole units or on single paths by solving mixed-integer programs (MIPs).

The search starts by rounding the *fractional* flow, which solves the problem without those rules.
Each round frees a group of commodities, gives them a *pool* of candidate paths, and lets a MIP
choose among those while all other commodities keep their paths. A small problem is finally solved
by the *exact MIP*, over all possible paths. A MIP has a flow variable for each *segment*, which is
a whole path in a round's MIP and a single link in the exact one.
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
    the search can stop at any time.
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
        effort = 1
        if self._discrete.goal.unsplittable:
            size = PARAMETERS.single_path_commodities
        else:
            size = PARAMETERS.whole_unit_commodities
        rounds = itertools.count() if self._has_time_limit else range(PARAMETERS.pool_rounds)
        for _ in rounds:
            if self._is_finished():
                return
            candidates = self._ordered_commodities()
            chosen = candidates[: effort * size]
            pool = path_pool(self._discrete, self.incumbent, self._fractional, chosen)
            before = self.value
            optimum = self._optimize(pool, effort * PARAMETERS.pool_nodes)
            if self.value == before:
                # Give up once a round with all commodities gains nothing. The exception is a MIP
                # that was cut short under a time limit, since the next round gets more nodes.
                all_were_free = len(chosen) == len(candidates)
                if all_were_free and (optimum is not None or not self._has_time_limit):
                    return
                if self._has_time_limit:
                    effort *= PARAMETERS.pool_growth

    def try_every_path(self) -> bool:
        """Solve the problem exactly if it is small. Return whether the incumbent is proven best."""
        discrete = self._discrete
        if self._has_time_limit:
            max_segments, max_nodes = PARAMETERS.timed_exact_segments, np.inf
        else:
            max_segments, max_nodes = PARAMETERS.exact_segments, PARAMETERS.exact_nodes
        if self._is_finished() or max_single_hop_segments(discrete) > max_segments:
            return False
        optimum = self._optimize(single_hop_segments(discrete, self.incumbent), max_nodes)
        # The solver's flow fits only within its tolerances, so making it feasible may have left the
        # incumbent short of the proven optimum.
        return optimum is not None and not discrete.beats(optimum, self.value, 10 * FINEST_GAP)

    def _is_finished(self) -> bool:
        discrete = self._discrete
        return discrete.should_stop() or discrete.meets_gap(self.value) or np.isinf(discrete.bound)

    def _optimize(self, segments: Segments, max_nodes: float) -> float | None:
        """Solve the MIP on these segments, and keep its flow if it beats the incumbent.

        Return the best value that the segments allow, or None if the solver did not prove it.
        """
        if not len(segments.paths):
            return self.value
        result = mip.optimize(self._discrete, self.incumbent, segments, max_nodes)
        if result.paths is not None:
            self.update_incumbent(result.paths)
        return result.optimum

    def _ordered_commodities(self) -> Ints:
        """Return the commodities with demand in a random order that favors those hit by rounding.

        A commodity counts as affected if the fractional flow splits it over several paths or,
        except in a maximum concurrent flow, if it now gets a different amount than in that flow.
        """
        discrete, problem = self._discrete, self._discrete.problem
        flows = served(problem, self.incumbent)
        affected = np.bincount(self._fractional.commodities, minlength=len(flows)) > 1
        if not discrete.traits.minimizes_congestion:
            affected |= ~np.isclose(flows, served(problem, self._fractional), atol=0)
        key_ranges = np.where(affected, PARAMETERS.affected_key_range, 1)
        keys = discrete.context.rng.random(len(flows)) * key_ranges
        candidates = np.flatnonzero(discrete.demands)
        return candidates[np.argsort(keys[candidates])]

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
    packing = round_flow(discrete, paths)
    refill(discrete, packing)
    return packing.paths()
