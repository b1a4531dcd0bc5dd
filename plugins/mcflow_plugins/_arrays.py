"""Array types and sums that several plugins use."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Paths, Problem

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def dot(first: Floats, second: Floats) -> float:
    """Return the dot product without using BLAS, which would leave its threads spinning."""
    return float(np.einsum("i,i", first, second))


def link_loads(problem: Problem, paths: Paths) -> Floats:
    """Return the total flow on each link."""
    loads = np.bincount(paths.edges, np.repeat(paths.flows, paths.hops), len(problem.tails))
    return loads.astype(np.float64)


def served(problem: Problem, paths: Paths) -> Floats:
    """Return the total flow of each commodity."""
    return np.bincount(paths.commodities, paths.flows, len(problem.sources)).astype(np.float64)
