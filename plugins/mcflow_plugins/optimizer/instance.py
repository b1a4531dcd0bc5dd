"""Convert a ``Problem`` to the compact arrays that the compiled kernels read.

The instance has a directed graph for the shortest-path searches, and its commodities are sorted by
source so that they can share searches. Within the optimizer, a *link* is any capacity constraint: a
link of the network, and also a supply, a node capacity or a class's own limit on a link.

A *class* is a kind of traffic. Its *rules* can give it its own cost, capacity or *usage* (the
capacity taken per unit of flow) on each link. Each class with rules has its own row in those
tables, called a *layer*, and all other classes share one. If a problem has such rules, supplies or
node capacities, its graph comes from an ``Expansion``, which has a copy of the network for each
layer and lets one arc use several links.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np

from mcflow_core import Problem
from mcflow_plugins._arcs import hop_limits, open_arcs, split_nodes
from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins.optimizer.expansion import Expansion


@attrs.frozen
class InstanceParameters:
    """Thresholds on the size and the shape of a problem."""

    #: A problem up to this size goes straight to the LP, uncompiled. It is then solved exactly,
    #: whatever the requested gap, in less time than numba takes to load.
    small_size: int = 20_000
    #: In a problem's size, each commodity counts as this many arcs.
    arcs_per_commodity: int = 20
    #: Searches start from the targets if there are fewer than this many targets per source.
    reversal_ratio: float = 0.7
    #: A search over this many nodes fits in the CPU's cache, so a smaller graph is not renumbered.
    cached_nodes: int = 20_000


PARAMETERS = InstanceParameters()


class SearchGraph(NamedTuple):
    """A directed graph in which node ``v`` has the outgoing arcs ``first[v]:first[v + 1]``.

    An undirected link gives two arcs. A no-transit node is split in two, with its incoming arcs at
    one half and its outgoing arcs at the other, so that no path can pass through it.
    """

    first: Ints
    heads: Ints
    links: Ints


class SourceGroups(NamedTuple):
    """Commodities ``first[g]:first[g + 1]`` start at ``sources[g]``, and share one search.

    Either all commodities of a group have a hop limit, or none has one and their ``max_hops`` is 0.
    """

    first: Ints
    sources: Ints
    targets: Ints
    max_hops: Ints


class ClassTable(NamedTuple):
    """A number that depends on the commodity's class, for each of the network's own links.

    ``class_value`` in ``_jit.py`` looks it up, and returns a default for the other constraints.
    """

    #: For each commodity, its row in the table.
    layers: Ints
    table: Floats

    def of(self, commodities: Ints) -> ClassTable:
        """Return the table for a subset of the commodities."""
        return ClassTable(self.layers[commodities], self.table)


@attrs.frozen(eq=False)
class Instance:
    graph: SearchGraph
    groups: SourceGroups
    #: The capacity of each link: first the network's own links, and then ``Problem.limits``.
    capacities: Floats
    #: Each commodity's position in the problem.
    commodities: Ints
    #: Whether all arcs and commodities are reversed, so that searches start from the targets.
    is_reversed: bool
    #: This is set if the problem has class rules, supplies or node capacities. The graph's
    #: ``links`` are then positions among the expansion's arcs.
    expansion: Expansion | None = None
    #: The number of links divided by the number in the largest connected component. Only capacity
    #: planning sets this, where each scenario is a separate copy of the network.
    components: int = 1

    @classmethod
    def of(cls, problem: Problem, wanted: Bools) -> Instance:
        """Build the instance for the ``wanted`` commodities of the problem."""
        chosen, expansion = np.flatnonzero(wanted), None
        if problem.is_plain:
            links, tails, heads = open_arcs(problem, problem.capacities)
            sources, targets, max_hops = problem.sources, problem.targets, hop_limits(problem)
            capacities, no_transit = problem.capacities.copy(), problem.no_transit
            links = links.astype(_link_type(len(capacities)))
        else:
            expansion = Expansion.of(problem)
            node_count, tails, heads, sources, targets, max_hops = expansion.arcs
            capacities = np.append(problem.capacities, problem.limits.capacities) / expansion.scales
            links, no_transit = np.arange(len(tails), dtype=np.uint32), np.zeros(node_count, bool)
        sources, targets, max_hops = sources[chosen], targets[chosen], max_hops[chosen]
        is_reversed = _count_distinct(targets) < PARAMETERS.reversal_ratio * _count_distinct(
            sources
        )
        if is_reversed:
            sources, targets, tails, heads = targets, sources, heads, tails
        # For each node, these are the new numbers at which its arcs arrive and depart.
        arrival = _cache_friendly_numbers(len(no_transit), tails, heads)
        departure, nodes = split_nodes(arrival, no_transit)

        tails = departure[tails]
        order = np.argsort(tails, kind="stable")
        graph = SearchGraph(
            first=np.searchsorted(tails[order], np.arange(nodes + 1)).astype(np.uint32),
            heads=arrival[heads[order]],
            links=links[order],
        )
        # Commodities are grouped by source, and those with hop limits come after all others.
        keys = sources + nodes * (max_hops > 0)
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        groups = SourceGroups(
            first=np.append(starts, len(chosen)).astype(np.uint32),
            sources=departure[sources[order[starts]]],
            targets=arrival[targets[order]],
            max_hops=max_hops[order].astype(np.uint32),
        )
        return cls(graph, groups, capacities, chosen[order], is_reversed, expansion)

    def restricted_to(self, members: Ints) -> Instance:
        """Return a copy with only some of the commodities.

        ``members`` are sorted positions in this instance, not in the problem. A position that is
        repeated becomes several commodities.
        """
        groups = self.groups
        kept, starts = np.unique(np.searchsorted(groups.first, members, "right"), return_index=True)
        first = np.append(starts, len(members)).astype(np.uint32)
        groups = SourceGroups(
            first, groups.sources[kept - 1], groups.targets[members], groups.max_hops[members]
        )
        return attrs.evolve(self, groups=groups, commodities=self.commodities[members])

    @property
    def nodes(self) -> int:
        return len(self.graph.first) - 1

    @property
    def link_type(self) -> type[np.unsignedinteger[Any]]:
        return _link_type(len(self.capacities))

    @property
    def scales(self) -> Floats | float:
        """For each link, how many of the problem's units of capacity make one unit here.

        A network link's scale is the mean usage of the layers that use it. Other constraints have
        1.
        """
        return self.expansion.scales if self.expansion else 1.0

    @property
    def tight_supplies(self) -> Ints:
        """The link numbers of the supplies that only just cover their class's demand.

        A supply is the most that one node can provide of a class.
        """
        return self.expansion.tight_supplies if self.expansion else np.zeros(0, int)

    @property
    def arcs_per_search(self) -> int:
        """The arcs that one complete search visits. It stays within one layer and one component."""
        layer_count = self.expansion.used_layer_count if self.expansion else 1
        return len(self.graph.heads) // (layer_count * self.components)

    @property
    def pass_size(self) -> int:
        """The most arcs that one pricing step visits, in a complete search from every source."""
        return len(self.groups.sources) * self.arcs_per_search

    @property
    def size(self) -> int:
        """The approximate work of one iteration of column generation, counted in arcs."""
        return self.pass_size + PARAMETERS.arcs_per_commodity * len(self.commodities)

    @property
    def is_small(self) -> bool:
        return self.size <= PARAMETERS.small_size

    @cached_property
    def usage(self) -> ClassTable | None:
        """The scaled capacity that a unit of each class takes, or None if it is always 1."""
        if self.expansion and (self.expansion.usage != 1).any():
            return self.by_class(self.expansion.usage)
        return None

    def by_class(self, table: Floats) -> ClassTable:
        """Wrap an array with a row for each layer and a column for each of the network's links."""
        assert self.expansion
        return ClassTable(self.expansion.layer_of[self.commodities], np.array(table))

    def lengths(self, by_link: Floats) -> Floats:
        """Convert link prices (dual variables) to search lengths, indexed by ``graph.links``."""
        return self.expansion.consumption @ by_link if self.expansion else by_link

    def arcs_using(self, links: Ints) -> Ints:
        """Return the positions in ``lengths`` that depend on the prices of these links."""
        return self.expansion.arcs_by_limit[links].indices if self.expansion else links

    def flow_upper_bounds(self) -> tuple[Floats, float]:
        """Return an upper bound on each commodity's flow, and the sum of all finite arc capacities.

        The bound is the capacity out of its source or into its target, whichever is less.
        """
        graph, groups, widths = self.graph, self.groups, self.capacities
        widths = (self.expansion.arc_capacities(widths) if self.expansion else widths)[graph.links]
        tails = np.repeat(np.arange(self.nodes), np.diff(graph.first))
        leaving, entering = (np.bincount(ends, widths, self.nodes) for ends in (tails, graph.heads))
        at_source = np.repeat(leaving[groups.sources], np.diff(groups.first))
        most = np.minimum(at_source, entering[groups.targets]).astype(np.float64)
        return most, float(widths[widths < np.inf].sum())


def _link_type(links: int) -> type[np.unsignedinteger[Any]]:
    """Return the smallest integer type for link numbers, since paths take most of the memory."""
    return np.uint16 if links <= 1 << 16 else np.uint32


def _cache_friendly_numbers(nodes: int, tails: Ints, heads: Ints) -> Ints:
    """Renumber the nodes so that a search touches few cache lines.

    scipy labels strongly connected components as its depth-first search finishes them, so the
    reverse order is topological. In a time-expanded network the components are tiny, and nodes that
    follow each other on a path then get close numbers. Within a component, the nodes keep their
    order.
    """
    numbers = np.arange(nodes, dtype=np.uint32)
    if nodes > PARAMETERS.cached_nodes:
        from scipy.sparse import csgraph, csr_array

        graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(nodes, nodes))
        components = csgraph.connected_components(graph, connection="strong")[1]
        numbers[np.argsort(-components, kind="stable")] = numbers.copy()
    return numbers


def _count_distinct(nodes: Ints) -> int:
    return int(np.count_nonzero(np.bincount(nodes)))
