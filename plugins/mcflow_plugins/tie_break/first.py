"""Take the first of the tied paths, in the order of their ids.

``candidates`` holds the ids of the paths that the choice rule found equally good to ship on next.
"""

from numpy.typing import NDArray

from mcflow_core import hookimpl


@hookimpl
def mcflow_break_tie(candidates: NDArray) -> int:
    return candidates[0]
