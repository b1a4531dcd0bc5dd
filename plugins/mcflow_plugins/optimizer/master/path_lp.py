"""The path LP over a subset of the pool's columns, to which columns and rows are added lazily.

The *pool* holds each commodity's columns: a slack for unsent flow, followed by its known paths. A
link's *price* is the dual variable of its capacity.

The LP is in key-column form. Each commodity starts with its whole demand on one *key* column, and a
variable ``x[c]`` moves flow from the key to another column ``c``:

    minimize    sum((cost[c] - cost[key]) * x[c])
    subject to  the change in each link's load <= its capacity - its load from the keys
                the sum of each commodity's variables <= its demand

A commodity without variables therefore takes no space in the LP. The constraints are called
*limits*, and are numbered with the links first and the commodities after them. A limit gets a row
only when it is likely to bind, or has been violated.
"""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np

from mcflow_plugins import _highs
from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.search import TIGHT_UTILISATION, Search

# HiGHS has absolute tolerances of 1e-7. The total flow is scaled to the first number and a typical
# cost to the second, which makes those tolerances negligible.
SCALED_TOTAL_FLOW = 2.0**20
COST_SCALE = 2.0**10
# In those units, a violation this small is a rounding error.
TOLERANCE = 1e-9
# Flow left on a key column is a rounding error if it is below this share of the demand.
_KEY_TOLERANCE = 1e-13
# In a small problem, a link gets its row at this utilisation already, since a spare row costs less
# than another run of HiGHS.
_SMALL_TIGHT_UTILISATION = 0.3
# A simplex iteration counts as this much work, plus one for each entry of the matrix.
_WORK_PER_ITERATION = 10_000
#: The value of HiGHS's option ``simplex_strategy`` that selects the primal method.
PRIMAL_SIMPLEX = 4


class OutOfRange(Exception):
    """HiGHS rejected a coefficient that is too large or too small compared with the others."""


class MatrixEntries(NamedTuple):
    """The LP's matrix in coordinate form, including the entries of limits that have no row yet."""

    limits: Ints
    variables: Ints
    values: Floats


class PathLp:
    """The HiGHS model, with the map between its variables and the search's pool of columns.

    The columns' costs include the ``reference_prices`` of their links, and the rows' duals are
    corrections to those. The dual simplex method thus starts from the reference prices instead of
    from zero. In the model, flows are multiplied by ``_scale`` and costs by ``COST_SCALE``.

    A "column" is always one of the pool, given by its position there, and a "variable" is one of
    the model. The ``search`` is the state of the solve, whose ``formulation`` has the demands.
    This is a base class: ``MasterLp`` and ``LevelLp`` add their own variables and run the solves.
    """

    def __init__(
        self,
        search: Search,
        keys: Ints,
        reference_prices: Floats,
        capacities: Floats,
        total_flow: float,
        is_small: bool,
    ) -> None:
        """Start an LP without variables or rows.

        ``keys`` holds each commodity's key column. ``capacities`` are those that the LP gives the
        links. ``total_flow`` is an estimate for scaling, and ``is_small`` describes the problem.
        """
        self._search, self._keys, self._reference_prices = search, keys, reference_prices
        formulation, self._link_count = search.formulation, len(capacities)
        # The scale is a power of two, so that scaling causes no rounding errors.
        self._scale = 2.0 ** np.round(np.log2(SCALED_TOTAL_FLOW / total_flow))
        residual = capacities - self._loads_on_keys(formulation.demands)
        #: The right-hand side of each limit's row: the links first, and then the commodities.
        self._rhs: Floats = np.concatenate([residual, formulation.demands]) * self._scale
        #: For each commodity, the most flow that one of its variables may move.
        self._max_moves = self._rhs[self._link_count :]

        self._model = _highs.new_model(search.context, presolve="off", is_brief=is_small)
        self._entries = MatrixEntries(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
        #: For each column in the LP: its position in the pool, its commodity and its variable.
        self._columns, self._owners, self._variables = np.zeros((3, 0), np.int64)
        #: For each limit, its row in the model, or -1 if it has none yet.
        self._row_of = np.full(len(self._rhs), -1)
        self._needs_row = np.zeros(len(self._rhs), bool)
        # The links that have a price or are heavily loaded are likely to bind.
        tight = _SMALL_TIGHT_UTILISATION if is_small else TIGHT_UTILISATION
        self._needs_row[: self._link_count] = (reference_prices > 0) | (
            search.loads() > tight * capacities
        )
        #: The links' prices after the last solve, in unscaled units.
        self.prices = reference_prices
        #: The effort spent in HiGHS so far, counted as described at ``_WORK_PER_ITERATION``.
        self.work = 0

    def close(self) -> None:
        self._model.close()

    def has(self, columns: Ints) -> Bools:
        """Return a mask of the pool's ``columns`` that are in the LP, as keys or variables."""
        present = np.zeros(len(self._search.pool.flows), bool)
        present[self._keys] = present[self._columns] = True
        return present[columns]

    def track_columns(self, before: Pool) -> None:
        """Update the column positions after the pool has gained columns and lost none."""
        # New columns come after a commodity's old ones, so those shift as far as its slack does.
        shifts = self._search.pool.slacks.astype(np.int64) - before.slacks
        self._keys, self._columns = self._keys + shifts, self._columns + shifts[self._owners]

    def add(self, columns: Ints) -> None:
        """Give a variable to each of these columns of the pool that is not yet in the LP."""
        pool, formulation = self._search.pool, self._search.formulation
        columns = columns[~self.has(columns)]
        if not (count := len(columns)):
            return
        owners = np.searchsorted(pool.first, columns, side="right") - 1
        keys = self._keys[owners]
        # These arrays have an item for each matrix entry. ``new_variables`` counts from 0.
        new_variables, limits, coefficients = self._move_entries(columns, keys, owners)
        # The entries in the commodities' limits get a price of 0.
        reference_prices = np.append(self._reference_prices, 0)[
            np.minimum(limits, self._link_count)
        ]
        costs = (
            pool.costs[columns]
            - pool.costs[keys]
            + np.bincount(new_variables, coefficients * reference_prices, count)
        )
        # HiGHS gets the entries of the limits that have a row. All are recorded for later rows.
        first_variable, rows = self._model.getNumCol(), self._row_of[limits]
        starts = np.searchsorted(new_variables[rows >= 0], np.arange(count))
        upper = self._max_moves[owners]
        self._add_variables(costs, upper, starts, rows[rows >= 0], coefficients[rows >= 0])
        self._record_entries(limits, first_variable + new_variables, coefficients)
        self._variables = np.append(self._variables, first_variable + np.arange(count))
        self._columns = np.append(self._columns, columns)
        self._owners = np.append(self._owners, owners)
        has_several_variables = np.bincount(self._owners, minlength=len(self._keys)) > 1
        # A commodity with one variable needs no row, since that variable's bound is its demand.
        # Nor does one whose demand is ``non_binding``, or more than the network could carry.
        self._needs_row[self._link_count :] |= has_several_variables & ~formulation.non_binding

    def _record_entries(self, limits: Ints, variables: Ints, coefficients: Floats) -> None:
        old = self._entries
        self._entries = MatrixEntries(
            np.append(old.limits, limits),
            np.append(old.variables, variables),
            np.append(old.values, coefficients),
        )

    def _loads_on_keys(self, amounts: Floats) -> Floats:
        """Return the link loads if each commodity has this amount on its key column."""
        pool = self._search.pool
        flows = np.zeros(len(pool.flows))
        flows[self._keys] = amounts
        return pool._replace(flows=flows).loads(self._link_count, self._search.workers)

    def _solve_with_lazy_rows(self, budget: float) -> Floats | None:
        """Solve the LP, and add the rows of violated limits until there are none.

        Set ``prices`` and return the variables' values. Return None if HiGHS fails, or if it is
        stopped because ``work`` has passed the budget. The clock raises if the time is up.
        """
        while True:
            self._search.pricer.clock.check()
            self._add_rows(np.flatnonzero(self._needs_row & (self._row_of < 0)))
            work_per_step = self._model.getNumNz() + _WORK_PER_ITERATION
            # Allow just over the budget, so that ``work`` shows if that is why HiGHS stopped. The
            # cap turns an infinite budget into an integer that HiGHS accepts.
            steps = min((budget - self.work) / work_per_step + 2, 1e9)
            self._model.setOptionValue("simplex_iteration_limit", max(1, int(steps)))
            solved = _highs.run(
                self._model, self._search.context, self._search.pricer.clock.reserved
            )
            self.work += work_per_step * max(0, self._model.getInfo().simplex_iteration_count)
            if not solved:
                return None
            # Once there is a basis, the primal method needs far fewer iterations than the dual.
            self._model.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
            solution = self._model.getSolution()
            values = np.array(solution.col_value)
            # Within its tolerance, HiGHS may return a slightly negative move.
            values[self._variables] = np.maximum(0, values[self._variables])
            limits, variables, coefficients = self._entries
            lhs = np.bincount(limits, coefficients * values[variables], len(self._rhs))
            excess = lhs - self._rhs
            is_violated = (excess > TOLERANCE) & (self._row_of < 0)
            if not is_violated.any():
                break
            self._needs_row |= is_violated
        self._set_prices(np.array(solution.row_dual))
        return values

    def _set_prices(self, duals: Floats) -> None:
        """Convert the rows' duals to link prices. A link without a row gets the price 0.

        HiGHS's dual is the change in cost per unit of capacity, so it has the opposite sign of a
        price. A price that comes out negative or negligible is set to 0.
        """
        links = np.flatnonzero(self._row_of[: self._link_count] >= 0)
        self.prices = np.zeros(self._link_count)
        self.prices[links] = self._reference_prices[links] - duals[self._row_of[links]] / COST_SCALE
        self.prices[self.prices < TOLERANCE / SCALED_TOTAL_FLOW] = 0

    def _set_flows(self, values: Floats) -> None:
        """Write the LP's solution into the pool's flows."""
        moves = values[self._variables] / self._scale
        flows, demands = self._search.pool.flows, self._search.formulation.demands
        moved = np.bincount(self._owners, moves, len(demands))
        flows[:] = 0
        # Moves that add up to more than the demand are scaled down to it.
        flows[self._columns] = moves * (demands / np.maximum(moved, demands))[self._owners]
        flows[self._keys] = np.where(moved < demands * (1 - _KEY_TOLERANCE), demands - moved, 0)

    def _move_entries(self, columns: Ints, keys: Ints, owners: Ints) -> tuple[Ints, Ints, Floats]:
        """Return the matrix entries of variables that move flow from each key to its column.

        A variable has +1 on its column's links and in its commodity's limit, and -1 on its key's
        links, so shared links cancel. The three arrays give each nonzero entry's variable, as a
        position in ``columns``, its limit and its coefficient. They are sorted by variable.
        """
        count, limit_count = len(columns), len(self._rhs)
        both = np.append(columns, keys)
        offsets, links = self._search.pool.gather(both, self._search.workers, backwards=False)
        # For each of ``links``, this is its path's position in ``both``, so that ``paths % count``
        # is its variable.
        paths = np.repeat(np.arange(2 * count), np.diff(offsets))
        # Number each cell of the matrix as variable * limit_count + limit, so that the terms in one
        # cell can be added up. The links' terms come first, and then the commodities'.
        term_cells = np.append(
            paths % count * limit_count + links,
            np.arange(count) * limit_count + self._link_count + owners,
        )
        cells, cell_of_term = np.unique(term_cells, return_inverse=True)
        link_terms = np.where(paths < count, 1.0, -1.0)
        if usage := self._search.pool.usage:
            # A unit of some classes of traffic takes more or less than a unit of capacity. The
            # table has a row for each layer, or group of classes. It covers only the network's own
            # links, and not the other capacities that count as links, such as supplies.
            in_table = links < usage.table.shape[1]
            link_terms[in_table] *= usage.table[
                usage.layers[owners[paths[in_table] % count]], links[in_table]
            ]
        coefficients = np.bincount(cell_of_term, np.append(link_terms, np.ones(count)))
        variables, limits = np.divmod(cells[coefficients != 0], limit_count)
        return variables, limits, coefficients[coefficients != 0]

    def _add_rows(self, limits: Ints) -> None:
        """Give each of these limits a row, with the entries that have been recorded for it."""
        if not (count := len(limits)):
            return
        first_row = self._model.getNumRow()
        self._row_of[limits] = first_row + np.arange(count)
        # Pick the entries of the new rows, which count from 0 here, and sort them by row.
        rows = self._row_of[self._entries.limits] - first_row
        order = np.flatnonzero(rows >= 0)
        order = order[np.argsort(rows[order], kind="stable")]
        status = self._model.addRows(
            count,
            self._row_lower_bounds(limits),
            self._rhs[limits],
            len(order),
            np.searchsorted(rows[order], np.arange(count)).astype(np.int32),
            self._entries.variables[order].astype(np.int32),
            self._entries.values[order],
        )
        self._check(status)

    def _row_lower_bounds(self, limits: Ints) -> Floats:
        """Return no lower bounds. A subclass overrides this to make some rows equations."""
        return np.full(len(limits), -np.inf)

    def _add_variables(
        self, costs: Floats, upper: Floats, starts: Ints, rows: Ints, entries: Floats
    ) -> None:
        """Add variables from 0 to ``upper``, which is in the model's units. ``costs`` are unscaled.

        The matrix's ``entries`` are in the model's ``rows``, and variable i's begin at
        ``starts[i]``.
        """
        status = self._model.addCols(
            len(costs),
            costs * COST_SCALE,
            np.zeros(len(costs)),
            upper,
            len(entries),
            starts.astype(np.int32),
            rows.astype(np.int32),
            entries,
        )
        self._check(status)

    def _check(self, status: highspy.HighsStatus) -> None:
        if status == highspy.HighsStatus.kError:
            raise OutOfRange
