"""Whole modules, by Benders decomposition.

Any prices give a cut for each scenario: the capacity must be worth at least what the demands pay.
A MIP finds the cheapest modules that meet all cuts so far, and a search finds what that trial still
lacks. Its prices are new cuts, and its flow, with the lack rounded up, is a plan.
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
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.clock import Stopped
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.planning.components import Parts
from mcflow_plugins.optimizer.planning.formulation import Upgrading
from mcflow_plugins.optimizer.planning.upgrades import Market
from mcflow_plugins.optimizer.search import Search
from mcflow_plugins.optimizer.solver import Solver

# A cut gives way by this share of what the demands pay, so that rounding cuts off no plan.
_LEEWAY = 1e-9
# In modules, an amount this near to a whole number is one.
_WHOLE = 1e-6


class Cuts:
    """Rows of ``factors @ added >= least``."""

    def __init__(self, market: Market, parts: Parts, demands: Floats) -> None:
        self._market, self._parts, self._demands = market, parts, demands
        self.factors = sparse.csr_array((0, len(market.costs)))
        self.least = np.zeros(0)
        self._new: list[tuple[sparse.csr_array, Floats]] = []

    def add(self, prices: Floats, distances: Floats) -> None:
        market, (count, of_link, of_commodity) = self._market, self._parts
        paid = np.bincount(of_commodity, self._demands * distances, count)
        worth = np.bincount(of_link, np.where(prices > 0, market.installed, 0) * prices, count)
        lacking, earned = paid * (1 - _LEEWAY) - worth, market.rates * prices[market.links]
        cells = of_link[market.links][earned > 0], market.owners[earned > 0]
        rows = sparse.csr_array((earned[earned > 0], cells), shape=(count, len(market.costs)))
        kept = np.flatnonzero((lacking > 0) & (np.diff(rows.indptr) > 0))
        self._new.append((rows[kept], lacking[kept]))

    def keep_deepest(self, added: Floats) -> None:
        """Of the cuts that were added since the last call, those that ask the most of this plan."""
        if self._new:
            factors, least = zip(*self._new, strict=True)
            rows, least, self._new = sparse.vstack(factors, "csr"), np.concatenate(least), []
            depths = (least - rows @ added) / (rows @ (self._market.modules + added.mean()) + least)
            firsts = np.unique(depths.round(12), return_index=True)[1][::-1]
            kept = firsts[: max(tuning.CUTS_PER_TRIAL, 2 * self._parts.number)]
            self.factors = sparse.vstack([self.factors, rows[kept]], "csr")
            self.least = np.append(self.least, least[kept])


class ModuleSearch:
    def __init__(self, job: Solver, fractional: Search, cuts: Cuts, gap: float) -> None:
        self._market = market = cast(Upgrading, fractional.formulation).market
        rough = tuning.TRIAL_GAP if market.modules.all() else min(job.gap, gap)
        self._job = attrs.evolve(
            job, gap=rough, phase="trying modules", most_rounds=tuning.TRIAL_ROUNDS
        )
        self._last, self._cuts, self._gap = fractional, cuts, gap
        # The MIP counts in modules, or in their like.
        self._steps = np.where(market.modules > 0, market.modules, market.modules.max())
        self._flow, self._cost = cast(Pool, fractional.incumbent), np.inf
        self._bound, self._work = fractional.bound, 0.0
        self._needed = self._offer(self._flow)
        cuts.keep_deepest(self._needed)

    def run(self) -> tuple[Pool, float]:
        """The flow of the cheapest plan that was found, and the bound that HiGHS gives."""
        clock, tried = self._job.pricer.clock, set[bytes]()
        with suppress(Stopped):
            self._dive(0 * self._best)
            while not self._is_done and (
                clock.time_left < np.inf or self._work < tuning.MODULE_WORK
            ):
                # The two ways get about the same work, unless the MIP has nothing new to offer.
                before = self._work
                trial = self._cheapest_trial()
                if trial is not None and trial.tobytes() not in tried and not self._is_done:
                    tried.add(trial.tobytes())
                    self._try(trial, self._surcharges)
                    self._dive(trial * (self._market.modules > 0))
                until = self._work + max(1.0, self._work - before)
                while self._work < until and not self._is_done:
                    self._redo_some()
        return self._flow, min(self._bound, self._cost)

    @property
    def _is_done(self) -> bool:
        return self._bound >= self._cost * (1 - max(self._gap, 1e-9))

    def _redo_some(self) -> None:
        """Take a few modules out of the best plan, and buy anew what is then lacking."""
        market, rng = self._market, self._job.context.rng
        bought = self._best * (market.modules > 0)
        chosen = rng.permutation(np.flatnonzero(bought))[: rng.integers(1, tuning.MOST_REDONE + 1)]
        bought[chosen] -= market.modules[chosen]
        # So that other ways get their chance.
        self._try(
            bought, rng.uniform(1, tuning.REDO_SURCHARGE, len(bought)) + (bought < self._best)
        )
        self._dive(bought)

    def _dive(self, bought: Floats) -> None:
        """Buy the modules that are most nearly needed, and let the others make use of them."""
        market, steps = self._market, self._steps
        while not self._is_done:
            lacking = np.maximum(0, self._needed - bought) / steps * (market.modules > 0)
            whole = np.floor(lacking + _WHOLE)
            if not len(broken := np.flatnonzero(lacking - whole > _WHOLE)):
                break
            broken = broken[np.argsort((whole - lacking)[broken], kind="stable")]
            whole[broken[: 1 + int(tuning.DIVE_SHARE * len(broken))]] += 1
            bought = np.minimum(bought + whole * steps, market.most)
            if market.cost(bought) > self._cost:
                break
            self._try(bought)

    @property
    def _surcharges(self) -> Floats | float:
        """Where other upgrades come in any amount, they should make up what a trial lacks."""
        has_module = self._market.modules > 0
        return 1.0 if has_module.all() else np.where(has_module, tuning.MODULE_SURCHARGE, 1)

    def _try(self, bought: Floats, surcharges: Floats | float = 1.0) -> None:
        job, last = self._job, self._last
        job.pricer.clock.check()
        market = self._market.after(bought * (self._market.modules > 0))
        market = attrs.evolve(market, costs=market.costs * surcharges)
        formulation = Upgrading(job.problem, job.instance, market, self._on_prices)
        formulation.fitting = self._flow
        prices = np.zeros(len(market.installed))
        if not job.small and last.best_duals is not None:
            prices = last.best_duals
        self._last = job.go_on(formulation, last.pool.with_own_flows(), prices)
        self._needed = self._offer(cast(Pool, self._last.incumbent))
        self._cuts.keep_deepest(bought)
        self._work += tuning.WORK_PER_TRIAL
        job.context.progress("trying modules", self._cost, min(self._bound, self._cost))

    def _on_prices(self, prices: Floats, distances: Floats) -> None:
        self._cuts.add(prices, distances)
        self._work += tuning.WORK_PER_ROUND + tuning.WORK_PER_TRIAL_COLUMN * len(
            self._last.pool.flows
        )

    def _offer(self, flow: Pool) -> Floats:
        """Keep the flow if its plan is the cheapest so far. Returns what it needs in any amount."""
        market = self._market
        loads = flow.loads(len(market.installed), self._job.pricer.workers)
        if (cost := market.cost(added := market.needed_whole(loads))) <= self._cost:
            self._flow, self._cost, self._best = flow, cost, added
        return market.needed(loads)

    def _cheapest_trial(self) -> Floats | None:
        """Update the bound. None if HiGHS finds nothing that could beat the best plan."""
        market, steps, context = self._market, self._steps, self._job.context
        self._job.pricer.clock.check()
        rows = self._cuts.factors @ sparse.diags_array(steps)
        sizes = rows.max(axis=1).toarray().ravel()
        unit = float(np.median(market.costs * steps))
        program = _highs.new_program(
            market.costs * steps / unit,
            sparse.csc_array(sparse.diags_array(1 / sizes) @ rows),
            (np.zeros(len(steps)), market.most / steps + _WHOLE * (market.modules > 0)),
            (self._cuts.least / sizes, np.full(len(sizes), np.inf)),
        )
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        program.integrality_ = [kinds[int(size > 0)] for size in market.modules]
        model = _highs.new_model(
            context, mip_max_nodes=tuning.MASTER_NODES, mip_rel_gap=self._gap / 2
        )
        with closing(model):
            model.passModel(program)
            model.setSolution(len(steps), np.arange(len(steps), dtype=np.int32), self._best / steps)
            _highs.run(model, context)
            info, values = model.getInfo(), np.array(model.getSolution().col_value)
        self._work += tuning.WORK_PER_MIP_ITERATION * max(0, info.simplex_iteration_count)
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        self._bound = max(self._bound, info.mip_dual_bound * unit * market.unit)
        values = np.where(market.modules > 0, values.round(), values)
        trial = np.clip(values * steps, 0, market.most)
        return trial if market.cost(trial) < self._cost else None
