"""Assemble the ``Page`` that reports on one solve. ``page.py`` then writes it as HTML.

A bottleneck is a link with a significant price, which is the dual variable of its capacity. A limit
is any other capacity: a supply, a node's capacity, or the capacity of one class of traffic on a
link. A series group holds bottlenecks together with the full links that carry exactly the same
paths, so that upgrading only one of them would not help.
"""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from mcflow_core._enums import Status
from mcflow_core._model.arrays import Ints
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.goal import reads_costs
from mcflow_core._output import counted, format_number
from mcflow_core._report import findings, result_tables, wording
from mcflow_core._report.headline import headline
from mcflow_core._report.parts import MAX_PAGE_ROWS, Map, Marks, Page, Section
from mcflow_core._report.result_data import result_data
from mcflow_core._report.result_metrics import key_metrics
from mcflow_core._report.selection import Selection, select_for_result
from mcflow_core._results.names import link_name
from mcflow_core._results.result import Result, utilisation
from mcflow_core._settings.record import DEFAULTS

# The advice names at most this many groups of bottlenecks, and this many links of each group.
_MAX_NAMED = 3


def page_of(result: Result) -> Page:
    selection, network_map = select_for_result(result), map_of(result)
    series_groups = findings.bottlenecks_in_series(result)
    limit_section = result_tables.limit_table(result, MAX_PAGE_ROWS)
    caption = (
        "A darker blue means a fuller link, and a wider line a larger load. Red links are the"
        " bottlenecks, and a deeper red means a higher price. Other links may be full without"
        f" limiting the result. {network_map.caption}"
    )
    return Page(
        question=wording.question(result),
        answer=wording.answer(result),
        proof=headline(result),
        metrics=list(key_metrics(result)),
        advice=list(_advice(result, series_groups, limit_section)),
        cautions=wording.cautions(result.stopped, result.warnings),
        map=attrs.evolve(network_map, caption=caption, shown=(selection.links, selection.nodes)),
        sections=list(_sections(result, series_groups, limit_section)),
        about=[
            wording.terms_explained(result),
            _what_is_left_out(result, selection),
            wording.how_solved(result),
            "Anyone with the result file can check the flow and the bound with mcflow verify.",
        ],
        notes=result.problem.notes,
        data=result_data(result, selection),
    )


def map_of(result: Result) -> Map:
    """Return the map of a result's loads, with its bottlenecks highlighted."""
    problem, links = result.problem, findings.bottlenecks(result)
    prices = np.full(len(problem.tails), np.nan)
    prices[links] = findings.round_as_shown(result.prices[links])
    facts = {"Price": prices}
    if reads_costs(result.goal):
        facts["Cost"] = problem.costs
    return Map(
        problem=problem,
        marks=Marks(
            label="bottleneck",
            heading="Top bottlenecks and their capacities",
            links=links[:, None].tolist(),
            figures=list(map(format_number, problem.capacities[links])),
            sizes=result.prices[links],
        ),
        loads=result.loads,
        utilisation=utilisation(result),
        caption=wording.map_caption(result),
        facts=facts,
    )


def _advice(result: Result, series_groups: list[Ints], limit_section: Section) -> Iterator[str]:
    """Yield the sentences that tell the reader what to look at or to try next."""
    problem = result.problem
    # Without the stage "refine", only the heuristic ran, and no optimizer.
    if "refine" not in result.pipeline and result.status == Status.FEASIBLE:
        rule = wording.heuristic_name(result)
        yield (
            f"{rule} is a heuristic and ran without the optimizer, so a better routing may exist."
            " The default pipeline continues to the optimum."
        )
    elif series_groups and not findings.is_gap_open(result):
        names = "; ".join(_name_group(problem, links) for links in series_groups[:_MAX_NAMED])
        if len(series_groups) > _MAX_NAMED:
            names += f"; and {len(series_groups) - _MAX_NAMED:,} more"
        yield f"Look first at the bottlenecks, which are red on the map: {names}."
    if limit_section.rows:
        kinds = ", ".join(dict.fromkeys(kind for kind, *_ in limit_section.rows))
        limits = counted(limit_section.total, "limit")
        yield f"Look at the table of other limits, which lists {limits} with a price ({kinds})."
    yield wording.plan_suggestion(result)
    if result.status == Status.INFEASIBLE:
        # Such a result shows the largest equal share of all demands that fits.
        yield (
            "More traffic may fit if the demands need not all get the same share."
            f" {wording.objective_option(DEFAULTS.objective)} finds the largest total."
        )
    # The command simulate does not support supplies, so it is not suggested for those.
    if findings.serves_all(result) and not problem.supplies:
        yield (
            "This result assumes ideal routing and no failures. Use mcflow simulate to see the"
            " loads on shortest paths, and mcflow sweep to see the effect of failures."
        )


def _name_group(problem: Problem, links: Ints) -> str:
    """Name a group's first link, which is a bottleneck, and then the links in series with it."""
    first, *others = (link_name(problem, link) for link in links[:_MAX_NAMED])
    if unnamed := len(links[_MAX_NAMED:]):
        others.append(f"{unnamed:,} more")
    return f"{first} (in series with {' and '.join(others)})" if others else first


def _sections(
    result: Result, series_groups: list[Ints], limit_section: Section
) -> Iterator[Section]:
    """Yield the sections in order. The page's scripts fill in those that have no table here."""
    remark = (
        f"These links have a price (dual variable), highest first. {wording.price_meaning(result)}"
    )
    yield Section(key="links", title="Bottlenecks", remark=remark)
    yield result_tables.series_table(result, series_groups, MAX_PAGE_ROWS)
    yield attrs.evolve(
        limit_section,
        title="Other limits with a price",
        remark="These are supplies, node capacities or limits for one class on a link, highest"
        " price first.",
    )
    # Only a max-min fair result has levels, which are groups of commodities with the same share.
    yield attrs.evolve(
        result_tables.level_table(result, MAX_PAGE_ROWS),
        title="Fairness levels",
        remark="The commodities in a level get the same share. Up to the proven gap, none of them"
        " can get more without taking from a commodity whose share is the same or smaller.",
    )
    remark = wording.shortfall_meaning(result)
    yield Section(key="commodities", title="Commodities with unserved demand", remark=remark)
    yield Section(key="comparison", title="Result and bound", remark=wording.bound_meaning(result))
    yield Section(key="convergence", title="Convergence")


def _what_is_left_out(result: Result, selection: Selection) -> str:
    """Tell the reader how much of a large result the page holds."""
    problem = result.problem
    counts = [
        (len(selection.nodes), len(problem.nodes), "nodes"),
        (len(selection.links), len(problem.tails), "links (the bottlenecks and the busiest)"),
        (
            len(selection.commodities),
            len(problem.sources),
            "commodities (the worst served, the largest, and the main users of links)",
        ),
        (len(selection.paths), int(np.count_nonzero(result.paths.flows)), "paths"),
    ]
    partial = [f"{kept:,} of the {total:,} {noun}" for kept, total, noun in counts if kept < total]
    if not partial:
        return "This page holds every link, commodity and path."
    return (
        f"To load quickly, this page holds only {' and '.join(partial)}."
        " Totals, loads and ranks cover the whole result, and the result file has the rest."
    )
