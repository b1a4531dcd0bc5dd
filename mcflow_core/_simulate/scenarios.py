"""Route the baseline and each scenario along shortest paths, and collect them in a ``Simulation``.

A *peak* is the highest utilisation (load over capacity) of any link. A commodity is *cut off* if it
has no path.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from mcflow_core._model.arrays import Floats
from mcflow_core._model.descriptions import describe_commodity
from mcflow_core._model.problem import Problem
from mcflow_core._output import counted, format_amount
from mcflow_core._plugin_host.context import Run
from mcflow_core._report.wording import duplex_hint
from mcflow_core._scenarios.changes import BASELINE, Change
from mcflow_core._simulate.best import BestRouting
from mcflow_core._simulate.conservation import check_above_bound
from mcflow_core._simulate.record import SimulationRow, rounded_for_ties
from mcflow_core._simulate.simulation import Simulation
from mcflow_core._simulate.worker import RoutedScenario, SimulationJob
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._workers.scheduler import Workers


class SimulatedScenarios:
    """Collects each scenario's row, and each link's worst scenario, as the scenarios finish.

    A link's worst scenario gives it the highest utilisation or, if its capacity is unlimited, the
    highest load. A tie goes to the scenario that is listed first, whichever finishes first.
    """

    def __init__(self, problem: Problem, changes: Sequence[Change]) -> None:
        """Route the baseline, which is the first of the ``changes``."""
        self._problem, self._changes = problem, changes
        self._job = SimulationJob.of(problem, scenario_count=len(changes) - 1)
        self._baseline = baseline = self._job.answer(changes[0])
        #: For each commodity, whether it is cut off in the baseline.
        self.is_cut_off = self._job.baseline.is_cut_off
        self._is_unlimited = np.isinf(problem.capacities)
        self._positions = {change.name: position for position, change in enumerate(changes)}
        self.rows: dict[str, SimulationRow] = {BASELINE: baseline.row}
        self.worst_loads = baseline.loads.copy()
        self.worst_utilisation = baseline.utilisation.copy()
        #: For each link, the position of its worst scenario in ``changes``. The baseline is 0.
        self.worst_positions = np.zeros(len(baseline.loads), int)

    def cut_off_warnings(self) -> list[str]:
        problem, unserved = self._problem, self._baseline.row.cut_off
        if not unserved:
            return []
        first = describe_commodity(problem, int(np.argmax(self.is_cut_off)))
        return [
            f"no path serves {format_amount(unserved, problem.unit)} of the demand, starting with"
            f" {first}; that demand is left out of the loads and of the best routing"
            + duplex_hint(problem, self.is_cut_off)
        ]

    def route_scenarios(self, workers: Workers, run: Run) -> None:
        """Route the scenarios on the workers, until they are done or the run is stopped."""
        if not (scenarios := self._changes[1:]):
            return
        with closing(workers(self._job, scenarios)) as answers:
            for routed in answers:
                self._add(routed)
                done = len(self.rows) - 1  # The baseline is not a scenario.
                run.report(f"{done:,} of {counted(len(scenarios), 'scenario')} done")
                if run.stopped:
                    break

    def simulation(self, best: BestRouting, remarks: Remarks, stopped: str | None) -> Simulation:
        problem, names = self._problem, [change.name for change in self._changes]
        # No routing can peak below the proven bound, so a lower peak would mean lost traffic.
        check_above_bound(self._baseline.row.peak_utilisation, best.bound)
        return Simulation(
            problem=problem,
            loads=self._baseline.loads,
            worst_loads=self.worst_loads,
            worst_utilisation=self.worst_utilisation,
            worst_scenarios=tuple(names[position] for position in self.worst_positions),
            rows=tuple(self.rows[name] for name in names if name in self.rows),
            best_peak_utilisation=best.peak,
            best_peak_bound=best.bound,
            notes=(*problem.notes, *remarks.notes),
            warnings=tuple(dict.fromkeys([*problem.warnings, *remarks.warnings])),
            stopped=stopped,
        )

    def _add(self, routed: RoutedScenario) -> None:
        position = self._positions[routed.row.scenario]
        new = self._severity(routed.loads, routed.utilisation)
        old = self._severity(self.worst_loads, self.worst_utilisation)
        is_worse = (new > old) | ((new == old) & (position < self.worst_positions))
        self.worst_loads[is_worse] = routed.loads[is_worse]
        self.worst_utilisation[is_worse] = routed.utilisation[is_worse]
        self.worst_positions[is_worse] = position
        self.rows[routed.row.scenario] = routed.row

    def _severity(self, loads: Floats, utilisation: Floats) -> Floats:
        return rounded_for_ties(np.where(self._is_unlimited, loads, utilisation))
