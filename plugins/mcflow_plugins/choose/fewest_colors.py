"""Choose the paths with the fewest colors, as in Mehendale's paper.

A path is live while it can take more flow. Its color count is the number of live paths that share
a link with it, itself included. So this rule ships next where the fewest other paths are affected.
"""

from numpy.typing import NDArray

from mcflow_core import Tableau, hookimpl


@hookimpl
def mcflow_choose_paths(tableau: Tableau) -> NDArray:
    counts = tableau.color_counts[tableau.live]
    return tableau.live[counts == counts.min()]
