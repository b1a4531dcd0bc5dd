"""The paths that a plan fills best, where link prices steer the plan toward the optimal mix."""

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl
from mcflow_plugins._primal_dual import adjust, gains_of, limits_left, usage_of

#: The plan is revised, in ``rounds`` rounds, once the shipments have strayed by this share of it.
OPTIONS = {"rounds": 60, "stray": 0.01}

# The first plan starts from nothing, so it is revised this many times.
_FIRST_REVISIONS = 10
_EAGERNESS = 0.1


@hookimpl
def mcflow_choose_paths(tableau: Tableau, context: Context) -> NDArray:
    plan = context.state.get("plan")
    if plan is None:
        plan = context.state["plan"] = _TargetFlow(tableau)
        for _ in range(_FIRST_REVISIONS):
            plan.revise(tableau, context)
    plan.cover(tableau)
    # A shipment takes all that fits, and so strays from the plan unless that fills the path.
    filled = plan.filled(tableau)
    plan.strayed += 1 - filled.max()
    if plan.strayed > context.options["stray"] * filled.sum():
        plan.revise(tableau, context)
        filled = plan.filled(tableau)
    return tableau.live[filled == filled.max()]


class _TargetFlow:
    """A flow for each path, and a price for each limit: the capacities, then the demands."""

    def __init__(self, tableau: Tableau) -> None:
        self._flows, self._prices = np.zeros(0), np.zeros(len(limits_left(tableau)))
        self.strayed = 0.0
        self.cover(tableau)

    def cover(self, tableau: Tableau) -> None:
        """Take in the paths that are new."""
        if added := len(tableau.paths) - len(self._flows):
            owners = tableau.paths.commodities
            self._usage = usage_of(tableau, tableau.incidence, owners)
            self._gains = gains_of(tableau)[owners]
            self._flows = np.pad(self._flows, (0, added))

    def filled(self, tableau: Tableau) -> NDArray:
        """For each live path, its planned flow as a share of what it would ship."""
        return np.minimum(1, self._flows[tableau.live] / tableau.amounts[tableau.live])

    def revise(self, tableau: Tableau, context: Context) -> None:
        live, self.strayed = tableau.live, 0.0
        self._flows[live], self._prices = adjust(
            context,
            self._usage[live],
            self._gains[live],
            tableau.amounts[live],
            limits_left(tableau),
            self._flows[live],
            self._prices,
            context.options["rounds"],
            _EAGERNESS,
        )
