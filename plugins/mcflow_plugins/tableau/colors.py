"""The paper's count: the live paths that share a link with a path, itself included."""

from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl
from mcflow_plugins.tableau._meetings import Meetings


@hookimpl
def mcflow_build_tableau(tableau: Tableau, context: Context) -> NDArray:
    if tableau.step == 0:
        context.state["meetings"] = Meetings(tableau, context)
        return context.state["meetings"].count(tableau, tableau.live)
    return context.state["meetings"].update(tableau)
