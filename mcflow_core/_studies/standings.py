"""A comparison for a person, as the terminal and a notebook both show it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mcflow_core._output import format_number, format_share, printable

if TYPE_CHECKING:
    from mcflow_core._studies.compare import Comparison


def yardstick(comparison: Comparison) -> str:
    """What the shares are shares of."""
    optimum = comparison.optimum
    if optimum.status == "optimal":
        return f"Optimum: {format_number(optimum.value)}, proven"
    if optimum.status == "infeasible":
        return "Optimum: none; the demands do not fit"
    low, high = map(format_number, sorted([optimum.value, optimum.bound]))
    return f"Optimum: between {low} and {high}; shares are of the proven bound"


def table(comparison: Comparison) -> tuple[list[str], list[list[str]]]:
    """The headers and the rows. Only a contender with several runs has the last three cells."""
    headers = ["contender", "value", "share", "seconds"]
    if any(row.runs > 1 for row in comparison.rows):
        headers += ["seeds", "lowest", "highest"]
    rows = [
        [
            printable(row.name) + " *" * row.stopped,
            format_number(row.value),
            format_share(row.share),
            f"{row.seconds:.3f}",
            *(map(format_number, (row.runs, row.lowest, row.highest)) if row.runs > 1 else ()),
        ]
        for row in comparison.rows
    ]
    return headers, rows


def footnotes(comparison: Comparison) -> list[str]:
    return ["* Stopped by the time limit."] * any(row.stopped for row in comparison.rows)
