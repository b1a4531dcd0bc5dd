"""The links' side of the augmented Lagrangian, where the limits can be raised at a cost.

An upgrade grows while its link's prices in all scenarios add up to more than it costs, and shrinks
while they add up to less. So the prices are always fit to prove a bound.
"""

from __future__ import annotations

from typing import cast

import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.formulations import total
from mcflow_plugins.optimizer.kernels import helper, kernel
from mcflow_plugins.optimizer.lagrangian.multipliers import Lagrangian
from mcflow_plugins.optimizer.planning.formulation import Upgrading
from mcflow_plugins.optimizer.search import Search

# An upgrade's earnings are brought this near to its cost, relatively.
_TOLERANCE = 1e-13

# As the market has them: first, links, rates, costs and most.
_Offers = tuple[Ints, Ints, Floats, Floats, Floats]


class Buyer(Lagrangian):
    def __init__(self, search: Search, prices: Floats) -> None:
        self._search, self.market = search, cast(Upgrading, search.formulation).market
        market, capacities = self.market, search.instance.capacities
        self.is_limited = np.isfinite(market.installed) & (capacities > 0)
        self.links = np.flatnonzero(self.is_limited)
        self.multipliers = np.where(self.is_limited, prices, 0)
        self.penalty = tuning.PLAN_PENALTY
        #: By upgrade, how much is bought for now.
        self.added = np.zeros(len(market.costs))
        positions = market.first.astype(np.uint32), market.links.astype(np.uint32)
        self._offers = *positions, market.rates, market.costs, market.most
        self._headroom = np.zeros(len(capacities))
        #: By link, the price that it may be expected to reach.
        self.worth = np.ones(len(capacities))
        self.worth[market.links] = market.costs[market.owners] / market.rates

    @property
    def limits(self) -> Floats:  # type: ignore[override]
        return self.market.capacities(self.added) - self._headroom

    def set_limits(self, loads: Floats, gap: float) -> None:
        """Aim below a limit that is to stay, by as much as the gap can pay for."""
        search, market = self._search, self.market
        capacities = market.capacities(self.added)
        stays = self.is_limited.copy()
        stays[market.links] = ((self.added <= 0) | (self.added >= market.most))[market.owners]
        stays[search.instance.exhausted] = False
        gap = max(gap, tuning.HEADROOM_GAP_FLOOR)
        allowance = tuning.PLAN_HEADROOM_SHARE * gap * search.bound / market.unit
        share = tuning.FIRST_HEADROOM
        if allowance and (worth := total(capacities[stays], self.multipliers[stays])):
            share = min(share, allowance / worth)
        self._headroom = np.where(stays, capacities, 0) * share

    def tolls(self, loads: Floats, prices: Floats) -> None:
        return None

    def adapt_penalty(self, loads: Floats, prices: Floats, reduced_costs: float) -> None:
        market, links = self.market, self.links
        unbought = np.maximum(0, market.needed(loads) - self.added)
        excess = np.abs(loads - self.limits)[links]
        infeasibility = total(market.costs, unbought) + total(prices[links], excess)
        factor = (tuning.PLAN_BALANCE * infeasibility / reduced_costs) ** tuning.PLAN_DAMPING
        factor = np.clip(factor, 1 / tuning.PENALTY_STEP, tuning.PENALTY_STEP)
        self.penalty = float(np.clip(self.penalty * factor, *tuning.PLAN_PENALTY_RANGE))

    def estimates(self, loads: Floats) -> tuple[Floats, Floats]:
        links, (estimates, penalties) = self.links, np.zeros((2, len(loads)))
        limits, multipliers = self.limits[links], self.multipliers[links]
        sizes = np.maximum(limits, tuning.LEAST_SIZE * loads.mean())
        penalties[links] = self.penalty * np.maximum(self.worth[links], multipliers) / sizes
        estimates[links] = multipliers + penalties[links] * (loads[links] - limits)
        _buy(self._offers, self.added, estimates, penalties)
        return estimates, penalties

    def follow(self, estimates: Floats, penalties: Floats) -> None:
        _follow(self._offers, self.added, estimates, penalties, self.multipliers)


@kernel
def _follow(
    offers: _Offers, added: Floats, estimates: Floats, penalties: Floats, multipliers: Floats
) -> None:
    _adjust(offers, added, estimates, penalties)
    for link in range(len(estimates)):
        price = max(0.0, estimates[link])
        estimates[link] += price - multipliers[link]
        multipliers[link] = price
    _adjust(offers, added, estimates, penalties)


@kernel
def _buy(offers: _Offers, added: Floats, estimates: Floats, penalties: Floats) -> None:
    _adjust(offers, added, estimates, penalties)


@helper
def _adjust(offers: _Offers, added: Floats, estimates: Floats, penalties: Floats) -> None:
    """Set each upgrade to where it earns its cost. Newton's steps reach that from below."""
    first, links, rates, costs, most = offers
    for upgrade in range(len(costs)):
        entries = range(first[upgrade], first[upgrade + 1])
        lowest, highest, step = -added[upgrade], most[upgrade] - added[upgrade], 0.0
        for attempt in range(len(entries) + 2):
            earnings = slope = 0.0
            for at in entries:
                rise = penalties[links[at]] * rates[at]
                price = estimates[links[at]] - rise * step
                earnings += rates[at] * max(0.0, price)
                slope += rates[at] * rise * (price > 0)
            profit = earnings - costs[upgrade]
            is_low = profit < -_TOLERANCE * costs[upgrade] and not attempt and lowest < 0
            if step > highest or not (is_low or profit > _TOLERANCE * costs[upgrade]):
                break
            step = max(lowest, step + profit / slope) if slope > 0 else lowest
        step = min(step, highest)
        added[upgrade] += step
        if step:
            for at in entries:
                estimates[links[at]] -= penalties[links[at]] * rates[at] * step
