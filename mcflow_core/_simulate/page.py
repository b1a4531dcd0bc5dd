"""Describe a simulation to the user, as a ``Page`` of sentences, figures, tables and a map.

The HTML report and the summary in the terminal are both rendered from that page. A simulation gives
the link loads under shortest-path routing, and a *peak* is the highest utilisation of any link.
Its first row is for the *baseline*, the unchanged problem, and each other row is for a scenario,
such as a failure. A row's ``overloaded`` counts the overloaded links, and its ``cut_off`` is the
traffic that has no path. A link's ``worst_utilisation`` is its highest in any row.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from mcflow_core._certificate.certify import OPTIMAL_GAP, relative_gap
from mcflow_core._model.arrays import Ints
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._output import counted, format_amount, format_number, format_share
from mcflow_core._report.parts import MAX_PAGE_ROWS, Map, Marks, Metric, Page, Section
from mcflow_core._report.wording import cautions
from mcflow_core._results.names import link_ends, link_label, link_name
from mcflow_core._scenarios.class_totals import class_section
from mcflow_core._simulate.record import SimulationRecord, rounded_for_ties, worst_first, worst_row

# A link is overloaded if its utilisation is above this, which allows for rounding error.
_OVERLOAD_THRESHOLD = 1 + TOLERANCE


def page_of(simulation: SimulationRecord) -> Page:
    worst = simulation.worst_utilisation
    # Sort the links fullest first, and drop those at 0, which are never used or are unlimited.
    fullest = np.argsort(-rounded_for_ties(worst), kind="stable")[: np.count_nonzero(worst)]
    overloaded = fullest[worst[fullest] > _OVERLOAD_THRESHOLD]
    return Page(
        question="link loads with shortest-path routing",
        answer=_headline(simulation),
        proof=_describe_best_routing(simulation),
        metrics=list(_metrics(simulation)),
        advice=list(_advice(simulation)),
        cautions=cautions(simulation.stopped, simulation.warnings),
        map=_map(simulation, overloaded),
        sections=[
            _links_table(simulation, overloaded if len(overloaded) else fullest),
            _scenarios_table(simulation),
            class_section(simulation.rows, "cut off"),
        ],
        about=[
            "Each node splits its traffic evenly over the next links of its shortest paths (ECMP),"
            " whatever their capacity. Traffic without a path is reported as cut off, and loads no"
            " link.",
            "A peak is the utilisation of the fullest link. The best routing may use any paths, and"
            " is found only for the baseline, which is the unchanged network.",
        ],
        notes=simulation.notes,
    )


def _headline(simulation: SimulationRecord) -> str:
    baseline, worst_peak_row = simulation.rows[0], worst_row(simulation)
    peak = format_share(baseline.peak_utilisation)
    if baseline.overloaded:
        links = counted(baseline.overloaded, "link")
        which = "which" if baseline.overloaded == 1 else "and the fullest"
        text = f"Shortest-path routing overloads {links}, {which} is at {peak} of its capacity"
    else:
        text = f"Shortest-path routing fits, and the fullest link is at {peak} of its capacity"
    if baseline.cut_off:
        amount = format_amount(baseline.cut_off, simulation.problem.unit)
        text += f". A demand of {amount} has no path"
    if worst_peak_row is not baseline:
        worst_peak = format_share(worst_peak_row.peak_utilisation)
        text += f". In the worst scenario, a link reaches {worst_peak}"
    return text


def _describe_best_routing(simulation: SimulationRecord) -> str:
    """Say how low the peak could be with the best routes, and how much of that is proven."""
    best, bound = simulation.best_peak_utilisation, simulation.best_peak_bound
    if bound is None:
        return "The search for the best possible routing was skipped."
    if best is None:
        return "The search for the best possible routing was stopped before it found one."
    where = " in the baseline" if len(simulation.rows) > 1 else ""
    outcome = f"the fullest link{where} would be at {format_share(best)}"
    if relative_gap(best, bound) <= OPTIMAL_GAP:
        return f"With the best possible routing, {outcome}: proven optimal."
    return (
        f"With the best routing found, {outcome}. It is proven that no routing can bring that"
        f" below {format_share(bound)}."
    )


def _metrics(simulation: SimulationRecord) -> Iterator[Metric]:
    """Yield the key figures for the top of the page."""
    problem, baseline, worst_peak_row = (
        simulation.problem,
        simulation.rows[0],
        worst_row(simulation),
    )
    where = link_name(problem, np.argmax(simulation.utilisation)) if baseline.peak_link else ""
    yield Metric("Peak utilisation", format_share(baseline.peak_utilisation), where)
    if simulation.best_peak_utilisation is not None:
        yield Metric("Best routing's peak", format_share(simulation.best_peak_utilisation))
    yield Metric("Overloaded links", f"{baseline.overloaded:,}", f"of {len(problem.tails):,}")
    if len(simulation.rows) > 1:
        yield Metric(
            "Worst peak", format_share(worst_peak_row.peak_utilisation), worst_peak_row.scenario
        )
    most_cut_off = max(simulation.rows, key=lambda row: row.cut_off)
    if most_cut_off.cut_off:
        amount = format_amount(most_cut_off.cut_off, problem.unit)
        yield Metric("Most demand cut off", amount, most_cut_off.scenario)


def _advice(simulation: SimulationRecord) -> Iterator[str]:
    """Yield sentences that suggest what the user should do next."""
    baseline, scenarios = simulation.rows[0], simulation.rows[1:]
    # The least possible peak of the baseline lies between ``bound`` and ``best``.
    best, bound = simulation.best_peak_utilisation, simulation.best_peak_bound
    if baseline.overloaded and bound is not None and bound > _OVERLOAD_THRESHOLD:
        yield "No routing avoids an overload. Run mcflow plan to find the cheapest upgrades."
    elif baseline.overloaded and best is not None and best <= _OVERLOAD_THRESHOLD:
        yield (
            "Other routes would fit without an upgrade. Run mcflow tune to find changes that"
            " routers can run."
        )
    if count := sum(row.overloaded > 0 for row in scenarios):
        yield (
            f"At least one link is overloaded in {count:,} of"
            f" {counted(len(scenarios), 'scenario')}. With the same scenarios, run mcflow tune to"
            " look for better routes, or mcflow plan to find the upgrades that are needed."
        )
    if count := sum(row.cut_off > baseline.cut_off for row in scenarios):
        yield (
            f"In {counted(count, 'scenario')}, some traffic is cut off: it has no path, so"
            " rerouting cannot help."
        )


def _map(simulation: SimulationRecord, overloaded: Ints) -> Map:
    """Return the map of the baseline's loads, with the ``overloaded`` links highlighted."""
    worst = simulation.worst_utilisation
    label, when = "overloaded", ""
    facts: dict[str, Sequence[str]] = {}  # These are shown for the link that the user selects.
    if len(simulation.rows) > 1:
        label, when = "overloaded in its worst scenario", " in their worst scenario"
        facts["Worst utilisation"] = [format_share(share) if share else "" for share in worst]
        facts["Worst scenario"] = simulation.worst_scenarios
    caption = "A darker blue means a fuller link in the baseline, and a wider line a larger load."
    if len(overloaded):
        caption += f" Red links are overloaded{when}."
    return Map(
        problem=simulation.problem,
        marks=Marks(
            label=label,
            heading=f"Most overloaded{when}",
            links=overloaded[:, None].tolist(),  # Each mark (highlighted item) is a single link.
            figures=list(map(format_share, worst[overloaded[:MAX_PAGE_ROWS]])),
            sizes=worst[overloaded] - 1,  # A larger excess over the capacity is drawn wider.
        ),
        loads=simulation.loads,
        utilisation=simulation.utilisation,
        caption=caption,
        facts=facts,
    )


def _links_table(simulation: SimulationRecord, links: Ints) -> Section:
    """Return the table of these links, with their baseline loads and their worst scenarios."""
    problem, has_scenarios = simulation.problem, len(simulation.rows) > 1
    utilisation, worst = simulation.utilisation, simulation.worst_utilisation
    any_overloaded, shown = (
        bool((worst > _OVERLOAD_THRESHOLD).any()),
        links[:MAX_PAGE_ROWS].tolist(),
    )
    title = "Overloaded links" if any_overloaded else "Fullest links"
    text_headers, number_headers = ["link", "from", "to"], ["capacity", "load", "used"]
    if has_scenarios:
        title += ", each with its worst scenario"
        text_headers.append("worst scenario")
        number_headers.append("used at worst")

    rows = []
    for link in shown:
        texts = [link_label(problem, link), *link_ends(problem, link)]
        numbers = [
            format_number(problem.capacities[link]),
            format_number(simulation.loads[link]),
            format_share(utilisation[link]),
        ]
        if has_scenarios:
            texts.append(simulation.worst_scenarios[link])
            numbers.append(format_share(worst[link]))
        rows.append((*texts, *numbers))
    return Section(
        key="links",
        title=title,
        headers=text_headers + number_headers,
        text_columns=len(text_headers),
        rows=rows,
        total=len(links),
        links=[[link] for link in shown],
        is_marks=any_overloaded,  # The rows are then the links that the map highlights.
    )


def _scenarios_table(simulation: SimulationRecord) -> Section:
    rows = worst_first(simulation)
    return Section(
        key="scenarios",
        title="Scenarios, worst first",
        headers=["scenario", "fullest link", "peak", "overloaded links", "demand cut off"],
        text_columns=2,
        rows=[
            (
                row.scenario,
                simulation.problem._circuits.get(row.peak_link or "", row.peak_link or ""),
                format_share(row.peak_utilisation),
                f"{row.overloaded:,}",
                format_number(row.cut_off),
            )
            for row in rows
        ],
    )
