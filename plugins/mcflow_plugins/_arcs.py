"""Turn a problem's links into the directed arcs that a path search needs."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Problem


def open_arcs(problem: Problem, capacities: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Return each arc's link, tail and head.

    An undirected link gives two arcs. A loop or a link without capacity gives none.
    """
    links = np.flatnonzero((capacities > 0) & (problem.tails != problem.heads))
    tails, heads = problem.tails[links], problem.heads[links]
    if problem.directed:
        return links, tails, heads
    return np.tile(links, 2), np.append(tails, heads), np.append(heads, tails)


def split_nodes(vertices: NDArray, is_split: NDArray) -> tuple[NDArray, int]:
    """Give a second vertex to some nodes, so that paths can be kept from passing through them.

    The caller attaches a node's incoming arcs to one vertex and its outgoing arcs to the other.
    ``vertices`` numbers the nodes from 0. Return each node's second vertex, which is the same as
    its first if it is not split, and the total number of vertices.
    """
    count = len(vertices) + int(np.count_nonzero(is_split))
    second = vertices.copy()
    second[is_split] = np.arange(len(vertices), count)
    return second, count


def hop_limits(problem: Problem) -> NDArray:
    """Return each commodity's hop limit, or 0 if it has none that a simple path could exceed."""
    return np.where(problem.max_hops < len(problem.nodes) - 1, problem.max_hops, 0).astype(int)
