"""The optimizer's entry point for planning: find the cheapest upgrades with which all demands fit.

The problem has a separate copy of the network for each scenario, and an upgrade adds capacity to
one link in all copies. One column-generation search solves it with upgrades in fractional amounts,
by an LP if it is small and otherwise by *rounds* (iterations) of an augmented Lagrangian method. If
upgrades come in modules of a fixed size, a search for whole modules follows. The result is a flow
with its prices (dual variables), and the core derives the upgrades from the flow's loads.

In the ``UpgradeCatalog``, ``links`` lists the copies of each upgrade's link, and ``owners`` and
``capacity_per_unit`` give each copy's upgrade and the capacity that a unit of it adds. An upgrade's
*dual value* is ``sum(capacity_per_unit * price)`` over its copies. Its ``costs`` are per unit, in
multiples of ``catalog.unit``. A gap is a relative optimality gap.
"""

from __future__ import annotations

from contextlib import closing, suppress
from functools import partial

import attrs
import numpy as np

from mcflow_core import Context, Problem, Routing, Upgrades
from mcflow_plugins._arrays import Floats
from mcflow_plugins.optimizer.clock import Clock, Stopped
from mcflow_plugins.optimizer.columns.pool import Pool, initial_pool
from mcflow_plugins.optimizer.columns.update import with_costs
from mcflow_plugins.optimizer.feasibility.rerouting import reroute_overloads
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.kernels import KERNELS
from mcflow_plugins.optimizer.master.column_generation import generate_columns
from mcflow_plugins.optimizer.master.path_lp import OutOfRange
from mcflow_plugins.optimizer.planning.components import Components
from mcflow_plugins.optimizer.planning.formulation import UpgradeFormulation
from mcflow_plugins.optimizer.planning.modules import BendersCuts, ModuleSearch
from mcflow_plugins.optimizer.planning.rounds import PlanRounds
from mcflow_plugins.optimizer.planning.upgrades import UpgradeCatalog
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.rational.objectives import (
    exact_plan,
    has_failed,
    is_small_and_badly_scaled,
)
from mcflow_plugins.optimizer.search import EXACT, Search
from mcflow_plugins.optimizer.solver import Solver
from mcflow_plugins.optimizer.workers import Workers


@attrs.frozen
class PlanParameters:
    """Which steps a plan gets, and how exact they are.

    A size is an ``Instance.size``: the work of one iteration of column generation, counted in arcs.
    """

    #: A plan up to this size goes straight to the LP, which solves it exactly.
    small_size: int = 60_000
    #: Up to this size, the LP gets one try after the rounds. It has this budget of work, and its
    #: prices are at first confined to a box of this radius around the best prices so far.
    lp_finish_size: int = 400_000
    lp_finish_work: float = 5e8
    lp_finish_radius: float = 0.05
    #: An upgrade is tiny if it is below this share of its link's capacity or of the mean upgrade,
    #: and also costs less than the target gap allows.
    tiny_upgrade_share: float = 0.01
    #: If not all tiny upgrades can be avoided, a second attempt avoids only those whose dual
    #: value is less than this share of their cost.
    min_value_share: float = 0.999
    #: With modules, the plan in fractional amounts is solved to no smaller a gap than this.
    fractional_gap: float = 1e-3
    #: The share of a time limit that is reserved for the search for whole modules.
    module_time_share: float = 0.6


PARAMETERS = PlanParameters()


def cheapest_plan(
    problem: Problem, upgrades: Upgrades, start: Routing, gap: float, context: Context
) -> tuple[Routing, float | None]:
    """Return the flow with its prices and, if there are modules, the MIP's bound on their cost.

    The LP is solved in rational arithmetic where floating point may fail or has failed. Modules are
    searched for in floating point even then. ``start`` has the paths and prices to begin with.
    """
    rational = None  # ``exact_plan`` also returns None if it would take too much work.
    if is_small_and_badly_scaled(
        problem, np.append(upgrades.installed, upgrades.most), upgrades.costs
    ):
        rational = exact_plan(problem, upgrades, context)
    if rational and not upgrades.modules.any():
        return rational, None
    start = rational or start

    instance = Instance.of(problem, problem.demands > 0)
    # Each scenario's copy of the network is a connected component, or several if it is cut apart.
    components = Components.of(problem, instance.commodities)
    instance = attrs.evolve(instance, components=components.equivalent_count)
    catalog = UpgradeCatalog.of(upgrades, instance)
    goes_straight_to_lp, has_modules = (
        instance.size <= PARAMETERS.small_size,
        bool(catalog.modules.any()),
    )
    # Whether to compile the inner loops at once. ``instance.is_small`` has a lower size threshold.
    compiled = not instance.is_small or has_modules
    with KERNELS.running(context, compiled=compiled), closing(Workers(context.threads)) as workers:
        clock = Clock(context, PARAMETERS.module_time_share if has_modules else 0.0)
        pricer = Pricer(instance, workers, clock)
        solver = Solver(
            problem,
            0.0 if goes_straight_to_lp else gap,
            goes_straight_to_lp,
            context,
            pricer,
            make_rounds=partial(PlanRounds, components=components.of_commodity),
            survives_memory_error=True,
        )

        # With modules, each set of prices that the search tries adds cuts for ``ModuleSearch``.
        cuts = BendersCuts(catalog, components, problem.demands[instance.commodities])
        formulation = UpgradeFormulation(
            problem, instance, catalog, cuts.add if has_modules else None
        )
        if has_modules:
            # Rounding to whole modules adds far more to the cost than this gap does. A gap of 0,
            # which asks for the exact optimum, is kept.
            fractional_gap = max(gap, PARAMETERS.fractional_gap) if solver.gap else 0.0
            solver = attrs.evolve(
                solver, gap=fractional_gap, phase="planning upgrades before rounding to modules"
            )
        search = solver.resume(formulation, *_initial_flow(solver, formulation, start))
        if has_failed(search):  # It had time left, but did not close its gap.
            rational = rational or exact_plan(problem, upgrades, context)
            # The search for modules can go on only from a flow that was found in floating point.
            if rational and not (has_modules and search.incumbent):
                return rational, None
        clock.reserved = 0.0  # Release the time that was kept for the modules.
        flow, claimed_bound = search.incumbent, None
        # If no flow was found that fits even with every upgrade, the solver has returned the search
        # of phase one, which looks for any feasible flow and has another formulation.
        if flow and search.formulation is formulation:
            if has_modules:
                flow, claimed_bound = ModuleSearch(solver, search, cuts, gap).run()
            elif not (goes_straight_to_lp or catalog.spent):
                # Tidy the plan, unless the LP solved it or it extends upgrades bought earlier.
                if instance.size <= PARAMETERS.lp_finish_size:
                    flow = _finish_on_lp(search, catalog, flow)
                flow = _without_tiny_upgrades(search, catalog, flow)
        prices = rational.prices if rational else solver.best_prices(search)
        return Routing(solver.paths(flow), prices), claimed_bound


def _initial_flow(
    solver: Solver, formulation: UpgradeFormulation, start: Routing
) -> tuple[Pool, Floats]:
    """Return a flow that routes every demand, even past the time limit, and the initial prices."""
    catalog, workers = formulation.catalog, solver.pricer.workers
    prices = solver.internal_prices(start.prices, formulation)
    if not (prices.any() or solver.is_small):
        # Divide each upgrade's cost evenly among the scenarios: all copies of its link get the same
        # price, at which its dual value equals its cost. The floor prevents a division by 0.
        price_by_upgrade = catalog.costs / np.maximum(
            catalog.dual_values(np.ones(len(prices))), 1e-300
        )
        prices[catalog.links] = price_by_upgrade[catalog.owners]
    pool = initial_pool(
        solver.problem, solver.instance, start.paths, formulation.demands, workers, fill=True
    )
    pool = with_costs(pool, formulation.slack_costs, formulation.link_costs, workers)
    search = Search(formulation, pool, solver.gap, solver.context, solver.pricer)
    if search.has_unrouted_demand:
        # A pricing step puts each demand that has no path yet on its shortest one.
        with solver.pricer.clock.suspended():
            search.price(prices)
    # The instance's capacities include every possible upgrade. A flow that fits them up to rounding
    # error is a plan to fall back on.
    if (search.loads() <= solver.instance.capacities * (1 + 1e-10)).all():
        formulation.known_feasible = search.pool.copy_flows()
    return search.pool, prices


def _finish_on_lp(search: Search, catalog: UpgradeCatalog, flow: Pool) -> Pool:
    """Give the LP one try, since a basic solution has fewer upgrades, and rounder ones."""
    # The LP starts from the capacities with the upgrades that this flow needs.
    capacities = catalog.capacities(
        catalog.required(flow.loads(len(catalog.installed), search.workers))
    )
    if (duals := search.best_duals) is not None and search.gap > EXACT:
        # The search may have met its target gap already, so aim for 0 during this try.
        target_gap, search.target_gap = search.target_gap, 0.0
        # Keep the best flow so far if time runs out, or if the LP solver rejects a coefficient.
        with suppress(Stopped, OutOfRange):
            generate_columns(
                search, duals, capacities, PARAMETERS.lp_finish_radius, PARAMETERS.lp_finish_work
            )
        search.target_gap = target_gap
    return search.incumbent or flow


def _without_tiny_upgrades(search: Search, catalog: UpgradeCatalog, flow: Pool) -> Pool:
    """Reroute the flow that causes tiny upgrades onto links that are upgraded anyway.

    The Lagrangian rounds leave slight overloads, each of which would be listed as an upgrade. The
    new flow is kept only if its cost is no higher, or still within the gap.
    """
    formulation, pricer, duals = search.formulation, search.pricer, search.best_duals
    # For each upgrade, the amount that this flow needs.
    added = catalog.required(flow.loads(len(catalog.installed), pricer.workers))
    if duals is None or not added.any():
        return flow
    # For each upgrade, the installed capacity of its link's first copy, in units of the upgrade.
    installed = (catalog.installed[catalog.links] / catalog.capacity_per_unit)[catalog.first[:-1]]
    is_tiny = added < PARAMETERS.tiny_upgrade_share * np.maximum(installed, added.mean())
    is_tiny &= catalog.costs * added * catalog.unit < search.target_gap * search.value
    is_overpriced = catalog.dual_values(duals) < PARAMETERS.min_value_share * catalog.costs
    # Try to do without all tiny upgrades, and failing that, without only the overpriced ones.
    for is_dropped in (is_tiny, is_tiny & is_overpriced):
        if not added[is_dropped].any():
            break
        # Dropped and unused upgrades are forbidden, and the others may grow to their maximum.
        max_added = np.where(is_dropped | (added == 0), 0, catalog.max_added)
        instance = attrs.evolve(search.instance, capacities=catalog.capacities(max_added))
        # A link without a price may still be full, so every link that could grow gets a small
        # extra length: the share ``tiny_upgrade_share`` of the cost of a unit of capacity there.
        lengths = duals.copy()
        lengths[catalog.links] += (
            PARAMETERS.tiny_upgrade_share
            * catalog.costs[catalog.owners]
            / catalog.capacity_per_unit
        )
        with suppress(Stopped):
            moved = reroute_overloads(
                flow,
                formulation.demands,
                instance.lengths(lengths),
                None,
                pricer.with_instance(instance),
            )
            cost = formulation.cost(moved, pricer.workers) if moved else np.inf
            if moved and (cost <= search.value or search.may_stop_at(cost)):
                return moved
    return flow
