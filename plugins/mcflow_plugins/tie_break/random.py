"""Any one, drawn at random."""

from numpy.typing import NDArray

from mcflow_core import Context, hookimpl


@hookimpl
def mcflow_break_tie(candidates: NDArray, context: Context) -> int:
    return context.rng.choice(candidates)
