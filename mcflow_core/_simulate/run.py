"""A simulation from start to end: the baseline, each scenario, and then the best routing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from typing import Unpack

import attrs
import numpy as np

from mcflow_core._certificate.solvable import endless_paths
from mcflow_core._errors import InputError
from mcflow_core._host.context import Run
from mcflow_core._model.arrays import Bools
from mcflow_core._model.limits import no_transit
from mcflow_core._model.planning import planning_column
from mcflow_core._model.problem import Problem, describe_commodity, describe_edge, has_default_costs
from mcflow_core._objectives.registry import FEASIBILITY
from mcflow_core._objectives.terms import check_costs
from mcflow_core._output import FilePath, counted, format_amount
from mcflow_core._scenarios.changes import Change
from mcflow_core._scenarios.finder import Finder
from mcflow_core._scenarios.listing import list_scenarios
from mcflow_core._scenarios.scenario import Scenario
from mcflow_core._settings.record import NOT_OF_A_SIMULATION, KeywordsWithProgress, Settings
from mcflow_core._settings.signature import takes_settings
from mcflow_core._simulate.routers import Routers
from mcflow_core._simulate.simulation import Simulation
from mcflow_core._solution import Interrupted
from mcflow_core._solve.solve import check_problem, solve_with
from mcflow_core._vocabulary.remarks import Remarks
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
    """
    check_problem(problem)
    settings, finder = Settings(**keywords), Finder(problem, both_directions, one_direction)
    listed, remarks = list_scenarios(
        finder, scenarios, demand_files, demand_scales, fail_each_link, fail_each_node
    )
    changes = [Change(), *map(finder.change, listed)]
    _check_routable(problem, remarks)
    _check_scenarios(problem, listed, changes[1:])
    run, routers = Run(on_progress=settings.progress), Routers.of(problem, len(listed))
    baseline = routers.answer(changes[0])
    rows, places = (
        {baseline.row.scenario: baseline.row},
        {x.name: at for at, x in enumerate(changes)},
    )
    loads, used = baseline.loads.copy(), baseline.utilisation.copy()
    causes = np.zeros(len(loads), int)
    with ExitStack() as stack:
        workers = stack.enter_context(open_workers(scheduler, settings.threads))
        for routed in stack.enter_context(closing(workers(routers, changes[1:]))) if listed else ():
            rows[routed.row.scenario], at = routed.row, places[routed.row.scenario]
            # Rounded, so that equals tie in any order. Where there is no limit, load decides.
            new, old = (
                np.where(np.isinf(problem.capacities), *pair).astype(np.float32)
                for pair in ((routed.loads, routed.utilisation), (loads, used))
            )
            worse = (new > old) | ((new == old) & (at < causes))
            loads[worse], used[worse], causes[worse] = (
                routed.loads[worse],
                routed.utilisation[worse],
                at,
            )
            run.report(f"{len(rows) - 1:,} of {counted(len(listed), 'scenario')} done")
    if cut_off := baseline.row.cut_off:
        first = describe_commodity(problem, int(np.argmax(routers.baseline.is_cut_off)))
        remarks.warnings.append(
            f"no path serves {format_amount(cut_off, problem.unit)} of the demand, first {first};"
            " both peaks leave that out"
        )
    best, bound = _least_peak(
        problem, routers.baseline.is_cut_off, baseline.row.peak_utilisation, settings
    )
    return Simulation(
        problem=problem,
        loads=baseline.loads,
        worst_loads=loads,
        worst_utilisation=used,
        worst_scenarios=tuple(changes[at].name for at in causes),
        rows=tuple(rows[change.name] for change in changes),
        best_peak_utilisation=best,
        best_peak_bound=bound,
        notes=(*problem.notes, *remarks.notes),
        warnings=tuple(dict.fromkeys([*problem.warnings, *remarks.warnings])),
    )


def _check_routable(problem: Problem, remarks: Remarks) -> None:
    _check_commodities(problem)
    _check_lengths(problem)
    if problem.metrics is not None:
        remarks.notes.append("routers go by the metric")
    elif has_default_costs(problem) and not problem.class_rules:
        remarks.notes.append("there is no metric and no cost, so routers go by the fewest links")
    else:
        remarks.notes.append("there is no metric, so routers go by the cost")
    limits = problem.limits
    unheeded = {
        "hop limits": np.isfinite(problem.max_hops).any(),
        "the classes' limits on links": (limits.links >= 0).any(),
        "node capacities": (limits.classes < 0).any(),
    }
    if names := [name for name, is_there in unheeded.items() if is_there]:
        remarks.warnings.append(f"routers do not heed {' or '.join(names)}, so neither peak does")


def _check_commodities(problem: Problem) -> None:
    for wrong, cause in (
        (
            np.isinf(problem.demands),
            "no demand limit; a simulation needs the amounts that are sent",
        ),
        (problem.sources < 0, "no source; a simulation is not supported with supplies"),
    ):
        for index in np.flatnonzero(wrong)[:1].tolist():
            raise InputError(f"{describe_commodity(problem, index)} has {cause}")


def _check_lengths(problem: Problem) -> None:
    is_blank = np.isnan(planning_column(problem, "metric")) & (problem.capacities > 0)
    if problem.metrics is None:
        check_costs(problem, "a simulation without metrics")
    for link in np.flatnonzero(is_blank)[:1].tolist() if problem.metrics is not None else ():
        raise InputError(f"{describe_edge(problem, link)} has no metric, though others have")


def _check_scenarios(
    problem: Problem, listed: Sequence[Scenario], changes: Sequence[Change]
) -> None:
    for scenario, change in zip(listed, changes, strict=True):
        opens = any(x > 0 == problem.capacities[link] for link, x in change.capacities.items())
        try:
            if problem.metrics is not None and any(len(link) < 4 for link in scenario.add_links):
                raise InputError("a new link needs a cost, which is taken as its metric")
            if change.commodities or change.new_links or opens:
                changed = change.apply(problem)[0]
                _check_commodities(changed)
                _check_lengths(changed)
        except InputError as error:
            raise InputError(f"scenario {change.name!r}: {error}") from None


def _least_peak(
    problem: Problem, is_cut_off: Bools, peak: float, settings: Settings
) -> tuple[float | None, float | None]:
    """The peak of the best routing of the same traffic, and its bound."""
    if settings.time_limit == 0:
        return None, None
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
    if not peak or endless_paths(free)[free.demands > 0].all():
        return 0.0, 0.0
    try:
        best = solve_with(free, attrs.evolve(settings, objective=FEASIBILITY.name))
    except Interrupted:
        raise KeyboardInterrupt from None  # Its solution answers another question.
    # The routers' own routing is one too.
    least = min(peak, 1 / best.value) if best.value else peak
    return least, min(least, 1 / best.bound)
