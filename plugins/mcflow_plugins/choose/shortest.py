"""The paths with the fewest links."""

from numpy.typing import NDArray

from mcflow_core import Tableau, hookimpl


@hookimpl
def mcflow_choose_paths(tableau: Tableau) -> NDArray:
    hops = tableau.paths.hops[tableau.live]
    return tableau.live[hops == hops.min()]
