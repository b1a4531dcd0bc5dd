"""Keep a tableau plugin's color counts from one step of the heuristic to the next.

Updating the last counts is much faster than counting again. The plugin cannot take them from
``tableau.color_counts``, because a wrapper or another plugin may have supplied those.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau


def last_count(tableau: Tableau, context: Context) -> NDArray | None:
    """Return the counts of the previous step, or None if this plugin was not called then."""
    step, counts = context.state.get("count", (None, None))
    return counts if step == tableau.step - 1 else None


def remember(tableau: Tableau, context: Context, counts: NDArray) -> NDArray:
    """Store a copy of this step's counts for ``last_count``, and return them."""
    context.state["count"] = tableau.step, np.copy(counts)
    return counts
