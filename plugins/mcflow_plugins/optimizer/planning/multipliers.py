"""The link prices of the augmented Lagrangian method when capacity can be bought.

A plan chooses how much of each upgrade to buy. A link has one copy for each scenario, and its
upgrade enlarges all copies. The method replaces each copy's capacity constraint by the price
``max(0, estimate)``, where ``estimate = multiplier + rate * (load - limit)`` and ``rate`` is the
slope of the penalty. The limit is the installed capacity plus the current upgrade, less a small
margin called the headroom.

The method works in rounds of several passes over the commodities. After each pass, an upgrade grows
if the prices of its link's copies add up to more than its cost, and shrinks if they add up to less.
So no upgrade below its maximum is worth more than it costs, which keeps the dual bound useful.
"""

from __future__ import annotations

from typing import cast

import attrs
import numpy as np

from mcflow_plugins._arrays import Floats, Ints, dot
from mcflow_plugins.optimizer.kernels import helper, kernel
from mcflow_plugins.optimizer.lagrangian.multipliers import SHARED_PARAMETERS, Lagrangian
from mcflow_plugins.optimizer.planning.formulation import UpgradeFormulation
from mcflow_plugins.optimizer.search import Search

# An upgrade's value is brought to within this fraction of its cost.
_TOLERANCE = 1e-13

# The arrays ``first``, ``links``, ``capacity_per_unit``, ``costs`` and ``max_added`` of an
# ``UpgradeCatalog``. Upgrade ``u`` applies to ``links[first[u]:first[u + 1]]``.
_Catalog = tuple[Ints, Ints, Floats, Floats, Floats]


@attrs.frozen
class PlanPenaltyParameters:
    """How the penalty and the headroom below fixed capacities are chosen for a plan.

    Overloading a link by its size raises its price by the penalty times its price scale or its
    multiplier, whichever is larger. After each round, ``adapt_penalty`` multiplies the penalty by
    ``(balance * infeasibility / reduced_costs) ** damping``.
    """

    initial_penalty: float = 1.0
    penalty_range: tuple[float, float] = (0.02, 100)
    #: These two are lower than for fixed capacities, because a few commodities have most of a
    #: plan's reduced costs.
    balance: float = 0.7
    damping: float = 0.12
    #: A link's size is its limit, but at least this share of the mean load.
    min_size_share: float = 0.1
    #: The headroom may cost this share of the allowed gap.
    headroom_gap_share: float = 0.05


PARAMETERS = PlanPenaltyParameters()


class UpgradeLagrangian(Lagrangian):
    """Implements the interface in ``lagrangian/multipliers.py``, and also keeps the upgrades."""

    def __init__(self, search: Search, prices: Floats) -> None:
        self.catalog = catalog = cast(UpgradeFormulation, search.formulation).catalog
        capacities = search.instance.capacities
        is_limited = np.isfinite(catalog.installed) & (capacities > 0)
        super().__init__(search, prices, is_limited, PARAMETERS.initial_penalty)
        #: The current amount of each upgrade.
        self.added = np.zeros(len(catalog.costs))
        positions = catalog.first.astype(np.uint32), catalog.links.astype(np.uint32)
        self._catalog_arrays = (
            *positions,
            catalog.capacity_per_unit,
            catalog.costs,
            catalog.max_added,
        )
        self._headroom = np.zeros(len(capacities))
        #: For each link, the price that it is expected to reach. That is its upgrade's cost per
        #: unit of capacity, or 1 if it has no upgrade.
        self.price_scales = np.ones(len(capacities))
        self.price_scales[catalog.links] = catalog.costs[catalog.owners] / catalog.capacity_per_unit

    @property
    def limits(self) -> Floats:
        return self.catalog.capacities(self.added) - self._headroom

    def set_limits(self, loads: Floats, gap: float) -> None:
        """Set the headroom of the links that have no upgrade, or whose upgrade is at a bound.

        Aiming below such a fixed capacity makes the flow fit sooner. Once there is a positive bound
        and such a link has a price, the headroom costs at most a fixed share of the relative
        ``gap``.
        """
        search, catalog = self._search, self.catalog
        capacities = catalog.capacities(self.added)
        is_fixed = self.is_limited.copy()
        is_at_bound = (self.added <= 0) | (self.added >= catalog.max_added)
        is_fixed[catalog.links] = is_at_bound[catalog.owners]
        # A supply that is needed in full can spare no headroom.
        is_fixed[search.instance.tight_supplies] = False
        gap = max(gap, SHARED_PARAMETERS.min_headroom_gap)
        # What the headroom may cost, in the catalog's unit of cost.
        allowance = PARAMETERS.headroom_gap_share * gap * search.bound / catalog.unit
        share = SHARED_PARAMETERS.initial_headroom
        if allowance and (
            fixed_capacity_value := dot(capacities[is_fixed], self.multipliers[is_fixed])
        ):
            share = min(share, allowance / fixed_capacity_value)
        self._headroom = np.where(is_fixed, capacities, 0) * share

    def adapt_penalty(self, loads: Floats, prices: Floats, reduced_costs: float) -> None:
        """Balance infeasibility against ``reduced_costs``, the total that rerouting would save.

        The infeasibility is the cost of the upgrades that the loads still lack, plus the priced
        distance of the loads from their limits.
        """
        catalog, links = self.catalog, self.links
        missing_upgrades = np.maximum(0, catalog.required(loads) - self.added)
        deviation = np.abs(loads - self.limits)[links]
        infeasibility = dot(catalog.costs, missing_upgrades) + dot(prices[links], deviation)
        factor = (PARAMETERS.balance * infeasibility / reduced_costs) ** PARAMETERS.damping
        step = SHARED_PARAMETERS.max_penalty_step
        factor = np.clip(factor, 1 / step, step)
        self.penalty = float(np.clip(self.penalty * factor, *PARAMETERS.penalty_range))

    def estimates(self, loads: Floats) -> tuple[Floats, Floats]:
        """Fit the upgrades in ``added`` to these loads. Return each link's estimate and rate."""
        links, (estimates, rates) = self.links, np.zeros((2, len(loads)))
        limits, multipliers = self.limits[links], self.multipliers[links]
        sizes = np.maximum(limits, PARAMETERS.min_size_share * loads.mean())
        rates[links] = self.penalty * np.maximum(self.price_scales[links], multipliers) / sizes
        estimates[links] = multipliers + rates[links] * (loads[links] - limits)
        _set_upgrades(self._catalog_arrays, self.added, estimates, rates)
        return estimates, rates

    def end_pass(self, estimates: Floats, rates: Floats) -> None:
        _end_pass(self._catalog_arrays, self.added, estimates, rates, self.multipliers)


@kernel
def _end_pass(
    catalog: _Catalog, added: Floats, estimates: Floats, rates: Floats, multipliers: Floats
) -> None:
    """Make the prices the new multipliers.

    The upgrades are fitted to the loads before that, and again afterwards because the estimates
    move.
    """
    _optimize_upgrades(catalog, added, estimates, rates)
    for link in range(len(estimates)):
        price = max(0.0, estimates[link])
        estimates[link] += price - multipliers[link]
        multipliers[link] = price
    _optimize_upgrades(catalog, added, estimates, rates)


@kernel
def _set_upgrades(catalog: _Catalog, added: Floats, estimates: Floats, rates: Floats) -> None:
    """Let Python call ``_optimize_upgrades``, which as a helper is compiled only inside kernels."""
    _optimize_upgrades(catalog, added, estimates, rates)


@helper
def _optimize_upgrades(catalog: _Catalog, added: Floats, estimates: Floats, rates: Floats) -> None:
    """Change each upgrade by the ``step`` at which its value equals its cost, within its bounds.

    With ``a = capacity_per_unit``, the value is ``sum(a * max(0, estimate - rate * a * step))``
    over the upgrade's links. That is convex, decreasing and piecewise linear in ``step``. Only the
    first Newton step can go down, and it lands at or below the root. Each later one passes a
    breakpoint or reaches the root, which bounds their number. The estimates are updated to match.
    """
    first, links, capacity_per_unit, costs, max_added = catalog
    for upgrade in range(len(costs)):
        entries = range(first[upgrade], first[upgrade + 1])
        lowest, highest, step = -added[upgrade], max_added[upgrade] - added[upgrade], 0.0
        for attempt in range(len(entries) + 2):
            value = slope = 0.0
            for at in entries:
                rise = rates[links[at]] * capacity_per_unit[at]
                price = estimates[links[at]] - rise * step
                value += capacity_per_unit[at] * max(0.0, price)
                slope += capacity_per_unit[at] * rise * (price > 0)
            profit = value - costs[upgrade]
            must_shrink = profit < -_TOLERANCE * costs[upgrade] and not attempt and lowest < 0
            if step > highest or not (must_shrink or profit > _TOLERANCE * costs[upgrade]):
                break
            step = max(lowest, step + profit / slope) if slope > 0 else lowest
        step = min(step, highest)
        added[upgrade] += step
        if step:
            for at in entries:
                estimates[links[at]] -= rates[links[at]] * capacity_per_unit[at] * step
