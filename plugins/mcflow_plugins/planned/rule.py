"""Plan the rest of the shipments by link prices, ship what the plan says, and plan again."""

from __future__ import annotations

import numpy as np

from mcflow_core import Context, Tableau, hookimpl
from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins.planned.planning import Plan
from mcflow_plugins.planned.search import Search, has_room

#: The turns of each plan. After the last, shortest paths take what is left.
_TURNS = (14, 4)
#: A path that is planned this full is filled: the rest is not worth another step.
_NEARLY_FULL = 0.9


class Planned:
    """Ships by a plan that link prices steer. The stages that it serves share that plan."""

    def __init__(self) -> None:
        self._plans = 0
        #: By path, the planned amounts that are still to be shipped, the largest last.
        self._queue: dict[int, float] = {}
        #: By link, the sum of those, once the tableau has all their paths.
        self._reserved: Floats | None = None
        #: The commodities that may have no further path.
        self._routed: list[int] = []

    @hookimpl
    def mcflow_propose_paths(self, tableau: Tableau, context: Context) -> list[tuple[int, Ints]]:
        """The paths that a plan by link prices wants, and that have no color yet."""
        if self._is_plan_due() and (new := self._plan(tableau, context, may_search=True)):
            return new
        if len(tableau.live):
            return []
        any_cost = np.where(self._wanted(tableau), np.inf, 0)
        found = Search(tableau).cheaper(np.ones(len(tableau.capacities_left)), any_cost)
        return [(found.commodities[path], found[path]) for path in range(len(found))]

    @hookimpl
    def mcflow_choose_paths(self, tableau: Tableau, context: Context) -> Ints | list[int]:
        """The path with the largest amount in a plan by link prices."""
        if self._is_plan_due():
            self._plan(tableau, context, may_search=False)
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

    def _is_plan_due(self) -> bool:
        return not self._queue and self._plans < len(_TURNS)

    def _plan(
        self, tableau: Tableau, context: Context, *, may_search: bool
    ) -> list[tuple[int, Ints]]:
        plan = Plan(tableau, self._wanted(tableau), may_search=may_search)
        plan.improve(_TURNS[self._plans], context)
        self._queue, new = plan.shipments()
        self._plans, self._reserved = self._plans + 1, None
        return new

    def _wanted(self, tableau: Tableau) -> Bools:
        wanted = has_room(tableau, tableau.demands_left)
        wanted[self._routed] = False
        return wanted

    def _release(self, tableau: Tableau, path: int) -> None:
        amount = self._queue.pop(path)
        if self._reserved is not None and path < len(tableau.paths):
            self._reserved[tableau.paths[path]] -= amount
