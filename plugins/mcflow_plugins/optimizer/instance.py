"""The problem in the form that the kernels read."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np

from mcflow_core import Problem
from mcflow_plugins._arcs import hop_limits, open_arcs
from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.expansion import Expansion


class Graph(NamedTuple):
    """Node ``v`` has the arcs ``first[v]:first[v + 1]``. An undirected link gives two.

    A no-transit node's arcs leave from a twin that nothing enters, so no path passes through it.
    """

    first: Ints
    heads: Ints
    links: Ints


class Groups(NamedTuple):
    """Commodities ``first[g]:first[g + 1]`` leave ``sources[g]``, and share one search.

    Either all of a group have a hop limit or none has, and then their ``max_hops`` is 0.
    """

    first: Ints
    sources: Ints
    targets: Ints
    max_hops: Ints


class ByClass(NamedTuple):
    """A figure for each link that differs by class. ``entry`` looks it up."""

    #: By commodity, its row.
    layers: Ints
    table: Floats

    def of(self, commodities: Ints) -> ByClass:
        return ByClass(self.layers[commodities], self.table)


@attrs.frozen(eq=False)
class Instance:
    graph: Graph
    groups: Groups
    #: Of the links, and after them of the problem's other limits.
    capacities: Floats
    #: Each commodity's position in the problem.
    commodities: Ints
    #: Whether every arc and commodity is turned around, since the targets are the fewer.
    is_reversed: bool
    #: For a problem that is not plain. The graph's ``links`` are then its arcs.
    expansion: Expansion | None = None
    #: It falls into about this many parts that no path joins, as a plan's scenarios do.
    parts: int = 1

    @classmethod
    def of(cls, problem: Problem, wanted: Bools) -> Instance:
        """The problem with its ``wanted`` commodities only, sorted into groups."""
        chosen, expansion = np.flatnonzero(wanted), None
        if problem.is_plain:
            links, tails, heads = open_arcs(problem, problem.capacities)
            sources, targets, limits = problem.sources, problem.targets, hop_limits(problem)
            capacities, no_transit = problem.capacities.copy(), problem.no_transit
            links = links.astype(_narrowest(len(capacities)))
        else:
            expansion = Expansion.of(problem)
            count, tails, heads, sources, targets, limits = expansion.arcs
            capacities = np.append(problem.capacities, problem.limits.capacities) / expansion.scales
            links, no_transit = np.arange(len(tails), dtype=np.uint32), np.zeros(count, bool)
        sources, targets, limits = sources[chosen], targets[chosen], limits[chosen]
        is_reversed = _distinct(targets) < tuning.FEWER_TARGETS * _distinct(sources)
        if is_reversed:
            sources, targets, tails, heads = targets, sources, heads, tails
        arrival = _numbering(len(no_transit), tails, heads)
        departure = arrival.copy()
        nodes = len(departure) + np.count_nonzero(no_transit)
        departure[no_transit] = np.arange(len(departure), nodes)

        tails = departure[tails]
        order = np.argsort(tails, kind="stable")
        graph = Graph(
            first=np.searchsorted(tails[order], np.arange(nodes + 1)).astype(np.uint32),
            heads=arrival[heads[order]],
            links=links[order],
        )
        keys = sources + nodes * (limits > 0)
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        groups = Groups(
            first=np.append(starts, len(chosen)).astype(np.uint32),
            sources=departure[sources[order[starts]]],
            targets=arrival[targets[order]],
            max_hops=limits[order].astype(np.uint32),
        )
        return cls(graph, groups, capacities, chosen[order], is_reversed, expansion)

    def only(self, members: Ints) -> Instance:
        """With these of its commodities, which are in order and may repeat."""
        groups = self.groups
        kept, starts = np.unique(np.searchsorted(groups.first, members, "right"), return_index=True)
        first = np.append(starts, len(members)).astype(np.uint32)
        groups = Groups(
            first, groups.sources[kept - 1], groups.targets[members], groups.max_hops[members]
        )
        return attrs.evolve(self, groups=groups, commodities=self.commodities[members])

    @property
    def nodes(self) -> int:
        return len(self.graph.first) - 1

    @property
    def link_type(self) -> type[np.unsignedinteger[Any]]:
        return _narrowest(len(self.capacities))

    @property
    def scales(self) -> Floats | float:
        """By link, how many of the problem's units of capacity make one here."""
        return self.expansion.scales if self.expansion else 1.0

    @property
    def exhausted(self) -> Ints:
        """The supplies that only just cover their class's demand, and so can be left no room."""
        return self.expansion.exhausted if self.expansion else np.zeros(0, int)

    @property
    def pace(self) -> tuning.Pace:
        return tuning.EXPANDED if self.expansion else tuning.PLAIN

    @property
    def arcs_each(self) -> int:
        """The arcs that a whole search looks at, which stays in its layer and part."""
        depth = self.expansion.depth if self.expansion else 1
        return len(self.graph.heads) // (depth * self.parts)

    @property
    def pass_size(self) -> int:
        """The most arcs that one pricing pass looks at: a whole search from every source."""
        return len(self.groups.sources) * self.arcs_each

    @property
    def size(self) -> int:
        """The work of one round, in arcs."""
        return self.pass_size + tuning.ARCS_PER_COMMODITY * len(self.commodities)

    @cached_property
    def usage(self) -> ByClass | None:
        if self.expansion and (self.expansion.usage != 1).any():
            return self.by_class(self.expansion.usage)
        return None

    def by_class(self, table: Floats) -> ByClass:
        """A table by layer and link."""
        assert self.expansion
        return ByClass(self.expansion.layer_of[self.commodities], np.array(table))

    def lengths(self, by_link: Floats) -> Floats:
        """What a search is to pay, by entry of the graph's ``links``, at these prices."""
        return self.expansion.draws @ by_link if self.expansion else by_link

    def users(self, links: Ints) -> Ints:
        """The entries of ``lengths`` that depend on these links."""
        return self.expansion.users[links].indices if self.expansion else links

    def most_flow(self) -> tuple[Floats, float]:
        """By commodity, the capacity at its ends; and the sum of all that is finite."""
        graph, groups, widths = self.graph, self.groups, self.capacities
        widths = (self.expansion.widths(widths) if self.expansion else widths)[graph.links]
        tails = np.repeat(np.arange(self.nodes), np.diff(graph.first))
        leaving, entering = (np.bincount(ends, widths, self.nodes) for ends in (tails, graph.heads))
        at_source = np.repeat(leaving[groups.sources], np.diff(groups.first))
        most = np.minimum(at_source, entering[groups.targets]).astype(np.float64)
        return most, float(widths[widths < np.inf].sum())


def _narrowest(links: int) -> type[np.unsignedinteger[Any]]:
    """The links of paths fill most of memory, so they take the narrowest type that fits."""
    return np.uint16 if links <= 1 << 16 else np.uint32


def _numbering(nodes: int, tails: Ints, heads: Ints) -> Ints:
    """New numbers for the nodes, so that a search stays in few cache lines.

    Strong components come in the order of a depth-first search. In a time-expanded network they
    are tiny, and that order follows the journeys. Within a component, nodes keep their order.
    """
    numbers = np.arange(nodes, dtype=np.uint32)
    if nodes > tuning.CACHED_NODES:
        from scipy.sparse import csgraph, csr_array

        graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(nodes, nodes))
        components = csgraph.connected_components(graph, connection="strong")[1]
        numbers[np.argsort(-components, kind="stable")] = numbers.copy()
    return numbers


def _distinct(nodes: Ints) -> int:
    return int(np.count_nonzero(np.bincount(nodes)))
