"""Several rules or pipelines, held against the optimum of one problem or of many."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any, Unpack, overload

import attrs

from mcflow_core._compare.comparison import Comparison, ComparisonRow
from mcflow_core._compare.configurations import Configuration, Pipelines, configure
from mcflow_core._compare.experiment import Experiment
from mcflow_core._compare.measurements import (
    Measurement,
    exact_pipeline,
    measure,
    own_warnings,
    share_of,
)
from mcflow_core._compare.trials import Problems, run_trials
from mcflow_core._errors import InputError, PluginError
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import definition
from mcflow_core._output import FilePath
from mcflow_core._plugin_host.trace import open_sinks
from mcflow_core._settings.record import KeywordsWithProgress, Settings, whole_number
from mcflow_core._settings.signature import takes_settings
from mcflow_core._solve.run import solve_with


@overload
def compare(
    problem: Problem,
    *,
    pipelines: Pipelines = (),
    seeds: int = 5,
    **keywords: Unpack[KeywordsWithProgress],
) -> Comparison: ...
@overload
def compare(
    problem: Problems,
    *,
    pipelines: Pipelines = (),
    seeds: int = 5,
    folder: FilePath | None = None,
    scheduler: object = None,
    **keywords: Unpack[KeywordsWithProgress],
) -> Experiment: ...
@takes_settings(without=["pipeline"])
def compare(
    problem: Problem | Problems,
    *,
    pipelines: Pipelines = (),
    seeds: int = 5,
    folder: FilePath | None = None,
    scheduler: object = None,
    **keywords: Unpack[KeywordsWithProgress],
) -> Comparison | Experiment:
    """Run each of some pipelines with each combination of plugins and options, and rank them.

    With nothing to compare named, each installed choice rule runs. The settings hold for each run.

    Args:
        problem: The problem that all of them solve; or a list of problems, or a mapping from names
            to problems. Among several, ``(problem, {"max_hops": 3})`` has settings of its own.
        pipelines: Names or TOML files, or a mapping from labels to those. By default the paper's
            stages run or, under an objective that they do not solve, the stage refine alone.
        seeds: How often a configuration that draws random numbers runs.
        folder: With several problems, where runs are saved as they finish, and taken from later.
        scheduler: With several problems, where they run, as for ``sweep``. By default, one after
            the other.
        use: By stage, a plugin, a list of them, or a mapping from labels to them.
        options: By stage, options for those of its plugins that take them. Each value in a list
            gets a run.
        seed: The seed of the first such run. The others count up from it.
        threads: With several problems, how many run at once on this machine. With one, how many
            threads a run may use.

    Returns:
        For one problem, a ``Comparison``: a row for each configuration, best first, and the
        optimum. For several, an ``Experiment``, in which a run that fails is a row with its error.

    Raises:
        InputError: An argument cannot be used, or the problem lacks what the objective needs.
        PluginError: A plugin that was named fails. One that was only found installed is left out,
            with a warning.
        McflowError: The workers cannot start, or the cluster is lost.
        Interrupted: Ctrl-C stopped one of the runs on a single problem.
    """
    settings = Settings(**keywords)
    whole_number("the number of seeds", 1)("seeds", seeds)
    if isinstance(pipelines, str | os.PathLike):
        pipelines = [pipelines]
    if not pipelines and (settings.cheapest or not definition(settings.objective).has_heuristic):
        pipelines = [exact_pipeline().name]
    configurations, warnings = configure(pipelines, settings)
    # The configurations hold these now.
    settings = attrs.evolve(settings, use=None, plugins=None, options=None)
    if isinstance(problem, Mapping | list | tuple):
        return run_trials(problem, configurations, settings, seeds, folder, scheduler, warnings)
    if folder is not None or scheduler is not None:
        raise InputError("a folder and a scheduler are for a list of problems, such as [problem]")
    return _on_one(problem, configurations, settings, seeds, warnings)


def _on_one(
    problem: Any,
    configurations: Sequence[Configuration],
    settings: Settings,
    seeds: int,
    warnings: list[str],
) -> Comparison:
    runs: dict[Configuration, list[Measurement]] = {}
    with open_sinks(settings.trace, warnings) as sinks:
        settings = attrs.evolve(settings, trace=sinks)
        for one in configurations:
            try:
                runs[one] = list(measure(problem, settings, one.pipeline, seeds))
            except PluginError as error:
                if one.is_named or error.plugin != one.pipeline.use["choose"]:
                    raise
                warnings.append(f"plugin {error.plugin!r} is left out: {error.cause}")
        optimum = solve_with(problem, settings, pipeline=exact_pipeline())
    for one, own in runs.items():
        warnings += own_warnings(one.name, own, optimum.warnings)
    rows = [_row(one, own, optimum.bound) for one, own in runs.items()]
    rows.sort(key=lambda row: -definition(settings.objective).sense * row.value)
    return Comparison(rows=tuple(rows), optimum=optimum, warnings=(*optimum.warnings, *warnings))


def _row(configuration: Configuration, runs: Sequence[Measurement], bound: float) -> ComparisonRow:
    values = [run.value for run in runs]
    return ComparisonRow(
        name=configuration.name,
        value=fmean(values),
        share=share_of(fmean(values), bound),
        lowest=min(values),
        highest=max(values),
        runs=len(values),
        seconds=fmean(run.seconds for run in runs),
        stopped=any(run.stopped for run in runs),
        rule_seconds=fmean(run.seconds_in(configuration.rule) for run in runs),
        replaced=any(run.replaced for run in runs),
    )
