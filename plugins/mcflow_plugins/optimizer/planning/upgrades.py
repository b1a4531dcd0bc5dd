"""The capacity that is installed and that can be bought, in the instance's units."""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np

from mcflow_core import Upgrades
from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer.instance import Instance

# A load this far above a capacity, relatively, is rounding to the core too.
_ROUNDING = 2e-10


@attrs.frozen(eq=False, slots=False)
class Market:
    """Upgrade ``u`` adds to the links ``links[first[u]:first[u + 1]]``, at these ``rates``."""

    #: By link and limit. What is free counts as installed.
    installed: Floats
    first: Ints
    links: Ints
    rates: Floats
    #: By upgrade. Costs are in units of ``unit``.
    costs: Floats
    modules: Floats
    most: Floats
    unit: float
    spent: float

    @classmethod
    def of(cls, upgrades: Upgrades, instance: Instance) -> Market:
        count, owners = len(upgrades.rates), upgrades.of_link
        scales = np.broadcast_to(instance.scales, len(instance.capacities))
        is_open = upgrades.installed < (instance.capacities * scales)[:count]
        links = np.flatnonzero(is_open & (upgrades.rates > 0) & (upgrades.costs[owners] > 0))
        links = links[np.argsort(owners[links], kind="stable")]
        kept, starts = np.unique(owners[links], return_index=True)
        installed, rates = instance.capacities.copy(), upgrades.rates[links] / scales[links]
        installed[links] = upgrades.installed[links] / scales[links]
        unit = float(np.median(upgrades.costs[owners[links]] / rates)) if len(links) else 1.0
        terms = upgrades.costs[kept] / unit, upgrades.modules[kept], upgrades.most[kept]
        return cls(
            installed, np.append(starts, len(links)), links, rates, *terms, unit, upgrades.spent
        )

    @cached_property
    def owners(self) -> Ints:
        """By entry of ``links``, its upgrade."""
        return np.repeat(np.arange(len(self.costs)), np.diff(self.first))

    def capacities(self, added: Floats) -> Floats:
        capacities = self.installed.copy()
        capacities[self.links] += self.rates * added[self.owners]
        return capacities

    def after(self, added: Floats) -> Market:
        """The market once these upgrades are made."""
        most = np.maximum(0, self.most - added)
        return attrs.evolve(self, installed=self.capacities(added), most=most)

    def needed(self, loads: Floats) -> Floats:
        """The least upgrades, in any amount, that make room for these loads."""
        loads = loads[self.links]
        lacking = loads - self.installed[self.links]
        lacking[lacking <= _ROUNDING * loads] = 0
        return self._by_upgrade(np.maximum, lacking / self.rates)

    def needed_whole(self, loads: Floats) -> Floats:
        """The same in whole modules, where there are modules."""
        sizes = np.where(self.modules > 0, self.modules, 1)
        whole = np.ceil(self.needed(loads * (1 - _ROUNDING)) / sizes) * sizes
        return np.where(self.modules > 0, whole, self.needed(loads))

    def cost(self, added: Floats) -> float:
        return self.spent + float(np.sum(self.costs * added)) * self.unit

    def earnings(self, prices: Floats) -> Floats:
        """By upgrade, what a unit would earn at these prices in all scenarios together."""
        return self._by_upgrade(np.add, self.rates * prices[self.links])

    def _by_upgrade(self, join: np.ufunc, values: Floats) -> Floats:
        return join.reduceat(values, self.first[:-1]) if len(values) else values
