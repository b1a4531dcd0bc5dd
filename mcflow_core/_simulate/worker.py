"""What a worker holds, and how it routes one scenario."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from mcflow_core._errors import McflowError
from mcflow_core._model.arrays import Floats, numbered
from mcflow_core._model.limits import TOLERANCE, utilisation_of
from mcflow_core._model.problem import Problem
from mcflow_core._plugin_host.pipelines import Pipeline
from mcflow_core._scenarios.changes import Change
from mcflow_core._settings.events import Progress
from mcflow_core._simulate.ecmp import Traffic, route
from mcflow_core._simulate.record import SimulationRow
from mcflow_core._workers.job import WORKER_DIED

# Past this many arcs in all searches, compiling repays loading numba.
_LARGE = 200_000
# A scenario routes about this share of the targets again.
_AFFECTED = 0.3
# A difference of two loads that is below this share of them has lost too many digits.
_CANCELLATION = 1e-6


class Routed(NamedTuple):
    row: SimulationRow
    #: By link of the baseline.
    loads: Floats
    utilisation: Floats


@attrs.frozen(eq=False)
class Routers:
    problem: Problem
    baseline: Traffic
    is_large: bool
    seconds_each: float
    pipelines: tuple[Pipeline, ...] = ()

    @classmethod
    def of(cls, problem: Problem, scenarios: int) -> Routers:
        # Names would be checked again for each scenario.
        problem = attrs.evolve(problem, commodity_ids=numbered("k", len(problem.targets)))
        arcs = len(np.unique(problem.targets)) * len(problem.tails)
        is_large, started = arcs * (1 + _AFFECTED * scenarios) > _LARGE, time.perf_counter()
        baseline = route(problem, with_uses=scenarios > 0, is_large=is_large)
        # The first run may have had to compile.
        seconds = min(time.perf_counter() - started, 2e-7 * arcs)
        return cls(problem, baseline, is_large, _AFFECTED * seconds)

    def answer(self, change: Change, progress: Callable[[Progress], None] | None = None) -> Routed:
        problem, dropped = change.apply(self.problem)
        loads, is_cut_off, *_ = self._traffic(change, problem)
        used, count = utilisation_of(loads, problem.capacities), len(self.problem.tails)
        peak = float(used.max(initial=0))
        row = SimulationRow(
            scenario=change.name,
            peak_utilisation=peak,
            peak_link=problem.edge_ids[int(np.argmax(used >= peak * (1 - TOLERANCE)))]
            if peak
            else None,
            overloaded=int(np.count_nonzero(used > 1 + TOLERANCE)),
            demand=float(problem.demands.sum()) + dropped,
            cut_off=float(problem.demands[is_cut_off].sum()) + dropped,
        )
        return Routed(row, loads[:count], used[:count])

    def lost(self, change: Change) -> Routed:
        raise McflowError(f"scenario {change.name!r}: {WORKER_DIED}")

    def _traffic(self, change: Change, problem: Problem) -> Traffic:
        """Where links only close, just the traffic to the targets that used them moves."""
        base, before, count = self.problem, self.baseline, len(self.problem.tails)
        was_open, is_open = base.capacities > 0, problem.capacities[:count] > 0
        is_new = change.new_links or change.commodities or change.failed_nodes
        if is_new or (is_open & ~was_open).any() or not change.demand_scale:
            return route(problem, is_large=self.is_large)
        if before.uses is None:  # There are no scenarios, so this is the baseline.
            return before
        is_affected = np.count_nonzero(before.uses & np.packbits(was_open & ~is_open), axis=1) > 0
        if is_affected.sum() > len(is_affected) / 2:
            return route(problem, is_large=self.is_large)
        moves = is_affected[before.rows]
        old, new = (route(one, among=moves, is_large=self.is_large) for one in (base, problem))
        keeps_some = np.unpackbits(np.bitwise_or.reduce(before.uses[~is_affected]), count=count) > 0
        staying = np.where(keeps_some, before.loads - old.loads, 0)
        if (staying < _CANCELLATION * before.loads)[keeps_some].any():
            return route(problem, is_large=self.is_large)
        loads = staying * change.demand_scale + new.loads
        return Traffic(loads, before.is_cut_off | new.is_cut_off)
