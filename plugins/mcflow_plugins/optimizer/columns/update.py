"""Update the pool of columns in a pricing step of column generation.

A commodity's first column is its *slack*, which holds its unsent flow, and the others are paths. A
column is *idle* in a round (one pricing step) if it has no flow. A link's price is the dual
variable of its capacity, and a unit of flow takes its *usage*, normally 1, of that capacity. The
commodities are split into *chunks* for the threads.

In a ``Pool``, commodity ``k`` has the columns ``first[k]:first[k + 1]``, and column ``c`` has the
links ``links[offsets[c]:offsets[c + 1]]``. A column's *cost* is per unit of flow, and its *priced
cost* adds ``sum(usage * price)`` over its links.

First ``review_columns`` evaluates the existing columns at the new link prices. That tells the
shortest-path search what length a new path must beat, and decides which idle columns to drop. Then
``rebuild_pool`` merges the remaining columns with the new paths.

In the compiled kernels, ``signed`` and ``unsigned`` are integer casts. ``class_value`` looks up a
link's value for a commodity's class of traffic, and returns its last argument if there is none.
"""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np

from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins._jit import class_value, signed, unsigned
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.instance import ClassTable
from mcflow_plugins.optimizer.kernels import helper, kernel
from mcflow_plugins.optimizer.workers import Workers

#: As ``max_idle_rounds``, this keeps every column, since idle rounds are counted only up to 255.
KEEP_ALL = 256


class LinkCosts(NamedTuple):
    #: The cost of each link, if it is the same for all classes (products or kinds of traffic).
    shared: Floats
    #: If classes have their own costs, these replace the shared ones.
    by_class: ClassTable | None = None


class NewPaths(NamedTuple):
    """The paths that pricing found, of which there is at most one for each commodity."""

    #: For each commodity, the number of links in its new path, or 0 if it has none.
    hops: Ints
    #: The links of those paths, one path after the other.
    links: Ints


class PricedColumns(NamedTuple):
    """A pool's columns, evaluated at one set of link prices."""

    #: For each column, its priced cost, and for how many rounds in a row it has been idle.
    costs: Floats
    idle: Ints
    #: For each commodity, the position in the pool of its column with the least priced cost.
    cheapest: Ints
    #: For each commodity, ``sum(flow * (cost - cheapest cost))`` over its columns. This is what it
    #: would save by moving all its flow to the cheapest column.
    reduced_costs: Floats
    #: For each commodity, by how much its second cheapest column costs more than the cheapest. It
    #: is 0 instead if the commodity has flow on any column other than the cheapest.
    margins: Floats


@attrs.frozen(eq=False)
class ColumnReview:
    """What ``review_columns`` found out about a pool, for the search and for ``rebuild_pool``."""

    pool: Pool
    prices: Floats
    #: For each column: its idle rounds before this one, its priced cost, and whether it stays.
    idle: Ints
    costs: Floats
    keep: Bools
    #: For each commodity, the least length of its columns, slack included. A new path must beat it.
    least: Floats
    #: For each of the pool's chunks, the numbers of columns and of links that stay.
    sizes: list[tuple[int, int]]


def review_columns(
    pool: Pool,
    prices: Floats,
    workers: Workers,
    idle: Ints | None = None,
    max_idle_rounds: int = KEEP_ALL,
    lengths: Floats | None = None,
) -> ColumnReview:
    """Evaluate the pool's columns at these prices, and decide which of them stay.

    ``idle`` counts each column's idle rounds. A slack always stays. A path stays if it has flow, is
    its commodity's cheapest, or has been idle for fewer than ``max_idle_rounds``.

    A column's length is its priced cost, unless the shortest-path search will use other link
    ``lengths`` than the prices. Those then take the place of the prices in the length.
    """
    column_count = len(pool.flows)
    idle = np.zeros(column_count, np.uint8) if idle is None else idle
    # The threads fill these arrays, which become the review's ``costs``, ``keep`` and ``least``.
    outputs = np.empty(column_count), np.empty(column_count, bool), np.empty(len(pool.slacks))

    search_lengths = prices if lengths is None else lengths

    def process(chunk: range) -> tuple[int, int]:
        return _review(
            pool, chunk.start, chunk.stop, prices, search_lengths, idle, max_idle_rounds, *outputs
        )

    return ColumnReview(pool, prices, idle, *outputs, workers.map(process, pool.chunks))


def with_costs(pool: Pool, slack_costs: Floats, link_costs: LinkCosts, workers: Workers) -> Pool:
    """Return the pool with the given costs on the slacks, and summed link costs on the paths."""
    pool = pool._replace(costs=np.empty(len(pool.flows)))
    workers.map(lambda chunk: _add_costs(pool, chunk.start, chunk.stop, link_costs), pool.chunks)
    pool.costs[pool.slacks] = slack_costs
    return pool


def rebuild_pool(
    old: ColumnReview, new: NewPaths, link_costs: LinkCosts, workers: Workers
) -> tuple[Pool, PricedColumns]:
    """Build a pool from the columns that stay and the new paths, and evaluate its columns."""
    # Work out first where each chunk starts in the new arrays, so that threads can fill them.
    jobs, column_count, link_count, new_link_count = [], 0, 0, 0
    for chunk, (kept_columns, kept_links) in zip(old.pool.chunks, old.sizes, strict=True):
        jobs.append((chunk, (column_count, link_count, new_link_count)))
        hops = new.hops[chunk.start : chunk.stop]
        added_links = int(hops.sum())
        column_count += int(kept_columns) + int(np.count_nonzero(hops))
        link_count, new_link_count = (
            link_count + int(kept_links) + added_links,
            new_link_count + added_links,
        )
    if link_count >= 1 << 32:  # The offsets are 32-bit integers.
        raise MemoryError("the paths have more than 4 billion links together")
    commodity_count = len(new.hops)
    first, offsets = np.empty(commodity_count + 1, np.uint32), np.empty(column_count + 1, np.uint32)
    first[0] = offsets[0] = 0
    costs, flows = np.empty((2, column_count))
    pool = Pool(first, offsets, np.empty(link_count, new.links.dtype), costs, flows, old.pool.usage)
    priced = PricedColumns(
        np.empty(column_count),
        np.empty(column_count, np.uint8),
        np.empty(commodity_count, int),
        *np.empty((2, commodity_count)),
    )

    def process(job: tuple[range, tuple[int, int, int]]) -> None:
        chunk, starts = job
        before = old.pool, old.costs, old.idle, old.keep
        _merge(*before, new, link_costs, old.prices, chunk.start, chunk.stop, starts, pool, priced)

    workers.map(process, jobs)
    return pool, priced


@kernel
def _add_costs(pool: Pool, begin: int, end: int, link_costs: LinkCosts) -> None:
    """Set each column's cost to the sum of its links' costs, for commodities ``begin:end``."""
    shared, by_class = link_costs
    for commodity in range(begin, end):
        for column in range(pool.first[commodity], pool.first[commodity + 1]):
            cost = 0.0
            for slot in range(pool.offsets[column], pool.offsets[column + 1]):
                cost += class_value(by_class, commodity, pool.links[slot], shared[pool.links[slot]])
            pool.costs[column] = cost


@kernel
def _review(
    pool: Pool,
    begin: int,
    end: int,
    prices: Floats,
    lengths: Floats,
    idle: Ints,
    max_idle_rounds: int,
    priced_costs: Floats,
    keep: Bools,
    least: Floats,
) -> tuple[int, int]:
    """Fill ``priced_costs``, ``keep`` and ``least`` for the commodities ``begin:end``.

    Return the numbers of columns and of links that stay.
    """
    first, offsets, links, costs, flows, usage = pool
    kept_columns = kept_links = signed(0)
    for commodity in range(begin, end):
        slack, stop = signed(first[commodity]), signed(first[commodity + 1])
        least_priced = least_length = priced_costs[slack] = costs[slack]
        for column in range(slack + 1, stop):
            priced_cost = length = costs[column]
            for slot in range(offsets[column], offsets[column + 1]):
                link = links[slot]
                per_unit = class_value(usage, commodity, link, 1.0)
                priced_cost, length = (
                    priced_cost + per_unit * prices[link],
                    length + per_unit * lengths[link],
                )
            priced_costs[column] = priced_cost
            least_priced, least_length = min(least_priced, priced_cost), min(least_length, length)
        keep[slack], least[commodity] = True, least_length
        kept_columns += 1
        # Which paths stay can be decided only now that the least priced cost is known.
        for column in range(slack + 1, stop):
            stays = (
                (flows[column] > 0)
                | (signed(idle[column]) < max_idle_rounds)
                | (priced_costs[column] == least_priced)
            )
            keep[column] = stays
            kept_columns += stays
            kept_links += stays * signed(offsets[column + 1] - offsets[column])
    return kept_columns, kept_links


@kernel
def _merge(
    old: Pool,
    old_priced_costs: Floats,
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
    """Write the columns of the commodities from ``begin`` to ``end`` into ``pool`` and ``priced``.

    A commodity's new path follows its old columns. ``starts`` gives the first positions for this
    chunk in the pool's columns, in the pool's links, and in the new paths' links.
    """
    first, offsets, links, costs, flows, usage = pool
    # ``write_at`` is the next free position in ``links``, and ``read_at`` is one in ``new.links``.
    new_column, write_at, read_at = starts
    # The old links from ``run_start`` to ``run_end`` are still to be copied. Copying them in long
    # runs is faster than column by column.
    run_start = run_end = signed(old.offsets[old.first[begin]])
    for commodity in range(begin, end):
        slack = new_column
        for column in range(signed(old.first[commodity]), signed(old.first[commodity + 1])):
            column_end = signed(old.offsets[column + 1])
            if keep[column]:
                costs[new_column], flows[new_column] = old.costs[column], old.flows[column]
                priced.costs[new_column] = old_priced_costs[column]
                # Count one more idle round in a byte, or reset the count if the column has flow.
                priced.idle[new_column] = min(signed(old_idle[column]) + 1, 255) * (
                    flows[new_column] == 0
                )
                new_column += 1
                # This is where the column will end once the current run has been copied.
                offsets[new_column] = write_at + column_end - run_start
            else:
                # Copy the run so far, and start the next one after the dropped column.
                write_at, run_start = (
                    _copy(old.links, run_start, run_end, links, write_at),
                    column_end,
                )
            run_end = column_end
        if new.hops[commodity]:
            # Copy the run so far, and then append the new path, without flow.
            write_at, run_start = _copy(old.links, run_start, run_end, links, write_at), run_end
            cost = price = 0.0
            for _ in range(new.hops[commodity]):
                link = links[unsigned(write_at)] = new.links[unsigned(read_at)]
                cost += class_value(link_costs.by_class, commodity, link, link_costs.shared[link])
                price += class_value(usage, commodity, link, 1.0) * prices[link]
                write_at, read_at = write_at + 1, read_at + 1
            costs[new_column], flows[new_column] = cost, 0.0
            priced.costs[new_column], priced.idle[new_column] = cost + price, 0
            new_column += 1
            offsets[new_column] = write_at
        first[commodity + 1] = new_column
        _summarize_commodity(commodity, slack, new_column, flows, priced)
    _copy(old.links, run_start, run_end, links, write_at)


@helper
def _copy(origin: Ints, begin: int, end: int, links: Ints, write_at: int) -> int:
    """Copy ``origin[begin:end]`` to ``links[write_at:]``, and return the next free position."""
    for step in range(unsigned(end - begin)):
        links[unsigned(write_at) + step] = origin[unsigned(begin) + step]
    return write_at + end - begin


@helper
def _summarize_commodity(
    commodity: int, slack: int, end: int, flows: Floats, priced: PricedColumns
) -> None:
    """Record a commodity's cheapest column, its reduced costs and its margin in ``priced``.

    Its columns are ``slack:end``. An infinite cost on the slack means that no flow may stay unsent,
    so the slack's flow then first moves to the cheapest column.
    """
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
