"""Choose the live paths with the largest bottleneck.

A path is live while it can take more flow, and its bottleneck is the least capacity left on any of
its links. The heuristic ships on one of the chosen paths next.
"""

from numpy.typing import NDArray

from mcflow_core import Tableau, hookimpl


@hookimpl
def mcflow_choose_paths(tableau: Tableau) -> NDArray:
    room = tableau.bottlenecks[tableau.live]
    return tableau.live[room == room.max()]
