"""Each configuration on each of many problems: on workers, saved, and gathered into a table."""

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
from mcflow_core._keywords import keyword, names_flags, naming_flags
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath
from mcflow_core._plugin_host.pipelines import Pipeline
from mcflow_core._plugin_host.plugin import describe_failure
from mcflow_core._plugin_host.trace import open_sinks
from mcflow_core._settings.events import Progress
from mcflow_core._settings.record import OF_A_PROBLEM, Settings
from mcflow_core._workers.job import WORKER_DIED
from mcflow_core._workers.scheduler import LOCAL, open_workers

Entry = Problem | tuple[Problem, Mapping[str, Any]]
Problems = Sequence[Entry] | Mapping[str, Entry]


class Trial(NamedTuple):
    input: str
    #: A configuration's name; ``None`` for the run that finds the optimum.
    configuration: str | None


#: A trial's runs, or why there are none.
Outcome = list[Measurement] | str


@attrs.frozen(eq=False)
class _Trials:
    """What a worker holds."""

    inputs: Mapping[str, tuple[Problem, Settings]]
    by_name: Mapping[str | None, Pipeline]
    seeds: int
    names_flags: bool = attrs.field(factory=names_flags)
    # Threads would take turns, and spoil each other's times.
    seconds_each = math.inf

    @property
    def pipelines(self) -> list[Pipeline]:
        return list(self.by_name.values())

    def parts(self, trial: Trial) -> tuple[Problem, Settings, Pipeline, int]:
        seeds = 1 if trial.configuration is None else self.seeds
        return *self.inputs[trial.input], self.by_name[trial.configuration], seeds

    def answer(
        self, trial: Trial, progress: Callable[[Progress], None] | None = None
    ) -> tuple[Trial, Outcome]:
        problem, settings, pipeline, seeds = self.parts(trial)
        try:
            with naming_flags(self.names_flags):
                settings = attrs.evolve(settings, progress=progress)
                return trial, list(measure(problem, settings, pipeline, seeds))
        except Exception as error:
            return trial, describe_failure(error)

    def lost(self, trial: Trial) -> tuple[Trial, Outcome]:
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
    started = perf_counter()
    with ExitStack() as stack:
        if settings.trace and scheduler not in (None, *LOCAL):
            raise InputError(f"{keyword('trace')} cannot follow runs on a cluster")
        sinks = stack.enter_context(open_sinks(settings.trace, warnings))
        # Results must not depend on how many cores a machine has.
        shared = attrs.evolve(settings, threads=1, trace=sinks, progress=None)
        pipelines: dict[str | None, Pipeline] = {None: exact_pipeline()}
        pipelines.update((one.name, one.pipeline) for one in configurations)
        job = _Trials(_inputs(problems, shared), pipelines, seeds)
        trials = [Trial(name, configuration) for name in job.inputs for configuration in pipelines]
        outcomes: dict[Trial, Outcome] = {}
        if folder is not None:
            stack.enter_context(journal_at(folder).reserved())
            saved = SavedRuns(journal_at(folder), {trial: job.parts(trial) for trial in trials})
            outcomes.update(saved.runs())
        where = ("threads", 1) if scheduler is None or sinks else (scheduler, settings.threads)
        workers = stack.enter_context(open_workers(*where))
        if to_do := [trial for trial in trials if trial not in outcomes]:
            for trial, outcome in stack.enter_context(closing(workers(job, to_do))):
                outcomes[trial] = outcome
                # What caused an error may be mended before the next run.
                if folder is not None and not isinstance(outcome, str):
                    saved.add(trial, outcome)
                if settings.progress:
                    news = f"{len(outcomes):,} of {len(trials):,} done"
                    settings.progress(Progress(perf_counter() - started, news))
    rows: list[ExperimentRow] = []
    for name, (problem, _) in job.inputs.items():
        rows += _rows(name, configurations, outcomes)
        texts = (*problem.warnings, *_warnings(name, configurations, outcomes))
        warnings += [f"{name}: {text}" for text in texts]
    return Experiment(rows=tuple(rows), warnings=tuple(warnings))


def _inputs(problems: Problems, settings: Settings) -> dict[str, tuple[Problem, Settings]]:
    named = problems.items() if isinstance(problems, Mapping) else enumerate(problems)
    inputs = {}
    for name, entry in named:
        problem, own = entry if isinstance(entry, tuple) and len(entry) == 2 else (entry, {})
        try:
            if not (isinstance(problem, Problem) and isinstance(own, Mapping)):
                raise InputError("it must be a Problem, as read() returns, or (problem, settings)")
            for key in own.keys() - OF_A_PROBLEM:
                raise InputError(
                    f"it cannot have its own {key!r}{did_you_mean(key, OF_A_PROBLEM)},"
                    f" only {', '.join(OF_A_PROBLEM)}"
                )
            inputs[str(name)] = problem, attrs.evolve(settings, **own)
        except InputError as error:
            raise InputError(f"input {name!r}: {error}") from None
    if len(inputs) < max(1, len(problems)):
        raise InputError("a comparison needs at least one problem, and a name of its own for each")
    return inputs


def _rows(
    name: str, configurations: Sequence[Configuration], outcomes: Mapping[Trial, Outcome]
) -> Iterator[ExperimentRow]:
    optimum = outcomes[Trial(name, None)]
    bound = None if isinstance(optimum, str) else optimum[0].bound
    for one in configurations:
        row = ExperimentRow(input=name, name=one.name, optimum=bound, parameters=one.parameters)
        if isinstance(outcome := outcomes[Trial(name, one.name)], str):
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
                rule_seconds=run.seconds_in(one.rule),
                stopped=run.stopped,
                replaced=run.replaced,
            )


def _warnings(
    name: str, configurations: Sequence[Configuration], outcomes: Mapping[Trial, Outcome]
) -> Iterator[str]:
    optimum, shared = outcomes[Trial(name, None)], []
    runs = {one.name: outcomes[Trial(name, one.name)] for one in configurations}
    if isinstance(optimum, str):
        yield f"it is not ranked, since no optimum was found: {optimum}"
    elif optimum[0].status == Status.INFEASIBLE:
        yield "it is not ranked, since its demands do not fit"
    else:
        yield from (shared := optimum[0].warnings)
        if optimum[0].status in GAP_OPEN:
            yield "its optimum is not known; shares are of the proven bound"
    if all(isinstance(outcome, str) for outcome in runs.values()):
        if not isinstance(optimum, str):
            yield f"it is not ranked, since every run failed: {next(iter(runs.values()))}"
        return
    for configuration, outcome in runs.items():
        if isinstance(outcome, str):
            yield f"{configuration} failed, which counts as a share of 0: {outcome}"
        else:
            yield from own_warnings(configuration, outcome, shared)
