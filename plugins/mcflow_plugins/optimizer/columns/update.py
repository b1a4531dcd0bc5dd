"""A pool at new prices: what its columns cost, which of them stay, and where new paths go."""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np

from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins._jit import entry, signed, unsigned
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.instance import ByClass
from mcflow_plugins.optimizer.kernels import helper, kernel
from mcflow_plugins.optimizer.workers import Workers

#: A patience that keeps every column.
FOREVER = 256


class LinkCosts(NamedTuple):
    shared: Floats
    #: In their place, where classes have their own.
    own: ByClass | None = None


class NewPaths(NamedTuple):
    """What pricing found: at most one path for each commodity."""

    #: By commodity; 0 for no path.
    hops: Ints
    #: The links of those paths, one path after the other.
    links: Ints


class PricedColumns(NamedTuple):
    """A pool's columns at one set of prices."""

    #: By column: its cost with prices, and for how many rounds it has carried nothing.
    costs: Floats
    idle: Ints
    #: By commodity, its cheapest column.
    cheapest: Ints
    #: By commodity, flow times reduced cost over its columns: what the cheapest would save it.
    reduced_costs: Floats
    #: By commodity, how far costs must move before it has a choice to make; 0 if it has one now.
    margins: Floats


@attrs.frozen(eq=False)
class Appraisal:
    """The first half of a renewal, which tells pricing what a new path must beat."""

    pool: Pool
    prices: Floats
    idle: Ints
    #: By column: its cost with prices, and whether it stays.
    costs: Floats
    keep: Bools
    #: By commodity, the least cost of a column, by the lengths that new paths are judged by.
    least: Floats
    #: For each of the pool's shares, the columns and links that stay.
    sizes: list[tuple[int, int]]


def appraise(
    pool: Pool,
    prices: Floats,
    workers: Workers,
    idle: Ints | None = None,
    patience: int = FOREVER,
    lengths: Floats | None = None,
) -> Appraisal:
    """A path stays if it is in use, is the cheapest, or was ``idle`` for less than the patience.

    New paths are judged by the links' ``lengths``, if those are not the prices.
    """
    columns = len(pool.flows)
    idle = np.zeros(columns, np.uint8) if idle is None else idle
    found = np.empty(columns), np.empty(columns, bool), np.empty(len(pool.slacks))

    judged = prices if lengths is None else lengths

    def job(share: range) -> tuple[int, int]:
        return _appraise(pool, share.start, share.stop, prices, judged, idle, patience, *found)

    return Appraisal(pool, prices, idle, *found, workers.each(job, pool.shares))


def with_costs(pool: Pool, slack_costs: Floats, link_costs: LinkCosts, workers: Workers) -> Pool:
    pool = pool._replace(costs=np.empty(len(pool.flows)))
    workers.each(lambda share: _add_costs(pool, share.start, share.stop, link_costs), pool.shares)
    pool.costs[pool.slacks] = slack_costs
    return pool


def renew(
    old: Appraisal, new: NewPaths, link_costs: LinkCosts, workers: Workers
) -> tuple[Pool, PricedColumns]:
    """Make a pool of the columns that stay and the new paths."""
    pieces, columns, links, new_links = [], 0, 0, 0
    for share, (kept_columns, kept_links) in zip(old.pool.shares, old.sizes, strict=True):
        pieces.append((share, (columns, links, new_links)))
        hops = new.hops[share.start : share.stop]
        added = int(hops.sum())
        columns += int(kept_columns) + int(np.count_nonzero(hops))
        links, new_links = links + int(kept_links) + added, new_links + added
    if links >= 1 << 32:
        raise MemoryError("the paths have more than 4 billion links together")
    count = len(new.hops)
    first, offsets = np.empty(count + 1, np.uint32), np.empty(columns + 1, np.uint32)
    first[0] = offsets[0] = 0
    costs, flows = np.empty((2, columns))
    pool = Pool(first, offsets, np.empty(links, new.links.dtype), costs, flows, old.pool.usage)
    priced = PricedColumns(
        np.empty(columns), np.empty(columns, np.uint8), np.empty(count, int), *np.empty((2, count))
    )

    def job(piece: tuple[range, tuple[int, int, int]]) -> None:
        share, starts = piece
        before = old.pool, old.costs, old.idle, old.keep
        _merge(*before, new, link_costs, old.prices, share.start, share.stop, starts, pool, priced)

    workers.each(job, pieces)
    return pool, priced


@kernel
def _add_costs(pool: Pool, begin: int, end: int, link_costs: LinkCosts) -> None:
    shared, own = link_costs
    for commodity in range(begin, end):
        for column in range(pool.first[commodity], pool.first[commodity + 1]):
            cost = 0.0
            for slot in range(pool.offsets[column], pool.offsets[column + 1]):
                cost += entry(own, commodity, pool.links[slot], shared[pool.links[slot]])
            pool.costs[column] = cost


@kernel
def _appraise(
    pool: Pool,
    begin: int,
    end: int,
    prices: Floats,
    lengths: Floats,
    idle: Ints,
    patience: int,
    priced: Floats,
    keep: Bools,
    least: Floats,
) -> tuple[int, int]:
    first, offsets, links, costs, flows, usage = pool
    columns = size = signed(0)
    for commodity in range(begin, end):
        slack, stop = signed(first[commodity]), signed(first[commodity + 1])
        lowest = shortest = priced[slack] = costs[slack]
        for column in range(slack + 1, stop):
            total = length = costs[column]
            for slot in range(offsets[column], offsets[column + 1]):
                link = links[slot]
                taken = entry(usage, commodity, link, 1.0)
                total, length = total + taken * prices[link], length + taken * lengths[link]
            priced[column] = total
            lowest, shortest = min(lowest, total), min(shortest, length)
        keep[slack], least[commodity] = True, shortest
        columns += 1
        for column in range(slack + 1, stop):
            stays = (
                (flows[column] > 0) | (signed(idle[column]) < patience) | (priced[column] == lowest)
            )
            keep[column] = stays
            columns += stays
            size += stays * signed(offsets[column + 1] - offsets[column])
    return columns, size


@kernel
def _merge(
    old: Pool,
    old_costs: Floats,
    old_idle: Ints,
    keep: Bools,
    new: NewPaths,
    link_costs: LinkCosts,
    prices: Floats,
    begin: int,
    end: int,
    starts: tuple[int, int, int],
    pool: Pool,
    priced: PricedColumns,
) -> None:
    """Fill in these commodities' columns. A commodity's new path follows its old columns."""
    first, offsets, links, costs, flows, usage = pool
    place, filled, read = starts
    # The old links from here on are yet to be copied, in as long a run as can be.
    run = ended = signed(old.offsets[old.first[begin]])
    for commodity in range(begin, end):
        slack = place
        for column in range(signed(old.first[commodity]), signed(old.first[commodity + 1])):
            stop = signed(old.offsets[column + 1])
            if keep[column]:
                costs[place], flows[place] = old.costs[column], old.flows[column]
                priced.costs[place] = old_costs[column]
                priced.idle[place] = min(signed(old_idle[column]) + 1, 255) * (flows[place] == 0)
                place += 1
                offsets[place] = filled + stop - run
            else:
                filled, run = _copy(old.links, run, ended, links, filled), stop
            ended = stop
        if new.hops[commodity]:
            filled, run = _copy(old.links, run, ended, links, filled), ended
            cost = price = 0.0
            for _ in range(new.hops[commodity]):
                link = links[unsigned(filled)] = new.links[unsigned(read)]
                cost += entry(link_costs.own, commodity, link, link_costs.shared[link])
                price += entry(usage, commodity, link, 1.0) * prices[link]
                filled, read = filled + 1, read + 1
            costs[place], flows[place] = cost, 0.0
            priced.costs[place], priced.idle[place] = cost + price, 0
            place += 1
            offsets[place] = filled
        first[commodity + 1] = place
        _compare(commodity, slack, place, flows, priced)
    _copy(old.links, run, ended, links, filled)


@helper
def _copy(origin: Ints, begin: int, end: int, links: Ints, filled: int) -> int:
    for step in range(unsigned(end - begin)):
        links[unsigned(filled) + step] = origin[unsigned(begin) + step]
    return filled + end - begin


@helper
def _compare(commodity: int, slack: int, end: int, flows: Floats, priced: PricedColumns) -> None:
    """Set a commodity's columns against its cheapest, which takes what a slack may not."""
    costs, cheapest = priced.costs, slack
    for column in range(slack + 1, end):
        cheapest = column if costs[column] < costs[cheapest] else cheapest
    if costs[slack] == np.inf and cheapest != slack:
        flows[cheapest] += flows[slack]
        flows[slack] = 0.0
    saving, margin = 0.0, np.inf
    for column in range(slack, end):
        if column != cheapest:
            extra = costs[column] - costs[cheapest]
            saving += flows[column] * extra if flows[column] > 0 else 0.0
            margin = min(margin, 0.0 if flows[column] > 0 else extra)
    priced.cheapest[commodity] = cheapest
    priced.reduced_costs[commodity], priced.margins[commodity] = saving, margin
