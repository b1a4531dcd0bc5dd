"""Take flow off long paths where shorter ones have room."""

from __future__ import annotations

import numpy as np

from .instance import Floats, Ints
from .jit import helper, kernel, signed
from .pool import Pool, option_totals, renew
from .search import Search

# A path is not split for less than this share of its flow.
_LEAST_SHARE = 0.01


def cut_detours(search: Search) -> None:
    """Reroute the best flow, with the same amount for every commodity.

    Each commodity is offered its path with the fewest full links and then the fewest links, and
    the paths in the pool. A full link is no obstacle to flow that is on it already.
    """
    pool, capacities = search.pool, search.instance.capacities
    room = capacities - pool.loads(pool.best, len(capacities))
    hop = 1 / len(search.instance.graph.transit)
    lengths = np.where(room < 1e-4 * capacities, 1 + hop, hop)
    totals, _ = option_totals(pool, lengths, search.workers)
    totals[pool.unsent] = 0
    longest = np.maximum.reduceat(totals * (pool.best > 0), pool.unsent)
    _, hops, links = search.shortest(lengths, hop, longest - hop / 2)
    keep = np.ones(len(totals), bool)
    search.pool = pool = renew(
        pool, keep, totals, hops, links, search.objective.link_costs, lengths
    )[0]
    _reroute(pool, room, np.zeros(len(room), np.int64))


@kernel
def _reroute(pool: Pool, room: Floats, marks: Ints) -> None:
    first, offsets, flows = pool.first, pool.offsets, pool.best
    for commodity in range(len(first) - 1):
        begin, end = signed(first[commodity]) + 1, signed(first[commodity + 1])
        for long in range(begin, end):
            hops = offsets[long + 1] - offsets[long]
            # The newest first: it was chosen for its room.
            for short in range(end - 1, begin - 1, -1):
                if flows[long] > 0 and offsets[short + 1] - offsets[short] < hops:
                    _move(offsets, pool.links, flows, long, short, room, marks)


@helper
def _move(
    offsets: Ints, links: Ints, flows: Floats, long: int, short: int, room: Floats, marks: Ints
) -> None:
    leaving, joining = (
        range(offsets[long], offsets[long + 1]),
        range(offsets[short], offsets[short + 1]),
    )
    for slot in leaving:
        marks[links[slot]] = long
    amount = flows[long]
    for slot in joining:
        if marks[links[slot]] != long:
            amount = min(amount, room[links[slot]])
    if amount < flows[long]:
        amount = min(amount, flows[long] * (1 - _LEAST_SHARE))
        if amount < flows[long] * _LEAST_SHARE:
            return
    flows[long] -= amount
    flows[short] += amount
    for slot in leaving:
        room[links[slot]] += amount
    for slot in joining:
        room[links[slot]] -= amount
