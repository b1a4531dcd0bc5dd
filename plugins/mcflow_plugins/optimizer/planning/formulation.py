"""The planning objective: route every demand, and minimize the cost of the upgrades that it needs.

The network has a disjoint copy for each scenario, such as the failure of a link. A unit of an
upgrade adds ``capacity_per_unit`` to every copy of its link. Paths themselves cost nothing.

With a price (a dual variable) on each link, a commodity's distance is the length of its shortest
path, and a unit of an upgrade has the value ``sum(capacity_per_unit * price)`` over the copies. The
lower bound on the cost is then:

    sum(demand * distance) - sum(installed * price) - sum(max_added * max(0, value - cost))

Prices and the catalog's costs are in multiples of ``unit``. Results are converted to the problem's
units, and include ``catalog.spent``, the cost of the upgrades that were bought earlier.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mcflow_core import Problem
from mcflow_plugins._arrays import Floats, dot
from mcflow_plugins._traits import UPGRADES
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.formulations import (
    FixedDemandFormulation,
    Iterate,
    UpgradeColumns,
    without_small_paths,
)
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.planning.upgrades import UpgradeCatalog
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.workers import Workers


class UpgradeFormulation(FixedDemandFormulation):
    """Here the instance's capacities are those with all possible upgrades, and are hard limits."""

    traits = UPGRADES

    def __init__(
        self,
        problem: Problem,
        instance: Instance,
        catalog: UpgradeCatalog,
        on_prices: Callable[[Floats, Floats], None] | None = None,
    ) -> None:
        """``on_prices`` is called with each set of link prices, and the resulting distances."""
        super().__init__(problem, instance)
        self.catalog, self.unit, self._on_prices = catalog, catalog.unit, on_prices

    def cost(self, pool: Pool, workers: Workers) -> float:
        return self.catalog.cost(self.catalog.required(pool.loads(len(self.capacities), workers)))

    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        pool = without_small_paths(iterate.pool, self.demands, min_share)
        loads = pool.loads(len(self.capacities), pricer.workers)
        if (loads <= self.capacities).all():
            return self.catalog.cost(self.catalog.required(loads)), pool
        return super().feasible_flow(iterate, min_share, pricer)

    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        """Return the cost of the upgrades, plus the price of any load that none can carry."""
        overloads = np.maximum(0, loads - self.capacities)
        return (
            self.catalog.cost(self.catalog.required(loads - overloads))
            + dot(overloads, prices) * self.unit
        )

    def bound(self, prices: Floats, distances: Floats) -> float:
        catalog, priced = self.catalog, prices > 0
        if self._on_prices and priced.any():
            self._on_prices(prices, distances)
        base_bound = dot(self.demands, distances) - dot(catalog.installed[priced], prices[priced])
        dual_values, is_unlimited = catalog.dual_values(prices), np.isinf(catalog.max_added)
        # An unlimited upgrade that is worth more than its cost would make the bound minus infinity.
        # So the prices are scaled down until there is none.
        scale = 1 / np.max((dual_values / catalog.costs)[is_unlimited], initial=1)
        profits = np.maximum(0, scale * dual_values - catalog.costs)[~is_unlimited]
        bound = scale * base_bound - dot(catalog.max_added[~is_unlimited], profits)
        return catalog.spent + max(0.0, bound) * self.unit

    def upgrade_columns(self, limits: Floats) -> UpgradeColumns | None:
        """Return an LP variable for each upgrade, or None if there are no upgrades.

        ``limits`` are link capacities that already include some amount of each upgrade. The
        variable is the change from that amount, so it may be negative.
        """
        catalog = self.catalog
        if not len(catalog.costs):
            return None
        firsts = catalog.first[:-1]
        links = catalog.links[firsts]
        added = (limits[links] - catalog.installed[links]) / catalog.capacity_per_unit[firsts]
        entries = catalog.links, catalog.owners, catalog.capacity_per_unit
        return UpgradeColumns(
            *entries, catalog.costs, -added, np.maximum(0, catalog.max_added - added)
        )
