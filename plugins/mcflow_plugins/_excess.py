"""How much more the live paths want of each link than it has left."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mcflow_core import Context, Tableau


def excess(tableau: Tableau, context: Context) -> NDArray[np.float64]:
    """By link; 0 where all fits. No commodity wants more of a link than its demand left."""
    link_count = len(tableau.capacities_left)
    if "claims" not in context.state or context.state["claims"][0].shape[0] < len(tableau.paths):
        # A claim is one commodity's use of one link, by any number of its paths.
        paths = tableau.paths
        keys = np.repeat(paths.commodities, paths.hops) * link_count + paths.edges
        claims, columns = np.unique(keys, return_inverse=True)
        by_path = csr_array((np.ones(len(keys)), columns, paths.offsets))
        context.state["claims"] = by_path, *np.divmod(claims, link_count)
    by_path, commodities, links = context.state["claims"]
    claimed = tableau.amounts[tableau.live] @ by_path[tableau.live]
    wanted = np.bincount(links, np.minimum(claimed, tableau.demands_left[commodities]), link_count)
    over = wanted - tableau.capacities_left
    return np.where(over > 1e-12 * wanted, over, 0)
