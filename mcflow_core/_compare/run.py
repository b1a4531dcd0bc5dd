"""The public function ``compare``, and the comparison on a single problem.

A comparison on several problems is handed to ``trials.py``.
"""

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
from mcflow_core._settings.record import KeywordsWithProgress, Settings, whole_number_check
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
    """Run several plugins or pipelines, and rank them by how near they get to the optimum.

    A pipeline names one plugin for each stage of a solve. Each pipeline runs with each combination
    of the given plugins and options, and one such combination is called a configuration. If nothing
    to compare is named, every installed choice rule runs. That is a plugin for the stage "choose",
    which picks the path to send flow on next. The settings, such as ``time_limit``, apply to each
    run separately.

    Args:
        problem: The problem to solve, a list of problems, or a mapping from names to problems.
            In a list or mapping, ``(problem, {"max_hops": 3})`` gives a problem its own settings.
        pipelines: Names of pipelines or TOML files, or a mapping from labels to those. The default
            is "paper", the heuristic of Mehendale's paper. With ``cheapest``, or an objective that
            the heuristic does not solve, it is "direct", which runs only the optimizer.
        seeds: The number of runs of a configuration that draws random numbers.
        folder: With several problems, where runs are saved as they finish. A later call reuses
            them.
        scheduler: With several problems, where the runs take place, as for ``sweep``. By default
            they run one after the other.
        use: For each stage, a plugin, a list of plugins, or a mapping from labels to plugins.
        options: For each stage, options for those of its plugins that take them. If an option is
            given a list, each value in it is tried.
        seed: The seed of each configuration's first run. Further runs count up from it.
        threads: With several problems, how many runs take place at once on this machine. With one
            problem, how many threads a run may use.

    Returns:
        For one problem, a ``Comparison``, with the optimum and a row for each configuration, best
        first. For several, an ``Experiment``, in which a run that fails is a row with its error.

    Raises:
        InputError: An argument cannot be used, or the problem lacks what the objective needs.
        PluginError: A plugin that the caller named fails. A rule that runs only because it is
            installed is left out with a warning instead.
        McflowError: The workers cannot start, or the cluster is lost.
        Interrupted: Ctrl-C stopped one of the runs on a single problem.

    Examples:
        On the paper's example, its own rule reaches the optimum of 25, and taking the widest path
        first reaches 15.

        >>> import mcflow_core as mc
        >>> problem = mc.read("example:paper")
        >>> comparison = mc.compare(problem, use={"choose": ["widest", "fewest-colors"]})
        >>> for row in comparison.rows:
        ...     print(row.name, row.value, f"{row.share:.0%}")
        choose=fewest-colors 25.0 100%
        choose=widest 15.0 60%
    """
    settings = Settings(**keywords)
    check_seeds = whole_number_check("the number of seeds", least=1)
    check_seeds("seeds", seeds)
    if isinstance(pipelines, str | os.PathLike):
        pipelines = [pipelines]
    if not pipelines and (settings.cheapest or not definition(settings.objective).has_heuristic):
        pipelines = [exact_pipeline().name]  # This is "direct".
    configurations, warnings = configure(pipelines, settings)
    # Each configuration's pipeline now holds its own plugins and options.
    settings = attrs.evolve(settings, use=None, plugins=None, options=None)
    if isinstance(problem, Mapping | list | tuple):
        return run_trials(problem, configurations, settings, seeds, folder, scheduler, warnings)
    if folder is not None or scheduler is not None:
        raise InputError(
            "a folder or a scheduler needs a list of problems; for one problem, give [problem]"
        )
    return _compare_on_one_problem(problem, configurations, settings, seeds, warnings)


def _compare_on_one_problem(
    problem: Any,
    configurations: Sequence[Configuration],
    settings: Settings,
    seeds: int,
    warnings: list[str],
) -> Comparison:
    """Run the configurations one after the other, then find the optimum and rank them.

    ``warnings`` holds the warnings so far, and is extended in place.
    """
    runs: dict[Configuration, list[Measurement]] = {}
    # The destinations of the trace (the log of events) are opened once, and shared by all runs.
    with open_sinks(settings.trace, warnings) as sinks:
        settings = attrs.evolve(settings, trace=sinks)
        for configuration in configurations:
            pipeline = configuration.pipeline
            try:
                runs[configuration] = list(measure(problem, settings, pipeline, seeds))
            except PluginError as error:
                # Go on only if what failed is a choice rule that the caller did not ask for.
                if configuration.is_requested or error.plugin != pipeline.use["choose"]:
                    raise
                warnings.append(f"plugin {error.plugin!r} is left out: {error.cause}")
        optimum = solve_with(problem, settings, pipeline=exact_pipeline())
    rows = []
    for configuration, measurements in runs.items():
        warnings += own_warnings(configuration.name, measurements, optimum.warnings)
        rows.append(_row(configuration, measurements, optimum.bound))
    # The best row comes first: `sense` is 1 for maximizing and -1 for minimizing.
    rows.sort(key=lambda row: -definition(settings.objective).sense * row.value)
    return Comparison(rows=tuple(rows), optimum=optimum, warnings=(*optimum.warnings, *warnings))


def _row(configuration: Configuration, runs: Sequence[Measurement], bound: float) -> ComparisonRow:
    """Summarize a configuration's runs. ``bound`` is the proven bound on the optimum."""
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
        rule_seconds=fmean(run.seconds_in(configuration.compared_stages) for run in runs),
        replaced=any(run.replaced for run in runs),
    )
