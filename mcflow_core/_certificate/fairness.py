"""What the prices of each level prove about a flow that is to be max-min fair."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from mcflow_core._certificate.bounds import checked_prices
from mcflow_core._certificate.distances import distances
from mcflow_core._certificate.loads import all_loads, draws
from mcflow_core._errors import VerificationError
from mcflow_core._model.arrays import Bools, Floats
from mcflow_core._model.limits import TOLERANCE, all_capacities
from mcflow_core._model.paths import Level, Paths, Tally
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.terms import share_units

# The rounding error of the two sums whose difference is the slack.
_ROUNDING = 1e-15
# Shares that rise in steps have wider gaps than this, and claim nothing of a single commodity.
_NEARLY_EXACT = 1e-3
# A commodity's own gap counts from here on. A solver's tolerances explain a smaller one.
_STARVED = 1e-4
# This share of a capacity is rounding, and so is this difference between lengths.
_NEGLIGIBLE, _SAME_LENGTH = 1e-11, 1e-6


def fairness_gap(
    problem: Problem, paths: Paths, tally: Tally, levels: Sequence[Level], threads: int
) -> float:
    """Return the widest gap of any level, or 1 if a commodity that goes short is in none.

    A level's gap is relative to all flow, in which a small commodity would vanish. So where the
    levels look nearly exact, each commodity's own gap counts too.
    """
    units = share_units(problem)
    is_settled = (units == 0) | (tally.flows >= problem.demands * (1 - TOLERANCE))
    widest = widest_own = 0.0
    for number, level in enumerate(levels, start=1):
        members = level.commodities
        if not 0 <= level.share < np.inf:
            raise VerificationError(f"false level: level {number} has the share {level.share:g}")
        if members.ndim != 1 or ((members < 0) | (members >= len(units))).any():
            raise VerificationError(f"false level: level {number} names an unknown commodity")
        is_settled[members] = True
        if (units[members] > 0).any():
            proof = _LevelProof(problem, tally, level, threads)
            widest = max(widest, proof.gap())
            if widest <= _NEARLY_EXACT:
                widest_own = max(widest_own, proof.widest_own_gap(paths))
    if not is_settled.all():
        return 1.0
    return max(widest, widest_own) if widest <= _NEARLY_EXACT else widest


class _LevelProof:
    """What one level's prices show.

    Let every commodity keep its flow up to the level's share. At the prices, that uses up all but
    some slack of what the limits are worth, and each unit that a member gains costs at least its
    distance. So a member can gain at most ``slack / distance``.
    """

    def __init__(self, problem: Problem, tally: Tally, level: Level, threads: int) -> None:
        self._problem, self._flows, self._threads = problem, tally.flows, threads
        self._share, self._units = level.share, share_units(problem)
        self._members = level.commodities[self._units[level.commodities] > 0]
        self._prices = prices = checked_prices(problem, level.prices)
        self._lengths = lengths = distances(problem, prices, threads=threads)
        self._kept = kept = np.minimum(tally.flows, level.share * self._units)
        self._missing = np.maximum(0, problem.demands - kept)[self._members]
        # An overload within the tolerance must not hide slack.
        limits = np.maximum(all_capacities(problem), tally.loads)
        worth = float(np.sum(limits[prices > 0] * prices[prices > 0]))
        used = np.sum(kept[kept > 0] * lengths[kept > 0])
        self._slack = max(0.0, worth - used) + _ROUNDING * worth

    def gap(self) -> float:
        """Return what the members can gain together, relative to all that is kept.

        If a member is further than that below the level's share, that distance is the gap: the
        commodities between it and the share are protected too.
        """
        members, kept = self._members, self._kept
        gain = _most_gain(self._slack, self._lengths[members], self._missing)
        lag = 1 - np.min(kept[members] / self._units[members]) / self._share if self._share else 0.0
        return float(max(lag, 1 / (1 + kept.sum() / gain) if gain else 0.0))

    def widest_own_gap(self, paths: Paths) -> float:
        """Return the most that one member can gain relative to its own flow, if that matters."""
        lengths, kept = self._lengths[self._members], self._kept[self._members]
        gains = np.divide(self._slack, lengths, out=self._missing.copy(), where=lengths > 0)
        gains = np.minimum(gains, self._missing)
        with np.errstate(divide="ignore", invalid="ignore"):
            gaps = np.where(gains > 0, 1 / (1 + kept / gains), 0)
        if (is_starved := gaps > _STARVED).any():
            is_starved &= self._is_not_blocked(paths, kept[is_starved].min())[self._members]
        return float(gaps[is_starved].max(initial=0))

    def _is_not_blocked(self, paths: Paths, least_flow: float) -> Bools:
        """By commodity, whether only prices that are too high stand in its way.

        Beside a huge commodity, the slack's rounding error can exceed a small one's whole flow. So
        the price of each limit with room is tested on its own scale. It is set to 0, and so are
        those of the limits that flow would then leave. If that lowers the slack, which optimal
        prices never allow, they were too high. Those who then have a path without a price are not
        blocked, unless the slack that was saved is negligible beside their own flow.
        """
        prices, lengths, kept = self._prices, self._lengths, self._kept
        capacities, is_free = all_capacities(self._problem), lengths == 0
        has_room = self._has_room(paths, prices, lengths, least_flow)
        untested = np.flatnonzero(has_room).tolist()
        while untested:
            lowered, is_dropped = prices, np.arange(len(prices)) == untested.pop()
            while is_dropped.any():
                lowered = np.where(is_dropped, 0, lowered)
                shorter = distances(self._problem, lowered, threads=self._threads)
                has_room_now = self._has_room(paths, lowered, shorter, least_flow)
                is_dropped = has_room_now & ~has_room
            falls = np.subtract(lengths, shorter, out=np.zeros(len(kept)), where=shorter < lengths)
            worth = np.sum(capacities[lowered < prices] * prices[lowered < prices])
            paid = kept * falls
            if (saved := worth - paid.sum()) > _NEGLIGIBLE * worth:
                is_freed = (shorter == 0) & (lengths > 0)
                is_free |= is_freed & (saved > _STARVED * paid[is_freed].sum())
                prices, lengths, has_room = lowered, shorter, has_room_now
                untested = np.flatnonzero(has_room).tolist()
        return is_free

    def _has_room(self, paths: Paths, prices: Floats, lengths: Floats, least_flow: float) -> Bools:
        """By limit, whether it has a price but is not filled by kept flow on shortest paths."""
        problem, paid = self._problem, np.zeros(len(paths))
        for owners, limits, usage in draws(problem, paths):
            paid += np.bincount(owners, prices[limits] * usage, len(paths))
        is_shortest = paid <= lengths[paths.commodities] * (1 + _SAME_LENGTH)
        shares = np.divide(self._kept, self._flows, out=0 * self._kept, where=self._flows > 0)
        flows = paths.flows * shares[paths.commodities] * is_shortest
        loads = all_loads(problem, attrs.evolve(paths, flows=flows))
        room = all_capacities(problem) - loads
        least_room = np.maximum(_NEGLIGIBLE * loads, _STARVED * least_flow)
        return (prices > 0) & (room > least_room)


def _most_gain(slack: float, lengths: Floats, missing: Floats) -> float:
    """Spend the slack on the nearest first, until each has all that it is missing."""
    order = np.argsort(lengths)[: np.count_nonzero(lengths < np.inf)]
    lengths, missing = lengths[order], np.maximum(0, missing[order])
    spent = np.cumsum(np.where(lengths > 0, missing, 0) * lengths)
    if (filled := int(np.searchsorted(spent, slack, side="right"))) == len(order):
        return float(missing.sum())
    left = slack - (spent[filled - 1] if filled else 0)
    return float(missing[:filled].sum() + left / lengths[filled])
