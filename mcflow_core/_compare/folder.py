"""The folder of a comparison.

Runs are saved under a digest of all that decides them. So a comparison with more inputs or rules
takes over what it can, and one with an edited rule solves that again.
"""

from __future__ import annotations

import inspect
import json
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from typing import Generic, TypeVar

import attrs

from mcflow_core._compare.measurements import Measurement
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath
from mcflow_core._plugin_host.lineup import Lineup
from mcflow_core._plugin_host.pipelines import Pipeline
from mcflow_core._settings.record import Settings
from mcflow_core._version import __version__
from mcflow_core._workers.fingerprint import digest, digests_of
from mcflow_core._workers.journal import Journal

Trial = TypeVar("Trial", bound=Hashable)


def journal_at(path: FilePath) -> Journal:
    return Journal(path, "comparison")


class SavedRuns(Generic[Trial]):
    def __init__(
        self, journal: Journal, trials: Mapping[Trial, tuple[Problem, Settings, Pipeline, int]]
    ) -> None:
        self._journal, self._is_begun = journal, journal.fingerprint() is not None
        known: dict[int, object] = {}
        self._keys = {}
        for trial, (problem, settings, pipeline, seeds) in trials.items():
            if id(settings) not in known:
                known[id(settings)] = digests_of(problem, settings)
            if id(pipeline) not in known:
                known[id(pipeline)] = _describe(pipeline)
            parts = [trial, known[id(settings)], known[id(pipeline)], int(seeds), __version__]
            self._keys[trial] = digest([memoryview(json.dumps(parts).encode())])

    def runs(self) -> Iterator[tuple[Trial, list[Measurement]]]:
        trials = {key: trial for trial, key in self._keys.items()}
        for row in self._journal.rows():
            with suppress(ValueError, LookupError, TypeError):
                if runs := [Measurement(**run) for run in row["runs"]]:
                    yield trials[row["key"]], runs

    def add(self, trial: Trial, runs: list[Measurement]) -> None:
        if not self._is_begun:
            self._journal.begin({})
            self._is_begun = True
        self._journal.add({"key": self._keys[trial], "runs": list(map(attrs.asdict, runs))})


def _describe(pipeline: Pipeline) -> object:
    lineup = Lineup.of(pipeline)
    plugins = [
        [one.stage, one.name, lineup.options[one], _code(one.source)] for one in lineup.plugins
    ]
    return [pipeline.auto, plugins]


def _code(plugin: object) -> str | None:
    """Its own, where Python still has it. That of anything it calls is not seen."""
    for thing in (plugin, type(plugin)):
        with suppress(TypeError, OSError):
            return inspect.getsource(thing)  # type: ignore[arg-type]
    return None
