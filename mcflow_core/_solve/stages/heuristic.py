"""Run the greedy heuristic of Mehendale's paper ("the paper's stages"), by calling its plugins.

A stage is a part of the algorithm that a plugin implements. First ``coloring.py`` lists paths for
each commodity, with the stages ``max_flow`` and ``decompose``. A ``Tableau`` holds these paths and
the remaining capacities and demands. A path is live while it can take more flow. Each step then
runs these stages:

1. ``propose`` (optional) adds paths to the tableau.
2. ``tableau`` gives each path a color count, by default the number of live paths that share a link
   with it.
3. ``choose`` returns the best live paths, by default those with the lowest count.
4. ``tie_break`` picks one of them, if there are several.
5. ``amount`` (optional) says how much to ship (send) on that path, by default all that fits.

The core then ships that amount, which discards the paths that can take no more. The loop ends when
no path is live. Flow is never taken back, so the result is feasible but often not optimal.

``stage.call(check, **arguments)`` calls the stage's plugin and validates its answer with ``check``.
A path is identified by its position in ``tableau.paths``.
"""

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
from mcflow_core._solve.stages.size_limits import step_limit
from mcflow_core._tableau import Tableau, first_tableau, ship, with_paths

_STEPS_PER_REPORT = 100


@attrs.frozen(eq=False)
class HeuristicResult:
    """The flow that the heuristic found, and its objective value."""

    paths: Paths
    value: float
    #: The union of the commodities' minimum cuts, as a mask over the links. It gives a cheap bound.
    cut_links: Bools


def run_heuristic(
    stages: Mapping[str, Stage], problem: Problem, goal: Goal, run: Run, max_paths: int
) -> HeuristicResult:
    """Run the heuristic, or raise ``TooManyPaths`` if it would list more than ``max_paths``."""
    initial_paths, cut_links = color_paths(
        stages["max_flow"], stages["decompose"], problem, run, max_paths
    )
    # The first two stages have run in ``color_paths``.
    loop_stages = [name for name in HEURISTIC_STAGES[2:] if name in stages]
    with ExitStack() as running:
        # Each stage's metrics are logged when it ends.
        metrics = {name: running.enter_context(stages[name].running()) for name in loop_stages}
        tableau, shipped = _run_steps(stages, first_tableau(problem, goal, initial_paths), run)
        paths = attrs.evolve(tableau.paths.take(list(shipped)), flows=list(shipped.values()))
        value = value_of(problem, goal, paths)
        # A path counts as discarded if it is no longer live and never got any flow.
        discarded = len(tableau.paths) - len({*shipped, *tableau.live.tolist()})
        if "propose" in metrics:
            metrics["propose"].update(paths=len(tableau.paths) - len(initial_paths))
        metrics["tableau"].update(paths=len(tableau.paths))
        metrics["choose"].update(shipments=tableau.step, discards=discarded, value=value)
    if run.stopped:
        run.warnings.append(
            "the paper's heuristic was stopped early, so its value may be less than the choice rule"
            " would have reached"
        )
    return HeuristicResult(paths, value, cut_links)


def _run_steps(
    stages: Mapping[str, Stage], tableau: Tableau, run: Run
) -> tuple[Tableau, dict[int, float]]:
    """Take steps until no path is live, the run must stop, or the limit on steps is reached.

    Return the last tableau, and the total flow of each path that was used, in order of first use.
    """
    count_stage, choose_stage = stages["tableau"], stages["choose"]
    shipped: dict[int, float] = defaultdict(float)
    first_new_path = 0  # The trace has not described the paths from this one on.
    while not run.should_stop():
        if "propose" in stages:
            tableau = _add_proposed_paths(stages["propose"], tableau)
        if not len(tableau.live):
            break
        if tableau.step == step_limit(tableau.problem):
            _warn_of_step_limit(stages["amount"], tableau, run)
            break
        if tableau.step % _STEPS_PER_REPORT == 0:
            run.report(f"choosing paths: {len(tableau.live):,} of {len(tableau.paths):,} are live")

        counts = count_stage.call(partial(contracts.check_color_counts, tableau), tableau=tableau)
        if run.should_stop():
            break  # The plugin may have stopped counting early, so do not use its counts.
        tableau = attrs.evolve(tableau, color_counts=counts)
        step_events.log_counts(count_stage, tableau, first_new_path=first_new_path)
        first_new_path = len(counts)

        path = _pick_path(choose_stage, stages["tie_break"], tableau)
        amount = _pick_amount(stages.get("amount"), tableau, path)
        shipped[path] += amount
        before, tableau = tableau, ship(tableau, path, amount)
        step_events.log_shipment(choose_stage, before, tableau, path, amount)
        choose_stage.notify_shipped(tableau=tableau, path=path, amount=amount)
    return tableau, shipped


def _add_proposed_paths(stage: Stage, tableau: Tableau) -> Tableau:
    paths = stage.call(partial(contracts.check_proposals, tableau), tableau=tableau)
    if not len(paths):
        return tableau
    after = with_paths(tableau, paths)
    step_events.log_proposal(stage, tableau, after)
    return after


def _pick_path(choose: Stage, tie_break: Stage, tableau: Tableau) -> int:
    tied = choose.call(partial(contracts.check_choice_of_paths, tableau), tableau=tableau)
    step_events.log_choice(choose, tableau, tied)
    if len(tied) == 1:
        return int(tied[0])
    check = partial(contracts.check_tie_break, tied)
    path = tie_break.call(check, tableau=tableau, candidates=tied)
    tie_break.log.debug("tie", step=tableau.step + 1, tied=len(tied), path=path)
    return path


def _pick_amount(stage: Stage | None, tableau: Tableau, path: int) -> float:
    """Return how much to ship on the path. Without the stage amount, that is all that fits."""
    room = float(tableau.amounts[path])  # This is the most that the path can still take.
    if stage is None:
        return room
    amount = stage.call(partial(contracts.check_amount, tableau, path), tableau=tableau, path=path)
    # An extra plugin can supply this stage although the pipeline does not name it. The stage then
    # shows in the trace only when it has an effect.
    if stage.is_named or amount < room:
        stage.log.debug("amount", step=tableau.step + 1, path=path, amount=amount, room=room)
    return amount


def _warn_of_step_limit(amount_stage: Stage, tableau: Tableau, run: Run) -> None:
    """Blame the stage amount, since only shipping less than fits can take this many steps."""
    amount_stage.log.warning("step_limit", limit=tableau.step, live=len(tableau.live))
    run.warnings.append(
        f"the paper's heuristic was stopped at its limit of {tableau.step:,} steps although more"
        f" flow would fit, because plugin {amount_stage.author!r} ships too little at a time"
    )
