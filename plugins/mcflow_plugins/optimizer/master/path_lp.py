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

    The columns' costs include the ``reference_prices``, and the rows' duals are corrections to
    those. The dual simplex method thus starts from the reference prices instead of from zero.
    This is a base class: ``MasterLp`` and ``LevelLp`` add their own variables and run the solves.
    """

    def __init__(
        self,
        search: Search,
        keys: Ints,
        reference_prices: Floats,
        limits: Floats,
        total_flow: float,
        is_small: bool,
    ) -> None:
        """Start an LP without variables or rows.

        ``keys`` holds each commodity's key column. Here ``limits`` holds the capacity that the LP
        gives each link. ``total_flow`` is an estimate for scaling.
        """
        self._search, self._keys, self._reference_prices = search, keys, reference_prices
        formulation, self._link_count = search.formulation, len(limits)
        # The scale is a power of two, so that scaling causes no rounding errors.
        self._scale = 2.0 ** np.round(np.log2(SCALED_TOTAL_FLOW / total_flow))
        residual = limits - self._loads_on_keys(formulation.demands)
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
        tight = _SMALL_TIGHT_UTILISATION if is_small else TIGHT_UTILISATION
        self._needs_row[: self._link_count] = (reference_prices > 0) | (
            search.loads() > tight * limits
        )
        self.prices = reference_prices
        #: The effort spent in HiGHS so far, in the units of ``_WORK_PER_ITERATION``.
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
        places, limits, values = self._move_entries(columns, keys, owners)
        # The entries in the commodities' limits get a price of 0.
        reference_prices = np.append(self._reference_prices, 0)[
            np.minimum(limits, self._link_count)
        ]
        costs = (
            pool.costs[columns]
            - pool.costs[keys]
            + np.bincount(places, values * reference_prices, count)
        )
        first, rows = self._model.getNumCol(), self._row_of[limits]
        starts = np.searchsorted(places[rows >= 0], np.arange(count))
        upper = self._max_moves[owners]
        self._add_variables(costs, upper, starts, rows[rows >= 0], values[rows >= 0])
        self._record_entries(limits, first + places, values)
        self._variables = np.append(self._variables, first + np.arange(count))
        self._columns = np.append(self._columns, columns)
        self._owners = np.append(self._owners, owners)
        has_several_variables = np.bincount(self._owners, minlength=len(self._keys)) > 1
        # A commodity with one variable needs no row, since that variable's bound is its demand.
        self._needs_row[self._link_count :] |= has_several_variables & ~formulation.non_binding

    def _record_entries(self, limits: Ints, variables: Ints, values: Floats) -> None:
        old = self._entries
        self._entries = MatrixEntries(
            np.append(old.limits, limits),
            np.append(old.variables, variables),
            np.append(old.values, values),
        )

    def _loads_on_keys(self, amounts: Floats) -> Floats:
        """Return the link loads if each commodity has this amount on its key column."""
        pool = self._search.pool
        flows = np.zeros(len(pool.flows))
        flows[self._keys] = amounts
        return pool._replace(flows=flows).loads(self._link_count, self._search.workers)

    def _solve_with_lazy_rows(self, budget: float) -> Floats | None:
        """Solve the LP, and add the rows of violated limits until there are none.

        Set ``prices`` and return the variables' values. Return None if HiGHS fails, or if ``work``
        reaches the budget.
        """
        while True:
            self._search.pricer.clock.check()
            self._add_rows(np.flatnonzero(self._needs_row & (self._row_of < 0)))
            work_per_step = self._model.getNumNz() + _WORK_PER_ITERATION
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
            values[self._variables] = np.maximum(0, values[self._variables])
            limits, variables, factors = self._entries
            excess = np.bincount(limits, factors * values[variables], len(self._rhs)) - self._rhs
            is_violated = (excess > TOLERANCE) & (self._row_of < 0)
            if not is_violated.any():
                break
            self._needs_row |= is_violated
        self._set_prices(np.array(solution.row_dual))
        return values

    def _set_prices(self, duals: Floats) -> None:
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
        links, so shared links cancel. Each nonzero entry is given by its position in ``columns``,
        its limit and its value.
        """
        count, size = len(columns), len(self._rhs)
        both = np.append(columns, keys)
        offsets, links = self._search.pool.gather(both, self._search.workers, backwards=False)
        paths = np.repeat(np.arange(2 * count), np.diff(offsets))
        # Encode each entry as position * size + limit, so that equal ones can be added up.
        cells = np.append(
            paths % count * size + links, np.arange(count) * size + self._link_count + owners
        )
        cells, which = np.unique(cells, return_inverse=True)
        signs = np.where(paths < count, 1.0, -1.0)
        if usage := self._search.pool.usage:
            # A unit of some classes of traffic takes more or less than a unit of capacity.
            is_link = links < usage.table.shape[1]
            signs[is_link] *= usage.table[
                usage.layers[owners[paths[is_link] % count]], links[is_link]
            ]
        values = np.bincount(which, np.append(signs, np.ones(count)))
        places, limits = np.divmod(cells[values != 0], size)
        return places, limits, values[values != 0]

    def _add_rows(self, limits: Ints) -> None:
        if not (count := len(limits)):
            return
        first = self._model.getNumRow()
        self._row_of[limits] = first + np.arange(count)
        rows = self._row_of[self._entries.limits] - first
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
        return np.full(len(limits), -np.inf)

    def _add_variables(
        self, costs: Floats, upper: Floats, starts: Ints, rows: Ints, entries: Floats
    ) -> None:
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
