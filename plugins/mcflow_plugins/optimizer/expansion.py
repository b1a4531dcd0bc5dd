"""Model classes, supplies and node capacities as one larger graph for the path searches.

A class is a product or a type of traffic, and classes with the same costs and rules form a *layer*.
A *limit* is any capacity constraint. The expanded graph has a copy of the network for each layer.
An arc consumes up to three limits: its link, its class's own limit on that link, and the capacity
of the node that it leaves.

A node's capacity, or a ban on transit, applies only to paths that pass through it. A path that
starts at such a node therefore leaves from a *twin* of the node, which has neither. Each class with
supplies has a *root* vertex, with an arc to each supplier that consumes the supply, so that one
search finds the shortest paths for all its demands.

Only the searches see these arcs. Elsewhere in the optimizer a path is the list of its limits, which
are all called links, and which are numbered like the problem's prices (dual variables): first the
network's own links, and then the entries of ``Problem.limits``.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import attrs
import numpy as np

from mcflow_core import Limits, Paths, Problem
from mcflow_plugins._arcs import hop_limits, open_arcs, split_nodes
from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins._jit import signed
from mcflow_plugins.optimizer.kernels import kernel

if TYPE_CHECKING:
    from scipy import sparse

_NONE = -1
# A class's supplies are tight if less than this share of them is surplus. That is too little for
# the headroom that the Lagrangian method keeps below a capacity.
_TIGHT_SUPPLY_MARGIN = 1e-2


class ExpandedArcs(NamedTuple):
    nodes: int
    tails: Ints
    heads: Ints
    #: These three have an entry for each commodity of the problem.
    sources: Ints
    targets: Ints
    max_hops: Ints


@attrs.frozen(eq=False)
class Expansion:
    """The expanded graph, and the map from its arcs to the problem's limits."""

    arcs: ExpandedArcs
    #: For each arc, its layer and up to three limits, of which the first is its link or its supply.
    layers: Ints
    limits: Ints
    #: A matrix of arcs by limits, which holds how much of the limit a unit of flow consumes.
    consumption: sparse.csr_array
    #: For each commodity of the problem, its layer.
    layer_of: Ints
    #: For each layer and link, the capacity that a unit of flow takes. It is divided by the link's
    #: scale, so that it is 1 on average.
    usage: Floats
    #: For each limit, how many of the problem's units make one unit here. For a link this is the
    #: mean usage of the layers that use it, and for any other limit it is 1.
    scales: Floats
    #: The limits that are supplies of a class with almost no surplus.
    tight_supplies: Ints
    #: The number of layers that have arcs.
    depth: int

    @classmethod
    def of(cls, problem: Problem) -> Expansion:
        from scipy import sparse

        layers, positions, count = problem.layers, _LimitPositions.of(problem), len(problem.nodes)
        classes = _classes(problem)
        layer_of, is_supplied = layers.of_class[classes], problem.sources == _NONE
        is_no_transit = problem.no_transit.copy()
        if problem.node_capacities is not None:
            is_no_transit |= problem.node_capacities == 0

        # Number the vertices. Each layer has ``size`` of them, and the roots come last.
        has_root = np.bincount(classes[is_supplied], minlength=len(layers.of_class)) > 0
        supplier_classes, suppliers = np.nonzero((positions.supplies != _NONE) & has_root[:, None])
        has_twin = np.zeros(count, bool)
        has_twin[problem.sources[~is_supplied]] = has_twin[suppliers] = True
        has_twin &= is_no_transit | (positions.nodes != _NONE)
        # Paths from node v start at the vertex start[v], which is its twin if it has one.
        start, size = split_nodes(np.arange(count), has_twin)
        roots = len(layers.costs) * size + np.arange(len(has_root))

        # List the arcs of one layer, and then copy them to each layer in which they are open.
        links, tails, heads = open_arcs(problem, problem.capacities)
        # An arc may have one copy for paths that pass through its tail, and one from the twin.
        passing, leaving = ~is_no_transit[tails], has_twin[tails]
        tail_limits = np.append(positions.nodes[tails[passing]], np.full(leaving.sum(), _NONE))
        links, heads = (np.append(x[passing], x[leaving]) for x in (links, heads))
        tails = np.append(tails[passing], start[tails[leaving]])
        in_use = np.bincount(layer_of, minlength=len(layers.costs)) > 0
        layer, arc = np.nonzero((layers.capacities > 0)[:, links] & in_use[:, None])
        links, root_layers = links[arc], layers.of_class[supplier_classes]

        # Record the limits of each arc, and how much of them a unit of flow consumes.
        limits = np.full((len(arc) + len(root_layers), 3), _NONE, np.int32)
        limits[:, 0] = np.append(links, positions.supplies[supplier_classes, suppliers])
        limits[: len(arc), 1], limits[: len(arc), 2] = (
            positions.class_limits[layer, links],
            tail_limits[arc],
        )
        uses_link = (layers.usage > 0) & (layers.capacities > 0) & in_use[:, None]
        scales = np.ones(len(problem.tails) + len(problem.limits.capacities))
        usage_sums = np.sum(layers.usage, axis=0, where=uses_link)
        np.divide(
            usage_sums, uses_link.sum(axis=0), out=scales[: len(usage_sums)], where=usage_sums > 0
        )
        usage = layers.usage / scales[: len(usage_sums)]
        amounts = (limits != _NONE).astype(np.float64)
        amounts[: len(arc), 0] = usage[layer, links]
        nonzero = np.flatnonzero(amounts)
        firsts = np.searchsorted(nonzero, 3 * np.arange(len(limits) + 1))

        hops = hop_limits(problem)
        arcs = ExpandedArcs(
            nodes=int(roots[-1]) + 1,
            tails=np.append(layer * size + tails[arc], roots[supplier_classes]),
            heads=np.append(layer * size + heads[arc], root_layers * size + start[suppliers]),
            sources=np.where(is_supplied, roots[classes], layer_of * size + start[problem.sources]),
            targets=layer_of * size + problem.targets,
            # The arc from a root is no link, so it must not count against the hop limit.
            max_hops=hops + (is_supplied & (hops > 0)),
        )
        entries = amounts.ravel()[nonzero], limits.ravel()[nonzero], firsts.astype(np.int32)
        consumption = sparse.csr_array(entries, shape=(len(limits), len(scales)))
        return cls(
            arcs,
            np.append(layer, root_layers),
            limits,
            consumption,
            layer_of,
            usage,
            scales,
            _tight_supplies(problem),
            int(in_use.sum()),
        )

    def on_arcs(self, by_layer: Floats) -> Floats:
        """Give each arc its entry in a table of layers by links. Arcs from a root get 0."""
        links = by_layer.shape[1]
        is_link = self.limits[:, 0] < links
        return np.where(is_link, by_layer[self.layers, self.limits[:, 0] * is_link], 0)

    def arc_capacities(self, capacities: Floats) -> Floats:
        """Return the most flow that each arc could carry if it had its limits to itself."""
        return _inverse(
            _row_maxima(
                self.consumption, self.consumption.data / capacities[self.consumption.indices]
            )
        )

    @cached_property
    def arcs_by_limit(self) -> sparse.csr_array:
        """The transpose of ``consumption``, with a row of arcs for each limit."""
        return self.consumption.T.tocsr()

    def as_limits(self, hops: Ints, arcs: Ints) -> Ints:
        """Convert paths of arcs to paths of limits. The lengths in ``hops`` are overwritten."""
        return _flattened(self.limits, arcs, hops)


def limits_along(problem: Problem, paths: Paths) -> tuple[Ints, Ints]:
    """Convert the problem's paths to paths of limits. Return each path's length, and the limits."""
    positions, classes = _LimitPositions.of(problem), _classes(problem)[paths.commodities]
    links, firsts = paths.edges, paths.offsets[:-1]
    from_nodes = problem.tails[links]
    if not problem.directed:
        # Find the node from which each link is crossed by walking back from the target. XOR with
        # both ends of a link turns one end into the other.
        swaps = from_nodes ^ problem.heads[links]
        after = np.append(np.bitwise_xor.accumulate(swaps[::-1])[::-1], 0)
        ends = after[paths.offsets[1:]] ^ problem.targets[paths.commodities]
        from_nodes = after[:-1] ^ np.repeat(ends, paths.hops)
    layers = np.repeat(problem.layers.of_class[classes], paths.hops)
    limits = np.column_stack(
        [links, positions.class_limits[layers, links], positions.nodes[from_nodes]]
    )
    # A path does not pass through its first node, but it may consume the supply there.
    is_supplied = problem.sources[paths.commodities] == _NONE
    limits[firsts, 2] = np.where(
        is_supplied, positions.supplies[classes, from_nodes[firsts]], _NONE
    )
    hops, rows = paths.hops.astype(np.uint32), np.arange(len(links), dtype=np.uint32)
    return hops, _flattened(limits.astype(np.int32), rows, hops)


def least_supply_prices(problem: Problem, prices: Floats) -> Floats:
    """Lower each class's supply prices equally, until the cheapest supply is free.

    Where all supplies are used up, only the differences between their prices are determined. The
    lowered prices prove a bound on the cost of a feasible problem that is at least as good.
    """
    limits, prices = problem.limits, prices.copy()
    supplies = np.flatnonzero(_is_supply(limits) & (limits.capacities > 0))
    classes, positions = limits.classes[supplies], len(problem.tails) + supplies
    least = np.full(len(problem.layers.of_class), np.inf)
    np.minimum.at(least, classes, prices[positions])
    prices[positions] -= least[classes]
    return prices


class _LimitPositions(NamedTuple):
    """The position of each limit in the vector of prices, or -1 where there is no such limit."""

    #: For each layer and link, the position of the class's own limit on that link.
    class_limits: Ints
    #: For each node, the position of its capacity.
    nodes: Ints
    #: For each class and node, the position of the supply.
    supplies: Ints

    @classmethod
    def of(cls, problem: Problem) -> _LimitPositions:
        limits, layers, count = problem.limits, problem.layers, len(problem.nodes)
        shapes = layers.costs.shape, count, (len(layers.of_class), count)
        class_limits, nodes, supplies = (np.full(shape, _NONE, np.int32) for shape in shapes)
        positions = len(problem.tails) + np.arange(len(limits.links))
        on_link, on_node = limits.links != _NONE, limits.classes == _NONE
        is_supply = _is_supply(limits) & (limits.capacities > 0)
        class_limits[layers.of_class[limits.classes[on_link]], limits.links[on_link]] = positions[
            on_link
        ]
        nodes[limits.nodes[on_node]] = positions[on_node]
        supplies[limits.classes[is_supply], limits.nodes[is_supply]] = positions[is_supply]
        return cls(class_limits, nodes, supplies)


def _tight_supplies(problem: Problem) -> Ints:
    limits, count = problem.limits, len(problem.layers.of_class)
    is_supply = _is_supply(limits)
    offered = np.bincount(limits.classes[is_supply], limits.capacities[is_supply], count)
    wanted = np.bincount(
        _classes(problem), np.where(problem.sources == _NONE, problem.demands, 0), count
    )
    is_tight = is_supply & (offered * (1 - _TIGHT_SUPPLY_MARGIN) < wanted)[limits.classes]
    return len(problem.tails) + np.flatnonzero(is_tight)


def _is_supply(limits: Limits) -> Bools:
    """A supply has a class but no link. A class's limit has both, and a node capacity neither."""
    return (limits.links == _NONE) & (limits.classes != _NONE)


def _classes(problem: Problem) -> Ints:
    classes = problem.commodity_classes
    return np.zeros(len(problem.sources), int) if classes is None else classes


def _flattened(limits: Ints, rows: Ints, hops: Ints) -> Ints:
    """Concatenate these rows of ``limits``, and leave out the entries that are -1.

    ``hops`` gives the number of rows in each path, and is overwritten with its number of entries.
    """
    entries = np.empty(3 * len(rows) + 1, limits.dtype)
    return entries[: _gather(limits, rows, hops, entries)]


@kernel
def _gather(limits: Ints, rows: Ints, hops: Ints, entries: Ints) -> int:
    read = filled = signed(0)
    for path in range(len(hops)):
        start, end = filled, read + signed(hops[path])
        for slot in range(read, end):
            # Every entry is written, but a -1 is overwritten by the next one.
            for place in range(3):
                entries[filled] = limit = limits[rows[slot], place]
                filled += signed(limit != _NONE)
        read, hops[path] = end, filled - start
    return filled


def _row_maxima(matrix: sparse.csr_array, entries: Floats) -> Floats:
    """Return each row's maximum, with ``entries`` as the matrix's data. An empty row gets 0."""
    return np.maximum.reduceat(np.append(entries, 0), matrix.indptr[:-1]) * (
        np.diff(matrix.indptr) > 0
    )


def _inverse(numbers: Floats) -> Floats:
    return np.divide(1, numbers, out=np.full(len(numbers), np.inf), where=numbers > 0)
