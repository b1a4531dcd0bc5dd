"""Choose the live paths with the fewest links.

A path is live while it can take more flow. The heuristic ships on one of the chosen paths next.
"""

from numpy.typing import NDArray

from mcflow_core import Tableau, hookimpl


@hookimpl
def mcflow_choose_paths(tableau: Tableau) -> NDArray:
    hops = tableau.paths.hops[tableau.live]
    return tableau.live[hops == hops.min()]
