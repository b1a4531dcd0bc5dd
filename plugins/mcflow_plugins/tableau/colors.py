"""The paper's count: the live paths that share a link with a path, itself included."""

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl
from mcflow_plugins.tableau._last_count import last_count, remembered
from mcflow_plugins.tableau._overlaps import meetings


@hookimpl
def mcflow_build_tableau(tableau: Tableau, context: Context) -> NDArray:
    live, last = tableau.live, last_count(tableau, context)
    if last is None:
        return remembered(tableau, context, meetings(tableau, context, live, live))
    counts = meetings(tableau, context, live, tableau.retired)
    np.subtract(last, counts[: len(last)], out=counts[: len(last)])
    if len(counts) > len(last):
        old, new = live[live < len(last)], live[live >= len(last)]
        counts[len(last) :] = 0
        counts += meetings(tableau, context, old, new) + meetings(tableau, context, new, live)
    return remembered(tableau, context, counts)
