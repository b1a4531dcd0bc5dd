"""The result of a comparison, and its table for a file, the terminal and a notebook."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs

from mcflow_core._enums import Status
from mcflow_core._output import (
    FilePath,
    format_number,
    format_share,
    printable,
    text_cell,
    write_table,
)
from mcflow_core._report.notebook import table_html
from mcflow_core._solution import Solution

# By field of a row: the mark on its name, and what that means.
_MARKS = {
    "stopped": ("*", "Stopped by the time limit."),
    "replaced": (
        "!",
        "The plugin's own value. Its start was better, and a solve would return that.",
    ),
}


@attrs.frozen(kw_only=True)
class ComparisonRow:
    """How one configuration did: a pipeline with one combination of plugins.

    Attributes:
        name: Its label, or the pipeline, plugins and options that set it apart.
        value: The mean of what its plugins reached in its runs.
        share: That value over the optimum's proven bound; where less is better, the inverse.
        lowest: The lowest value of any run.
        highest: The highest value of any run.
        runs: One for each seed if a plugin drew random numbers; otherwise 1.
        seconds: The mean time of a run.
        stopped: Whether the time limit cut a run short.
        rule_seconds: The part of ``seconds`` inside the plugins that are compared.
        replaced: Whether the stage refine did worse than its start, which ``solve`` would return.
    """

    name: str
    value: float
    share: float = math.nan
    lowest: float
    highest: float
    runs: int
    seconds: float
    stopped: bool
    rule_seconds: float = math.nan
    replaced: bool = False


@attrs.frozen(kw_only=True, eq=False)
class Comparison:
    """What ``compare`` returns: the configurations, ranked against the optimum.

    Attributes:
        rows: One for each configuration, best first.
        optimum: What the default plugin for refine reached and proved on its own.
        warnings: The optimum's, one for each plugin that was left out, and those of the runs.
    """

    rows: tuple[ComparisonRow, ...]
    optimum: Solution
    warnings: tuple[str, ...]

    def save(self, path: FilePath) -> None:
        """Write the rows as a table.

        Args:
            path: The CSV file.

        Raises:
            InputError: The file cannot be written.
        """
        header, *rows = csv_rows(self)
        write_table(path, header, rows, texts=(row.name for row in self.rows), newline="\n")

    def _repr_html_(self) -> str:
        remarks = [reference_bound(self), *footnotes(self.rows), *self.warnings]
        return table_html(*ranking(self), remarks)


def csv_rows(comparison: Comparison) -> list[list[str]]:
    rows = [
        [text_cell(name), *("" if math.isnan(x) else str(x) for x in metrics)]
        for name, *metrics in map(attrs.astuple, comparison.rows)
    ]
    return [list(attrs.fields_dict(ComparisonRow)), *rows]


def reference_bound(comparison: Comparison) -> str:
    """A line that says what the shares are shares of."""
    optimum = comparison.optimum
    if optimum.status == Status.OPTIMAL:
        return f"Optimum: {format_number(optimum.value)}, proven"
    if optimum.status == Status.INFEASIBLE:
        return "Optimum: none; the demands do not fit"
    low, high = map(format_number, sorted([optimum.value, optimum.bound]))
    return f"Optimum: between {low} and {high}; shares are of the proven bound"


def ranking(comparison: Comparison) -> tuple[list[str], list[list[str]]]:
    """The headers and the rows. Only a configuration with several runs has the last three cells."""
    headers = ["configuration", "value", "share", "seconds", "in the rule"]
    if any(row.runs > 1 for row in comparison.rows):
        headers += ["seeds", "lowest", "highest"]
    rows = [
        [
            marked(printable(row.name), row),
            format_number(row.value),
            format_share(row.share),
            f"{row.seconds:.3f}",
            f"{row.rule_seconds:.3f}",
            *(map(format_number, (row.runs, row.lowest, row.highest)) if row.runs > 1 else ()),
        ]
        for row in comparison.rows
    ]
    return headers, rows


def marked(name: str, row: object) -> str:
    return " ".join([name, *(mark for field, (mark, _) in _MARKS.items() if getattr(row, field))])


def footnotes(rows: Sequence[object]) -> list[str]:
    return [
        " ".join(note) for field, note in _MARKS.items() if any(getattr(r, field) for r in rows)
    ]
