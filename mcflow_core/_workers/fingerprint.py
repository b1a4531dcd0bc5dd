"""Digests of a problem and its settings, which tell whether saved rows belong to them.

They are part of a folder's format, so the same input must give the same digests in every release
and on every platform. What is hashed is therefore listed here, in fixed widths and byte order. A
later addition must add nothing while it has its default. Names are left out: they change no figure.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._model.classes import Supplies
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of
from mcflow_core._plugin_host.pipelines import find_pipeline, is_file
from mcflow_core._plugin_host.plugin import name_of
from mcflow_core._settings.record import Settings

_NETWORK = ("directed", "no_transit", "tails", "heads", "capacities", "costs")
COMMODITIES = ("sources", "targets", "demands", "weights", "max_hops")
_NUMERIC_SETTINGS = ("integer", "unsplittable", "max_hops", "gap", "time_limit", "seed")
_NAMED_SETTINGS = ("objective", "pipeline", "use", "options")


def digests_of(problem: Problem, settings: Settings) -> dict[str, str]:
    chosen = {name: getattr(settings, name) or None for name in _NAMED_SETTINGS}
    if is_file(settings.pipeline):
        pipeline = find_pipeline(settings.pipeline)
        chosen["pipeline"] = [pipeline.auto, pipeline.use, pipeline.options, *pipeline.plugins]
    if settings.cheapest:
        chosen["cheapest"] = True
    if settings.plugins:
        chosen["plugins"] = settings.plugins
    # A plugin given as an object goes by its name, since its address changes with each run.
    named = json.dumps(chosen, sort_keys=True, default=name_of)
    numbers = [getattr(settings, name) for name in _NUMERIC_SETTINGS]
    return {
        "network": digest([*(getattr(problem, name) for name in _NETWORK), *_limits(problem)]),
        "demands": digest([*(getattr(problem, name) for name in COMMODITIES), *_classes(problem)]),
        "settings": digest([*numbers, [*named.encode()]]),
    }


def supply_columns(supplies: Supplies | None) -> list[ArrayLike]:
    return [supplies.classes, supplies.nodes, supplies.amounts] if supplies else []


def _limits(problem: Problem) -> Iterator[ArrayLike]:
    if problem.node_capacities is not None:
        yield problem.node_capacities
    if rules := problem.class_rules:
        yield from (rules.classes, rules.links, rules.costs, rules.capacities, rules.usage)


def _classes(problem: Problem) -> list[ArrayLike]:
    """Without rules or supplies, classes are only names."""
    if not (problem.class_rules or problem.supplies):
        return []
    return [class_of(problem), *supply_columns(problem.supplies)]


def digest(columns: Iterable[ArrayLike]) -> str:
    total = hashlib.sha256()
    for column in columns:
        values = np.asarray(column, dtype=np.float64).ravel()
        # None becomes NaN. NaN and zero each have more than one bit pattern.
        values = np.where(np.isnan(values), -np.inf, values + 0.0)
        total.update(len(values).to_bytes(8, "little") + values.astype("<f8").tobytes())
    return total.hexdigest()
