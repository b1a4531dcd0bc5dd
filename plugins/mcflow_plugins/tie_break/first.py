"""The first in table order."""

from numpy.typing import NDArray

from mcflow_core import hookimpl


@hookimpl
def mcflow_break_tie(candidates: NDArray) -> int:
    return candidates[0]
