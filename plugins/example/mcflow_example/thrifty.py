"""Choose the paths that use the least scarce capacity.

This is an example of a choice rule, which picks the paths that the heuristic may ship on next. A
link's crowding is the flow that the live paths (those that can take more) could ship over it,
divided by its remaining capacity. A path's toll is the sum over its links of crowding ** power.
"""

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau, hookimpl

#: The plugin's options with their defaults. A default also sets the option's type.
OPTIONS = {"power": 1.0}

#: A named pipeline is a dictionary with the same keys as a pipeline's TOML file.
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
