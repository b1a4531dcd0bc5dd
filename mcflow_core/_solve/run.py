"""``solve``, which runs the stages of a pipeline on a problem and certifies the resulting flow.

A stage is one step of a solve, and a pipeline names a plugin for each stage that runs. It can run
the greedy heuristic of Mehendale's paper (several stages, among them ``choose``), an optimizer (the
stage ``refine``), or one after the other. To certify a flow is to check that it is feasible, and to
derive a bound on the optimum from its prices, the dual variables of the links.
"""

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
from mcflow_core._model.planning import free_routing_warnings
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.goal import Goal, goal_of
from mcflow_core._objectives.registry import definition
from mcflow_core._objectives.terms import cost_warnings
from mcflow_core._output import FilePath
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.lineup import Lineup
from mcflow_core._plugin_host.pipelines import Pipeline
from mcflow_core._plugin_host.stage import Stage
from mcflow_core._plugin_host.trace import make_log, open_sinks
from mcflow_core._report.headline import describe_replacement
from mcflow_core._report.wording import duplex_hint
from mcflow_core._settings.record import KeywordsWithProgress, Settings
from mcflow_core._settings.signature import takes_settings
from mcflow_core._solution import Interrupted, Solution
from mcflow_core._solve.interrupt import stop_on_interrupt
from mcflow_core._solve.pipeline import adapt_pipeline, pipeline_of, reported_pipeline_name
from mcflow_core._solve.stages.final_check import (
    certify_in_run,
    reserve_time_for_certificate,
    warn_if_limit_too_short,
)
from mcflow_core._solve.stages.refine import CertifiedFlow, is_feasible_and_better, refine
from mcflow_core._solve.stages.size_limits import AUTO_PATHS, MAX_PATHS, TooManyPaths
from mcflow_core._solve.warm_start import carry_over
from mcflow_core._version import __version__

if TYPE_CHECKING:
    from mcflow_core._solve.stages.heuristic import HeuristicResult


@takes_settings()
def solve(
    problem: Problem,
    *,
    warm_start: Solution | FilePath | None = None,
    **keywords: Unpack[KeywordsWithProgress],
) -> Solution:
    """Route the problem's commodities, and prove how good the result is.

    By default this maximizes the total flow, within the capacity of each link and the demand of
    each commodity. The solution holds the flow on each path, its value, and a proven bound that no
    flow can beat.

    Args:
        problem: The network and its commodities, as ``read`` returns them.
        warm_start: An earlier solution or result file, from whose paths and prices to start.

    Returns:
        The flow with its proof. If the objective requires demands that do not fit, the solution's
        status says so, and no exception is raised.

    Raises:
        InputError: An argument cannot be used, or the problem lacks what the objective needs.
        PluginError: A plugin is unknown, fails, or breaks its stage's contract.
        Interrupted: Ctrl-C stopped the solve. The exception holds the best certified flow so far.

    Examples:
        >>> import mcflow_core as mc
        >>> # Each commodity needs two of the three links of a ring, which have capacity 1.
        >>> ring = [("a", "b", 1), ("b", "c", 1), ("c", "a", 1)]
        >>> problem = mc.Problem.from_edges(ring, [("a", "c"), ("b", "a"), ("c", "b")])
        >>> solution = mc.solve(problem)
        >>> print(solution.status, round(solution.value, 6), round(solution.bound, 6))
        optimal 1.5 1.5
        >>> solution.flows.round(6).tolist()
        [0.5, 0.5, 0.5]
        >>> mc.solve(problem, pipeline="paper").value  # The greedy heuristic alone falls short.
        1.0
    """
    return solve_with(problem, Settings(**keywords), warm_start)


def solve_with(
    problem: Problem,
    settings: Settings,
    warm_start: Solution | FilePath | None = None,
    *,
    pipeline: Pipeline | None = None,
) -> Solution:
    """Do the work of ``solve``, for callers that already have its keywords as ``Settings``.

    If ``pipeline`` is given, it is used in place of the settings ``pipeline``, ``use``, ``options``
    and ``plugins``.
    """
    check_problem(problem)
    problem, goal = with_hop_limit(problem, settings.max_hops), goal_of(settings)
    pipeline = adapt_pipeline(
        problem, goal, pipeline or pipeline_of(settings), has_warm_start=warm_start is not None
    )
    lineup = Lineup.of(pipeline)  # This loads the pipeline's plugins.
    start = Routing() if warm_start is None else carry_over(warm_start, problem, goal)

    run = Run.of(settings)  # The clock, the reason to stop and the warnings that all stages share.
    check_solvable(problem, goal)
    reserve_time_for_certificate(run, problem, goal)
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
        heuristic = _try_heuristic(pipeline, stages, problem, goal, run, log)
        if heuristic is None:  # Its stages must not appear in the warnings or the solution.
            stages = {"refine": stages["refine"]}
        flow = _refine_and_certify(stages.get("refine"), run, problem, goal, start, heuristic)
        certificate = flow.certificate

        if "refine" in stages and certificate.status in GAP_OPEN:
            # The optimizer ended short of the goal. If it keeps its own clock, it may have stopped
            # at the time limit without asking the run. This call sets run.stopped if time is up.
            run.should_stop()
        warn_if_limit_too_short(run)
        run.warnings += [
            *_result_warnings(problem, goal, flow, stages, run),
            *lineup.idle_plugin_warnings(stages),
        ]
        # A stage is not named if it ran only because some plugin hooks into it.
        plugin_of_stage = {name: stage.plugin for name, stage in stages.items() if stage.is_named}
        solution = Solution(
            problem=problem,
            goal=goal,
            paths=flow.paths,
            **certificate.verdict,
            heuristic_value=heuristic.value if heuristic else None,
            replaced_value=flow.replaced_value,
            seconds=run.seconds,
            pipeline_name=reported_pipeline_name(pipeline, plugin_of_stage),
            pipeline=plugin_of_stage,
            plugins=tuple(plugin.name for plugin in lineup.extra_plugins),
            options=lineup.options_of(plugin_of_stage),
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
    # The warnings are attached last, since a failure to write the trace's last event adds one.
    solution = attrs.evolve(solution, warnings=(*problem.warnings, *run.warnings))
    if run.stopped == "interrupted":
        raise Interrupted(solution)
    return solution


def check_problem(problem: object) -> None:
    """Raise ``InputError`` if the user passed something other than a ``Problem``."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, as read() returns, not {type(problem).__name__}")


def _try_heuristic(
    pipeline: Pipeline,
    stages: Mapping[str, Stage],
    problem: Problem,
    goal: Goal,
    run: Run,
    log: Any,
) -> HeuristicResult | None:
    """Run the stages of the greedy heuristic, and return their result.

    Return None if the pipeline does not have them, or if it is marked ``auto`` and they turn out to
    need too many paths to be quick.
    """
    if "choose" not in stages:
        return None
    # The import is late because it loads scipy, which a solve without the heuristic may not need.
    with run.paused():  # The import does not count as solve time.
        from mcflow_core._solve.stages.heuristic import run_heuristic
    max_paths = AUTO_PATHS if pipeline.auto else MAX_PATHS
    try:
        return run_heuristic(stages, problem, goal, run, max_paths)
    except TooManyPaths:
        if not pipeline.auto:
            raise
        log.info("fallback", limit=AUTO_PATHS)
        return None


def _refine_and_certify(
    refine_stage: Stage | None,
    run: Run,
    problem: Problem,
    goal: Goal,
    start: Routing,
    heuristic: HeuristicResult | None,
) -> CertifiedFlow:
    """Certify the better of the warm start and the heuristic's flow, after refining it if asked.

    ``start`` has the paths and prices of the warm start, and is empty if there is none.
    """
    # The heuristic's minimum cuts give a bound for a flow that has no prices.
    cuts = [heuristic.cut_links] if heuristic else []
    if heuristic and not is_feasible_and_better(problem, goal, start.paths, heuristic.value):
        start = Routing(heuristic.paths, start.prices)
    if refine_stage:
        return refine(refine_stage, run, problem, goal, start, cuts)
    return CertifiedFlow(start.paths, certify_in_run(run, problem, goal, start, cuts))


def _result_warnings(
    problem: Problem, goal: Goal, flow: CertifiedFlow, stages: Mapping[str, Stage], run: Run
) -> list[str]:
    """Warn of unreachable commodities, doubtful input, and a poor result of the stage refine."""
    warnings, certificate = [], flow.certificate
    unreachable = np.flatnonzero(certificate.unreachable)
    if len(unreachable):
        first = describe_commodity(problem, unreachable[0])
        warning = (
            f"1 commodity is unreachable and gets no flow: no allowed path serves {first}"
            if len(unreachable) == 1
            else f"{len(unreachable):,} commodities are unreachable and get no flow, because no"
            f" allowed path serves them; the first is {first}"
        )
        warnings.append(warning + duplex_hint(problem, certificate.unreachable))
    warnings += definition(goal.objective).cautions(problem)
    warnings += free_routing_warnings(problem)
    if goal.cheapest:
        warnings += cost_warnings(problem)
    # The bound is for fractional flows, so an integer or unsplittable flow may never meet it.
    is_fractional = not (goal.integer or goal.unsplittable)
    # FEASIBLE means that the gap between value and bound is wider than was asked for.
    missed_gap = certificate.status == Status.FEASIBLE and not run.stopped
    if flow.replaced_value is not None:  # The plugin's flow was worse than its start.
        warnings.append(
            f"plugin {stages['refine'].author!r} {describe_replacement(flow.replaced_value)}"
        )
    elif "refine" in stages and is_fractional and missed_gap:
        warnings.append(
            f"plugin {stages['refine'].author!r} ended at a gap of {widest_gap(certificate):.2g},"
            f" which is wider than the requested {goal.gap:g}. The flow is valid, but a better one"
            " may exist"
        )
    return warnings
