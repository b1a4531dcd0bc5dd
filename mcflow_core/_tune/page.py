"""Describe a tuning to the user, as a ``Page`` of sentences, figures, tables and a map.

The HTML report and the summary in the terminal are both rendered from that page. A *peak* is the
highest utilisation of any link. With scenarios, the page speaks of the *worst* peak among them and
the baseline, and shows each link in its worst scenario.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from mcflow_core._certificate.certify import OPTIMAL_GAP, relative_gap
from mcflow_core._keywords import flag
from mcflow_core._model.arrays import Ints
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.problem import Problem
from mcflow_core._model.tuning import SetMetric
from mcflow_core._output import counted, format_amount, format_number, format_share, quoted
from mcflow_core._report.headline import format_gap
from mcflow_core._report.parts import MAX_PAGE_ROWS, Map, Marks, Metric, Page, Section
from mcflow_core._report.wording import cautions
from mcflow_core._results.names import link_ends, link_label, node_display_name
from mcflow_core._simulate.record import rounded_for_ties, worst_row
from mcflow_core._tune.record import TuningRecord, TuningRow, named_rows
from mcflow_core._tune.stage import RouterChange

# A list of more changes than this is too long to type, so the page says how to shorten it.
_MANY_CHANGES = 15
# Up to this gap, the peak and its bound would look alike, so the gap is shown instead.
_SMALL_GAP = 0.01


def page_of(tuning: TuningRecord) -> Page:
    problem = tuning.before.problem
    rows = named_rows(tuning, display_names(problem))
    return Page(
        question="changes to the routers",
        answer=_headline(tuning),
        proof=_comparison_with_bound(tuning),
        metrics=list(_metrics(tuning)),
        advice=list(_advice(tuning)),
        cautions=cautions(tuning.stopped, tuning.warnings),
        map=_map(tuning),
        sections=[
            changes_table(problem, tuning._router_changes, rows, tuning._task.partners),
            _links_table(tuning),
            _scenarios_table(tuning),
        ],
        about=[
            "Each node splits its traffic evenly over the next links of its shortest paths (ECMP)."
            " A demand with a waypoint goes there in this way, and then on to its target.",
            f"The search took {format_number(tuning.seconds, 2)} s. Its result was then simulated,"
            " and anyone can repeat that with mcflow simulate on the tuned links and demands.",
        ],
        notes=tuning.notes,
    )


def display_names(problem: Problem) -> list[str]:
    return [node_display_name(problem, node) for node in range(len(problem.nodes))]


def changes_table(
    problem: Problem, changes: Sequence[RouterChange], rows: Sequence[TuningRow], partners: Ints
) -> Section:
    """Return the table of changes. The nodes in the ``rows`` must be display names."""
    has_peaks = any(row.worst_utilisation is not None for row in rows)
    cells, links = [], []
    for change, row in zip(changes[:MAX_PAGE_ROWS], rows, strict=False):
        if isinstance(change, SetMetric):
            links.append(sorted({change.link, int(partners[change.link])}))
            subject = f"link {link_label(problem, change.link)}"
            action = f"metric {row.new:,} instead of {format_number(row.old)}"
        else:
            links.append([])
            subject = f"demand {row.id}"
            action = f"via {', then '.join(row.new)}" if row.new else "no waypoint"
        peak = "" if row.worst_utilisation is None else format_share(row.worst_utilisation)
        cells.append(
            (subject, str(row.source), str(row.target), action, *([peak] if has_peaks else []))
        )
    remarks = (
        ["A new metric applies to both directions."] if max(map(len, links), default=0) > 1 else []
    )
    if has_peaks and len(rows) > 1:
        remarks.append("Each peak holds once that change and all those above it are made.")
    return Section(
        key="changes",
        title="Changes to the routers, most useful first",
        remark=" ".join(remarks),
        headers=["what", "from", "to", "change", *(["peak"] if has_peaks else [])],
        text_columns=4,
        rows=cells,
        total=len(rows),
        links=links,
    )


def _has_scenarios(tuning: TuningRecord) -> bool:
    return len(tuning.after.rows) > 1


def _headline(tuning: TuningRecord) -> str:
    peak = "worst peak" if _has_scenarios(tuning) else "peak"
    before, after = format_share(tuning.worst_before), format_share(tuning.worst_utilisation)
    if tuning.changes:
        changes = counted(len(tuning.changes), "change")
        verb = "brings" if len(tuning.changes) == 1 else "bring"
        return f"{changes} {verb} the {peak} utilisation from {before} down to {after}"
    if tuning.worst_before <= (tuning.max_utilisation or 0):
        return f"No change is needed, since the {peak} utilisation is already {before}"
    if not tuning._task.max_changes:
        return f"No change was allowed, so the {peak} utilisation stays at {before}"
    return f"No change was found that lowers the {peak} utilisation of {before}"


def _comparison_with_bound(tuning: TuningRecord) -> str:
    bound, worst = tuning.best_worst_bound, tuning.worst_utilisation
    if bound is None:
        return "No time was left to find out how low the peak could be."
    if (gap := relative_gap(worst, bound)) <= OPTIMAL_GAP:
        return "No routing can do better: proven optimal."
    if gap <= _SMALL_GAP:
        return f"That is proven to be within {format_gap(gap)} of the best possible routing."
    return (
        f"It is proven that no routing stays below {format_share(bound)}, even one that routers"
        " could not run."
    )


def _metrics(tuning: TuningRecord) -> Iterator[Metric]:
    """Yield the key figures for the top of the page."""
    before, after = tuning.before, tuning.after
    if _has_scenarios(tuning):
        yield Metric(
            "Worst peak today", format_share(tuning.worst_before), worst_row(before).scenario
        )
        yield Metric(
            "Worst peak after", format_share(tuning.worst_utilisation), worst_row(after).scenario
        )
        today = f"today {format_share(tuning.peak_before)}"
        yield Metric("Baseline's peak", format_share(tuning.peak_utilisation), today)
    else:
        yield Metric("Peak today", format_share(tuning.peak_before))
        yield Metric("Peak after", format_share(tuning.peak_utilisation))
    if tuning.best_worst_bound is not None:
        yield Metric("Lower bound", format_share(tuning.best_worst_bound), "proven for any routing")
    if tuning.changes:
        metric_count = sum(row.kind == "metric" for row in tuning.changes)
        counts = {"metric": metric_count, "demand": len(tuning.changes) - metric_count}
        parts = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
        yield Metric("Changes", f"{len(tuning.changes):,}", parts)
    if (most_cut_off := max(after.rows, key=lambda row: row.cut_off)).cut_off:
        amount = format_amount(most_cut_off.cut_off, after.problem.unit)
        yield Metric("Most demand cut off", amount, most_cut_off.scenario)


def _advice(tuning: TuningRecord) -> Iterator[str]:
    """Yield sentences that suggest what the user should do next."""
    if (tuning.best_worst_bound or 0) > 1 + TOLERANCE:
        yield (
            f"No routing avoids an overload. Run mcflow plan with {flag('routing')} tuned to find"
            " upgrades that go with new metrics."
        )
    is_optimal = relative_gap(tuning.worst_utilisation, tuning.best_worst_bound or 0) <= _SMALL_GAP
    if is_optimal and (worst := worst_row(tuning.after)) is not tuning.after.rows[0]:
        yield (
            f"The scenario {quoted(worst.scenario)} decides the worst peak. To relieve the other"
            " scenarios further, tune without it."
        )
    if tuning.peak_utilisation > tuning.peak_before * (1 + TOLERANCE):
        yield "These changes raise the baseline's peak, in order to lower the worst one."
    if len(tuning.changes) > _MANY_CHANGES and np.isinf(tuning._task.max_changes):
        yield (
            f"For a shorter list, set a budget with {flag('max_changes')}, or accept a higher peak"
            f" with {flag('max_utilisation')}."
        )
    if len(tuning.changes) > 1 and tuning._task.latency_limits is not None:
        yield "The limits on latency are checked for the whole list, and not for a part of it."


def _map(tuning: TuningRecord) -> Map:
    """Return the map of the loads after tuning, on which the new metrics are marked."""
    before, after, partners = tuning.before, tuning.after, tuning._task.partners
    changes = [
        (change, row)
        for change, row in zip(tuning._router_changes, tuning.changes, strict=True)
        if isinstance(change, SetMetric)
    ]
    facts = {"Utilisation today": list(map(format_share, before.utilisation))}
    if _has_scenarios(tuning):
        facts["Worst today"] = list(map(format_share, before.worst_utilisation))
        facts["Worst after"] = list(map(format_share, after.worst_utilisation))
    caption = "A darker blue means a fuller link in the baseline, after the changes."
    return Map(
        problem=after.problem,
        marks=Marks(
            label="new metric",
            heading="New metrics, most useful first",
            links=[sorted({change.link, int(partners[change.link])}) for change, _ in changes],
            figures=[f"{format_number(row.old)} to {row.new:,}" for _, row in changes],
            sizes=np.ones(len(changes)),
        ),
        loads=after.loads,
        utilisation=after.utilisation,
        caption=caption + (" Red links get a new metric." if changes else ""),
        facts=facts,
    )


def _links_table(tuning: TuningRecord) -> Section:
    problem = tuning.before.problem
    before, after = tuning.before.worst_utilisation, tuning.after.worst_utilisation
    highest = np.maximum(before, after)
    links = np.argsort(-rounded_for_ties(highest), kind="stable")[: np.count_nonzero(highest)]
    shown = links[:MAX_PAGE_ROWS].tolist()
    return Section(
        key="links",
        title="Fullest links" + (", each in its worst scenario" if _has_scenarios(tuning) else ""),
        headers=["link", "from", "to", "capacity", "today", "after"],
        text_columns=3,
        rows=[
            (
                link_label(problem, link),
                *link_ends(problem, link),
                format_number(problem.capacities[link]),
                format_share(before[link]),
                format_share(after[link]),
            )
            for link in shown
        ],
        total=len(links),
        links=[[link] for link in shown],
        bars=[(before[link], after[link]) for link in shown],
    )


def _scenarios_table(tuning: TuningRecord) -> Section:
    pairs = list(zip(tuning.before.rows[1:], tuning.after.rows[1:], strict=True))
    pairs.sort(key=lambda pair: -float(rounded_for_ties(pair[1].peak_utilisation)))
    bars = [(before.peak_utilisation, after.peak_utilisation) for before, after in pairs]
    return Section(
        key="scenarios",
        title="Scenarios, worst first",
        headers=["scenario", "peak today", "peak after"],
        rows=[
            (row.scenario, *map(format_share, peaks))
            for (row, _), peaks in zip(pairs, bars, strict=True)
        ],
        bars=bars,
    )
