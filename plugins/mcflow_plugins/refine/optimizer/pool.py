"""The options that each commodity has so far, and the flow on them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mcflow_core import Paths

from .instance import Bools, Floats, Instance, Ints
from .jit import kernel, signed, unsigned
from .workers import Workers


class Pool(NamedTuple):
    """Commodity ``k`` has the options ``first[k]:first[k + 1]``, whose flows add up to its demand.

    Its first option is "not sent", and has no links. The others are paths, over the links
    ``links[offsets[o]:offsets[o + 1]]``. A change of options makes a new pool.
    """

    first: Ints
    offsets: Ints
    links: Ints
    #: What a unit on each option costs, prices aside.
    costs: Floats
    #: Where the search stands. It may overload links.
    flows: Floats
    #: The best lawful flow so far.
    best: Floats
    #: For how many rounds each option has carried nothing.
    idle: Ints

    @property
    def unsent(self) -> Ints:
        return self.first[:-1]

    @property
    def owners(self) -> Ints:
        """Each option's commodity."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def sent(self, flows: Floats) -> Floats:
        """Each commodity's flow on paths."""
        return _sent(self.first, flows)

    def loads(self, flows: Floats, links: int) -> Floats:
        loads = np.zeros(links)
        _add_loads(self, flows, loads)
        return loads


def seed_pool(instance: Instance, start: Paths, demands: Floats, *, fill: bool) -> Pool:
    """A pool of the start's paths, cut back to the demands or, to ``fill`` them, scaled up.

    What remains of the demands is not sent.
    """
    count = len(demands)
    positions = np.full(max(instance.commodities.max(), start.commodities.max(initial=0)) + 1, -1)
    positions[instance.commodities] = np.arange(count)
    owners = positions[start.commodities]
    order = np.flatnonzero((owners >= 0) & (start.flows > 0))
    order = order[np.argsort(owners[order], kind="stable")]
    owners = owners[order]
    first = np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=count) + 1)])
    paths = np.arange(len(order)) + owners + 1
    hops, flows = np.zeros(first[-1], np.int64), np.zeros(first[-1])
    hops[paths] = start.hops[order]
    sent = np.bincount(owners, start.flows[order], count)
    amounts = np.where((sent > demands) | (fill & (sent > 0)), demands, sent)
    flows[paths] = start.flows[order] * (amounts[owners] / sent[owners])
    flows[first[:-1]] = demands - amounts
    edges = start.edges.astype(instance.graph.links.dtype)
    return Pool(
        first=first.astype(np.uint32),
        offsets=np.concatenate([[0], np.cumsum(hops)]).astype(np.uint32),
        links=gather(start.offsets.astype(np.uint32), edges, order),
        costs=np.zeros(len(flows)),
        flows=flows,
        best=np.zeros(len(flows)),
        idle=np.zeros(len(flows), np.uint8),
    )


def with_costs(pool: Pool, skip_costs: Floats, link_costs: Floats) -> Pool:
    free = pool._replace(costs=np.zeros(len(pool.flows)))
    costs = np.empty(len(pool.flows))
    _add_prices(free, 0, len(skip_costs), link_costs, costs, np.empty(len(skip_costs)))
    costs[pool.unsent] = skip_costs
    return pool._replace(costs=costs)


def to_paths(instance: Instance, pool: Pool, flows: Floats) -> Paths:
    hops = np.diff(pool.offsets)
    used = np.flatnonzero((flows > 0) & (hops > 0))
    return Paths(
        offsets=np.concatenate([[0], np.cumsum(hops[used], dtype=np.int64)]),
        edges=gather(pool.offsets, pool.links, used),
        commodities=instance.commodities[pool.owners[used]],
        flows=flows[used],
    )


@kernel
def gather(offsets: Ints, links: Ints, options: Ints) -> Ints:
    """The links of these options, one option after the other."""
    size = signed(0)
    for option in options:
        size += signed(offsets[option + 1] - offsets[option])
    gathered = np.empty(size, links.dtype)
    filled, one = unsigned(0), unsigned(1)
    for option in options:
        for slot in range(offsets[option], offsets[option + 1]):
            gathered[filled] = links[slot]
            filled += one
    return gathered


@kernel
def _add_loads(pool: Pool, flows: Floats, loads: Floats) -> None:
    offsets, links = pool.offsets, pool.links
    for option in range(len(flows)):
        flow = flows[option]
        if flow:
            for slot in range(offsets[option], offsets[option + 1]):
                loads[links[slot]] += flow


@kernel
def _sent(first: Ints, flows: Floats) -> Floats:
    sent = np.zeros(len(first) - 1)
    for commodity in range(len(sent)):
        for option in range(signed(first[commodity]) + 1, signed(first[commodity + 1])):
            sent[commodity] += flows[option]
    return sent


def option_totals(pool: Pool, prices: Floats, workers: Workers) -> tuple[Floats, Floats]:
    """Each option's cost with prices, and each commodity's least."""
    totals, cheapest = np.empty(len(pool.flows)), np.empty(len(pool.unsent))
    workers.share(
        lambda begin, end: _add_prices(pool, begin, end, prices, totals, cheapest),
        range(len(cheapest)),
        len(pool.links) // 8,
    )
    return totals, cheapest


@kernel
def _add_prices(
    pool: Pool, begin: int, end: int, prices: Floats, totals: Floats, cheapest: Floats
) -> None:
    first, offsets, links, costs = pool.first, pool.offsets, pool.links, pool.costs
    for commodity in range(begin, end):
        least = np.inf
        for option in range(first[commodity], first[commodity + 1]):
            total = costs[option]
            for slot in range(offsets[option], offsets[unsigned(option + 1)]):
                total += prices[links[slot]]
            totals[option] = total
            least = min(least, total)
        cheapest[commodity] = least


def worth_keeping(pool: Pool, patience: int) -> Bools:
    """Count another round, and leave out the paths that have been idle for too many."""
    pool.idle[:] = (pool.idle + 1) * (pool.flows == 0)
    keep = (pool.idle <= patience) | (pool.best > 0)
    np.minimum(pool.idle, patience, out=pool.idle)
    keep[pool.unsent] = True
    return keep


def renew(
    pool: Pool,
    keep: Bools,
    totals: Floats,
    new_hops: Ints,
    new_links: Ints,
    link_costs: Floats,
    prices: Floats,
) -> tuple[Pool, Floats, Ints]:
    """The pool of the options to keep and the new paths, at most one for each commodity.

    With it come its options' costs with prices, and where each old option went.
    """
    count = np.count_nonzero(keep) + np.count_nonzero(new_hops)
    size = int((np.diff(pool.offsets) * keep).sum()) + len(new_links)
    if size >= 1 << 32:
        raise MemoryError("the paths have more than 4 billion links together")
    # Allocated by numpy, which asks the system for large pages.
    first, offsets = np.zeros(len(pool.first), np.uint32), np.zeros(count + 1, np.uint32)
    links, idle = np.empty(size, pool.links.dtype), np.zeros(count, np.uint8)
    renewed = Pool(first, offsets, links, np.empty(count), np.zeros(count), np.zeros(count), idle)
    new_totals, moved = np.empty(count), np.empty(len(keep), np.uint32)
    _merge(pool, keep, totals, new_hops, new_links, link_costs, prices, renewed, new_totals, moved)
    return renewed, new_totals, moved


@kernel
def _merge(
    pool: Pool,
    keep: Bools,
    totals: Floats,
    new_hops: Ints,
    new_links: Ints,
    link_costs: Floats,
    prices: Floats,
    renewed: Pool,
    new_totals: Floats,
    moved: Ints,
) -> None:
    first, offsets, links, costs, flows, best, idle = renewed
    old_links = pool.links
    place, filled, read, one = unsigned(0), unsigned(0), unsigned(0), unsigned(1)
    for commodity in range(len(new_hops)):
        for option in range(pool.first[commodity], pool.first[commodity + 1]):
            moved[option] = place
            if keep[option]:
                for slot in range(pool.offsets[option], pool.offsets[unsigned(option + 1)]):
                    links[filled] = old_links[slot]
                    filled += one
                costs[place], flows[place] = pool.costs[option], pool.flows[option]
                best[place], idle[place] = pool.best[option], pool.idle[option]
                new_totals[place] = totals[option]
                place += one
                offsets[place] = filled
        if new_hops[commodity]:
            cost = price = 0.0
            for _ in range(new_hops[commodity]):
                link = links[filled] = new_links[read]
                cost += link_costs[link]
                price += prices[link]
                filled += one
                read += one
            costs[place], new_totals[place] = cost, cost + price
            place += one
            offsets[place] = filled
        first[commodity + 1] = place


@kernel
def regrets(pool: Pool, totals: Floats) -> tuple[Floats, Ints]:
    """What each commodity would save with all its flow on its cheapest option, and that option.

    Flow that may not stay unsent is put there at once.
    """
    first, flows = pool.first, pool.flows
    savings, choices = np.zeros(len(first) - 1), np.empty(len(first) - 1, np.int64)
    for commodity in range(len(savings)):
        unsent, end = signed(first[commodity]), signed(first[commodity + 1])
        choice = unsent
        for option in range(unsent + 1, end):
            if totals[option] < totals[choice]:
                choice = option
        if totals[unsent] == np.inf:
            flows[choice] += flows[unsent]
            flows[unsent] = 0.0
        for option in range(unsent, end):
            if flows[option] > 0:
                savings[commodity] += flows[option] * (totals[option] - totals[choice])
        choices[commodity] = choice
    return savings, choices
