"""The connected components of a planning problem's network.

Each scenario is a separate copy of the network, so it is one component, or several if a failure
disconnects it. Commodities in different components never compete for capacity.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csgraph

from mcflow_core import Problem
from mcflow_plugins._arrays import Ints


class Components(NamedTuple):
    number: int
    #: The component of each link, followed by those of the problem's other limits.
    of_link: Ints
    #: The component of each commodity.
    of_commodity: Ints

    @classmethod
    def of(cls, problem: Problem, commodities: Ints) -> Components:
        """Find the components. ``of_commodity`` gets an entry for each of these commodities."""
        ends, limits = (problem.tails, problem.heads), problem.limits
        graph = coo_array((np.ones(len(problem.tails)), ends), shape=(len(problem.nodes),) * 2)
        count, of_node = csgraph.connected_components(graph, directed=False)
        # A limit belongs to a link, or to a node if its link is -1.
        limit_nodes = np.where(limits.links < 0, limits.nodes, problem.tails[limits.links])
        of_link = of_node[np.append(problem.tails, limit_nodes)]
        return cls(count, of_link, of_node[problem.targets[commodities]])

    @property
    def equivalent_count(self) -> int:
        """How many components as large as the largest would hold all the links."""
        return len(self.of_link) // int(np.bincount(self.of_link).max())
