"""Approximately solve the linear program of the flow that the path heuristic can still ship.

The heuristic ships flow on one path in each step, and keeps its state in a ``Tableau``. The plugins
in ``choose/priced.py`` and ``greedy/`` use the solution as a guide. The program is

    maximize gains @ flows   subject to   usage.T @ flows <= left,   0 <= flows <= amounts

with a flow for each path. ``gains`` is what a unit of it earns, and ``amounts`` is its upper bound,
such as the most that the path can take on its own. Each entry of ``left`` is called a *limit*:
first the links' remaining capacities, and then the commodities' remaining demands. A limit's dual
variable is its *price*.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from mcflow_core import Context, Tableau
from mcflow_plugins._arrays import Floats, Ints

# How strongly a path's step size grows with its flow. ``primal_dual_steps`` gives the formula.
_STEP_PER_FLOW = 3


def limits_left(tableau: Tableau) -> Floats:
    """Return the right-hand side: the remaining capacities, followed by the remaining demands."""
    return np.r_[tableau.capacities_left, tableau.demands_left]


def usage_of(tableau: Tableau, incidence: sparse.csr_array, owners: Ints) -> sparse.csr_array:
    """Return a matrix with a row for each path, which has a 1 for each limit that applies to it.

    ``incidence`` has a row for each path and a column for each link. ``owners`` gives each path's
    commodity.
    """
    path_by_commodity = sparse.eye_array(len(tableau.demands_left), format="csr")[owners]
    return sparse.hstack([incidence, path_by_commodity], format="csr")


def gains_of(tableau: Tableau) -> Floats:
    """Return each commodity's gain per unit of flow: its weight divided by the largest weight."""
    return tableau.problem.weights / (tableau.problem.weights.max() or 1)


def primal_dual_steps(
    context: Context,
    usage: sparse.csr_array,
    gains: Floats,
    amounts: Floats,
    left: Floats,
    flows: Floats,
    prices: Floats,
    rounds: int,
    eagerness: float,
) -> tuple[Floats, Floats]:
    """Run ``rounds`` iterations from these flows and prices, and return the new ones.

    These are primal-dual hybrid gradient steps, as in OR-Tools' "Mathematical background for PDLP",
    with a separate step size for each path and each limit:

        new_flows = clip(flows + flow_steps * (gains - usage @ prices), 0, amounts)
        prices = max(0, prices + (usage.T @ (2 * new_flows - flows) - left) / (usage.T @ sizes))

    A path's flow step is its size divided by its number of limits, and its size is
    ``_STEP_PER_FLOW * flow + eagerness * amount`` at the initial flow. So ``eagerness`` sets how
    quickly a path without flow gains some. The flows that are returned may still exceed limits.
    """
    usage_transposed = usage.T
    flows = np.minimum(flows, amounts)
    # Steps that are proportional to the flows converge, and do not depend on the unit of flow.
    sizes = _STEP_PER_FLOW * flows + eagerness * amounts
    limits_per_path = np.diff(usage.indptr)
    flow_steps = sizes / limits_per_path
    price_divisors = usage_transposed @ sizes
    price_divisors[price_divisors == 0] = 1  # No path can put flow on such a limit.
    for _ in range(rounds):
        if context.should_stop():
            break
        previous_flows = flows
        flows = np.minimum(np.maximum(flows + flow_steps * (gains - usage @ prices), 0), amounts)
        overuse = usage_transposed @ (2 * flows - previous_flows) - left
        prices = np.maximum(0, prices + overuse / price_divisors)
    return flows, prices
