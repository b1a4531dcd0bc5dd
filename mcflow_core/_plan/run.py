"""The public function ``plan``, which searches for the cheapest upgrades and certifies them.

A *case* is the baseline or a scenario. The ``Planner`` finds the loads of each case, and its link
prices (dual variables). ``certify_plan`` derives the upgrades and their cost from the
flows, and a lower bound from the prices. A *verdict* is the result of checking a case or the plan.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Unpack

import attrs
import numpy as np

from mcflow_core._enums import BEST, GAP_OPEN, NO_ROUTING, ROUTINGS, SHORTEST, TUNED, TUNING_METHODS
from mcflow_core._errors import InputError, check_choice
from mcflow_core._keywords import keyword
from mcflow_core._model.limits import with_hop_limit
from mcflow_core._model.planning import free_routing_warnings
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath, counted
from mcflow_core._plan.certificate import PlanVerdict, certify_plan
from mcflow_core._plan.growth import Growth
from mcflow_core._plan.memory import check_memory
from mcflow_core._plan.plan import Plan
from mcflow_core._plan.planner import Planner
from mcflow_core._plan.terms import UpgradeTerms
from mcflow_core._plan.worker import CaseExaminer
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.hookspecs import PLAN, TUNE
from mcflow_core._plugin_host.lineup import Lineup
from mcflow_core._plugin_host.pipelines import Pipeline, command_pipeline, default_plugin
from mcflow_core._plugin_host.trace import make_log, open_sinks
from mcflow_core._report.wording import duplex_hint
from mcflow_core._scenarios.changes import Change
from mcflow_core._scenarios.finder import Finder
from mcflow_core._scenarios.listing import list_scenarios
from mcflow_core._scenarios.scenario import Scenario
from mcflow_core._settings.record import SETTINGS_NOT_FOR_PLAN, KeywordsWithProgress, Settings
from mcflow_core._settings.signature import takes_settings
from mcflow_core._simulate.checks import check_baseline, check_scenarios
from mcflow_core._solution import Interrupted
from mcflow_core._solve.interrupt import stop_on_interrupt
from mcflow_core._solve.run import check_problem
from mcflow_core._tune.task import tuning_task, with_costs_as_metrics
from mcflow_core._version import __version__
from mcflow_core._vocabulary.amounts import option_in_unit, option_share
from mcflow_core._vocabulary.remarks import Remarks, refuse_warnings
from mcflow_core._workers.scheduler import LOCAL_SCHEDULERS, open_workers


@takes_settings(without=SETTINGS_NOT_FOR_PLAN)
def plan(
    problem: Problem,
    scenarios: Iterable[Scenario] | FilePath = (),
    *,
    module: float | str | None = None,
    max_utilisation: float | str = 1.0,
    routing: str = "best",
    growth: float | str | None = None,
    years: int | None = None,
    demand_files: Iterable[FilePath] = (),
    demand_scales: Iterable[float] = (),
    fail_each_link: bool = False,
    fail_each_node: bool = False,
    fail_each_srlg: bool = False,
    both_directions: bool = False,
    one_direction: bool = False,
    scheduler: object = "threads",
    **keywords: Unpack[KeywordsWithProgress],
) -> Plan:
    """Find the cheapest capacity to add so that every demand fits, with a lower bound on the cost.

    The same upgrades must be enough for the baseline, which is the problem as given, and for each
    scenario. The cost of routing plays no part.

    Args:
        problem: The network and its demands. Its links may have ``upgrade_costs``, ``modules``
            and ``max_upgrades``. A link of capacity 0 is one that could be built.
        scenarios: ``Scenario`` objects, or the path of a table of scenarios.
        module: Capacity is added in whole multiples of this size, on the links that have no module
            size of their own. It may have a unit, as in ``"100G"``. By default, any amount may be
            added to those links.
        max_utilisation: The largest share of its capacity that a link may use in any scenario,
            such as 0.8 or ``"80%"``.
        routing: With "best", every scenario may use any routes. With "shortest", traffic follows
            today's metrics and waypoints, as in ``simulate``. With "tuned", it follows shortest
            paths too, but the plan may change the metrics. Only "best" builds new links.
        growth: The share by which all demands grow each year, such as 0.3 or ``"30%"``. The plan
            then holds for every year's traffic in every scenario, and has a ``schedule``.
        years: The number of years of growth.
        demand_files: Add a scenario for each file, whose demands replace the baseline's.
        demand_scales: Add a scenario for each factor, in which all demands are multiplied by it.
        fail_each_link: Add a scenario for each link, in which that link fails.
        fail_each_node: Add a scenario for each node, in which that node fails.
        fail_each_srlg: Add a scenario for each shared-risk link group, such as a duct, in which all
            its links fail.
        both_directions: Apply a scenario's change to a link to the opposite link as well.
        one_direction: Let the two directions of a duplex (two-way) link fail and change separately.
        scheduler: Where the work on single scenarios runs: "threads", "processes" or a Dask
            cluster, as for ``sweep``.
        use: Plugins to use in place of the built-in ones, for the stage "plan" and, with the
            routing "tuned", for the stage "tune".
        plugins: Extra plugins for those stages. They either wrap a stage's plugin or are asked
            before it.
        options: The plugins' options, by stage or by the name of an extra plugin.
        time_limit: Return the best plan found in this many seconds.

    Returns:
        The plan with its certificate. Its ``left_out`` lists the scenarios in which no upgrade
        can make every demand fit.

    Raises:
        InputError: An argument, a scenario or a link's upgrade data cannot be used, a commodity
            has no demand limit, or the plan needs more memory than is free.
        PluginError: A plugin is unknown, fails, or breaks the stage's contract.
        McflowError: The workers cannot start, one dies, or the cluster is lost.
        Interrupted: Ctrl-C stopped the search. It holds the best certified plan so far.

    Examples:
        >>> import mcflow_core as mc
        >>> links = [("a", "b", 9), ("b", "c", 5), ("a", "c", 4)]
        >>> problem = mc.Problem.from_edges(links, [("a", "c", 8)])

        The demand of 8 fits as it is, since the two routes from a to c carry 5 and 4.

        >>> mc.plan(problem).upgrades
        ()

        To survive the failure of any link, each route must carry all 8 alone. These links have no
        upgrade cost, so each unit of capacity costs 1.

        >>> plan = mc.plan(problem, fail_each_link=True)
        >>> [(row.source, row.target, round(row.added, 6)) for row in plan.upgrades]
        [('a', 'c', 4.0), ('b', 'c', 3.0)]
        >>> print(plan.status, round(plan.cost, 6), round(plan.bound, 6))
        optimal 7.0 7.0
    """
    check_problem(problem)
    settings = Settings(**keywords)
    check_choice("routing", routing, ROUTINGS)
    on_options = Remarks()
    module_size = option_in_unit("module", module, problem.unit, on_options)
    yearly = Growth.of(growth, years, on_options)
    terms = UpgradeTerms.of(problem, module_size, option_share(max_utilisation), routing == BEST)
    terms = yearly.terms_of(yearly.years, terms) if yearly else terms
    terms.remarks.notes.extend(on_options.notes)
    terms.remarks.warnings.extend(on_options.warnings)
    # The finder resolves the names in a scenario, and so turns it into a ``Change``.
    finder = Finder(problem, both_directions, one_direction)
    all_scenarios, remarks = list_scenarios(
        finder,
        scenarios,
        demand_files,
        demand_scales,
        fail_each_link,
        fail_each_node,
        fail_each_srlg,
        unused_changes=_unused_changes(problem, routing),
    )
    if routing != SHORTEST:
        check_memory(problem, all_scenarios)
    pipeline = _pipeline(routing, settings)
    lineup = Lineup.of(pipeline)  # The loaded plugins.
    run = Run.of(settings)  # The clock, the reason for stopping, and the warnings.
    problem = with_hop_limit(problem, settings.max_hops)
    changes = [Change()]  # The baseline comes first, as a change that changes nothing.
    for scenario in all_scenarios:
        changes.append(_limit_own_commodities(finder.change(scenario), settings.max_hops))
    task = None
    if routing == BEST:
        remarks.warnings.extend(free_routing_warnings(problem))
    else:
        _check_for_routers(problem, all_scenarios, changes, remarks)
    if routing == TUNED:
        changes = with_costs_as_metrics(problem, changes)
        grown = [change.scaled_by(terms.demand_factor) for change in changes]
        task = tuning_task(problem, grown, finder.partners, None, remarks)
        task = attrs.evolve(task, gap=float(settings.gap))
    if problem._is_strict:
        refuse_warnings([*terms.remarks.warnings, *remarks.warnings])

    with (
        open_workers(scheduler, settings.threads) as workers,
        stop_on_interrupt(run),
        open_sinks(settings.trace, run.warnings) as sinks,
    ):
        stages = lineup.stages(settings.seed, run, make_log(sinks, run))
        planner = Planner(
            problem=problem,
            terms=terms,
            changes=changes,
            growth=yearly,
            # The workers use the examiner to solve one case apart from all others.
            examiner=CaseExaminer(
                problem=problem,
                terms=terms,
                pipeline=pipeline,
                seed=settings.seed,
                gap=settings.gap,
            ),
            workers=workers,
            is_local=scheduler in LOCAL_SCHEDULERS,
            stages=stages,
            run=run,
        )
        routers, case_verdicts = planner.find(routing, task)
        verdict = certify_plan(
            terms, case_verdicts, settings.gap, are_loads_fixed=routing == SHORTEST
        )
        has_plan = verdict.status not in NO_ROUTING
        earlier_years = planner.earlier_years(routers, case_verdicts) if has_plan else ()
    if run.was_hurried:
        run.stopped = run.stopped or "time_limit"

    claimed_bound = _reported_claim(planner.claimed_bound, terms, verdict)
    # Warn of a gap that no early stop explains. If there is a claimed bound, the plan is in whole
    # modules, and a gap is normal because the proven bound allows fractions of them. So it is with
    # tuned metrics, since the bound allows any routes.
    is_exact = routing == BEST and claimed_bound is None
    if verdict.status in GAP_OPEN and is_exact and not run.should_stop():
        run.warnings.append(
            f"the search ended at a gap of {verdict.gap:.2g},"
            f" short of the {settings.gap:g} asked for"
        )
    if len(cut_off := case_verdicts[0].cut_off):
        is_cut_off = np.isin(np.arange(len(problem.sources)), cut_off)
        if hint := duplex_hint(case_verdicts[0].case.fully_upgraded, is_cut_off):
            run.warnings.append(f"some demands have no path{hint}")
    warnings = [*problem.warnings, *remarks.warnings, *terms.remarks.warnings, *run.warnings]
    result = Plan(
        **attrs.asdict(verdict),
        problem=problem,
        claimed_bound=claimed_bound,
        requested_gap=float(settings.gap),
        seconds=run.seconds,
        stopped=run.stopped,
        mcflow_version=__version__,
        notes=(*problem.notes, *remarks.notes, *terms.remarks.notes),
        warnings=tuple(dict.fromkeys([*warnings, *lineup.idle_plugin_warnings(stages)])),
        _terms=terms,
        _case_verdicts=tuple(case_verdicts),
        _routers=routers,
        _growth=yearly,
        _earlier_years=earlier_years,
    )
    if run.stopped == "interrupted":
        raise Interrupted(result)
    return result


def _pipeline(routing: str, settings: Settings) -> Pipeline:
    """Return the plugins that this routing needs, and refuse the settings that it cannot obey."""
    if routing != BEST and settings.max_hops is not None:
        raise InputError(
            f"{keyword('max_hops')} is not supported with {keyword('routing', routing)}, because"
            " routers observe no hop limit"
        )
    if routing == SHORTEST and (settings.use or settings.options):
        raise InputError(f"{keyword('routing', routing)} runs no plugin that could be configured")
    defaults = {PLAN: default_plugin(PLAN).name} if routing != SHORTEST else {}
    if routing == TUNED:
        defaults[TUNE] = TUNING_METHODS[0]
    return command_pipeline(defaults, settings)


def _unused_changes(problem: Problem, routing: str) -> list[str]:
    """Return the values that a scenario may set without any effect on the upgrades."""
    if routing == BEST:
        return ["costs", "metrics"]
    return [] if problem.metrics is None else ["costs"]


def _check_for_routers(
    problem: Problem, scenarios: Sequence[Scenario], changes: Sequence[Change], remarks: Remarks
) -> None:
    """Check that the problem can be simulated, and say what such a plan leaves aside."""
    check_baseline(problem, remarks)
    check_scenarios(problem, scenarios, changes[1:])
    if count := int((problem.capacities == 0).sum()):
        remarks.notes.append(
            f"a plan for shortest paths builds no new link, so it leaves out"
            f" {counted(count, 'link')} of capacity 0"
        )


def _reported_claim(
    claimed_bound: float | None, terms: UpgradeTerms, verdict: PlanVerdict
) -> float | None:
    """Return the bound that the plugin claims for whole modules, or None if it does not apply.

    The claim cannot be verified, so it is kept between the proven bound and the plan's cost.
    """
    if claimed_bound is None or not (terms.sells_modules and verdict.cost < np.inf):
        return None
    return max(min(claimed_bound, verdict.cost), verdict.bound)


def _limit_own_commodities(change: Change, max_hops: int | None) -> Change:
    """Apply the hop limit to a scenario that replaces the baseline's commodities with its own."""
    if max_hops is None or not change.commodities:
        return change
    limited = np.minimum(change.commodities["max_hops"], max_hops)
    return attrs.evolve(change, commodities={**change.commodities, "max_hops": limited})
