"""Builds the tables of a solve's result, for its summary and its page.

Each function formats only the first ``max_rows`` rows, because a result may have millions of
commodities. ``Section.total`` still counts them all. A price is the dual variable of a capacity. A
limit is an entry of ``Problem.limits``: a supply, a node's capacity, or one class's capacity on a
link. A class is a kind of traffic, such as a product.
"""

from __future__ import annotations

from string import ascii_uppercase

import numpy as np

from mcflow_core._enums import Status
from mcflow_core._model.arrays import Ints
from mcflow_core._model.classes import NONE
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import definition
from mcflow_core._objectives.terms import shares_use_weights
from mcflow_core._output import format_number, format_share
from mcflow_core._report import findings, wording
from mcflow_core._report.findings import PRICE_DIGITS
from mcflow_core._report.parts import Section
from mcflow_core._results.levels import ShareGroup, share_groups
from mcflow_core._results.names import ANY_SUPPLIER, link_label, link_name
from mcflow_core._results.result import Result, utilisation
from mcflow_core._results.totals import class_name, sum_by_class

_SERVICE_HEADERS = ("demand", "flow", "served")
_MAX_NAMES_PER_LEVEL = 3


def bottleneck_table(result: Result, max_rows: int) -> Section:
    """List the links with a price. Links in series are adjacent and share a letter.

    Links are in series if they are all full and carry the same paths. The table shows at most
    ``max_rows`` such groups or single links, and at most ``3 * max_rows`` rows.
    """
    problem, used_shares = result.problem, utilisation(result)
    groups, letters = findings.bottlenecks_in_series(result), iter(ascii_uppercase)
    lettered = [(group, next(letters) if len(group) > 1 else "") for group in groups[:max_rows]]
    shown = [(link, letter) for group, letter in lettered for link in group][: 3 * max_rows]
    has_series = any(letter for _, letter in shown)
    text_headers = ["link", "from", "to", "series"] if has_series else ["link", "from", "to"]
    rows = []
    for link, letter in shown:
        row = [
            link_label(problem, link),
            *_node_cells(problem, problem.tails[link], problem.heads[link]),
        ]
        if has_series:
            row.append(letter)
        price = format_number(result.prices[link], PRICE_DIGITS)
        rows.append(
            [*row, format_number(problem.capacities[link]), format_share(used_shares[link]), price]
        )
    # The title says what the prices prove: infeasibility, a loose bound, or the requested gap.
    if result.status == Status.INFEASIBLE:
        title = "Bottlenecks that keep the demands from fitting"
    elif findings.is_gap_open(result):
        title = "Possible bottlenecks"
    else:
        title = definition(result.goal.objective).bottleneck_heading
    return Section(
        title=title,
        remark=wording.SERIES_MEANING if has_series else "",
        headers=[*text_headers, "capacity", "used", "price"],
        text_columns=len(text_headers),
        rows=rows,
        total=sum(map(len, groups)),
    )


def series_table(result: Result, groups: list[Ints], max_rows: int) -> Section:
    """List the ``groups`` from ``bottlenecks_in_series`` that have more than one link."""
    problem, chains = result.problem, [links for links in groups if len(links) > 1]
    return Section(
        key="series",
        title="Links that must be upgraded together",
        remark=wording.SERIES_MEANING,
        headers=["links in series", "capacity", "combined price"],
        rows=[
            (
                ", ".join(link_name(problem, link) for link in links),
                format_number(problem.capacities[links].min()),
                format_number(result.prices[links].sum(), PRICE_DIGITS),
            )
            for links in chains[:max_rows]
        ],
        total=len(chains),
        links=[links.tolist() for links in chains],
    )


def limit_table(result: Result, max_rows: int) -> Section:
    """List the limits with a price, highest first. The first column is the kind of limit."""
    problem, limits = result.problem, result.problem.limits
    binding = findings.binding_limits(result)
    is_infeasible = result.status == Status.INFEASIBLE
    return Section(
        key="limits",
        title="Other limits that keep the demands from fitting"
        if is_infeasible
        else "Other limits with a price",
        headers=["limit", "class", "at", "capacity", "used", "price"],
        text_columns=3,
        rows=[
            (
                _limit_kind(problem, limit),
                class_name(problem, limits.classes[limit]),
                _limit_place(problem, limit),
                format_number(limits.capacities[limit]),
                format_share(result.limit_loads[limit] / limits.capacities[limit]),
                format_number(result.limit_prices[limit], PRICE_DIGITS),
            )
            for limit in binding[:max_rows].tolist()
        ],
        total=len(binding),
    )


def level_table(result: Result, max_rows: int) -> Section:
    """List the levels of a max-min fair flow. For other objectives there are no rows.

    A level consists of the commodities that get the same share of their demand. Its row names the
    links and limits that have a price at this share and at no lower one.
    """
    is_max_min_fair = result.fairness_gap is not None
    groups = share_groups(result) if is_max_min_fair else []
    return Section(
        key="levels",
        title="Fairness levels (commodities with the same share), lowest first",
        headers=["share", "new bottlenecks", "commodities"],
        text_columns=2,
        rows=[_level_row(result.problem, group) for group in groups[:max_rows]],
        total=len(groups),
    )


def class_table(result: Result, max_rows: int) -> Section:
    """List the classes that have demand, lowest served share first."""
    problem = result.problem
    demands, flows = sum_by_class(problem, problem.demands), sum_by_class(problem, result.flows)
    with_demand = np.flatnonzero(demands)
    ranked = with_demand[np.argsort(flows[with_demand] / demands[with_demand], kind="stable")]
    return Section(
        title="Classes, worst served first",
        headers=["class", *_SERVICE_HEADERS],
        rows=[
            (problem.classes[index], *_service_cells(demands[index], flows[index]))
            for index in ranked[:max_rows]
        ],
        total=len(ranked),
    )


def commodity_table(result: Result, max_rows: int) -> Section:
    """List the commodities that get less than their demand, lowest share first."""
    problem, short = result.problem, findings.short_served(result)
    id_headers = ["commodity", "class"] if problem.classes else ["commodity"]
    rows = []
    for index in short[:max_rows]:
        row = [problem.commodity_ids[index]]
        if problem.classes:
            row.append(problem.commodities[index].class_name or "")
        row += _node_cells(problem, problem.sources[index], problem.targets[index])
        rows.append(row + _service_cells(problem.demands[index], result.flows[index]))
    return Section(
        title="Worst-served commodities",
        remark=wording.shortfall_caveat(result),
        headers=[*id_headers, "from", "to", *_SERVICE_HEADERS],
        text_columns=len(id_headers) + 2,
        rows=rows,
        total=len(short),
    )


def _level_row(problem: Problem, group: ShareGroup) -> tuple[str, str, str]:
    if shares_use_weights(problem):
        # With unlimited demands, a share is the flow per unit of weight and not a percentage.
        share = format_number(group.share, 5)
    else:
        share = f"{format_number(100 * group.share, 5)}%"
    named = group.constraints[:_MAX_NAMES_PER_LEVEL].tolist()
    names = ", ".join(_constraint_name(problem, constraint) for constraint in named)
    if unnamed := len(group.constraints) - len(named):
        names += f" and {unnamed:,} more"
    return share, names if group.share else "no path", f"{group.commodity_count:,}"


def _service_cells(demand: float, flow: float) -> list[str]:
    wanted = format_number(demand) if np.isfinite(demand) else "no limit"
    return [wanted, format_number(flow), format_share(flow / demand)]


def _node_cells(problem: Problem, *nodes: int) -> list[str]:
    """Name each node as in the input, preceded by its display label if it has a different one."""
    cells = []
    for node in nodes:
        if node == NONE:  # The commodity has no fixed source.
            cells.append(ANY_SUPPLIER)
            continue
        name = str(problem.nodes[node])
        label = problem.labels[node] if problem.labels else name
        cells.append(name if label in ("", name) else f"{label} ({name})")
    return cells


def _limit_kind(problem: Problem, limit: int) -> str:
    """Name a limit's kind. A supply has no link, and a node capacity has neither link nor class."""
    if problem.limits.links[limit] != NONE:
        return "class on link"
    return "node" if problem.limits.classes[limit] == NONE else "supply"


def _limit_place(problem: Problem, limit: int) -> str:
    """Name the link or the node at which a limit applies."""
    link, node = problem.limits.links[limit], problem.limits.nodes[limit]
    return str(problem.nodes[node]) if link == NONE else link_label(problem, link)


def _constraint_name(problem: Problem, constraint: int) -> str:
    """Name a link or a limit in a few words. Limits are numbered after the links."""
    if (limit := constraint - len(problem.tails)) < 0:
        return link_label(problem, constraint)
    class_text, place = (
        class_name(problem, problem.limits.classes[limit]),
        _limit_place(problem, limit),
    )
    if problem.limits.links[limit] != NONE:
        return f"{class_text or 'own limit'} on {place}"
    return f"{class_text} {_limit_kind(problem, limit)} {place}".lstrip()
