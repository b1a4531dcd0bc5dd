"""Which commodities a round visits, and in which of its passes.

Prices settle as soon as a few commodities on each link can answer them. So where there are many,
each gets turns in proportion to its demand, and one at least if it has something to save.
"""

from __future__ import annotations

import numpy as np

from .instance import Floats, Ints
from .jit import kernel


@kernel
def allot_turns(
    members: Ints, demands: Floats, savings: Floats, least_saving: float, visits: int, passes: int, phase: float, floor: float
) -> tuple[Ints, Ints]:
    """The members that get a turn, and for each a bit for every pass in which it does.

    A pass has about ``visits`` turns, and those for savings above ``least_saving`` a unit.
    """
    sizes = demands[members]
    # A demand of this size gets a turn in every pass.
    large = sizes.sum() / visits if len(members) > visits else 0.0
    for _ in range(6 if large else 0):
        capped, rest = 0, 0.0
        for size in sizes:
            capped += size >= large
            rest += size * (size < large)
        if capped >= visits or rest == 0:
            break
        large = rest / (visits - capped)
    chosen, turns = np.empty(len(members), np.uint32), np.empty(len(members), np.uint32)
    count = 0
    for member in range(len(members)):
        size = sizes[member]
        rate = 1.0 if size >= large else size / large
        if savings[members[member]] > least_saving * size:
            rate = max(rate, floor / passes)
        # Steps of the golden ratio spread the turns evenly, with no pattern to resonate with.
        phase += 0.6180339887498949
        phase -= phase >= 1
        bits, credit = 0, phase
        for step in range(passes):
            credit += rate
            due = credit >= 1
            bits |= due << step
            credit -= due
        chosen[count], turns[count] = members[member], bits
        count += bits > 0
    return chosen[:count], turns[:count]
