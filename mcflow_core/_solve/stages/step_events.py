"""Log the debug events that describe each step of the greedy heuristic in ``heuristic.py``.

In a step, the heuristic chooses one of the live paths (those that can take more flow), and ships
flow on it. A ``Tableau`` holds the state between two steps. A path's "color" is its id, its color
count is how many paths share a link with it, and its bottleneck is the least capacity left on it.
The events number the steps from 1. ``tableau.step`` counts the shipments so far, so an event that
comes before its step's shipment adds 1. ``stage`` is the part of the solve that logs the event.

The events go to the trace, the structured log of a solve, and costly ones are built only if it
takes debug events. docs/reference/events.md lists the fields, and ``explain`` builds its result
from them.
"""

from __future__ import annotations

import numpy as np

from mcflow_core._model.arrays import Ints
from mcflow_core._plugin_host.stage import Stage
from mcflow_core._tableau import Tableau

# Longer lists of paths in every step would make the trace grow with the square of the input.
_MAX_LISTED_PATHS = 100


def log_proposal(stage: Stage, before: Tableau, after: Tableau) -> None:
    """Log how many paths a plugin added, the id of the first one, and how many of them are live."""
    stage.log.debug(
        "proposal",
        step=after.step + 1,
        first=len(before.paths),
        paths=len(after.paths) - len(before.paths),
        live=len(after.live) - len(before.live),
    )


def log_counts(stage: Stage, tableau: Tableau, first_new_path: int) -> None:
    """Log each new live path, and then the table of all live paths if that is short enough.

    The paths with an id of ``first_new_path`` or more have not been logged yet.
    """
    if not stage.logs_debug:
        return
    problem, paths, live = tableau.problem, tableau.paths, tableau.live
    if first_new_path < len(paths):
        for path in live[live >= first_new_path]:
            stage.log.debug(
                "color",
                path=path,
                commodity=problem.commodity_ids[paths.commodities[path]],
                links=[problem.edge_ids[link] for link in paths[path].tolist()],
                flow=paths.flows[path],
                bottleneck=tableau.bottlenecks[path],
                color_count=tableau.color_counts[path],
            )
    if len(live) <= _MAX_LISTED_PATHS:
        stage.log.debug(
            "counts",
            step=tableau.step + 1,
            paths=live,
            bottlenecks=tableau.bottlenecks[live],
            color_counts=tableau.color_counts[live],
        )


def log_choice(stage: Stage, tableau: Tableau, candidates: Ints) -> None:
    """Log the paths that the rule for choosing the next path found equally good."""
    if not stage.logs_debug:
        return
    stage.log.debug(
        "choice",
        step=tableau.step + 1,
        live=len(tableau.live),
        tied=len(candidates),
        candidates=candidates[:_MAX_LISTED_PATHS],
    )


def log_shipment(stage: Stage, before: Tableau, after: Tableau, path: int, amount: float) -> None:
    """Log a shipment, and then each other path that is no longer live, with the reason."""
    if not stage.logs_debug:
        return
    problem, paths = after.problem, after.paths
    stage.log.debug(
        "ship",
        step=after.step,
        path=path,
        commodity=problem.commodity_ids[paths.commodities[path]],
        amount=amount,
        color_count=before.color_counts[path],
        capacities_left={
            problem.edge_ids[link]: after.capacities_left[link] for link in paths[path]
        },
    )
    for other in after.retired[after.retired != path]:  # These stopped being live in this step.
        links = paths[other]
        # A path of another commodity can only have been blocked by a link. Its bottleneck may still
        # be above 0, because in whole units a link with less than one unit left is full.
        if after.bottlenecks[other] == 0 or paths.commodities[other] != paths.commodities[path]:
            full_link = problem.edge_ids[links[np.argmin(after.capacities_left[links])]]
            stage.log.debug("discard", step=after.step, path=other, reason="link", link=full_link)
        else:  # The shipment's commodity may send no more flow on this path.
            stage.log.debug("discard", step=after.step, path=other, reason="commodity", link=None)
