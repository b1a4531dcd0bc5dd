"""Which stages a solve runs, and what the result calls that pipeline."""

from __future__ import annotations

from collections.abc import Iterable

from mcflow_core._errors import InputError
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import extensions
from mcflow_core._objectives.goal import Goal, further_question
from mcflow_core._objectives.registry import HEURISTIC_OBJECTIVES, definition
from mcflow_core._plugin_host.hookspecs import PAPER_STAGES
from mcflow_core._plugin_host.pipelines import Pipeline, built_in, built_ins, find_pipeline
from mcflow_core._settings.record import Settings
from mcflow_core._solve.stages.size_limits import is_small, without_paper_stages


def pipeline_of(settings: Settings) -> Pipeline:
    """The pipeline that is named, with the plugins and options that are given beside it."""
    named = find_pipeline(settings.pipeline)
    return named.override(settings.use or {}, settings.options or {}, settings.plugins or ())


def pipeline_for(problem: Problem, goal: Goal, pipeline: Pipeline, *, warm: bool) -> Pipeline:
    """The pipeline less the stages that it skips here. Raises if it cannot do what is asked."""
    obstacle = _obstacle(problem, goal)
    if pipeline.auto and (warm or obstacle or not is_small(problem)):
        return pipeline.refine_alone()
    if obstacle and "choose" in pipeline.use:
        raise InputError(
            f"the paper's stages ({', '.join(PAPER_STAGES)}) {obstacle}"
            f" use {without_paper_stages()}, and name none of them"
        )
    if warm and "refine" not in pipeline.use:
        raise InputError(
            f"a warm start needs the stage refine, which pipeline {pipeline.name} lacks"
        )
    return pipeline


def _obstacle(problem: Problem, goal: Goal) -> str:
    """Why the paper's stages cannot run, as the middle of a sentence; or nothing."""
    objective = definition(goal.objective)
    if not objective.has_heuristic:
        return f"solve {HEURISTIC_OBJECTIVES} only; for {objective.as_asked}"
    beyond = further_question(goal) or extensions(problem)
    return beyond and f"do not support {beyond};"


def name_of_run(pipeline: Pipeline, stages: Iterable[str]) -> str:
    """The names of the built-in pipelines say which stages run, so they follow what did run."""
    return built_in(stages).name if pipeline.name in built_ins() else pipeline.name
