"""Find the levels of a max-min fair flow exactly, by progressive filling.

An LP raises the shares (flow divided by demand) of all remaining commodities together, as far as
the capacities allow. At its optimum, a commodity is blocked if its distance is positive, with the
links' prices (dual variables) as lengths. The blocked commodities form a level and keep their
share, and the others rise again. One LP model serves all levels, so that each starts from the basis
of the last.

A ``Pool`` holds each commodity's *columns*: a slack for unsent flow, and then its known paths. In
the LP, a commodity's whole amount is on one of them, its *key*, and variables move flow from there
to its other paths. A *limit* is a constraint on a link or on a commodity. Limits are numbered with
the links first, and get a row only when it is needed (see ``path_lp.py``).
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing

import attrs
import numpy as np

from mcflow_core import Problem
from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins._traits import FAIRNESS
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.columns.update import with_costs
from mcflow_plugins.optimizer.fairness.shares import FairState, Shares
from mcflow_plugins.optimizer.feasibility.repair import remove_overloads
from mcflow_plugins.optimizer.formulations import (
    ALMOST_ONE,
    Formulation,
    Iterate,
    flow_upper_bounds,
)
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.master.column_generation import entering_columns
from mcflow_plugins.optimizer.master.path_lp import PRIMAL_SIMPLEX, MatrixEntries, PathLp
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.search import Search
from mcflow_plugins.optimizer.solver import Solver

# A commodity counts as blocked only if its distance exceeds this share of the largest. The others
# wait for a later level.
_BLOCKED_PRICE_SHARE = 1e-4
# When HiGHS fails, it gets the next of these feasibility tolerances.
_WIDER_TOLERANCES = (1e-6, 1e-5, 1e-4)


@attrs.frozen
class LevelParameters:
    """The effort that is spent on exact levels."""

    #: Without a time limit, the LP and its pricing stop after this much work (roughly, matrix
    #: entries and arcs visited), which takes about a minute.
    max_work: float = 6e9
    #: The LP starts with the paths that carry more than this share of their commodity's flow in
    #: the ``guide``, which is the flow that ``levels`` starts from.
    min_initial_path_share: float = 0.1
    #: At most this many columns enter the LP at a time.
    batch: int = 100


PARAMETERS = LevelParameters()


class LevelFormulation(Formulation):
    """Routes each commodity's current amount, which ``LevelLp`` writes to ``demands``.

    It has no value or bound, and serves only for pricing and for removing rounding errors.
    """

    traits = FAIRNESS
    # Pricing takes this as the size of a path's cost when it sets its tolerances.
    least_slack_cost = 1.0

    def __init__(self, problem: Problem, instance: Instance) -> None:
        super().__init__(problem, instance)
        self.demands = np.zeros(len(self.demands))

    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        """Return the value 0, and the flow without the overloads that rounding errors cause."""
        # Take rounding errors off the largest commodities, for which they matter least.
        order = np.argsort(-self.demands, kind="stable")
        bounds = self.capacities, self.demands, min_share
        return 0.0, remove_overloads(iterate.pool, order, iterate.loads, *bounds, pricer.workers)[0]

    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        return 0.0

    def bound(self, prices: Floats, distances: Floats) -> float:
        return np.inf


class LevelLp(PathLp):
    """The path LP with an extra variable for each level, which raises the unblocked commodities.

    It minimizes, and holds flows multiplied by ``_scale``. ``share`` is the share that the rising
    commodities have in the last solution.
    """

    def __init__(self, search: Search, keys: Ints, shares: Shares, is_small: bool) -> None:
        capacities = search.instance.capacities
        # The LP is scaled for the largest possible flow, because the last levels may carry many
        # orders of magnitude more than the first.
        total_flow = np.minimum(
            shares.max_flows, flow_upper_bounds(search.instance, shares.max_flows)
        ).sum()
        super().__init__(search, keys, np.zeros(len(capacities)), capacities, total_flow, is_small)
        # The variables that move flow get no upper bound; see ``add``.
        self._shares, self._max_moves = shares, np.full(len(keys), np.inf)
        # HiGHS drops matrix entries below this threshold, which is the lowest that it accepts.
        self._model.setOptionValue("small_matrix_value", 1e-12)
        self._model.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
        self._tolerances = list(_WIDER_TOLERANCES)
        self.share = 0.0

    def add(self, columns: Ints) -> None:
        """Add these columns, and a row for each commodity that has a variable.

        The row limits the flow moved off the key. A fixed bound cannot, since the amounts rise.
        """
        super().add(columns)
        self._needs_row[self._link_count + self._owners] = True

    def begin_level(self, is_rising: Bools) -> None:
        """Add the variable that raises these commodities, by adding flow to their key columns."""
        # For each rising commodity, this is its flow at a share of 1.
        units = self._shares.units * is_rising
        # Scale the variable so that a unit of it adds a unit of flow to the average commodity.
        self._mean_unit = units[is_rising].mean()
        self._rates = units / self._mean_unit
        self._amounts_before = self._search.formulation.demands
        # The variable has a coefficient in each limit. It loads the keys' links, and lets each
        # commodity move that much more flow off its key.
        self._coefficients = np.append(self._loads_on_keys(self._rates), -self._rates)
        self._level_variable, self._share_before = self._model.getNumCol(), self.share
        limits = np.flatnonzero(self._coefficients)
        limits_with_rows = limits[self._row_of[limits] >= 0]
        upper_bound = (self._shares.max_share - self.share) * self._mean_unit * self._scale
        # The cost is minus the total flow that a unit adds, so the LP maximizes the variable.
        self._add_variables(
            np.array([-self._rates.sum()]),
            np.array([upper_bound]),
            np.zeros(1, int),
            self._row_of[limits_with_rows],
            self._coefficients[limits_with_rows],
        )
        # Rows that are added later take their entries from this record.
        self._record_entries(
            limits, np.full(len(limits), self._level_variable), self._coefficients[limits]
        )

    def solve(self, budget: float) -> bool:
        """Solve the LP, and update ``share``, the commodities' amounts and the pool's flows.

        Return False if HiGHS fails, or if the work of all solves so far reaches ``budget``.
        """
        while (values := self._solve_with_lazy_rows(budget)) is None:
            # The earlier levels leave no slack, and rounding errors add up from one to the next.
            if self.work >= budget or not self._tolerances:
                return False
            self._model.setOptionValue("primal_feasibility_tolerance", self._tolerances.pop(0))
        self._increase = max(0.0, values[self._level_variable])
        self.share = self._share_before + self._increase / self._scale / self._mean_unit
        self._search.formulation.demands = self._amounts_before + self._rates * (
            self._increase / self._scale
        )
        self._set_flows(values)
        return True

    def end_level(self) -> None:
        """Fix the level's variable. Rows that are added later have it in their right-hand side."""
        self._model.changeColBounds(self._level_variable, self._increase, self._increase)
        self._model.changeColCost(self._level_variable, 0)
        self._rhs = self._rhs - self._coefficients * self._increase
        others = self._entries.variables != self._level_variable
        self._entries = MatrixEntries(*(part[others] for part in self._entries))


def levels(solver: Solver, shares: Shares, guide: Pool) -> Iterator[FairState]:
    """Yield the state after each level, while time and work last.

    ``guide`` is a feasible flow, which supplies good paths to start from.
    """
    formulation, workers = LevelFormulation(solver.problem, solver.instance), solver.pricer.workers
    pool = with_costs(guide, formulation.slack_costs, formulation.link_costs, workers)
    pool = pool.copy_flows()
    pool.flows[pool.slacks] = 0
    search = Search(formulation, pool, 0.0, solver.context, solver.pricer)
    owners = pool.owners
    # Each commodity's key is the first of its columns with the most flow. ``pool.slacks`` holds the
    # position at which each commodity's columns begin.
    largest_columns = np.flatnonzero(
        pool.flows == np.maximum.reduceat(pool.flows, pool.slacks)[owners]
    )
    keys = largest_columns[np.searchsorted(largest_columns, pool.slacks)]
    state = FairState(guide, (), np.ones(len(keys), bool))
    is_timed = solver.context.time_left < np.inf
    budget = solver.pricer.work + (np.inf if is_timed else PARAMETERS.max_work)
    with closing(LevelLp(search, keys, shares, solver.is_small)) as lp:
        entering: Ints = np.flatnonzero(
            pool.flows > PARAMETERS.min_initial_path_share * pool.sent()[owners]
        )
        while state.is_rising.any():
            lp.begin_level(state.is_rising)
            while True:  # Generate columns until none can raise the share further.
                lp.add(entering)
                if not lp.solve(budget - solver.pricer.work):
                    return
                pool_before = search.pool
                priced = search.price(lp.prices)
                lp.track_columns(pool_before)  # New paths have shifted the columns' positions.
                entering = entering_columns(search, priced, lp)[: PARAMETERS.batch]
                if not len(entering) or lp.share >= ALMOST_ONE * shares.max_share:
                    break
            lp.end_level()
            search.update_incumbent(search.loads(), exact=True)
            assert search.incumbent
            if lp.share >= ALMOST_ONE * shares.max_share:
                # The rising commodities have all that they can get, and form no level.
                yield FairState(search.incumbent, state.levels, np.zeros(len(keys), bool))
                return
            distances = priced.costs[priced.cheapest] * state.is_rising
            blocked = distances > _BLOCKED_PRICE_SHARE * distances.max()
            if not blocked.any():  # The prices identify no level, so give up.
                return
            state = state.with_level(solver, search.incumbent, lp.share, blocked, lp.prices)
            solver.context.progress(
                f"level {len(state.levels)} of the fair shares is at {lp.share:.4g}"
            )
            yield state
