"""``Sweep``, the public result of ``sweep``, which can be saved as a table or as a report."""

from __future__ import annotations

from collections.abc import Mapping

import attrs

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Ints
from mcflow_core._output import FilePath, warning_suffix
from mcflow_core._results.result import Result
from mcflow_core._scenarios.class_totals import row_cells, write_rows
from mcflow_core._sweep.record import SweepRecord, losers_text


@attrs.frozen(kw_only=True, repr=False)
class Sweep(SweepRecord):
    """What ``sweep`` returns: a row for the baseline, and one for each scenario.

    The baseline is the unchanged problem. A scenario changes its capacities or its demands.

    Attributes:
        objective: The objective that every solve optimized.
        rows: The baseline's row, and then the scenarios' rows in the order given.
        notes: Remarks on how the problem and the files of scenarios were interpreted.
        warnings: The warnings from reading the problem and the demand files, and from solving
            the baseline.

    Examples:
        Two links in a row carry a demand of 4. When the demand doubles, only 5 of the 8 fit.

        >>> import mcflow_core as mc
        >>> problem = mc.Problem.from_edges([("a", "b", 5), ("b", "c", 9)], [("a", "c", 4)])
        >>> result = mc.sweep(problem, demand_scales=[0.5, 2])
        >>> round(result.baseline.value, 3)
        4.0
        >>> worst = result.ranked[0]
        >>> worst.demand, round(worst.value, 3), round(worst.unserved, 3)
        (8.0, 5.0, 3.0)
        >>> result.save("growth.csv")
    """

    # The report's map needs the baseline's solution, and the links that each scenario changes.
    _start: Result | None = attrs.field(alias="_start", default=None, eq=False)
    _links: Mapping[str, Ints] = attrs.field(alias="_links", factory=dict, eq=False)

    def __repr__(self) -> str:
        others = f"{len(self.rows) - 1:,} more{warning_suffix(self.warnings)}"
        return f"<Sweep: {self.objective}, baseline and {others}>"

    def save(self, path: FilePath) -> None:
        """Write the rows as a table.

        Args:
            path: The CSV file.

        Raises:
            InputError: The file cannot be written.
        """
        cells = [row_cells(row) | {"losers": losers_text(row)} for row in self.rows]
        write_rows(path, self.rows, cells, "unserved")

    def report(self, path: FilePath) -> None:
        """Write the report: one page with a map and tables, which needs no other file.

        Args:
            path: The HTML file.

        Raises:
            InputError: The file cannot be written, or ``sweep`` did not make this object.
        """
        from mcflow_core._report.page import write_page
        from mcflow_core._sweep.page import page_of

        if self._start is None:
            raise InputError(
                "a report needs the network, but this Sweep holds only rows; use the Sweep that"
                " sweep() returned"
            )
        write_page(page_of(self, self._start, self._links), path)
