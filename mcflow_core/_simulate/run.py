"""The public function ``simulate``, which computes the link loads of shortest-path routing.

It routes the baseline, then each scenario on the workers, and finally solves for the best possible
routing of the baseline as a comparison.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Unpack

from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath, counted
from mcflow_core._plugin_host.context import Run
from mcflow_core._scenarios.finder import Finder
from mcflow_core._scenarios.listing import list_scenarios
from mcflow_core._scenarios.scenario import Scenario
from mcflow_core._settings.record import SETTINGS_NOT_FOR_SIMULATE, KeywordsWithProgress, Settings
from mcflow_core._settings.signature import takes_settings
from mcflow_core._simulate.best import BestRouting, find_best_routing
from mcflow_core._simulate.checks import checked_changes
from mcflow_core._simulate.scenarios import SimulatedScenarios
from mcflow_core._simulate.simulation import Simulation
from mcflow_core._solution import Interrupted
from mcflow_core._solve.interrupt import stop_on_interrupt
from mcflow_core._solve.run import check_problem
from mcflow_core._vocabulary.remarks import refuse_warnings
from mcflow_core._workers.scheduler import open_workers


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
    # A change is a scenario with its names of links and nodes replaced by positions.
    changes = checked_changes(finder, all_scenarios, remarks)
    if problem._is_strict:
        refuse_warnings(remarks.warnings)

    results = SimulatedScenarios(problem, changes)
    remarks.warnings.extend(results.cut_off_warnings())
    run, best = Run(on_progress=settings.progress), BestRouting()
    try:
        with open_workers(scheduler, settings.threads) as workers, stop_on_interrupt(run):
            results.route_scenarios(workers, run)
        if not run.stopped and settings.time_limit != 0:
            best = find_best_routing(problem, results.is_cut_off, settings)
    except KeyboardInterrupt:
        run.stopped = "interrupted"

    if missing := len(changes) - len(results.rows):
        remarks.warnings.append(
            f"the simulation was interrupted, so {missing:,} of"
            f" {counted(len(all_scenarios), 'scenario')} are missing"
            " and the worst case may be worse"
        )
    result = results.simulation(best, remarks, run.stopped or best.stopped)
    if result.stopped == "interrupted":
        raise Interrupted(result)
    return result
