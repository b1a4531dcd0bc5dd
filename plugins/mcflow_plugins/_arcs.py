"""A problem's links as one-way arcs, and the limits on paths over them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Problem


def open_arcs(problem: Problem, capacities: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Each arc's link, tail and head. An undirected link gives two, a loop or closed link none."""
    links = np.flatnonzero((capacities > 0) & (problem.tails != problem.heads))
    tails, heads = problem.tails[links], problem.heads[links]
    if problem.directed:
        return links, tails, heads
    return np.tile(links, 2), np.append(tails, heads), np.append(heads, tails)


def hop_limits(problem: Problem) -> NDArray:
    """By commodity; 0 where there is none, or it is too high for a path without loops to reach."""
    return np.where(problem.max_hops < len(problem.nodes) - 1, problem.max_hops, 0).astype(int)
