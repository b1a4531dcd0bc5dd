"""The capacity that a plan may buy, as a plugin for the stage plan sees it."""

from __future__ import annotations

import attrs

from mcflow_core._model.arrays import Floats, Ints, floats, ints


@attrs.frozen(kw_only=True, eq=False)
class Upgrades:
    """What can be bought. One upgrade serves the same link in every scenario.

    With ``added`` of each upgrade, link ``e`` has the capacity
    ``installed[e] + rates[e] * added[of_link[e]]``, and the plan costs ``costs @ added``.

    Attributes:
        installed: By link, its capacity without an upgrade.
        of_link: By link, the position of its upgrade.
        rates: By link, what a unit of that upgrade adds to it; 0 if it cannot be upgraded.
        costs: By upgrade, the cost of a unit.
        modules: By upgrade, the size of which it is a whole multiple; 0 for any amount.
        most: By upgrade, the most that may be added; ``inf`` for no limit.
        spent: The cost of upgrades that count as installed. The gap is taken of this and the rest.
    """

    installed: Floats = attrs.field(converter=floats)
    of_link: Ints = attrs.field(converter=ints)
    rates: Floats = attrs.field(converter=floats)
    costs: Floats = attrs.field(converter=floats)
    modules: Floats = attrs.field(converter=floats)
    most: Floats = attrs.field(converter=floats)
    spent: float = 0.0
