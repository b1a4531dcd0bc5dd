"""Count colors only on scarce links, where the live paths want more capacity than is left.

A path is live while it can take more flow. Its color count here is the number of live paths that
share a scarce link with it, and at least 1. Sharing a link with room for all does no harm.
"""

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl
from mcflow_plugins._excess import excess
from mcflow_plugins.tableau._last_count import last_count, remember
from mcflow_plugins.tableau._overlaps import count_overlaps


@hookimpl
def mcflow_build_tableau(tableau: Tableau, context: Context) -> NDArray:
    live, scarce = tableau.live, excess(tableau, context) > 0
    counts, to_recount = last_count(tableau, context), live
    if counts is None or len(counts) < len(tableau.paths):
        counts = np.zeros(len(tableau.paths), dtype=np.int64)
    else:
        # No path was added, so no link can have become scarce, and the last counts can be updated.
        was_scarce = context.state["scarce"]
        scarce &= was_scarce
        counts -= count_overlaps(tableau, context, live, tableau.retired, was_scarce)
        # The paths on links that are no longer scarce must be counted again.
        eased_links = np.flatnonzero(was_scarce & ~scarce).tolist()
        crossing = [tableau.colors(link) for link in eased_links]
        to_recount = np.unique(np.concatenate([np.zeros(0, live.dtype), *crossing]))
    if len(to_recount):
        overlaps = count_overlaps(tableau, context, to_recount, live, scarce)
        counts[to_recount] = np.maximum(1, overlaps[to_recount])
    context.state["scarce"] = scarce
    return remember(tableau, context, counts)
