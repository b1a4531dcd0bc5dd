"""No count at all, which saves the time for a rule that never reads it."""

from numpy.typing import NDArray

from mcflow_core import Tableau, hookimpl


@hookimpl
def mcflow_build_tableau(tableau: Tableau) -> NDArray:
    return tableau.color_counts
