"""Copy the commodities whose flow is often moved into a compact pool, called the working set.

A ``Pool`` holds each commodity's columns (its paths, and a slack for unsent flow) in flat arrays. A
round of the augmented Lagrangian method makes many passes over them, and moves flow to the cheaper
ones. The copy leaves out the columns and links that are unlikely to matter in this round, so those
passes are fast.
"""

from __future__ import annotations

import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins._jit import signed, unsigned
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.columns.update import PricedColumns
from mcflow_plugins.optimizer.kernels import helper, kernel


def pack_working_set(
    pool: Pool,
    priced: PricedColumns,
    members: Ints,
    max_reduced_cost: float,
    demands: Floats,
    safe_demands: Floats,
) -> tuple[Pool, Ints]:
    """Return a pool for the commodities in ``members``, and each column's position in the old pool.

    A column is kept if it carries flow, or if its cost in ``priced`` is less than
    ``max_reduced_cost`` above that of its commodity's cheapest column. A link is left out of a
    commodity's columns if the commodity's demand is at most the link's entry in ``safe_demands``,
    and so cannot overload it. A link is also left out if all the commodity's columns use it, since
    it cannot affect the choice among them.
    """
    begins, ends = pool.first[members], pool.first[members + 1]
    count = int(np.sum(ends - begins))
    first, offsets = np.zeros(len(members) + 1, np.uint32), np.zeros(count + 1, np.uint32)
    links = np.empty(int(np.sum(pool.offsets[ends] - pool.offsets[begins])) + 1, pool.links.dtype)
    origins, max_costs = (
        np.empty(count, np.int64),
        priced.costs[priced.cheapest[members]] + max_reduced_cost,
    )
    packed = first, offsets, links, origins, np.zeros(len(safe_demands), np.int32)
    _fill(pool, priced.costs, members, max_costs, demands[members], safe_demands, *packed)
    origins = origins[: first[-1]]
    usage = pool.usage.of(members) if pool.usage else None
    return Pool(first, offsets, links, pool.costs[origins], pool.flows[origins], usage), origins


@kernel
def _fill(
    pool: Pool,
    costs: Floats,
    members: Ints,
    max_costs: Floats,
    demands: Floats,
    safe_demands: Floats,
    first: Ints,
    offsets: Ints,
    packed: Ints,
    origins: Ints,
    link_counts: Ints,
) -> None:
    """Write the working set into ``first``, ``offsets``, ``packed`` and ``origins``.

    ``packed`` becomes the new pool's ``links``, and ``origins`` gets the columns' old positions.
    ``link_counts`` is scratch space that counts one commodity's columns on each link, and is all 0
    between commodities.
    """
    links = pool.links
    new_column, filled = signed(0), unsigned(0)
    for member in range(len(members)):
        first_column, start, demand = new_column, filled, demands[member]
        for column in range(pool.first[members[member]], pool.first[members[member] + 1]):
            if pool.flows[column] > 0 or costs[column] < max_costs[member]:
                for slot in range(pool.offsets[column], pool.offsets[column + 1]):
                    # Always write, and advance only for a kept link. That avoids a branch.
                    packed[filled] = links[slot]
                    filled += unsigned(safe_demands[links[slot]] < demand)
                origins[new_column] = column
                new_column += 1
                offsets[new_column] = filled
        first[member + 1] = new_column
        # No link can be shared by all columns if the first one is empty.
        if offsets[first_column + 1] > start:
            filled = _drop_shared(offsets, packed, first_column, new_column, link_counts)


@helper
def _drop_shared(offsets: Ints, links: Ints, begin: int, end: int, link_counts: Ints) -> int:
    """Remove the links that all columns in ``begin:end`` have, and return where the rest end."""
    read = filled = unsigned(offsets[begin])
    for slot in range(offsets[begin], offsets[end]):
        link_counts[links[slot]] += 1
    for column in range(begin, end):
        stop = unsigned(offsets[column + 1])
        for slot in range(read, stop):
            link = links[filled] = links[slot]
            shared = link_counts[link] == end - begin
            filled += unsigned(not shared)
            # Reset the count, but keep that of a shared link until the last column has seen it.
            link_counts[link] *= shared & (column + 1 < end)
        read, offsets[column + 1] = stop, filled
    return filled
