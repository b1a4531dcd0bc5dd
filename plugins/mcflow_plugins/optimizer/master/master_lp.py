"""The restricted master LP, whose prices are held in a box."""

from __future__ import annotations

import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer.master.path_lp import (
    ALL_FLOW,
    TOLERANCE,
    TYPICAL_COST,
    Entries,
    PathLp,
)
from mcflow_plugins.optimizer.search import Search


class MasterLp(PathLp):
    """Two variables in a link's row buy and sell capacity, and so keep its price in the box."""

    def __init__(
        self, search: Search, keys: Ints, anchor: Floats, limits: Floats, is_small: bool
    ) -> None:
        all_flow = search.pool.sent().sum() or search.formulation.typical_flow
        super().__init__(search, keys, anchor, limits, all_flow, is_small)
        #: For each link with a row: the link, and the variable that buys; the next one sells.
        self._traded, self._buyers = np.zeros((2, 0), np.int64)
        self._lowest = self._highest = anchor
        #: Whether the last solve traded capacity, and so is not that of the true LP.
        self.box_binds = False

        # Variable 0 is the change in congestion, if that is minimized. A unit adds this to a limit.
        if search.traits.minimizes_congestion:
            finite = np.flatnonzero(np.isfinite(limits))
            per_congestion = limits[finite] * self._scale / ALL_FLOW
            capacity_term = search.formulation.demands.sum() * self._scale / ALL_FLOW
            cost = capacity_term - np.sum(per_congestion * anchor[finite])
            self._entries = Entries(finite, 0 * finite, -per_congestion)
            self._model.addCol(cost * TYPICAL_COST, -ALL_FLOW, np.inf, 0, [], [])
        elif purchases := search.formulation.purchases(limits):
            links, variables, rates, costs, lowest, highest = purchases
            costs = costs - np.bincount(variables, rates * anchor[links], len(costs))
            self._entries = Entries(links, variables, -rates)
            bounds = lowest * self._scale, highest * self._scale
            self._check(
                self._model.addCols(len(costs), costs * TYPICAL_COST, *bounds, 0, [], [], [])
            )
        else:
            self._model.addVar(0, 0)

    def set_box(self, center: Floats, radius: float) -> None:
        """Keep each price within ``radius`` of the center, and at least 0."""
        self._lowest, self._highest = np.maximum(0, center - radius), center + radius
        traders = (self._buyers[:, None] + [0, 1]).ravel().astype(np.int32)
        costs = self._trade_costs(self._traded) * TYPICAL_COST
        self._model.changeColsCost(len(traders), traders, costs)

    def solve(self, budget: float) -> bool:
        """Put the optimal flows into the pool, and set ``prices``. False if there are none yet.

        That is when HiGHS gives up, or when ``work`` reaches the budget.
        """
        if (values := self._optimum(budget)) is None:
            return False
        self._set_flows(values)
        # Selling at a price of 0 is only room to spare.
        sold = values[self._buyers + 1] * (self._lowest[self._traded] > 0)
        self.box_binds = bool((np.maximum(values[self._buyers], sold) > TOLERANCE).any())
        return True

    def _least(self, limits: Ints) -> Floats:
        return np.where(limits < self._links, self._room[limits], -np.inf)

    def _add_rows(self, limits: Ints) -> None:
        super()._add_rows(limits)
        if len(links := limits[limits < self._links]):
            self._traded = np.append(self._traded, links)
            self._buyers = np.append(
                self._buyers, self._model.getNumCol() + 2 * np.arange(len(links))
            )
            self._add_variables(
                self._trade_costs(links),
                np.full(2 * len(links), np.inf),
                np.arange(2 * len(links)),
                np.repeat(self._row_of[links], 2),
                np.tile([-1.0, 1.0], len(links)),
            )

    def _trade_costs(self, links: Ints) -> Floats:
        anchor = self._anchor[links]
        return np.column_stack(
            [self._highest[links] - anchor, anchor - self._lowest[links]]
        ).ravel()
