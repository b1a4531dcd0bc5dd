"""Count colors only on links that can run out: those of which more is wanted than is left."""

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl
from mcflow_plugins._excess import excess
from mcflow_plugins.tableau._meetings import Meetings


@hookimpl
def mcflow_build_tableau(tableau: Tableau, context: Context) -> NDArray:
    scarce = excess(tableau, context) > 0
    if tableau.step == 0:
        meetings = context.state["meetings"] = Meetings(tableau, context)
        meetings.keep_only(scarce)
        return meetings.count(tableau, tableau.live)
    meetings = context.state["meetings"]
    counts = meetings.update(tableau)
    # A link never turns scarce again. Only the paths on one that has eased need a new count.
    if len(eased := meetings.keep_only(scarce)):
        paths = np.unique(np.concatenate([tableau.colors(link) for link in eased]))
        counts[paths] = meetings.count(tableau, paths)[paths]
    return counts
