"""A plan from start to end: all scenarios in one search, and then whole modules."""

from __future__ import annotations

from contextlib import closing, suppress
from functools import partial

import attrs
import numpy as np

from mcflow_core import Context, Problem, Routing, Upgrades
from mcflow_plugins._arrays import Floats
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.clock import Clock, Stopped
from mcflow_plugins.optimizer.columns.pool import Pool, seed_pool
from mcflow_plugins.optimizer.columns.update import with_costs
from mcflow_plugins.optimizer.feasibility.rerouting import rerouted
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.kernels import KERNELS
from mcflow_plugins.optimizer.master.column_generation import generate_columns
from mcflow_plugins.optimizer.master.path_lp import OutOfRange
from mcflow_plugins.optimizer.planning.components import Parts
from mcflow_plugins.optimizer.planning.formulation import Upgrading
from mcflow_plugins.optimizer.planning.modules import Cuts, ModuleSearch
from mcflow_plugins.optimizer.planning.rounds import PlanRounds
from mcflow_plugins.optimizer.planning.upgrades import Market
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.rational.objectives import exact_plan, has_failed, is_small_and_wide
from mcflow_plugins.optimizer.search import EXACT, Search
from mcflow_plugins.optimizer.solver import Solver
from mcflow_plugins.optimizer.workers import Workers


def cheapest_plan(
    problem: Problem, upgrades: Upgrades, start: Routing, gap: float, context: Context
) -> tuple[Routing, float | None]:
    """Return a flow that needs the cheapest upgrades, and HiGHS's bound for whole modules.

    Exact fractions take over where floats may fail or do. Modules are still searched for in floats.
    """
    exact = None
    if is_small_and_wide(problem, np.append(upgrades.installed, upgrades.most), upgrades.costs):
        exact = exact_plan(problem, upgrades, context)
    if exact and not upgrades.modules.any():
        return exact, None
    start = exact or start
    instance = Instance.of(problem, problem.demands > 0)
    parts = Parts.of(problem, instance.commodities)
    instance = attrs.evolve(instance, parts=parts.like_the_largest)
    market = Market.of(upgrades, instance)
    small, has_modules = instance.size <= tuning.SMALL_PLAN, bool(market.modules.any())
    compiled = instance.size > tuning.SMALL or has_modules
    with KERNELS.running(context, compiled=compiled), closing(Workers(context.threads)) as workers:
        clock = Clock(context, tuning.MODULE_TIME_SHARE * has_modules)
        rounds = partial(PlanRounds, parts=parts.of_commodity)
        pricer = Pricer(instance, workers, clock)
        job = Solver(
            problem,
            0.0 if small else gap,
            small,
            context,
            pricer,
            rounds=rounds,
            outlasts_memory=True,
        )
        cuts = Cuts(market, parts, problem.demands[instance.commodities])
        formulation = Upgrading(problem, instance, market, cuts.add if has_modules else None)
        if has_modules:
            # Rounding costs far more than this.
            job = attrs.evolve(job, gap=job.gap and max(gap, tuning.FRACTIONAL_GAP))
            job = attrs.evolve(job, phase="upgrades in any amount")
        search = job.go_on(formulation, *_first_flow(job, formulation, start))
        if has_failed(search):
            exact = exact or exact_plan(problem, upgrades, context)
            if exact and not (has_modules and search.incumbent):
                return exact, None
        flow, claimed, clock.spared = search.incumbent, None, 0.0
        if search.formulation is formulation and flow and has_modules:
            flow, claimed = ModuleSearch(job, search, cuts, gap).run()
        elif search.formulation is formulation and flow and not (small or market.spent):
            if instance.size <= tuning.EXACT_PLAN:
                flow = _finished_exactly(search, market, flow)
            flow = _without_traces(search, market, flow)
        return Routing(job.paths(flow), exact.prices if exact else job.prices(search)), claimed


def _first_flow(job: Solver, formulation: Upgrading, start: Routing) -> tuple[Pool, Floats]:
    """A flow of every demand, whatever the time limit, and the prices to go on from."""
    market, workers = formulation.market, job.pricer.workers
    prices = job.own_prices(start.prices, formulation)
    if not (prices.any() or job.small):
        # The scenarios share each upgrade's cost evenly.
        shares = market.costs / np.maximum(market.earnings(np.ones(len(prices))), 1e-300)
        prices[market.links] = shares[market.owners]
    pool = seed_pool(
        job.problem, job.instance, start.paths, formulation.demands, workers, fill=True
    )
    pool = with_costs(pool, formulation.slack_costs, formulation.link_costs, workers)
    search = Search(formulation, pool, job.gap, job.context, job.pricer)
    if search.owes_demand:
        with job.pricer.clock.waived():
            search.price(prices)
    if (search.loads() <= job.instance.capacities * (1 + 1e-10)).all():
        formulation.fitting = search.pool.with_own_flows()
    return search.pool, prices


def _finished_exactly(search: Search, market: Market, flow: Pool) -> Pool:
    """One try of the LP, whose corner has fewer upgrades, and rounder ones."""
    limits = market.capacities(market.needed(flow.loads(len(market.installed), search.workers)))
    if (duals := search.best_duals) is not None and search.gap > EXACT:
        target, search.target = search.target, 0.0
        with suppress(Stopped, OutOfRange):
            generate_columns(search, duals, limits, tuning.EXACT_RADIUS, tuning.EXACT_PLAN_WORK)
        search.target = target
    return search.incumbent or flow


def _without_traces(search: Search, market: Market, flow: Pool) -> Pool:
    """Rounds leave slight overloads, each of which is an upgrade. Move them to the real ones."""
    formulation, pricer, duals = search.formulation, search.pricer, search.best_duals
    added = market.needed(flow.loads(len(market.installed), pricer.workers))
    if duals is None or not added.any():
        return flow
    sizes = (market.installed[market.links] / market.rates)[market.first[:-1]]
    is_slight = added < tuning.TRACE * np.maximum(sizes, added.mean())
    is_slight &= market.costs * added * market.unit < search.target * search.value
    is_overpriced = market.earnings(duals) < tuning.TRACE_EARNINGS * market.costs
    for is_spared in (is_slight, is_slight & is_overpriced):
        if not added[is_spared].any():
            break
        most = np.where(is_spared | (added == 0), 0, market.most)
        instance = attrs.evolve(search.instance, capacities=market.capacities(most))
        # Without a price, a link may still be full.
        lengths = duals.copy()
        lengths[market.links] += tuning.TRACE * market.costs[market.owners] / market.rates
        with suppress(Stopped):
            moved = rerouted(
                flow, formulation.demands, instance.lengths(lengths), None, pricer.on(instance)
            )
            cost = formulation.cost(moved, pricer.workers) if moved else np.inf
            if moved and (cost <= search.value or search.may_stop_at(cost)):
                return moved
    return flow
