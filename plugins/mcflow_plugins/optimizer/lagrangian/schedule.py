"""Decide which commodities each pass of a Lagrangian round visits, and in what order.

A round has several passes, and a visit lets a commodity move flow between its paths. A link's price
settles once a few of its commodities respond to it, so a pass needs to visit only a sample. Large
commodities move the most load, so they are drawn more often.
"""

from __future__ import annotations

from functools import cache

import attrs
import numpy as np

from mcflow_plugins._arrays import Bools, Floats, Ints

# ``_saturating_weight`` is accurate enough after this many iterations, on a sample of this size.
_ITERATIONS, _SAMPLE = 6, 8192


@attrs.frozen
class ScheduleParameters:
    """Which commodities count as frequent, and how thoroughly they are shuffled."""

    #: A commodity with this many visits in a round is worth copying into a working set.
    min_frequent_visits: int = 2
    #: Shuffling keeps runs of up to this many neighboring commodities together.
    max_run_length: int = 16
    #: The runs are shorter if there would be fewer of them than this.
    min_runs: int = 2000


PARAMETERS = ScheduleParameters()


@attrs.frozen(eq=False)
class Schedule:
    #: The commodities with several visits, and for each a bit mask of the passes that visit it.
    frequent: Ints
    masks: Ints
    #: The commodities with a single visit, in the order of those visits.
    occasional: Ints
    passes: int

    @property
    def visit_count(self) -> int:
        return int(np.bitwise_count(self.masks).sum()) + len(self.occasional)

    def split_evenly(self, count: int) -> list[Schedule]:
        """Split the schedule into ``count`` schedules with about equally many commodities."""
        arrays = self.frequent, self.masks, self.occasional
        schedules = []
        for index in range(count):
            frequent, masks, occasional = (_part(array, index, count) for array in arrays)
            schedules.append(Schedule(frequent, masks, occasional, self.passes))
        return schedules

    def split_by_lane(self, lanes: Ints, count: int) -> list[Schedule]:
        """Split the schedule among ``count`` threads. Commodity ``k`` goes to ``lanes[k]``."""
        frequent, occasional = lanes[self.frequent], lanes[self.occasional]
        return [
            Schedule(
                self.frequent[frequent == lane],
                self.masks[frequent == lane],
                self.occasional[occasional == lane],
                self.passes,
            )
            for lane in range(count)
        ]

    def occasional_in(self, step: int) -> Ints:
        """Return the commodities whose single visit falls in pass number ``step``."""
        return _part(self.occasional, step, self.passes)


def _part(items: Ints, index: int, count: int) -> Ints:
    """Return part number ``index`` of ``count`` parts of about equal size. It may be empty."""
    return items[len(items) * index // count : len(items) * (index + 1) // count]


def make_schedule(
    candidates: Ints,
    weights: Floats,
    must_visit: Bools,
    visits_per_pass: float,
    rng: np.random.Generator,
    passes: int,
) -> Schedule:
    """Draw a random schedule that visits the ``candidates`` in proportion to their weights.

    ``weights``, which grow with the demand, and ``must_visit`` have an entry for every commodity. A
    candidate that is marked in ``must_visit`` gets at least one visit in the round.
    """
    candidate_weights = weights[candidates]
    saturating = _saturating_weight(candidate_weights, visits_per_pass)
    # The random part rounds each number of visits up or down without bias.
    counts = np.minimum(candidate_weights, saturating) * (passes / saturating) + rng.random(
        len(candidates)
    )
    is_frequent = counts >= PARAMETERS.min_frequent_visits
    occasional = candidates[~is_frequent & ((counts >= 1) | must_visit[candidates])]
    frequent_positions = _shuffled(np.flatnonzero(is_frequent), rng)
    table = _mask_table(passes)
    masks = table[
        counts[frequent_positions].astype(int), rng.integers(passes, size=len(frequent_positions))
    ]
    return Schedule(candidates[frequent_positions], masks, _shuffled(occasional, rng), passes)


def _saturating_weight(weights: Floats, visits_per_pass: float) -> float:
    """Return the weight at or above which a commodity is visited in every pass.

    It solves ``sum(min(1, weight / saturating)) == visits_per_pass`` approximately.
    """
    if len(weights) <= visits_per_pass:
        return weights.min(initial=np.inf)
    sample = weights[:: -(-len(weights) // _SAMPLE)]
    visits_per_pass, saturating = visits_per_pass * len(sample) / len(weights), np.inf
    for _ in range(_ITERATIONS):
        rest = sample[sample < saturating]
        if not len(rest) or len(sample) - len(rest) >= visits_per_pass:
            break
        saturating = rest.sum() / (visits_per_pass - len(sample) + len(rest))
    return saturating


def _shuffled(items: Ints, rng: np.random.Generator) -> Ints:
    """Shuffle the items, but keep short runs of neighbors together to avoid most cache misses."""
    run = min(PARAMETERS.max_run_length, 1 + len(items) // PARAMETERS.min_runs)
    whole = len(items) - len(items) % run
    runs = items[:whole].reshape(-1, run)
    return np.append(runs.take(rng.permutation(len(runs)), axis=0), items[whole:])


@cache
def _mask_table(passes: int) -> Ints:
    """Return bit masks, where ``table[count, shift]`` selects ``count`` of the passes.

    The bits are evenly spaced, and ``shift`` varies which they are. The last row is a spare, for a
    count that rounding has lifted to ``passes + 1``.
    """
    count, shift, step = np.ogrid[: passes + 2, :passes, :passes]
    return np.sum(((step * count + shift) % passes < count) << step, axis=2).astype(np.uint32)
