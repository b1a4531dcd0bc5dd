"""Run a comparison on several problems, and gather the results into an ``Experiment``.

Each problem is called an *input*, and a *configuration* is a pipeline (a plugin for each stage of a
solve) with one choice of options. A *trial* is one configuration on one input, and has a *run* for
each seed. Each input also gets a reference trial, which finds a bound on its optimum. A run's
*share* is its value over that bound, or the inverse if the objective is minimized. The trial is the
unit of work that is sent to a worker, and that is saved in a folder from which to resume.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from time import perf_counter
from typing import Any, NamedTuple

import attrs

from mcflow_core._compare.configurations import Configuration
from mcflow_core._compare.experiment import Experiment, ExperimentRow
from mcflow_core._compare.folder import SavedRuns, journal_at
from mcflow_core._compare.measurements import (
    Measurement,
    exact_pipeline,
    measure,
    own_warnings,
    share_of,
)
from mcflow_core._enums import GAP_OPEN, Status
from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._keywords import is_naming_flags, keyword, naming_flags
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath
from mcflow_core._plugin_host.pipelines import Pipeline
from mcflow_core._plugin_host.plugin import describe_failure
from mcflow_core._plugin_host.trace import open_sinks
from mcflow_core._settings.events import Progress
from mcflow_core._settings.record import PER_PROBLEM_SETTINGS, Settings
from mcflow_core._workers.job import WORKER_DIED
from mcflow_core._workers.scheduler import LOCAL_SCHEDULERS, open_workers

#: A problem, alone or with settings of its own.
ProblemEntry = Problem | tuple[Problem, Mapping[str, Any]]
Problems = Sequence[ProblemEntry] | Mapping[str, ProblemEntry]


class Trial(NamedTuple):
    input: str
    #: The configuration's name, or None for the reference trial, which finds the optimum.
    configuration: str | None


#: A trial's runs, or the error message if it failed.
TrialOutcome = list[Measurement] | str


@attrs.frozen(eq=False)
class _TrialJob:
    """The data that each worker of a comparison holds. It implements ``_workers.job.Job``."""

    inputs: Mapping[str, tuple[Problem, Settings]]
    pipelines_by_name: Mapping[str | None, Pipeline]
    seeds: int
    #: Whether error messages name command-line flags in place of Python keywords.
    is_naming_flags: bool = attrs.field(factory=is_naming_flags)
    # An infinite estimate selects processes wherever they are allowed. Threads would wait for
    # each other to release the interpreter lock, which would distort the measured times.
    seconds_each = math.inf

    @property
    def pipelines(self) -> list[Pipeline]:
        return list(self.pipelines_by_name.values())

    def arguments(self, trial: Trial) -> tuple[Problem, Settings, Pipeline, int]:
        """Return the arguments of ``measure`` for a trial. The last is the number of seeds."""
        seeds = 1 if trial.configuration is None else self.seeds
        return *self.inputs[trial.input], self.pipelines_by_name[trial.configuration], seeds

    def answer(
        self, trial: Trial, progress: Callable[[Progress], None] | None = None
    ) -> tuple[Trial, TrialOutcome]:
        problem, settings, pipeline, seeds = self.arguments(trial)
        try:
            with naming_flags(self.is_naming_flags):
                settings = attrs.evolve(settings, progress=progress)
                return trial, list(measure(problem, settings, pipeline, seeds))
        except Exception as error:
            return trial, describe_failure(error)

    def lost(self, trial: Trial) -> tuple[Trial, TrialOutcome]:
        return trial, WORKER_DIED


def run_trials(
    problems: Problems,
    configurations: Sequence[Configuration],
    settings: Settings,
    seeds: int,
    folder: FilePath | None,
    scheduler: object,
    warnings: list[str],
) -> Experiment:
    """Run every trial that is not already saved in ``folder``, and build the result.

    ``warnings`` holds the warnings so far, and is extended in place.
    """
    started = perf_counter()
    with ExitStack() as stack:
        if settings.trace and scheduler not in (None, *LOCAL_SCHEDULERS):
            raise InputError(f"{keyword('trace')} cannot follow runs on a cluster")
        # The destinations of the trace (the log of events) are opened once for all runs.
        sinks = stack.enter_context(open_sinks(settings.trace, warnings))
        # Each solve gets one thread, so that results do not depend on the number of cores.
        run_settings = attrs.evolve(settings, threads=1, trace=sinks, progress=None)
        pipelines: dict[str | None, Pipeline] = {None: exact_pipeline()}  # The reference trial.
        for configuration in configurations:
            pipelines[configuration.name] = configuration.pipeline
        job = _TrialJob(_inputs(problems, run_settings), pipelines, seeds)
        trials = [Trial(input_name, name) for input_name in job.inputs for name in pipelines]
        outcomes: dict[Trial, TrialOutcome] = {}
        if folder is not None:
            # Lock the folder, and load the trials that it already holds for the same arguments.
            stack.enter_context(journal_at(folder).reserved())
            saved = SavedRuns(journal_at(folder), {trial: job.arguments(trial) for trial in trials})
            outcomes.update(saved.runs())
        if scheduler is None or sinks:
            # Trials run one at a time by default, and also when they share a trace.
            workers = stack.enter_context(open_workers("threads", 1))
        else:
            workers = stack.enter_context(open_workers(scheduler, settings.threads))
        if remaining := [trial for trial in trials if trial not in outcomes]:
            answers = stack.enter_context(closing(workers(job, remaining)))
            for trial, outcome in answers:
                outcomes[trial] = outcome
                # A failure is not saved, since its cause may be fixed before the next run.
                if folder is not None and not isinstance(outcome, str):
                    saved.add(trial, outcome)
                if settings.progress:
                    message = f"{len(outcomes):,} of {len(trials):,} done"
                    settings.progress(Progress(perf_counter() - started, message))
    rows: list[ExperimentRow] = []
    for input_name, (problem, _) in job.inputs.items():
        rows += _rows(input_name, configurations, outcomes)
        texts = (*problem.warnings, *_warnings(input_name, configurations, outcomes))
        warnings += [f"{input_name}: {text}" for text in texts]
    return Experiment(rows=tuple(rows), warnings=tuple(warnings))


def _inputs(problems: Problems, settings: Settings) -> dict[str, tuple[Problem, Settings]]:
    """Check the problems, and return each under its name, with the settings that apply to it."""
    named = problems.items() if isinstance(problems, Mapping) else enumerate(problems)
    inputs = {}
    for name, entry in named:
        problem, overrides = entry if isinstance(entry, tuple) and len(entry) == 2 else (entry, {})
        try:
            if not (isinstance(problem, Problem) and isinstance(overrides, Mapping)):
                raise InputError("it must be a Problem, as read() returns, or (problem, settings)")
            if not_allowed := overrides.keys() - PER_PROBLEM_SETTINGS:
                key = next(iter(not_allowed))
                raise InputError(
                    f"it cannot have its own {key!r}{did_you_mean(key, PER_PROBLEM_SETTINGS)},"
                    f" only {', '.join(PER_PROBLEM_SETTINGS)}"
                )
            inputs[str(name)] = problem, attrs.evolve(settings, **overrides)
        except InputError as error:
            raise InputError(f"input {name!r}: {error}") from None
    # There are fewer inputs than problems if two names have the same text, such as 1 and "1".
    if not inputs or len(inputs) < len(problems):
        raise InputError("a comparison needs at least one problem, and a different name for each")
    return inputs


def _rows(
    input_name: str, configurations: Sequence[Configuration], outcomes: Mapping[Trial, TrialOutcome]
) -> Iterator[ExperimentRow]:
    """Yield the rows of one input: one for each run, and one for each configuration that failed."""
    reference = outcomes[Trial(input_name, None)]
    bound = None if isinstance(reference, str) else reference[0].bound
    for configuration in configurations:
        row = ExperimentRow(
            input=input_name,
            name=configuration.name,
            optimum=bound,
            parameters=configuration.parameters,
        )
        outcome = outcomes[Trial(input_name, configuration.name)]
        if isinstance(outcome, str):
            yield attrs.evolve(row, error=outcome)
            continue
        for run in outcome:
            share = math.nan if bound is None else share_of(run.value, bound)
            yield attrs.evolve(
                row,
                seed=run.seed,
                value=run.value,
                share=None if math.isnan(share) else share,
                seconds=run.seconds,
                rule_seconds=run.seconds_in(configuration.compared_stages),
                stopped=run.stopped,
                replaced=run.replaced,
            )


def _warnings(
    input_name: str, configurations: Sequence[Configuration], outcomes: Mapping[Trial, TrialOutcome]
) -> Iterator[str]:
    """Yield the warnings about one input's trials, including why it is not ranked, if so."""
    reference = outcomes[Trial(input_name, None)]
    reference_warnings = []
    if isinstance(reference, str):
        yield f"it is not ranked, since no optimum was found: {reference}"
    elif reference[0].status == Status.INFEASIBLE:
        yield "it is not ranked, since its demands do not fit"
    else:
        reference_warnings = reference[0].warnings
        yield from reference_warnings
        if reference[0].status in GAP_OPEN:  # It ended before reaching the requested gap.
            yield "its optimum is not known, so its shares are relative to the proven bound"

    by_name = {
        configuration.name: outcomes[Trial(input_name, configuration.name)]
        for configuration in configurations
    }
    if all(isinstance(outcome, str) for outcome in by_name.values()):
        if not isinstance(reference, str):  # Otherwise a warning above has said so already.
            first_error = next(iter(by_name.values()))
            yield f"it is not ranked, since every run failed: {first_error}"
        return
    for name, outcome in by_name.items():
        if isinstance(outcome, str):
            yield f"{name} failed, which counts as a share of 0: {outcome}"
        else:
            yield from own_warnings(name, outcome, reference_warnings)
