"""Run a column-generation search from a starting flow until it reaches the requested gap.

A ``Formulation`` defines the objective, a ``Pool`` holds path columns with their flows, and a
``Search`` holds the incumbent and the best dual bound. The ``Solver`` puts them together, adds a
phase one where feasibility is in doubt, and converts flows and prices to and from the problem's
units. Prices are the dual variables of the capacities. A search alternates between *rounds*, which
are iterations of an augmented Lagrangian method, and the simplex method on the path LP.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile

import attrs
import numpy as np

from mcflow_core import Context, Paths, Problem, Routing
from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer.alternation import alternate, run_rounds_only
from mcflow_plugins.optimizer.clock import Stopped
from mcflow_plugins.optimizer.columns.pool import Pool, initial_pool, to_paths
from mcflow_plugins.optimizer.columns.update import with_costs
from mcflow_plugins.optimizer.feasibility.detours import remove_detours
from mcflow_plugins.optimizer.formulations import (
    ALMOST_ONE,
    FixedDemandFormulation,
    Formulation,
    MinCostFormulation,
    PhaseOneFormulation,
)
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.lagrangian.flow_rounds import FlowRounds
from mcflow_plugins.optimizer.lagrangian.rounds import RoundsFactory
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.search import Search


@attrs.frozen(eq=False)
class Solver:
    """The settings that a series of searches on one instance have in common."""

    problem: Problem
    #: The relative gap between value and bound at which a search ends.
    gap: float
    #: A small problem skips the Lagrangian rounds and goes straight to the LP.
    is_small: bool
    context: Context
    pricer: Pricer
    #: The progress text of an auxiliary search, whose value and bound would mislead the user.
    phase: str | None = None
    #: If set, a search on a problem that is not small ends after this many rounds, at any gap.
    max_rounds: int | None = None
    #: Creates the Lagrangian rounds that suit the formulation.
    make_rounds: RoundsFactory = FlowRounds
    #: Whether a search that runs out of memory ends with its incumbent, if it has one.
    survives_memory_error: bool = False

    @property
    def instance(self) -> Instance:
        return self.pricer.instance

    def restricted_to(self, commodities: Ints) -> Solver:
        """Return a solver for only these commodities, which are sorted but may repeat."""
        instance = self.instance.restricted_to(commodities)
        return attrs.evolve(self, pricer=Pricer(instance, self.pricer.workers, self.pricer.clock))

    def solve(self, formulation: Formulation, start: Routing) -> Search:
        """Search from the paths and prices of ``start``, and return what ``resume`` returns."""
        pool = initial_pool(
            self.problem,
            self.instance,
            start.paths,
            formulation.demands,
            self.pricer.workers,
            fill=formulation.traits.serves_all,
        )
        return self.resume(formulation, pool, self.internal_prices(start.prices, formulation))

    def resume(self, formulation: Formulation, pool: Pool, prices: Floats) -> Search:
        """Search from a pool whose flows add up to the demands, and from internal prices.

        Return the finished search. If all demands must be routed and no feasible flow was found,
        return the search of phase one instead, whose prices may prove that none exists.
        """
        workers = self.pricer.workers
        search = self._new_search(formulation, pool, self.phase)
        if self.max_rounds and not self.is_small:
            steps = run_rounds_only(search, prices, self.max_rounds, self.make_rounds)
        else:
            steps = alternate(search, prices, is_small=self.is_small, make_rounds=self.make_rounds)
        if isinstance(formulation, FixedDemandFormulation):
            if not formulation.known_feasible:
                # ``steps`` yields where a feasible problem should have an incumbent by then. Leave
                # off at the first such point without one, so that phase one can look for it.
                _run(search, takewhile(lambda _: search.incumbent is not None, steps))
            if not (search.incumbent or formulation.known_feasible):
                phase_one = self._run_phase_one(search)
                # The value of phase one is the share of all demands that fits.
                if not phase_one.incumbent or phase_one.value < ALMOST_ONE:
                    return phase_one
                formulation.known_feasible = phase_one.incumbent
            if feasible := formulation.known_feasible:
                search.offer_incumbent(formulation.cost(feasible, workers), feasible)
        try:
            _run(search, steps)
        except MemoryError:
            if not (self.survives_memory_error and search.incumbent):
                raise
            self.pricer.clock.stop_for_memory()
        return search

    def internal_prices(self, prices: Floats | None, formulation: Formulation) -> Floats:
        """Convert prices from the problem's units to the formulation's. Missing prices are 0."""
        padded = np.zeros(len(self.instance.capacities))
        if prices is not None:
            padded[: len(prices)] = prices
        return padded * self.instance.scales / formulation.unit

    def best_prices(self, search: Search) -> Floats | None:
        """Return the prices that prove the search's bound, in the problem's units."""
        duals = search.best_duals
        return None if duals is None else duals * search.formulation.unit / self.instance.scales

    def paths(self, flow: Pool | None) -> Paths:
        return to_paths(self.instance, flow, self.pricer.workers) if flow else Routing().paths

    def short_paths(self, flow: Pool | None) -> Paths:
        """Return the flow on shorter paths, for objectives under which detours cost nothing.

        A small problem is solved again for the fewest hops. A large one gets one heuristic pass.
        """
        if not (flow and (amounts := flow.sent()).any()):
            return self.paths(None)
        if not self.is_small:
            with suppress(Stopped):
                flow = remove_detours(flow, self.pricer)
            return self.paths(flow)
        solver = attrs.evolve(
            self.restricted_to(np.flatnonzero(amounts)), phase="shortening routes"
        )
        unit_costs = np.ones(self.problem.layers.costs.shape)
        fewest_hops = MinCostFormulation(self.problem, solver.instance, unit_costs)
        fewest_hops.demands = amounts[amounts > 0]
        search = solver.solve(fewest_hops, Routing(self.paths(flow)))
        if search.formulation is not fewest_hops:  # Rounding errors left it in phase one.
            return self.paths(flow)
        return solver.paths(search.incumbent)

    def _run_phase_one(self, search: Search) -> Search:
        """Look for any feasible flow, by minimizing the congestion of this search's flow."""
        pool = search.pool.copy_flows()
        formulation = PhaseOneFormulation(self.problem, self.instance)
        formulation.demands = search.formulation.demands
        phase_one = self._new_search(formulation, pool, self.phase or "fitting the demands")
        prices = self.internal_prices(None, formulation)
        _run(phase_one, alternate(phase_one, prices, is_small=self.is_small))
        return phase_one

    def _new_search(self, formulation: Formulation, pool: Pool, phase: str | None) -> Search:
        workers = self.pricer.workers
        pool = with_costs(pool, formulation.slack_costs, formulation.link_costs, workers)
        search = Search(formulation, pool, self.gap, self.context, self.pricer, phase)
        if len(pool.links):
            _try_update_incumbent(search)
        return search


def _run(search: Search, steps: Iterator[None]) -> None:
    """Take all the steps. If the search is stopped, try to make its last flow feasible."""
    try:
        for _ in steps:
            pass
    except Stopped:
        _try_update_incumbent(search)


def _try_update_incumbent(search: Search) -> None:
    if not search.has_unrouted_demand:
        with suppress(Stopped):
            search.update_incumbent(search.loads())
