"""The connected components of a planning problem's network.

Planning buys capacity so that the demands fit in every scenario, such as the failure of a link.
The problem has a separate copy of the network for each scenario, which is one component, or several
if it is disconnected. Commodities in different components never compete for capacity.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csgraph

from mcflow_core import Problem
from mcflow_plugins._arrays import Ints


class Components(NamedTuple):
    #: How many components there are. They are numbered from 0.
    number: int
    #: The component of each link, followed by that of each of ``Problem.limits``: the node
    #: capacities, the supplies, and the limits on one class of traffic on a link.
    of_link: Ints
    #: The component of each commodity.
    of_commodity: Ints

    @classmethod
    def of(cls, problem: Problem, commodities: Ints) -> Components:
        """Find the components, ignoring the links' directions.

        ``commodities`` holds positions in the problem, and ``of_commodity`` follows their order.
        """
        ends, limits = (problem.tails, problem.heads), problem.limits
        graph = coo_array((np.ones(len(problem.tails)), ends), shape=(len(problem.nodes),) * 2)
        count, of_node = csgraph.connected_components(graph, directed=False)
        # A limit belongs to a link, or to a node if its link is -1.
        limit_nodes = np.where(limits.links < 0, limits.nodes, problem.tails[limits.links])
        of_link = of_node[np.append(problem.tails, limit_nodes)]
        return cls(count, of_link, of_node[problem.targets[commodities]])

    @property
    def equivalent_count(self) -> int:
        """The number of all links divided by that in the largest component, rounded down.

        Unlike ``number``, this hardly counts small fragments. It serves to estimate how much of the
        network one shortest-path search covers.
        """
        return len(self.of_link) // int(np.bincount(self.of_link).max())
