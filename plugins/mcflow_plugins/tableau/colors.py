"""Count each path's colors as in Mehendale's paper: the live paths that share a link with it.

A path is live while it can take more flow, and its count includes itself. The heuristic calls this
hook before each step. After the first, the previous counts are updated and not computed anew.
"""

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl
from mcflow_plugins.tableau._last_count import last_count, remember
from mcflow_plugins.tableau._overlaps import count_overlaps


@hookimpl
def mcflow_build_tableau(tableau: Tableau, context: Context) -> NDArray:
    live, last = tableau.live, last_count(tableau, context)
    if last is None:
        return remember(tableau, context, count_overlaps(tableau, context, live, live))
    # Subtract the paths that stopped being live in the last step.
    counts = count_overlaps(tableau, context, live, tableau.retired)
    np.subtract(last, counts[: len(last)], out=counts[: len(last)])
    if len(counts) > len(last):
        # Paths were proposed since then. Add them to the old paths' counts, and count their own.
        old, new = live[live < len(last)], live[live >= len(last)]
        counts[len(last) :] = 0
        counts += count_overlaps(tableau, context, old, new)
        counts += count_overlaps(tableau, context, new, live)
    return remember(tableau, context, counts)
