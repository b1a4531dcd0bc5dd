"""What ``simulate`` returns, and the ways to look at it."""

from __future__ import annotations

import attrs

from mcflow_core._output import FilePath, any_cell, write_table
from mcflow_core._results.link_columns import further_columns
from mcflow_core._results.tables import write_links
from mcflow_core._simulate.record import SimulationRecord, SimulationRow, link_columns


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Simulation(SimulationRecord):
    """The loads when routers take their shortest paths, beside the least possible peak.

    Attributes:
        problem: The baseline.
        loads: By link, the baseline's load. It may be above the capacity.
        worst_loads: By link, its load in the scenario that makes it fullest.
        worst_utilisation: By link, that load as a share of the capacity that it has there.
        worst_scenarios: By link, the name of that scenario, or "baseline". Of equals, the first.
        rows: The baseline's row, and then the scenarios' in the order given.
        best_peak_utilisation: The peak of the best routing of the baseline that was found, which
            is certified; ``None`` if none was sought, or none was found in time.
        best_peak_bound: A peak that no routing is below, as prices prove; or ``None``.
        notes: How the input was understood.
        warnings: What deserves a second look.
        stopped: "interrupted" after Ctrl-C, when ``rows`` has only the scenarios that had
            finished; "time_limit" if the search for the best routing ran out of time; or ``None``.
    """

    def __repr__(self) -> str:
        return f"<Simulation: peak {self.peak_utilisation:.7g}, {len(self.rows) - 1:,} scenarios>"

    def save(self, path: FilePath) -> None:
        """Write the rows as a table.

        Args:
            path: The CSV file.

        Raises:
            InputError: The file cannot be written.
        """
        rows = (map(any_cell, attrs.astuple(row)) for row in self.rows)
        texts = (text for row in self.rows for text in (row.scenario, row.peak_link))
        write_table(path, attrs.fields_dict(SimulationRow), rows, texts=texts)

    def to_csv(self, path: FilePath) -> None:
        """Write the links with their loads, and each one's worst scenario.

        Args:
            path: The CSV file.

        Raises:
            InputError: The file cannot be written.
        """
        # The problem's own columns are named first, so that they stand before the loads.
        write_links(self.problem, further_columns(self.problem) | link_columns(self), path)

    def report(self, path: FilePath) -> None:
        """Write the report: one page with a map and tables, which needs no other file.

        Args:
            path: The HTML file.

        Raises:
            InputError: The file cannot be written. An earlier one stays as it was.
        """
        from mcflow_core._report.page import write_page
        from mcflow_core._simulate.page import page_of

        write_page(page_of(self), path)
