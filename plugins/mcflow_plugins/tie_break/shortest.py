"""Take the tied path with the fewest links, or the first of several such paths.

``candidates`` holds the ids of the paths that the choice rule found equally good to ship on next.
"""

from numpy.typing import NDArray

from mcflow_core import Tableau, hookimpl


@hookimpl
def mcflow_break_tie(tableau: Tableau, candidates: NDArray) -> int:
    return candidates[tableau.paths.hops[candidates].argmin()]
