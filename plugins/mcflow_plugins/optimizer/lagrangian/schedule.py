"""Which commodities a round visits, in what order, and in which of its passes.

Prices converge as soon as a few commodities on each link can answer them. So where there are many,
each gets turns in proportion to its demand.
"""

from __future__ import annotations

from functools import cache

import attrs
import numpy as np

from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins.optimizer import tuning

# The search for the large demand is near enough after so many steps, on a sample of this size.
_ITERATIONS, _SAMPLE = 6, 8192


@attrs.frozen(eq=False)
class Schedule:
    #: The commodities with several turns, and for each a mask of its passes.
    regulars: Ints
    turns: Ints
    #: The commodities with one turn, in the order of their turns.
    visitors: Ints
    passes: int

    @property
    def turn_count(self) -> int:
        return int(np.bitwise_count(self.turns).sum()) + len(self.visitors)

    def parts(self, count: int) -> list[Schedule]:
        def part(index: int) -> Schedule:
            whole = self.regulars, self.turns, self.visitors
            regulars, turns, visitors = (_part(items, index, count) for items in whole)
            return Schedule(regulars, turns, visitors, self.passes)

        return list(map(part, range(count)))

    def split(self, lanes: Ints, count: int) -> list[Schedule]:
        """By each commodity's lane."""
        regulars, visitors = lanes[self.regulars], lanes[self.visitors]
        return [
            Schedule(
                self.regulars[regulars == lane],
                self.turns[regulars == lane],
                self.visitors[visitors == lane],
                self.passes,
            )
            for lane in range(count)
        ]

    def visitors_in(self, step: int) -> Ints:
        return _part(self.visitors, step, self.passes)


def _part(items: Ints, index: int, count: int) -> Ints:
    """One of so many parts of about equal size, which may be empty."""
    return items[len(items) * index // count : len(items) * (index + 1) // count]


def schedule(
    members: Ints,
    demands: Floats,
    eager: Bools,
    visits: float,
    rng: np.random.Generator,
    passes: int,
) -> Schedule:
    """A pass has about ``visits`` turns. The ``eager`` get one in the round in any case."""
    amounts = demands[members]
    large = _large_demand(amounts, visits)
    # Rounded up or down at random.
    counts = np.minimum(amounts, large) * (passes / large) + rng.random(len(members))
    is_regular = counts >= tuning.FEWEST_PACKED_TURNS
    visitors = members[~is_regular & ((counts >= 1) | eager[members])]
    regulars = _shuffled(np.flatnonzero(is_regular), rng)
    masks = _masks(passes)
    turns = masks[counts[regulars].astype(int), rng.integers(passes, size=len(regulars))]
    return Schedule(members[regulars], turns, _shuffled(visitors, rng), passes)


def _large_demand(demands: Floats, visits: float) -> float:
    """The demand that gets a turn in every pass, if all together are to get ``visits``."""
    if len(demands) <= visits:
        return demands.min(initial=np.inf)
    sample = demands[:: -(-len(demands) // _SAMPLE)]
    visits, large = visits * len(sample) / len(demands), np.inf
    for _ in range(_ITERATIONS):
        rest = sample[sample < large]
        if not len(rest) or len(sample) - len(rest) >= visits:
            break
        large = rest.sum() / (visits - len(sample) + len(rest))
    return large


def _shuffled(items: Ints, rng: np.random.Generator) -> Ints:
    """Neighbors stay together in short runs, which spares most of the cache misses."""
    run = min(tuning.LONGEST_RUN, 1 + len(items) // tuning.FEWEST_RUNS)
    whole = len(items) - len(items) % run
    runs = items[:whole].reshape(-1, run)
    return np.append(runs.take(rng.permutation(len(runs)), axis=0), items[whole:])


@cache
def _masks(passes: int) -> Ints:
    """For each number of turns and each shift, a mask with that many bits, evenly spread."""
    count, shift, step = np.ogrid[: passes + 2, :passes, :passes]
    return np.sum(((step * count + shift) % passes < count) << step, axis=2).astype(np.uint32)
