"""The restricted master LP with box-step stabilization, which keeps link prices within bounds.

A link's price is the dual variable of its row. The row gets two extra variables, which buy capacity
at the upper bound on the price and sell it at the lower bound. By LP duality, the price then lies
between the two. These bounds are the *box*.

As in ``PathLp``, all costs are relative to the ``reference_prices``, and ``keys`` holds the column
on which each commodity starts. The constructor's ``limits`` are the loads that the links may carry.
Elsewhere, ``limits`` are positions of constraints: first the links, and then the commodities.
"""

from __future__ import annotations

import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer.master.path_lp import (
    COST_SCALE,
    SCALED_TOTAL_FLOW,
    TOLERANCE,
    MatrixEntries,
    PathLp,
)
from mcflow_plugins.optimizer.search import Search


class MasterLp(PathLp):
    """Adds the box to ``PathLp``, and the variables for congestion or upgrades if there are any."""

    def __init__(
        self, search: Search, keys: Ints, reference_prices: Floats, limits: Floats, is_small: bool
    ) -> None:
        total_flow = search.pool.sent().sum() or search.formulation.typical_flow
        super().__init__(search, keys, reference_prices, limits, total_flow, is_small)
        #: The links that have a row, and for each the variable that buys capacity. The variable
        #: after it sells capacity.
        self._boxed_links, self._buy_variables = np.zeros((2, 0), np.int64)
        self._lowest = self._highest = reference_prices
        #: Whether the last solution bought or sold capacity, and so does not solve the true LP.
        self.box_binds = False

        # The congestion is a common factor on all capacities. If it is minimized, variable 0 is its
        # change: a value x multiplies all limits by 1 + x / SCALED_TOTAL_FLOW.
        if search.traits.minimizes_congestion:
            finite = np.flatnonzero(np.isfinite(limits))
            per_congestion = limits[finite] * self._scale / SCALED_TOTAL_FLOW
            capacity_term = search.formulation.demands.sum() * self._scale / SCALED_TOTAL_FLOW
            cost = capacity_term - np.sum(per_congestion * reference_prices[finite])
            self._entries = MatrixEntries(finite, 0 * finite, -per_congestion)
            self._model.addCol(cost * COST_SCALE, -SCALED_TOTAL_FLOW, np.inf, 0, [], [])
        elif upgrade_columns := search.formulation.upgrade_columns(limits):
            # Each variable changes the size of an upgrade, and a unit of it adds ``rates`` to the
            # capacities of its links.
            links, variables, rates, costs, lowest, highest = upgrade_columns
            costs = costs - np.bincount(variables, rates * reference_prices[links], len(costs))
            self._entries = MatrixEntries(links, variables, -rates)
            bounds = lowest * self._scale, highest * self._scale
            self._check(self._model.addCols(len(costs), costs * COST_SCALE, *bounds, 0, [], [], []))
        else:
            self._model.addVar(0, 0)  # HiGHS does not solve a model without variables.

    def set_box(self, center: Floats, radius: float) -> None:
        """Keep each price nonnegative, and within ``radius`` of its entry in ``center``."""
        self._lowest, self._highest = np.maximum(0, center - radius), center + radius
        variables = (self._buy_variables[:, None] + [0, 1]).ravel().astype(np.int32)
        costs = self._trade_costs(self._boxed_links) * COST_SCALE
        self._model.changeColsCost(len(variables), variables, costs)

    def solve(self, budget: float) -> bool:
        """Write the optimal flows into the pool and set ``prices``. Return whether that succeeded.

        It fails if HiGHS gives up, or if ``work`` reaches the budget.
        """
        if (values := self._solve_with_lazy_rows(budget)) is None:
            return False
        self._set_flows(values)
        # Selling at a price of 0 only means that the link has spare capacity.
        sold = values[self._buy_variables + 1] * (self._lowest[self._boxed_links] > 0)
        self.box_binds = bool((np.maximum(values[self._buy_variables], sold) > TOLERANCE).any())
        return True

    def _row_lower_bounds(self, limits: Ints) -> Floats:
        # A link's row is an equation, since its selling variable takes up the slack.
        return np.where(limits < self._link_count, self._rhs[limits], -np.inf)

    def _add_rows(self, limits: Ints) -> None:
        super()._add_rows(limits)
        if len(links := limits[limits < self._link_count]):
            self._boxed_links = np.append(self._boxed_links, links)
            self._buy_variables = np.append(
                self._buy_variables, self._model.getNumCol() + 2 * np.arange(len(links))
            )
            self._add_variables(
                self._trade_costs(links),
                np.full(2 * len(links), np.inf),
                np.arange(2 * len(links)),
                np.repeat(self._row_of[links], 2),
                np.tile([-1.0, 1.0], len(links)),
            )

    def _trade_costs(self, links: Ints) -> Floats:
        """Return the cost of buying and then that of selling capacity, for each link in turn."""
        reference_prices = self._reference_prices[links]
        return np.column_stack(
            [self._highest[links] - reference_prices, reference_prices - self._lowest[links]]
        ).ravel()
