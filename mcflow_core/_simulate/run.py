"""A simulation from start to end: the baseline, each scenario, and then the best routing."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import closing
from typing import NamedTuple, Unpack

import attrs
import numpy as np

from mcflow_core._certificate.solvable import endless_paths
from mcflow_core._model.arrays import Bools
from mcflow_core._model.descriptions import describe_commodity
from mcflow_core._model.limits import no_transit
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import FEASIBILITY
from mcflow_core._output import FilePath, counted, format_amount
from mcflow_core._plugin_host.context import Run
from mcflow_core._scenarios.changes import BASELINE, Change
from mcflow_core._scenarios.finder import Finder
from mcflow_core._scenarios.listing import list_scenarios
from mcflow_core._scenarios.scenario import Scenario
from mcflow_core._settings.record import NOT_OF_A_SIMULATION, KeywordsWithProgress, Settings
from mcflow_core._settings.signature import takes_settings
from mcflow_core._simulate.checks import check_routable, check_scenarios
from mcflow_core._simulate.conservation import check_above_bound
from mcflow_core._simulate.record import rounded
from mcflow_core._simulate.simulation import Simulation
from mcflow_core._simulate.worker import Routed, Routers
from mcflow_core._solution import Interrupted
from mcflow_core._solve.interrupt import stop_on_interrupt
from mcflow_core._solve.run import check_problem, solve_with
from mcflow_core._workers.scheduler import open_workers


@takes_settings(without=NOT_OF_A_SIMULATION)
def simulate(
    problem: Problem,
    scenarios: Iterable[Scenario] | FilePath = (),
    *,
    demand_files: Iterable[FilePath] = (),
    demand_scales: Iterable[float] = (),
    fail_each_link: bool = False,
    fail_each_node: bool = False,
    both_directions: bool = False,
    one_direction: bool = False,
    scheduler: object = "threads",
    **keywords: Unpack[KeywordsWithProgress],
) -> Simulation:
    """Load the links as routers do: each node splits traffic evenly over its shortest next links.

    Args:
        problem: The network and its demands. Lengths are its ``metrics``, or else its costs.
        scenarios: ``Scenario`` objects, or a table of scenarios.
        demand_files: One scenario for each file, with its demands in place of the baseline's.
        demand_scales: One scenario for each factor on all demands.
        fail_each_link: One scenario for each link.
        fail_each_node: One scenario for each node.
        both_directions: What happens to a link also happens to its opposite.
        one_direction: The two directions of a duplex link fail and change apart.
        scheduler: Where the scenarios run, as for ``sweep``.
        gap: The relative gap to which the least possible peak is proven.
        time_limit: The seconds for finding that peak. With 0, it is not sought.

    Returns:
        The loads, each link's worst scenario, and a row for the baseline and for each scenario.

    Raises:
        InputError: An argument or a scenario cannot be used, a link has no length, or a commodity
            has no demand limit or no source.
        McflowError: The workers cannot start, one dies, or the cluster is lost.
        VerificationError: The loads fail their check, which would be a fault in mcflow.
        Interrupted: Ctrl-C stopped the simulation. It holds the scenarios that had finished.
    """
    check_problem(problem)
    settings, finder = Settings(**keywords), Finder(problem, both_directions, one_direction)
    listed, remarks = list_scenarios(
        finder, scenarios, demand_files, demand_scales, fail_each_link, fail_each_node
    )
    changes = [Change(), *map(finder.change, listed)]
    check_routable(problem, remarks)
    check_scenarios(problem, listed, changes[1:])
    routers = Routers.of(problem, len(listed))
    baseline = routers.answer(changes[0])
    if cut_off := baseline.row.cut_off:
        first = describe_commodity(problem, int(np.argmax(routers.baseline.is_cut_off)))
        remarks.warnings.append(
            f"no path serves {format_amount(cut_off, problem.unit)} of the demand, first {first};"
            " both peaks leave that out"
        )
    rows, worst, best = {BASELINE: baseline.row}, _Worst(problem, baseline), _BestRouting()
    places = {change.name: at for at, change in enumerate(changes)}
    run = Run(on_progress=settings.progress)
    try:
        with open_workers(scheduler, settings.threads) as workers, stop_on_interrupt(run):
            if listed:
                with closing(workers(routers, changes[1:])) as answers:
                    for routed in answers:
                        worst.update(routed, places[routed.row.scenario])
                        rows[routed.row.scenario] = routed.row
                        run.report(f"{len(rows) - 1:,} of {counted(len(listed), 'scenario')} done")
                        if run.stopped:
                            break
        if not run.stopped and settings.time_limit != 0:
            best = _best_routing(problem, routers.baseline.is_cut_off, settings)
    except KeyboardInterrupt:
        run.stopped = "interrupted"
    if missing := len(changes) - len(rows):
        remarks.warnings.append(
            f"the simulation was interrupted, so {missing:,} of {counted(len(listed), 'scenario')}"
            " are missing and the worst case may be worse"
        )
    check_above_bound(baseline.row.peak_utilisation, best.bound)
    result = Simulation(
        problem=problem,
        loads=baseline.loads,
        worst_loads=worst.loads,
        worst_utilisation=worst.utilisation,
        worst_scenarios=tuple(changes[at].name for at in worst.causes),
        rows=tuple(rows[change.name] for change in changes if change.name in rows),
        best_peak_utilisation=best.peak,
        best_peak_bound=best.bound,
        notes=(*problem.notes, *remarks.notes),
        warnings=tuple(dict.fromkeys([*problem.warnings, *remarks.warnings])),
        stopped=run.stopped or best.stopped,
    )
    if result.stopped == "interrupted":
        raise Interrupted(result)
    return result


class _Worst:
    """Each link's fullest scenario. Of equals it is the first, in whatever order they finish."""

    def __init__(self, problem: Problem, baseline: Routed) -> None:
        self._is_unlimited = np.isinf(problem.capacities)
        self.loads, self.utilisation = baseline.loads.copy(), baseline.utilisation.copy()
        self.causes = np.zeros(len(self.loads), int)

    def update(self, routed: Routed, position: int) -> None:
        new, old = (
            rounded(np.where(self._is_unlimited, one.loads, one.utilisation))
            for one in (routed, self)
        )
        is_worse = (new > old) | ((new == old) & (position < self.causes))
        self.loads[is_worse] = routed.loads[is_worse]
        self.utilisation[is_worse] = routed.utilisation[is_worse]
        self.causes[is_worse] = position


class _BestRouting(NamedTuple):
    peak: float | None = None
    bound: float | None = None
    stopped: str | None = None


def _best_routing(problem: Problem, is_cut_off: Bools, settings: Settings) -> _BestRouting:
    """Solve for the least peak of the same traffic, under the limits that routers heed."""
    rules = problem.class_rules
    if rules:
        rules = attrs.evolve(
            rules, capacities=np.where(rules.capacities > 0, np.inf, rules.capacities)
        )
    free = attrs.evolve(
        problem,
        demands=np.where(is_cut_off, 0, problem.demands),
        max_hops=np.full(len(is_cut_off), np.inf),
        no_transit=no_transit(problem),
        node_capacities=None,
        class_rules=rules,
        supplies=None,
    )
    if endless_paths(free)[free.demands > 0].all():
        return _BestRouting(0.0, 0.0)
    try:
        best = solve_with(free, attrs.evolve(settings, objective=FEASIBILITY.name))
    except Interrupted as interruption:
        best = interruption.solution
    # The value is the factor by which all demands could grow, so the peak is its inverse.
    bound = 1 / max(best.value, best.bound)
    return _BestRouting(1 / best.value if best.value else None, bound, best.stopped)
