"""Any live path, drawn at random."""

from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl


@hookimpl
def mcflow_choose_paths(tableau: Tableau, context: Context) -> NDArray:
    return context.rng.choice(tableau.live, size=1)
