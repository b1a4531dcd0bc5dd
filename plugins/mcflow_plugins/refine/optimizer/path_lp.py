"""The linear program over some of the pool's options, grown column by column and row by row."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from mcflow_plugins.refine import _highs

from .instance import Bools, Floats, Ints
from .pool import gather
from .rounds import T
from .search import Search

# HiGHS's tolerances are absolute, 1e-7. All flow together is scaled to the first number, and a
# typical cost to the second, which puts the tolerances below anything that counts.
_ALL_FLOW = 1e6
_TYPICAL_COST = 1e3


class PathLp:
    """Each commodity starts wholly on its key option, and a column moves flow from that to another.

    So a commodity without columns needs no place in the LP, and one with a single column no row.
    Limits are numbered links first, then commodities, and each gets its row only when needed.

    Costs include the ``anchor`` prices, so that the dual simplex method starts from them. A link's
    row has two columns of its own that buy and sell capacity, and so bound its price.
    """

    def __init__(self, search: Search, anchor: Floats, limits: Floats) -> None:
        self._search, self._anchor = search, anchor
        pool, objective = search.pool, search.objective
        self._links = len(limits)
        largest = np.maximum.reduceat(pool.flows, pool.unsent)
        holders = np.flatnonzero(pool.flows == largest[pool.owners])
        self._keys = holders[np.searchsorted(holders, pool.unsent)]
        self._keys[objective.ample] = pool.unsent[objective.ample]
        on_keys = np.zeros(len(pool.flows))
        on_keys[self._keys] = objective.demands
        self._scale = _ALL_FLOW / (pool.sent(pool.flows).sum() or objective.demands.sum())
        room = limits - pool.loads(on_keys, self._links)
        self._room = np.concatenate([room, objective.demands]) * self._scale
        self._stretch = np.where(np.isfinite(limits), limits, 0) * self._scale * objective.elastic

        self.model = _highs.new_model(search.context, presolve="off", simplex_strategy=T["first"])
        self._matrix = sparse.csc_array((len(self._room), 0))
        #: For each column of the matrix: its option, its commodity and its place in the model.
        self._options, self._owners, self._columns = np.zeros((3, 0), np.int64)
        self._row_of = np.full(len(self._room), -1)
        #: For each link with a row: the link, and the column that buys; the next one sells.
        self._traded_links, self._buyers = np.zeros((2, 0), np.int64)
        self._lowest = self._highest = self.prices = anchor
        self.traded = 0.0
        # Column 0 stretches all limits, by a share of _ALL_FLOW.
        self.model.addVar(-_ALL_FLOW * objective.elastic, np.inf if objective.elastic else 0)
        if objective.elastic:
            rent = objective.demands.sum() * self._scale - np.sum(self._stretch * anchor)
            self.model.changeColCost(0, rent / _ALL_FLOW * _TYPICAL_COST)
        self._wanted = np.zeros(len(self._room), bool)
        self._wanted[: self._links] = (anchor > 0) | (search.loads() > T["tight"] * limits)

    @property
    def rows(self) -> int:
        return int(self.model.getNumRow())

    def in_use(self) -> Ints:
        return np.flatnonzero(self._search.pool.flows > 0)

    def has(self, options: Ints) -> Bools:
        present = np.zeros(len(self._search.pool.flows), bool)
        present[self._keys] = present[self._options] = True
        return present[options]

    def follow(self, moved: Ints) -> None:
        """Keep track of the options in a renewed pool."""
        self._keys = moved[self._keys].astype(np.int64)
        self._options = moved[self._options].astype(np.int64)

    def add(self, options: Ints) -> None:
        pool, objective = self._search.pool, self._search.objective
        options = options[~self.has(options)]
        if not (count := len(options)):
            return
        owners = np.searchsorted(pool.first, options, side="right") - 1
        keys = self._keys[owners]
        change = self._incidence(options) - self._incidence(keys)
        costs = pool.costs[options] - pool.costs[keys] + change.T[:, : self._links] @ self._anchor
        own_rows = (np.ones(count), owners + self._links, np.arange(count + 1))
        block = change + sparse.csc_array(own_rows, shape=change.shape)
        rows = self._row_of[block.indices]
        present = rows >= 0
        starts = np.concatenate([[0], np.cumsum(present)])[block.indptr[:-1]]
        self._columns = np.append(self._columns, self.model.getNumCol() + np.arange(count))
        upper = self._room[self._links + owners]
        self._add_columns(costs, upper, starts, rows[present], block.data[present])
        self._matrix = sparse.hstack([self._matrix, block], format="csc")
        self._options = np.append(self._options, options)
        self._owners = np.append(self._owners, owners)
        several = np.bincount(self._owners, minlength=len(self._keys)) > 1
        self._wanted[self._links :] |= several & ~objective.ample

    def hold_prices(self, center: Floats, radius: float) -> None:
        self._lowest, self._highest = np.maximum(0, center - radius), center + radius
        columns = (self._buyers[:, None] + [0, 1]).ravel().astype(np.int32)
        costs = self._trade_costs(self._traded_links) * _TYPICAL_COST
        self.model.changeColsCost(len(columns), columns, costs)

    def solve(self) -> bool:
        """Put the optimal flows into the pool, and set ``prices``. False if HiGHS gave up."""
        self.its = 0
        while True:
            self._add_rows(np.flatnonzero(self._wanted & (self._row_of < 0)))
            if not _highs.run(self.model, self._search.context):
                return False
            self.its += self.model.getInfo().simplex_iteration_count
            self.model.setOptionValue("simplex_strategy", T["strategy"])
            solution = self.model.getSolution()
            values = np.array(solution.col_value)
            moves = np.maximum(0, values[self._columns])
            excess = self._matrix @ moves - self._room
            excess[: self._links] -= self._stretch * values[0] / _ALL_FLOW
            broken = (excess > 1e-9) & (self._row_of < 0)
            if not broken.any():
                break
            self._wanted |= broken
        links, pool = self._traded_links, self._search.pool
        duals = np.array(solution.row_dual)[self._row_of[links]] / _TYPICAL_COST
        self.prices = np.zeros(self._links)
        self.prices[links] = self._anchor[links] - duals
        self.prices[self.prices < 1e-13] = 0
        bought, sold = values[self._buyers], values[self._buyers + 1] * (self._lowest[links] > 0)
        self.traded = float(bought[bought > 1e-9].sum() + sold[sold > 1e-9].sum())
        pool.flows[:] = 0
        pool.flows[self._options] = moves / self._scale
        demands = self._search.objective.demands
        away = np.bincount(self._owners, moves / self._scale, len(demands))
        pool.flows[self._options] *= (demands / np.maximum(away, demands))[self._owners]
        pool.flows[self._keys] = np.where(away < demands * (1 - 1e-13), demands - away, 0)
        return True

    def _incidence(self, options: Ints) -> sparse.csc_array:
        pool = self._search.pool
        hops = (pool.offsets[options + 1] - pool.offsets[options]).astype(np.int64)
        links = gather(pool.offsets, pool.links, options).astype(np.int64)
        entries = (np.ones(len(links)), links, np.concatenate([[0], np.cumsum(hops)]))
        return sparse.csc_array(entries, shape=(len(self._room), len(options)))

    def _add_rows(self, limits: Ints) -> None:
        if not (count := len(limits)):
            return
        is_link = limits < self._links
        links = limits[is_link]
        stretch = np.zeros((count, 1))
        stretch[is_link, 0] = -self._stretch[links] / _ALL_FLOW
        block = sparse.hstack([sparse.csr_array(stretch), self._matrix.tocsr()[limits]], format="csr")
        self._row_of[limits] = self.rows + np.arange(count)
        self.model.addRows(
            count,
            np.where(is_link, self._room[limits], -np.inf),
            self._room[limits],
            block.nnz,
            block.indptr[:-1].astype(np.int32),
            np.append(0, self._columns)[block.indices].astype(np.int32),
            block.data,
        )
        if len(links):
            self._traded_links = np.append(self._traded_links, links)
            self._buyers = np.append(self._buyers, self.model.getNumCol() + 2 * np.arange(len(links)))
            self._add_columns(
                self._trade_costs(links),
                np.full(2 * len(links), np.inf),
                np.arange(2 * len(links)),
                np.repeat(self._row_of[links], 2),
                np.tile([-1.0, 1.0], len(links)),
            )

    def _trade_costs(self, links: Ints) -> Floats:
        anchor = self._anchor[links]
        return np.column_stack([self._highest[links] - anchor, anchor - self._lowest[links]]).ravel()

    def _add_columns(
        self, costs: Floats, upper: Floats, starts: Ints, rows: Ints, entries: Floats
    ) -> None:
        self.model.addCols(
            len(costs),
            costs * _TYPICAL_COST,
            np.zeros(len(costs)),
            upper,
            len(entries),
            starts.astype(np.int32),
            rows.astype(np.int32),
            entries,
        )
