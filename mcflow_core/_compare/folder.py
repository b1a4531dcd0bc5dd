"""Save the runs of a comparison in a folder, so that a later comparison can reuse them.

A *trial* is one configuration of plugins (a pipeline) on one problem, and each of its *runs* is a
solve with one random seed. The runs are saved under a hash of everything that determines them,
including the plugins' source code. So a comparison with more problems or plugins reuses the trials
that it shares, and a plugin that was edited runs again.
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

TrialId = TypeVar("TrialId", bound=Hashable)


def journal_at(path: FilePath) -> Journal:
    """Return the folder's store: a manifest that marks it as used, and a file of JSON rows."""
    return Journal(path, "comparison")


class SavedRuns(Generic[TrialId]):
    """Reads and writes the saved runs of the trials of one comparison."""

    def __init__(
        self, journal: Journal, trials: Mapping[TrialId, tuple[Problem, Settings, Pipeline, int]]
    ) -> None:
        """Check the folder, and compute the key under which each trial is saved.

        ``trials`` maps each trial to its problem, settings, pipeline and number of seeds.
        """
        self._journal = journal
        # ``fingerprint`` reads the manifest. It raises an error if the folder cannot be used.
        self._has_manifest = journal.fingerprint() is not None
        # Many trials share a problem or a pipeline, so each is described once and cached by id.
        # Every problem has its own settings object, whose id therefore stands for the problem too.
        cache: dict[int, object] = {}
        self._keys = {}
        for trial, (problem, settings, pipeline, seed_count) in trials.items():
            if id(settings) not in cache:
                cache[id(settings)] = digests_of(problem, settings)
            if id(pipeline) not in cache:
                cache[id(pipeline)] = _describe_pipeline(pipeline)
            parts = [trial, cache[id(settings)], cache[id(pipeline)], int(seed_count), __version__]
            self._keys[trial] = digest([memoryview(json.dumps(parts).encode())])

    def runs(self) -> Iterator[tuple[TrialId, list[Measurement]]]:
        """Yield each saved trial with its runs. Skip damaged rows and other comparisons' trials."""
        trial_of_key = {key: trial for trial, key in self._keys.items()}
        for row in self._journal.rows():
            with suppress(ValueError, LookupError, TypeError):
                if runs := [Measurement(**run) for run in row["runs"]]:
                    yield trial_of_key[row["key"]], runs

    def add(self, trial: TrialId, runs: list[Measurement]) -> None:
        """Save the runs of a finished trial. The first call marks a new folder as used."""
        if not self._has_manifest:
            # The folder as a whole needs no fingerprint, since each row has its own key.
            self._journal.begin({})
            self._has_manifest = True
        self._journal.add({"key": self._keys[trial], "runs": list(map(attrs.asdict, runs))})


def _describe_pipeline(pipeline: Pipeline) -> object:
    """Return the names, options and source code of a pipeline's plugins, as data for JSON."""
    lineup = Lineup.of(pipeline)  # This finds the plugins that the pipeline names.
    plugins = [
        [plugin.stage, plugin.name, lineup.options[plugin], _source_code(plugin.source)]
        for plugin in lineup.plugins
    ]
    # ``auto`` lets a solve skip the heuristic, so it affects the runs too.
    return [pipeline.auto, plugins]


def _source_code(plugin: object) -> str | None:
    """Return the source of a plugin's module, function or class, or None if it is unavailable.

    Code that the plugin calls elsewhere is not included, so edits to that code go unnoticed.
    """
    for candidate in (plugin, type(plugin)):  # An instance has only the source of its class.
        with suppress(TypeError, OSError):
            return inspect.getsource(candidate)  # type: ignore[arg-type]
    return None
