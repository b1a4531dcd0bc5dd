"""From a problem and its scenarios to a certified plan."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Unpack

import attrs
import numpy as np

from mcflow_core._enums import GAP_OPEN
from mcflow_core._model.limits import with_hop_limit
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath
from mcflow_core._plan.certificate import certify_plan
from mcflow_core._plan.memory import check_memory
from mcflow_core._plan.plan import Plan
from mcflow_core._plan.search import PlanSearch
from mcflow_core._plan.terms import Case, Terms
from mcflow_core._plan.worker import Examiner
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.hookspecs import PLAN
from mcflow_core._plugin_host.lineup import Lineup
from mcflow_core._plugin_host.pipelines import Pipeline, default_plugin
from mcflow_core._plugin_host.trace import make_log, open_sinks
from mcflow_core._scenarios.changes import Change
from mcflow_core._scenarios.finder import Finder
from mcflow_core._scenarios.listing import list_scenarios
from mcflow_core._scenarios.scenario import Scenario
from mcflow_core._settings.record import NOT_OF_A_PLAN, KeywordsWithProgress, Settings
from mcflow_core._settings.signature import takes_settings
from mcflow_core._solution import Interrupted
from mcflow_core._solve.interrupt import stop_on_interrupt
from mcflow_core._solve.run import check_problem
from mcflow_core._version import __version__
from mcflow_core._workers.scheduler import LOCAL, open_workers


@takes_settings(without=NOT_OF_A_PLAN)
def plan(
    problem: Problem,
    scenarios: Iterable[Scenario] | FilePath = (),
    *,
    module: float | None = None,
    max_utilisation: float = 1.0,
    demand_files: Iterable[FilePath] = (),
    demand_scales: Iterable[float] = (),
    fail_each_link: bool = False,
    fail_each_node: bool = False,
    both_directions: bool = False,
    one_direction: bool = False,
    scheduler: object = "threads",
    **keywords: Unpack[KeywordsWithProgress],
) -> Plan:
    """Find the cheapest capacity to add so that every demand fits, and prove how cheap it is.

    The plan holds for the problem and in each scenario, with routes free to change.

    Args:
        problem: The network and its demands. Its links may have ``upgrade_costs``, ``modules``
            and ``max_upgrades``, and one of capacity 0 could be built.
        scenarios: ``Scenario`` objects, or a table of scenarios.
        module: The size in which capacity is added to the links that have no module of their own.
        max_utilisation: No link may be fuller than this share.
        demand_files: One scenario for each file, with its demands in place of the baseline's.
        demand_scales: One scenario for each factor on all demands.
        fail_each_link: One scenario for each link.
        fail_each_node: One scenario for each node.
        both_directions: What happens to a link in a scenario also happens to its opposite.
        one_direction: The two directions of a duplex link fail and change apart.
        scheduler: Where scenarios are checked one by one, as for ``sweep``.
        plugins: Plugins with the hook ``mcflow_plan``, which wrap the optimizer or are asked first.
        time_limit: Return the best plan found in this many seconds.

    Returns:
        The plan with its proof. It names the scenarios that no upgrade can mend.

    Raises:
        InputError: An argument, a scenario or a link's terms cannot be used, a commodity has no
            demand limit, or the plan needs more memory than is free.
        PluginError: A plugin is unknown, fails, or breaks the stage's contract.
        McflowError: The workers cannot start, one dies, or the cluster is lost.
        Interrupted: Ctrl-C stopped the search. It holds the best certified plan so far.
    """
    check_problem(problem)
    settings = Settings(**keywords)
    terms = Terms.of(problem, module, max_utilisation)
    finder = Finder(problem, both_directions, one_direction)
    listed, remarks = list_scenarios(
        finder, scenarios, demand_files, demand_scales, fail_each_link, fail_each_node
    )
    check_memory(problem, listed)
    pipeline = Pipeline(
        use={PLAN: default_plugin(PLAN).name}, plugins=tuple(settings.plugins or ())
    )
    lineup = Lineup.of(pipeline)
    run = Run.of(settings)
    problem = with_hop_limit(problem, settings.max_hops)
    changes = [Change(), *(_with_hop_limit(finder.change(x), settings.max_hops) for x in listed)]
    cases = [Case.of(problem, terms, change) for change in changes]
    examiner = Examiner(
        problem=problem, terms=terms, pipeline=pipeline, seed=settings.seed, gap=settings.gap
    )
    with (
        open_workers(scheduler, settings.threads) as workers,
        stop_on_interrupt(run),
        open_sinks(settings.trace, run.warnings) as sinks,
    ):
        stages = lineup.stages(settings.seed, run, make_log(sinks, run))
        search = PlanSearch(
            cases, examiner, workers, stages[PLAN], run, is_local=scheduler in LOCAL
        )
        outcomes = tuple(search.outcomes())
        verdict = certify_plan(terms, outcomes, settings.gap)
    claimed = None
    if search.claimed_bound is not None and terms.sells_modules and verdict.cost < np.inf:
        claimed = min(search.claimed_bound, verdict.cost)
    if verdict.status in GAP_OPEN and claimed is None and not run.should_stop():
        run.warnings.append(
            f"the search ended at a gap of {verdict.gap:.2g},"
            f" short of the {settings.gap:g} asked for"
        )
    warnings = [*problem.warnings, *remarks.warnings, *terms.remarks.warnings, *run.warnings]
    result = Plan(
        **attrs.asdict(verdict),
        problem=problem,
        claimed_bound=claimed and max(claimed, verdict.bound),
        requested_gap=float(settings.gap),
        seconds=run.seconds,
        stopped=run.stopped,
        mcflow_version=__version__,
        notes=(*problem.notes, *remarks.notes, *terms.remarks.notes),
        warnings=tuple(dict.fromkeys([*warnings, *lineup.idle(stages)])),
        _terms=terms,
        _outcomes=outcomes,
    )
    if run.stopped == "interrupted":
        raise Interrupted(result)
    return result


def _with_hop_limit(change: Change, max_hops: int | None) -> Change:
    if max_hops is None or not change.commodities:
        return change
    limited = np.minimum(change.commodities["max_hops"], max_hops)
    return attrs.evolve(change, commodities={**change.commodities, "max_hops": limited})
