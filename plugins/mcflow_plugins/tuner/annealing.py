"""Simulated annealing over metrics, waypoints or both.

Most steps aim at the links that matter now: those above their thresholds or, in a plan, those that
need their last module. The thresholds start well below the best value, so that many links count,
and end just below it. A link that stays above the best value gets a lower threshold, which pushes
the search out of a local optimum.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.tuner.effort import TOLERANCE, Candidate, Phase, reaches
from mcflow_plugins.tuner.proposals import ASSIGN, PERTURB, RELIEVE, STEER, STEER_AT_RANDOM
from mcflow_plugins.tuner.search import RouteSearch, steps_of

#: The first and the last temperature.
COOL, HOT, _BRIEF = (0.01, 0.001), (0.3, 0.01), (0.008, 0.002)
# This share of the steps for metrics aims at the links that matter now.
_AIMED_SHARE = 0.85
# In a plan, a module that is barely needed counts as this share of a whole one.
_ROUNDING = 0.5
# After this many steps for each item without a new best value, a few moves are made at any cost.
_STEPS_BEFORE_KICK = 40
# The thresholds lie this share below the best value, at the start and at the end.
_MARGINS = (0.4, 0.05)
# A link's threshold is lowered by this multiple of its running mean excess over the best value.
_PRESSURE, _MEMORY = 4.0, 0.98
# A change must save this multiple of the rise that the temperature tolerates, so that changes which
# do nothing do not pile up.
_CHANGE_PRICE = 2.5
# The prices and the weights of the links are updated after this many steps.
_BATCH_SIZE = 100


def anneal(
    search: RouteSearch,
    share: float,
    goal: float,
    *,
    steers: bool = False,
    max_changes: float = np.inf,
    temperatures: tuple[float, float] = COOL,
    margins: tuple[float, float] = _MARGINS,
) -> Candidate:
    """Return the configuration of lowest value that is met, stopping early at ``goal``.

    Metrics change if the task allows it, and waypoints if ``steers`` is true. ``share`` is the
    share of the full work. The search is left at its last configuration, which may be worse.
    """
    phase, best, pressure = Phase(search, share), Candidate.of(search), np.zeros_like(search.loads)
    item_count, last_success = (
        len(search.today) if steers else search.metric_count,
        search.step_count,
    )
    while (progress := phase.progress) < 1 and not reaches(best.value, goal):
        if search.task.upgrades:
            search.set_rounding(_ROUNDING)
        else:
            excess = search.utilisation - best.value
            pressure = np.maximum(0, _MEMORY * pressure + (1 - _MEMORY) * excess)
            level = best.value * (1 - _between(margins, progress))
            search.set_thresholds(level - _PRESSURE * pressure)
        temperature = _between(temperatures, progress)
        rules = {
            "temperature": temperature,
            "change_price": _CHANGE_PRICE * temperature * search.penalty,
            "max_changes": max_changes,
        }
        steps, record = _random_steps(search, steers), best.value
        if search.step_count - last_success > _STEPS_BEFORE_KICK * item_count:
            kick = rules | {"temperature": np.inf, "max_accepted": search.rng.integers(1, 4)}
            search.take(steps, **kick)
            best, last_success = _lower_of(best, search), search.step_count
        best = _best_along(search, steps[::-1].copy(), best, goal, rules)
        if best.value < record:
            last_success = search.step_count
        search.report(best.value)
    return best


def improve_briefly(search: RouteSearch, step_count: int, max_metric: int) -> Candidate:
    """Return the best configuration that is met in a short run on a plan's cost."""
    search.set_rounding(_ROUNDING)
    best = Candidate.of(search)
    for first in range(0, step_count, _BATCH_SIZE):
        steps = _metric_steps(search, min(_BATCH_SIZE, step_count - first))
        rules = {"temperature": _between(_BRIEF, first / step_count), "max_metric": max_metric}
        best = _best_along(search, steps, best, 0.0, rules)
    return best


def _best_along(
    search: RouteSearch, steps: Ints, best: Candidate, goal: float, rules: Mapping[str, float]
) -> Candidate:
    """Take the steps, and return the best of ``best`` and the configurations on the way."""
    while len(steps) and not reaches(best.value, goal):
        taken, _ = search.take(steps, stop_value=best.value * (1 - TOLERANCE), **rules)
        steps, best = steps[taken:], _lower_of(best, search)
    return best


def _lower_of(best: Candidate, search: RouteSearch) -> Candidate:
    return Candidate.of(search) if search.value <= best.value * (1 - TOLERANCE) else best


def steps_for_large_commodities(search: RouteSearch, count: int) -> Ints:
    """Return random steps that steer the commodities whose traffic pays most at today's prices."""
    payments = search.payments()
    # Some are drawn by size alone, since they may have to make room for the others.
    sizes = search.model.largest_demands[: len(payments)]
    drawn = _sample(search, payments**2, count - count // 4), _sample(search, sizes**2, count // 4)
    items = search.metric_count + search.rng.permutation(np.concatenate(drawn))
    return steps_of(np.where(search.rng.random(count) < 0.2, STEER, STEER_AT_RANDOM), items)


def _between(ends: tuple[float, float], progress: float) -> float:
    return ends[0] * (ends[1] / ends[0]) ** progress


def _random_steps(search: RouteSearch, steers: bool) -> Ints:
    """Return a batch of steps in random order. A few of them undo an earlier change."""
    rng, parts = search.rng, []
    if search.task.max_metric:
        parts.append(_metric_steps(search, _BATCH_SIZE))
    if steers:
        search.update_prices()
        parts.append(steps_for_large_commodities(search, 3 * _BATCH_SIZE))
    if search.change_count:
        parts.append(steps_of(ASSIGN, rng.choice(search.changed, _BATCH_SIZE // 10)))
    return rng.permutation(np.concatenate(parts))


def _metric_steps(search: RouteSearch, count: int) -> Ints:
    """Return steps that change metrics, most of them to relieve a link that matters now."""
    rng, arc_count = search.rng, len(search.graph.links)
    weights = link_weights(search)[:, search.graph.links].ravel()
    cases, arcs = np.divmod(_sample(search, weights, count), arc_count)
    is_aimed = rng.random(count) < _AIMED_SHARE
    relieves = rng.random(count) < np.where(is_aimed, 0.9, 0.4)
    arcs = np.where(is_aimed, arcs, rng.integers(arc_count, size=count))
    return steps_of(np.where(relieves, RELIEVE, PERTURB), arcs, cases)


def link_weights(search: RouteSearch) -> Floats:
    """Return how much each link (column) in each case (row) adds to the penalty, roughly."""
    model = search.model
    if not search.task.upgrades:
        return search.excess
    needs, modules = search.needs, model.modules[model.upgrade_of_link]
    largest = needs.max(axis=0)
    last_module = np.where(modules > 0, largest % np.where(modules > 0, modules, 1), 0.1 * largest)
    is_binding = needs > largest - last_module
    costs = model.upgrade_costs[model.upgrade_of_link]
    return is_binding * costs / np.maximum(1, is_binding.sum(axis=0))


def _sample(search: RouteSearch, weights: Floats, count: int) -> Ints:
    """Draw positions in proportion to their weights, or uniformly if all weights are 0."""
    totals = np.cumsum(weights if weights.any() else weights + 1)
    return np.searchsorted(totals, (1 - search.rng.random(count)) * totals[-1])
