"""Searches on one instance, each from a start to its gap."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile

import attrs
import numpy as np

from mcflow_core import Context, Paths, Problem, Routing
from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer.alternation import alternate, rounds_alone
from mcflow_plugins.optimizer.clock import Stopped
from mcflow_plugins.optimizer.columns.pool import Pool, seed_pool, to_paths
from mcflow_plugins.optimizer.columns.update import with_costs
from mcflow_plugins.optimizer.feasibility.detours import cut_detours
from mcflow_plugins.optimizer.formulations import FULLY, Formulation, MinCostFormulation, PhaseOne
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.lagrangian.rounds import Rounds, RoundsMaker
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.search import Search


@attrs.frozen(eq=False)
class Solver:
    problem: Problem
    gap: float
    small: bool
    context: Context
    pricer: Pricer
    #: For a job that only serves another: what to show of it as progress.
    phase: str | None = None
    #: If set, a search ends after so many rounds, at whatever gap, unless the problem is small.
    most_rounds: int | None = None
    #: The kind of rounds that suits its formulations.
    rounds: RoundsMaker = Rounds
    #: Whether a search that runs out of memory ends with its incumbent, if it has one.
    outlasts_memory: bool = False

    @property
    def instance(self) -> Instance:
        return self.pricer.instance

    def only(self, members: Ints) -> Solver:
        """The job for these of its commodities, which are in order and may repeat."""
        pricer = Pricer(self.instance.only(members), self.pricer.workers, self.pricer.clock)
        return attrs.evolve(self, pricer=pricer)

    def solve(self, formulation: Formulation, start: Routing) -> Search:
        """Returns the last search: that of phase one, if the demands were not made to fit."""
        pool = seed_pool(
            self.problem,
            self.instance,
            start.paths,
            formulation.demands,
            self.pricer.workers,
            fill=formulation.traits.serves_all,
        )
        return self.go_on(formulation, pool, self.own_prices(start.prices, formulation))

    def go_on(self, formulation: Formulation, pool: Pool, prices: Floats) -> Search:
        """The same from a pool whose flows add up to the demands, and prices in its own units."""
        workers = self.pricer.workers
        search = self._search(formulation, pool, self.phase)
        steps = alternate(search, prices, is_small=self.small, kind=self.rounds)
        if self.most_rounds and not self.small:
            steps = rounds_alone(search, prices, self.most_rounds, self.rounds)
        if isinstance(formulation, MinCostFormulation):
            if not formulation.fitting:
                _run(search, takewhile(lambda _: search.incumbent is not None, steps))
            if not (search.incumbent or formulation.fitting):
                fitting = self._fit(search)
                if not fitting.incumbent or fitting.value < FULLY:
                    return fitting
                formulation.fitting = fitting.incumbent
            if formulation.fitting:
                search.offer(formulation.cost(formulation.fitting, workers), formulation.fitting)
        try:
            _run(search, steps)
        except MemoryError:
            if not (self.outlasts_memory and search.incumbent):
                raise
            self.pricer.clock.stop_for_memory()
        return search

    def own_prices(self, prices: Floats | None, formulation: Formulation) -> Floats:
        """The problem's prices, or none, in a formulation's units."""
        own = np.zeros(len(self.instance.capacities))
        if prices is not None:
            own[: len(prices)] = prices
        return own * self.instance.scales / formulation.unit

    def prices(self, search: Search) -> Floats | None:
        """The best duals in the problem's units."""
        duals = search.best_duals
        return None if duals is None else duals * search.formulation.unit / self.instance.scales

    def paths(self, flow: Pool | None) -> Paths:
        return to_paths(self.instance, flow, self.pricer.workers) if flow else Routing().paths

    def short_paths(self, flow: Pool | None) -> Paths:
        """The flow without its detours, which the objective does not mind."""
        if not (flow and (amounts := flow.sent()).any()):
            return self.paths(None)
        if not self.small:
            with suppress(Stopped):
                flow = cut_detours(flow, self.pricer)
            return self.paths(flow)
        job = attrs.evolve(self.only(np.flatnonzero(amounts)), phase="shortening routes")
        hops = MinCostFormulation(
            self.problem, job.instance, np.ones(self.problem.layers.costs.shape)
        )
        hops.demands = amounts[amounts > 0]
        shortest = job.solve(hops, Routing(self.paths(flow)))
        return job.paths(shortest.incumbent) if shortest.formulation is hops else self.paths(flow)

    def _fit(self, search: Search) -> Search:
        """Phase one, from where a search stands that has found no feasible flow."""
        pool = search.pool.with_own_flows()
        formulation = PhaseOne(self.problem, self.instance)
        formulation.demands = search.formulation.demands
        fitting = self._search(formulation, pool, self.phase or "fitting the demands")
        _run(fitting, alternate(fitting, self.own_prices(None, formulation), is_small=self.small))
        return fitting

    def _search(self, formulation: Formulation, pool: Pool, phase: str | None) -> Search:
        workers = self.pricer.workers
        pool = with_costs(pool, formulation.slack_costs, formulation.link_costs, workers)
        search = Search(formulation, pool, self.gap, self.context, self.pricer, phase)
        if len(pool.links):
            _try_repair(search)
        return search


def _run(search: Search, steps: Iterator[None]) -> None:
    try:
        for _ in steps:
            pass
    except Stopped:
        _try_repair(search)


def _try_repair(search: Search) -> None:
    if not search.owes_demand:
        with suppress(Stopped):
            search.update_incumbent(search.loads())
