"""What a plan tells a person, on its page and in the terminal."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mcflow_core._certificate.certify import OPTIMAL_GAP, relative_gap
from mcflow_core._enums import Status
from mcflow_core._keywords import flag
from mcflow_core._model.descriptions import describe_commodity
from mcflow_core._output import counted, format_amount, format_number, format_share
from mcflow_core._plan.record import LeftOutRow, PlanRecord, has_plan, upgraded_links
from mcflow_core._report.findings import format_gap
from mcflow_core._report.parts import Map, Marks, Metric, Page, Section
from mcflow_core._report.wording import cautions
from mcflow_core._results.names import link_ends, link_name


def page_of(plan: PlanRecord) -> Page:
    view = _map(plan)
    return Page(
        question="plan of upgrades",
        answer=answer(plan),
        proof=proof(plan),
        metrics=list(_metrics(plan)) if has_plan(plan) else [],
        advice=list(_advice(plan)),
        cautions=cautions(plan.stopped, plan.warnings),
        map=view,
        sections=[_upgrades(plan, view.marks), _left_out(plan)],
        about=[
            f"The plan was made for {coverage(plan)}, with routes free to change in each."
            " Routers that keep to shortest paths may need more: mcflow simulate shows that.",
            f"It took {format_number(plan.seconds, 2)} s.",
            "The command mcflow verify checks the flows and the bound from the plan file alone.",
        ],
        notes=plan.notes,
    )


def answer(plan: PlanRecord) -> str:
    if plan.status == Status.INFEASIBLE:
        return "No upgrade makes the demands fit"
    if plan.status == Status.UNDECIDED:
        return "No plan was found, and none was ruled out"
    if plan.left_out and not plan.upgrades:
        scenarios = counted(len(plan.left_out), "scenario")
        return f"No upgrade can mend {scenarios}; all else fits as it is"
    if not plan.upgrades:
        return "Everything fits without an upgrade"
    added = format_amount(sum(row.added for row in plan.upgrades), plan.problem.unit)
    links = counted(len(plan.upgrades), "link")
    return f"Upgrade {links} by {added} in all, at a cost of {format_number(plan.cost)}"


def proof(plan: PlanRecord) -> str:
    problem, baseline = plan.problem, plan._outcomes[0]
    demand = float(problem.demands.sum())
    wanted = format_amount(demand, problem.unit)
    if len(baseline.cut_off):
        amount = format_number(problem.demands[baseline.cut_off].sum())
        first = describe_commodity(problem, baseline.cut_off[0])
        return f"Infeasible: {amount} of {wanted} have no path, first {first}."
    if plan.status == Status.INFEASIBLE:
        share, amount = format_share(baseline.share), format_number(baseline.share * demand)
        return (
            f"Infeasible, as the prices prove. With every upgrade made, {share} of every demand"
            f" fits at once: {amount} of {wanted}."
        )
    if plan.status == Status.UNDECIDED:
        return "Undecided: the search ended before it had a flow for every scenario."
    holds = f"The plan holds for {coverage(plan)}."
    if plan.left_out:
        holds += f" In {len(plan.left_out):,} of them it leaves out what no upgrade can mend."
    if not plan.not_counted:
        return f"{holds} {_how_cheap(plan)}"
    *others, last = plan.not_counted
    left_out = f"{', '.join(others)} and {last}" if others else last
    return f"{holds} It leaves out {left_out}. {_how_cheap(plan, 'On those terms, ')}"


def _how_cheap(plan: PlanRecord, opening: str = "") -> str:
    bound, gap = format_number(plan.bound), format_gap(plan.gap)
    if plan.status == Status.OPTIMAL:
        text = "no plan costs less: proven optimal."
    elif plan.status == Status.WITHIN_GAP:
        text = f"it is proven within {gap} of the cheapest (no plan costs less than {bound})."
    elif plan.claimed_bound is None:
        text = f"it is not proven the cheapest; no plan costs less than {bound} (gap {gap})."
    else:
        claimed = plan.claimed_bound
        is_closed = relative_gap(plan.cost, claimed) <= max(plan.requested_gap, OPTIMAL_GAP)
        claim = "none is cheaper" if is_closed else f"none is below {format_number(claimed)}"
        text = (
            f"it is proven that no plan costs less than {bound}. HiGHS finds that in whole modules"
            f" {claim}, which verify cannot confirm."
        )
    return opening + text if opening else text[0].upper() + text[1:]


def coverage(plan: PlanRecord) -> str:
    """Told by what the scenarios do, and not by their names."""
    problem, changes = plan.problem, [one.case.change for one in plan._outcomes[1:]]
    if not changes:
        return "the baseline"
    failed = {link for one in changes for link, capacity in one.capacities.items() if not capacity}
    nodes = {node for one in changes for node in one.failed_nodes}
    parts = [
        f"{len(some):,} of {counted(len(everything), kind)}"
        for some, everything, kind in (
            (failed, problem.tails, "link"),
            (nodes, problem.nodes, "node"),
        )
        if some
    ]
    # Scenarios are not combined, so a failure may never have met the other demands.
    with_other_demands = [one for one in changes if one.commodities or one.demand_scale > 1]
    meets = any(one.failed_nodes or 0 in one.capacities.values() for one in with_other_demands)
    when = ", with the baseline's demands only" if with_other_demands and not meets else ""
    failing = f" (failures of {' and '.join(parts)}{when})" if parts else ""
    return f"the baseline and {counted(len(changes), 'scenario')}{failing}"


def _metrics(plan: PlanRecord) -> Iterator[Metric]:
    problem = plan.problem
    yield Metric("Cost", format_number(plan.cost))
    gap = "no gap" if plan.status == Status.OPTIMAL else f"gap {format_gap(plan.gap)}"
    yield Metric("Lower bound", format_number(plan.bound), f"proven, {gap}")
    if plan.claimed_bound is not None:
        yield Metric(
            "Bound in modules", format_number(plan.claimed_bound), "by HiGHS, not verified"
        )
    if installed := problem.capacities[problem.capacities < np.inf].sum():
        share = format_share(plan.added.sum() / installed)
        yield Metric(
            "Capacity added", share, f"of the {format_amount(installed, problem.unit)} installed"
        )
    if plan.max_utilisation < 1:
        yield Metric(
            "Utilisation", f"at most {format_share(plan.max_utilisation)}", "in every scenario"
        )


def _advice(plan: PlanRecord) -> Iterator[str]:
    if len(plan._outcomes[0].cut_off):
        yield "List a link that could be built, with capacity 0, or leave those demands out."
    elif plan.status == Status.INFEASIBLE:
        yield "Raise a max_upgrade, a supply or another limit, or list links that could be built."
    elif plan.status == Status.UNDECIDED:
        yield f"Give it a longer {flag('time_limit')}."
    elif plan.upgrades:
        first, link = plan.upgrades[0], upgraded_links(plan)[0]
        amount = format_amount(first.added, plan.problem.unit)
        yield (
            f"Make the upgrades as a whole: some help only with others. The dearest adds {amount}"
            f" on {link_name(plan.problem, link)}."
        )
    # What starts or ends at a failed node is past any help.
    unmended = sum(len(one.cut_off) > 0 or not one.holds for one in plan._outcomes)
    if has_plan(plan) and unmended:
        yield (
            f"Decide what to do about {counted(unmended, 'scenario')} that no upgrade can mend."
            " A link that could be built (capacity 0) or a higher limit may help."
        )


def _upgrades(plan: PlanRecord, marks: Marks) -> Section:
    problem, has_modules = plan.problem, any(row.modules for row in plan.upgrades)
    has_scenarios, unit = bool(plan.scenarios), f" ({problem.unit})" * bool(problem.unit)
    is_duplex = any(len(links) > 1 for links in marks.links)
    return Section(
        key="upgrades",
        title="Upgrades, dearest first",
        remark="An upgrade of a duplex link serves both directions." * is_duplex,
        headers=[
            *("link", "from", "to"),
            *["needed in"] * has_scenarios,
            *("now", f"add{unit}"),
            *["modules"] * has_modules,
            "cost",
        ],
        texts=3 + has_scenarios,
        rows=[
            (
                row.id,
                *link_ends(problem, link),
                *[row.scenario] * has_scenarios,
                *map(format_number, (problem.capacities[link], row.added)),
                *[f"{row.modules:,}" if row.modules else ""] * has_modules,
                format_number(row.cost),
            )
            for row, (link, *_) in zip(plan.upgrades, marks.links, strict=True)
        ],
        links=marks.links,
        is_marks=True,
    )


def _left_out(plan: PlanRecord) -> Section:
    def what_was_done(row: LeftOutRow) -> str:
        cut_off = f"{format_amount(row.cut_off, plan.problem.unit)} cut off and left out"
        if row.share_that_fits is None:
            return f"{cut_off}; the rest is carried"
        return f"left out: with every upgrade made, {format_share(row.share_that_fits)} of it fits"

    rows = plan.left_out if has_plan(plan) else ()
    rows = tuple(sorted(rows, key=lambda row: (row.share_that_fits is None, -row.cut_off)))
    changes = {one.case.change.name: one.case.change for one in plan._outcomes}
    return Section(
        key="left-out",
        title="Scenarios that no upgrade can mend",
        headers=["scenario", "what the plan does about it"],
        texts=2,
        rows=[(row.scenario, what_was_done(row)) for row in rows],
        links=[changes[row.scenario].changed_links(plan.problem).tolist() for row in rows],
    )


def _map(plan: PlanRecord) -> Map:
    problem, owners = plan.problem, plan._terms.owners
    served = [np.flatnonzero(owners == link).tolist() for link in upgraded_links(plan)]
    costs, scenarios = np.full(len(owners), np.nan), [""] * len(owners)
    for row, links in zip(plan.upgrades, served, strict=True):
        for link in links:
            costs[link], scenarios[link] = row.cost, row.scenario
    return Map(
        problem=problem,
        marks=Marks(
            label="upgrade",
            heading="Dearest upgrades, with what they add",
            links=served,
            figures=[f"+{format_number(row.added)}" for row in plan.upgrades],
            sizes=[row.added for row in plan.upgrades],
        ),
        caption="Red links are upgraded: the wider, the more is added." * bool(served),
        facts={
            "Added": np.where(plan.added > 0, plan.added, np.nan),
            "Cost of the upgrade": costs,
            "Needed in": scenarios,
        },
    )
