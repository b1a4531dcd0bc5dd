"""Represent traffic classes, supplies and node capacities as one larger graph for path searches.

A class is a product or a type of traffic. A *layer* is a set of link costs, capacities and usage
rates. Each class that overrides these has its own layer, and all other classes share one. A *limit*
is any capacity constraint. The expanded graph has a copy of the network for each layer. An arc
consumes up to three limits: its link, its class's own limit on that link, and the capacity of the
node that it leaves.

A node's capacity, or a ban on transit, applies only to paths that pass through it. A path that
starts at such a node therefore leaves from a *twin* of the node, which has neither. Each class with
supplies has a *root* vertex, with an arc to each supplier that consumes the supply, so that one
search finds the shortest paths for all its demands. A commodity that is served from supplies has
the source -1 in the problem, and starts at the root here.

Only the searches see these arcs. Elsewhere in the optimizer a path is the list of its limits. Other
modules call every limit a link, but here a link is only one of the network's own. Limits are
numbered like the problem's prices (dual variables): first the links, and then the other limits,
which ``Problem.limits`` lists.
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

# This stands for a missing limit, link, class or source.
_NONE = -1
# A class's supplies are tight if less than this share of them is surplus. The augmented Lagrangian
# method leaves a little of each capacity unused, so that its flow ends up feasible. Tight supplies
# are exempt, because the demand needs nearly all of them.
TIGHT_SUPPLY_MARGIN = 1e-2


class ExpandedArcs(NamedTuple):
    """The expanded graph. Its tails, heads, sources and targets are vertices, not network nodes."""

    vertex_count: int
    tails: Ints
    heads: Ints
    #: These three have an entry for each commodity of the problem. A ``max_hops`` of 0 means any
    #: number of arcs.
    sources: Ints
    targets: Ints
    max_hops: Ints


@attrs.frozen(eq=False)
class Expansion:
    """The expanded graph, and the map from its arcs to the problem's limits."""

    arcs: ExpandedArcs
    #: For each arc, its layer and a row of three limits: its link (or its supply, if it leaves a
    #: root), its class's limit on the link, and its tail's node capacity. The last two may be -1.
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
    #: The number of layers that have commodities. The others get no arcs.
    used_layer_count: int

    @classmethod
    def of(cls, problem: Problem) -> Expansion:
        from scipy import sparse

        layers, positions = problem.layers, _LimitPositions.of(problem)
        node_count = len(problem.nodes)
        classes = _classes(problem)
        layer_of, is_supplied = layers.of_class[classes], problem.sources == _NONE
        is_no_transit = problem.no_transit.copy()
        if problem.node_capacities is not None:
            is_no_transit |= problem.node_capacities == 0

        # A node needs a twin if a path may start there, and transit is banned or limited.
        uses_root = np.bincount(classes[is_supplied], minlength=len(layers.of_class)) > 0
        has_root_arc = (positions.supplies != _NONE) & uses_root[:, None]
        supplier_classes, suppliers = np.nonzero(has_root_arc)
        has_twin = np.zeros(node_count, bool)
        has_twin[problem.sources[~is_supplied]] = has_twin[suppliers] = True
        has_twin &= is_no_transit | (positions.nodes != _NONE)

        # Number the vertices: the nodes and twins of each layer in turn, and then a root for each
        # class. Within a layer, paths from node v start at start[v], which is its twin if any.
        start, layer_size = split_nodes(np.arange(node_count), has_twin)
        roots = len(layers.costs) * layer_size + np.arange(len(uses_root))

        # List the base arcs, which are those of one layer. Each arc of the network gives one for
        # paths that pass through its tail, if they may, and one from the tail's twin, if any.
        links, tails, heads = open_arcs(problem, problem.capacities)
        passing, from_twin = ~is_no_transit[tails], has_twin[tails]
        base_node_limits = np.append(
            positions.nodes[tails[passing]], np.full(from_twin.sum(), _NONE)
        )
        base_links, base_heads = (np.append(x[passing], x[from_twin]) for x in (links, heads))
        base_tails = np.append(tails[passing], start[tails[from_twin]])

        # Copy each base arc to every layer that has commodities and may use its link. The expanded
        # graph's arcs are these copies, followed by the arcs from the roots to the suppliers.
        in_use = np.bincount(layer_of, minlength=len(layers.costs)) > 0
        copy_layers, copy_of = np.nonzero((layers.capacities > 0)[:, base_links] & in_use[:, None])
        copy_links, supplier_layers = base_links[copy_of], layers.of_class[supplier_classes]
        copy_count = len(copy_of)

        # Record the three limits of each arc.
        limits = np.full((copy_count + len(supplier_layers), 3), _NONE, np.int32)
        limits[:, 0] = np.append(copy_links, positions.supplies[supplier_classes, suppliers])
        limits[:copy_count, 1] = positions.class_limits[copy_layers, copy_links]
        limits[:copy_count, 2] = base_node_limits[copy_of]

        # Scale each link by the mean usage of the layers that use it.
        uses_link = (layers.usage > 0) & (layers.capacities > 0) & in_use[:, None]
        scales = np.ones(len(problem.tails) + len(problem.limits.capacities))
        usage_sums = np.sum(layers.usage, axis=0, where=uses_link)
        link_count = len(usage_sums)
        np.divide(usage_sums, uses_link.sum(axis=0), out=scales[:link_count], where=usage_sums > 0)
        usage = layers.usage / scales[:link_count]

        # A unit of flow consumes its layer's usage of a link, and 1 of any other limit. The nonzero
        # amounts, at their positions in the flattened table, become the matrix ``consumption``.
        amounts = (limits != _NONE).astype(np.float64)
        amounts[:copy_count, 0] = usage[copy_layers, copy_links]
        nonzero = np.flatnonzero(amounts)
        row_starts = np.searchsorted(nonzero, 3 * np.arange(len(limits) + 1))

        max_hops = hop_limits(problem)
        arcs = ExpandedArcs(
            vertex_count=int(roots[-1]) + 1,
            tails=np.append(
                copy_layers * layer_size + base_tails[copy_of], roots[supplier_classes]
            ),
            heads=np.append(
                copy_layers * layer_size + base_heads[copy_of],
                supplier_layers * layer_size + start[suppliers],
            ),
            sources=np.where(
                is_supplied, roots[classes], layer_of * layer_size + start[problem.sources]
            ),
            targets=layer_of * layer_size + problem.targets,
            # The arc from a root is no link, so a path that starts with one is allowed another hop.
            max_hops=max_hops + (is_supplied & (max_hops > 0)),
        )
        entries = amounts.ravel()[nonzero], limits.ravel()[nonzero], row_starts.astype(np.int32)
        consumption = sparse.csr_array(entries, shape=(len(limits), len(scales)))
        return cls(
            arcs,
            np.append(copy_layers, supplier_layers),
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
        link_count = by_layer.shape[1]
        is_link = self.limits[:, 0] < link_count
        # An arc from a root looks up link 0, only to keep the index in range.
        return np.where(is_link, by_layer[self.layers, self.limits[:, 0] * is_link], 0)

    def arc_capacities(self, capacities: Floats) -> Floats:
        """Return the most flow that each arc could carry if it had its limits to itself.

        That is the least ``capacity / consumption`` of its limits. ``capacities`` has an entry for
        each limit, already divided by ``scales``.
        """
        shares_per_unit = self.consumption.data / capacities[self.consumption.indices]
        return _inverse(_row_maxima(self.consumption, shares_per_unit))

    @cached_property
    def arcs_by_limit(self) -> sparse.csr_array:
        """The transpose of ``consumption``, with a row of arcs for each limit."""
        return self.consumption.T.tocsr()

    def as_limits(self, hops: Ints, arcs: Ints) -> Ints:
        """Convert paths of arcs to paths of limits, both listed one path after another.

        ``hops`` holds each path's number of arcs, and is overwritten with its number of limits.
        """
        return _flattened(self.limits, arcs, hops)


def limits_along(problem: Problem, paths: Paths) -> tuple[Ints, Ints]:
    """Convert the problem's paths to paths of limits. Return each path's length, and the limits."""
    positions, classes = _LimitPositions.of(problem), _classes(problem)[paths.commodities]
    links, first_hops = paths.edges, paths.offsets[:-1]
    from_nodes = problem.tails[links]
    if not problem.directed:
        # A link may be crossed in either direction. XOR with both ends of a link turns one end into
        # the other, so a hop starts at the XOR of the path's target with both ends of that hop and
        # of all later hops of the path.
        both_ends = from_nodes ^ problem.heads[links]
        suffix_xor = np.append(np.bitwise_xor.accumulate(both_ends[::-1])[::-1], 0)
        # The suffixes run on through all later paths. This cancels those, and brings in the target.
        corrections = suffix_xor[paths.offsets[1:]] ^ problem.targets[paths.commodities]
        from_nodes = suffix_xor[:-1] ^ np.repeat(corrections, paths.hops)
    layers = np.repeat(problem.layers.of_class[classes], paths.hops)
    limits = np.column_stack(
        [links, positions.class_limits[layers, links], positions.nodes[from_nodes]]
    )
    # A path does not pass through its first node, but it may consume the supply there.
    is_supplied = problem.sources[paths.commodities] == _NONE
    limits[first_hops, 2] = np.where(
        is_supplied, positions.supplies[classes, from_nodes[first_hops]], _NONE
    )
    hops, rows = paths.hops.astype(np.uint32), np.arange(len(links), dtype=np.uint32)
    return hops, _flattened(limits.astype(np.int32), rows, hops)


def least_supply_prices(problem: Problem, prices: Floats) -> Floats:
    """Lower each class's supply prices equally, until the cheapest supply is free.

    Where all supplies are used up, only the differences between their prices are determined. If the
    problem is feasible, the lowered prices prove a lower bound on its cost that is no weaker.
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
    #: For each class and node, the position of the supply. A supply of 0 counts as none.
    supplies: Ints

    @classmethod
    def of(cls, problem: Problem) -> _LimitPositions:
        limits, layers, node_count = problem.limits, problem.layers, len(problem.nodes)
        shapes = layers.costs.shape, node_count, (len(layers.of_class), node_count)
        class_limits, nodes, supplies = (np.full(shape, _NONE, np.int32) for shape in shapes)
        positions = len(problem.tails) + np.arange(len(limits.links))
        is_class_limit, is_node_capacity = limits.links != _NONE, limits.classes == _NONE
        is_supply = _is_supply(limits) & (limits.capacities > 0)
        limited_layers = layers.of_class[limits.classes[is_class_limit]]
        class_limits[limited_layers, limits.links[is_class_limit]] = positions[is_class_limit]
        nodes[limits.nodes[is_node_capacity]] = positions[is_node_capacity]
        supplies[limits.classes[is_supply], limits.nodes[is_supply]] = positions[is_supply]
        return cls(class_limits, nodes, supplies)


def _tight_supplies(problem: Problem) -> Ints:
    """Return the limits that are supplies of a class with almost no surplus over its demand."""
    limits, class_count = problem.limits, len(problem.layers.of_class)
    is_supply = _is_supply(limits)
    offered = np.bincount(limits.classes[is_supply], limits.capacities[is_supply], class_count)
    wanted = np.bincount(
        _classes(problem), np.where(problem.sources == _NONE, problem.demands, 0), class_count
    )
    is_tight = is_supply & (offered * (1 - TIGHT_SUPPLY_MARGIN) < wanted)[limits.classes]
    return len(problem.tails) + np.flatnonzero(is_tight)


def _is_supply(limits: Limits) -> Bools:
    """A supply has a class but no link. A class's limit has both, and a node capacity neither."""
    return (limits.links == _NONE) & (limits.classes != _NONE)


def _classes(problem: Problem) -> Ints:
    """Return each commodity's class, which is 0 if the problem has no classes."""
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
    """Do the work of ``_flattened`` in ``entries``, and return how many of them are filled."""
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
    # For an empty row, ``reduceat`` returns the next entry. The appended 0 makes sure that there is
    # one, and the mask then clears it.
    return np.maximum.reduceat(np.append(entries, 0), matrix.indptr[:-1]) * (
        np.diff(matrix.indptr) > 0
    )


def _inverse(numbers: Floats) -> Floats:
    return np.divide(1, numbers, out=np.full(len(numbers), np.inf), where=numbers > 0)
