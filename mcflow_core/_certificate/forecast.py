"""How long a certificate will take, so that a time limit can leave room for it."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from mcflow_core._certificate.distances import distances, load_search, most_hops, searches
from mcflow_core._model.arrays import Ints
from mcflow_core._model.limits import all_capacities
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.definition import Definition

# No search takes longer than this for an arc.
_MOST_SECONDS_PER_ARC = 1e-7
_FIRST_SAMPLE, _SAMPLE_GROWTH = 16, 8
# A sample tells the time of a search once it takes this many times as long as building the graph.
_CLEAR_OF_NOISE = 3
# Walking a flow's paths takes about this long for each link of each commodity's shortest one.
_SECONDS_PER_HOP = 2e-8
# Prices make searches somewhat longer than those of the sample.
_MARGIN = 1.3


def certificate_seconds(
    problem: Problem,
    objective: Definition,
    threads: int,
    negligible: float,
    off_clock: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> float:
    """Time the searches from a few sources, and scale that up. 0 if it is sure to be negligible."""
    origins, _ = searches(problem)
    sources, links = np.flatnonzero(np.bincount(origins)), len(problem.tails)
    searching = _MOST_SECONDS_PER_ARC * len(sources) * links * most_hops(problem)
    if searching + _SECONDS_PER_HOP * len(origins) * len(problem.nodes) <= negligible:
        return 0.0
    with off_clock():
        load_search(problem)
    # Lengths that differ, as prices do; ties would make a search quicker.
    limits = np.arange(len(all_capacities(problem)))
    prices = (1 + limits % 97 / 97) * (not objective.uses_costs)

    def commodities_of(count: int) -> Ints:
        sample = sources[np.linspace(0, len(sources) - 1, count).astype(int)]
        return np.flatnonzero(np.isin(origins, sample))

    def seconds_for(count: int) -> float:
        among, started = commodities_of(count), time.perf_counter()
        distances(problem, prices, with_costs=objective.uses_costs, among=among)
        return time.perf_counter() - started

    # Every run builds the graph once. Only the time beyond that grows with the sources.
    first, count = seconds_for(1), min(_FIRST_SAMPLE, len(sources))
    while (seconds := seconds_for(count)) < _CLEAR_OF_NOISE * first and count < len(sources):
        count = min(count * _SAMPLE_GROWTH, len(sources))
    each = max(0.0, seconds - first) / max(1, count - 1)
    among = commodities_of(min(_FIRST_SAMPLE, len(sources)))
    hops = distances(problem, np.ones(len(limits)), among=among)[among]
    walking = _SECONDS_PER_HOP * len(origins) * np.where(np.isfinite(hops), hops, 0).mean()
    return float(first + _MARGIN * each * (len(sources) - 1) / min(threads, len(sources)) + walking)
