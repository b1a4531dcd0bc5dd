"""Choose a live path at random.

A path is live while it can take more flow. The heuristic ships on the chosen path next.
"""

from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl


@hookimpl
def mcflow_choose_paths(tableau: Tableau, context: Context) -> NDArray:
    return context.rng.choice(tableau.live, size=1)
