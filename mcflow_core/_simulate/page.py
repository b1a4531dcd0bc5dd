"""What a simulation tells a person, on its page and in the terminal."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mcflow_core._certificate.certify import OPTIMAL_GAP, relative_gap
from mcflow_core._model.arrays import Ints
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._output import counted, format_amount, format_number, format_share
from mcflow_core._report.parts import MOST_ROWS, Map, Marks, Metric, Page, Section
from mcflow_core._report.wording import cautions
from mcflow_core._results.names import link_ends, link_name
from mcflow_core._simulate.record import SimulationRecord, rounded, worst_first, worst_row

_FULL = 1 + TOLERANCE


def page_of(simulation: SimulationRecord) -> Page:
    used, has_scenarios = simulation.worst_utilisation, len(simulation.rows) > 1
    fullest = np.argsort(-rounded(used), kind="stable")[: np.count_nonzero(used)]
    overloaded = fullest[used[fullest] > _FULL]
    when = " in their worst scenario" * has_scenarios
    return Page(
        question="loads on the routers' own paths",
        answer=_answer(simulation),
        proof=_beside_the_best(simulation),
        metrics=list(_metrics(simulation)),
        advice=list(_advice(simulation)),
        cautions=cautions(simulation.stopped, simulation.warnings),
        map=Map(
            problem=simulation.problem,
            marks=Marks(
                label="overloaded" + " at worst" * has_scenarios,
                heading=f"Most overloaded{when}",
                links=overloaded[:, None].tolist(),
                figures=list(map(format_share, used[overloaded[:MOST_ROWS]])),
                sizes=used[overloaded] - 1,
            ),
            loads=simulation.loads,
            utilisation=simulation.utilisation,
            caption="Blue shows how full a link is today, and width its load."
            + f" Red links are overloaded{when}." * bool(len(overloaded)),
            facts={
                "At worst": [format_share(share) if share else "" for share in used],
                "Worst in": simulation.worst_scenarios,
            }
            if has_scenarios
            else {},
        ),
        sections=[
            _links(simulation, overloaded if len(overloaded) else fullest),
            _scenarios(simulation),
        ],
        about=[
            "Each node splits its traffic evenly over the next links of its shortest paths (ECMP),"
            " whatever their capacity. Traffic without a path is counted, and loads no link.",
            "The least possible peak is that of the best routing of the baseline, on any paths.",
        ],
        notes=simulation.notes,
    )


def _answer(simulation: SimulationRecord) -> str:
    today, worst = simulation.rows[0], worst_row(simulation)
    peak = format_share(today.peak_utilisation)
    if today.overloaded:
        text = f"Shortest paths overload {counted(today.overloaded, 'link')}, the fullest to {peak}"
    else:
        text = f"Shortest paths fit, with the fullest link at {peak}"
    if worst is not today:
        text += f"; at worst, {format_share(worst.peak_utilisation)}"
    if today.cut_off:
        text += f". {format_amount(today.cut_off, simulation.problem.unit)} have no path"
    return text


def _beside_the_best(simulation: SimulationRecord) -> str:
    best, bound = simulation.best_peak_utilisation, simulation.best_peak_bound
    if bound is None:
        return "The least possible peak was not sought."
    if best is None:
        return "The search for the least possible peak was stopped before it had a routing."
    if relative_gap(best, bound) <= OPTIMAL_GAP:
        return f"The best routing of the baseline peaks at {format_share(best)}: proven optimal."
    return (
        f"The best routing found for the baseline peaks at {format_share(best)}, and it is proven"
        f" that none stays below {format_share(bound)}."
    )


def _metrics(simulation: SimulationRecord) -> Iterator[Metric]:
    problem, today, worst = simulation.problem, simulation.rows[0], worst_row(simulation)
    where = link_name(problem, np.argmax(simulation.utilisation)) if today.peak_link else ""
    yield Metric("Peak utilisation", format_share(today.peak_utilisation), where)
    if simulation.best_peak_utilisation is not None:
        yield Metric("Best routing's peak", format_share(simulation.best_peak_utilisation))
    yield Metric("Overloaded links", f"{today.overloaded:,}", f"of {len(problem.tails):,}")
    if len(simulation.rows) > 1:
        yield Metric("Worst peak", format_share(worst.peak_utilisation), worst.scenario)
    if (most := max(simulation.rows, key=lambda row: row.cut_off)).cut_off:
        yield Metric("Most cut off", format_amount(most.cut_off, problem.unit), most.scenario)


def _advice(simulation: SimulationRecord) -> Iterator[str]:
    today, rows = simulation.rows[0], simulation.rows[1:]
    best, bound = simulation.best_peak_utilisation, simulation.best_peak_bound
    if today.overloaded and bound is not None and bound > _FULL:
        yield "No routing avoids an overload. mcflow plan finds the cheapest upgrades."
    elif today.overloaded and best is not None and best <= _FULL:
        yield "Other routes would fit without an upgrade. mcflow solve lists them."
    if count := sum(row.overloaded > 0 for row in rows):
        yield (
            f"A link is overloaded in {count:,} of {counted(len(rows), 'scenario')}. With the same"
            " scenarios, mcflow plan finds the upgrades that even the best routes need."
        )
    if count := sum(row.cut_off > today.cut_off for row in rows):
        yield f"Traffic is cut off in {counted(count, 'scenario')}, and no routing brings it back."


def _links(simulation: SimulationRecord, links: Ints) -> Section:
    problem, has_scenarios = simulation.problem, len(simulation.rows) > 1
    used, worst = simulation.utilisation, simulation.worst_utilisation
    is_overloaded, shown = bool((worst > _FULL).any()), links[:MOST_ROWS].tolist()
    return Section(
        key="links",
        title=("Overloaded" if is_overloaded else "Fullest")
        + " links"
        + ", at their worst" * has_scenarios,
        headers=[
            *("link", "from", "to"),
            *["worst in"] * has_scenarios,
            *("capacity", "load", "used"),
            *["at worst"] * has_scenarios,
        ],
        texts=3 + has_scenarios,
        rows=[
            (
                problem.edge_ids[link],
                *link_ends(problem, link),
                *[simulation.worst_scenarios[link]] * has_scenarios,
                *map(format_number, (problem.capacities[link], simulation.loads[link])),
                format_share(used[link]),
                *[format_share(worst[link])] * has_scenarios,
            )
            for link in shown
        ],
        total=len(links),
        links=[[link] for link in shown],
        is_marks=is_overloaded,
    )


def _scenarios(simulation: SimulationRecord) -> Section:
    rows = worst_first(simulation)
    return Section(
        key="scenarios",
        title="Scenarios, worst first",
        headers=["scenario", "fullest link", "peak", "overloaded", "cut off"],
        texts=2,
        rows=[
            (
                row.scenario,
                row.peak_link or "",
                format_share(row.peak_utilisation),
                f"{row.overloaded:,}",
                format_number(row.cut_off),
            )
            for row in rows
        ],
    )
