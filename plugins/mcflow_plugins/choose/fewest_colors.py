"""The paper's rule: the paths with the fewest colors."""

from numpy.typing import NDArray

from mcflow_core import Tableau, hookimpl


@hookimpl
def mcflow_choose_paths(tableau: Tableau) -> NDArray:
    counts = tableau.color_counts[tableau.live]
    return tableau.live[counts == counts.min()]
