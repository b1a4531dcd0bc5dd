"""From a problem to a certified solution."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping

import attrs
import numpy as np

from mcflow_core._certificate.certify import Certificate, certify
from mcflow_core._certificate.solvable import check_solvable
from mcflow_core._errors import InputError, Interrupted
from mcflow_core._model.goal import DEFAULT_GAP, Goal
from mcflow_core._model.paths import Paths, Routing
from mcflow_core._model.problem import Problem, describe_commodity
from mcflow_core._output import FilePath
from mcflow_core._pipeline.arguments import check_arguments
from mcflow_core._pipeline.context import Progress, Run
from mcflow_core._pipeline.hookspecs import PAPER_STAGES
from mcflow_core._pipeline.interrupt import stop_on_interrupt
from mcflow_core._pipeline.pipelines import Options, Pipeline, Use, find_pipeline
from mcflow_core._pipeline.refine import beats, refine
from mcflow_core._pipeline.registry import get_plugin
from mcflow_core._pipeline.stage import Stage
from mcflow_core._pipeline.trace import Trace, make_log, open_sinks
from mcflow_core._solution import Solution
from mcflow_core._stages.heuristic import Heuristic, run_heuristic
from mcflow_core._stages.limits import AUTO_PATHS, MAX_PATHS, TooManyPaths, is_small


def solve(
    problem: Problem,
    *,
    pipeline: FilePath = "auto",
    use: Use | None = None,
    options: Options | None = None,
    objective: str = "max-total",
    integer: bool = False,
    unsplittable: bool = False,
    max_hops: int | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    warm_start: Solution | FilePath | None = None,
    trace: Trace = None,
    progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """Route the problem's commodities, and prove how good the result is.

    ``pipeline`` is a name or a TOML file. ``use`` maps a stage to a plugin's name, a plugin object
    or a function, and ``options`` maps a stage to its plugin's options. ``trace`` is a file for
    JSON Lines, a callable that takes each event, or a list of those. ``threads`` defaults to the
    usable cores.

    At the time limit the best flow so far is returned. Ctrl-C raises ``Interrupted``, which holds
    that flow.
    """
    check_arguments(
        problem,
        pipeline=pipeline,
        use=use,
        options=options,
        gap=gap,
        time_limit=time_limit,
        max_hops=max_hops,
        threads=threads,
        seed=seed,
        progress=progress,
    )
    goal = Goal(objective=objective, integer=integer, unsplittable=unsplittable, gap=gap)
    if max_hops is not None:
        problem = attrs.evolve(problem, max_hops=np.minimum(problem.max_hops, float(max_hops)))
    plan = find_pipeline(pipeline).override(use or {}, options or {})
    plan = _fit(plan, problem, goal, warm=warm_start is not None)
    plugins = [get_plugin(stage, source) for stage, source in plan.use.items()]
    settings = [plugin.options(plan.options.get(plugin.stage, {})) for plugin in plugins]
    start = Routing()
    if warm_start is not None:
        from mcflow_core._warm_start import carry_over

        start = carry_over(warm_start, problem, goal)

    run = Run(
        time_limit=math.inf if time_limit is None else time_limit,
        threads=int(threads or usable_cores()),
        on_progress=progress,
    )
    check_solvable(problem, goal)
    with stop_on_interrupt(run), open_sinks(trace) as sinks:
        log = make_log(sinks, run).bind(stage="pipeline", plugin=plan.name)
        log.info(
            "solve_start",
            objective=goal.objective,
            nodes=len(problem.nodes),
            links=len(problem.tails),
            commodities=len(problem.sources),
        )
        stages = {
            plugin.stage: Stage(plugin, values, seed, run, log)
            for plugin, values in zip(plugins, settings, strict=True)
        }
        heuristic = None
        if "choose" in stages:
            try:
                limit = AUTO_PATHS if plan.auto else MAX_PATHS
                heuristic = run_heuristic(stages, problem, goal, run, limit)
            except TooManyPaths:
                if not plan.auto:
                    raise
                log.info("fallback", limit=AUTO_PATHS)
                stages = {"refine": stages["refine"]}
        paths, certificate = _finish(stages.get("refine"), problem, goal, start, heuristic)
        if "refine" in stages and certificate.status in ("feasible", "undecided"):
            run.should_stop()  # A solver that kept its own clock may have run into the limit.
        run.warnings += _warnings(problem, goal, certificate, stages, run)
        solution = Solution(
            problem=problem,
            goal=goal,
            status=certificate.status,
            value=certificate.value,
            bound=certificate.bound,
            gap=certificate.gap,
            paths=paths,
            prices=certificate.prices,
            loads=certificate.loads,
            flows=certificate.flows,
            heuristic_value=heuristic.value if heuristic else None,
            seconds=run.seconds,
            pipeline_name=_name_of_run(plan, stages),
            pipeline={name: stage.plugin.name for name, stage in stages.items()},
            stopped=run.stopped,
            history=(*run.history, (run.seconds, certificate.value, certificate.bound)),
            warnings=(*problem.warnings, *run.warnings),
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
    if run.stopped == "interrupted":
        raise Interrupted(solution)
    return solution


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _fit(plan: Pipeline, problem: Problem, goal: Goal, *, warm: bool) -> Pipeline:
    """Settle whether the paper's stages run, and refuse what the pipeline cannot do."""
    applies = goal.objective == "max-total"
    if plan.auto and (warm or not applies or not is_small(problem)):
        return attrs.evolve(plan, use={"refine": plan.use["refine"]})
    if not applies and "choose" in plan.use:
        raise InputError(
            f"the paper's stages ({', '.join(PAPER_STAGES)}) solve max-total only;"
            f" for --objective {goal.objective} use --pipeline direct, and name none of them"
        )
    if warm and "refine" not in plan.use:
        raise InputError(f"a warm start needs the stage refine, which pipeline {plan.name} lacks")
    return plan


def _finish(
    stage: Stage | None, problem: Problem, goal: Goal, start: Routing, heuristic: Heuristic | None
) -> tuple[Paths, Certificate]:
    """Take the better of the warm start and the paper's flow, refine it if asked, and certify."""
    cuts = [heuristic.cut_links] if heuristic else []
    if heuristic and not beats(problem, goal, start.paths, heuristic.value):
        start = Routing(heuristic.paths, start.prices)
    if stage:
        return refine(stage, problem, goal, start, cuts)
    return start.paths, certify(problem, goal, start, cuts=cuts)


def _name_of_run(plan: Pipeline, stages: Mapping[str, Stage]) -> str:
    """The built-in names say which stages run, so they follow what did run."""
    if plan.name not in ("auto", "paper", "refined", "direct"):
        return plan.name
    return "paper" if "refine" not in stages else "refined" if "choose" in stages else "direct"


def _warnings(
    problem: Problem, goal: Goal, certificate: Certificate, stages: Mapping[str, Stage], run: Run
) -> list[str]:
    warnings = []
    if len(cut_off := np.flatnonzero(certificate.unreachable)):
        first = describe_commodity(problem, cut_off[0])
        warnings.append(
            f"1 commodity is unreachable and gets 0: no allowed path serves {first}"
            if len(cut_off) == 1
            else f"{len(cut_off):,} commodities are unreachable and get 0; the first is {first}"
        )
    if goal.objective != "max-total" and (problem.weights != 1).any():
        warnings.append(f"the commodities' weights play no part in {goal.objective}")
    fractional = not (goal.integer or goal.unsplittable)
    if "refine" in stages and fractional and certificate.status == "feasible" and not run.stopped:
        warnings.append(
            f"plugin {stages['refine'].plugin.name!r} ended at a gap of {certificate.gap:.2g},"
            f" short of the {goal.gap:g} asked for"
        )
    return warnings
