"""Describe a capacity plan to the user, as a ``Page`` of sentences, figures, tables and a map.

The HTML report and the summary in the terminal are both rendered from that page.

A plan buys upgrades, which add capacity to links, so that the demands fit in the baseline (the
unchanged problem) and in each scenario. ``_case_verdicts`` has the outcome for each of these, with
the baseline first. A demand is *cut off* if it has no path even with every upgrade. The plan
*leaves out* such demand and that of failed nodes, or a whole scenario if the rest cannot fit. If
capacity is sold in *modules* of a fixed size, ``claimed_bound`` is the solver's unverified lower
bound on the cost in whole modules.
"""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from mcflow_core._certificate.certify import OPTIMAL_GAP, relative_gap
from mcflow_core._enums import BEST, SHORTEST, TUNED, Status
from mcflow_core._keywords import flag
from mcflow_core._model.descriptions import describe_commodity
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._output import (
    counted,
    format_amount,
    format_number,
    format_partial_share,
    format_share,
)
from mcflow_core._plan.record import LeftOutRow, PlanRecord, has_plan, upgraded_links
from mcflow_core._report.headline import format_gap
from mcflow_core._report.parts import Map, Marks, Metric, Page, Section
from mcflow_core._report.wording import cautions
from mcflow_core._results.names import link_ends, link_label, link_name
from mcflow_core._scenarios.changes import Change
from mcflow_core._tune.page import changes_table, display_names
from mcflow_core._tune.record import rows_of

_ROUTES = {
    BEST: "with routes free to change in each",
    SHORTEST: "with traffic on shortest paths under today's metrics",
    TUNED: "with traffic on shortest paths under its own metrics",
}


def page_of(plan: PlanRecord) -> Page:
    network_map = _map(plan)
    return Page(
        question="plan of upgrades",
        answer=answer(plan),
        proof=proof(plan),
        metrics=list(_metrics(plan)) if has_plan(plan) else [],
        advice=list(_advice(plan)),
        cautions=cautions(plan.stopped, plan.warnings),
        map=network_map,
        sections=[
            _upgrades_table(plan, network_map.marks),
            *_schedule_tables(plan, network_map.marks),
            _metrics_table(plan),
            _left_out_table(plan),
        ],
        about=[
            f"The plan was made for {_coverage(plan)}, {_ROUTES[plan.routing]}.",
            f"Planning took {format_number(plan.seconds, 2)} s.",
            "Anyone with the plan file can check the flows and the bound with mcflow verify.",
        ],
        notes=plan.notes,
    )


def answer(plan: PlanRecord) -> str:
    """Return the headline, which says what to upgrade or why there is nothing to upgrade."""
    if plan.status == Status.INFEASIBLE:
        return "No upgrade makes the demands fit"
    if plan.status == Status.UNDECIDED:
        return "No plan was found, but one may exist"
    if plan.left_out and not plan.upgrades:
        scenarios = counted(len(plan.left_out), "scenario")
        return f"No upgrade makes all demands fit in {scenarios}; everything else already fits"
    metrics = counted(len(plan.metrics), "new metric")
    if not plan.upgrades:
        return "Everything fits without an upgrade" + (f", given {metrics}" if plan.metrics else "")
    added = format_amount(sum(row.added for row in plan.upgrades), plan.problem.unit)
    links = counted(len(plan.upgrades), "link")
    text = f"Upgrade {links} by {added} in all, at a cost of {_total_cost(plan)}"
    return f"{text}, and set {metrics}" if plan.metrics else text


def proof(plan: PlanRecord) -> str:
    """Return the sentences under the headline, which say what is proven and what is left out."""
    baseline = plan._case_verdicts[0]
    problem = baseline.case.fully_upgraded  # With growth, it has the demands of the last year.
    demand = float(problem.demands.sum())
    wanted = format_amount(demand, problem.unit)
    if len(baseline.cut_off):
        amount = format_number(problem.demands[baseline.cut_off].sum())
        first = describe_commodity(problem, baseline.cut_off[0])
        return f"Infeasible: {amount} of {wanted} have no path, starting with {first}."
    if plan.status == Status.INFEASIBLE and plan.routing == TUNED:
        return f"Infeasible, as the prices prove. No routing carries {wanted}, with any upgrades."
    if plan.status == Status.INFEASIBLE:
        share = format_partial_share(baseline.served_share)
        amount = format_number(baseline.served_share * demand)
        reason = ", as the prices prove" if plan._routers.are_free else " on today's shortest paths"
        return (
            f"Infeasible{reason}. Even with every possible upgrade, only {share} of every demand"
            f" fits at the same time: {amount} of {wanted}."
        )
    if plan.status == Status.UNDECIDED and plan.routing == TUNED:
        return "Undecided: no metrics were found under which the largest upgrades are enough."
    if plan.status == Status.UNDECIDED:
        return "Undecided: the search ended before it found a routing for every scenario."
    routes = "" if plan._routers.are_free else f", {_ROUTES[plan.routing]}"
    holds = f"The plan holds for {_coverage(plan)}{routes}."
    if plan.left_out:
        holds += (
            f" In {counted(len(plan.left_out), 'scenario')}, no upgrade can make all demands fit,"
            " so some or all of the demand there is left out."
        )
    optimality = _optimality(plan)
    if not plan.not_counted:
        return f"{holds} {optimality[0].upper()}{optimality[1:]}"
    # These are the charges in the input that the plan ignores, such as routing costs.
    *others, last = plan.not_counted
    not_counted = f"{', '.join(others)} and {last}" if others else last
    return f"{holds} The plan does not take {not_counted} into account. On that basis, {optimality}"


def _total_cost(plan: PlanRecord) -> str:
    return format_amount(plan.cost, plan.problem._upgrade_cost_unit)


def _optimality(plan: PlanRecord) -> str:
    """Say how close the plan is to the cheapest possible. The text starts in lower case."""
    bound, gap = format_number(plan.bound), format_gap(plan.gap)
    if plan.status == Status.OPTIMAL:
        which = " for these paths" if plan.routing == SHORTEST else ""
        return f"no plan{which} costs less: proven optimal."
    if plan.status == Status.WITHIN_GAP:
        return f"it is proven within {gap} of the cheapest (no plan costs less than {bound})."
    if plan.routing == TUNED:
        return (
            f"better metrics may exist, but even with any routes no plan costs less than {bound}."
        )
    if plan.claimed_bound is None:
        return f"a cheaper plan may exist, but no plan costs less than {bound} (gap {gap})."
    claimed_gap = relative_gap(plan.cost, plan.claimed_bound)
    closeness = "" if claimed_gap <= OPTIMAL_GAP else f"within {format_gap(claimed_gap)} of "
    return (
        f"the solver HiGHS reports that this is {closeness}the cheapest plan in whole modules."
        " That claim cannot be checked by mcflow verify; what is proven is that no plan costs less"
        f" than {bound}, even with fractions of modules."
    )


def _coverage(plan: PlanRecord) -> str:
    """Describe the scenarios and the years that the plan is made for."""
    if not (growth := plan._growth):
        return _scenarios_covered(plan)
    years = "after a year" if growth.years == 1 else f"in each of {growth.years} years"
    return f"{_scenarios_covered(plan)} {years} of {format_share(growth.rate)} growth"


def _scenarios_covered(plan: PlanRecord) -> str:
    """Describe the scenarios, as in "the baseline and 3 scenarios (failures of 3 of 9 links)".

    The description counts what the scenarios change, because their names could say anything.
    """
    problem, changes = plan.problem, [verdict.case.change for verdict in plan._case_verdicts[1:]]
    if not changes:
        return "the baseline"
    scenarios = f"the baseline and {counted(len(changes), 'scenario')}"
    failed_links = {link for change in changes for link in _failed_links(change)}
    failed_nodes = {node for change in changes for node in change.failed_nodes}
    failures = []
    if failed_links:
        failures.append(f"{len(failed_links):,} of {counted(len(problem.tails), 'link')}")
    if failed_nodes:
        failures.append(f"{len(failed_nodes):,} of {counted(len(problem.nodes), 'node')}")
    if not failures:
        return scenarios
    # Scenarios are not combined. If some have failures and others have new or higher demands, the
    # reader must not assume that the plan survives both at once.
    demand_changes = [change for change in changes if change.commodities or change.demand_scale > 1]
    are_combined = any(change.failed_nodes or _failed_links(change) for change in demand_changes)
    caveat = ", with the baseline's demands only" if demand_changes and not are_combined else ""
    return f"{scenarios} (failures of {' and '.join(failures)}{caveat})"


def _failed_links(change: Change) -> list[int]:
    return [link for link, capacity in change.capacities.items() if not capacity]


def _metrics(plan: PlanRecord) -> Iterator[Metric]:
    """Yield the key figures for the top of the page."""
    problem = plan.problem
    yield Metric("Cost", _total_cost(plan))
    gap = "no gap" if plan.status == Status.OPTIMAL else f"gap {format_gap(plan.gap)}"
    scope = " even for fractions of modules" if plan.claimed_bound is not None else ""
    yield Metric("Lower bound", format_number(plan.bound), f"proven{scope}, {gap}")
    if plan.claimed_bound is not None:
        yield Metric(
            "Solver's bound",
            format_number(plan.claimed_bound),
            "for whole modules, reported by HiGHS and not verified",
        )
    if plan.routers_peak is not None:
        where = "in the worst scenario" if plan.scenarios else ""
        yield Metric("Peak on shortest paths", format_share(plan.routers_peak), where)
    if installed := problem.capacities[problem.capacities < np.inf].sum():
        share = format_share(plan.added.sum() / installed)
        remark = f"of the {format_amount(installed, problem.unit)} installed"
        if len(problem.duplex_pairs):
            remark += ", counting both directions"
        yield Metric("Capacity added", share, remark)
    if plan.max_utilisation < 1:  # This is the user's limit, not a measurement.
        limit = f"at most {format_share(plan.max_utilisation)}"
        routes = "the best routes" if plan._routers.are_free else "shortest paths"
        yield Metric("Utilisation", limit, f"in every scenario, on {routes}")


def _advice(plan: PlanRecord) -> Iterator[str]:
    """Yield sentences that suggest what the user should do next."""
    if not (has_plan(plan) or plan._routers.are_free):
        other = (
            TUNED if plan.routing == SHORTEST and not len(plan._case_verdicts[0].cut_off) else BEST
        )
        yield (
            f"Raise a max_upgrade, or try {flag('routing')} {other}. Only {flag('routing')} {BEST}"
            " builds new links, which are those of capacity 0."
        )
    elif len(plan._case_verdicts[0].cut_off):
        yield (
            "Remove the demands that have no path, or list new links that could be built, with a"
            " capacity of 0."
        )
    elif plan.status == Status.INFEASIBLE:
        yield (
            "Raise a max_upgrade, a supply or another limit, or list new links that could be built,"
            " with a capacity of 0."
        )
    elif plan.status == Status.UNDECIDED:
        yield f"Run it again with a longer {flag('time_limit')}."
    elif plan.upgrades:
        first, link = plan.upgrades[0], upgraded_links(plan)[0]
        amount = format_amount(first.added, plan.problem.unit)
        upgrade = f"adds {amount} on {link_name(plan.problem, link)}"
        if len(plan.upgrades) == 1:
            yield f"The only upgrade {upgrade}."
        else:
            yield (
                "Make all the upgrades, because some may help only together with others. The most"
                f" expensive one {upgrade}."
            )
    # Demand at a failed node is not counted here, because no change to the links could carry it.
    count = sum(verdict.cannot_fit_whole for verdict in plan._case_verdicts)
    if has_plan(plan) and count:
        which = "demand" if count == len(plan.left_out) else "demand between working nodes"
        yield (
            f"In {counted(count, 'scenario')}, some {which} cannot be carried even with every"
            " upgrade. It may help to raise a limit, or to list new links that could be built,"
            f" with a capacity of 0{'' if plan._routers.are_free else ', and to allow any routes'}."
        )
    if not (has_plan(plan) and plan._routers.are_free) or plan.problem.supplies:
        return  # Goods from suppliers do not follow routers.
    if plan.routers_peak is None:
        yield (
            "The plan assumes that traffic takes the best routes. Shortest paths may need more"
            " capacity, so check the upgraded network with mcflow simulate."
        )
    elif plan.routers_peak > plan.max_utilisation * (1 + TOLERANCE):
        yield (
            "The plan assumes that traffic takes the best routes. On shortest paths, a link would"
            f" reach {format_share(plan.routers_peak)}. For a plan that routers can follow, use"
            f" {flag('routing')} tuned or {flag('routing')} shortest."
        )


def _upgrades_table(plan: PlanRecord, marks: Marks) -> Section:
    """Return the table of upgrades. Its rows correspond to the ``marks`` on the map."""
    problem = plan.problem
    has_scenarios, has_modules = bool(plan.scenarios), any(row.modules for row in plan.upgrades)
    text_headers = ["link", "from", "to"]
    if has_scenarios:
        text_headers.append("needed in")
    number_headers = ["capacity now", f"add ({problem.unit})" if problem.unit else "add"]
    if has_modules:
        number_headers.append("modules")
    number_headers.append("cost")

    rows = []
    for upgrade, (link, *_) in zip(plan.upgrades, marks.links, strict=True):
        cells = [link_label(problem, link), *link_ends(problem, link)]
        if has_scenarios:
            cells.append(upgrade.scenario)
        cells += [format_number(problem.capacities[link]), format_number(upgrade.added)]
        if has_modules:
            cells.append(f"{upgrade.modules:,}" if upgrade.modules else "")
        rows.append((*cells, format_number(upgrade.cost)))
    has_duplex = any(len(directions) > 1 for directions in marks.links)
    return Section(
        key="upgrades",
        title="Upgrades, most expensive first",
        remark="An upgrade of a duplex link serves both directions." if has_duplex else "",
        headers=text_headers + number_headers,
        text_columns=len(text_headers),
        rows=rows,
        links=marks.links,
        is_marks=True,
    )


def _schedule_tables(plan: PlanRecord, marks: Marks) -> list[Section]:
    """Return the tables of each year's spending and of the purchases, if traffic grows."""
    if not (plan._growth and plan.schedule):
        return []
    problem, growth = plan.problem, plan._growth
    links_of = {row.id: links for row, links in zip(plan.upgrades, marks.links, strict=True)}
    years = range(1, growth.years + 1)
    costs = [sum(row.cost for row in plan.schedule if row.year == year) for year in years]
    spending = Section(
        key="years",
        title="Spending by year",
        headers=["year", "traffic", "cost", "cost so far"],
        rows=[
            (
                str(year),
                format_share(growth.factor(year)),
                format_number(cost),
                format_number(total),
            )
            for year, cost, total in zip(years, costs, np.cumsum(costs), strict=True)
        ],
    )
    purchases = Section(
        key="schedule",
        title="Schedule of purchases",
        remark="Each purchase must be in service when that year's traffic arrives.",
        headers=["year", "link", "from", "to", "add", "cost"],
        text_columns=4,
        rows=[
            (
                str(row.year),
                link_label(problem, links_of[row.id][0]),
                *link_ends(problem, links_of[row.id][0]),
                format_number(row.added),
                format_number(row.cost),
            )
            for row in plan.schedule
        ],
        links=[links_of[row.id] for row in plan.schedule],
    )
    return [spending, purchases]


def _metrics_table(plan: PlanRecord) -> Section:
    problem, changes = plan.problem, plan._routers.new_metrics
    rows = rows_of(problem, changes, plan._routers.partners, {}, display_names(problem))
    table = changes_table(problem, changes, rows, plan._routers.partners)
    return attrs.evolve(table, title="New metrics, all of which the plan assumes")


def _left_out_table(plan: PlanRecord) -> Section:
    """Return the table of scenarios that lose demand. Those left out entirely come first."""

    def what_was_done(row: LeftOutRow) -> str:
        if row.share_that_fits is None:
            cut_off = format_amount(row.cut_off, plan.problem.unit)
            return f"leaves out {cut_off} that is cut off, and carries the rest"
        share = format_partial_share(row.share_that_fits)
        return f"leaves out the scenario: even with every upgrade, only {share} of each demand fits"

    rows = plan.left_out if has_plan(plan) else ()
    rows = tuple(sorted(rows, key=lambda row: (row.share_that_fits is None, -row.cut_off)))
    changes = {verdict.case.change.name: verdict.case.change for verdict in plan._case_verdicts}
    return Section(
        key="left-out",
        title="Scenarios in which no upgrade makes all demands fit",
        headers=["scenario", "what the plan does"],
        text_columns=2,
        rows=[(row.scenario, what_was_done(row)) for row in rows],
        links=[changes[row.scenario].changed_links(plan.problem).tolist() for row in rows],
    )


def _map(plan: PlanRecord) -> Map:
    """Return the map of the network, on which the upgraded links are marked."""
    problem, owners = plan.problem, plan._terms.owners
    # A link's owner is the link under which its upgrade is listed. That is the link itself, except
    # that the two directions of a duplex link share one upgrade.
    links_by_upgrade = [np.flatnonzero(owners == link).tolist() for link in upgraded_links(plan)]
    costs, scenarios = np.full(len(owners), np.nan), [""] * len(owners)
    for row, links in zip(plan.upgrades, links_by_upgrade, strict=True):
        for link in links:
            costs[link], scenarios[link] = row.cost, row.scenario
    return Map(
        problem=problem,
        marks=Marks(
            label="upgrade",
            heading="Most expensive upgrades and the capacity they add",
            links=links_by_upgrade,
            figures=[f"+{format_number(row.added)}" for row in plan.upgrades],
            sizes=[row.added for row in plan.upgrades],
        ),
        caption="Red links are upgraded. A wider line means more added capacity."
        if links_by_upgrade
        else "",
        facts={
            "Added": np.where(plan.added > 0, plan.added, np.nan),
            "Cost of the upgrade": costs,
            "Needed in": scenarios,
        },
    )
