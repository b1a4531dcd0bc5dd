"""The columns of the restricted master problem, and the flow on them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mcflow_core import Paths, Problem
from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins._jit import entry, unsigned
from mcflow_plugins.optimizer.expansion import limits_along
from mcflow_plugins.optimizer.instance import ByClass, Instance
from mcflow_plugins.optimizer.kernels import kernel
from mcflow_plugins.optimizer.workers import Workers, shares


class Pool(NamedTuple):
    """Commodity ``k`` has the columns ``first[k]:first[k + 1]``, whose flows add up to its demand.

    Its first column is the slack, which holds what is not sent and has no links. The others are
    paths, over the links ``links[offsets[c]:offsets[c + 1]]`` from the target back to the source.

    Only the flows are ever changed in place. A change of columns makes a new pool.
    """

    first: Ints
    offsets: Ints
    links: Ints
    #: What a unit on each column costs, prices aside.
    costs: Floats
    flows: Floats
    #: What a unit takes of each link, unless that is 1 throughout.
    usage: ByClass | None = None

    def with_own_flows(self) -> Pool:
        """A copy whose flows may be changed."""
        return self._replace(flows=self.flows.copy())

    @property
    def slacks(self) -> Ints:
        """Each commodity's slack column."""
        return self.first[:-1]

    @property
    def owners(self) -> Ints:
        """Each column's commodity."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    @property
    def shares(self) -> list[range]:
        """The commodities, in pieces for the threads."""
        return shares(len(self.slacks), len(self.links) // 8 + len(self.flows))

    def sent(self) -> Floats:
        """Each commodity's flow on paths."""
        sent = np.zeros(len(self.slacks))
        _add_sent(self, sent)
        return sent

    def loads(self, links: int, workers: Workers) -> Floats:
        def add(share: range) -> Floats:
            loads = np.zeros(links)
            _add_loads(self, share.start, share.stop, loads)
            return loads

        return sum(workers.each(add, self.shares), np.zeros(links))

    def gather(self, columns: Ints, workers: Workers, *, backwards: bool) -> tuple[Ints, Ints]:
        """The offsets and links of these columns alone."""
        offsets = offsets_of(self.offsets[columns + 1] - self.offsets[columns])
        links = np.empty(offsets[-1], self.links.dtype)

        def copy(share: range) -> None:
            _gather(
                self, columns[share.start : share.stop], backwards, links[offsets[share.start] :]
            )

        workers.each(copy, shares(len(columns), len(links) // 8))
        return offsets, links


class PathBatch(NamedTuple):
    """Paths in any order, laid out like a pool's."""

    owners: Ints
    hops: Ints
    links: Ints
    flows: Floats


def pool_of(
    rows: PathBatch,
    unsent: Floats,
    usage: ByClass | None,
    workers: Workers,
    *,
    backwards: bool = False,
) -> Pool:
    """A pool of the rows that carry flow. No column costs anything yet."""
    order = np.flatnonzero(rows.flows > 0)
    order = order[np.argsort(rows.owners[order], kind="stable")]
    owners = rows.owners[order]
    first = offsets_of(np.bincount(owners, minlength=len(unsent)) + 1)
    paths = np.arange(len(order)) + owners + 1
    hops, flows = np.zeros(first[-1], np.uint32), np.zeros(first[-1])
    hops[paths], flows[paths], flows[first[:-1]] = rows.hops[order], rows.flows[order], unsent
    given = Pool(first, offsets_of(rows.hops), rows.links, np.zeros(len(flows)), flows, usage)
    links = given.gather(order, workers, backwards=backwards)[1]
    return given._replace(offsets=offsets_of(hops), links=links)


def offsets_of(sizes: Ints) -> Ints:
    offsets = np.zeros(len(sizes) + 1, np.uint32)
    np.cumsum(sizes, dtype=np.uint32, out=offsets[1:])
    return offsets


def seed_pool(
    problem: Problem,
    instance: Instance,
    start: Paths,
    demands: Floats,
    workers: Workers,
    *,
    fill: bool,
) -> Pool:
    """A pool of the start's paths, cut back to the demands or, to ``fill`` them, scaled up.

    What remains of the demands is not sent.
    """
    count = len(demands)
    positions = np.full(max(instance.commodities.max(), start.commodities.max(initial=0)) + 1, -1)
    positions[instance.commodities] = np.arange(count)
    owners = positions[start.commodities]
    flows, owners = start.flows * (owners >= 0), np.maximum(owners, 0)
    sent = np.bincount(owners, flows, count)
    amounts = np.where((sent > demands) | (fill & (sent > 0)), demands, sent)
    flows = flows * (amounts / np.where(sent > 0, sent, 1))[owners]
    hops, links = limits_along(problem, start) if instance.expansion else (start.hops, start.edges)
    rows = PathBatch(owners, hops, links.astype(instance.link_type), flows)
    return pool_of(
        rows, demands - amounts, instance.usage, workers, backwards=not instance.is_reversed
    )


def rows_of(pool: Pool, share: float = 1.0) -> PathBatch:
    """The columns with this share of their flows, and none on the slacks."""
    flows = pool.flows * share
    flows[pool.slacks] = 0
    return PathBatch(pool.owners, np.diff(pool.offsets), pool.links, flows)


def to_paths(instance: Instance, pool: Pool, workers: Workers) -> Paths:
    owners, _, _, flows = rows_of(pool)
    used = np.flatnonzero(flows > 0)
    offsets, edges = pool.gather(used, workers, backwards=not instance.is_reversed)
    if instance.expansion:
        kept = np.flatnonzero(edges < instance.expansion.usage.shape[1])
        offsets, edges = np.searchsorted(kept, offsets), edges[kept]
    commodities = instance.commodities[owners[used]]
    return Paths(offsets=offsets, edges=edges, commodities=commodities, flows=flows[used])


@kernel
def _gather(pool: Pool, columns: Ints, backwards: bool, gathered: Ints) -> None:
    offsets, links = pool.offsets, pool.links
    filled, one = unsigned(0), unsigned(1)
    for column in columns:
        begin, end = unsigned(offsets[column]), unsigned(offsets[column + 1])
        for slot in range(begin, end):
            gathered[filled] = links[begin + end - one - slot if backwards else slot]
            filled += one


@kernel
def _add_loads(pool: Pool, begin: int, end: int, loads: Floats) -> None:
    first, offsets, links, _, flows, usage = pool
    for commodity in range(begin, end):
        for column in range(first[commodity], first[commodity + 1]):
            flow = flows[column]
            if flow:
                for slot in range(offsets[column], offsets[column + 1]):
                    loads[links[slot]] += flow * entry(usage, commodity, links[slot], 1.0)


@kernel
def _add_sent(pool: Pool, sent: Floats) -> None:
    first, flows = pool.first, pool.flows
    for commodity in range(len(sent)):
        for column in range(first[commodity] + 1, first[commodity + 1]):
            sent[commodity] += flows[column]
