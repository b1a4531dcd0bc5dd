"""The capacity that can be bought, in the form that a plugin for the stage ``plan`` receives.

``plan`` finds the cheapest capacity to add so that all demands fit in every scenario. The
plugin gets one ``Problem`` with a copy of the network for each scenario, and an ``Upgrades`` that
ties the copies of each link to one purchase.
"""

from __future__ import annotations

import attrs

from mcflow_core._model.arrays import Floats, Ints, floats, ints


@attrs.frozen(kw_only=True, eq=False)
class Upgrades:
    """The capacity upgrades on offer. One upgrade serves the same link in every scenario.

    If a plan buys ``added[u]`` units of each upgrade ``u``, then link ``e`` has the capacity
    ``installed[e] + rates[e] * added[of_link[e]]``, and the plan costs ``costs @ added``.

    Attributes:
        installed: For each link, its capacity without an upgrade.
        of_link: For each link, the position of its upgrade.
        rates: For each link, the capacity that it gains from one unit of its upgrade; 0 if the link
            cannot be upgraded.
        costs: For each upgrade, the cost of one unit.
        modules: For each upgrade, the module size, of which the amount bought must be a whole
            multiple; 0 if any amount can be bought.
        most: For each upgrade, the largest amount that can be bought; ``inf`` for no limit.
        spent: The cost of upgrades that have already been bought and are part of ``installed``. The
            relative gap is measured on the total cost, which includes this.
    """

    installed: Floats = attrs.field(converter=floats)
    of_link: Ints = attrs.field(converter=ints)
    rates: Floats = attrs.field(converter=floats)
    costs: Floats = attrs.field(converter=floats)
    modules: Floats = attrs.field(converter=floats)
    most: Floats = attrs.field(converter=floats)
    spent: float = 0.0
