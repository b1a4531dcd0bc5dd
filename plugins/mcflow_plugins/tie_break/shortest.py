"""The one with the fewest links; of those, the first."""

from numpy.typing import NDArray

from mcflow_core import Tableau, hookimpl


@hookimpl
def mcflow_break_tie(tableau: Tableau, candidates: NDArray) -> int:
    return candidates[tableau.paths.hops[candidates].argmin()]
