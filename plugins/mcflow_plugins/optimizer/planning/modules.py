"""Find upgrades in whole modules, by Benders decomposition, diving and local search.

A network must carry its demands in several scenarios, such as failures, and each scenario has its
own copy of the links. An *upgrade* adds capacity to all copies of one link. It is bought in
multiples of its *module* size, or in any amount if its entry in ``catalog.modules`` is 0. A *plan*
is the array ``added`` with the amount of each upgrade.

Take any link prices (dual variables), and let a commodity's distance be its shortest path's length
at those prices. That gives a valid inequality, or *cut*, for each scenario:

    sum(price * (installed + capacity_per_unit * added)) >= sum(demand * distance)

A master MIP finds the cheapest modules that satisfy all cuts so far, which also bounds the cost
from below. A *trial* takes a set of modules as bought, and solves the planning LP for the capacity
that is still missing. Its prices give new cuts, and its flow gives a plan once the upgrades are
rounded up to whole modules. A *dive* is a series of trials that buy more and more modules.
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

# A cut is relaxed by this share of sum(demand * distance), so that rounding errors exclude no valid
# plan.
_CUT_TOLERANCE = 1e-9
# A number of modules that is this close to an integer counts as that integer.
_INTEGER_TOLERANCE = 1e-6


@attrs.frozen
class ModuleParameters:
    """How much effort the search for whole modules spends. Work is counted in links visited."""

    #: The relative gap to which a trial is solved, if all upgrades come in modules.
    trial_gap: float = 0.05
    #: A trial takes at most this many rounds of the Lagrangian method, unless the problem is small.
    trial_rounds: int = 30
    #: If some upgrades come in any amount, a trial of the MIP's plan should use those rather than
    #: more modules. It multiplies the costs of the upgrades in modules by this.
    module_surcharge: float = 1000
    #: A trial adds up to this many cuts, or up to two for each component if that is more.
    cuts_per_trial: int = 20
    #: The most branch-and-bound nodes for one solve of the master MIP.
    master_nodes: int = 500
    #: Each step of a dive rounds up this share of the upgrades that need part of a module.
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
        """Derive a pending cut for each component whose installed capacity violates it.

        A cut is left out if no upgrade appears in it.
        """
        catalog, (component_count, of_link, of_commodity) = self._catalog, self._components
        demand_terms = np.bincount(of_commodity, self._demands * distances, component_count)
        # A link without a price is masked, since its capacity may be infinite.
        installed_value = np.bincount(
            of_link, np.where(prices > 0, catalog.installed, 0) * prices, component_count
        )
        shortfall, unit_values = (
            demand_terms * (1 - _CUT_TOLERANCE) - installed_value,
            catalog.capacity_per_unit * prices[catalog.links],
        )
        # ``catalog.links`` lists the links that can grow, and ``catalog.owners`` their upgrades.
        # Add up their values in a matrix with a row for each component and a column per upgrade.
        cells = of_link[catalog.links][unit_values > 0], catalog.owners[unit_values > 0]
        rows = sparse.csr_array(
            (unit_values[unit_values > 0], cells), shape=(component_count, len(catalog.costs))
        )
        kept = np.flatnonzero((shortfall > 0) & (np.diff(rows.indptr) > 0))
        self._pending.append((rows[kept], shortfall[kept]))

    def keep_deepest(self, added: Floats) -> None:
        """Keep the pending cuts that this plan violates the most, and discard the others."""
        if self._pending:
            coefficients, rhs = zip(*self._pending, strict=True)
            rows, rhs, self._pending = sparse.vstack(coefficients, "csr"), np.concatenate(rhs), []
            # A cut's depth is its violation, scaled so that the cut's own scale does not matter.
            depths = (rhs - rows @ added) / (rows @ (self._catalog.modules + added.mean()) + rhs)
            # Sort by falling depth. Cuts of equal depth count as duplicates, and only one stays.
            deepest_first = np.unique(depths.round(12), return_index=True)[1][::-1]
            kept = deepest_first[: max(PARAMETERS.cuts_per_trial, 2 * self._components.number)]
            self.coefficients = sparse.vstack([self.coefficients, rows[kept]], "csr")
            self.rhs = np.append(self.rhs, rhs[kept])


class ModuleSearch:
    """The search for whole modules.

    It starts from ``fractional``, the finished search that ignored module sizes. It is done once
    the best plan's cost is within the relative ``gap`` of the lower bound.
    """

    def __init__(self, solver: Solver, fractional: Search, cuts: BendersCuts, gap: float) -> None:
        self._catalog = catalog = cast(UpgradeFormulation, fractional.formulation).catalog
        trial_gap = PARAMETERS.trial_gap if catalog.modules.all() else min(solver.gap, gap)
        self._solver = attrs.evolve(
            solver,
            gap=trial_gap,
            phase="choosing whole modules",
            max_rounds=PARAMETERS.trial_rounds,
        )
        self._last_search, self._cuts, self._gap = fractional, cuts, gap
        # The MIP measures each upgrade in modules, or in the largest module size if it has none.
        self._units = np.where(catalog.modules > 0, catalog.modules, catalog.modules.max())
        # The cheapest plan so far. ``_offer_flow`` sets these and the amounts in ``_best_plan``.
        self._flow, self._cost = cast(Pool, fractional.incumbent), np.inf
        self._bound, self._work = fractional.bound, 0.0
        # The amount of each upgrade that the flow of the last trial needs, ignoring module sizes.
        self._unrounded_plan = self._offer_flow(self._flow)
        cuts.keep_deepest(self._unrounded_plan)

    def run(self) -> tuple[Pool, float]:
        """Return the flow of the cheapest plan found, and a lower bound that rests on the MIP."""
        clock, tried = self._solver.pricer.clock, set[bytes]()
        with suppress(Stopped):
            self._dive(np.zeros_like(self._best_plan))
            while not self._is_done and (
                clock.time_left < np.inf or self._work < PARAMETERS.max_work
            ):
                work_before = self._work
                plan = self._solve_master()
                if plan is not None and plan.tobytes() not in tried and not self._is_done:
                    tried.add(plan.tobytes())
                    self._solve_trial(plan, self._module_surcharges)
                    self._dive(plan * (self._catalog.modules > 0))
                # The local search gets as much work as the MIP and its trials, and at least a step.
                work_limit = self._work + max(1.0, self._work - work_before)
                while self._work < work_limit and not self._is_done:
                    self._remove_and_repair()
        return self._flow, min(self._bound, self._cost)

    @property
    def _is_done(self) -> bool:
        # A gap of 1e-9 is a rounding error.
        return self._bound >= self._cost * (1 - max(self._gap, 1e-9))

    def _remove_and_repair(self) -> None:
        """Take a step of the local search: remove a few modules from the best plan, and dive."""
        catalog, rng = self._catalog, self._solver.context.rng
        bought = self._best_plan * (catalog.modules > 0)
        chosen = rng.permutation(np.flatnonzero(bought))[
            : rng.integers(1, PARAMETERS.max_removed + 1)
        ]
        bought[chosen] -= catalog.modules[chosen]
        # Random cost factors encourage other routes. The factor is higher by 1 where a module was
        # removed, and also for the upgrades without modules that the best plan uses.
        self._solve_trial(
            bought,
            rng.uniform(1, PARAMETERS.max_cost_noise, len(bought)) + (bought < self._best_plan),
        )
        self._dive(bought)

    def _dive(self, bought: Floats) -> None:
        """Add modules to ``bought`` and solve again, until the flow needs no part of a module.

        ``bought`` holds amounts, like a plan. Each step buys the whole modules that the last
        trial's flow still needs, and rounds up the upgrades that are closest to needing one more.
        The dive is given up once it costs more than the best plan.
        """
        catalog, units = self._catalog, self._units
        while not self._is_done:
            # These two count modules.
            shortfall = np.maximum(0, self._unrounded_plan - bought) / units * (catalog.modules > 0)
            whole = np.floor(shortfall + _INTEGER_TOLERANCE)
            if not len(not_whole := np.flatnonzero(shortfall - whole > _INTEGER_TOLERANCE)):
                break
            fullest_first = not_whole[np.argsort((whole - shortfall)[not_whole], kind="stable")]
            whole[fullest_first[: 1 + int(PARAMETERS.dive_share * len(fullest_first))]] += 1
            bought = np.minimum(bought + whole * units, catalog.max_added)
            if catalog.cost(bought) > self._cost:
                break
            self._solve_trial(bought)

    @property
    def _module_surcharges(self) -> Floats | float:
        """Cost factors that make a trial prefer the upgrades without modules, if there are any."""
        has_module = self._catalog.modules > 0
        return 1.0 if has_module.all() else np.where(has_module, PARAMETERS.module_surcharge, 1)

    def _solve_trial(self, bought: Floats, surcharges: Floats | float = 1.0) -> None:
        """Take these modules as bought, and solve for the missing capacity.

        Upgrades without modules are ignored in ``bought``, and so are chosen anew. The upgrades'
        costs are multiplied by ``surcharges``.
        """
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
        self._unrounded_plan = self._offer_flow(cast(Pool, self._last_search.incumbent))
        self._cuts.keep_deepest(bought)
        self._work += PARAMETERS.work_per_trial
        solver.context.progress("choosing whole modules", self._cost, min(self._bound, self._cost))

    def _on_prices(self, prices: Floats, distances: Floats) -> None:
        """Turn a pricing step of a trial into pending cuts, and count its work."""
        self._cuts.add(prices, distances)
        column_count = len(self._last_search.pool.flows)
        self._work += PARAMETERS.work_per_pricing + PARAMETERS.work_per_column * column_count

    def _offer_flow(self, flow: Pool) -> Floats:
        """Keep the flow if its plan is the cheapest so far, and return the plan unrounded."""
        catalog = self._catalog
        loads = flow.loads(len(catalog.installed), self._solver.pricer.workers)
        if (cost := catalog.cost(added := catalog.required_in_modules(loads))) <= self._cost:
            self._flow, self._cost, self._best_plan = flow, cost, added
        return catalog.required(loads)

    def _solve_master(self) -> Floats | None:
        """Solve the MIP and update the bound. Return its plan, or None if that is not cheaper."""
        catalog, units, context = self._catalog, self._units, self._solver.context
        self._solver.pricer.clock.check()
        # The variables are added / units. Scale each cut to a largest coefficient of 1, and the
        # costs to a median of 1.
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
        # The catalog's costs are in multiples of ``catalog.unit``.
        self._bound = max(self._bound, info.mip_dual_bound * cost_scale * catalog.unit)
        values = np.where(catalog.modules > 0, values.round(), values)
        plan = np.clip(values * units, 0, catalog.max_added)
        return plan if catalog.cost(plan) < self._cost else None
