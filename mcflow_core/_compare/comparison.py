"""``Comparison``, the result of ``compare`` on one problem, and the tables that show it.

A pipeline names a plugin for each stage of a solve, and its stage "refine" is the optimizer. In the
tables, "in the plugins" is the time spent in the plugins that are being compared. A plugin's
"start" is the flow that the earlier stages gave it to improve.
"""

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

# For each boolean field of a row: the mark that follows the row's name, and its footnote.
_MARKS = {
    "stopped": ("*", "Stopped by the time limit."),
    "replaced": (
        "!",
        "This is the plugin's own value. The flow that it started from was better, and solve would"
        " return that flow.",
    ),
}


@attrs.frozen(kw_only=True)
class ComparisonRow:
    """The result of one configuration: a pipeline with one combination of plugins and options.

    Attributes:
        name: The configuration's label, or the pipeline, plugins and options that set it apart.
        value: The objective value that its plugins reached, as the mean over its runs.
        share: The value divided by the proven bound on the optimum, or the inverse of that if
            the objective is minimized. A share of 1 is optimal.
        lowest: The lowest value of any run.
        highest: The highest value of any run.
        runs: The number of runs: one for each seed if a plugin drew random numbers, otherwise 1.
        seconds: The mean time of a run.
        stopped: Whether the time limit cut a run short.
        rule_seconds: The part of ``seconds`` that was spent in the plugins being compared.
        replaced: Whether the plugin for the stage refine returned a worse flow than it started
            from. ``value`` is then the plugin's own, whereas ``solve`` would return the start.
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
    """What ``compare`` returns for one problem: the configurations, ranked against the optimum.

    Attributes:
        rows: One row for each configuration, best first.
        optimum: The reference solution, which the default optimizer found on its own.
        warnings: The warnings of the reference solution, one for each plugin that was left out,
            and the warnings of the runs.

    Examples:
        >>> import mcflow_core as mc
        >>> comparison = mc.compare(mc.read("example:paper"), use={"choose": "widest"})
        >>> round(comparison.optimum.value, 3)
        25.0
        >>> row = comparison.rows[0]
        >>> row.name, row.value, round(row.share, 3)
        ('choose=widest', 15.0, 0.6)
        >>> comparison.save("ranking.csv")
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
        # ``texts`` is the user's own text, which decides whether the file needs a byte order mark.
        write_table(path, header, rows, texts=(row.name for row in self.rows), newline="\n")

    def _repr_html_(self) -> str:
        remarks = [optimum_line(self), *footnotes(self.rows), *self.warnings]
        return table_html(*ranking(self), remarks)


def csv_rows(comparison: Comparison) -> list[list[str]]:
    """Return the header and then the rows, as cells that are ready for a CSV file."""
    # Every field after the name is a number or a bool. NaN becomes a blank cell.
    rows = [
        [text_cell(name), *("" if math.isnan(number) else str(number) for number in numbers)]
        for name, *numbers in map(attrs.astuple, comparison.rows)
    ]
    return [list(attrs.fields_dict(ComparisonRow)), *rows]


def optimum_line(comparison: Comparison) -> str:
    """Return the line above the table, which states the optimum that the shares refer to."""
    optimum = comparison.optimum
    if optimum.status == Status.OPTIMAL:
        return f"Optimum: {format_number(optimum.value)}, proven"
    if optimum.status == Status.INFEASIBLE:
        return "Optimum: none; the demands do not fit"
    low, high = map(format_number, sorted([optimum.value, optimum.bound]))
    return f"Optimum: between {low} and {high}; the percentages are relative to the proven bound"


def ranking(comparison: Comparison) -> tuple[list[str], list[list[str]]]:
    """Return the headers and the rows of the table for the terminal and for a notebook.

    Only a configuration with several runs has cells under "seeds", "lowest" and "highest".
    """
    headers = ["configuration", "value", "of optimum", "seconds", "in the plugins"]
    if any(row.runs > 1 for row in comparison.rows):
        headers += ["seeds", "lowest", "highest"]
    rows = []
    for row in comparison.rows:
        cells = [
            with_marks(printable(row.name), row),
            format_number(row.value),
            format_share(row.share),
            f"{row.seconds:.3f}",
            f"{row.rule_seconds:.3f}",
        ]
        if row.runs > 1:
            cells += map(format_number, (row.runs, row.lowest, row.highest))
        rows.append(cells)
    return headers, rows


def with_marks(name: str, row: object) -> str:
    """Append the footnote marks that apply to a ``ComparisonRow`` or an ``ExperimentRank``."""
    marks = [mark for field, (mark, _) in _MARKS.items() if getattr(row, field)]
    return " ".join([name, *marks])


def footnotes(rows: Sequence[object]) -> list[str]:
    """Return the footnote of each mark that any of these rows has."""
    return [
        f"{mark} {footnote}"
        for field, (mark, footnote) in _MARKS.items()
        if any(getattr(row, field) for row in rows)
    ]
