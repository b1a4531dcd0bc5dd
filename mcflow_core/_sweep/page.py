"""The page of a sweep."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import attrs

from mcflow_core._enums import Status
from mcflow_core._model.arrays import Ints
from mcflow_core._objectives.registry import definition
from mcflow_core._output import counted, format_amount, format_number
from mcflow_core._report import wording
from mcflow_core._report.findings import headline
from mcflow_core._report.parts import Marks, Metric, Page, Section
from mcflow_core._report.result_page import map_of
from mcflow_core._results.result import Result
from mcflow_core._sweep.record import SweepRecord, SweepRow, goes_by_unserved, losers_text
from mcflow_core._sweep.wording import change_text, status_text, value_text, worse_and_better


def page_of(sweep: SweepRecord, start: Result, links: Mapping[str, Ints]) -> Page:
    (worse, better), by_unserved = worse_and_better(sweep), goes_by_unserved(sweep)
    failed = [row for row in sweep.rows if row.status == Status.ERROR]
    apart = {row.scenario for row in (*worse, *better)}
    others = [*better, *(row for row in sweep.ranked if row.scenario not in apart)]
    has_links = any(len(links[row.scenario]) for row in worse)
    marks = Marks(
        label="its loss hurts",
        heading="Links of the worst scenarios, with "
        + ("what is unserved" if by_unserved else "the value"),
        links=[links[row.scenario].tolist() for row in worse],
        figures=[
            format_number(row.unserved or 0) if by_unserved else value_text(row) for row in worse
        ],
        sizes=[_harm(sweep, row) for row in worse],
    )
    caption = "Blue shows how full a link is in the baseline, and width its load."
    caption += (
        " Red links fail or change in a scenario that is worse: the wider, the more." * has_links
    )

    def section(key: str, title: str, rows: Sequence[SweepRow]) -> Section:
        return _section(key, title, rows, links)

    return Page(
        question=f"what-if study of the {wording.question(start)}",
        answer=_answer(sweep, worse, start.problem.unit),
        proof=f"Baseline: {wording.answer(start)}. {headline(start)}",
        metrics=list(_metrics(sweep, worse, better, start)),
        advice=list(_advice(sweep, worse)),
        cautions=[*sweep.warnings, *(f"scenario {row.scenario!r}: {row.error}" for row in failed)],
        map=attrs.evolve(view := map_of(start), marks=marks, caption=f"{caption} {view.caption}"),
        sections=[
            attrs.evolve(
                section("worse", "Scenarios that are worse, worst first", worse), is_marks=True
            ),
            section("others", "Other scenarios, best first", others),
        ],
        about=[
            "Each scenario is solved anew, with routes free to change, and has its own proof."
            " A change with a question mark is within the gaps of the two proofs.",
            "The losers are those of one best routing. Another may spread the same loss otherwise.",
            wording.method(start),
        ],
        notes=sweep.notes,
    )


def _answer(sweep: SweepRecord, worse: Sequence[SweepRow], unit: str | None) -> str:
    scenarios = counted(len(sweep.ranked), "scenario")
    if not worse:
        return f"None of {scenarios} is worse than the baseline"
    worst = worse[0]
    count = f"{len(worse):,} of {scenarios} {'is' if len(worse) == 1 else 'are'} worse"
    if worst.unserved:
        wanted = format_amount(worst.demand or 0, unit)
        return f"{count}; in the worst, {format_number(worst.unserved)} of {wanted} go unserved"
    return (
        f"{count}; the worst changes the value by {change_text(worst)}" if worst.change else count
    )


def _harm(sweep: SweepRecord, row: SweepRow) -> float:
    if goes_by_unserved(sweep) or row.change is None:
        return max(0.0, (row.unserved or 0) - (sweep.baseline.unserved or 0))
    return abs(row.change)


def _metrics(
    sweep: SweepRecord, worse: Sequence[SweepRow], better: Sequence[SweepRow], start: Result
) -> Iterator[Metric]:
    label, count = definition(sweep.objective).value_label(start.problem), len(sweep.rows) - 1
    yield Metric(label, value_text(sweep.baseline), "in the baseline")
    for name, rows in (("Worst", worse), ("Best", better)):
        if rows:
            yield Metric(name, value_text(rows[0]), rows[0].scenario)
    yield Metric("Worse", f"{len(worse):,}", f"of {counted(count, 'scenario')}")


def _advice(sweep: SweepRecord, worse: Sequence[SweepRow]) -> Iterator[str]:
    if worse:
        losers = worse[0].losers
        who = (
            f" There, {losers[0][0]} loses the most: {format_number(losers[0][1], 5)}."
            if losers
            else ""
        )
        yield f"Look first at the worst scenario: {worse[0].scenario}.{who}"
    if any(row.unserved for row in sweep.rows):
        yield "With the same scenarios, mcflow plan finds the cheapest upgrades that carry it all."


def _section(key: str, title: str, rows: Sequence[SweepRow], links: Mapping[str, Ints]) -> Section:
    has_losers = any(row.losers != () for row in rows)
    figures = [name for name in ("unserved", "cost") if any(getattr(row, name) for row in rows)]
    return Section(
        key=key,
        title=title,
        headers=[
            "scenario",
            *["who loses the most"] * has_losers,
            "status",
            "value",
            "change",
            *figures,
        ],
        texts=2 + has_losers,
        rows=[
            (
                row.scenario,
                *["not recorded" if row.losers is None else losers_text(row)] * has_losers,
                status_text(row),
                value_text(row),
                change_text(row),
                *(
                    "" if (x := getattr(row, name)) is None else format_number(x)
                    for name in figures
                ),
            )
            for row in rows
        ],
        links=[links[row.scenario].tolist() for row in rows],
    )
