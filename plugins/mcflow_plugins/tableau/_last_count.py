"""A plugin's own last count, from which it can go on only if it has seen every step since."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau


def last_count(tableau: Tableau, context: Context) -> NDArray | None:
    """The tableau's counts will not do: a wrapper or another plugin may have given those."""
    step, counts = context.state.get("count", (None, None))
    return counts if step == tableau.step - 1 else None


def remembered(tableau: Tableau, context: Context, counts: NDArray) -> NDArray:
    context.state["count"] = tableau.step, np.copy(counts)
    return counts
