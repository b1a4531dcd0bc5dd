"""The part of the pool that one round works on, packed tight."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .instance import Bools, Floats, Ints
from .jit import helper, kernel, signed, unsigned
from .pool import Pool


class Master(NamedTuple):
    """Like a pool, but only with commodities that have a real choice, and links that bear on it."""

    first: Ints
    offsets: Ints
    links: Ints
    costs: Floats
    flows: Floats
    #: Each option's position in the pool.
    origins: Ints


@kernel
def contenders(pool: Pool, totals: Floats, choices: Ints, reach: float) -> tuple[Bools, Ints]:
    """The options in use or within ``reach`` of the cheapest, and who has two or more of them."""
    first, flows = pool.first, pool.flows
    near = np.empty(len(flows), np.bool_)
    members, count = np.empty(len(choices), np.uint32), 0
    for commodity in range(len(choices)):
        limit, options = totals[choices[commodity]] + reach, 0
        for option in range(first[commodity], first[commodity + 1]):
            near[option] = (flows[option] > 0) | (totals[option] < limit)
            options += near[option]
        members[count] = commodity
        count += options > 1
    return near, members[:count]


@kernel
def pack(pool: Pool, near: Bools, members: Ints, demands: Floats, leeway: Floats) -> Master:
    """The master of these commodities, in this order, with their ``near`` options.

    A commodity sees the links whose ``leeway`` is below its demand, but for those that all its
    options share, which cannot sway it.
    """
    first, offsets, links = pool.first, pool.offsets, pool.links
    count = size = signed(0)
    for commodity in members:
        begin, end = first[commodity], first[commodity + 1]
        count += signed(end - begin)
        size += signed(offsets[end] - offsets[begin])
    master = Master(
        np.zeros(len(members) + 1, np.uint32),
        np.zeros(count + 1, np.uint32),
        np.empty(size + 1, links.dtype),
        np.empty(count),
        np.empty(count),
        np.empty(count, np.uint32),
    )
    count = _fill(pool, near, members, demands, leeway, master, np.zeros(len(leeway), np.int32))
    return Master(
        master.first,
        master.offsets[: count + 1],
        master.links[: master.offsets[count]],
        master.costs[:count],
        master.flows[:count],
        master.origins[:count],
    )


@helper
def _fill(
    pool: Pool,
    near: Bools,
    members: Ints,
    demands: Floats,
    leeway: Floats,
    master: Master,
    uses: Ints,
) -> int:
    """``uses`` counts a commodity's options on each link, and is all 0 between commodities."""
    offsets, links, packed = pool.offsets, pool.links, master.links
    place, filled = signed(0), unsigned(0)
    for member in range(len(members)):
        begin, end = pool.first[members[member]], pool.first[members[member] + 1]
        opening, start, demand = place, filled, demands[members[member]]
        for option in range(begin, end):
            if near[option]:
                for slot in range(offsets[option], offsets[unsigned(option + 1)]):
                    packed[filled] = links[slot]
                    filled += unsigned(leeway[links[slot]] < demand)
                master.costs[place], master.flows[place] = pool.costs[option], pool.flows[option]
                master.origins[place] = option
                place += 1
                master.offsets[place] = filled
        master.first[member + 1] = place
        if master.offsets[opening + 1] > start:
            filled = _drop_shared(master.offsets, packed, opening, place, uses)
    return place


@helper
def _drop_shared(offsets: Ints, links: Ints, begin: int, end: int, uses: Ints) -> int:
    read = filled = unsigned(offsets[begin])
    for slot in range(offsets[begin], offsets[end]):
        uses[links[slot]] += 1
    for option in range(begin, end):
        stop = unsigned(offsets[option + 1])
        for slot in range(read, stop):
            link = links[filled] = links[slot]
            shared = uses[link] == end - begin
            filled += unsigned(not shared)
            # A shared link's count must last until the last option has seen it.
            uses[link] *= shared & (option + 1 < end)
        read, offsets[option + 1] = stop, filled
    return filled


@kernel
def unpack(master: Master, pool: Pool, loads: Floats) -> None:
    """Write the master's flows back to the pool, and keep the loads up to date."""
    offsets, links, flows = pool.offsets, pool.links, pool.flows
    for place in range(len(master.flows)):
        option = master.origins[place]
        change = master.flows[place] - flows[option]
        if change:
            flows[option] = master.flows[place]
            for slot in range(offsets[option], offsets[option + 1]):
                loads[links[slot]] += change
