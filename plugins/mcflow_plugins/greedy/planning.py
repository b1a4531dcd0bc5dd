"""Compute a rough plan of how much to ship on which paths, for the greedy rule "planned".

The greedy heuristic ships flow on one path at a time. Its state is the *tableau*, which holds the
known paths and the remaining capacities and demands. A path is *live* if it can take more flow.

The plan is an approximate column generation for maximum total flow. Each iteration adds the
commodities' cheapest paths at the current prices (dual variables), and then adjusts the flows and
the prices by primal-dual steps. The paths are live ones, or come from a shortest-path search.
"""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from mcflow_core import Context, Paths, Tableau
from mcflow_plugins._arrays import Ints
from mcflow_plugins._primal_dual import gains_of, limits_left, primal_dual_steps, usage_of
from mcflow_plugins.greedy.path_finder import PathFinder, has_room


@attrs.frozen
class ShipmentPlanParameters:
    """How long the plan is improved, and which paths it takes."""

    #: The plan gets this many iterations, or ends after this many in a row without a new path.
    iterations: int = 14
    max_idle_iterations: int = 2
    #: The primal-dual steps in an iteration, and in the last one, whose flows must nearly fit.
    steps: int = 20
    final_steps: int = 80
    #: A path's capacity is the most that it could carry alone, and it may be planned up to this
    #: multiple of that. If it were held to its capacity, it would fill a link without raising its
    #: price, and no search would look for a way around.
    overplanning: float = 2
    #: How quickly a path without flow gains some. See ``primal_dual_steps``.
    eagerness: float = 0.5
    #: A search adds a toll, this share of the mean price, to each link's length. Rough prices would
    #: otherwise lead to long detours, which the next iteration undoes.
    toll_share: float = 0.3
    #: It also adds this, so that the fewest hops win where no link has a price.
    min_length: float = 1e-4
    #: A path that is planned below this share of its capacity is not worth a shipment.
    min_shipment_share: float = 0.07


PARAMETERS = ShipmentPlanParameters()

_ROUNDING = 1e-9
_NO_PATHS = Paths.from_rows([])


class ShipmentPlan:
    """A set of paths with a planned flow on each, and a price for each link and each demand."""

    def __init__(self, tableau: Tableau, path_finder: PathFinder | None) -> None:
        """Without a ``path_finder``, the plan uses only the tableau's live paths."""
        self._tableau, self._path_finder = tableau, path_finder
        self._has_demand_left = has_room(tableau, tableau.demands_left)
        # The limits are the remaining capacities of the links, followed by the remaining demands. A
        # commodity's gain is the objective's coefficient for its flow.
        self._limits, self._gains = limits_left(tableau), gains_of(tableau)
        self._link_count = len(tableau.capacities_left)
        self._live = tableau.incidence[tableau.live].astype(np.float64)
        self._prices = np.zeros(len(self._limits))
        # For each path of the plan: the limits that it uses, its commodity, its planned flow, and
        # its capacity.
        self._usage = sparse.csr_array((0, len(self._limits)))
        self._owners = np.zeros(0, dtype=np.int64)
        self._flows, self._capacities = np.zeros(0), np.zeros(0)
        # For each path of the plan, its position in the tableau, or its links if it is new.
        self._paths: list[int | Ints] = []

    def improve(self, context: Context) -> None:
        idle_iterations = 0
        for iteration in range(1, PARAMETERS.iterations + 1):
            known = len(self._paths)
            self._add_cheapest()
            idle_iterations = idle_iterations + 1 if len(self._paths) == known else 0
            is_last = (
                iteration == PARAMETERS.iterations
                or idle_iterations == PARAMETERS.max_idle_iterations
            )
            if not self._paths or context.should_stop():
                break
            self._flows, self._prices = primal_dual_steps(
                context,
                self._usage,
                self._gains[self._owners],
                PARAMETERS.overplanning * self._capacities,
                self._limits,
                self._flows,
                self._prices,
                PARAMETERS.final_steps if is_last else PARAMETERS.steps,
                PARAMETERS.eagerness,
            )
            if is_last:
                break

    def shipments(self) -> tuple[dict[int, float], list[tuple[int, Ints]]]:
        """Return the planned amounts, and the paths that the tableau lacks.

        The amounts are keyed by position in the tableau, with the largest last because the rule
        takes them from the end. The new paths, each a commodity and its links, must be appended to
        the tableau in this order.
        """
        amounts, new = {}, []
        used = np.flatnonzero(self._flows >= PARAMETERS.min_shipment_share * self._capacities)
        for at in used[np.argsort(self._flows[used], kind="stable")].tolist():
            if not isinstance(path := self._paths[at], int):
                new.append((self._owners[at], path))
                path = len(self._tableau.paths) + len(new) - 1
            amounts[path] = self._flows[at]
        return amounts, new

    def _add_cheapest(self) -> None:
        """Add each commodity's shortest path, if it looks profitable and beats those in the plan.

        A path is profitable if its commodity's gain exceeds the prices of its links and its demand.
        """
        tableau, links = self._tableau, self._link_count
        lengths = (
            self._prices[:links]
            + PARAMETERS.toll_share * self._prices[:links].mean()
            + PARAMETERS.min_length
        )
        # Find the length that each commodity's path must beat. The first threshold is that for a
        # profit, in which the gain is raised to allow roughly for the tolls. In the first
        # iteration, every commodity with demand left gets a path, whatever its gain.
        max_lengths = (
            (1 + PARAMETERS.toll_share) * self._gains - self._prices[links:]
            if self._paths
            else np.inf
        )
        to_beat = np.where(self._has_demand_left, max_lengths, 0)
        # The second threshold is the commodity's shortest path in the plan.
        planned_lengths = self._usage @ np.pad(lengths, (0, len(to_beat)))
        np.minimum.at(to_beat, self._owners, planned_lengths - _ROUNDING)

        # Lower the threshold to the shortest live path, and keep one live path that attains it.
        owners, live_lengths = tableau.paths.commodities[tableau.live], self._live @ lengths
        np.minimum.at(to_beat, owners, live_lengths)
        rows = np.flatnonzero(live_lengths <= to_beat[owners])
        rows = rows[np.unique(owners[rows], return_index=True)[1]]
        # The search returns only paths that are shorter than every live one, so they are new. Each
        # replaces its commodity's live candidate.
        found = (
            self._path_finder.shorter_paths(lengths, to_beat - _ROUNDING)
            if self._path_finder
            else _NO_PATHS
        )
        rows = rows[~np.isin(owners[rows], found.commodities)]

        self._paths += tableau.live[rows].tolist()
        self._paths += [found[path] for path in range(len(found))]
        entries = np.ones(len(found.edges)), found.edges, found.offsets
        parts = [self._live[rows], sparse.csr_array(entries, shape=(len(found), links))]
        self._add(sparse.vstack(parts, format="csr"), np.r_[owners[rows], found.commodities])

    def _add(self, incidence: sparse.csr_array, owners: Ints) -> None:
        usage = usage_of(self._tableau, incidence, owners)
        capacities = np.minimum.reduceat(self._limits[usage.indices], usage.indptr[:-1])
        self._usage = sparse.vstack([self._usage, usage], format="csr")
        self._owners, self._capacities = (
            np.r_[self._owners, owners],
            np.r_[self._capacities, capacities],
        )
        self._flows = np.pad(self._flows, (0, len(owners)))
