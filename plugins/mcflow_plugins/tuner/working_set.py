"""The tuner's entry point, which decides how many of the cases to search at once.

If the cases are small enough, they are all searched together. Otherwise the search starts with
those that are worst today. Its result is then tried on all cases, those that it fails join the
*working set*, and the search is repeated.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mcflow_core import Context, InputError, SetMetric, SetWaypoints, TuningTask
from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.tuner.effort import reaches
from mcflow_plugins.tuner.kernels import KERNELS
from mcflow_plugins.tuner.listing import most_useful_first
from mcflow_plugins.tuner.model import changes_of, todays_configuration
from mcflow_plugins.tuner.search import RouteSearch
from mcflow_plugins.tuner.strategy import best_configuration

# A case's size is its number of nodes times its number of nodes and arcs. The first working set has
# about the first of these total sizes, and none exceeds the second, which takes about 2 GB.
_FIRST_SIZE, _MAX_SIZE = 1.5e6, 1e8
_MAX_ROUNDS = 4


def tune(task: TuningTask, context: Context) -> list[SetMetric | SetWaypoints]:
    """Return the changes that answer the task, the most useful one first."""
    if not 0 < context.options["effort"] < np.inf:
        raise InputError(f"the option effort must be above 0, not {context.options['effort']}")
    if not (task.max_metric or task.max_waypoints):
        raise InputError("the task allows no change of the kind that this plugin makes")
    problem = task.cases[0].problem
    arc_count = len(problem.tails) * (1 if problem.directed else 2)
    case_size = len(problem.nodes) * (2 * len(problem.nodes) + arc_count)
    if case_size > _MAX_SIZE:
        raise InputError(
            f"a network of {len(problem.nodes):,} nodes and {len(problem.tails):,} links is too"
            " large to tune, because the routes between all pairs of nodes must fit in memory"
        )
    with KERNELS.running(context, compiled=True):
        # A plan's cost depends on every case, so it takes as many as fit.
        first_size = _MAX_SIZE / 10 if task.upgrades else _FIRST_SIZE
        search = _search_in_rounds(task, context, int(first_size / case_size), case_size)
        items = most_useful_first(search)
    if context.state.pop("is_hurried", False):
        context.should_stop(within=np.inf)  # This records that the time limit cut the search short.
    return changes_of(task, search.configuration, items)


def _search_in_rounds(task: TuningTask, context: Context, room: int, case_size: int) -> RouteSearch:
    """Return a search that holds the best configuration, in the last working set."""
    today, everything = todays_configuration(task), list(range(len(task.cases)))
    if len(everything) <= max(1, room):
        search = RouteSearch(task, everything, context, today)
        search.load(best_configuration(search).configuration)
        return search

    cases, configuration, best, lowest = [0], today, today, np.inf
    search = RouteSearch(task, cases, context, today)
    for round_number in range(_MAX_ROUNDS + 1):
        peaks = _peaks(task, context, configuration, max(1, room))
        if peaks.max() < lowest or task.upgrades:
            best, lowest = configuration, peaks.max()
        level = max(search.goal, search.value) if round_number and not task.upgrades else 0
        failing = [case for case in np.argsort(-peaks).tolist() if not reaches(peaks[case], level)]
        count = min(max(room - 1, len(cases)), int(_MAX_SIZE / case_size) - len(cases))
        joining = [case for case in failing if case not in cases][:count]
        is_over = round_number == (1 if task.upgrades else _MAX_ROUNDS) or context.should_stop()
        if is_over or (round_number and not joining):
            break
        cases = [*cases, *joining]
        search = RouteSearch(task, cases, context, today)
        configuration = best_configuration(search).configuration
        search.load(configuration)
    search.load(best)
    return search


def _peaks(task: TuningTask, context: Context, configuration: Ints, room: int) -> Floats:
    """Return the highest utilisation in each case, routing at most ``room`` scenarios at a time."""
    peaks = np.zeros(len(task.cases))
    for first in range(1, len(task.cases), room):
        cases: Sequence[int] = [0, *range(first, min(first + room, len(task.cases)))]
        peaks[cases] = RouteSearch(task, cases, context, configuration).utilisation.max(axis=1)
    return peaks
