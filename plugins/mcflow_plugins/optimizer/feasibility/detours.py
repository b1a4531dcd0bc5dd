"""Take flow off long paths where shorter ones have room."""

from __future__ import annotations

import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins._jit import entry, signed
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.columns.update import LinkCosts, appraise, renew
from mcflow_plugins.optimizer.kernels import helper, kernel
from mcflow_plugins.optimizer.pricing.pricer import Pricer


def cut_detours(pool: Pool, pricer: Pricer) -> Pool:
    """Reroute a feasible flow, with the same amount for every commodity.

    Each commodity is offered its path with the fewest full links and then the fewest links, and
    the paths in the pool. A full link is no obstacle to flow that is on it already.
    """
    instance, workers, capacities = pricer.instance, pricer.workers, pricer.instance.capacities
    pricer.clock.check()
    room = capacities - pool.loads(len(capacities), workers)
    hop = 1 / instance.nodes
    lengths = np.where(room < tuning.FULL_ROOM * capacities, 1 + hop, hop)
    old = appraise(pool, lengths, workers)
    used = np.where(pool.flows > 0, old.costs, 0)
    used[pool.slacks] = 0
    longest = np.maximum.reduceat(used, pool.slacks)
    _, new_paths = pricer.shortest(instance.lengths(lengths), longest - hop / 2, error=hop / 4)
    pool, _ = renew(old, new_paths, LinkCosts(np.zeros(len(room))), workers)
    _reroute(pool, room, np.zeros(len(room), np.int64), tuning.LEAST_SPLIT)
    return pool


@kernel
def _reroute(pool: Pool, room: Floats, marks: Ints, least_split: float) -> None:
    """Move each path's flow to its commodity's paths with fewer links, as far as room allows."""
    first, offsets, flows = pool.first, pool.offsets, pool.flows
    for commodity in range(len(first) - 1):
        begin, end = signed(first[commodity]) + 1, signed(first[commodity + 1])
        for long in range(begin, end):
            hops = offsets[long + 1] - offsets[long]
            # The newest first: it was chosen for its room.
            for short in range(end - 1, begin - 1, -1):
                if flows[long] > 0 and offsets[short + 1] - offsets[short] < hops:
                    _move(pool, commodity, long, short, room, marks, least_split)


@helper
def _move(
    pool: Pool, owner: int, long: int, short: int, room: Floats, marks: Ints, least_split: float
) -> None:
    offsets, links, flows = pool.offsets, pool.links, pool.flows
    leaving = range(offsets[long], offsets[long + 1])
    joining = range(offsets[short], offsets[short + 1])
    for slot in leaving:
        marks[links[slot]] = long
    amount = flows[long]
    for slot in joining:
        taken = entry(pool.usage, owner, links[slot], 1.0)
        if marks[links[slot]] != long and taken:
            amount = min(amount, room[links[slot]] / taken)
    if amount < flows[long]:
        amount = min(amount, flows[long] * (1 - least_split))
        if amount < flows[long] * least_split:
            return
    flows[long] -= amount
    flows[short] += amount
    for slot in leaving:
        room[links[slot]] += amount * entry(pool.usage, owner, links[slot], 1.0)
    for slot in joining:
        room[links[slot]] -= amount * entry(pool.usage, owner, links[slot], 1.0)
