"""Which commodities a round visits, in what order, and in which of its passes.

Prices settle as soon as a few commodities on each link can answer them. So where there are many,
each gets turns in proportion to its demand.
"""

from __future__ import annotations

import numpy as np

from .instance import Bools, Floats, Ints
from .jit import kernel


def schedule(
    members: Ints, demands: Floats, eager: Bools, visits: int, passes: int, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """The members that get a turn, shuffled, and for each a bit for every pass in which it does.

    A pass has about ``visits`` turns. The ``eager`` get one in the round whatever their demand.
    """
    large = _large_demand(demands[members], visits)
    members, turns = _allot(members, demands, eager, large, passes, rng.random())
    # Neighbors stay together in short runs, which spares most of the cache misses.
    run = min(16, 1 + len(members) // 2000)
    order = (rng.permutation(-(-len(members) // run))[:, None] * run + np.arange(run)).ravel()
    order = order[order < len(members)]
    return members[order], turns[order]


@kernel
def _large_demand(demands: Floats, visits: int) -> float:
    """The demand that gets a turn in every pass, if all together are to get ``visits``."""
    if len(demands) <= visits:
        return 0.0
    large = np.inf
    for _ in range(6):
        capped, rest = 0, 0.0
        for demand in demands:
            capped += demand >= large
            rest += demand * (demand < large)
        if capped >= visits or rest == 0:
            break
        large = rest / (visits - capped)
    return large


@kernel
def _allot(
    members: Ints, demands: Floats, eager: Bools, large: float, passes: int, phase: float
) -> tuple[Ints, Ints]:
    chosen, turns = np.empty(len(members), np.uint32), np.empty(len(members), np.uint32)
    count = 0
    for member in members:
        # Steps of the golden ratio spread the turns evenly, with no pattern to resonate with.
        phase += 0.6180339887498949
        phase -= phase >= 1
        if demands[member] >= large:
            bits = (1 << passes) - 1
        else:
            interval = large / demands[member]
            if eager[member]:
                interval = min(interval, passes)
            bits, due = 0, phase * interval
            while due < passes:
                bits |= 1 << int(due)
                due += interval
        chosen[count], turns[count] = member, bits
        count += bits > 0
    return chosen[:count], turns[:count]
