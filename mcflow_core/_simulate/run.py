"""The public function ``simulate``, which computes the link loads of shortest-path routing.

It routes the baseline, then each scenario on the workers, and finally solves for the best possible
routing of the baseline as a comparison. A *peak* is the highest utilisation (load over capacity) of
any link. A commodity is *cut off* if it has no path.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import NamedTuple, Unpack

import attrs
import numpy as np

from mcflow_core._certificate.solvable import has_infinite_capacity_path
from mcflow_core._model.arrays import Bools, Floats
from mcflow_core._model.descriptions import describe_commodity
from mcflow_core._model.limits import no_transit
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import FEASIBILITY
from mcflow_core._output import FilePath, counted, format_amount
from mcflow_core._plugin_host.context import Run
from mcflow_core._report.wording import duplex_hint
from mcflow_core._scenarios.changes import BASELINE, Change
from mcflow_core._scenarios.finder import Finder
from mcflow_core._scenarios.listing import list_scenarios
from mcflow_core._scenarios.scenario import Scenario
from mcflow_core._settings.record import SETTINGS_NOT_FOR_SIMULATE, KeywordsWithProgress, Settings
from mcflow_core._settings.signature import takes_settings
from mcflow_core._simulate.checks import check_baseline, check_scenarios
from mcflow_core._simulate.conservation import check_above_bound
from mcflow_core._simulate.record import SimulationRow, rounded_for_ties
from mcflow_core._simulate.simulation import Simulation
from mcflow_core._simulate.worker import RoutedScenario, SimulationJob
from mcflow_core._solution import Interrupted
from mcflow_core._solve.interrupt import stop_on_interrupt
from mcflow_core._solve.run import check_problem, solve_with
from mcflow_core._vocabulary.remarks import refuse_warnings
from mcflow_core._workers.scheduler import Workers, open_workers


@takes_settings(without=SETTINGS_NOT_FOR_SIMULATE)
def simulate(
    problem: Problem,
    scenarios: Iterable[Scenario] | FilePath = (),
    *,
    demand_files: Iterable[FilePath] = (),
    demand_scales: Iterable[float] = (),
    fail_each_link: bool = False,
    fail_each_node: bool = False,
    fail_each_srlg: bool = False,
    both_directions: bool = False,
    one_direction: bool = False,
    scheduler: object = "threads",
    **keywords: Unpack[KeywordsWithProgress],
) -> Simulation:
    """Compute the link loads that result when routers send all traffic along shortest paths.

    Each node splits its traffic evenly over the next links of its shortest paths (equal-cost
    multipath, ECMP). Routers ignore how full a link is, so a load may exceed its capacity. For
    comparison, the result also has the lowest peak utilisation that any routing could reach in the
    baseline, which is the problem as given.

    Args:
        problem: The network and its demands. The links' lengths are its ``metrics``, or its costs
            if it has no metrics.
        scenarios: ``Scenario`` objects, or the path of a table of scenarios.
        demand_files: Add a scenario for each file, whose demands replace the baseline's.
        demand_scales: Add a scenario for each factor, in which all demands are multiplied by it.
        fail_each_link: Add a scenario for each link, in which that link fails.
        fail_each_node: Add a scenario for each node, in which that node fails.
        fail_each_srlg: Add a scenario for each shared-risk link group, such as a duct, in which all
            its links fail.
        both_directions: Apply a scenario's change to a link to the opposite link as well.
        one_direction: Let the two directions of a duplex link fail and change separately.
        scheduler: Where the scenarios run: "threads", "processes" or a Dask cluster, as for
            ``sweep``.
        gap: The relative gap at which the search for the best routing stops.
        time_limit: The seconds allowed for finding the best routing. With 0, that is skipped.

    Returns:
        The loads, each link's worst scenario, and a row for the baseline and for each scenario.

    Raises:
        InputError: An argument or a scenario cannot be used, a link has no length, or a commodity
            has no demand limit or no source.
        McflowError: The workers cannot start, one dies, or the cluster is lost.
        VerificationError: The loads fail their check, which would be a fault in mcflow.
        Interrupted: Ctrl-C stopped the simulation. It holds the scenarios that had finished.

    Examples:
        >>> import mcflow_core as mc
        >>> links = [("a", "b", 10), ("b", "d", 10), ("a", "c", 30), ("c", "d", 30)]
        >>> problem = mc.Problem.from_edges(links, [("a", "d", 24)])
        >>> result = mc.simulate(problem)

        Both routes have two links, so each gets half of the demand. That overloads the narrow one.

        >>> result.loads.tolist()
        [12.0, 12.0, 12.0, 12.0]
        >>> result.peak_utilisation
        1.2

        The best routing would send 6 and 18, and fill every link to 60%.

        >>> round(result.best_peak_utilisation, 6)
        0.6
    """
    check_problem(problem)
    settings, finder = Settings(**keywords), Finder(problem, both_directions, one_direction)
    all_scenarios, remarks = list_scenarios(
        finder,
        scenarios,
        demand_files,
        demand_scales,
        fail_each_link,
        fail_each_node,
        fail_each_srlg,
        unused_changes=[] if problem.metrics is None else ["costs"],
    )
    # A change is a scenario with its names of links and nodes replaced by positions. The baseline
    # comes first, as a change that changes nothing.
    changes = [Change(), *map(finder.change, all_scenarios)]
    check_baseline(problem, remarks)
    check_scenarios(problem, all_scenarios, changes[1:])
    if problem._is_strict:
        refuse_warnings(remarks.warnings)

    # Making the job routes the baseline, and ``job.baseline`` holds that traffic. ``answer`` gives
    # the loads and the row of results for one change.
    job = SimulationJob.of(problem, scenario_count=len(all_scenarios))
    baseline = job.answer(changes[0])
    if unserved := baseline.row.cut_off:
        first = describe_commodity(problem, int(np.argmax(job.baseline.is_cut_off)))
        remarks.warnings.append(
            f"no path serves {format_amount(unserved, problem.unit)} of the demand, starting with"
            f" {first}; that demand is left out of the loads and of the best routing"
            + duplex_hint(problem, job.baseline.is_cut_off)
        )
    results, best = _SimulatedScenarios(problem, changes, baseline), _BestRouting()
    run = Run(on_progress=settings.progress)
    try:
        with open_workers(scheduler, settings.threads) as workers, stop_on_interrupt(run):
            _route_scenarios(workers, job, changes[1:], results, run)
        if not run.stopped and settings.time_limit != 0:
            best = _find_best_routing(problem, job.baseline.is_cut_off, settings)
    except KeyboardInterrupt:
        run.stopped = "interrupted"

    if missing := len(changes) - len(results.rows):
        remarks.warnings.append(
            f"the simulation was interrupted, so {missing:,} of"
            f" {counted(len(all_scenarios), 'scenario')} are missing"
            " and the worst case may be worse"
        )
    # No routing can peak below the proven bound, so a lower peak would mean that traffic was lost.
    check_above_bound(baseline.row.peak_utilisation, best.bound)
    result = Simulation(
        problem=problem,
        loads=baseline.loads,
        worst_loads=results.worst_loads,
        worst_utilisation=results.worst_utilisation,
        worst_scenarios=tuple(changes[position].name for position in results.worst_positions),
        rows=tuple(results.rows[change.name] for change in changes if change.name in results.rows),
        best_peak_utilisation=best.peak,
        best_peak_bound=best.bound,
        notes=(*problem.notes, *remarks.notes),
        warnings=tuple(dict.fromkeys([*problem.warnings, *remarks.warnings])),
        stopped=run.stopped or best.stopped,
    )
    if result.stopped == "interrupted":
        raise Interrupted(result)
    return result


class _SimulatedScenarios:
    """Collects each scenario's row, and each link's worst scenario, as the scenarios finish.

    A link's worst scenario gives it the highest utilisation or, if its capacity is unlimited, the
    highest load. A tie goes to the scenario that is listed first, whichever finishes first.
    """

    def __init__(
        self, problem: Problem, changes: Sequence[Change], baseline: RoutedScenario
    ) -> None:
        self._is_unlimited = np.isinf(problem.capacities)
        self._positions = {change.name: position for position, change in enumerate(changes)}
        self.rows: dict[str, SimulationRow] = {BASELINE: baseline.row}
        self.worst_loads = baseline.loads.copy()
        self.worst_utilisation = baseline.utilisation.copy()
        #: For each link, the position of its worst scenario in ``changes``. The baseline is 0.
        self.worst_positions = np.zeros(len(baseline.loads), int)

    def add(self, routed: RoutedScenario) -> None:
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


def _route_scenarios(
    workers: Workers,
    job: SimulationJob,
    changes: Sequence[Change],
    results: _SimulatedScenarios,
    run: Run,
) -> None:
    """Route the scenarios on the workers and add them to ``results``, until done or stopped."""
    if not changes:
        return
    with closing(workers(job, changes)) as answers:
        for routed in answers:
            results.add(routed)
            done = len(results.rows) - 1  # The baseline is not a scenario.
            run.report(f"{done:,} of {counted(len(changes), 'scenario')} done")
            if run.stopped:
                break


class _BestRouting(NamedTuple):
    """The result of the search for the lowest peak. The defaults say that it was not run."""

    #: The peak of the best routing that was found.
    peak: float | None = None
    #: A proven lower bound on the peak of any routing.
    bound: float | None = None
    #: Why the search ended early, if it did.
    stopped: str | None = None


def _find_best_routing(problem: Problem, is_cut_off: Bools, settings: Settings) -> _BestRouting:
    """Solve for the lowest possible peak of the traffic that the routers deliver.

    To compare like with like, the limits that routers ignore are removed: hop limits, node
    capacities and the traffic classes' limits on links. A capacity of 0 still closes a link, or
    bars transit through a node, since routers obey that too.
    """
    rules = problem.class_rules
    if rules:  # A capacity of 0 forbids the link and NaN says nothing, so both stay as they are.
        rules = attrs.evolve(
            rules, capacities=np.where(rules.capacities > 0, np.inf, rules.capacities)
        )
    relaxed = attrs.evolve(
        problem,
        demands=np.where(is_cut_off, 0, problem.demands),
        max_hops=np.full(len(is_cut_off), np.inf),
        no_transit=no_transit(problem),  # This includes the nodes of capacity 0.
        node_capacities=None,
        class_rules=rules,
        supplies=None,  # Every commodity of a simulation has a source, and so needs no supply.
    )
    # If every demand has a path of unlimited capacity, the peak is 0 and the solve is unbounded.
    if has_infinite_capacity_path(relaxed)[relaxed.demands > 0].all():
        return _BestRouting(0.0, 0.0)
    try:
        best = solve_with(relaxed, attrs.evolve(settings, objective=FEASIBILITY.name))
    except Interrupted as interruption:
        best = interruption.solution
    # ``FEASIBILITY`` is maximum concurrent flow. Its value is the largest factor by which all
    # demands can be scaled and still fit, so the peak is its inverse. The inverse of its upper
    # bound is a lower bound on the peak, and ``max`` ensures that this is not above the peak found.
    peak_bound = 1 / max(best.value, best.bound)
    return _BestRouting(1 / best.value if best.value else None, peak_bound, best.stopped)
