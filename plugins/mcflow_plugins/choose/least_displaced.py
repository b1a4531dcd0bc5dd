"""Choose the paths that take the least flow away from other paths, per unit shipped.

A link's excess is how much more flow the live paths (those that can take more) want to send over
it than it has capacity left. Shipping ``amount`` costs the other paths min(amount, excess) on each
link. So a path's score is the sum over its links of min(1, excess / amount), and the lowest wins.
"""

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl
from mcflow_plugins._excess import excess


@hookimpl
def mcflow_choose_paths(tableau: Tableau, context: Context) -> NDArray:
    paths, amounts = tableau.paths.take(tableau.live), tableau.amounts[tableau.live]
    lost = np.minimum(1, excess(tableau, context)[paths.edges] / np.repeat(amounts, paths.hops))
    displaced = np.add.reduceat(lost, paths.offsets[:-1])
    return tableau.live[displaced <= displaced.min() + 1e-9]
