"""The problem in the form that the kernels read."""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np

from mcflow_core import Problem
from mcflow_plugins._arcs import hop_limits, open_arcs
from mcflow_plugins._arrays import Bools, Floats, Ints

from . import tuning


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


@attrs.frozen(eq=False)
class Instance:
    graph: Graph
    groups: Groups
    capacities: Floats
    #: Each commodity's position in the problem.
    commodities: Ints
    #: Whether every arc and commodity is turned around, since the targets are the fewer.
    is_reversed: bool

    @classmethod
    def of(cls, problem: Problem, wanted: Bools) -> Instance:
        """The problem with its ``wanted`` commodities only, sorted into groups."""
        chosen = np.flatnonzero(wanted)
        sources, targets = problem.sources[chosen], problem.targets[chosen]
        links, tails, heads = open_arcs(problem, problem.capacities)
        is_reversed = _distinct(targets) < tuning.FEWER_TARGETS * _distinct(sources)
        if is_reversed:
            sources, targets, tails, heads = targets, sources, heads, tails
        arrival = _numbering(len(problem.nodes), tails, heads)
        departure = arrival.copy()
        nodes = len(departure) + np.count_nonzero(problem.no_transit)
        departure[problem.no_transit] = np.arange(len(departure), nodes)

        tails = departure[tails]
        order = np.argsort(tails, kind="stable")
        # The links of paths fill most of memory, so they take the narrowest type that fits.
        link_type = np.uint16 if len(problem.tails) <= 1 << 16 else np.uint32
        graph = Graph(
            first=np.searchsorted(tails[order], np.arange(nodes + 1)).astype(np.uint32),
            heads=arrival[heads[order]],
            links=links[order].astype(link_type),
        )
        limits = hop_limits(problem)[chosen]
        keys = sources + nodes * (limits > 0)
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        groups = Groups(
            first=np.append(starts, len(chosen)).astype(np.uint32),
            sources=departure[sources[order[starts]]],
            targets=arrival[targets[order]],
            max_hops=limits[order].astype(np.uint32),
        )
        return cls(graph, groups, problem.capacities.copy(), chosen[order], is_reversed)

    @property
    def nodes(self) -> int:
        return len(self.graph.first) - 1

    @property
    def pass_size(self) -> int:
        """The most arcs that one pricing pass looks at: a whole search from every source."""
        return len(self.groups.sources) * len(self.graph.heads)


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
