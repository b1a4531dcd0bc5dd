"""Plan the shipments by link prices, ship what the plan says, and fill up what is left."""

from __future__ import annotations

import numpy as np

from mcflow_core import Context, Tableau, hookimpl
from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.greedy.planning import ShipmentPlan
from mcflow_plugins.greedy.search import PathFinder, has_room

#: A path that is planned this full is filled: the rest is not worth another step.
_NEARLY_FULL = 0.9


class Planned:
    """Ships by a plan that link prices steer. The stages that it serves share that plan."""

    def __init__(self) -> None:
        self._has_planned = False
        #: By path, the planned amounts that are still to be shipped, the largest last.
        self._queue: dict[int, float] = {}
        #: By link, the sum of those, once the tableau has all their paths.
        self._reserved: Floats | None = None
        #: The commodities that may have no further path.
        self._routed: list[int] = []

    @hookimpl
    def mcflow_propose_paths(self, tableau: Tableau, context: Context) -> list[tuple[int, Ints]]:
        """The new paths of a plan by link prices; at the end, the shortest that have room."""
        new = [] if self._has_planned else self._plan(tableau, context, PathFinder(tableau))
        if new or len(tableau.live):
            return new
        any_cost = np.where(has_room(tableau, tableau.demands_left), np.inf, 0)
        any_cost[self._routed] = 0
        found = PathFinder(tableau).cheaper(np.ones(len(tableau.capacities_left)), any_cost)
        return [(found.commodities[path], found[path]) for path in range(len(found))]

    @hookimpl
    def mcflow_choose_paths(self, tableau: Tableau, context: Context) -> Ints | list[int]:
        """The path with the largest amount in a plan by link prices; after those, the shortest."""
        if not self._has_planned:
            self._plan(tableau, context, search=None)
        while self._queue:
            path = next(reversed(self._queue))
            if path < len(tableau.paths) and tableau.amounts[path]:
                return [path]
            self._release(tableau, path)  # Another plugin has changed what was proposed.
        hops = tableau.paths.hops[tableau.live]
        return tableau.live[hops == hops.min()]

    @hookimpl
    def mcflow_ship_amount(self, tableau: Tableau, path: int) -> float:
        """What the plan has for the path, and what no other path of the plan needs."""
        room, links = tableau.amounts[path], tableau.paths[path]
        if path not in self._queue or tableau.goal.unsplittable:
            return room
        if self._reserved is None:
            planned = np.bincount([*self._queue], [*self._queue.values()], len(tableau.paths))
            self._reserved = planned[: len(tableau.paths)] @ tableau.incidence
        spare = (tableau.capacities_left[links] - self._reserved[links]).min()
        amount = self._queue[path] + max(0, spare)
        if amount >= _NEARLY_FULL * room:
            return room
        return max(1, round(amount)) if tableau.goal.integer else amount

    @hookimpl
    def mcflow_shipped(self, tableau: Tableau, path: int) -> None:
        for done in self._queue.keys() & {path, *tableau.retired.tolist()}:
            self._release(tableau, done)
        if tableau.goal.unsplittable:
            self._routed.append(tableau.paths.commodities[path])

    def _plan(
        self, tableau: Tableau, context: Context, search: PathFinder | None
    ) -> list[tuple[int, Ints]]:
        """Returns the paths that the tableau lacks. Without a search there are none."""
        plan = ShipmentPlan(tableau, search)
        plan.improve(context)
        self._has_planned = True
        self._queue, new = plan.shipments()
        return new

    def _release(self, tableau: Tableau, path: int) -> None:
        amount = self._queue.pop(path)
        if self._reserved is not None and path < len(tableau.paths):
            self._reserved[tableau.paths[path]] -= amount
