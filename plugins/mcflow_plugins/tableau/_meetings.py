"""Counting which paths meet, without a path-by-path matrix."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau


def count_meetings(tableau: Tableau, others: NDArray, context: Context) -> NDArray[np.int64]:
    counts = np.zeros(len(tableau.paths), dtype=np.int64)
    if "by_link" not in context.state:
        context.state["by_link"] = tableau.incidence.T.tocsr()
    for first in range(0, len(others), 256):
        counts += np.bincount(
            (tableau.incidence[others[first : first + 256]] @ context.state["by_link"]).indices,
            minlength=len(counts),
        )
    return counts
