"""The augmented Lagrangian's multipliers for a plan, in which capacity can be bought.

A link's price is ``max(0, estimate)``, where ``estimate = multiplier + rate * (load - limit)``.
Here the limit is the installed capacity plus the current upgrade. After each pass, an upgrade grows
if its link's prices in all scenarios add up to more than its cost, and shrinks if they add up to
less. The prices therefore stay dual feasible, and always prove a useful bound.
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

# The arrays ``first``, ``links``, ``rates``, ``costs`` and ``max_added`` of an ``UpgradeCatalog``.
_Catalog = tuple[Ints, Ints, Floats, Floats, Floats]


@attrs.frozen
class PlanPenaltyParameters:
    """How the penalty and the headroom below fixed capacities are chosen for a plan.

    The penalty is the price of overloading a link by its whole size, as a share of its upgrade's
    cost. After each round it is multiplied by ``(balance * infeasibility / reduced_costs) **
    damping``.
    """

    initial_penalty: float = 1.0
    penalty_range: tuple[float, float] = (0.02, 100)
    #: These are lower than for flows, because a few commodities have most of a plan's reduced
    #: costs.
    balance: float = 0.7
    damping: float = 0.12
    #: A link's size is its limit, but at least this share of the mean load.
    min_size_share: float = 0.1
    #: The headroom may cost this share of the allowed gap.
    headroom_gap_share: float = 0.05


PARAMETERS = PlanPenaltyParameters()


class UpgradeLagrangian(Lagrangian):
    def __init__(self, search: Search, prices: Floats) -> None:
        self.catalog = catalog = cast(UpgradeFormulation, search.formulation).catalog
        capacities = search.instance.capacities
        is_limited = np.isfinite(catalog.installed) & (capacities > 0)
        super().__init__(search, prices, is_limited, PARAMETERS.initial_penalty)
        #: The current amount of each upgrade.
        self.added = np.zeros(len(catalog.costs))
        positions = catalog.first.astype(np.uint32), catalog.links.astype(np.uint32)
        self._catalog_arrays = *positions, catalog.rates, catalog.costs, catalog.max_added
        self._headroom = np.zeros(len(capacities))
        #: For each link, the price that it is expected to reach, which is the cost of its upgrade.
        self.price_scales = np.ones(len(capacities))
        self.price_scales[catalog.links] = catalog.costs[catalog.owners] / catalog.rates

    @property
    def limits(self) -> Floats:
        return self.catalog.capacities(self.added) - self._headroom

    def set_limits(self, loads: Floats, gap: float) -> None:
        """Aim a little below the limits whose upgrade is at 0 or at its maximum.

        This headroom costs at most a fixed share of the allowed gap, and makes the flow fit sooner.
        """
        search, catalog = self._search, self.catalog
        capacities = catalog.capacities(self.added)
        is_fixed = self.is_limited.copy()
        is_fixed[catalog.links] = ((self.added <= 0) | (self.added >= catalog.max_added))[
            catalog.owners
        ]
        is_fixed[search.instance.tight_supplies] = False
        gap = max(gap, SHARED_PARAMETERS.min_headroom_gap)
        allowance = PARAMETERS.headroom_gap_share * gap * search.bound / catalog.unit
        share = SHARED_PARAMETERS.initial_headroom
        if allowance and (capacity_term := dot(capacities[is_fixed], self.multipliers[is_fixed])):
            share = min(share, allowance / capacity_term)
        self._headroom = np.where(is_fixed, capacities, 0) * share

    def adapt_penalty(self, loads: Floats, prices: Floats, reduced_costs: float) -> None:
        catalog, links = self.catalog, self.links
        missing = np.maximum(0, catalog.required(loads) - self.added)
        excess = np.abs(loads - self.limits)[links]
        infeasibility = dot(catalog.costs, missing) + dot(prices[links], excess)
        factor = (PARAMETERS.balance * infeasibility / reduced_costs) ** PARAMETERS.damping
        step = SHARED_PARAMETERS.max_penalty_step
        factor = np.clip(factor, 1 / step, step)
        self.penalty = float(np.clip(self.penalty * factor, *PARAMETERS.penalty_range))

    def estimates(self, loads: Floats) -> tuple[Floats, Floats]:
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

    The value is ``sum(size * max(0, estimate - rate * size * step))`` over the upgrade's links,
    where ``size`` is the capacity that one unit adds. This is convex and piecewise linear, so
    Newton's method reaches the root from below. The estimates are updated to match.
    """
    first, links, unit_sizes, costs, max_added = catalog
    for upgrade in range(len(costs)):
        entries = range(first[upgrade], first[upgrade + 1])
        lowest, highest, step = -added[upgrade], max_added[upgrade] - added[upgrade], 0.0
        for attempt in range(len(entries) + 2):
            value = slope = 0.0
            for at in entries:
                rise = rates[links[at]] * unit_sizes[at]
                price = estimates[links[at]] - rise * step
                value += unit_sizes[at] * max(0.0, price)
                slope += unit_sizes[at] * rise * (price > 0)
            profit = value - costs[upgrade]
            is_low = profit < -_TOLERANCE * costs[upgrade] and not attempt and lowest < 0
            if step > highest or not (is_low or profit > _TOLERANCE * costs[upgrade]):
                break
            step = max(lowest, step + profit / slope) if slope > 0 else lowest
        step = min(step, highest)
        added[upgrade] += step
        if step:
            for at in entries:
                estimates[links[at]] -= rates[links[at]] * unit_sizes[at] * step
