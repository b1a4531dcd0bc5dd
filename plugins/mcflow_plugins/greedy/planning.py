"""The plan. In turns, the cheapest paths join it, and its flows and prices are adjusted."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from mcflow_core import Context, Paths, Tableau
from mcflow_plugins._arrays import Ints
from mcflow_plugins._primal_dual import adjust, gains_of, limits_left, usage_of
from mcflow_plugins.greedy.search import PathFinder, has_room

#: A plan takes this many turns, or ends after so many in a row without a new path.
_TURNS, _IDLE_TURNS = 14, 2
#: Rounds of adjustment in a turn, and in the last one, after which the flows must nearly fit.
_ROUNDS, _LAST_ROUNDS = 20, 80
#: A path may be planned this far past its room. Held to that, it would fill a link without ever
#: raising its price, and no search would look for a way round.
_HEADROOM = 2
_EAGERNESS = 0.5
#: A search adds this share of the mean price to each link. Prices that are still rough would
#: otherwise lead it on long detours, which the next turn undoes.
_TOLL = 0.3
_LEAST_LENGTH = 1e-4
#: A path with less than this share of what it could take is not worth a step.
_NEGLIGIBLE = 0.07
_ROUNDING = 1e-9
_NO_PATHS = Paths.from_rows([])


class ShipmentPlan:
    """Paths with a flow each, and a price for each link and each demand."""

    def __init__(self, tableau: Tableau, search: PathFinder | None) -> None:
        """Without a search, it keeps to the live paths."""
        self._tableau, self._search = tableau, search
        self._wanted = has_room(tableau, tableau.demands_left)
        self._left, self._gains = limits_left(tableau), gains_of(tableau)
        self._links = len(tableau.capacities_left)
        self._live = tableau.incidence[tableau.live].astype(np.float64)
        self._prices = np.zeros(len(self._left))
        self._usage = sparse.csr_array((0, len(self._left)))
        self._owners = np.zeros(0, dtype=np.int64)
        self._flows, self._amounts = np.zeros(0), np.zeros(0)
        # By path of the plan: its color, or its links if it has none yet.
        self._paths: list[int | Ints] = []

    def improve(self, context: Context) -> None:
        idle = 0
        for turn in range(1, _TURNS + 1):
            known = len(self._paths)
            self._add_cheapest()
            idle = idle + 1 if len(self._paths) == known else 0
            is_last = turn == _TURNS or idle == _IDLE_TURNS
            if not self._paths or context.should_stop():
                break
            self._flows, self._prices = adjust(
                context,
                self._usage,
                self._gains[self._owners],
                _HEADROOM * self._amounts,
                self._left,
                self._flows,
                self._prices,
                _LAST_ROUNDS if is_last else _ROUNDS,
                _EAGERNESS,
            )
            if is_last:
                break

    def shipments(self) -> tuple[dict[int, float], list[tuple[int, Ints]]]:
        """The amounts by color, the largest last; and the paths that must get the next colors."""
        amounts, new = {}, []
        used = np.flatnonzero(self._flows >= _NEGLIGIBLE * self._amounts)
        for at in used[np.argsort(self._flows[used], kind="stable")].tolist():
            if not isinstance(path := self._paths[at], int):
                new.append((self._owners[at], path))
                path = len(self._tableau.paths) + len(new) - 1
            amounts[path] = self._flows[at]
        return amounts, new

    def _add_cheapest(self) -> None:
        """For each commodity, a path that pays and is cheaper than all that the plan has."""
        tableau, links = self._tableau, self._links
        lengths = self._prices[:links] + _TOLL * self._prices[:links].mean() + _LEAST_LENGTH
        # The tolls are no real cost, so they must not keep out a path that pays.
        worth = (1 + _TOLL) * self._gains - self._prices[links:] if self._paths else np.inf
        to_beat = np.where(self._wanted, worth, 0)
        costs = self._usage @ np.pad(lengths, (0, len(to_beat)))
        np.minimum.at(to_beat, self._owners, costs - _ROUNDING)

        owners, costs = tableau.paths.commodities[tableau.live], self._live @ lengths
        np.minimum.at(to_beat, owners, costs)
        rows = np.flatnonzero(costs <= to_beat[owners])
        rows = rows[np.unique(owners[rows], return_index=True)[1]]
        # Only a path that beats the live ones is sure not to be one of them.
        found = self._search.cheaper(lengths, to_beat - _ROUNDING) if self._search else _NO_PATHS
        rows = rows[~np.isin(owners[rows], found.commodities)]

        self._paths += [*tableau.live[rows].tolist(), *np.split(found.edges, found.offsets)[1:-1]]
        entries = np.ones(len(found.edges)), found.edges, found.offsets
        parts = [self._live[rows], sparse.csr_array(entries, shape=(len(found), links))]
        self._add(sparse.vstack(parts, format="csr"), np.r_[owners[rows], found.commodities])

    def _add(self, incidence: sparse.csr_array, owners: Ints) -> None:
        usage = usage_of(self._tableau, incidence, owners)
        amounts = np.minimum.reduceat(self._left[usage.indices], usage.indptr[:-1])
        self._usage = sparse.vstack([self._usage, usage], format="csr")
        self._owners, self._amounts = np.r_[self._owners, owners], np.r_[self._amounts, amounts]
        self._flows = np.pad(self._flows, (0, len(owners)))
