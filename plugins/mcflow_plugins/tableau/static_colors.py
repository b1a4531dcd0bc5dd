"""Count each path's colors once, when the path first appears, and never update the count.

A path's color count is the number of live paths (those that can take more flow) that share a link
with it, itself included.
"""

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl
from mcflow_plugins.tableau._overlaps import count_overlaps


@hookimpl
def mcflow_build_tableau(tableau: Tableau, context: Context) -> NDArray:
    live, counts = tableau.live, context.state.get("counts", np.zeros(0, dtype=np.int64))
    if added := len(tableau.paths) - len(counts):
        new = live[live >= len(counts)]
        counts = np.pad(counts, (0, added)) + count_overlaps(tableau, context, new, live)
        counts.flags.writeable = False
        context.state["counts"] = counts
    return counts
