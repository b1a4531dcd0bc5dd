"""Run one pipeline on one problem for ``compare``, and record its value and its times.

A pipeline names a plugin for each stage of a solve: usually those of a heuristic, and perhaps an
optimizer, whose stage is called "refine". The objective value that it reaches is expressed as a
share of the bound on the optimum, which a separate reference run proves.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping

import attrs
from attrs.validators import deep_iterable, deep_mapping, instance_of

from mcflow_core._enums import Status
from mcflow_core._model.problem import Problem
from mcflow_core._plugin_host.pipelines import Pipeline, standard_pipeline_for
from mcflow_core._plugin_host.trace import EventRecorder, trace_destinations
from mcflow_core._settings.record import Settings
from mcflow_core._solution import Solution
from mcflow_core._solve.run import solve_with

_NUMBER, _TEXT = instance_of((int, float)), instance_of(str)


@attrs.frozen(kw_only=True)
class Measurement:
    """The figures of one run. The fields are validated, since they may be read from a file."""

    seed: int = attrs.field(validator=instance_of(int))
    #: The objective value that the plugins reached, even if ``replaced`` is true.
    value: float = attrs.field(validator=_NUMBER)
    #: The bound on the optimum that this run itself proved.
    bound: float = attrs.field(validator=_NUMBER)
    status: Status = attrs.field(converter=Status)
    seconds: float = attrs.field(validator=_NUMBER)
    #: For each stage, the seconds spent in its plugins.
    durations: Mapping[str, float] = attrs.field(
        validator=deep_mapping(_TEXT, _NUMBER, instance_of(dict))
    )
    #: Whether the time limit cut the run short.
    stopped: bool = attrs.field(validator=instance_of(bool))
    #: Whether the stage "refine" made the flow worse, so that the solve kept the earlier flow.
    replaced: bool = attrs.field(validator=instance_of(bool))
    #: The warnings of the solve, without those from reading the problem.
    warnings: list[str] = attrs.field(validator=deep_iterable(_TEXT, instance_of(list)))

    def seconds_in(self, stages: Iterable[str]) -> float:
        return sum(self.durations.get(stage, 0.0) for stage in stages)


def measure(
    problem: Problem, settings: Settings, pipeline: Pipeline, seeds: int
) -> Iterator[Measurement]:
    """Yield one run, or ``seeds`` runs with consecutive seeds if a plugin draws random numbers."""
    for seed in range(settings.seed, settings.seed + seeds):
        recorder = EventRecorder()
        traced = attrs.evolve(
            settings, seed=seed, trace=[recorder, *trace_destinations(settings.trace)]
        )
        solution = solve_with(problem, traced, pipeline=pipeline)
        # The trace has an event "stage_end" with each stage's time. A plugin may log its own event
        # of that name, but mcflow's comes last, and so wins.
        durations = {
            event["stage"]: event.get("duration", 0)
            for event in recorder.events
            if event["event"] == "stage_end"
        }
        yield _measurement(solution, durations)
        # The solve's last event says whether any random numbers were drawn.
        if not recorder.events[-1]["random"]:
            break


def _measurement(solution: Solution, durations: dict[str, float]) -> Measurement:
    # If the optimizer's flow was discarded as worse, this is its value, and otherwise it is None.
    replaced_value = solution.replaced_value
    return Measurement(
        seed=solution.seed or 0,
        value=float(solution.value if replaced_value is None else replaced_value),
        bound=float(solution.bound),
        status=solution.status,
        seconds=solution.seconds,
        durations=durations,
        stopped=solution.stopped is not None,
        replaced=replaced_value is not None,
        warnings=list(solution.warnings[len(solution.problem.warnings) :]),
    )


def exact_pipeline() -> Pipeline:
    """Return the pipeline of the reference run: the default optimizer, without any heuristic."""
    return standard_pipeline_for(["refine"])


def share_of(value: float, bound: float) -> float:
    """Return how near a value is to the bound on the optimum, as the smaller over the larger.

    The share is thus at most 1, whether the objective is maximized or minimized. It is NaN if both
    are infinite, which means that the demands do not fit.
    """
    low, high = sorted([value, bound])
    if low == math.inf:
        return math.nan
    return low / high if high else 1.0


def own_warnings(name: str, runs: Iterable[Measurement], shared: Iterable[str]) -> list[str]:
    """Return the distinct warnings of some runs, each prefixed with ``name``.

    ``shared`` holds the reference run's warnings. They are about the problem, and are left out.
    """
    texts = dict.fromkeys(text for run in runs for text in run.warnings if text not in shared)
    return [f"{name}: {text}" for text in texts]
