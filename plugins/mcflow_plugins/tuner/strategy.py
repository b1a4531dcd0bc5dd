"""Combine the methods into an answer to the task, for the cases that one ``RouteSearch`` holds.

The search first lowers the value as far as it can, or to the goal. It then looks for a shorter list
of changes with the same value. If that list is still over the budget, it searches within the
budget.
"""

from __future__ import annotations

import numpy as np

from mcflow_plugins._arrays import Ints
from mcflow_plugins.tuner.annealing import COOL, HOT, anneal
from mcflow_plugins.tuner.effort import Candidate, Phase, better, full_work, reaches
from mcflow_plugins.tuner.evolution import POPULATION_SIZE, STEPS_PER_METRIC, evolve
from mcflow_plugins.tuner.listing import (
    most_useful_first,
    soften_metrics,
    undo_least_useful,
    undo_needless,
)
from mcflow_plugins.tuner.search import RouteSearch
from mcflow_plugins.tuner.steering import fewest_waypoints, lowest_peak

# A plan gets this many times the full work, since money is at stake and its cost is hard to lower.
_PLAN_SHARE = 6.5
# Up to this many changes, annealing places them better than the methods for large numbers do.
_FEW_CHANGES = 30


def best_configuration(search: RouteSearch) -> Candidate:
    """Return the best configuration that is found. The search must hold today's."""
    task, goal = search.task, search.goal
    if task.upgrades:
        share, best = 0.3, _lowest_cost(search, goal)
        metrics_only = best
    else:
        # With a budget, the free search only supplies a start, and so gets less of the work.
        share = 1.0 if task.max_changes == np.inf else 0.4
        best, metrics_only = _lowest_value(search, share, goal)
    best = _shortest_list(search, share, best, metrics_only, max(goal, best.value))
    if best.change_count > task.max_changes:
        best = _within_budget(search, best, goal)
    search.load(best.configuration)
    soften_metrics(search)
    return _without_needless(search, Candidate.of(search), goal)


def _lowest_value(search: RouteSearch, share: float, goal: float) -> tuple[Candidate, Candidate]:
    """Return the configuration of lowest value, and the best one that changes only metrics."""
    task, today = search.task, _loaded(search, search.today)
    best = metrics_only = today
    if task.max_metric:
        # Restarts are safer than one long run, which can be trapped early on.
        for temperatures in (COOL, HOT) if task.max_waypoints else (COOL, HOT, COOL):
            if not reaches(metrics_only.value, goal):
                search.load(today.configuration)
                part = share * (0.15 if task.max_waypoints else 0.25)
                found = anneal(search, part, goal, temperatures=temperatures)
                metrics_only = better(metrics_only, _without_needless(search, found, goal), goal)
        best = metrics_only
    if task.max_waypoints:
        for start in (metrics_only, today) if metrics_only.change_count else (today,):
            if not reaches(best.value, goal):
                search.load(start.configuration)
                found = lowest_peak(search, share * (0.15 if task.max_metric else 0.5), goal)
                best = better(best, found, goal)
    # A last run, which starts from the best configuration, may change both kinds of item together.
    for temperatures in (HOT, COOL):
        if not reaches(best.value, goal):
            search.load(best.configuration)
            found = anneal(
                search,
                0.1 * share,
                goal,
                steers=task.max_waypoints > 0,
                temperatures=temperatures,
                margins=(0.1, 0.01),
            )
            best = better(best, found, goal)
    return best, metrics_only


def _shortest_list(
    search: RouteSearch, share: float, best: Candidate, metrics_only: Candidate, goal: float
) -> Candidate:
    """Return a configuration that reaches the goal with as few changes as can be found."""
    best, count = _without_needless(search, best, goal), search.metric_count
    if (search.changed >= count).any():
        # Place the waypoints anew, on top of the metrics that have been found.
        starts = [np.concatenate([best.configuration[:count], search.today[count:]])]
        if (starts[0] != metrics_only.configuration).any():
            starts.append(metrics_only.configuration)
        for start in starts:
            if _loaded(search, start).value < np.inf:
                found = _steered(search, 0.4 * share / len(starts), goal)
                best = better(best, found, goal)

    # Drop one change, and let annealing reach the goal again without it, for as long as that works.
    phase, steers = Phase(search, 0.3 * share), search.task.max_waypoints > 0
    while phase.progress < 1 and best.change_count > 1:
        search.load(best.configuration)
        search.set_thresholds(0.95 * goal)
        if not undo_least_useful(search):
            break
        found = anneal(
            search,
            0.02 * share,
            goal,
            steers=steers,
            max_changes=best.change_count - 1,
            temperatures=HOT if search.rng.random() < 0.5 else COOL,
            margins=(0.05, 0.01),
        )
        if reaches(found.value, goal):
            best = _without_needless(search, found, goal)
    return best


def _within_budget(search: RouteSearch, longer: Candidate, goal: float) -> Candidate:
    """Return the configuration of lowest value that has no more changes than the task allows."""
    task, budget = search.task, int(search.task.max_changes)
    search.load(longer.configuration)
    search.context.state.pop("report", None)  # The values so far needed too many changes.
    first_items, start = most_useful_first(search)[:budget], search.today.copy()
    start[first_items] = longer.configuration[first_items]
    best = today = _loaded(search, search.today)
    best = better(best, _loaded(search, start), goal)
    if budget > _FEW_CHANGES and not task.max_metric:
        # Bisect for the lowest peak that this many waypoints can reach.
        low = longer.value
        for _ in range(6):
            search.load(today.configuration)
            found = _steered(search, 0.1, level := (low + best.value) / 2)
            if found.change_count <= budget:
                best = better(best, found, goal)
            if found.change_count > budget or not reaches(found.value, level):
                low = level
    runs = [(False, HOT), (False, COOL)] if budget <= _FEW_CHANGES else []
    for is_continued, temperatures in [*runs, (True, HOT), (True, COOL)]:
        search.load(best.configuration if is_continued else today.configuration)
        found = anneal(
            search,
            0.15,
            goal,
            steers=task.max_waypoints > 0,
            max_changes=budget,
            temperatures=temperatures,
        )
        best = better(best, _without_needless(search, found, goal), goal)
    return _without_needless(search, best, goal)


def _lowest_cost(search: RouteSearch, goal: float) -> Candidate:
    """Return the metrics that need the cheapest upgrades."""
    first_work, first_steps = search.work, search.step_count
    best = anneal(search, 0.1, goal)
    work_per_step = (search.work - first_work) / max(1, search.step_count - first_steps)
    work_per_child = work_per_step * STEPS_PER_METRIC * search.metric_count
    # A population needs some generations to pay off, and random metrics would break latency limits.
    child_count = _PLAN_SHARE * full_work(search.task, search.context) / max(1, work_per_child)
    search.load(best.configuration)
    if child_count > 4 * POPULATION_SIZE and search.task.latency_limits is None:
        return better(best, evolve(search, _PLAN_SHARE, goal), goal)
    return anneal(search, _PLAN_SHARE / 2, goal)


def _steered(search: RouteSearch, share: float, goal: float) -> Candidate:
    """Add few waypoints that reach the goal, or else come as near to it as possible."""
    found = fewest_waypoints(search, share, goal)
    if not reaches(found.value, goal):
        found = lowest_peak(search, share / 4, goal, margin=0.01)
    return _without_needless(search, found, goal)


def _without_needless(search: RouteSearch, candidate: Candidate, goal: float) -> Candidate:
    search.load(candidate.configuration)
    undo_needless(search, goal)
    return Candidate.of(search)


def _loaded(search: RouteSearch, configuration: Ints) -> Candidate:
    search.load(configuration)
    return Candidate.of(search)
