"""A plan as the optimizer sees it: every demand is routed, and only upgrades cost anything."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mcflow_core import Problem
from mcflow_plugins._arrays import Floats
from mcflow_plugins._traits import UPGRADES
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.formulations import (
    Formulation,
    Iterate,
    MinCostFormulation,
    Purchases,
    total,
    without_small_paths,
)
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.planning.upgrades import Market
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.workers import Workers


class Upgrading(MinCostFormulation):
    """The instance's capacities are those with every upgrade made, and hold as for minimum cost."""

    traits = UPGRADES

    def __init__(
        self,
        problem: Problem,
        instance: Instance,
        market: Market,
        on_prices: Callable[[Floats, Floats], None] | None = None,
    ) -> None:
        """``on_prices`` is told of each set of prices, and the distances that they gave."""
        Formulation.__init__(self, problem, instance)
        self.market, self.unit, self._on_prices = market, market.unit, on_prices

    def cost(self, pool: Pool, workers: Workers) -> float:
        return self.market.cost(self.market.needed(pool.loads(len(self.capacities), workers)))

    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        pool = without_small_paths(iterate.pool, self.demands, min_share)
        loads = pool.loads(len(self.capacities), pricer.workers)
        if (loads <= self.capacities).all():
            return self.market.cost(self.market.needed(loads)), pool
        return super().feasible_flow(iterate, min_share, pricer)

    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        over = np.maximum(0, loads - self.capacities)
        return self.market.cost(self.market.needed(loads - over)) + total(over, prices) * self.unit

    def bound(self, prices: Floats, distances: Floats) -> float:
        market, priced = self.market, prices > 0
        if self._on_prices and priced.any():
            self._on_prices(prices, distances)
        lacking = total(self.demands, distances) - total(market.installed[priced], prices[priced])
        earnings, is_endless = market.earnings(prices), np.isinf(market.most)
        # An upgrade may earn more than it costs only if there is a limit to it.
        share = 1 / np.max((earnings / market.costs)[is_endless], initial=1)
        profits = np.maximum(0, share * earnings - market.costs)[~is_endless]
        least = share * lacking - total(market.most[~is_endless], profits)
        return market.spent + max(0.0, least) * self.unit

    def purchases(self, limits: Floats) -> Purchases | None:
        market = self.market
        if not len(market.costs):
            return None
        firsts = market.first[:-1]
        links = market.links[firsts]
        added = (limits[links] - market.installed[links]) / market.rates[firsts]
        entries = market.links, market.owners, market.rates
        return Purchases(*entries, market.costs, -added, np.maximum(0, market.most - added))
