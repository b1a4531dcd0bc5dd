"""A *case* is the baseline or one scenario of a capacity plan, with the effect of upgrades on it.

The baseline is the problem as given, and a scenario is a change to it. A scenario applies to the
upgraded network. For example, a link that fails also loses its upgrade.

If the plan adds ``added[e]`` to link ``e``, then the capacity that a case may use on that link is

    installed[e] + rates[e] * added[e]

Both arrays are already multiplied by ``max_utilisation``, the share of a link that may be filled.
That share is part of the ``UpgradeTerms``, as are each link's largest upgrade and its *module*, the
size in which capacity can be added (0 for any amount).
"""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats, first_true
from mcflow_core._model.descriptions import describe_commodity
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.problem import Problem
from mcflow_core._plan.terms import UpgradeTerms
from mcflow_core._scenarios.changes import BASELINE, Change


@attrs.frozen(kw_only=True, eq=False)
class Case:
    """One case. Its links are the baseline's, followed by any that the scenario adds."""

    #: How the scenario differs from the baseline.
    change: Change
    #: The scenario's problem with the largest possible upgrade on every link.
    fully_upgraded: Problem
    #: For each link, the usable capacity without an upgrade.
    installed: Floats
    #: For each link, the usable capacity that one unit of upgrade adds.
    rates: Floats
    #: The total demand that was removed because it starts or ends at a failed node.
    dropped_demand: float

    @classmethod
    def of(cls, problem: Problem, terms: UpgradeTerms, change: Change) -> Case:
        """Apply a change to the baseline. Raise ``InputError`` if a demand is then unlimited."""
        changed, dropped_demand = change.scaled_by(terms.demand_factor).apply(problem)
        if (commodity := first_true(np.isinf(changed.demands))) is not None:
            prefix = "" if change.name == BASELINE else f"scenario {change.name!r}: "
            raise InputError(
                f"{prefix}{describe_commodity(changed, commodity)} has no demand limit;"
                " a plan needs the amounts that must fit"
            )
        max_upgrades = zero_padded(terms.max_upgrades, len(changed.tails))
        # A link's factor is 1 unless the scenario scales its capacity. It is 0 if the link fails,
        # gets a fixed capacity, or is new.
        rates = change.upgrade_factors(problem) * terms.max_utilisation * (max_upgrades > 0)
        installed = changed.capacities * terms.max_utilisation
        # The mask avoids 0 * inf where an unlimited upgrade has no effect.
        upgraded_capacities = installed + rates * np.where(rates > 0, max_upgrades, 0)
        return cls(
            change=change,
            fully_upgraded=attrs.evolve(changed, capacities=upgraded_capacities),
            installed=installed,
            rates=rates,
            dropped_demand=dropped_demand,
        )

    @property
    def link_count(self) -> int:
        return len(self.rates)

    def capacities(self, added: Floats) -> Floats:
        """Return each link's usable capacity, given the upgrades of the baseline's links."""
        return self.installed + self.rates * zero_padded(added, self.link_count)

    def upgrades_needed(self, loads: Floats, terms: UpgradeTerms) -> Floats:
        """Return, for each baseline link, the upgrade that makes room for its load.

        This is ``(load - installed) / rate``, not yet rounded up to whole modules. It is 0 if the
        load fits but for a rounding error, or if an upgrade would add nothing.
        """
        count = terms.link_count
        loads, installed, rates = loads[:count], self.installed[:count], self.rates[:count]
        # Only half of the tolerance is used, so that the result safely passes the check of loads.
        lenient_loads = loads * (1 - TOLERANCE / 2)
        # A rounding error must not cost a whole module, so links with modules use the lenient load.
        shortfalls = np.where(terms.modules > 0, lenient_loads, loads) - installed
        needs_upgrade = (lenient_loads > installed) & (rates > 0)
        return np.divide(shortfalls, rates, out=np.zeros(count), where=needs_upgrade)


def zero_padded(values: NDArray[Any], length: int) -> NDArray[Any]:
    """Append zeros up to the given length, for example for the links that a scenario adds."""
    return np.pad(values, (0, length - len(values))) if length > len(values) else values
