"""The paths that cost other paths the least flow, link by link, for each unit shipped."""

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl
from mcflow_plugins._excess import excess


@hookimpl
def mcflow_choose_paths(tableau: Tableau, context: Context) -> NDArray:
    paths, amounts = tableau.paths.take(tableau.live), tableau.amounts[tableau.live]
    # On each link, the others lose what is shipped, or the link's excess if that is less.
    lost = np.minimum(1, excess(tableau, context)[paths.edges] / np.repeat(amounts, paths.hops))
    displaced = np.add.reduceat(lost, paths.offsets[:-1])
    return tableau.live[displaced <= displaced.min() + 1e-9]
