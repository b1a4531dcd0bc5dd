"""Turn a configuration into a short list of changes, with the most useful one first."""

from __future__ import annotations

import numpy as np

from mcflow_plugins._arrays import Ints
from mcflow_plugins.tuner.effort import TOLERANCE
from mcflow_plugins.tuner.model import NONE
from mcflow_plugins.tuner.proposals import ASSIGN
from mcflow_plugins.tuner.search import RouteSearch, steps_of

# The first places in the list are filled one by one. After them, the list doubles in each round.
_SINGLE_PLACES = 16
_ROUND_METRICS = np.unique(
    np.outer([1, 10, 100, 1000], [1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 25, 40, 60])
)


def undo_needless(search: RouteSearch, goal: float) -> None:
    """Undo changes until undoing any further one would raise the value, to above ``goal``."""
    count = None
    while count != search.change_count and not search.context.should_stop():
        count = search.change_count
        items = _largest_first(search, search.changed)[::-1]
        max_value = max(goal, search.value) * (1 + TOLERANCE)
        search.take(steps_of(ASSIGN, items), temperature=np.inf, max_value=max_value)


def soften_metrics(search: RouteSearch) -> None:
    """Move each new metric toward today's, to a round number if possible, at no loss of value."""
    rows = search.configuration
    for item in np.sort(search.changed[search.changed < search.metric_count]).tolist():
        old, new = search.today[item, 0], rows[item, 0]
        if old == NONE or search.context.should_stop():
            continue
        is_between = _ROUND_METRICS.clip(min(old, new), max(old, new)) == _ROUND_METRICS
        metrics = _ROUND_METRICS[is_between & (old != _ROUND_METRICS)]
        for metric in [*sorted(metrics, key=lambda metric: abs(metric - old)), new]:
            rows[item, 0] = metric
            _, results = search.take(
                steps_of(ASSIGN, item),
                rows=rows,
                temperature=np.inf,
                max_value=search.value * (1 + TOLERANCE / 100),
            )
            if np.isfinite(results).all():
                break


def undo_least_useful(search: RouteSearch) -> bool:
    """Undo one of the changes whose loss raises the penalty least. Return whether any can go."""
    items = search.changed
    _, results = search.take(steps_of(ASSIGN, items), temperature=np.inf, only_measures=True)
    penalties = results[:, 1] * (1 + search.rng.random(len(items)))
    if not np.isfinite(penalties).any():
        return False
    search.take(steps_of(ASSIGN, items[penalties.argmin()]), temperature=np.inf)
    return True


def most_useful_first(search: RouteSearch) -> list[int]:
    """Return the changed items, each being the one that then lowers the value most.

    Ties go to the lower penalty. A change that breaks a limit on latency waits for the others.
    """
    rows, waiting = search.configuration, _largest_first(search, search.changed)
    search.set_thresholds(0.9 * search.value)
    search.load(search.today)
    listed: list[int] = []
    while len(waiting) > 1 and not search.context.should_stop():
        steps = steps_of(ASSIGN, waiting)
        _, results = search.take(steps, rows=rows, temperature=np.inf, only_measures=True)
        values, penalties = results.T
        values = np.where(values <= values.min() * (1 + TOLERANCE), 0, values)
        is_single = len(listed) < _SINGLE_PLACES
        order = np.lexsort((penalties, values if is_single else np.isinf(values)))
        chosen = order[: 1 if is_single else len(listed)]
        search.take(steps[chosen], rows=rows, temperature=np.inf)
        listed += waiting[chosen].tolist()
        waiting = np.delete(waiting, chosen)
    search.load(rows)
    return listed + waiting.tolist()


def _largest_first(search: RouteSearch, items: Ints) -> Ints:
    """Sort items with the metrics first, and then the commodities by descending demand."""
    sizes = np.append(np.full(search.metric_count, np.inf), search.model.largest_demands)
    items = np.sort(items)
    return items[np.argsort(-sizes[items], kind="stable")]
