"""What ``sweep`` returns, and the ways to look at it."""

from __future__ import annotations

from collections.abc import Mapping

import attrs

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Ints
from mcflow_core._output import FilePath, any_cell, write_table
from mcflow_core._results.result import Result
from mcflow_core._sweep.record import SweepRecord, SweepRow, losers_text


@attrs.frozen(kw_only=True, repr=False)
class Sweep(SweepRecord):
    """What ``sweep`` returns: a row for the baseline, and one for each scenario.

    Attributes:
        objective: What every solve optimized.
        rows: The baseline's row, and then the scenarios' in the order given.
        notes: How the problem and the files of scenarios were understood.
        warnings: From reading the problem and the demand files, and from solving the baseline.
    """

    # For the map: the baseline's result, and by scenario the links that it changes.
    _start: Result | None = attrs.field(alias="_start", default=None, eq=False)
    _links: Mapping[str, Ints] = attrs.field(alias="_links", factory=dict, eq=False)

    def __repr__(self) -> str:
        return f"<Sweep: {self.objective}, baseline and {len(self.rows) - 1:,} more>"

    def save(self, path: FilePath) -> None:
        """Write the rows as a table.

        Args:
            path: The CSV file.

        Raises:
            InputError: The file cannot be written.
        """
        rows = (map(any_cell, (*attrs.astuple(row)[:-1], losers_text(row))) for row in self.rows)
        texts = (text for row in self.rows for text in (row.scenario, row.error, losers_text(row)))
        write_table(path, attrs.fields_dict(SweepRow), rows, texts=texts)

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
            raise InputError("a report needs the network, which only sweep gives a Sweep")
        write_page(page_of(self, self._start, self._links), path)
