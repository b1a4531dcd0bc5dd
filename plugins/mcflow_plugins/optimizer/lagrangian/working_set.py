"""The commodities that get many turns in a round, packed tight."""

from __future__ import annotations

import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins._jit import signed, unsigned
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.columns.update import PricedColumns
from mcflow_plugins.optimizer.kernels import helper, kernel


def pack(
    pool: Pool, priced: PricedColumns, members: Ints, swing: float, demands: Floats, leeway: Floats
) -> tuple[Pool, Ints]:
    """A pool of these commodities alone, and for each of its columns where that came from.

    It has the columns that carry flow, or whose reduced cost is below ``swing``. A commodity sees
    the links whose ``leeway`` is below its demand, but for those that all its columns share, which
    cannot sway it.
    """
    begins, ends = pool.first[members], pool.first[members + 1]
    count = int(np.sum(ends - begins))
    first, offsets = np.zeros(len(members) + 1, np.uint32), np.zeros(count + 1, np.uint32)
    links = np.empty(int(np.sum(pool.offsets[ends] - pool.offsets[begins])) + 1, pool.links.dtype)
    origins, reach = np.empty(count, np.int64), priced.costs[priced.cheapest[members]] + swing
    packed = first, offsets, links, origins, np.zeros(len(leeway), np.int32)
    _fill(pool, priced.costs, members, reach, demands[members], leeway, *packed)
    origins = origins[: first[-1]]
    usage = pool.usage and pool.usage.of(members)
    return Pool(first, offsets, links, pool.costs[origins], pool.flows[origins], usage), origins


@kernel
def _fill(
    pool: Pool,
    costs: Floats,
    members: Ints,
    reach: Floats,
    demands: Floats,
    leeway: Floats,
    first: Ints,
    offsets: Ints,
    packed: Ints,
    origins: Ints,
    uses: Ints,
) -> None:
    """``uses`` counts a commodity's columns on each link, and is all 0 between commodities."""
    links = pool.links
    place, filled = signed(0), unsigned(0)
    for member in range(len(members)):
        opening, start, demand = place, filled, demands[member]
        for column in range(pool.first[members[member]], pool.first[members[member] + 1]):
            if pool.flows[column] > 0 or costs[column] < reach[member]:
                for slot in range(pool.offsets[column], pool.offsets[column + 1]):
                    packed[filled] = links[slot]
                    filled += unsigned(leeway[links[slot]] < demand)
                origins[place] = column
                place += 1
                offsets[place] = filled
        first[member + 1] = place
        if offsets[opening + 1] > start:
            filled = _drop_shared(offsets, packed, opening, place, uses)


@helper
def _drop_shared(offsets: Ints, links: Ints, begin: int, end: int, uses: Ints) -> int:
    """Remove the links that all of these columns have. Returns where the rest now end."""
    read = filled = unsigned(offsets[begin])
    for slot in range(offsets[begin], offsets[end]):
        uses[links[slot]] += 1
    for column in range(begin, end):
        stop = unsigned(offsets[column + 1])
        for slot in range(read, stop):
            link = links[filled] = links[slot]
            shared = uses[link] == end - begin
            filled += unsigned(not shared)
            # A shared link's count must last until the last column has seen it.
            uses[link] *= shared & (column + 1 < end)
        read, offsets[column + 1] = stop, filled
    return filled
