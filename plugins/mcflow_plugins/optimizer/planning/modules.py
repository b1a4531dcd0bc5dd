"""Find upgrades in whole modules, by Benders decomposition, diving and local search.

A *module* is the size in which capacity can be added to a link. A *plan* is the array ``added`` of
all upgrades, with which the demands must fit in every scenario. Take any link prices (dual
variables), and let a commodity's distance be its shortest path's length at those prices. That gives
a valid inequality, or *cut*, for each scenario:

    sum(price * (installed + capacity_per_unit * added)) >= sum(demand * distance)

A master MIP finds the cheapest modules that satisfy all cuts so far, which also bounds the cost
from below. A *trial* takes a set of modules as bought, and solves the planning LP for the capacity
that is still missing. Its prices give new cuts, and its flow gives a plan once the upgrades are
rounded up to whole modules.
"""

from __future__ import annotations

from contextlib import closing, suppress
from typing import cast

import attrs
import highspy
import numpy as np
from scipy import sparse

from mcflow_plugins import _highs
from mcflow_plugins._arrays import Floats
from mcflow_plugins.optimizer.clock import Stopped
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.planning.components import Components
from mcflow_plugins.optimizer.planning.formulation import UpgradeFormulation
from mcflow_plugins.optimizer.planning.upgrades import UpgradeCatalog
from mcflow_plugins.optimizer.search import Search
from mcflow_plugins.optimizer.solver import Solver

# A cut is relaxed by this share of what the demands pay, so that rounding errors exclude no valid
# plan.
_CUT_TOLERANCE = 1e-9
# A number of modules that is this close to an integer counts as that integer.
_INTEGER_TOLERANCE = 1e-6


@attrs.frozen
class ModuleParameters:
    """How much effort the search for whole modules spends. Work is counted in links visited."""

    #: The gap to which a trial's missing capacity is found, if all upgrades come in modules.
    trial_gap: float = 0.05
    #: A trial takes at most this many rounds of the Lagrangian method, unless the problem is small.
    trial_rounds: int = 30
    #: If some upgrades come in any amount, a trial of the MIP's plan pays this many times the
    #: cost for the others.
    module_surcharge: float = 1000
    #: A trial adds up to this many cuts, or up to two for each component if that is more.
    cuts_per_trial: int = 20
    #: The most branch-and-bound nodes for one solve of the master MIP.
    master_nodes: int = 500
    #: Each step of a dive rounds up this share of the fractional upgrades.
    dive_share: float = 0.25
    #: The local search removes up to this many modules, and raises costs at random by up to this
    #: factor.
    max_removed: int = 4
    max_cost_noise: float = 1.5
    #: Without a time limit, the search ends after this much work, which takes about a minute.
    max_work: float = 5e9
    #: The work that is counted for a simplex iteration of the MIP, for a trial, for a pricing step
    #: in a trial, and for each column in that step.
    work_per_mip_iteration: int = 40_000
    work_per_trial: float = 6e6
    work_per_pricing: int = 400_000
    work_per_column: int = 40


PARAMETERS = ModuleParameters()


class BendersCuts:
    """The cuts found so far, as the rows of ``coefficients @ added >= rhs``.

    Each scenario has its own copy of the network, and each connected *component* of a copy gets its
    own cuts. A new cut is *pending* until ``keep_deepest`` keeps or discards it.
    """

    def __init__(self, catalog: UpgradeCatalog, components: Components, demands: Floats) -> None:
        self._catalog, self._components, self._demands = catalog, components, demands
        self.coefficients = sparse.csr_array((0, len(catalog.costs)))
        self.rhs = np.zeros(0)
        self._pending: list[tuple[sparse.csr_array, Floats]] = []

    def add(self, prices: Floats, distances: Floats) -> None:
        """Derive a pending cut for each component whose installed capacity violates it."""
        catalog, (count, of_link, of_commodity) = self._catalog, self._components
        paid = np.bincount(of_commodity, self._demands * distances, count)
        installed_value = np.bincount(
            of_link, np.where(prices > 0, catalog.installed, 0) * prices, count
        )
        shortfall, values = (
            paid * (1 - _CUT_TOLERANCE) - installed_value,
            catalog.capacity_per_unit * prices[catalog.links],
        )
        cells = of_link[catalog.links][values > 0], catalog.owners[values > 0]
        rows = sparse.csr_array((values[values > 0], cells), shape=(count, len(catalog.costs)))
        kept = np.flatnonzero((shortfall > 0) & (np.diff(rows.indptr) > 0))
        self._pending.append((rows[kept], shortfall[kept]))

    def keep_deepest(self, added: Floats) -> None:
        """Keep the pending cuts that this plan violates the most, and discard the others."""
        if self._pending:
            coefficients, rhs = zip(*self._pending, strict=True)
            rows, rhs, self._pending = sparse.vstack(coefficients, "csr"), np.concatenate(rhs), []
            # A cut's depth is its violation, scaled so that the cut's own scale does not matter.
            depths = (rhs - rows @ added) / (rows @ (self._catalog.modules + added.mean()) + rhs)
            # Sort by depth, and drop the duplicates.
            firsts = np.unique(depths.round(12), return_index=True)[1][::-1]
            kept = firsts[: max(PARAMETERS.cuts_per_trial, 2 * self._components.number)]
            self.coefficients = sparse.vstack([self.coefficients, rows[kept]], "csr")
            self.rhs = np.append(self.rhs, rhs[kept])


class ModuleSearch:
    """The search for whole modules. It starts from ``fractional``, which ignored module sizes."""

    def __init__(self, solver: Solver, fractional: Search, cuts: BendersCuts, gap: float) -> None:
        self._catalog = catalog = cast(UpgradeFormulation, fractional.formulation).catalog
        trial_gap = PARAMETERS.trial_gap if catalog.modules.all() else min(solver.gap, gap)
        self._solver = attrs.evolve(
            solver, gap=trial_gap, phase="trying modules", max_rounds=PARAMETERS.trial_rounds
        )
        self._last_search, self._cuts, self._gap = fractional, cuts, gap
        # The MIP measures each upgrade in modules, or in the largest module size if it has none.
        self._units = np.where(catalog.modules > 0, catalog.modules, catalog.modules.max())
        # The cheapest plan so far. ``_offer_flow`` sets these and the amounts in ``_best_plan``.
        self._flow, self._cost = cast(Pool, fractional.incumbent), np.inf
        self._bound, self._work = fractional.bound, 0.0
        # The fractional upgrades that the flow of the last trial needs.
        self._required = self._offer_flow(self._flow)
        cuts.keep_deepest(self._required)

    def run(self) -> tuple[Pool, float]:
        """Return the flow of the cheapest plan found, and a lower bound that rests on the MIP."""
        clock, tried = self._solver.pricer.clock, set[bytes]()
        with suppress(Stopped):
            self._dive(np.zeros_like(self._best_plan))
            while not self._is_done and (
                clock.time_left < np.inf or self._work < PARAMETERS.max_work
            ):
                # The MIP and the local search get about the same work, and the latter runs at least
                # once.
                before = self._work
                trial = self._solve_master()
                if trial is not None and trial.tobytes() not in tried and not self._is_done:
                    tried.add(trial.tobytes())
                    self._solve_trial(trial, self._surcharges)
                    self._dive(trial * (self._catalog.modules > 0))
                until = self._work + max(1.0, self._work - before)
                while self._work < until and not self._is_done:
                    self._remove_and_repair()
        return self._flow, min(self._bound, self._cost)

    @property
    def _is_done(self) -> bool:
        return self._bound >= self._cost * (1 - max(self._gap, 1e-9))

    def _remove_and_repair(self) -> None:
        """Remove a few modules from the best plan, and solve again for the missing capacity."""
        catalog, rng = self._catalog, self._solver.context.rng
        bought = self._best_plan * (catalog.modules > 0)
        chosen = rng.permutation(np.flatnonzero(bought))[
            : rng.integers(1, PARAMETERS.max_removed + 1)
        ]
        bought[chosen] -= catalog.modules[chosen]
        # Random surcharges, and a higher one on the removed modules, encourage other routes.
        self._solve_trial(
            bought,
            rng.uniform(1, PARAMETERS.max_cost_noise, len(bought)) + (bought < self._best_plan),
        )
        self._dive(bought)

    def _dive(self, bought: Floats) -> None:
        """Repeatedly round up the upgrades closest to a whole module, and solve again."""
        catalog, units = self._catalog, self._units
        while not self._is_done:
            shortfall = np.maximum(0, self._required - bought) / units * (catalog.modules > 0)
            whole = np.floor(shortfall + _INTEGER_TOLERANCE)
            if not len(
                fractional_upgrades := np.flatnonzero(shortfall - whole > _INTEGER_TOLERANCE)
            ):
                break
            fractional_upgrades = fractional_upgrades[
                np.argsort((whole - shortfall)[fractional_upgrades], kind="stable")
            ]
            whole[
                fractional_upgrades[: 1 + int(PARAMETERS.dive_share * len(fractional_upgrades))]
            ] += 1
            bought = np.minimum(bought + whole * units, catalog.max_added)
            if catalog.cost(bought) > self._cost:
                break
            self._solve_trial(bought)

    @property
    def _surcharges(self) -> Floats | float:
        """Cost factors that make a trial prefer the upgrades without modules, if there are any."""
        has_module = self._catalog.modules > 0
        return 1.0 if has_module.all() else np.where(has_module, PARAMETERS.module_surcharge, 1)

    def _solve_trial(self, bought: Floats, surcharges: Floats | float = 1.0) -> None:
        """Take these modules as bought, and solve for the missing capacity at surcharged costs."""
        solver, last_search = self._solver, self._last_search
        solver.pricer.clock.check()
        catalog = self._catalog.after_adding(bought * (self._catalog.modules > 0))
        catalog = attrs.evolve(catalog, costs=catalog.costs * surcharges)
        formulation = UpgradeFormulation(solver.problem, solver.instance, catalog, self._on_prices)
        formulation.known_feasible = self._flow
        prices = np.zeros(len(catalog.installed))
        if not solver.is_small and last_search.best_duals is not None:
            prices = last_search.best_duals
        self._last_search = solver.resume(formulation, last_search.pool.copy_flows(), prices)
        self._required = self._offer_flow(cast(Pool, self._last_search.incumbent))
        self._cuts.keep_deepest(bought)
        self._work += PARAMETERS.work_per_trial
        solver.context.progress("trying modules", self._cost, min(self._bound, self._cost))

    def _on_prices(self, prices: Floats, distances: Floats) -> None:
        self._cuts.add(prices, distances)
        column_count = len(self._last_search.pool.flows)
        self._work += PARAMETERS.work_per_pricing + PARAMETERS.work_per_column * column_count

    def _offer_flow(self, flow: Pool) -> Floats:
        """Keep the flow if its plan is the cheapest so far, and return its fractional upgrades."""
        catalog = self._catalog
        loads = flow.loads(len(catalog.installed), self._solver.pricer.workers)
        if (cost := catalog.cost(added := catalog.required_in_modules(loads))) <= self._cost:
            self._flow, self._cost, self._best_plan = flow, cost, added
        return catalog.required(loads)

    def _solve_master(self) -> Floats | None:
        """Solve the MIP and update the bound. Return its plan, or None if that is not cheaper."""
        catalog, units, context = self._catalog, self._units, self._solver.context
        self._solver.pricer.clock.check()
        rows = self._cuts.coefficients @ sparse.diags_array(units)
        row_scales = rows.max(axis=1).toarray().ravel()
        cost_scale = float(np.median(catalog.costs * units))
        program = _highs.new_program(
            catalog.costs * units / cost_scale,
            sparse.csc_array(sparse.diags_array(1 / row_scales) @ rows),
            (
                np.zeros(len(units)),
                catalog.max_added / units + _INTEGER_TOLERANCE * (catalog.modules > 0),
            ),
            (self._cuts.rhs / row_scales, np.full(len(row_scales), np.inf)),
        )
        kinds = highspy.HighsVarType
        program.integrality_ = [
            kinds.kInteger if size > 0 else kinds.kContinuous for size in catalog.modules
        ]
        model = _highs.new_model(
            context, mip_max_nodes=PARAMETERS.master_nodes, mip_rel_gap=self._gap / 2
        )
        with closing(model):
            model.passModel(program)
            model.setSolution(
                len(units), np.arange(len(units), dtype=np.int32), self._best_plan / units
            )
            _highs.run(model, context)
            info, values = model.getInfo(), np.array(model.getSolution().col_value)
        self._work += PARAMETERS.work_per_mip_iteration * max(0, info.simplex_iteration_count)
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        self._bound = max(self._bound, info.mip_dual_bound * cost_scale * catalog.unit)
        values = np.where(catalog.modules > 0, values.round(), values)
        trial = np.clip(values * units, 0, catalog.max_added)
        return trial if catalog.cost(trial) < self._cost else None
