"""Classes, supplies and node capacities as one graph, whose arcs draw on several limits.

Each layer of classes is a copy of the network. An arc draws on its link, on its class's own limit
there, and on the capacity of the node that it leaves. Where paths start at such a node, they leave
from a twin, whose arcs do not count against it. Each class with supplies has a root, with an arc to
each supplier that draws on the supply, so that one search prices all its demands.

Only the searches see arcs. Everywhere else a path is the list of its limits, which are numbered as
the problem's prices are, and are all called links.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import attrs
import numpy as np

from mcflow_core import Limits, Paths, Problem
from mcflow_plugins._arcs import hop_limits, open_arcs
from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins._jit import signed
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.kernels import kernel

if TYPE_CHECKING:
    from scipy import sparse

_NONE = -1


class ExpandedArcs(NamedTuple):
    nodes: int
    tails: Ints
    heads: Ints
    #: By commodity of the problem.
    sources: Ints
    targets: Ints
    max_hops: Ints


@attrs.frozen(eq=False)
class Expansion:
    arcs: ExpandedArcs
    #: By arc, its layer, and up to three limits. The first is its link or its supply.
    layers: Ints
    limits: Ints
    #: By arc and limit, what a unit of flow takes.
    draws: sparse.csr_array
    #: By commodity of the problem.
    layer_of: Ints
    #: By layer and link. It is divided by the link's scale, and so is 1 on average.
    usage: Floats
    #: By limit: it is counted in this many of its own units.
    scales: Floats
    #: The supplies of the classes that have next to none to spare.
    exhausted: Ints
    #: The number of layers that have arcs.
    depth: int

    @classmethod
    def of(cls, problem: Problem) -> Expansion:
        from scipy import sparse

        layers, places, count = problem.layers, _Places.of(problem), len(problem.nodes)
        classes = _classes(problem)
        layer_of, is_supplied = layers.of_class[classes], problem.sources == _NONE
        is_closed = problem.no_transit.copy()
        if problem.node_capacities is not None:
            is_closed |= problem.node_capacities == 0

        has_root = np.bincount(classes[is_supplied], minlength=len(layers.of_class)) > 0
        owners, suppliers = np.nonzero((places.supplies != _NONE) & has_root[:, None])
        has_twin = np.zeros(count, bool)
        has_twin[problem.sources[~is_supplied]] = has_twin[suppliers] = True
        has_twin &= is_closed | (places.nodes != _NONE)
        start = np.where(has_twin, count + np.cumsum(has_twin) - 1, np.arange(count))
        size = count + int(has_twin.sum())
        roots = len(layers.costs) * size + np.arange(len(has_root))

        links, tails, heads = open_arcs(problem, problem.capacities)
        passing, leaving = ~is_closed[tails], has_twin[tails]
        passed = np.append(places.nodes[tails[passing]], np.full(leaving.sum(), _NONE))
        links, heads = (np.append(x[passing], x[leaving]) for x in (links, heads))
        tails = np.append(tails[passing], start[tails[leaving]])
        in_use = np.bincount(layer_of, minlength=len(layers.costs)) > 0
        layer, arc = np.nonzero((layers.capacities > 0)[:, links] & in_use[:, None])
        links, fed = links[arc], layers.of_class[owners]

        limits = np.full((len(arc) + len(fed), 3), _NONE, np.int32)
        limits[:, 0] = np.append(links, places.supplies[owners, suppliers])
        limits[: len(arc), 1], limits[: len(arc), 2] = places.own[layer, links], passed[arc]
        takes = (layers.usage > 0) & (layers.capacities > 0) & in_use[:, None]
        scales = np.ones(len(problem.tails) + len(problem.limits.capacities))
        taken = np.sum(layers.usage, axis=0, where=takes)
        np.divide(taken, takes.sum(axis=0), out=scales[: len(taken)], where=taken > 0)
        usage = layers.usage / scales[: len(taken)]
        amounts = (limits != _NONE).astype(np.float64)
        amounts[: len(arc), 0] = usage[layer, links]
        drawn = np.flatnonzero(amounts)
        firsts = np.searchsorted(drawn, 3 * np.arange(len(limits) + 1))

        hops = hop_limits(problem)
        arcs = ExpandedArcs(
            nodes=int(roots[-1]) + 1,
            tails=np.append(layer * size + tails[arc], roots[owners]),
            heads=np.append(layer * size + heads[arc], fed * size + start[suppliers]),
            sources=np.where(is_supplied, roots[classes], layer_of * size + start[problem.sources]),
            targets=layer_of * size + problem.targets,
            max_hops=hops + (is_supplied & (hops > 0)),
        )
        entries = amounts.ravel()[drawn], limits.ravel()[drawn], firsts.astype(np.int32)
        draws = sparse.csr_array(entries, shape=(len(limits), len(scales)))
        return cls(
            arcs,
            np.append(layer, fed),
            limits,
            draws,
            layer_of,
            usage,
            scales,
            _exhausted(problem),
            int(in_use.sum()),
        )

    def on_arcs(self, by_layer: Floats) -> Floats:
        """A table by layer and link, such as the costs. The arcs from the roots get 0."""
        links = by_layer.shape[1]
        is_link = self.limits[:, 0] < links
        return np.where(is_link, by_layer[self.layers, self.limits[:, 0] * is_link], 0)

    def widths(self, capacities: Floats) -> Floats:
        """By arc, the most that it carries alone."""
        return _inverse(_row_maxima(self.draws, self.draws.data / capacities[self.draws.indices]))

    @cached_property
    def users(self) -> sparse.csr_array:
        """By limit, the arcs that draw on it."""
        return self.draws.T.tocsr()

    def as_limits(self, hops: Ints, arcs: Ints) -> Ints:
        """The limits along these paths of arcs. Their ``hops`` are changed to match."""
        return _flattened(self.limits, arcs, hops)


def limits_along(problem: Problem, paths: Paths) -> tuple[Ints, Ints]:
    """The number of limits on each of the problem's paths, and those limits."""
    places, classes = _Places.of(problem), _classes(problem)[paths.commodities]
    links, firsts = paths.edges, paths.offsets[:-1]
    left = problem.tails[links]
    if not problem.directed:
        # Back from the target: crossing a link swaps one end for the other, as XOR with both does.
        swaps = left ^ problem.heads[links]
        after = np.append(np.bitwise_xor.accumulate(swaps[::-1])[::-1], 0)
        ends = after[paths.offsets[1:]] ^ problem.targets[paths.commodities]
        left = after[:-1] ^ np.repeat(ends, paths.hops)
    layers = np.repeat(problem.layers.of_class[classes], paths.hops)
    limits = np.column_stack([links, places.own[layers, links], places.nodes[left]])
    is_supplied = problem.sources[paths.commodities] == _NONE
    limits[firsts, 2] = np.where(is_supplied, places.supplies[classes, left[firsts]], _NONE)
    hops, rows = paths.hops.astype(np.uint32), np.arange(len(links), dtype=np.uint32)
    return hops, _flattened(limits.astype(np.int32), rows, hops)


def least_supply_prices(problem: Problem, prices: Floats) -> Floats:
    """With each class's cheapest supply free, which proves no less about a feasible problem's cost.

    Where the supplies are all used up, only the differences between their prices are determined.
    """
    limits, prices = problem.limits, prices.copy()
    own = np.flatnonzero(_is_supply(limits) & (limits.capacities > 0))
    least, places = np.full(len(problem.layers.of_class), np.inf), len(problem.tails) + own
    np.minimum.at(least, limits.classes[own], prices[places])
    prices[places] -= least[limits.classes[own]]
    return prices


class _Places(NamedTuple):
    """Where each limit is among the prices, if it has a price."""

    #: By layer and link.
    own: Ints
    nodes: Ints
    #: By class and node.
    supplies: Ints

    @classmethod
    def of(cls, problem: Problem) -> _Places:
        limits, layers, count = problem.limits, problem.layers, len(problem.nodes)
        shapes = layers.costs.shape, count, (len(layers.of_class), count)
        own, nodes, supplies = (np.full(shape, _NONE, np.int32) for shape in shapes)
        places = len(problem.tails) + np.arange(len(limits.links))
        on_link, on_node = limits.links != _NONE, limits.classes == _NONE
        is_supply = _is_supply(limits) & (limits.capacities > 0)
        own[layers.of_class[limits.classes[on_link]], limits.links[on_link]] = places[on_link]
        nodes[limits.nodes[on_node]] = places[on_node]
        supplies[limits.classes[is_supply], limits.nodes[is_supply]] = places[is_supply]
        return cls(own, nodes, supplies)


def _exhausted(problem: Problem) -> Ints:
    limits, count = problem.limits, len(problem.layers.of_class)
    is_supply = _is_supply(limits)
    offered = np.bincount(limits.classes[is_supply], limits.capacities[is_supply], count)
    wanted = np.bincount(
        _classes(problem), np.where(problem.sources == _NONE, problem.demands, 0), count
    )
    is_tight = is_supply & (offered * (1 - tuning.MOST_HEADROOM) < wanted)[limits.classes]
    return len(problem.tails) + np.flatnonzero(is_tight)


def _is_supply(limits: Limits) -> Bools:
    return (limits.links == _NONE) & (limits.classes != _NONE)


def _classes(problem: Problem) -> Ints:
    own = problem.commodity_classes
    return np.zeros(len(problem.sources), int) if own is None else own


def _flattened(limits: Ints, rows: Ints, hops: Ints) -> Ints:
    """These rows, less their blanks. ``hops`` counts each path's rows, and then its entries."""
    entries = np.empty(3 * len(rows) + 1, limits.dtype)
    return entries[: _gather(limits, rows, hops, entries)]


@kernel
def _gather(limits: Ints, rows: Ints, hops: Ints, entries: Ints) -> int:
    read = filled = signed(0)
    for path in range(len(hops)):
        start, end = filled, read + signed(hops[path])
        for slot in range(read, end):
            for place in range(3):
                entries[filled] = limit = limits[rows[slot], place]
                filled += signed(limit != _NONE)
        read, hops[path] = end, filled - start
    return filled


def _row_maxima(matrix: sparse.csr_array, entries: Floats) -> Floats:
    return np.maximum.reduceat(np.append(entries, 0), matrix.indptr[:-1]) * (
        np.diff(matrix.indptr) > 0
    )


def _inverse(numbers: Floats) -> Floats:
    return np.divide(1, numbers, out=np.full(len(numbers), np.inf), where=numbers > 0)
