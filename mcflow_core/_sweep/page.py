"""Assemble the ``Page`` that reports on a sweep. ``_report/page.py`` then writes it as HTML.

A sweep solves the unchanged problem, called the baseline, and then each scenario, such as the
failure of one link. Each gives one row, the baseline's first, whose value is that of the objective.
A row's ``change`` is its value minus the baseline's, or ``None`` unless both are finite, and its
``losers`` are the commodities that lose the most flow. Scenarios are ranked by unserved demand if
the objective is the total flow and all demands are finite, and otherwise by value.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import attrs

from mcflow_core._enums import Status
from mcflow_core._model.arrays import Ints
from mcflow_core._objectives.registry import definition
from mcflow_core._output import counted, format_amount, format_number
from mcflow_core._report import wording
from mcflow_core._report.headline import headline
from mcflow_core._report.parts import Map, Marks, Metric, Page, Section
from mcflow_core._report.result_page import map_of
from mcflow_core._results.result import Result
from mcflow_core._scenarios.class_totals import class_section
from mcflow_core._sweep.record import SweepRecord, SweepRow, losers_text, ranks_by_unserved
from mcflow_core._sweep.wording import change_text, outcome_cells, value_text, worse_and_better


def page_of(sweep: SweepRecord, baseline: Result, changed_links: Mapping[str, Ints]) -> Page:
    """Return the page. ``changed_links`` maps each scenario's name to the links that it changes."""
    worse, better = worse_and_better(sweep)
    errors = [row for row in sweep.rows if row.status == Status.ERROR]
    # ``sweep.ranked`` has the rows of all scenarios but those that ended in an error.
    different = {row.scenario for row in (*worse, *better)}
    not_worse = [*better, *(row for row in sweep.ranked if row.scenario not in different)]
    worse_table = _scenario_table(
        "worse", "Scenarios that are worse, worst first", worse, changed_links
    )
    return Page(
        question=f"what-if study of the {wording.question(baseline)}",
        answer=_answer(sweep, worse, baseline.problem.unit),
        proof=f"Baseline: {wording.answer(baseline)}. {headline(baseline)}",
        metrics=list(_metrics(sweep, worse, better, baseline)),
        advice=list(_advice(sweep, worse)),
        cautions=[*sweep.warnings, *(f"scenario {row.scenario!r}: {row.error}" for row in errors)],
        map=_map(sweep, worse, baseline, changed_links),
        sections=[
            attrs.evolve(worse_table, is_marks=True),  # Its rows are what the map highlights.
            _scenario_table("others", "Other scenarios, best first", not_worse, changed_links),
            class_section(sweep.rows, "unserved"),
        ],
        about=[
            "The baseline is the unchanged problem. In each scenario the routes are free to change,"
            " and the result has its own proof. A change with a question mark is within the"
            " optimality gaps, so it may not be real.",
            "The commodities that lose the most are those of the routing that was found. An equally"
            " good routing may spread the same loss differently.",
            wording.how_solved(baseline),
        ],
        notes=sweep.notes,
    )


def _map(
    sweep: SweepRecord,
    worse: Sequence[SweepRow],
    baseline: Result,
    changed_links: Mapping[str, Ints],
) -> Map:
    """Return the map of the baseline's loads, with the links of the worse scenarios highlighted."""
    if ranks_by_unserved(sweep):
        measure, figures = (
            "the unserved demand",
            [format_number(row.unserved or 0) for row in worse],
        )
    else:
        measure, figures = "the value", [value_text(row) for row in worse]
    # Each worse scenario is one highlighted item, whose links are drawn wider the more it harms.
    marks = Marks(
        label="changed in a worse scenario",
        heading=f"The worst scenarios, with {measure}",
        links=[changed_links[row.scenario].tolist() for row in worse],
        figures=figures,
        # A scenario may change several links, and no single one of them need be at fault.
        names=[row.scenario for row in worse],
        sizes=[_harm(sweep, row) for row in worse],
    )
    caption = "A darker blue means a fuller link in the baseline, and a wider line a larger load."
    if any(marks.links):
        caption += (
            " Red links fail or change in a scenario that is worse than the baseline. The wider"
            " the line, the greater the harm."
        )
    baseline_map = map_of(baseline)
    return attrs.evolve(baseline_map, marks=marks, caption=f"{caption} {baseline_map.caption}")


def _answer(sweep: SweepRecord, worse: Sequence[SweepRow], unit: str | None) -> str:
    """Return the page's headline: how many scenarios are worse, and how bad the worst is."""
    scenarios = counted(len(sweep.ranked), "scenario")
    if not worse:
        return f"None of {scenarios} is worse than the baseline"
    worst = worse[0]
    verb = "is" if len(worse) == 1 else "are"
    opening = f"{len(worse):,} of {scenarios} {verb} worse than the baseline"
    if worst.unserved:
        wanted = format_amount(worst.demand or 0, unit)
        return f"{opening}; in the worst, {format_number(worst.unserved)} of {wanted} go unserved"
    if worst.change:
        return f"{opening}; the worst changes the value by {change_text(worst)}"
    return opening


def _harm(sweep: SweepRecord, row: SweepRow) -> float:
    """Return how much worse a scenario is: its extra unserved demand, or its change in value."""
    if ranks_by_unserved(sweep) or row.change is None:
        return max(0.0, (row.unserved or 0) - (sweep.baseline.unserved or 0))
    return abs(row.change)


def _metrics(
    sweep: SweepRecord, worse: Sequence[SweepRow], better: Sequence[SweepRow], baseline: Result
) -> Iterator[Metric]:
    label, count = definition(sweep.objective).value_label(baseline.problem), len(sweep.rows) - 1
    yield Metric(label, value_text(sweep.baseline), "in the baseline")
    for name, rows in (("Worst", worse), ("Best", better)):
        if rows:
            yield Metric(name, value_text(rows[0]), rows[0].scenario)
    yield Metric("Worse than the baseline", f"{len(worse):,}", f"of {counted(count, 'scenario')}")


def _advice(sweep: SweepRecord, worse: Sequence[SweepRow]) -> Iterator[str]:
    if worse:
        worst = worse[0]
        advice = f"Look first at the worst scenario: {worst.scenario}."
        if worst.losers:
            commodity, lost = worst.losers[0]
            advice += (
                f" In the routing found for it, the commodity {commodity} loses the most flow:"
                f" {format_number(lost, 5)}."
            )
        yield advice
    if any(row.unserved for row in sweep.rows):
        yield (
            "Run mcflow plan with the same scenarios to find the cheapest upgrades that make the"
            " demands fit."
        )


def _scenario_table(
    key: str, title: str, rows: Sequence[SweepRow], changed_links: Mapping[str, Ints]
) -> Section:
    """Tabulate scenarios. The columns for losers, unserved demand and cost appear only if used."""
    # The losers are None in a row that was saved by version 1.0, which did not record them.
    has_losers = any(row.losers != () for row in rows)
    fields = [name for name in ("unserved", "cost") if any(getattr(row, name) for row in rows)]
    name_headers = ["scenario", "who loses the most"] if has_losers else ["scenario"]
    table = []
    for row in rows:
        cells = [row.scenario]
        if has_losers:
            cells.append("not recorded" if row.losers is None else losers_text(row))
        table.append(cells + outcome_cells(row, fields))
    return Section(
        key=key,
        title=title,
        headers=[*name_headers, "status", "value", "change", *fields],
        text_columns=len(name_headers) + 1,
        rows=table,
        links=[changed_links[row.scenario].tolist() for row in rows],
    )
