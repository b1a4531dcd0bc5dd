"""The trace of the paper's loop. No event is built unless somebody listens."""

from __future__ import annotations

import numpy as np

from mcflow_core._model.arrays import Ints
from mcflow_core._plugin_host.stage import Stage
from mcflow_core._tableau import Tableau

# Longer lists of paths, at every step, would make the trace grow with the square of the input.
_LONGEST_LIST = 100


def proposal(stage: Stage, before: Tableau, after: Tableau) -> None:
    stage.log.debug(
        "proposal",
        step=after.step + 1,
        first=len(before.paths),
        paths=len(after.paths) - len(before.paths),
        live=len(after.live) - len(before.live),
    )


def counts(stage: Stage, tableau: Tableau, first_new: int) -> None:
    if not stage.traced:
        return
    problem, paths, live = tableau.problem, tableau.paths, tableau.live
    if first_new < len(paths):
        for path in live[live >= first_new]:
            stage.log.debug(
                "color",
                path=path,
                commodity=problem.commodity_ids[paths.commodities[path]],
                links=[problem.edge_ids[link] for link in paths[path].tolist()],
                flow=paths.flows[path],
                bottleneck=tableau.bottlenecks[path],
                color_count=tableau.color_counts[path],
            )
    if len(live) <= _LONGEST_LIST:
        stage.log.debug(
            "counts",
            step=tableau.step + 1,
            paths=live,
            bottlenecks=tableau.bottlenecks[live],
            color_counts=tableau.color_counts[live],
        )


def choice(stage: Stage, tableau: Tableau, candidates: Ints) -> None:
    if not stage.traced:
        return
    stage.log.debug(
        "choice",
        step=tableau.step + 1,
        live=len(tableau.live),
        tied=len(candidates),
        candidates=candidates[:_LONGEST_LIST],
    )


def shipment(stage: Stage, before: Tableau, after: Tableau, path: int, amount: float) -> None:
    if not stage.traced:
        return
    problem, paths = after.problem, after.paths
    stage.log.debug(
        "ship",
        step=after.step,
        path=path,
        commodity=problem.commodity_ids[paths.commodities[path]],
        amount=amount,
        color_count=before.color_counts[path],
        capacities_left={problem.edge_ids[e]: after.capacities_left[e] for e in paths[path]},
    )
    for other in after.retired[after.retired != path]:
        links = paths[other]
        # In whole units, a link with less than one unit left blocks other commodities too.
        if after.bottlenecks[other] == 0 or paths.commodities[other] != paths.commodities[path]:
            link = problem.edge_ids[links[np.argmin(after.capacities_left[links])]]
            stage.log.debug("discard", step=after.step, path=other, reason="link", link=link)
        else:
            stage.log.debug("discard", step=after.step, path=other, reason="commodity", link=None)
