"""Estimate by how much each link is oversubscribed at one step of the path heuristic.

The plugins ``least-displaced`` and ``scarce-colors`` use this to tell which links can run out.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mcflow_core import Context, Tableau


def excess(tableau: Tableau, context: Context) -> NDArray[np.float64]:
    """Return, for each link, how much more flow the live paths want than it has capacity left.

    Each live path wants all that it could ship now. A commodity's *claim* on a link is the sum of
    that over its paths on the link, but at most its remaining demand. Then

        excess = max(0, sum of the claims on the link - capacity left)

    and an excess that is only rounding error is returned as 0.
    """
    link_count = len(tableau.capacities_left)
    if "claims" not in context.state or context.state["claims"][0].shape[0] < len(tableau.paths):
        # Build a matrix with a row for each path and a column for each (commodity, link) in use.
        # It is cached until paths are added.
        paths = tableau.paths
        keys = np.repeat(paths.commodities, paths.hops) * link_count + paths.edges
        claims, columns = np.unique(keys, return_inverse=True)
        path_claims = csr_array((np.ones(len(keys)), columns, paths.offsets))
        context.state["claims"] = path_claims, *np.divmod(claims, link_count)
    path_claims, commodities, links = context.state["claims"]
    claimed = tableau.amounts[tableau.live] @ path_claims[tableau.live]
    wanted = np.bincount(links, np.minimum(claimed, tableau.demands_left[commodities]), link_count)
    over = wanted - tableau.capacities_left
    return np.where(over > 1e-12 * wanted, over, 0)
