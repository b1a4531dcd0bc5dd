"""The optimizer from start to end."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import takewhile

import attrs
import numpy as np

from mcflow_core import Context, Goal, Paths, Problem, Routing
from mcflow_plugins._arrays import served
from mcflow_plugins.refine._traits import TRAITS

from . import tuning
from .alternation import alternate
from .clock import Clock, Stopped
from .detours import cut_detours
from .instance import Instance
from .kernels import KERNELS
from .objectives import FORMULATIONS, FULLY, Formulation, MinCost, PhaseOne
from .pool import Pool, seed_pool, to_paths
from .pricing.pricer import Pricer
from .renewal import with_costs
from .search import Search, Unreachable
from .workers import Workers


def optimize(problem: Problem, goal: Goal, start: Routing, context: Context) -> Routing:
    """The best fractional flow within the goal's gap, and the prices that prove it."""
    kind = FORMULATIONS[TRAITS[goal.objective]]
    wanted = kind.traits.wanted(problem)
    nothing = Routing(prices=np.zeros(len(problem.tails)))
    if not wanted.any() or not problem.capacities.any():
        return nothing
    instance = Instance.of(problem, wanted)
    size = instance.pass_size + tuning.ARCS_PER_COMMODITY * len(instance.commodities)
    small = size <= tuning.SMALL
    with KERNELS.running(context, compiled=not small), closing(Workers(context.threads)) as workers:
        clock = Clock(context, tuning.DISCRETE_TIME_SHARE * (goal.integer or goal.unsplittable))
        pricer = Pricer(instance, workers, clock)
        job = _Job(problem, 0.0 if small else goal.gap, small, context, pricer)
        try:
            search = job.solve(kind, start)
        except Unreachable:
            return nothing
        if clock.spared and clock.has_stopped and not (search.done or context.should_stop()):
            context.warn("the fractional flow was stopped early, to leave time for rounding it")
        paths = job.paths(search) if kind.traits.has_link_costs else job.short_paths(search)
    duals = search.best_duals
    return Routing(paths, None if duals is None else duals * search.formulation.unit)


@attrs.frozen(eq=False)
class _Job:
    problem: Problem
    gap: float
    small: bool
    context: Context
    pricer: Pricer
    #: For a job that only serves another: what to show of it as progress.
    phase: str | None = None

    def solve(self, kind: type[Formulation], start: Routing) -> Search:
        """Returns the last search: that of phase one, if the demands were not made to fit."""
        instance, workers = self.pricer.instance, self.pricer.workers
        formulation = kind(self.problem, instance)
        fill = kind.traits.serves_all
        pool = seed_pool(instance, start.paths, formulation.demands, workers, fill=fill)
        search = self._search(formulation, pool, self.phase)
        prices = np.zeros(len(self.problem.tails)) if start.prices is None else start.prices
        steps = alternate(search, prices / formulation.unit, is_small=self.small)
        if isinstance(formulation, MinCost):
            _run(search, takewhile(lambda _: search.incumbent is not None, steps))
            if not search.incumbent:
                fitting = self._fit(search)
                if not fitting.incumbent or fitting.value < FULLY:
                    return fitting
                formulation.fitting = fitting.incumbent
                search.offer(formulation.cost(fitting.incumbent, workers), fitting.incumbent)
        _run(search, steps)
        return search

    def paths(self, search: Search) -> Paths:
        if not search.incumbent:
            return Routing().paths
        return to_paths(search.instance, search.incumbent, search.workers)

    def short_paths(self, search: Search) -> Paths:
        """The incumbent without its detours, which the objective does not mind."""
        if not self.small and search.incumbent:
            with suppress(Stopped):
                cut_detours(search)
            return self.paths(search)
        paths, problem = self.paths(search), self.problem
        if not len(paths):
            return paths
        amounts = served(problem, paths)
        problem = attrs.evolve(problem, demands=amounts, costs=np.ones(len(problem.tails)))
        pricer = Pricer(Instance.of(problem, amounts > 0), search.workers, self.pricer.clock)
        job = attrs.evolve(self, problem=problem, pricer=pricer, phase="shortening routes")
        shortest = job.solve(MinCost, Routing(paths))
        return job.paths(shortest) if isinstance(shortest.formulation, MinCost) else paths

    def _fit(self, search: Search) -> Search:
        """Phase one, from where a search stands that has found no feasible flow."""
        pool = search.pool._replace(flows=search.pool.flows.copy())
        phase = self.phase or "fitting the demands"
        fitting = self._search(PhaseOne(self.problem, search.instance), pool, phase)
        _run(fitting, alternate(fitting, np.zeros(len(self.problem.tails)), is_small=self.small))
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
