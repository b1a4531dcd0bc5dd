"""Several rules or pipelines on one problem, held against its optimum."""

from __future__ import annotations

import os
from collections.abc import Sequence
from statistics import fmean
from typing import Unpack

import attrs

from mcflow_core._errors import PluginError
from mcflow_core._host.pipelines import built_in
from mcflow_core._host.trace import Outline, open_sinks
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import definition
from mcflow_core._output import FilePath
from mcflow_core._settings.events import Sink
from mcflow_core._settings.record import KeywordsWithProgress, Settings, whole_number
from mcflow_core._settings.signature import takes_settings
from mcflow_core._solution import Solution
from mcflow_core._solve.solve import solve_with
from mcflow_core._studies.comparison import Comparison, ComparisonRow
from mcflow_core._studies.configurations import Configuration, configure


@takes_settings(without=["pipeline"])
def compare(
    problem: Problem,
    *,
    pipelines: Sequence[FilePath] = (),
    seeds: int = 5,
    **keywords: Unpack[KeywordsWithProgress],
) -> Comparison:
    """Run each of some pipelines with each combination of some plugins, and rank the results.

    With nothing to compare named, each installed choice rule runs. The settings hold for each run.

    Args:
        problem: The problem that all of them solve.
        pipelines: Names or TOML files. By default the paper's stages run or, under an objective
            that they do not solve, the stage refine alone.
        seeds: How often a configuration that draws random numbers runs.
        use: By stage, a plugin or a list of them.
        options: By stage, options for those of its plugins that take them.
        seed: The seed of the first such run. The others count up from it.

    Returns:
        One row for each configuration, best first, and the optimum.

    Raises:
        InputError: An argument cannot be used, or the problem lacks what the objective needs.
        PluginError: A plugin that was named fails. One that was only found installed is left out,
            with a warning.
        Interrupted: Ctrl-C stopped one of the runs.
    """
    settings = Settings(**keywords)
    whole_number("the number of seeds", 1)("seeds", seeds)
    objective, refine_alone = definition(settings.objective), built_in(["refine"]).name
    if isinstance(pipelines, str | os.PathLike):
        pipelines = [pipelines]
    if not pipelines and not objective.has_heuristic:
        pipelines = [refine_alone]
    configurations, warnings = configure(pipelines, settings.use or {}, settings.options or {})
    rows = []
    with open_sinks(settings.trace, warnings) as sinks:
        for configuration in configurations:
            try:
                rows.append(_measure(problem, settings, configuration, seeds, sinks))
            except PluginError as error:
                if configuration.is_named or error.stage != "choose":
                    raise
                warnings.append(f"plugin {error.plugin!r} is left out: {error.cause}")
        exact = attrs.evolve(settings, pipeline=refine_alone, use=None, options=None, trace=sinks)
        optimum = solve_with(problem, exact)
    rows = [attrs.evolve(row, share=_share(row.value, optimum)) for row in rows]
    rows.sort(key=lambda row: -objective.sense * row.value)
    return Comparison(rows=tuple(rows), optimum=optimum, warnings=(*optimum.warnings, *warnings))


def _measure(
    problem: Problem,
    settings: Settings,
    configuration: Configuration,
    seeds: int,
    sinks: list[Sink],
) -> ComparisonRow:
    def run(offset: int, trace: list[Sink]) -> Solution:
        own = attrs.evolve(
            settings,
            pipeline=configuration.pipeline,
            use=configuration.use,
            options=configuration.options,
            seed=settings.seed + offset,
            trace=trace,
        )
        return solve_with(problem, own)

    outline = Outline()
    solutions = [run(0, [outline, *sinks])]
    if outline.last["random"]:
        solutions += [run(offset, sinks) for offset in range(1, seeds)]
    values = [solution.value for solution in solutions]
    return ComparisonRow(
        name=configuration.name,
        value=fmean(values),
        lowest=min(values),
        highest=max(values),
        runs=len(values),
        seconds=fmean(solution.seconds for solution in solutions),
        stopped=any(solution.stopped for solution in solutions),
    )


def _share(value: float, optimum: Solution) -> float:
    low, high = sorted([value, optimum.bound])
    return low / high if high else 1.0
