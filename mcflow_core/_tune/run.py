"""The public function ``tune``, which finds changes to the routers and simulates their effect.

A *peak* is the highest utilisation (load over capacity) of any link. The *worst* peak is the
highest in the baseline and all scenarios, and is what tuning lowers.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Unpack

import attrs
import numpy as np

from mcflow_core._enums import TUNING_METHODS
from mcflow_core._errors import InputError, check_choice
from mcflow_core._keywords import keyword
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.problem import Problem
from mcflow_core._model.tuning import SetMetric, TuningTask
from mcflow_core._output import FilePath, format_share
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.hookspecs import TUNE
from mcflow_core._plugin_host.lineup import Lineup
from mcflow_core._plugin_host.pipelines import command_pipeline
from mcflow_core._plugin_host.trace import make_log, open_sinks
from mcflow_core._scenarios.changes import BASELINE, Change
from mcflow_core._scenarios.finder import Finder
from mcflow_core._scenarios.listing import list_scenarios
from mcflow_core._scenarios.scenario import Scenario
from mcflow_core._settings.record import (
    SETTINGS_NOT_FOR_TUNE,
    KeywordsWithProgress,
    Settings,
    whole_number_check,
)
from mcflow_core._settings.signature import takes_settings
from mcflow_core._simulate.best import BestRouting, find_best_routing
from mcflow_core._simulate.checks import checked_changes
from mcflow_core._simulate.conservation import check_above_bound
from mcflow_core._simulate.ecmp import route
from mcflow_core._simulate.scenarios import SimulatedScenarios
from mcflow_core._solution import Interrupted
from mcflow_core._solve.interrupt import stop_on_interrupt
from mcflow_core._solve.run import check_problem
from mcflow_core._tune.record import rows_of
from mcflow_core._tune.stage import RouterChange, configured, find_changes
from mcflow_core._tune.task import MAX_METRIC, tuning_task, with_costs_as_metrics
from mcflow_core._tune.tuning import Tuning
from mcflow_core._vocabulary.amounts import option_share
from mcflow_core._vocabulary.remarks import refuse_warnings
from mcflow_core._workers.scheduler import Workers, open_workers

# The worst peak is also simulated after each of the first changes, as far as these limits allow.
# The work of one scenario is its number of links times its number of nodes, plus a fixed part.
_MAX_STEPS, _MAX_STEP_WORK, _FIXED_WORK = 15, 2_000_000, 2_000
# Each search for a best routing may take this share of the time that is left.
_BOUND_TIME_SHARE = 0.25
# A higher target than this was probably meant as a percentage.
_PLAUSIBLE_PEAK = 5


@takes_settings(without=SETTINGS_NOT_FOR_TUNE)
def tune(
    problem: Problem,
    scenarios: Iterable[Scenario] | FilePath = (),
    *,
    by: str = "both",
    max_changes: int | None = None,
    max_utilisation: float | str | None = None,
    max_waypoints: int = 1,
    max_stretch: float | str | None = None,
    demand_files: Iterable[FilePath] = (),
    demand_scales: Iterable[float] = (),
    fail_each_link: bool = False,
    fail_each_node: bool = False,
    fail_each_srlg: bool = False,
    both_directions: bool = False,
    one_direction: bool = False,
    scheduler: object = "threads",
    **keywords: Unpack[KeywordsWithProgress],
) -> Tuning:
    """Find changes that routers can run, and that lower the peak utilisation of the links.

    A change gives a link a new metric, or sends a whole commodity through a waypoint (segment
    routing). Traffic otherwise follows shortest paths, as in ``simulate``. With scenarios, one
    configuration serves them all, and the worst peak is lowered. It is never higher than today's.

    Args:
        problem: The network and its demands, with today's ``metrics`` and ``waypoints``. In the
            baseline, no change takes a commodity's slowest path past its ``max_latencies``.
        scenarios: ``Scenario`` objects, or the path of a table of scenarios.
        by: What may change: "metrics", "waypoints" or "both".
        max_changes: Change at most this many metrics and commodities together.
        max_utilisation: Stop at this peak, such as 0.8 or ``"80%"``, with as few changes as can be
            found. By default, find the lowest peak.
        max_waypoints: The most waypoints to give one commodity.
        max_stretch: Make no commodity's slowest path in the baseline take more than this many times
            as long as today. This needs the links' ``latencies``.
        demand_files: Add a scenario for each file, whose demands replace the baseline's.
        demand_scales: Add a scenario for each factor, in which all demands are multiplied by it.
        fail_each_link: Add a scenario for each link, in which that link fails.
        fail_each_node: Add a scenario for each node, in which that node fails.
        fail_each_srlg: Add a scenario for each shared-risk link group, such as a duct, in which all
            its links fail.
        both_directions: Let opposite links fail together, and share a new metric.
        one_direction: Let the two directions of a duplex link fail separately. They still share a
            new metric.
        scheduler: Where the scenarios are simulated: "threads", "processes" or a Dask cluster, as
            for ``sweep``.
        use: ``{"tune": plugin}`` replaces the built-in plugin, which has the same name as ``by``.
        options: ``{"tune": {...}}`` sets the plugin's options, such as ``"effort"``.
        gap: Stop once the peak is within this fraction of the proven lower bound.
        time_limit: Return the best changes found in this many seconds.

    Returns:
        The changes with the most useful one first, and simulations before and after them.

    Raises:
        InputError: An argument or a scenario cannot be used, the problem cannot be simulated or has
            class rules, or there is a limit on latency but a link has no latency.
        PluginError: A plugin is unknown, fails, or breaks the stage's contract.
        McflowError: The workers cannot start, one dies, or the cluster is lost.
        Interrupted: Ctrl-C stopped the search. It holds the best tuning so far.

    Examples:
        >>> import mcflow_core as mc
        >>> links = [("a", "c", 10), ("a", "b", 10), ("b", "c", 10)]
        >>> problem = mc.Problem.from_edges(links, [("a", "c", 12)])
        >>> tuning = mc.tune(problem)

        All traffic takes the direct link. With a metric of 2, the way through b is as short.

        >>> [(row.source, row.target, row.old, row.new) for row in tuning.changes]
        [('a', 'c', 1.0, 2)]
        >>> tuning.peak_before, tuning.peak_utilisation
        (1.2, 0.6)
        >>> mc.simulate(tuning.tuned).peak_utilisation
        0.6
    """
    check_problem(problem)
    settings, finder = Settings(**keywords), Finder(problem, both_directions, one_direction)
    target = _number_from("max_utilisation", max_utilisation, 0, "above 0, such as 0.8")
    stretch = _number_from("max_stretch", max_stretch, 1, "from 1 up, such as 1.5")
    _check_method(by, max_changes, max_waypoints)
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
    # The cases are the baseline and then the scenarios.
    cases = with_costs_as_metrics(problem, checked_changes(finder, all_scenarios, remarks))
    task = attrs.evolve(
        tuning_task(problem, cases, finder.partners, stretch, remarks),
        max_metric=0 if by == "waypoints" else MAX_METRIC,
        max_waypoints=0 if by == "metrics" else int(max_waypoints),
        max_changes=np.inf if max_changes is None else int(max_changes),
        max_utilisation=target,
        gap=float(settings.gap),
    )
    if target and target > _PLAUSIBLE_PEAK and "%" not in str(max_utilisation):
        remarks.warnings.append(
            f"{keyword('max_utilisation', max_utilisation)} is read as {format_share(target)};"
            " write a percentage with its sign, as in 80%"
        )
    if problem._is_strict:
        refuse_warnings(remarks.warnings)
    lineup = Lineup.of(command_pipeline({TUNE: by}, settings))

    run = Run.of(settings)
    with (
        open_workers(scheduler, settings.threads) as workers,
        stop_on_interrupt(run),
        open_sinks(settings.trace, run.warnings) as sinks,
    ):
        judge = _Judge(problem, cases, task, workers, run)
        before = judge.simulate([])
        judge.solve_best_routing(BASELINE, settings)
        judge.solve_best_routing(_worst_scenario(before), settings)
        stages = lineup.stages(settings.seed, run, make_log(sinks, run))
        changes, after = [], before
        if _worst_peak(before) > (target or 0) and task.max_changes:
            changes = find_changes(stages[TUNE], attrs.evolve(task, bound=judge.bound or 0.0))
            after = judge.simulate(changes) if changes else before
        if _worst_peak(after) >= _worst_peak(before) * (1 - TOLERANCE):
            if changes:
                author = stages[TUNE].author
                run.warnings.append(
                    f"the changes of plugin {author!r} do not lower the peak, so they are dropped"
                )
            changes, after = [], before
        judge.solve_best_routing(_worst_scenario(after), settings)
        check_above_bound(_worst_peak(after), judge.bound)
        peaks = judge.peaks_step_by_step(changes, after)

    if target and _worst_peak(after) > target * (1 + TOLERANCE):
        run.warnings.append(
            f"no changes were found that bring the peak down to {format_share(target)}"
        )
    gets_metrics = problem.metrics is None and any(isinstance(each, SetMetric) for each in changes)
    if gets_metrics and any(case.costs for case in cases):
        run.warnings.append(
            "the scenarios' costs were taken as metrics; to replay them on the tuned links, which"
            " have metrics, give them as metrics too"
        )
    remarks.warnings.extend(
        [*before.cut_off_warnings(), *run.warnings, *lineup.idle_plugin_warnings(stages)]
    )
    best = judge.best_routings.get(BASELINE, BestRouting())
    simulation = after.simulation(best, remarks, None)
    result = Tuning(
        changes=rows_of(problem, changes, task.partners, peaks),
        before=before.simulation(best, remarks, None),
        after=simulation,
        best_worst_bound=judge.bound,
        max_utilisation=target,
        seconds=run.seconds,
        stopped=run.stopped,
        notes=simulation.notes,
        warnings=simulation.warnings,
        _task=attrs.evolve(task, cases=task.cases[:1]),
        _router_changes=tuple(changes),
    )
    if run.stopped == "interrupted":
        raise Interrupted(result)
    return result


@attrs.define(eq=False)
class _Judge:
    """Simulates configurations, and proves how low any routing could bring the peak."""

    problem: Problem
    cases: Sequence[Change]
    task: TuningTask
    workers: Workers
    run: Run
    #: The best routings that were solved for, by the name of their scenario.
    best_routings: dict[str, BestRouting] = attrs.Factory(dict)

    @property
    def bound(self) -> float | None:
        """A lower bound on the worst peak, or None if no routing was solved for."""
        return max((best.bound or 0.0 for best in self.best_routings.values()), default=None)

    def simulate(self, changes: Sequence[RouterChange]) -> SimulatedScenarios:
        """Simulate every scenario, even after a stop, since a result needs them all."""
        problem = configured(self.problem, changes, self.task.partners)
        started = self.run.seconds
        results = SimulatedScenarios(problem, self.cases)
        results.route_scenarios(self.workers, Run(on_progress=self.run.on_progress))
        # The search must leave about as much time for simulating its result.
        self.run.certificate_estimate = self.run.seconds - started
        return results

    def solve_best_routing(self, scenario: str, settings: Settings) -> None:
        if scenario in self.best_routings or self.run.stopped or not self.run.time_left:
            return
        position = [case.name for case in self.cases].index(scenario)
        problem, seconds = self.task.cases[position].problem, _BOUND_TIME_SHARE * self.run.time_left
        limited = Settings(
            gap=settings.gap,
            threads=settings.threads,
            time_limit=seconds if seconds < np.inf else None,
        )
        self.run.report("finding the best possible routing")
        is_cut_off = route(problem).is_cut_off
        with self.run.paused():  # Only the solve's own time counts, which leaves out loading code.
            best = find_best_routing(problem, is_cut_off, limited)
        self.run.started -= best.seconds
        self.best_routings[scenario] = best
        if best.stopped == "interrupted":
            self.run.stopped = best.stopped

    def peaks_step_by_step(
        self, changes: Sequence[RouterChange], after: SimulatedScenarios
    ) -> dict[int, float]:
        """Return the worst peak after some of the changes, keyed by the position of the last."""
        work = len(self.cases) * (len(self.problem.tails) * len(self.problem.nodes) + _FIXED_WORK)
        peaks = {len(changes) - 1: _worst_peak(after)}
        for step in range(min(len(changes) - 1, _MAX_STEPS, _MAX_STEP_WORK // work)):
            if self.run.stopped:
                break
            peaks[step] = _worst_peak(self.simulate(changes[: step + 1]))
        return peaks


def _worst_peak(results: SimulatedScenarios) -> float:
    return max(row.peak_utilisation for row in results.rows.values())


def _worst_scenario(results: SimulatedScenarios) -> str:
    """Return the name of the scenario with the worst peak. A tie is decided by the names."""
    return max(sorted(results.rows), key=lambda name: results.rows[name].peak_utilisation)


def _number_from(name: str, value: object, lowest: int, requirement: str) -> float | None:
    """Return an optional argument, which may be a percentage, as a positive number."""
    if value is None:
        return None
    number = option_share(value)
    if not (isinstance(number, Real) and lowest <= float(number) < np.inf and number != 0):
        raise InputError(f"{keyword(name)} is {value!r}; it must be a number {requirement}")
    return float(number)


def _check_method(by: str, max_changes: int | None, max_waypoints: int) -> None:
    check_choice("method", by, TUNING_METHODS)
    if max_changes is not None:
        whole_number_check("the number of changes", 0)("max_changes", max_changes)
    whole_number_check("the number of waypoints", 1)("max_waypoints", max_waypoints)
    if by == "metrics" and max_waypoints != 1:
        raise InputError(f"{keyword('max_waypoints')} has no effect with {keyword('by', by)}")
