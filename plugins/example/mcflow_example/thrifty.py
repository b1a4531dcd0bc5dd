"""The paths that use the least of scarce capacity."""

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl

#: Each option with its default, which also gives its type.
OPTIONS = {"power": 1.0}

#: A named pipeline is the table that a pipeline file would hold.
VERY_THRIFTY = {
    "description": "The paper's stages, with a strong dislike of crowded links.",
    "extends": "paper",
    "use": {"choose": "thrifty"},
    "options": {"choose": {"power": 2.0}},
}


@hookimpl
def mcflow_choose_paths(tableau: Tableau, context: Context) -> NDArray:
    live, left = tableau.live, tableau.capacities_left
    wanted = tableau.amounts @ tableau.incidence
    crowding = np.divide(wanted, left, out=np.zeros(len(left)), where=left > 0)
    tolls = (tableau.incidence @ crowding ** context.options["power"])[live]
    return live[tolls == tolls.min()]
