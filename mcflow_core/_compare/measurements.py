"""The runs of one configuration on one problem, and the optimum that they are held against."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping

import attrs
from attrs.validators import deep_iterable, deep_mapping, instance_of

from mcflow_core._enums import Status
from mcflow_core._model.problem import Problem
from mcflow_core._plugin_host.pipelines import Pipeline, built_in
from mcflow_core._plugin_host.trace import Outline, targets_of
from mcflow_core._settings.record import Settings
from mcflow_core._solution import Solution
from mcflow_core._solve.run import solve_with

_NUMBER, _TEXT = instance_of((int, float)), instance_of(str)


@attrs.frozen(kw_only=True)
class Measurement:
    """What is kept of one run. It checks its fields, since it may come from a folder."""

    seed: int = attrs.field(validator=instance_of(int))
    #: The plugins' own: where the core replaced their flow by its start, not the result's.
    value: float = attrs.field(validator=_NUMBER)
    bound: float = attrs.field(validator=_NUMBER)
    status: Status = attrs.field(converter=Status)
    seconds: float = attrs.field(validator=_NUMBER)
    #: By stage, the seconds inside its plugins.
    durations: Mapping[str, float] = attrs.field(
        validator=deep_mapping(_TEXT, _NUMBER, instance_of(dict))
    )
    stopped: bool = attrs.field(validator=instance_of(bool))
    replaced: bool = attrs.field(validator=instance_of(bool))
    #: The solve's, without the input's.
    warnings: list[str] = attrs.field(validator=deep_iterable(_TEXT, instance_of(list)))

    def seconds_in(self, stages: Iterable[str]) -> float:
        return sum(self.durations.get(stage, 0.0) for stage in stages)


def measure(
    problem: Problem, settings: Settings, pipeline: Pipeline, seeds: int
) -> Iterator[Measurement]:
    """One run, or one for each seed if a plugin draws random numbers."""
    for seed in range(settings.seed, settings.seed + seeds):
        outline = Outline()
        own = attrs.evolve(settings, seed=seed, trace=[outline, *targets_of(settings.trace)])
        solution = solve_with(problem, own, pipeline=pipeline)
        # A plugin's own event may have any name, but the stage's last word is the core's.
        ends = {one["stage"]: one for one in outline.events if one["event"] == "stage_end"}
        yield _measurement(solution, {stage: end.get("duration", 0) for stage, end in ends.items()})
        if not outline.events[-1]["random"]:
            break


def _measurement(solution: Solution, durations: dict[str, float]) -> Measurement:
    replaced = solution.replaced_value
    return Measurement(
        seed=solution.seed or 0,
        value=float(solution.value if replaced is None else replaced),
        bound=float(solution.bound),
        status=solution.status,
        seconds=solution.seconds,
        durations=durations,
        stopped=solution.stopped is not None,
        replaced=replaced is not None,
        warnings=list(solution.warnings[len(solution.problem.warnings) :]),
    )


def exact_pipeline() -> Pipeline:
    """What finds the optimum: the default plugin for refine, alone."""
    return built_in(["refine"])


def share_of(value: float, bound: float) -> float:
    """At most 1, whether more or less is better. NaN if the demands do not fit."""
    low, high = sorted([value, bound])
    return math.nan if low == math.inf else low / high if high else 1.0


def own_warnings(name: str, runs: Iterable[Measurement], shared: Iterable[str]) -> list[str]:
    """Those that are not about the problem, which the optimum's run gives too."""
    texts = dict.fromkeys(text for run in runs for text in run.warnings if text not in shared)
    return [f"{name}: {text}" for text in texts]
