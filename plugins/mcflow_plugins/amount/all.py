"""Ship all that fits on the chosen path, as in Mehendale's paper.

That is the smaller of the path's remaining capacity and its commodity's remaining demand.
"""

from mcflow_core import Tableau, hookimpl


@hookimpl
def mcflow_ship_amount(tableau: Tableau, path: int) -> float:
    return tableau.amounts[path]
