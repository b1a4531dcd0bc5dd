"""Choose the paths that are fullest in an approximately optimal flow, found with link prices.

In each step, the greedy heuristic ships flow on one of the paths that this rule returns. Its state
is the ``Tableau``, whose live paths are those that can take more flow, up to ``tableau.amounts``.

The rule keeps a *plan*: an approximate solution of the linear program that maximizes the weighted
flow on the live paths. A shipment takes all that fits on a path, so the rule chooses the paths for
which that is closest to the planned flow.
"""

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl
from mcflow_plugins._primal_dual import gains_of, limits_left, primal_dual_steps, usage_of

#: ``rounds`` is the number of primal-dual iterations in one revision of the plan. The plan is
#: revised once the shipments have deviated from it by more than the share ``stray`` of its size,
#: which is the sum of ``filled_shares``.
OPTIONS = {"rounds": 60, "stray": 0.01}

# The first plan starts from zero flow, so it is revised this many times before it is used.
_FIRST_REVISIONS = 10
# How quickly a path without planned flow can gain some. ``primal_dual_steps`` gives the formula.
_EAGERNESS = 0.1


@hookimpl
def mcflow_choose_paths(tableau: Tableau, context: Context) -> NDArray:
    plan = context.state.get("plan")
    if plan is None:
        plan = context.state["plan"] = _TargetFlow(tableau)
        for _ in range(_FIRST_REVISIONS):
            plan.revise(tableau, context)
    plan.add_new_paths(tableau)
    filled = plan.filled_shares(tableau)
    # The next shipment fills its path, and so deviates from the plan by the unplanned share.
    plan.deviation += 1 - filled.max()
    if plan.deviation > context.options["stray"] * filled.sum():
        plan.revise(tableau, context)
        filled = plan.filled_shares(tableau)
    return tableau.live[filled == filled.max()]


class _TargetFlow:
    """The plan: a flow for each path, and a dual price for each capacity and each demand."""

    def __init__(self, tableau: Tableau) -> None:
        self._flows, self._prices = np.zeros(0), np.zeros(len(limits_left(tableau)))
        self.deviation = 0.0
        self.add_new_paths(tableau)

    def add_new_paths(self, tableau: Tableau) -> None:
        """Extend the plan, with no flow, to any paths that were added to the tableau."""
        if added := len(tableau.paths) - len(self._flows):
            owners = tableau.paths.commodities
            self._usage = usage_of(tableau, tableau.incidence, owners)
            self._gains = gains_of(tableau)[owners]
            self._flows = np.pad(self._flows, (0, added))

    def filled_shares(self, tableau: Tableau) -> NDArray:
        """Return, for each live path, its planned flow as a share of all that fits on it."""
        return np.minimum(1, self._flows[tableau.live] / tableau.amounts[tableau.live])

    def revise(self, tableau: Tableau, context: Context) -> None:
        """Move the plan toward the optimum for the capacities and demands that are left."""
        live, self.deviation = tableau.live, 0.0
        self._flows[live], self._prices = primal_dual_steps(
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
