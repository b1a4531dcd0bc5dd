"""Assemble the short summary of a solve that the terminal and a notebook both show."""

from __future__ import annotations

from collections.abc import Iterator

from mcflow_core._objectives.registry import definition
from mcflow_core._report import result_tables, wording
from mcflow_core._report.headline import headline
from mcflow_core._report.parts import Section, Summary
from mcflow_core._report.result_metrics import summary_metrics
from mcflow_core._results.result import Result


def summary_of(result: Result, max_rows: int) -> Summary:
    """Return the summary of a result, with each table cut to about ``max_rows`` rows."""
    return Summary(
        headline=headline(result),
        metrics=list(summary_metrics(result)),
        notes=result.problem.notes,
        cautions=wording.cautions(result.stopped, result.warnings),
        body=list(_tables_and_remarks(result, max_rows)),
        advice=wording.routing_caveat(result) or wording.plan_suggestion(result),
    )


def _tables_and_remarks(result: Result, max_rows: int) -> Iterator[Section | str]:
    """Yield the tables that apply to this result, and a sentence that explains their prices.

    A price is a dual variable. The *limits* are the capacities other than those of links, such as
    supplies. A *level* is a group of commodities with equal shares in a max-min fair flow.
    """
    objective = definition(result.goal.objective)
    if objective.scales_demands and result.value > 0:
        yield "All flows and loads in this result are for the demands multiplied by the factor."
    if (links := result_tables.bottleneck_table(result, max_rows)).rows:
        yield links
    if (limits := result_tables.limit_table(result, max_rows)).rows:
        yield limits
    if links.rows or limits.rows:
        yield wording.price_meaning(result)
    if (levels := result_tables.level_table(result, max_rows)).total > 1:
        yield levels
    # If all commodities get the same share of their demand, no class is served worse than another.
    if len(result.problem.classes) > 1 and not objective.equal_shares:
        yield result_tables.class_table(result, max_rows)
    # Single commodities are listed only if the objective leaves open which of them go short.
    if (
        objective.has_arbitrary_shortfall
        and (short := result_tables.commodity_table(result, max_rows)).rows
    ):
        yield short
