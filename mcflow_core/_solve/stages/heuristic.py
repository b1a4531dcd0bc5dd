"""The paper's loop: count colors, choose a path, ship on it, discard what it blocks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial

import attrs

from mcflow_core._certificate.certify import value_of
from mcflow_core._model.arrays import Bools
from mcflow_core._model.paths import Paths
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.goal import Goal
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.hookspecs import HEURISTIC_STAGES
from mcflow_core._plugin_host.stage import Stage
from mcflow_core._solve.stages import contracts, step_events
from mcflow_core._solve.stages.coloring import color_paths
from mcflow_core._solve.stages.size_limits import most_steps
from mcflow_core._tableau import Tableau, first_tableau, ship, with_paths

_STEPS_PER_REPORT = 100
#: By path, in the order of their first shipments.
Shipped = dict[int, float]


@attrs.frozen(eq=False)
class Heuristic:
    """What the paper's stages reached."""

    paths: Paths
    value: float
    #: The union of the pairs' minimum cuts, as a mask over the links.
    cut_links: Bools


def run_heuristic(
    stages: Mapping[str, Stage], problem: Problem, goal: Goal, run: Run, limit: int
) -> Heuristic:
    """Run the paper's stages. Raises ``TooManyPaths`` past ``limit`` paths."""
    colored, cut_links = color_paths(stages["max_flow"], stages["decompose"], problem, run, limit)
    in_loop = [name for name in HEURISTIC_STAGES[2:] if name in stages]
    with ExitStack() as running:
        metrics = {name: running.enter_context(stages[name].running()) for name in in_loop}
        tableau, shipped = _loop(stages, first_tableau(problem, goal, colored), run)
        paths = attrs.evolve(tableau.paths.take(list(shipped)), flows=list(shipped.values()))
        value = value_of(problem, goal, paths)
        discarded = len(tableau.paths) - len({*shipped, *tableau.live.tolist()})
        metrics.get("propose", {}).update(paths=len(tableau.paths) - len(colored))
        metrics["tableau"].update(paths=len(tableau.paths))
        metrics["choose"].update(shipments=tableau.step, discards=discarded, value=value)
    if run.stopped:
        run.warnings.append("the paper's stages were stopped early: their value is not the rule's")
    return Heuristic(paths, value, cut_links)


def _loop(stages: Mapping[str, Stage], tableau: Tableau, run: Run) -> tuple[Tableau, Shipped]:
    count, choose = stages["tableau"], stages["choose"]
    shipped: Shipped = defaultdict(float)
    counted = 0
    while not run.should_stop():
        if "propose" in stages:
            tableau = _with_proposals(stages["propose"], tableau)
        if not len(tableau.live):
            break
        if tableau.step == most_steps(tableau.problem):
            _give_up(stages["amount"], tableau, run)
            break
        if tableau.step % _STEPS_PER_REPORT == 0:
            run.report(f"choosing paths: {len(tableau.live):,} of {len(tableau.paths):,} are live")
        counts = count.call(partial(contracts.color_counts, tableau), tableau=tableau)
        if run.should_stop():
            break  # The count may have been cut short.
        tableau = attrs.evolve(tableau, color_counts=counts)
        step_events.counts(count, tableau, first_new=counted)
        counted = len(counts)
        path = _pick(choose, stages["tie_break"], tableau)
        amount = _amount(stages.get("amount"), tableau, path)
        shipped[path] += amount
        before, tableau = tableau, ship(tableau, path, amount)
        step_events.shipment(choose, before, tableau, path, amount)
        choose.announce(tableau=tableau, path=path, amount=amount)
    return tableau, shipped


def _with_proposals(stage: Stage, tableau: Tableau) -> Tableau:
    paths = stage.call(partial(contracts.proposals, tableau), tableau=tableau)
    if not len(paths):
        return tableau
    after = with_paths(tableau, paths)
    step_events.proposal(stage, tableau, after)
    return after


def _pick(choose: Stage, tie_break: Stage, tableau: Tableau) -> int:
    tied = choose.call(partial(contracts.choose, tableau), tableau=tableau)
    step_events.choice(choose, tableau, tied)
    if len(tied) == 1:
        return int(tied[0])
    path = tie_break.call(partial(contracts.break_tie, tied), tableau=tableau, candidates=tied)
    tie_break.log.debug("tie", step=tableau.step + 1, tied=len(tied), path=path)
    return path


def _amount(stage: Stage | None, tableau: Tableau, path: int) -> float:
    room = float(tableau.amounts[path])
    if stage is None:
        return room
    amount = stage.call(partial(contracts.amount, tableau, path), tableau=tableau, path=path)
    if stage.is_named or amount < room:
        stage.log.debug("amount", step=tableau.step + 1, path=path, amount=amount, room=room)
    return amount


def _give_up(amount: Stage, tableau: Tableau, run: Run) -> None:
    """Only shipments that leave room can take so many steps."""
    amount.log.warning("step_limit", limit=tableau.step, live=len(tableau.live))
    run.warnings.append(
        f"the paper's stages were ended at their limit of {tableau.step:,} steps, with room left:"
        f" plugin {amount.author!r} ships too little at a time"
    )
