"""Run a column-generation search from a starting flow until it reaches the requested gap.

A ``Formulation`` defines the objective, a ``Pool`` holds path columns with their flows, and a
``Search`` holds the incumbent and the best dual bound. The ``Solver`` puts them together, and adds
*phase one*, a separate search for any feasible flow, where feasibility is in doubt. A search
alternates between *rounds*, which are iterations of an augmented Lagrangian method, and the simplex
method on the path LP.

The ``Problem`` is the user's input, and the ``Instance`` is its internal form, which has its own
units and its own order of commodities. The ``Solver`` converts flows and prices between the two.
Prices are the dual variables of the capacities.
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
    #: Finds the shortest paths, and holds the instance, the threads and the clock.
    pricer: Pricer
    #: If set, progress reports show this text instead of the value and bound, which in an auxiliary
    #: search would mislead the user. It does not select phase one.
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
        """Return a solver for only the commodities at these positions in the instance.

        The positions must be sorted. One that is repeated gives several copies of its commodity.
        """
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
            # If all demands must be routed, scale a partial flow up to its demand.
            fill=formulation.traits.serves_all,
        )
        return self.resume(formulation, pool, self.internal_prices(start.prices, formulation))

    def resume(self, formulation: Formulation, pool: Pool, prices: Floats) -> Search:
        """Search from a pool and from prices in internal units, and return the finished search.

        Each commodity's flows, including that on its column for unsent flow, must add up to its
        demand. If all demands must fit within fixed capacities and no feasible flow was found,
        return the search of phase one instead, whose prices may prove that none exists.
        """
        search = self._new_search(formulation, pool, self.phase)
        # ``steps`` is a generator that advances the search. It yields at points where a feasible
        # problem should have an incumbent, so the search can pause there for phase one.
        if self.max_rounds and not self.is_small:
            steps = run_rounds_only(search, prices, self.max_rounds, self.make_rounds)
        else:
            steps = alternate(search, prices, is_small=self.is_small, make_rounds=self.make_rounds)
        try:
            if isinstance(formulation, FixedDemandFormulation) and (
                failed_phase_one := self._find_feasible_flow(search, formulation, steps)
            ):
                return failed_phase_one
            _run(search, steps)  # This takes whatever steps remain.
        except MemoryError:
            if not (self.survives_memory_error and search.incumbent):
                raise
            self.pricer.clock.stop_for_memory()
        return search

    def internal_prices(self, prices: Floats | None, formulation: Formulation) -> Floats:
        """Convert prices from the problem's units to the formulation's. Missing prices are 0."""
        # The instance lists further constraints, such as supplies, after the links. ``scales`` and
        # ``unit`` are the sizes of an internal unit of capacity and of cost in the problem's units.
        padded = np.zeros(len(self.instance.capacities))
        if prices is not None:
            padded[: len(prices)] = prices
        return padded * self.instance.scales / formulation.unit

    def best_prices(self, search: Search) -> Floats | None:
        """Return the prices that prove the search's bound, in the problem's units."""
        duals = search.best_duals
        return None if duals is None else duals * search.formulation.unit / self.instance.scales

    def paths(self, flow: Pool | None) -> Paths:
        """Convert a flow to the problem's paths. None gives no paths."""
        return to_paths(self.instance, flow, self.pricer.workers) if flow else Routing().paths

    def short_paths(self, flow: Pool | None) -> Paths:
        """Return the flow on shorter paths, for objectives under which detours cost nothing.

        Each commodity keeps its amount. A small problem is solved again, as a minimum-cost flow in
        which every link costs 1. A large one gets one heuristic pass.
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

    def _find_feasible_flow(
        self, search: Search, formulation: FixedDemandFormulation, steps: Iterator[None]
    ) -> Search | None:
        """Give the search an incumbent and return None, or else return the failed phase one."""
        # ``known_feasible`` is a feasible flow to fall back on, or None.
        if not formulation.known_feasible:
            # Pause at the first yield without an incumbent. Otherwise this runs to the end.
            _run(search, takewhile(lambda _: search.incumbent is not None, steps))
        if not (search.incumbent or formulation.known_feasible):
            phase_one = self._run_phase_one(search)
            # The value of phase one is the share of all demands that fits.
            if not phase_one.incumbent or phase_one.value < ALMOST_ONE:
                return phase_one
            formulation.known_feasible = phase_one.incumbent
        if feasible := formulation.known_feasible:
            search.offer_incumbent(formulation.cost(feasible, self.pricer.workers), feasible)
        return None

    def _run_phase_one(self, search: Search) -> Search:
        """Look for any feasible flow, starting from a copy of this search's flow.

        Phase one routes all demands, and lowers the highest ratio of load to capacity to 1.
        """
        pool = search.pool.copy_flows()
        formulation = PhaseOneFormulation(self.problem, self.instance)
        formulation.demands = search.formulation.demands
        phase_one = self._new_search(
            formulation, pool, self.phase or "looking for a routing of all demands"
        )
        prices = self.internal_prices(None, formulation)
        _run(phase_one, alternate(phase_one, prices, is_small=self.is_small))
        return phase_one

    def _new_search(self, formulation: Formulation, pool: Pool, phase: str | None) -> Search:
        """Give the columns the formulation's costs, and start a search with their flow."""
        workers = self.pricer.workers
        pool = with_costs(pool, formulation.slack_costs, formulation.link_costs, workers)
        search = Search(formulation, pool, self.gap, self.context, self.pricer, phase)
        if len(pool.links):  # The pool already has paths.
            _try_update_incumbent(search)
        return search


def _run(search: Search, steps: Iterator[None]) -> None:
    """Take all the steps. After a time-out or Ctrl-C, try to make the last flow feasible."""
    try:
        for _ in steps:
            pass
    except Stopped:
        _try_update_incumbent(search)


def _try_update_incumbent(search: Search) -> None:
    """Make a feasible copy of the current flow, and keep it if it is the best so far.

    Give up if time runs out, or if a demand that must be routed has no path yet.
    """
    if not search.has_unrouted_demand:
        with suppress(Stopped):
            search.update_incumbent(search.loads())
