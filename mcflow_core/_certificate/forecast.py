"""Estimate how long the final check of a solve will take, so that a time limit can allow for it.

That check, the certificate, follows every path of the flow, and runs a shortest-path search from
every source to prove the bound. The links' lengths are their prices (dual variables), plus their
costs if the objective uses costs.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from mcflow_core._certificate.distances import (
    distances,
    highest_hop_limit,
    load_search,
    search_groups,
)
from mcflow_core._model.arrays import Ints
from mcflow_core._model.limits import all_capacities
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.definition import ObjectiveDefinition

# A safe upper estimate of the time that a search spends on one arc.
_MAX_SECONDS_PER_ARC = 1e-7
# The first sample has this many searches, and each further sample is this many times as large.
_FIRST_SAMPLE, _SAMPLE_GROWTH = 16, 8
# A sample is large enough to measure once it takes this many times as long as a single search,
# whose time is mostly spent on building the graph.
_MIN_SAMPLE_TIME_RATIO = 3
# Checking the paths of a flow takes about this long for each link on each commodity's path with the
# fewest links.
_SECONDS_PER_HOP = 2e-8
# With real prices, searches take somewhat longer than those of the sample.
_SAFETY_FACTOR = 1.3


def certificate_seconds(
    problem: Problem,
    objective: ObjectiveDefinition,
    threads: int,
    negligible: float,
    off_clock: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> float:
    """Estimate the certificate's run time by timing a sample of its searches and scaling up.

    Return 0 without timing anything if even a pessimistic estimate is at most ``negligible``
    seconds. Imports and compilation run inside ``off_clock``, which can pause the caller's timer.
    """
    commodity_groups, _ = search_groups(problem)  # One search serves each group of commodities.
    distinct_groups = np.flatnonzero(np.bincount(commodity_groups))
    search_count, commodity_count = len(distinct_groups), len(commodity_groups)
    # Under a hop limit, a search may scan each arc once for each hop allowed, else just once.
    worst_searching = (
        _MAX_SECONDS_PER_ARC * search_count * len(problem.tails) * highest_hop_limit(problem)
    )
    # At worst, every commodity's path visits every node.
    worst_path_checking = _SECONDS_PER_HOP * commodity_count * len(problem.nodes)
    if worst_searching + worst_path_checking <= negligible:
        return 0.0
    with off_clock():
        load_search(problem)
    # Equal link lengths would make the searches unrealistically fast. Unless the costs provide
    # varied lengths, use 97 arbitrary prices between 1 and 2 in turn.
    price_count = len(all_capacities(problem))
    prices = np.zeros(price_count) if objective.uses_costs else 1 + np.arange(price_count) % 97 / 97

    def sample_commodities(sample_size: int) -> Ints:
        """Return the commodities of this many evenly spaced searches."""
        sample = distinct_groups[np.linspace(0, search_count - 1, sample_size).astype(int)]
        return np.flatnonzero(np.isin(commodity_groups, sample))

    def time_sample(sample_size: int) -> float:
        commodities, started = sample_commodities(sample_size), time.perf_counter()
        distances(problem, prices, with_costs=objective.uses_costs, among=commodities)
        return time.perf_counter() - started

    # These are all times in seconds. Each sample builds the graph once, so only the time beyond
    # that of a single search grows with the number of searches.
    first_search = time_sample(1)
    sample_size = min(_FIRST_SAMPLE, search_count)
    seconds = time_sample(sample_size)
    while seconds < _MIN_SAMPLE_TIME_RATIO * first_search and sample_size < search_count:
        sample_size = min(sample_size * _SAMPLE_GROWTH, search_count)
        seconds = time_sample(sample_size)
    per_search = max(0.0, seconds - first_search) / max(1, sample_size - 1)
    other_searches = _SAFETY_FACTOR * per_search * (search_count - 1) / min(threads, search_count)

    # With every price at 1, a distance approximates the number of links on a path.
    sampled = sample_commodities(min(_FIRST_SAMPLE, search_count))
    hops = distances(problem, np.ones(price_count), among=sampled)[sampled]
    path_checking = _SECONDS_PER_HOP * commodity_count * np.where(np.isfinite(hops), hops, 0).mean()
    return float(first_search + other_searches + path_checking)
