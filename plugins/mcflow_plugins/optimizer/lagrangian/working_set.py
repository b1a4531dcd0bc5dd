"""Copy the commodities whose flow is often moved into a compact pool, called the working set.

A ``Pool`` holds each commodity's columns (its paths, and a slack for unsent flow) in flat arrays. A
round of the augmented Lagrangian method makes many passes over them, and moves flow to the cheaper
ones. The copy leaves out the columns and links that are unlikely to matter in this round, so those
passes are fast.

In a pool, commodity ``k`` has the columns ``first[k]:first[k + 1]``, and column ``c`` has the links
``links[offsets[c]:offsets[c + 1]]``. A *slot* is a position in ``links``. ``signed`` and
``unsigned`` are integer casts for numba.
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

    Commodity ``i`` of the new pool is ``members[i]``. ``demands`` is indexed by the old pool's
    commodities, and ``safe_demands`` by link. ``priced`` holds the columns' costs with the link
    prices included.

    A column, even a slack, is kept only if it carries flow or if that cost is less than
    ``max_reduced_cost`` above that of its commodity's cheapest column. A link is left out of a
    commodity's columns if the commodity's demand is at most the link's entry in ``safe_demands``,
    and so is unlikely to overload it. A link is also left out if all the commodity's kept columns
    use it, since it cannot affect the choice among them.
    """
    # The kernel cannot allocate, so it gets arrays with room for all of the members' columns.
    begins, ends = pool.first[members], pool.first[members + 1]
    max_columns = int(np.sum(ends - begins))
    first, offsets = np.zeros(len(members) + 1, np.uint32), np.zeros(max_columns + 1, np.uint32)
    max_slots = int(np.sum(pool.offsets[ends] - pool.offsets[begins]))
    links = np.empty(max_slots + 1, pool.links.dtype)
    origins = np.empty(max_columns, np.int64)
    max_costs = priced.costs[priced.cheapest[members]] + max_reduced_cost
    link_counts = np.zeros(len(safe_demands), np.int32)
    buffers = first, offsets, links, origins, link_counts
    _fill(pool, priced.costs, members, max_costs, demands[members], safe_demands, *buffers)
    origins = origins[: first[-1]]  # ``first[-1]`` is the number of columns kept.
    # ``usage`` holds the capacity that a unit of each commodity takes on each link, if not 1.
    usage = pool.usage.of(members) if pool.usage else None
    return Pool(first, offsets, links, pool.costs[origins], pool.flows[origins], usage), origins


@kernel
def _fill(
    pool: Pool,
    priced_costs: Floats,
    members: Ints,
    max_costs: Floats,
    demands: Floats,
    safe_demands: Floats,
    first: Ints,
    offsets: Ints,
    new_links: Ints,
    origins: Ints,
    link_counts: Ints,
) -> None:
    """Write the working set into ``first``, ``offsets``, ``new_links`` and ``origins``.

    The first three become the new pool's arrays, and ``origins`` gets the columns' old positions.
    ``max_costs`` and ``demands`` have an entry for each member. ``link_counts`` is scratch space
    for ``_drop_shared``.
    """
    links = pool.links
    # These count the columns and the slots of the new pool that have been written so far.
    new_column, filled = signed(0), unsigned(0)
    for member in range(len(members)):
        first_new_column, first_slot, demand = new_column, filled, demands[member]
        for column in range(pool.first[members[member]], pool.first[members[member] + 1]):
            if pool.flows[column] > 0 or priced_costs[column] < max_costs[member]:
                for slot in range(pool.offsets[column], pool.offsets[column + 1]):
                    # Always write, and advance only for a kept link. That avoids a branch.
                    new_links[filled] = links[slot]
                    filled += unsigned(safe_demands[links[slot]] < demand)
                origins[new_column] = column
                new_column += 1
                offsets[new_column] = filled
        first[member + 1] = new_column
        # No link can be shared by all columns if the first one is empty, as a slack is.
        if offsets[first_new_column + 1] > first_slot:
            filled = _drop_shared(offsets, new_links, first_new_column, new_column, link_counts)


@helper
def _drop_shared(offsets: Ints, links: Ints, begin: int, end: int, link_counts: Ints) -> int:
    """Remove the links that all columns in ``begin:end`` have, and return the first free slot.

    The other links move up in place, and ``offsets`` is updated. ``link_counts`` counts the columns
    on each link, and is all 0 before and after the call.
    """
    # ``old_start`` and ``old_stop`` are a column's slots before the move. ``filled`` is the next
    # slot to write, and advances only for a kept link.
    old_start = filled = unsigned(offsets[begin])
    for slot in range(offsets[begin], offsets[end]):
        link_counts[links[slot]] += 1
    for column in range(begin, end):
        old_stop = unsigned(offsets[column + 1])
        for slot in range(old_start, old_stop):
            link = links[filled] = links[slot]
            shared = link_counts[link] == end - begin
            filled += unsigned(not shared)
            # Multiplying by False resets the count. A shared link keeps it until the last column.
            link_counts[link] *= shared & (column + 1 < end)
        old_start, offsets[column + 1] = old_stop, filled
    return filled
