"""The restricted master LP with box-step stabilization, which keeps link prices within bounds.

A link's price is the dual variable of its row. The row gets two extra variables, which buy capacity
at the upper bound on the price and sell it at the lower bound. By LP duality, the price then lies
between the two. These bounds are the *box*.

The base class ``PathLp`` has the variables that move flow between paths, and sets these rules:

- The constraints are called *limits*, and are numbered with the links first and the commodities
  after them. A limit gets its row only once it is likely to bind, or has been violated.
- A variable's cost includes the capacity that it takes or gives, valued at ``reference_prices``.
  The duals that HiGHS finds are corrections to those prices.
- HiGHS sees costs times ``COST_SCALE``, and flows times ``_scale``, which brings the total flow to
  about ``SCALED_TOTAL_FLOW``.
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
        self,
        search: Search,
        keys: Ints,
        reference_prices: Floats,
        capacities: Floats,
        is_small: bool,
    ) -> None:
        """Start an LP in which commodity ``k`` has its whole demand on the column ``keys[k]``.

        A column is one of the commodity's paths in ``search.pool``, or its unsent flow.
        ``capacities`` already include the current congestion or upgrades, so the variables for
        those are changes. ``is_small`` says that the problem is small, so spare rows cost little.
        """
        # The total flow is only for scaling, so a guess will do while nothing is sent.
        total_flow = search.pool.sent().sum() or search.formulation.typical_flow
        super().__init__(search, keys, reference_prices, capacities, total_flow, is_small)
        #: The links that have a row, and for each the variable that buys capacity. The variable
        #: after it sells capacity.
        self._boxed_links, self._buy_variables = np.zeros((2, 0), np.int64)
        self._min_prices = self._max_prices = reference_prices
        #: Whether the last solution bought or sold capacity, and so does not solve the true LP.
        self.box_binds = False

        # The congestion is a common factor on all capacities. If it is minimized, variable 0 is its
        # change: a value x multiplies all capacities by 1 + x / SCALED_TOTAL_FLOW.
        if search.traits.minimizes_congestion:
            finite = np.flatnonzero(np.isfinite(capacities))
            capacity_per_unit = capacities[finite] * self._scale / SCALED_TOTAL_FLOW
            # This cost sets the scale of the prices: by duality, sum(capacity * price) is then the
            # total demand.
            base_cost = search.formulation.demands.sum() * self._scale / SCALED_TOTAL_FLOW
            cost = base_cost - np.sum(capacity_per_unit * reference_prices[finite])
            # ``_entries`` holds (limit, variable, coefficient) for the rows that are added later.
            self._entries = MatrixEntries(finite, 0 * finite, -capacity_per_unit)
            self._model.addCol(cost * COST_SCALE, -SCALED_TOTAL_FLOW, np.inf, 0, [], [])
        elif upgrade_columns := search.formulation.upgrade_columns(capacities):
            # An upgrade is capacity that the user can really buy. Each variable changes the size of
            # one, and a unit of ``variables[i]`` adds ``rates[i]`` to the capacity of ``links[i]``.
            links, variables, rates, costs, min_changes, max_changes = upgrade_columns
            costs = costs - np.bincount(variables, rates * reference_prices[links], len(costs))
            self._entries = MatrixEntries(links, variables, -rates)
            bounds = min_changes * self._scale, max_changes * self._scale
            self._check(self._model.addCols(len(costs), costs * COST_SCALE, *bounds, 0, [], [], []))
        else:
            self._model.addVar(0, 0)  # HiGHS does not solve a model without variables.

    def set_box(self, center: Floats, radius: float) -> None:
        """Keep each price nonnegative, and within ``radius`` of its entry in ``center``.

        A link's price stays 0 until it gets a row.
        """
        self._min_prices, self._max_prices = np.maximum(0, center - radius), center + radius
        buy_and_sell = (self._buy_variables[:, None] + [0, 1]).ravel().astype(np.int32)
        costs = self._trade_costs(self._boxed_links) * COST_SCALE
        self._model.changeColsCost(len(buy_and_sell), buy_and_sell, costs)

    def solve(self, budget: float) -> bool:
        """Write the optimal flows into ``search.pool``, and set ``prices`` and ``box_binds``.

        Return False instead if HiGHS gives up, or if ``work`` reaches the budget. That attribute
        counts the simplex iterations of all solves so far, weighted by the size of the matrix.
        """
        if (values := self._solve_with_lazy_rows(budget)) is None:
            return False
        self._set_flows(values)
        # Selling at a price of 0 only means that the link has spare capacity.
        sold = values[self._buy_variables + 1] * (self._min_prices[self._boxed_links] > 0)
        bought = values[self._buy_variables]
        self.box_binds = bool((np.maximum(bought, sold) > TOLERANCE).any())
        return True

    def _row_lower_bounds(self, limits: Ints) -> Floats:
        # A link's row is an equation, since its selling variable takes up the slack.
        return np.where(limits < self._link_count, self._rhs[limits], -np.inf)

    def _add_rows(self, limits: Ints) -> None:
        """Add the rows of these limits, and a buying and a selling variable for each link's row."""
        super()._add_rows(limits)
        if len(links := limits[limits < self._link_count]):
            self._boxed_links = np.append(self._boxed_links, links)
            self._buy_variables = np.append(
                self._buy_variables, self._model.getNumCol() + 2 * np.arange(len(links))
            )
            # Each new variable has no upper bound, and one entry, in its link's row: -1 for buying
            # and +1 for selling.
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
            [self._max_prices[links] - reference_prices, reference_prices - self._min_prices[links]]
        ).ravel()
