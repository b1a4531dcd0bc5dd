"""Route one scenario of a simulation along shortest paths, reusing the baseline where possible.

A scenario changes the problem, for example by failing a link, and the baseline is the unchanged
problem. ``simulate`` routes the baseline once, and gives the resulting ``SimulationJob`` to its
workers (threads, processes or a Dask cluster). They call ``answer`` with each scenario's
``Change``. All traffic to one target (destination node) is routed together.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from mcflow_core._errors import McflowError
from mcflow_core._model.arrays import Floats, generated_ids
from mcflow_core._model.limits import TOLERANCE, utilisation_of
from mcflow_core._model.problem import Problem
from mcflow_core._plugin_host.pipelines import Pipeline
from mcflow_core._scenarios.changes import Change
from mcflow_core._settings.events import Progress
from mcflow_core._simulate.ecmp import Traffic, route
from mcflow_core._simulate.record import SimulationRow
from mcflow_core._workers.job import WORKER_DIED

# Loading numba to compile the inner loop pays off above this many link visits in a simulation.
_COMPILE_THRESHOLD = 200_000
# An estimate of the share of the targets whose traffic a scenario has to route again.
_REROUTED_SHARE = 0.3
# An upper estimate of the seconds that routing takes for each link visit.
_MAX_SECONDS_PER_VISIT = 2e-7
# A difference of two loads has lost too many digits if it is below this share of the larger one.
_CANCELLATION = 1e-6


def is_worth_compiling(problem: Problem, routing_count: float) -> bool:
    """Return whether routing the problem this many times takes longer than loading numba."""
    return _visits(problem) * routing_count > _COMPILE_THRESHOLD


def _visits(problem: Problem) -> int:
    """Return the work of routing a problem, which visits every link once for each target."""
    return len(np.unique(problem.targets)) * len(problem.tails)


class RoutedScenario(NamedTuple):
    """One scenario's result. The arrays cover the baseline's links, and not those that it adds."""

    row: SimulationRow
    loads: Floats
    utilisation: Floats


@attrs.frozen(eq=False)
class SimulationJob:
    """The data that all scenarios share, and the code that routes one. It implements ``Job``."""

    problem: Problem
    #: The traffic in the unchanged problem.
    baseline: Traffic
    #: Whether the simulation is large enough to compile the inner loop.
    use_numba: bool
    #: An estimate of the time that one scenario takes.
    seconds_each: float
    #: The pipelines whose plugins a worker must load. A simulation needs none.
    pipelines: tuple[Pipeline, ...] = ()

    @classmethod
    def of(cls, problem: Problem, scenario_count: int) -> SimulationJob:
        """Route the baseline, and estimate from it how long a scenario will take."""
        # Use generated commodity ids, since the user's would be validated again for each scenario.
        problem = attrs.evolve(problem, commodity_ids=generated_ids("k", len(problem.targets)))
        use_numba = is_worth_compiling(problem, 1 + _REROUTED_SHARE * scenario_count)
        started = time.perf_counter()
        can_reuse = scenario_count > 0 and problem.waypoints is None
        baseline = route(problem, record_used_links=can_reuse, use_numba=use_numba)
        # The measured time is capped, because it may include compiling.
        seconds = min(time.perf_counter() - started, _MAX_SECONDS_PER_VISIT * _visits(problem))
        return cls(problem, baseline, use_numba, _REROUTED_SHARE * seconds)

    def answer(
        self, change: Change, progress: Callable[[Progress], None] | None = None
    ) -> RoutedScenario:
        """Route one scenario and summarize it. ``Job`` requires ``progress``, which is unused."""
        changed, demand_at_failed_nodes = change.apply(self.problem)
        traffic = self._traffic(change, changed)
        utilisation = utilisation_of(traffic.loads, changed.capacities)
        peak, peak_link = float(utilisation.max(initial=0)), None
        if peak:
            # Take the first of the links that tie up to rounding.
            peak_link = changed.edge_ids[int(np.argmax(utilisation >= peak * (1 - TOLERANCE)))]
        row = SimulationRow(
            scenario=change.name,
            peak_utilisation=peak,
            peak_link=peak_link,
            overloaded=int(np.count_nonzero(utilisation > 1 + TOLERANCE)),
            demand=float(changed.demands.sum()) + demand_at_failed_nodes,
            cut_off=float(changed.demands[traffic.is_cut_off].sum()) + demand_at_failed_nodes,
            classes=change.totals_by_class(
                self.problem, np.where(traffic.is_cut_off, 0, changed.demands)
            ),
        )
        link_count = len(self.problem.tails)
        return RoutedScenario(row, traffic.loads[:link_count], utilisation[:link_count])

    def lost(self, change: Change) -> RoutedScenario:
        """End the simulation, because the worker that had this scenario died."""
        raise McflowError(f"scenario {change.name!r}: {WORKER_DIED}")

    def _traffic(self, change: Change, changed: Problem) -> Traffic:
        """Return the traffic of a scenario, by updating the baseline's where that is quicker."""
        traffic = self._updated_baseline(change, changed)
        return route(changed, use_numba=self.use_numba) if traffic is None else traffic

    def _updated_baseline(self, change: Change, changed: Problem) -> Traffic | None:
        """Derive a scenario's traffic from the baseline's, or return None to have it all routed.

        If a scenario opens no new path, only the traffic to the targets that used a link which is
        now closed can move. With ``old`` and ``new`` as the loads of that traffic,

            loads = (baseline loads - old) * demand_scale + new
        """
        baseline, link_count = self.baseline, len(self.problem.tails)
        was_open, is_open = self.problem.capacities > 0, changed.capacities[:link_count] > 0
        opens_links = change.new_links or (is_open & ~was_open).any()
        # A scenario is also routed in full if it has its own demands, or drops some or all of them.
        if opens_links or change.commodities or change.failed_nodes or not change.demand_scale:
            return None
        if change.costs or change.metrics:  # Any path may now be the shortest.
            return None
        used_links = baseline.used_links  # It has a row for each target, with a bit for each link.
        if used_links is None:
            return None if change.capacities or change.demand_scale != 1 else baseline
        newly_closed = np.packbits(was_open & ~is_open)
        # A target is affected if its traffic used a link that is now closed.
        is_affected = np.count_nonzero(used_links & newly_closed, axis=1) > 0
        # The affected targets are routed twice, so this saves nothing if they are the majority.
        if is_affected.sum() > len(is_affected) / 2:
            return None
        is_rerouted = is_affected[baseline.target_rows]  # This has an entry for each commodity.
        old = route(self.problem, among=is_rerouted, use_numba=self.use_numba)
        new = route(changed, among=is_rerouted, use_numba=self.use_numba)
        # A link that only the affected targets used must drop to exactly 0, without rounding error.
        still_used = np.bitwise_or.reduce(used_links[~is_affected])
        keeps_traffic = np.unpackbits(still_used, count=link_count) > 0
        unmoved_loads = np.where(keeps_traffic, baseline.loads - old.loads, 0)
        if (unmoved_loads < _CANCELLATION * baseline.loads)[keeps_traffic].any():
            return None  # The subtraction was too inexact.
        loads = unmoved_loads * change.demand_scale + new.loads
        return Traffic(loads, baseline.is_cut_off | new.is_cut_off)
