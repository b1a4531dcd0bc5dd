"""The paper's count: the live paths that share a link with a path, itself included."""

from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl
from mcflow_plugins.tableau._meetings import meetings


@hookimpl
def mcflow_build_tableau(tableau: Tableau, context: Context) -> NDArray:
    if tableau.step == 0:
        return meetings(tableau, context, tableau.live, tableau.live)
    return tableau.color_counts - meetings(tableau, context, tableau.live, tableau.retired)
