"""The paper's rule: all that fits."""

from mcflow_core import Tableau, hookimpl


@hookimpl
def mcflow_ship_amount(tableau: Tableau, path: int) -> float:
    return tableau.amounts[path]
