"""Store the columns of the restricted master problem, and the flow on them, in flat arrays.

The restricted master problem is the LP over the paths that have been generated so far. A "link" is
any capacity constraint here, including a supply or the capacity of a node. A problem with such
further constraints has an ``Instance.expansion``, and numbers them after the network's own links.

This module also converts between a pool and the ``Paths`` of ``mcflow_core``. A pool numbers the
commodities in its own order: its commodity ``k`` is the problem's ``Instance.commodities[k]``.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mcflow_core import Paths, Problem
from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins._jit import class_value, unsigned
from mcflow_plugins.optimizer.expansion import limits_along
from mcflow_plugins.optimizer.instance import ClassTable, Instance
from mcflow_plugins.optimizer.kernels import kernel
from mcflow_plugins.optimizer.workers import Workers, split_work


class Pool(NamedTuple):
    """The columns of all commodities. Each commodity's flows add up to its demand.

    Commodity ``k`` has the columns ``first[k]:first[k + 1]``. The first is its slack, which holds
    the unsent flow and has no links. Each other column ``c`` is a path over
    ``links[offsets[c]:offsets[c + 1]]``, listed from the target back to the source, or the other
    way round if ``Instance.is_reversed``.

    Only the flows are ever changed in place. Adding or dropping columns makes a new pool.
    """

    first: Ints
    offsets: Ints
    links: Ints
    #: The cost of a unit of flow on each column, without the links' prices (dual variables).
    costs: Floats
    flows: Floats
    #: The capacity that a unit of each class of traffic takes on each link, or None if always 1.
    usage: ClassTable | None = None

    def copy_flows(self) -> Pool:
        """Return a pool with the same columns and its own copy of the flows."""
        return self._replace(flows=self.flows.copy())

    @property
    def slacks(self) -> Ints:
        """The position of each commodity's slack column."""
        return self.first[:-1]

    @property
    def owners(self) -> Ints:
        """The commodity of each column."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    @property
    def chunks(self) -> list[range]:
        """The commodities, split into ranges for the threads."""
        # In the estimate of the work, a column counts as one unit, and so do eight links of paths.
        return split_work(len(self.slacks), len(self.links) // 8 + len(self.flows))

    def sent(self) -> Floats:
        """Return each commodity's total flow on paths."""
        sent = np.zeros(len(self.slacks))
        _add_sent(self, sent)
        return sent

    def loads(self, link_count: int, workers: Workers) -> Floats:
        """Return the capacity that the flow takes on each link."""

        def add(chunk: range) -> Floats:
            loads = np.zeros(link_count)
            _add_loads(self, chunk.start, chunk.stop, loads)
            return loads

        return sum(workers.map(add, self.chunks), np.zeros(link_count))

    def gather(self, columns: Ints, workers: Workers, *, backwards: bool) -> tuple[Ints, Ints]:
        """Return these columns' offsets and links, with each path reversed if ``backwards``."""
        offsets = offsets_of(self.offsets[columns + 1] - self.offsets[columns])
        links = np.empty(offsets[-1], self.links.dtype)

        def copy(chunk: range) -> None:
            _gather(
                self, columns[chunk.start : chunk.stop], backwards, links[offsets[chunk.start] :]
            )

        workers.map(copy, split_work(len(columns), len(links) // 8))
        return offsets, links


class PathBatch(NamedTuple):
    """Paths with their flows, which unlike a pool's need not be sorted by commodity."""

    #: For each path, its commodity and its number of links.
    owners: Ints
    hops: Ints
    #: The links of all paths, one path after another.
    links: Ints
    flows: Floats


def pool_from_batch(
    batch: PathBatch,
    unsent: Floats,
    usage: ClassTable | None,
    workers: Workers,
    *,
    backwards: bool = False,
) -> Pool:
    """Build a pool from the paths that carry flow, with ``unsent`` on the slacks and costs of 0.

    With ``backwards``, the links of each path are put in the opposite order.
    """
    order = np.flatnonzero(batch.flows > 0)
    order = order[np.argsort(batch.owners[order], kind="stable")]
    owners = batch.owners[order]
    first = offsets_of(np.bincount(owners, minlength=len(unsent)) + 1)
    # A path's column is its rank, plus the slack columns of its own and all earlier commodities.
    columns = np.arange(len(order)) + owners + 1
    hops, flows = np.zeros(first[-1], np.uint32), np.zeros(first[-1])
    hops[columns], flows[columns], flows[first[:-1]] = batch.hops[order], batch.flows[order], unsent
    # The draft still has the batch's offsets and links, so that ``gather`` can sort the links.
    draft = Pool(first, offsets_of(batch.hops), batch.links, np.zeros(len(flows)), flows, usage)
    links = draft.gather(order, workers, backwards=backwards)[1]
    return draft._replace(offsets=offsets_of(hops), links=links)


def offsets_of(sizes: Ints) -> Ints:
    """Return where each of these consecutive blocks starts, followed by where the last one ends."""
    offsets = np.zeros(len(sizes) + 1, np.uint32)
    np.cumsum(sizes, dtype=np.uint32, out=offsets[1:])
    return offsets


def initial_pool(
    problem: Problem,
    instance: Instance,
    start: Paths,
    demands: Floats,
    workers: Workers,
    *,
    fill: bool,
) -> Pool:
    """Build the first pool from the paths of a starting flow.

    A commodity that sends more than its demand is scaled down. With ``fill``, one that sends some
    but not all of its demand is scaled up. The rest of each demand goes on the slack. Paths of
    commodities that ``instance`` leaves out are dropped.
    """
    count = len(demands)
    # Map the problem's commodities to the pool's, with -1 for those that are left out.
    positions = np.full(max(instance.commodities.max(), start.commodities.max(initial=0)) + 1, -1)
    positions[instance.commodities] = np.arange(count)
    owners = positions[start.commodities]
    # Their paths go to commodity 0 with no flow, so ``pool_from_batch`` drops them.
    flows, owners = start.flows * (owners >= 0), np.maximum(owners, 0)

    sent = np.bincount(owners, flows, count)
    to_send = np.where((sent > demands) | (fill & (sent > 0)), demands, sent)
    flows = flows * (to_send / np.where(sent > 0, sent, 1))[owners]
    # With an expansion, a path also lists the further constraints that it uses.
    hops, links = limits_along(problem, start) if instance.expansion else (start.hops, start.edges)
    batch = PathBatch(owners, hops, links.astype(instance.link_type), flows)
    return pool_from_batch(
        batch, demands - to_send, instance.usage, workers, backwards=not instance.is_reversed
    )


def as_batch(pool: Pool, factor: float = 1.0) -> PathBatch:
    """Return the pool's columns with ``factor`` times their flows, and with empty slacks."""
    flows = pool.flows * factor
    flows[pool.slacks] = 0
    return PathBatch(pool.owners, np.diff(pool.offsets), pool.links, flows)


def to_paths(instance: Instance, pool: Pool, workers: Workers) -> Paths:
    """Convert the columns that carry flow to the core's ``Paths``."""
    owners, _, _, flows = as_batch(pool)
    used = np.flatnonzero(flows > 0)
    offsets, edges = pool.gather(used, workers, backwards=not instance.is_reversed)
    if instance.expansion:  # Remove the constraints that are not links of the network.
        network_link_count = instance.expansion.usage.shape[1]
        kept = np.flatnonzero(edges < network_link_count)
        offsets, edges = np.searchsorted(kept, offsets), edges[kept]
    commodities = instance.commodities[owners[used]]
    return Paths(offsets=offsets, edges=edges, commodities=commodities, flows=flows[used])


@kernel
def _gather(pool: Pool, columns: Ints, backwards: bool, gathered: Ints) -> None:
    """Copy the links of these columns to the start of ``gathered``, one path after another."""
    offsets, links = pool.offsets, pool.links
    # With unsigned indices, numba omits its check for negative ones.
    filled, one = unsigned(0), unsigned(1)
    for column in columns:
        begin, end = unsigned(offsets[column]), unsigned(offsets[column + 1])
        for slot in range(begin, end):
            gathered[filled] = links[begin + end - one - slot if backwards else slot]
            filled += one


@kernel
def _add_loads(pool: Pool, begin: int, end: int, loads: Floats) -> None:
    """Add the loads of the commodities ``begin:end``, as flow times usage, to ``loads``."""
    first, offsets, links, _, flows, usage = pool
    for commodity in range(begin, end):
        for column in range(first[commodity], first[commodity + 1]):
            flow = flows[column]
            if flow:
                for slot in range(offsets[column], offsets[column + 1]):
                    loads[links[slot]] += flow * class_value(usage, commodity, links[slot], 1.0)


@kernel
def _add_sent(pool: Pool, sent: Floats) -> None:
    first, flows = pool.first, pool.flows
    for commodity in range(len(sent)):
        for column in range(first[commodity] + 1, first[commodity + 1]):
            sent[commodity] += flows[column]
