"""From a problem to a certified solution."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

import attrs
import numpy as np

from mcflow_core._certificate.certify import widest_gap
from mcflow_core._certificate.solvable import check_solvable
from mcflow_core._enums import GAP_OPEN, Status
from mcflow_core._errors import InputError
from mcflow_core._model.descriptions import describe_commodity
from mcflow_core._model.limits import with_hop_limit
from mcflow_core._model.paths import Routing
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.goal import Goal, goal_of
from mcflow_core._objectives.registry import definition
from mcflow_core._objectives.terms import cost_cautions
from mcflow_core._output import FilePath
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.lineup import Lineup
from mcflow_core._plugin_host.pipelines import Pipeline
from mcflow_core._plugin_host.stage import Stage
from mcflow_core._plugin_host.trace import make_log, open_sinks
from mcflow_core._report.findings import describe_replacement
from mcflow_core._settings.record import KeywordsWithProgress, Settings
from mcflow_core._settings.signature import takes_settings
from mcflow_core._solution import Interrupted, Solution
from mcflow_core._solve.interrupt import stop_on_interrupt
from mcflow_core._solve.pipeline import name_of_run, pipeline_for, pipeline_of
from mcflow_core._solve.stages.final_check import certify_in, reserve_for_check, warn_of_short_limit
from mcflow_core._solve.stages.refine import CertifiedFlow, beats, refine
from mcflow_core._solve.stages.size_limits import AUTO_PATHS, MAX_PATHS, TooManyPaths
from mcflow_core._solve.warm_start import carry_over
from mcflow_core._version import __version__

if TYPE_CHECKING:
    from mcflow_core._solve.stages.heuristic import Heuristic


@takes_settings()
def solve(
    problem: Problem,
    *,
    warm_start: Solution | FilePath | None = None,
    **keywords: Unpack[KeywordsWithProgress],
) -> Solution:
    """Route the problem's commodities, and prove how good the result is.

    Args:
        problem: The network and its commodities, as ``read`` returns them.
        warm_start: An earlier solution or result file, whose paths and prices are the start.

    Returns:
        The flow with its proof. Demands that do not fit are a status, and not an error.

    Raises:
        InputError: An argument cannot be used, or the problem lacks what the objective needs.
        PluginError: A plugin is unknown, fails, or breaks its stage's contract.
        Interrupted: Ctrl-C stopped the solve. It holds the best certified flow so far.
    """
    return solve_with(problem, Settings(**keywords), warm_start)


def solve_with(
    problem: Problem,
    settings: Settings,
    warm_start: Solution | FilePath | None = None,
    *,
    pipeline: Pipeline | None = None,
) -> Solution:
    """A ``pipeline`` takes the place of the one that the settings name, with its plugins."""
    check_problem(problem)
    problem, goal = with_hop_limit(problem, settings.max_hops), goal_of(settings)
    pipeline = pipeline_for(
        problem, goal, pipeline or pipeline_of(settings), warm=warm_start is not None
    )
    lineup = Lineup.of(pipeline)
    start = Routing() if warm_start is None else carry_over(warm_start, problem, goal)

    run = Run.of(settings)
    check_solvable(problem, goal)
    reserve_for_check(run, problem, goal)
    with stop_on_interrupt(run), open_sinks(settings.trace, run.warnings) as sinks:
        log = make_log(sinks, run).bind(stage="pipeline", plugin=pipeline.name)
        log.info(
            "solve_start",
            objective=goal.objective,
            nodes=len(problem.nodes),
            links=len(problem.tails),
            commodities=len(problem.sources),
            seed=settings.seed,
            version=__version__,
        )
        stages = lineup.stages(settings.seed, run, log)
        heuristic = _heuristic(pipeline, stages, problem, goal, run, log)
        if heuristic is None:
            stages = {"refine": stages["refine"]}
        end = _finish(stages.get("refine"), run, problem, goal, start, heuristic)
        certificate = end.certificate
        if "refine" in stages and certificate.status in GAP_OPEN:
            run.should_stop()  # A solver that kept its own clock may have run into the limit.
        warn_of_short_limit(run)
        run.warnings += [*_warnings(problem, goal, end, stages, run), *lineup.idle(stages)]
        ran = {name: stage.plugin for name, stage in stages.items() if stage.is_named}
        solution = Solution(
            problem=problem,
            goal=goal,
            paths=end.paths,
            **certificate.verdict,
            heuristic_value=heuristic.value if heuristic else None,
            replaced_value=end.replaced_value,
            seconds=run.seconds,
            pipeline_name=name_of_run(pipeline, ran),
            pipeline=ran,
            plugins=tuple(plugin.name for plugin in lineup.others),
            options=lineup.options_of(ran),
            seed=int(settings.seed),
            mcflow_version=__version__,
            stopped=run.stopped,
            history=(*run.history, (run.seconds, certificate.value, certificate.bound)),
        )
        log.info(
            "solve_end",
            status=solution.status,
            value=solution.value,
            bound=solution.bound,
            gap=solution.gap,
            stopped=solution.stopped,
            random=run.is_random,
        )
    solution = attrs.evolve(solution, warnings=(*problem.warnings, *run.warnings))
    if run.stopped == "interrupted":
        raise Interrupted(solution)
    return solution


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, as read() returns, not {type(problem).__name__}")


def _heuristic(
    pipeline: Pipeline,
    stages: Mapping[str, Stage],
    problem: Problem,
    goal: Goal,
    run: Run,
    log: Any,
) -> Heuristic | None:
    """What the paper's stages reach; None if they do not run, or are given up as too slow."""
    if "choose" not in stages:
        return None
    with run.paused():  # It loads scipy, which a large problem can do without.
        from mcflow_core._solve.stages.heuristic import run_heuristic
    try:
        return run_heuristic(stages, problem, goal, run, AUTO_PATHS if pipeline.auto else MAX_PATHS)
    except TooManyPaths:
        if not pipeline.auto:
            raise
        log.info("fallback", limit=AUTO_PATHS)
        return None


def _finish(
    stage: Stage | None,
    run: Run,
    problem: Problem,
    goal: Goal,
    start: Routing,
    heuristic: Heuristic | None,
) -> CertifiedFlow:
    """Take the better of the warm start and the paper's flow, refine it if asked, and certify."""
    cuts = [heuristic.cut_links] if heuristic else []
    if heuristic and not beats(problem, goal, start.paths, heuristic.value):
        start = Routing(heuristic.paths, start.prices)
    if stage:
        return refine(stage, run, problem, goal, start, cuts)
    return CertifiedFlow(start.paths, certify_in(run, problem, goal, start, cuts))


def _warnings(
    problem: Problem, goal: Goal, end: CertifiedFlow, stages: Mapping[str, Stage], run: Run
) -> list[str]:
    warnings, certificate = [], end.certificate
    if len(cut_off := np.flatnonzero(certificate.unreachable)):
        first = describe_commodity(problem, cut_off[0])
        warnings.append(
            f"1 commodity is unreachable and gets 0: no allowed path serves {first}"
            if len(cut_off) == 1
            else f"{len(cut_off):,} commodities are unreachable and get 0; the first is {first}"
        )
    warnings += definition(goal.objective).cautions(problem)
    if goal.cheapest:
        warnings += cost_cautions(problem)
    fractional = not (goal.integer or goal.unsplittable)
    falls_short = certificate.status == Status.FEASIBLE and not run.stopped
    if end.replaced_value is not None:
        warnings.append(
            f"plugin {stages['refine'].author!r} {describe_replacement(end.replaced_value)}"
        )
    elif "refine" in stages and fractional and falls_short:
        warnings.append(
            f"plugin {stages['refine'].author!r} ended at a gap of {widest_gap(certificate):.2g},"
            f" short of the {goal.gap:g} asked for"
        )
    return warnings
