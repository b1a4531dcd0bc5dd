"""The paths with the largest bottleneck."""

from numpy.typing import NDArray

from mcflow_core import Tableau, hookimpl


@hookimpl
def mcflow_choose_paths(tableau: Tableau) -> NDArray:
    room = tableau.bottlenecks[tableau.live]
    return tableau.live[room == room.max()]
