"""The installed capacities and the upgrades that a plan can buy, in the optimizer's units.

The network has a copy of each link for each scenario, such as a failure, and one upgrade serves all
copies. "Link" below means one such copy. A price is the dual variable of a link's capacity.
"""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np

from mcflow_core import Upgrades
from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer.instance import Instance

# A load that exceeds a capacity by at most this fraction needs no upgrade. The final check of a
# plan allows that too.
_ROUNDING = 2e-10


@attrs.frozen(eq=False, slots=False)
class UpgradeCatalog:
    """The upgrades on offer. A plan is an array, called ``added``, with the amount of each.

    Upgrade ``u`` applies to ``links[first[u]:first[u + 1]]``, which are the copies that it can
    enlarge. A unit of it adds the matching entry of ``capacity_per_unit`` to each of them. The
    catalog omits some of the problem's upgrades, so it numbers them anew.
    """

    #: The capacity before upgrades of each link, and then of each other constraint, such as a
    #: supply. An upgrade that costs nothing counts as installed in full.
    installed: Floats
    first: Ints
    links: Ints
    capacity_per_unit: Floats
    #: For each upgrade: its cost per unit, the module size of which whole multiples must be bought
    #: (0 for any amount), and the most that may be added. Costs are in multiples of ``unit``.
    costs: Floats
    modules: Floats
    max_added: Floats
    #: The catalog's unit of cost, in the problem's units. It is the median cost of adding a unit of
    #: capacity, which keeps typical costs near 1.
    unit: float
    #: The cost of upgrades that were bought earlier and are in ``installed``, in the problem's
    #: units. It is part of every plan's cost.
    spent: float

    @classmethod
    def of(cls, upgrades: Upgrades, instance: Instance) -> UpgradeCatalog:
        """Keep the upgrades that add capacity at a cost, and convert them to the optimizer's units.

        In ``upgrades``, link ``e`` gains ``rates[e]`` from each unit of the upgrade ``of_link[e]``.
        The ``instance`` is the optimizer's form of the problem, and has the capacities with every
        possible upgrade. One unit of capacity there is ``instance.scales`` units in ``upgrades``.
        """
        link_count, upgrade_of_link = len(upgrades.rates), upgrades.of_link
        scales = np.broadcast_to(instance.scales, len(instance.capacities))
        # Find the links that can grow at a cost, and group them by upgrade.
        can_grow = upgrades.installed < (instance.capacities * scales)[:link_count]
        links = np.flatnonzero(
            can_grow & (upgrades.rates > 0) & (upgrades.costs[upgrade_of_link] > 0)
        )
        links = links[np.argsort(upgrade_of_link[links], kind="stable")]
        kept_upgrades, starts = np.unique(upgrade_of_link[links], return_index=True)
        # All other links keep the instance's capacity, which includes any free upgrade.
        installed = instance.capacities.copy()
        capacity_per_unit = upgrades.rates[links] / scales[links]
        installed[links] = upgrades.installed[links] / scales[links]
        unit = (
            float(np.median(upgrades.costs[upgrade_of_link[links]] / capacity_per_unit))
            if len(links)
            else 1.0
        )
        costs = upgrades.costs[kept_upgrades] / unit
        modules, max_added = upgrades.modules[kept_upgrades], upgrades.most[kept_upgrades]
        return cls(
            installed,
            np.append(starts, len(links)),
            links,
            capacity_per_unit,
            costs,
            modules,
            max_added,
            unit,
            upgrades.spent,
        )

    @cached_property
    def owners(self) -> Ints:
        """The upgrade that each entry of ``links`` belongs to."""
        return np.repeat(np.arange(len(self.costs)), np.diff(self.first))

    def capacities(self, added: Floats) -> Floats:
        """Return the capacity of each link after these upgrades."""
        capacities = self.installed.copy()
        capacities[self.links] += self.capacity_per_unit * added[self.owners]
        return capacities

    def after_adding(self, added: Floats) -> UpgradeCatalog:
        """Return the catalog in which these upgrades count as installed. ``spent`` is unchanged."""
        max_added = np.maximum(0, self.max_added - added)
        return attrs.evolve(self, installed=self.capacities(added), max_added=max_added)

    def required(self, loads: Floats) -> Floats:
        """Return the least plan in which these loads fit, ignoring modules and ``max_added``."""
        loads = loads[self.links]
        shortfall = loads - self.installed[self.links]
        shortfall[shortfall <= _ROUNDING * loads] = 0
        return self._by_upgrade(np.maximum, shortfall / self.capacity_per_unit)

    def required_in_modules(self, loads: Floats) -> Floats:
        """Return the plan that these loads require, rounded up to whole modules."""
        sizes = np.where(self.modules > 0, self.modules, 1)
        # The loads are lowered a little, so that a rounding error does not cost another module.
        whole = np.ceil(self.required(loads * (1 - _ROUNDING)) / sizes) * sizes
        return np.where(self.modules > 0, whole, self.required(loads))

    def cost(self, added: Floats) -> float:
        """Return the total cost of a plan, in the problem's units."""
        return self.spent + float(np.sum(self.costs * added)) * self.unit

    def dual_values(self, prices: Floats) -> Floats:
        """Return the worth of a unit of each upgrade, ``sum(capacity_per_unit * price)``."""
        return self._by_upgrade(np.add, self.capacity_per_unit * prices[self.links])

    def _by_upgrade(self, reduction: np.ufunc, values: Floats) -> Floats:
        """Reduce ``values``, which has an entry for each of ``links``, to one for each upgrade."""
        return reduction.reduceat(values, self.first[:-1]) if len(values) else values
