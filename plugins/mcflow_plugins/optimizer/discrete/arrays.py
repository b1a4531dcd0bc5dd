"""Vectorized operations on ``Paths``, for rounding a flow to whole units or single paths.

``Paths`` stores many paths in flat arrays. Path ``p`` belongs to ``commodities[p]``, carries
``flows[p]``, and has the links ``edges[offsets[p]:offsets[p + 1]]``. ``paths[p]`` gives those
links, and ``hops[p]`` their number.
"""

from __future__ import annotations

import attrs
import numpy as np
from scipy.sparse import csr_array

from mcflow_core import Paths, Problem
from mcflow_plugins._arrays import Floats, Ints


def incidence_matrix(problem: Problem, paths: Paths) -> csr_array:
    """Return a matrix with a row for each path, which has a 1 for each of the path's links."""
    entries = (np.ones(len(paths.edges)), paths.edges.copy(), paths.offsets.copy())
    return csr_array(entries, shape=(len(paths), len(problem.tails)))


def min_along_paths(paths: Paths, link_values: Floats) -> Floats:
    """Return, for each path, the smallest of the values of its links."""
    return np.minimum.reduceat(link_values[paths.edges], paths.offsets[:-1])


def with_flows(paths: Paths, flows: Floats) -> Paths:
    """Return the paths with new flows, leaving out the paths whose new flow is not positive."""
    paths = attrs.evolve(paths, flows=flows)
    return paths if (flows > 0).all() else paths.take(flows > 0)


def concatenated(first: Paths, second: Paths) -> Paths:
    return Paths(
        offsets=np.concatenate([first.offsets, second.offsets[1:] + len(first.edges)]),
        edges=np.concatenate([first.edges, second.edges], dtype=np.int32, casting="same_kind"),
        commodities=np.concatenate([first.commodities, second.commodities]),
        flows=np.concatenate([first.flows, second.flows]),
    )


def heaviest_paths(paths: Paths) -> Paths:
    """Keep only the path with the largest flow of each commodity."""
    by_flow = np.argsort(-paths.flows, kind="stable")
    first_of_each_commodity = np.unique(paths.commodities[by_flow], return_index=True)[1]
    return paths.take(by_flow[first_of_each_commodity])


def without_loops(problem: Problem, paths: Paths) -> Paths:
    """Cut the loops out of every path that visits a node twice. Those paths move to the end."""
    links = np.arange(len(problem.tails))
    # This matrix has a row for each link, with a 1 at each of its two end nodes.
    link_ends = csr_array(
        (np.ones(2 * len(links)), (np.tile(links, 2), np.append(problem.tails, problem.heads))),
        shape=(len(links), len(problem.nodes)),
    )
    # In the product, a path's row has one entry for each distinct node that it touches. A path
    # without loops touches one node more than it has links.
    nodes_touched = np.diff((incidence_matrix(problem, paths) @ link_ends).indptr)
    has_loop = nodes_touched <= paths.hops
    shortened = Paths.from_rows(
        (
            paths.commodities[path],
            _shortcut(problem, problem.sources[paths.commodities[path]], paths[path]),
            paths.flows[path],
        )
        for path in np.flatnonzero(has_loop).tolist()
    )
    return concatenated(paths.take(~has_loop), shortened)


def _shortcut(problem: Problem, source: int, walk: Ints) -> list[int]:
    """Return the links of a walk from ``source``, without the parts that return to a node."""
    nodes = [source]
    links: list[int] = []
    for link in walk:
        # Step to the link's other end. An undirected link may be crossed in either direction.
        node = problem.tails[link] + problem.heads[link] - nodes[-1]
        if node in nodes:  # Drop everything since the first visit to this node.
            del links[nodes.index(node) :], nodes[nodes.index(node) + 1 :]
        else:
            nodes.append(node)
            links.append(link)
    return links
