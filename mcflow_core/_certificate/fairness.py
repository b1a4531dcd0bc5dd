"""Measure how far a flow can be from max-min fair, using the prices that the solver gives.

A commodity's share is its flow divided by its *full flow*, which is its demand or, if that is
unlimited, its weight. A flow is max-min fair if no share can grow except at the expense of a share
that is no larger. The solver groups the commodities into levels of equal share. For each level it
gives prices, which are dual variables of the capacities, to prove that the level's members cannot
get more. A commodity's distance is the length of its shortest allowed path with those prices as
link lengths, and each unit of flow *pays* the length of its path. A level's gap is the relative
amount by which its prices leave room for its members to gain; see ``_LevelProof``.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from mcflow_core._certificate.bounds import checked_prices
from mcflow_core._certificate.distances import distances
from mcflow_core._certificate.loads import all_loads, constraint_coefficients
from mcflow_core._errors import VerificationError
from mcflow_core._model.arrays import Bools, Floats
from mcflow_core._model.limits import TOLERANCE, all_capacities
from mcflow_core._model.paths import Level, Paths, Tally
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.terms import share_units

# The relative rounding error of the two sums whose difference is a ``_LevelProof``'s slack.
_SUM_ROUNDING = 1e-15
# Single commodities are examined only if no level's gap exceeds this. A solver that raises shares
# in coarse steps has larger gaps, and makes no claim about single commodities.
_NEARLY_EXACT = 1e-3
# A single commodity's gap counts only above this. A solver's tolerances explain a smaller one.
_SIGNIFICANT_GAP = 1e-4
# A fraction this small of a load, or of a sum of capacity * price, is treated as rounding error.
_NEGLIGIBLE = 1e-11
# A path counts as shortest if it exceeds the shortest distance by at most this fraction.
_SAME_LENGTH = 1e-6


def fairness_gap(
    problem: Problem, paths: Paths, tally: Tally, levels: Sequence[Level], threads: int
) -> float:
    """Return the largest gap of any level: 0 for a flow that is proven fair, and at most 1.

    ``tally`` holds the loads and each commodity's flow, summed over ``paths``. The result is 1 if a
    commodity gets less than its demand and is in no level, since nothing then proves that it cannot
    get more.

    A level's gap is relative to the flow of all commodities, next to which a small commodity would
    go unnoticed. So if all levels look nearly exact, each member's individual gap counts too.
    """
    full_flows = share_units(problem)
    # A commodity needs no level if it asks for nothing, or gets its whole demand.
    is_accounted_for = (full_flows == 0) | (tally.flows >= problem.demands * (1 - TOLERANCE))
    level_gap = individual_gap = 0.0
    for number, level in enumerate(levels, start=1):
        members = level.commodities
        if not 0 <= level.share < np.inf:
            raise VerificationError(f"false level: level {number} has the share {level.share:g}")
        if members.ndim != 1 or ((members < 0) | (members >= len(full_flows))).any():
            raise VerificationError(f"false level: level {number} names an unknown commodity")
        is_accounted_for[members] = True
        if (full_flows[members] > 0).any():
            proof = _LevelProof(problem, tally, level, threads)
            level_gap = max(level_gap, proof.gap())
            if level_gap <= _NEARLY_EXACT:
                individual_gap = max(individual_gap, proof.largest_individual_gap(paths))
    if not is_accounted_for.all():
        return 1.0
    return max(level_gap, individual_gap) if level_gap <= _NEARLY_EXACT else level_gap


class _LevelProof:
    """The bound that one level's prices put on what its members can gain.

    Every commodity must keep its flow up to the level's share, and may lose anything above that:

        kept = min(flow, share * full flow)
        slack = sum(capacity * price) - sum(kept * distance)

    No feasible flow pays more than ``sum(capacity * price)``, and each unit pays at least its
    distance. So the members' gains satisfy ``sum(gain * distance) <= slack``.
    """

    def __init__(self, problem: Problem, tally: Tally, level: Level, threads: int) -> None:
        self._problem, self._flows, self._threads = problem, tally.flows, threads
        self._share, self._full_flows = level.share, share_units(problem)
        self._members = level.commodities[self._full_flows[level.commodities] > 0]
        self._prices = prices = checked_prices(problem, level.prices)
        self._distances = dist = distances(problem, prices, threads=threads)
        self._kept = kept = np.minimum(tally.flows, level.share * self._full_flows)
        self._unmet_demands = np.maximum(0, problem.demands - kept)[self._members]
        # A load may exceed its capacity within the tolerance. That must not reduce the slack.
        capacities = np.maximum(all_capacities(problem), tally.loads)
        capacity_sum = float(np.sum(capacities[prices > 0] * prices[prices > 0]))
        kept_sum = np.sum(kept[kept > 0] * dist[kept > 0])
        self._slack = max(0.0, capacity_sum - kept_sum) + _SUM_ROUNDING * capacity_sum

    def gap(self) -> float:
        """Return ``gain / (gain + sum(kept))``, for the most that the members can gain together.

        If a member's share falls short of the level's by a larger fraction, return that fraction.
        The prices prove too little for such a member: they assume that others keep their flow up to
        the level's share, although those with a larger share than its own should give way to it.
        """
        members, kept = self._members, self._kept
        gain = _largest_total_gain(self._slack, self._distances[members], self._unmet_demands)
        gain_gap = 1 / (1 + kept.sum() / gain) if gain else 0.0  # This form allows gain = inf.
        shortfall = 0.0
        if self._share:
            shortfall = 1 - np.min(kept[members] / self._full_flows[members]) / self._share
        return float(max(shortfall, gain_gap))

    def largest_individual_gap(self, paths: Paths) -> float:
        """Return the largest ``gain / (gain + kept)`` of a single member, or 0 if none counts.

        A member alone can gain ``min(slack / distance, unmet demand)``. Its gap counts only if it
        is significant, and is not merely the rounding error of a much larger commodity.
        """
        dist, kept = self._distances[self._members], self._kept[self._members]
        gains = np.divide(self._slack, dist, out=self._unmet_demands.copy(), where=dist > 0)
        gains = np.minimum(gains, self._unmet_demands)
        with np.errstate(divide="ignore", invalid="ignore"):
            gaps = np.where(gains > 0, 1 / (1 + kept / gains), 0)
        if (is_significant := gaps > _SIGNIFICANT_GAP).any():
            is_significant &= self._is_unblocked(paths, kept[is_significant].min())[self._members]
        return float(gaps[is_significant].max(initial=0))

    def _is_unblocked(self, paths: Paths, smallest_flow: float) -> Bools:
        """For each commodity, return whether its distance is 0 without the unjustified prices.

        Next to a huge commodity, the rounding error of the slack can exceed the whole flow of a
        small one. So each capacity that has both a price and spare room is tested on its own scale:

        1. Set its price to 0. Some flow may then no longer be on a shortest path, which leaves room
           in other priced capacities. Set their prices to 0 too, and repeat.
        2. If the slack has now fallen, the prices were too high, since optimal prices minimize it.
           Keep the lower prices, and start the tests again.
        3. The commodities whose distance has just fallen to 0 are unblocked, unless the fall in the
           slack is insignificant next to what their own flow paid.

        A commodity whose distance is 0 from the start is unblocked too. ``smallest_flow`` is the
        smallest flow of the commodities in question, and sets how much spare room matters.
        """
        prices, dist, kept = self._prices, self._distances, self._kept
        capacities, is_unblocked = all_capacities(self._problem), dist == 0
        has_room = self._priced_with_room(paths, prices, dist, smallest_flow)
        untested = np.flatnonzero(has_room).tolist()
        while untested:
            # Step 1 of the docstring. ``to_drop`` starts as a mask of the one capacity under test.
            new_prices, to_drop = prices, np.arange(len(prices)) == untested.pop()
            while to_drop.any():
                new_prices = np.where(to_drop, 0, new_prices)
                new_dist = distances(self._problem, new_prices, threads=self._threads)
                new_has_room = self._priced_with_room(paths, new_prices, new_dist, smallest_flow)
                to_drop = new_has_room & ~has_room
            # Steps 2 and 3. The slack is a difference of two sums, and both of them have fallen.
            dropped = new_prices < prices
            capacity_sum_fall = np.sum(capacities[dropped] * prices[dropped])
            dist_falls = np.subtract(dist, new_dist, out=np.zeros(len(kept)), where=new_dist < dist)
            payment_falls = kept * dist_falls
            slack_fall = capacity_sum_fall - payment_falls.sum()
            if slack_fall > _NEGLIGIBLE * capacity_sum_fall:
                fell_to_zero = (new_dist == 0) & (dist > 0)
                if slack_fall > _SIGNIFICANT_GAP * payment_falls[fell_to_zero].sum():
                    is_unblocked |= fell_to_zero
                prices, dist, has_room = new_prices, new_dist, new_has_room
                untested = np.flatnonzero(has_room).tolist()
        return is_unblocked

    def _priced_with_room(
        self, paths: Paths, prices: Floats, dist: Floats, smallest_flow: float
    ) -> Bools:
        """Return which capacities have a price, but are not filled by kept flow on shortest paths.

        At an exact optimum there are none, by complementary slackness.
        """
        problem, path_lengths = self._problem, np.zeros(len(paths))
        # These arrays say how much of each capacity one unit of flow on each path takes.
        for path_indices, constraints, usage in constraint_coefficients(problem, paths):
            path_lengths += np.bincount(path_indices, prices[constraints] * usage, len(paths))
        is_shortest = path_lengths <= dist[paths.commodities] * (1 + _SAME_LENGTH)
        # Scale each path's flow down to the part that is kept, and drop the longer paths' flow.
        kept_fractions = np.divide(
            self._kept, self._flows, out=np.zeros(len(self._kept)), where=self._flows > 0
        )
        flows = paths.flows * kept_fractions[paths.commodities] * is_shortest
        loads = all_loads(problem, attrs.evolve(paths, flows=flows))
        room = all_capacities(problem) - loads
        negligible_room = np.maximum(_NEGLIGIBLE * loads, _SIGNIFICANT_GAP * smallest_flow)
        return (prices > 0) & (room > negligible_room)


def _largest_total_gain(slack: float, dist: Floats, unmet_demands: Floats) -> float:
    """Maximize ``sum(gain)`` subject to ``sum(gain * dist) <= slack`` and ``gain <= unmet demand``.

    This is a fractional knapsack problem, so the commodities with the shortest distances are filled
    first. A commodity without a path gains nothing.
    """
    order = np.argsort(dist)[: np.count_nonzero(dist < np.inf)]
    dist, unmet_demands = dist[order], np.maximum(0, unmet_demands[order])
    # A distance of 0 uses no slack. The ``where`` avoids inf * 0 for an unlimited demand.
    slack_used = np.cumsum(np.where(dist > 0, unmet_demands, 0) * dist)
    filled_count = int(np.searchsorted(slack_used, slack, side="right"))
    if filled_count == len(order):
        return float(unmet_demands.sum())
    slack_left = slack - (slack_used[filled_count - 1] if filled_count else 0)
    return float(unmet_demands[:filled_count].sum() + slack_left / dist[filled_count])
