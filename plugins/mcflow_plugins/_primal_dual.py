"""A rough plan for the rest of the shipments, steered by prices, for rules to go by."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from mcflow_core import Context, Tableau
from mcflow_plugins._arrays import Floats, Ints

# A path's step size: this times its planned flow, plus ``eagerness`` times what it could ship.
_STEP_PER_FLOW = 3


def limits_left(tableau: Tableau) -> Floats:
    """The capacities, then the demands. Each such limit has a price."""
    return np.r_[tableau.capacities_left, tableau.demands_left]


def usage_of(tableau: Tableau, incidence: sparse.csr_array, owners: Ints) -> sparse.csr_array:
    """A row for each path, with the limits that it draws on."""
    serving = sparse.eye_array(len(tableau.demands_left), format="csr")[owners]
    return sparse.hstack([incidence, serving], format="csr")


def gains_of(tableau: Tableau) -> Floats:
    """By commodity, what a unit is worth: at most 1."""
    return tableau.problem.weights / (tableau.problem.weights.max() or 1)


def adjust(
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
    """New flows by path and prices by limit. In each round, flows follow profit and prices overuse.

    These are primal-dual hybrid gradient steps, as in OR-Tools' "Mathematical background for PDLP",
    with a step size of its own for each path and each limit. The flows need not fit.
    """
    by_limit = usage.T
    flows = np.minimum(flows, amounts)
    # Steps in proportion to the flows converge, and do not depend on the units.
    sizes = _STEP_PER_FLOW * flows + eagerness * amounts
    flow_steps, crowds = sizes / np.diff(usage.indptr), by_limit @ sizes
    crowds[crowds == 0] = 1
    for _ in range(rounds):
        if context.should_stop():
            break
        before = flows
        flows = np.minimum(np.maximum(flows + flow_steps * (gains - usage @ prices), 0), amounts)
        prices = np.maximum(0, prices + (by_limit @ (2 * flows - before) - left) / crowds)
    return flows, prices
