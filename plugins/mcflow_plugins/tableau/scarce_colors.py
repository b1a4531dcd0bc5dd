"""Count colors only on links that can run out: those of which more is wanted than is left."""

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl
from mcflow_plugins._excess import excess
from mcflow_plugins.tableau._last_count import last_count, remembered
from mcflow_plugins.tableau._overlaps import meetings


@hookimpl
def mcflow_build_tableau(tableau: Tableau, context: Context) -> NDArray:
    live, scarce = tableau.live, excess(tableau, context) > 0
    counts, stale = last_count(tableau, context), live
    if counts is None or len(counts) < len(tableau.paths):
        counts = np.zeros(len(tableau.paths), dtype=np.int64)
    else:
        # Only new paths make a link scarce again. Those on one that has eased need a new count.
        before = context.state["scarce"]
        scarce &= before
        counts -= meetings(tableau, context, live, tableau.retired, before)
        eased = [tableau.colors(link) for link in np.flatnonzero(before & ~scarce).tolist()]
        stale = np.unique(np.concatenate([live[:0], *eased]))
    if len(stale):
        counts[stale] = np.maximum(1, meetings(tableau, context, stale, live, scarce)[stale])
    context.state["scarce"] = scarce
    return remembered(tableau, context, counts)
