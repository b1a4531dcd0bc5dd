"""The one with the largest bottleneck; of those, the first."""

from numpy.typing import NDArray

from mcflow_core import Tableau, hookimpl


@hookimpl
def mcflow_break_tie(tableau: Tableau, candidates: NDArray) -> int:
    return candidates[tableau.bottlenecks[candidates].argmax()]
