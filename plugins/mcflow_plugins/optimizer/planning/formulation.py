"""The planning objective: route every demand, and minimize the cost of the upgrades that it needs.

The network has a disjoint copy for each scenario, such as the failure of a link. A unit of an
upgrade adds ``capacity_per_unit`` to every copy of its link. Paths themselves cost nothing.

With a price (a dual variable) on each link, a commodity's distance is the length of its shortest
path, and a unit of an upgrade has the value ``sum(capacity_per_unit * price)`` over the copies. The
lower bound on the cost is then:

    sum(demand * distance) - sum(installed * price) - sum(max_added * max(0, value - cost))

The sums run over the commodities, the links and the upgrades. ``installed`` is a link's capacity
before upgrades, ``max_added`` is the most that may be bought of an upgrade, and ``cost`` is its
cost per unit. The *catalog* holds these numbers.

Prices and the catalog's costs are in multiples of ``unit``, a typical cost. Results are converted
to the problem's units, and include ``catalog.spent``, the cost of the upgrades bought earlier.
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
    """Gives column generation the cost of a flow, and a lower bound on the cost of any flow.

    ``self.capacities`` are the capacities with all possible upgrades, so no feasible flow exceeds
    them. A ``Pool`` holds the commodities' paths and the flow on each.
    """

    traits = UPGRADES

    def __init__(
        self,
        problem: Problem,
        instance: Instance,
        catalog: UpgradeCatalog,
        on_prices: Callable[[Floats, Floats], None] | None = None,
    ) -> None:
        """``on_prices`` gets the prices and distances of each ``bound``, if any price is not 0."""
        super().__init__(problem, instance)
        self.catalog, self.unit, self._on_prices = catalog, catalog.unit, on_prices

    def cost(self, pool: Pool, workers: Workers) -> float:
        """Return the cost of the least upgrades with which the pool's flow fits."""
        return self.catalog.cost(self.catalog.required(pool.loads(len(self.capacities), workers)))

    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        """Return the cost of a feasible flow near the current one, and that flow.

        Paths with a negligible share of their demand, as set by ``min_share``, are emptied first.
        If the flow then exceeds even the fully upgraded capacities, the base class reroutes it.
        The result is ``(inf, None)`` if no feasible flow is found.
        """
        pool = without_small_paths(iterate.pool, self.demands, min_share)
        loads = pool.loads(len(self.capacities), pricer.workers)
        if (loads <= self.capacities).all():
            return self.catalog.cost(self.catalog.required(loads)), pool
        return super().feasible_flow(iterate, min_share, pricer)

    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        """Estimate the cost that ``feasible_flow`` would give, without rerouting anything.

        Load above the fully upgraded capacity is charged at its link's price.
        """
        overloads = np.maximum(0, loads - self.capacities)
        return (
            self.catalog.cost(self.catalog.required(loads - overloads))
            + dot(overloads, prices) * self.unit
        )

    def bound(self, prices: Floats, distances: Floats) -> float:
        """Return the lower bound by the formula at the top of this file."""
        catalog, has_price = self.catalog, prices > 0
        if self._on_prices and has_price.any():
            self._on_prices(prices, distances)
        demand_term = dot(self.demands, distances)
        base_bound = demand_term - dot(catalog.installed[has_price], prices[has_price])
        dual_values, is_unlimited = catalog.dual_values(prices), np.isinf(catalog.max_added)
        # An unlimited upgrade that is worth more than its cost would make the bound minus infinity.
        # So all prices are scaled down until there is none. Distances and values scale with them.
        scale = 1 / np.max((dual_values / catalog.costs)[is_unlimited], initial=1)
        profits = np.maximum(0, scale * dual_values - catalog.costs)[~is_unlimited]
        bound = scale * base_bound - dot(catalog.max_added[~is_unlimited], profits)
        return catalog.spent + max(0.0, bound) * self.unit

    def upgrade_columns(self, limits: Floats) -> UpgradeColumns | None:
        """Return an LP variable for each upgrade, or None if there are no upgrades.

        ``limits`` are the right-hand sides of the LP's capacity rows, and already include an amount
        ``added`` of each upgrade. The variable is the change from that amount, so it ranges from
        ``-added`` to ``max_added - added``.
        """
        catalog = self.catalog
        if not len(catalog.costs):
            return None
        # The catalog has an entry for each upgrade and each copy of its link, and ``owners`` gives
        # the entry's upgrade. All copies got the same amount, so read it from the first.
        first_entries = catalog.first[:-1]
        first_copies = catalog.links[first_entries]
        extra_capacities = limits[first_copies] - catalog.installed[first_copies]
        added = extra_capacities / catalog.capacity_per_unit[first_entries]
        matrix_entries = catalog.links, catalog.owners, catalog.capacity_per_unit
        lowest, highest = -added, np.maximum(0, catalog.max_added - added)
        return UpgradeColumns(*matrix_entries, catalog.costs, lowest, highest)
