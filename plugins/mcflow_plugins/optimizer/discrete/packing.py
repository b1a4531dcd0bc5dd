"""``Packing``, a flow that can be changed one path at a time.

It serves the heuristics that round a flow to whole units, or to one path for each commodity.
"""

from __future__ import annotations

import numpy as np

from mcflow_core import Paths, Problem
from mcflow_plugins._arrays import link_loads, served
from mcflow_plugins.optimizer.discrete.arrays import concatenated
from mcflow_plugins.optimizer.discrete.router import Route


class Packing:
    """A mutable flow that keeps its link loads up to date, but does not check capacities.

    Most commodities are never looked at, so their paths stay in the initial arrays. A commodity's
    paths are copied into a dictionary when they are first asked for. Its keys are routes, which are
    paths written as tuples of link positions. A route must not use a link twice.
    """

    def __init__(self, problem: Problem, paths: Paths) -> None:
        #: For each link, the total flow on it.
        self.loads = link_loads(problem, paths)
        #: For each commodity, the total flow that it gets.
        self.served = served(problem, paths)
        self._initial = paths
        # The initial paths of commodity k are _order[_starts[k] : _starts[k + 1]].
        self._order = np.argsort(paths.commodities, kind="stable")
        commodities = np.arange(len(problem.sources) + 1)  # One extra gives the last one's end.
        self._starts = np.searchsorted(paths.commodities[self._order], commodities)
        # For a commodity in this dictionary, the entry replaces its initial paths.
        self._routes: dict[int, dict[Route, float]] = {}

    def routes(self, commodity: int) -> dict[Route, float]:
        """Return the commodity's flow on each of its paths. Change it only through ``add``."""
        if commodity not in self._routes:
            routes = self._routes[commodity] = {}
            for path in self._order[self._starts[commodity] : self._starts[commodity + 1]]:
                route = tuple(self._initial[path].tolist())
                routes[route] = routes.get(route, 0) + self._initial.flows[path]
        return self._routes[commodity]

    def add(self, commodity: int, route: Route, amount: float) -> None:
        """Add flow to a path, which may be new.

        A negative amount removes flow, and must not exceed what the path has. An emptied path is
        dropped.
        """
        routes = self.routes(commodity)
        routes[route] = routes.get(route, 0) + amount
        if routes[route] <= 0:
            del routes[route]
        self.loads[list(route)] += amount
        self.served[commodity] += amount

    def paths(self) -> Paths:
        """Return the current flow in array form."""
        edited = Paths.from_rows(
            (commodity, route, flow)
            for commodity, routes in self._routes.items()
            for route, flow in routes.items()
        )
        untouched = ~np.isin(self._initial.commodities, list(self._routes))
        return concatenated(self._initial.take(untouched), edited)
