"""Decide which stages a solve runs, and under which pipeline name the solution reports them.

A stage is one step of a solve, and a pipeline names a plugin for each stage. It may have "the
paper's stages", which form Mehendale's greedy heuristic for small problems, the optimizing stage
``refine``, or both. The paper's stages only run together, so the code tests for one of them,
``choose``. A pipeline that is marked ``auto`` skips them where they are slow or unsupported, and
when there is a warm start, which is an earlier flow to improve on.
"""

from __future__ import annotations

from collections.abc import Iterable

from mcflow_core._errors import InputError
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import describe_extensions
from mcflow_core._objectives.goal import Goal, secondary_objective_argument
from mcflow_core._objectives.registry import HEURISTIC_OBJECTIVES, definition
from mcflow_core._plugin_host.hookspecs import PAPER_STAGES
from mcflow_core._plugin_host.pipelines import (
    Pipeline,
    find_pipeline,
    standard_pipeline_for,
    standard_pipelines,
)
from mcflow_core._settings.record import Settings
from mcflow_core._solve.stages.size_limits import argument_to_skip_heuristic, is_small


def pipeline_of(settings: Settings) -> Pipeline:
    """Return the pipeline that the settings name, with their plugins and options merged in."""
    named = find_pipeline(settings.pipeline)
    return named.override(settings.use or {}, settings.options or {}, settings.plugins or ())


def adapt_pipeline(
    problem: Problem, goal: Goal, pipeline: Pipeline, *, has_warm_start: bool
) -> Pipeline:
    """Return the pipeline without the stages that it skips for this problem and goal.

    Raise ``InputError`` if the pipeline cannot do what is asked.
    """
    why_unsupported = _why_heuristic_cannot_run(problem, goal)
    if pipeline.auto and (has_warm_start or why_unsupported or not is_small(problem)):
        return pipeline.refine_alone()
    if why_unsupported and "choose" in pipeline.use:
        raise InputError(
            f"the paper's stages ({', '.join(PAPER_STAGES)}) {why_unsupported} use"
            f" {argument_to_skip_heuristic()}, and choose no plugin for those stages"
        )
    if has_warm_start and "refine" not in pipeline.use:
        raise InputError(
            f"a warm start needs the stage refine, but pipeline {pipeline.name} does not have that"
            " stage"
        )
    return pipeline


def _why_heuristic_cannot_run(problem: Problem, goal: Goal) -> str:
    """Return the middle part of the error message in ``adapt_pipeline``, or "" if it can run."""
    objective = definition(goal.objective)
    if not objective.has_heuristic:
        return f"solve {HEURISTIC_OBJECTIVES} only; for {objective.as_argument}"
    # The heuristic supports no secondary objective, class rules, supplies or node capacities.
    if unsupported := secondary_objective_argument(goal) or describe_extensions(problem):
        return f"do not support {unsupported};"
    return ""


def reported_pipeline_name(pipeline: Pipeline, stages: Iterable[str]) -> str:
    """Return the pipeline name for a solution in which these stages ran.

    The name of a standard pipeline stands for a set of stages, so it is replaced by the name that
    fits the stages that did run. For example, "auto" is reported as "refined" or "direct".
    """
    return (
        standard_pipeline_for(stages).name
        if pipeline.name in standard_pipelines()
        else pipeline.name
    )
