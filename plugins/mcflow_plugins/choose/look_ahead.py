"""Try a few of the paths with the fewest colors, and choose by looking one step ahead.

A path is live while it can take more flow, and its color count is the number of live paths that
share a link with it. Each trial simulates a shipment on one path. Its score is the value of that
shipment plus an estimate of what could be shipped afterwards.
"""

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl

#: ``width`` is the number of paths that are tried at each step.
OPTIONS = {"width": 4}


@hookimpl
def mcflow_choose_paths(tableau: Tableau, context: Context) -> NDArray:
    order = np.argsort(tableau.color_counts[tableau.live], kind="stable")
    tried = tableau.live[order[: max(1, context.options["width"])]]
    totals = np.array(
        [
            _shipment_value(tableau, path) + _remaining_potential(tableau.after(path))
            for path in tried
        ]
    )
    return tried[totals == totals.max()]


def _shipment_value(tableau: Tableau, path: int) -> float:
    return tableau.amounts[path] * tableau.problem.weights[tableau.paths.commodities[path]]


def _remaining_potential(tableau: Tableau) -> float:
    """Return the weighted total flow if each commodity had its best live path to itself."""
    best = np.zeros(len(tableau.demands_left))
    np.maximum.at(best, tableau.paths.commodities[tableau.live], tableau.amounts[tableau.live])
    return float(best @ tableau.problem.weights)
