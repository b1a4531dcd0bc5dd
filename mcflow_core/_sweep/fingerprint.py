"""Digests of a sweep's input, which tell whether saved rows belong to it.

They are part of the folder's format, so the same input must give the same digests in every release
and on every platform. What is hashed is therefore listed here, in fixed widths and byte order. A
later addition must add nothing while it has its default. Names are left out: they change no figure.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._host.pipelines import find_pipeline, is_file
from mcflow_core._host.plugin import name_of
from mcflow_core._model.problem import Problem
from mcflow_core._settings.record import Settings
from mcflow_core._sweep.changes import Change

_NETWORK = ("directed", "no_transit", "tails", "heads", "capacities", "costs")
_COMMODITIES = ("sources", "targets", "demands", "weights", "max_hops")
_NUMERIC_SETTINGS = ("integer", "unsplittable", "max_hops", "gap", "time_limit", "seed")
_NAMED_SETTINGS = ("objective", "pipeline", "use", "options")


def fingerprint(problem: Problem, changes: Sequence[Change], settings: Settings) -> dict[str, str]:
    """One digest for each part of the input, so that a refusal can say which part differs."""
    chosen = {name: getattr(settings, name) or None for name in _NAMED_SETTINGS}
    if is_file(settings.pipeline):
        pipeline = find_pipeline(settings.pipeline)
        chosen["pipeline"] = [pipeline.auto, pipeline.use, pipeline.options]
    # A plugin given as an object goes by its name, since its address changes with each run.
    named = json.dumps(chosen, sort_keys=True, default=name_of)
    numbers = [getattr(settings, name) for name in _NUMERIC_SETTINGS]
    return {
        "network": _digest(getattr(problem, name) for name in _NETWORK),
        "demands": _digest(getattr(problem, name) for name in _COMMODITIES),
        "scenarios": _digest(column for change in changes for column in _columns(change)),
        "settings": _digest([*numbers, [*named.encode()]]),
    }


def _columns(change: Change) -> Iterator[ArrayLike]:
    yield sorted(change.capacities.items())
    yield change.failed_nodes
    yield change.demand_scale
    for name in _COMMODITIES:
        yield change.commodities.get(name, np.nan)
    if change.new_links:
        yield [link[1:] for link in change.new_links]


def _digest(columns: Iterable[ArrayLike]) -> str:
    digest = hashlib.sha256()
    for column in columns:
        values = np.asarray(column, dtype=np.float64).ravel()
        # None becomes NaN. NaN and zero each have more than one bit pattern.
        values = np.where(np.isnan(values), -np.inf, values + 0.0)
        digest.update(len(values).to_bytes(8, "little") + values.astype("<f8").tobytes())
    return digest.hexdigest()
