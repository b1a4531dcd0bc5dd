"""The paper's count, taken once for each path and never updated."""

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl
from mcflow_plugins.tableau._overlaps import meetings


@hookimpl
def mcflow_build_tableau(tableau: Tableau, context: Context) -> NDArray:
    live, counts = tableau.live, context.state.get("counts", np.zeros(0, dtype=np.int64))
    if added := len(tableau.paths) - len(counts):
        new = live[live >= len(counts)]
        counts = np.pad(counts, (0, added)) + meetings(tableau, context, new, live)
        counts.flags.writeable = False
        context.state["counts"] = counts
    return counts
