"""Take one of the tied paths at random.

``candidates`` holds the ids of the paths that the choice rule found equally good to ship on next.
"""

from numpy.typing import NDArray

from mcflow_core import Context, hookimpl


@hookimpl
def mcflow_break_tie(candidates: NDArray, context: Context) -> int:
    return context.rng.choice(candidates)
