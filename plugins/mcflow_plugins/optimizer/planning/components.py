"""The parts of a problem that no path joins: a plan's scenarios, or pieces of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csgraph

from mcflow_core import Problem
from mcflow_plugins._arrays import Ints


class Parts(NamedTuple):
    number: int
    #: By link, and then by limit.
    of_link: Ints
    of_commodity: Ints

    @classmethod
    def of(cls, problem: Problem, commodities: Ints) -> Parts:
        """For these of its commodities."""
        ends, limits = (problem.tails, problem.heads), problem.limits
        graph = coo_array((np.ones(len(problem.tails)), ends), shape=(len(problem.nodes),) * 2)
        count, of_node = csgraph.connected_components(graph, directed=False)
        at = np.where(limits.links < 0, limits.nodes, problem.tails[limits.links])
        of_link = of_node[np.append(problem.tails, at)]
        return cls(count, of_link, of_node[problem.targets[commodities]])

    @property
    def like_the_largest(self) -> int:
        """How many parts of that size would have as many links."""
        return len(self.of_link) // int(np.bincount(self.of_link).max())
