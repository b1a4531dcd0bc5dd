"""Sums and selections over many paths at once."""

from __future__ import annotations

import attrs
import numpy as np
from scipy.sparse import csr_array

from mcflow_core import Paths, Problem
from mcflow_plugins._arrays import Floats, Ints


def usage(problem: Problem, paths: Paths) -> csr_array:
    """A row for each path, with a 1 for each of its links."""
    entries = (np.ones(len(paths.edges)), paths.edges.copy(), paths.offsets.copy())
    return csr_array(entries, shape=(len(paths), len(problem.tails)))


def least_along(paths: Paths, by_link: Floats) -> Floats:
    """The smallest of ``by_link`` on each path."""
    return np.minimum.reduceat(by_link[paths.edges], paths.offsets[:-1])


def carrying(paths: Paths, flows: Floats) -> Paths:
    """The same paths with these flows, less those that get none."""
    paths = attrs.evolve(paths, flows=flows)
    return paths if (flows > 0).all() else paths.take(flows > 0)


def joined(first: Paths, second: Paths) -> Paths:
    return Paths(
        offsets=np.concatenate([first.offsets, second.offsets[1:] + len(first.edges)]),
        edges=np.concatenate([first.edges, second.edges], dtype=np.int32, casting="same_kind"),
        commodities=np.concatenate([first.commodities, second.commodities]),
        flows=np.concatenate([first.flows, second.flows]),
    )


def heaviest(paths: Paths) -> Paths:
    """For each commodity, the path that carries the most."""
    order = np.argsort(-paths.flows, kind="stable")
    return paths.take(order[np.unique(paths.commodities[order], return_index=True)[1]])


def without_loops(problem: Problem, paths: Paths) -> Paths:
    """The paths, cut short wherever they return to a node."""
    # A path without loops touches one node more than it has links.
    links = np.arange(len(problem.tails))
    ends = csr_array(
        (np.ones(2 * len(links)), (np.tile(links, 2), np.append(problem.tails, problem.heads))),
        shape=(len(links), len(problem.nodes)),
    )
    looping = np.diff((usage(problem, paths) @ ends).indptr) <= paths.hops
    mended = Paths.from_rows(
        (
            paths.commodities[path],
            _shortcut(problem, problem.sources[paths.commodities[path]], paths[path]),
            paths.flows[path],
        )
        for path in np.flatnonzero(looping).tolist()
    )
    return joined(paths.take(~looping), mended)


def _shortcut(problem: Problem, source: int, walk: Ints) -> list[int]:
    nodes = [source]
    links: list[int] = []
    for link in walk:
        node = problem.tails[link] + problem.heads[link] - nodes[-1]
        if node in nodes:
            del links[nodes.index(node) :], nodes[nodes.index(node) + 1 :]
        else:
            nodes.append(node)
            links.append(link)
    return links
