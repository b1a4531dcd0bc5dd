"""Hash a problem and its settings, to tell whether results saved in a folder belong to them.

The digests are stored on disk, so the same input must give the same digests in every release and
on every platform. The fields to hash are therefore listed here, and are hashed in a fixed width
and byte order. A field that is added later must leave the digest unchanged while it has its
default value. The names of nodes, links and commodities are left out, since they change no result.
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
from mcflow_core._plugin_host.pipelines import find_pipeline, is_pipeline_file
from mcflow_core._plugin_host.plugin import name_of
from mcflow_core._settings.record import Settings

_NETWORK_FIELDS = ("directed", "no_transit", "tails", "heads", "capacities", "costs")
COMMODITY_FIELDS = ("sources", "targets", "demands", "weights", "max_hops")
# The numeric settings are hashed as floats, and the others as JSON text.
_NUMERIC_SETTINGS = ("integer", "unsplittable", "max_hops", "gap", "time_limit", "seed")
_TEXT_SETTINGS = ("objective", "pipeline", "use", "options")


def digests_of(problem: Problem, settings: Settings) -> dict[str, str]:
    """Return separate digests of the network, the demands and the settings, in that order."""
    # `or None` makes an empty mapping hash like one that was not given.
    text_settings = {name: getattr(settings, name) or None for name in _TEXT_SETTINGS}
    if is_pipeline_file(settings.pipeline):
        # A pipeline file, which lists the plugins to run, is identified by content and not by path.
        pipeline = find_pipeline(settings.pipeline)
        text_settings["pipeline"] = [
            pipeline.auto,
            pipeline.use,
            pipeline.options,
            *pipeline.plugins,
        ]
    # These two are included only when they are set, so that their defaults change no digest.
    if settings.cheapest:
        text_settings["cheapest"] = True
    if settings.plugins:
        text_settings["plugins"] = settings.plugins
    # A plugin given as an object is identified by its name, since its address differs in each run.
    settings_json = json.dumps(text_settings, sort_keys=True, default=name_of)
    numbers = [getattr(settings, name) for name in _NUMERIC_SETTINGS]
    network = [getattr(problem, name) for name in _NETWORK_FIELDS]
    commodities = [getattr(problem, name) for name in COMMODITY_FIELDS]
    return {
        "network": digest([*network, *_limit_columns(problem)]),
        "demands": digest([*commodities, *_class_columns(problem)]),
        "settings": digest([*numbers, list(settings_json.encode())]),
    }


def supply_columns(supplies: Supplies | None) -> list[ArrayLike]:
    return [supplies.classes, supplies.nodes, supplies.amounts] if supplies else []


def _limit_columns(problem: Problem) -> Iterator[ArrayLike]:
    """Yield the arrays of the node capacities and class rules, if the problem has any.

    A class is a kind of traffic, and a rule gives it its own cost, capacity or usage on a link.
    """
    if problem.node_capacities is not None:
        yield problem.node_capacities
    if rules := problem.class_rules:
        yield from (rules.classes, rules.links, rules.costs, rules.capacities, rules.usage)


def _class_columns(problem: Problem) -> list[ArrayLike]:
    """Return the arrays of the commodities' classes and of the supplies.

    Without class rules or supplies, classes are only labels, so they are left out.
    """
    if not (problem.class_rules or problem.supplies):
        return []
    return [class_of(problem), *supply_columns(problem.supplies)]


def digest(columns: Iterable[ArrayLike]) -> str:
    """Return the SHA-256 hash of some arrays of numbers, as hexadecimal text."""
    hasher = hashlib.sha256()
    for column in columns:
        values = np.asarray(column, dtype=np.float64).ravel()
        # None has become NaN. Both NaN and zero have several bit patterns, so NaN is hashed as
        # -inf, and adding 0.0 turns -0.0 into 0.0.
        values = np.where(np.isnan(values), -np.inf, values + 0.0)
        # The length comes first, so that moving a value to the next array changes the hash.
        hasher.update(len(values).to_bytes(8, "little") + values.astype("<f8").tobytes())
    return hasher.hexdigest()
