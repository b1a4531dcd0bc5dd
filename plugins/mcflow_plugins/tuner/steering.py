"""Choose waypoints for many commodities, by the augmented Lagrangian method.

A *sweep* offers each commodity, the largest first, the waypoint that the current prices favor, and
keeps the move if the penalty falls. Between sweeps, the threshold of each link that is still too
full is lowered. The amount by which it lies below the common level is the link's multiplier.
"""

from __future__ import annotations

import numpy as np

from mcflow_plugins.tuner.annealing import steps_for_large_commodities
from mcflow_plugins.tuner.effort import TOLERANCE, Candidate, Phase, reaches
from mcflow_plugins.tuner.proposals import ASSIGN, STEER
from mcflow_plugins.tuner.search import RouteSearch, steps_of

# The level starts this share below the peak. The margin shrinks with each sweep, down to a minimum.
_FIRST_MARGIN, _LAST_MARGIN = 0.3, 0.0003
# A multiplier moves by this share of its link's excess, and then keeps this share of its value.
_STEP, _MEMORY = 0.5, 0.9
_RANDOM_STEPS = 2000
# The first price of a change, as a share of the penalty.
_FIRST_PRICE = 0.02
_STEADY_SWEEPS, _MAX_SWEEPS = 50, 90


def lowest_peak(
    search: RouteSearch, share: float, goal: float, margin: float = _FIRST_MARGIN
) -> Candidate:
    """Return the waypoints with the lowest peak that is met, stopping early at ``goal``.

    In the first cycle, the margin shrinks quickly and the multipliers stay at 0, which is often
    enough. Each further cycle is slower, and uses them.
    """
    phase, best = Phase(search, share), Candidate.of(search)
    multipliers, shrinkage, memory = np.zeros_like(search.loads), 0.3, 0.0
    while phase.progress < 1 and not reaches(best.value, goal):
        level = min(best.value, search.value) * (1 - margin)
        search.set_thresholds(level - multipliers)
        before = search.value
        _sweep(search, phase, goal, 0.0, _RANDOM_STEPS)
        if search.value < best.value:
            best = Candidate.of(search)
        search.report(best.value)
        excess = search.utilisation - max(level, search.value * (1 - margin))
        multipliers = memory * np.maximum(0, multipliers + _STEP * excess)
        if search.value > before * (1 - margin / 2):  # The peak has stopped falling quickly.
            margin *= 1 - shrinkage
        if margin < _LAST_MARGIN:
            margin, shrinkage, memory = _FIRST_MARGIN / 4, shrinkage / 2, _MEMORY
    return best


def fewest_waypoints(search: RouteSearch, share: float, goal: float) -> Candidate:
    """Add as few waypoints as can be found that reach ``goal``. The result may fall short of it.

    Each change has a price, which it must save in penalty. The price starts high, so that the large
    commodities move first. It falls together with the multipliers, whose ratio to it converges to
    the dual variables of the links. At the end the price alone falls, which closes the last gap.
    """
    phase, multipliers = Phase(search, share), np.zeros_like(search.loads)
    search.set_thresholds(goal)
    price = _FIRST_PRICE * search.penalty
    for sweep in range(_MAX_SWEEPS):
        if (progress := phase.progress) >= 1 or reaches(search.value, goal):
            break
        search.set_thresholds(goal - multipliers)
        search.take(steps_of(ASSIGN, search.rng.permutation(search.changed)), change_price=price)
        _sweep(search, phase, goal, price, _RANDOM_STEPS // 10)
        multipliers = np.maximum(0, multipliers + search.utilisation - goal)
        # The price falls faster if the work would otherwise run out.
        factor = 0.8 if progress < sweep / _STEADY_SWEEPS else 0.6
        is_ending = sweep >= _STEADY_SWEEPS or progress > 0.7 or search.value < 1.001 * goal
        price *= 0.4 if is_ending else factor
        multipliers *= 1 if is_ending else factor
    return Candidate.of(search)


def _sweep(
    search: RouteSearch, phase: Phase, goal: float, change_price: float, random_steps: int
) -> None:
    """Offer each commodity its best waypoint, and then the large ones some random ones."""
    demands, node_count = search.model.largest_demands, len(search.graph.arrivals)
    order = np.argsort(-demands[: len(search.today) - search.metric_count], kind="stable")
    steps, stop_value = steps_of(STEER, search.metric_count + order), goal * (1 + TOLERANCE)
    while len(steps) and phase.progress < 1 and not reaches(search.value, goal):
        search.update_prices()
        taken, _ = search.take(
            steps, change_price=change_price, stop_value=stop_value, max_accepted=node_count // 2
        )
        steps = steps[taken:]
    if not reaches(search.value, goal):
        search.update_prices()
        steps = steps_for_large_commodities(search, min(random_steps, 4 * len(order)))
        search.take(steps, change_price=change_price, stop_value=stop_value)
