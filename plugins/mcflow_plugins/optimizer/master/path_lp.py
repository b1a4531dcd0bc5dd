"""The path LP over some of the pool's columns, grown by columns and by rows."""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np

from mcflow_plugins import _highs
from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.search import Search

# HiGHS's tolerances are absolute, 1e-7. All flow together is scaled to the first number, and a
# typical cost to the second, which puts the tolerances below anything that counts.
ALL_FLOW = 2.0**20
TYPICAL_COST = 2.0**10
# In those units, an excess or a trade this small is rounding.
TOLERANCE = 1e-9
# What is left on a key column is rounding below this share of the demand.
_KEY_TOLERANCE = 1e-13
PRIMAL_SIMPLEX = 4


class OutOfRange(Exception):
    """HiGHS refuses a number that is too far from the others."""


class Entries(NamedTuple):
    """Entries of the LP's matrix, whether or not their limits have rows yet."""

    limits: Ints
    variables: Ints
    values: Floats


class PathLp:
    """The path LP in key-column form, on HiGHS.

    Each commodity starts wholly on its key column, and a variable moves flow from that to another.
    So a commodity without variables needs no place in the LP, and one with a single variable no
    row. Limits are numbered links first, then commodities, and each gets its row only when needed.

    Costs include the ``anchor`` prices, so that the dual simplex method starts from them.
    """

    def __init__(
        self,
        search: Search,
        keys: Ints,
        anchor: Floats,
        limits: Floats,
        all_flow: float,
        is_small: bool,
    ) -> None:
        """``all_flow`` is about the most that the commodities will send together."""
        self._search, self._keys, self._anchor = search, keys, anchor
        formulation, self._links = search.formulation, len(limits)
        # A power of two, so that scaling rounds nothing.
        self._scale = 2.0 ** np.round(np.log2(ALL_FLOW / all_flow))
        room = limits - self._on_keys(formulation.demands)
        self._room: Floats = np.concatenate([room, formulation.demands]) * self._scale
        #: By commodity, the most that one of its variables moves.
        self._most = self._room[self._links :]

        self._model = _highs.new_model(search.context, presolve="off", is_brief=is_small)
        self._entries = Entries(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
        #: For each column in the LP: its place in the pool, its commodity and its variable.
        self._columns, self._owners, self._variables = np.zeros((3, 0), np.int64)
        self._row_of = np.full(len(self._room), -1)
        self._wants_row = np.zeros(len(self._room), bool)
        tight = tuning.SMALL_TIGHT if is_small else tuning.TIGHT
        self._wants_row[: self._links] = (anchor > 0) | (search.loads() > tight * limits)
        self.prices = anchor
        self.work = 0

    def close(self) -> None:
        self._model.close()

    def has(self, columns: Ints) -> Bools:
        present = np.zeros(len(self._search.pool.flows), bool)
        present[self._keys] = present[self._columns] = True
        return present[columns]

    def follow(self, before: Pool) -> None:
        """Keep track of the columns in a pool that was renewed, with all of them kept."""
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
        places, limits, values = self._changes(columns, keys, owners)
        anchor = np.append(self._anchor, 0)[np.minimum(limits, self._links)]
        costs = pool.costs[columns] - pool.costs[keys] + np.bincount(places, values * anchor, count)
        first, rows = self._model.getNumCol(), self._row_of[limits]
        starts = np.searchsorted(places[rows >= 0], np.arange(count))
        upper = self._most[owners]
        self._add_variables(costs, upper, starts, rows[rows >= 0], values[rows >= 0])
        self._enter(limits, first + places, values)
        self._variables = np.append(self._variables, first + np.arange(count))
        self._columns = np.append(self._columns, columns)
        self._owners = np.append(self._owners, owners)
        several = np.bincount(self._owners, minlength=len(self._keys)) > 1
        self._wants_row[self._links :] |= several & ~formulation.non_binding

    def _enter(self, limits: Ints, variables: Ints, values: Floats) -> None:
        old = self._entries
        self._entries = Entries(
            np.append(old.limits, limits),
            np.append(old.variables, variables),
            np.append(old.values, values),
        )

    def _on_keys(self, amounts: Floats) -> Floats:
        """The loads if each commodity has this amount on its key column."""
        pool = self._search.pool
        flows = np.zeros(len(pool.flows))
        flows[self._keys] = amounts
        return pool._replace(flows=flows).loads(self._links, self._search.workers)

    def _optimum(self, budget: float) -> Floats | None:
        """Set ``prices``, and return the variables. None if HiGHS or the budget gives out."""
        while True:
            self._search.pricer.clock.check()
            self._add_rows(np.flatnonzero(self._wants_row & (self._row_of < 0)))
            entries = self._model.getNumNz() + tuning.WORK_PER_ITERATION
            steps = min((budget - self.work) / entries + 2, 1e9)
            self._model.setOptionValue("simplex_iteration_limit", max(1, int(steps)))
            solved = _highs.run(self._model, self._search.context, self._search.pricer.clock.spared)
            self.work += entries * max(0, self._model.getInfo().simplex_iteration_count)
            if not solved:
                return None
            # From a basis, the primal method takes a fraction of the steps.
            self._model.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
            solution = self._model.getSolution()
            values = np.array(solution.col_value)
            values[self._variables] = np.maximum(0, values[self._variables])
            limits, variables, factors = self._entries
            excess = np.bincount(limits, factors * values[variables], len(self._room)) - self._room
            broken = (excess > TOLERANCE) & (self._row_of < 0)
            if not broken.any():
                break
            self._wants_row |= broken
        self._set_prices(np.array(solution.row_dual))
        return values

    def _set_prices(self, duals: Floats) -> None:
        links = np.flatnonzero(self._row_of[: self._links] >= 0)
        self.prices = np.zeros(self._links)
        self.prices[links] = self._anchor[links] - duals[self._row_of[links]] / TYPICAL_COST
        self.prices[self.prices < TOLERANCE / ALL_FLOW] = 0

    def _set_flows(self, values: Floats) -> None:
        moves = values[self._variables] / self._scale
        flows, demands = self._search.pool.flows, self._search.formulation.demands
        away = np.bincount(self._owners, moves, len(demands))
        flows[:] = 0
        flows[self._columns] = moves * (demands / np.maximum(away, demands))[self._owners]
        flows[self._keys] = np.where(away < demands * (1 - _KEY_TOLERANCE), demands - away, 0)

    def _changes(self, columns: Ints, keys: Ints, owners: Ints) -> tuple[Ints, Ints, Floats]:
        """What a unit moved from each key to its column adds to each limit, in the columns' order.

        Returns the column's place among these, the limit and the amount, for those that are not 0.
        """
        count, size = len(columns), len(self._room)
        both = np.append(columns, keys)
        offsets, links = self._search.pool.gather(both, self._search.workers, backwards=False)
        paths = np.repeat(np.arange(2 * count), np.diff(offsets))
        cells = np.append(
            paths % count * size + links, np.arange(count) * size + self._links + owners
        )
        cells, which = np.unique(cells, return_inverse=True)
        signs = np.where(paths < count, 1.0, -1.0)
        if usage := self._search.pool.usage:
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
            self._least(limits),
            self._room[limits],
            len(order),
            np.searchsorted(rows[order], np.arange(count)).astype(np.int32),
            self._entries.variables[order].astype(np.int32),
            self._entries.values[order],
        )
        self._check(status)

    def _least(self, limits: Ints) -> Floats:
        """The lower ends of these rows."""
        return np.full(len(limits), -np.inf)

    def _add_variables(
        self, costs: Floats, upper: Floats, starts: Ints, rows: Ints, entries: Floats
    ) -> None:
        status = self._model.addCols(
            len(costs),
            costs * TYPICAL_COST,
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
