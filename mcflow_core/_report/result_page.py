"""The page of a solve."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import attrs
import numpy as np

from mcflow_core._enums import Status
from mcflow_core._keywords import flag
from mcflow_core._model.arrays import Ints
from mcflow_core._objectives.goal import reads_costs
from mcflow_core._output import counted, format_number
from mcflow_core._report import findings, wording
from mcflow_core._report.parts import MOST_ROWS, Map, Marks, Page, Section
from mcflow_core._report.result_data import result_data
from mcflow_core._report.selection import Selection, select
from mcflow_core._report.series import SERIES_MEANING, in_series
from mcflow_core._results.levels import LEVEL_HEADERS, level_rows
from mcflow_core._results.names import link_name
from mcflow_core._results.result import Result, utilisation
from mcflow_core._settings.record import DEFAULTS

_NAMED = 3


def page_of(result: Result) -> Page:
    selection, groups = select(result), in_series(result)
    view = map_of(result)
    caption = (
        "Blue shows how full a link is, and width its load. Red links are the bottlenecks, deeper"
        f" at a higher price; the others may be full only by chance. {view.caption}"
    )
    return Page(
        question=wording.question(result),
        answer=wording.answer(result),
        proof=findings.headline(result),
        metrics=wording.key_metrics(result),
        advice=list(_advice(result, groups)),
        cautions=wording.cautions(result.stopped, result.warnings),
        map=attrs.evolve(view, caption=caption, shown=(selection.links, selection.nodes)),
        sections=list(_sections(result, groups)),
        about=[
            wording.terms(result),
            _omissions(result, selection),
            wording.method(result),
            "The command mcflow verify checks the flow and the bound from the result file alone.",
        ],
        notes=result.problem.notes,
        data=result_data(result, selection),
    )


def map_of(result: Result) -> Map:
    problem, links = result.problem, findings.bottlenecks(result)
    prices = np.full(len(problem.tails), np.nan)
    prices[links] = findings.as_shown(result.prices[links])
    return Map(
        problem=problem,
        marks=Marks(
            label="bottleneck",
            heading="First bottlenecks, with their capacity",
            links=links[:, None].tolist(),
            figures=list(map(format_number, problem.capacities[links])),
            sizes=result.prices[links],
        ),
        loads=result.loads,
        utilisation=utilisation(result),
        caption=wording.map_caption(result),
        facts={"Price": prices} | ({"Cost": problem.costs} if reads_costs(result.goal) else {}),
    )


def _advice(result: Result, groups: list[Ints]) -> Iterator[str]:
    problem, limits = result.problem, findings.binding_limits(result)
    if "refine" not in result.pipeline and result.status == Status.FEASIBLE:
        rule = wording.heuristic_name(result)
        yield f"{rule} ran alone, and may fall short. The default pipeline goes on to the optimum."
    elif groups and not findings.is_gap_open(result):
        names = "; ".join(
            " with ".join(link_name(problem, link) for link in links[:_NAMED])
            for links in groups[:_NAMED]
        )
        more = f"; and {len(groups) - _NAMED:,} more" * (len(groups) > _NAMED)
        yield f"Look at the bottlenecks, in red on the map: {names}{more}."
    if len(limits):
        kinds = dict.fromkeys(row[0] for row in islice(findings.limit_rows(result), MOST_ROWS))
        others = counted(len(limits), "other limit")
        yield f"Look at the {others} with a price ({', '.join(kinds)})."
    yield findings.pointer_to_plan(result)
    if result.status == Status.INFEASIBLE:
        yield (
            "More may be carried if the shares need not be equal."
            f" {flag('objective')} {DEFAULTS.objective} finds the most."
        )
    if findings.serves_all(result) and not problem.supplies:
        yield (
            "This takes ideal routing, and no failure. mcflow simulate shows the loads on shortest"
            " paths, and mcflow sweep what a failure does."
        )


def _sections(result: Result, groups: list[Ints]) -> Iterator[Section]:
    problem, chains = result.problem, [links for links in groups if len(links) > 1]
    remark = f"The links with a price, highest first. {findings.price_meaning(result)}"
    yield Section(key="links", title="Bottlenecks", remark=remark)
    yield Section(
        key="series",
        title="Links that only help together",
        remark=SERIES_MEANING,
        headers=["links in series", "capacity", "price together"],
        rows=[
            (
                ", ".join(link_name(problem, link) for link in links),
                format_number(problem.capacities[links].min()),
                format_number(result.prices[links].sum(), findings.PRICE_DIGITS),
            )
            for links in chains[:MOST_ROWS]
        ],
        total=len(chains),
        links=[links.tolist() for links in chains],
    )
    yield Section(
        key="limits",
        title="Other limits with a price",
        remark="Supplies, node capacities and the classes' own limits on links, highest first.",
        headers=findings.LIMIT_HEADERS,
        texts=3,
        rows=list(islice(findings.limit_rows(result), MOST_ROWS)),
        total=len(findings.binding_limits(result)),
    )
    yield Section(
        key="levels",
        title="Levels",
        remark="Within the gap, nobody in a level can gain unless one that has no more loses.",
        headers=LEVEL_HEADERS,
        texts=2,
        rows=level_rows(result),
    )
    yield Section(
        key="commodities",
        title="Short-served commodities",
        remark=wording.shortfall_meaning(result),
    )
    yield Section(key="comparison", title="Result and bound", remark=wording.bound_meaning(result))
    yield Section(key="convergence", title="Convergence")


def _omissions(result: Result, selection: Selection) -> str:
    problem = result.problem
    parts = [
        f"{shown:,} of the {total:,} {what}"
        for shown, total, what in (
            (len(selection.nodes), len(problem.nodes), "nodes"),
            (len(selection.links), len(problem.tails), "links (the priced and the busiest)"),
            (
                len(selection.commodities),
                len(problem.sources),
                "commodities (the worst served, the largest, and the main users of links)",
            ),
            (len(selection.paths), np.count_nonzero(result.paths.flows), "paths"),
        )
        if shown < total
    ]
    if not parts:
        return "This page holds every link, commodity and path."
    return (
        f"To stay quick, this page holds {' and '.join(parts)}."
        " Totals, loads and ranks count everything, and the result file has the rest."
    )
