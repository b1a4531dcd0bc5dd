"""A flow that is changed one path at a time."""

from __future__ import annotations

import numpy as np

from mcflow_core import Paths, Problem
from mcflow_plugins._arrays import link_loads, served
from mcflow_plugins.optimizer.discrete.arrays import joined
from mcflow_plugins.optimizer.discrete.router import Route


class Packing:
    """Paths without loops, with their loads kept up to date.

    Most commodities keep the paths that they came with. Those stay in arrays.
    """

    def __init__(self, problem: Problem, paths: Paths) -> None:
        self.loads = link_loads(problem, paths)
        self.served = served(problem, paths)
        self._given = paths
        self._order = np.argsort(paths.commodities, kind="stable")
        everyone = np.arange(len(problem.sources) + 1)
        self._firsts = np.searchsorted(paths.commodities[self._order], everyone)
        self._opened: dict[int, dict[Route, float]] = {}

    def routes(self, commodity: int) -> dict[Route, float]:
        """The commodity's flow on each of its paths. Change it through ``add`` only."""
        if commodity not in self._opened:
            routes = self._opened[commodity] = {}
            for path in self._order[self._firsts[commodity] : self._firsts[commodity + 1]]:
                route = tuple(self._given[path].tolist())
                routes[route] = routes.get(route, 0) + self._given.flows[path]
        return self._opened[commodity]

    def add(self, commodity: int, route: Route, amount: float) -> None:
        """Put flow on a path, or with a negative amount take it off."""
        routes = self.routes(commodity)
        routes[route] = routes.get(route, 0) + amount
        if routes[route] <= 0:
            del routes[route]
        self.loads[list(route)] += amount
        self.served[commodity] += amount

    def paths(self) -> Paths:
        opened = Paths.from_rows(
            (commodity, route, flow)
            for commodity, routes in self._opened.items()
            for route, flow in routes.items()
        )
        untouched = ~np.isin(self._given.commodities, list(self._opened))
        return joined(self._given.take(untouched), opened)
