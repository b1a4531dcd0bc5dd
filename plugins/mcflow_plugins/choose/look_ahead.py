"""Of the paths with the fewest colors, those that leave the most within reach of one more step."""

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl

#: How many paths are tried at each step.
OPTIONS = {"width": 4}


@hookimpl
def mcflow_choose_paths(tableau: Tableau, context: Context) -> NDArray:
    order = np.argsort(tableau.color_counts[tableau.live], kind="stable")
    tried = tableau.live[order[: max(1, context.options["width"])]]
    totals = np.array([_worth(tableau, path) + _prospect(tableau.after(path)) for path in tried])
    return tried[totals == totals.max()]


def _worth(tableau: Tableau, path: int) -> float:
    return tableau.amounts[path] * tableau.problem.weights[tableau.paths.commodities[path]]


def _prospect(tableau: Tableau) -> float:
    """What the commodities would get if each had its best live path to itself."""
    best = np.zeros(len(tableau.demands_left))
    np.maximum.at(best, tableau.paths.commodities[tableau.live], tableau.amounts[tableau.live])
    return float(best @ tableau.problem.weights)
