"""Propose no further paths, as in Mehendale's paper.

The heuristic then ships only on the paths of each commodity's own maximum flow.
"""

from mcflow_core import hookimpl


@hookimpl
def mcflow_propose_paths() -> tuple[()]:
    return ()
