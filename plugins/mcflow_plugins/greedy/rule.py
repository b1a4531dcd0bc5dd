"""Plan the shipments by link prices, ship what the plan says, and fill up what is left.

The core ships along one path at each step of its loop, and calls these hooks to get new paths, the
next path and its amount. The ``Tableau`` shows the known paths, of which the *live* ones can still
carry flow, and the capacities and demands that are left. A path's id is its position in
``tableau.paths``, and its *capacity*, ``tableau.amounts[path]``, is the most it can still take.

The plan is a rough maximum total flow, which ``planning.py`` computes once by column generation.
Its link prices are the dual variables of the capacities.
"""

from __future__ import annotations

import numpy as np

from mcflow_core import Context, Tableau, hookimpl
from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.greedy.path_finder import PathFinder, has_room
from mcflow_plugins.greedy.planning import ShipmentPlan

#: A path that is planned to this share of its capacity is filled, since the rest is not worth
#: another step.
_NEARLY_FULL = 0.9


class Planned:
    """Ships by a plan that link prices steer. The stages that it serves share that plan."""

    def __init__(self) -> None:
        self._has_planned = False
        #: The planned amounts that are still to be shipped, by path id, with the largest last. A
        #: proposed path is listed under the id that it will get when the core appends it.
        self._queue: dict[int, float] = {}
        #: For each link, the sum of the queued amounts that cross it. It is None until an amount is
        #: first asked for, by which time the tableau has the proposed paths.
        self._reserved: Floats | None = None
        #: For unsplittable flow, the commodities that already have their one path.
        self._routed_commodities: list[int] = []

    @hookimpl
    def mcflow_propose_paths(self, tableau: Tableau, context: Context) -> list[tuple[int, Ints]]:
        """Propose the paths of an approximately optimal flow, then the shortest that have room."""
        new = [] if self._has_planned else self._plan(tableau, context, PathFinder(tableau))
        if new or len(tableau.live):
            return new
        # No path is live, so look for each commodity's path of fewest links that still has room. A
        # maximum length of 0 excludes a commodity from the search.
        max_lengths = np.where(has_room(tableau, tableau.demands_left), np.inf, 0)
        max_lengths[self._routed_commodities] = 0
        found = PathFinder(tableau).shorter_paths(
            np.ones(len(tableau.capacities_left)), max_lengths
        )
        return [(found.commodities[path], found[path]) for path in range(len(found))]

    @hookimpl
    def mcflow_choose_paths(self, tableau: Tableau, context: Context) -> Ints | list[int]:
        """Choose the paths of an approximately optimal flow, largest first, then the shortest."""
        if not self._has_planned:  # Another plugin supplies the paths.
            self._plan(tableau, context, path_finder=None)
        while self._queue:
            path = next(reversed(self._queue))
            if path < len(tableau.paths) and tableau.amounts[path]:
                return [path]
            # The path is missing or blocked, as another plugin has changed what was proposed.
            self._release(tableau, path)
        hops = tableau.paths.hops[tableau.live]
        return tableau.live[hops == hops.min()]

    @hookimpl
    def mcflow_ship_amount(self, tableau: Tableau, path: int) -> float:
        """Ship the path's amount in an approximately optimal flow, plus any spare capacity."""
        path_capacity, links = tableau.amounts[path], tableau.paths[path]
        if path not in self._queue or tableau.goal.unsplittable:
            return path_capacity
        if self._reserved is None:
            planned = np.bincount([*self._queue], [*self._queue.values()], len(tableau.paths))
            # The slice drops the ids of proposed paths that never reached the tableau.
            self._reserved = planned[: len(tableau.paths)] @ tableau.incidence
        # The path also gets the capacity that no queued path has reserved on any of its links.
        spare = (tableau.capacities_left[links] - self._reserved[links]).min()
        amount = self._queue[path] + max(0, spare)
        if amount >= _NEARLY_FULL * path_capacity:
            return path_capacity
        return max(1, round(amount)) if tableau.goal.integer else amount

    @hookimpl
    def mcflow_shipped(self, tableau: Tableau, path: int) -> None:
        """Remove the path that was shipped on, and those that it has blocked, from the queue."""
        # ``tableau.retired`` holds the paths that this shipment has left without room.
        for done in self._queue.keys() & {path, *tableau.retired.tolist()}:
            self._release(tableau, done)
        if tableau.goal.unsplittable:
            self._routed_commodities.append(tableau.paths.commodities[path])

    def _plan(
        self, tableau: Tableau, context: Context, path_finder: PathFinder | None
    ) -> list[tuple[int, Ints]]:
        """Fill the queue, and return the planned paths that the tableau does not have yet.

        Each is a commodity and its links. Without a ``path_finder``, the plan uses only the
        tableau's live paths.
        """
        plan = ShipmentPlan(tableau, path_finder)
        plan.improve(context)
        self._has_planned = True
        self._queue, new = plan.shipments()
        return new

    def _release(self, tableau: Tableau, path: int) -> None:
        """Remove a path from the queue, and free the capacity that was reserved for it."""
        amount = self._queue.pop(path)
        if self._reserved is not None and path < len(tableau.paths):
            self._reserved[tableau.paths[path]] -= amount
