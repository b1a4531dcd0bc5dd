"""The public class ``Simulation``, which ``simulate`` returns.

Its fields are inherited from ``SimulationRecord``. This file adds the methods that write files.
"""

from __future__ import annotations

import attrs

from mcflow_core._output import FilePath, warning_suffix
from mcflow_core._results.csv_files import write_links
from mcflow_core._results.link_columns import planning_link_columns
from mcflow_core._scenarios.class_totals import row_cells, write_rows
from mcflow_core._simulate.record import SimulationRecord, link_columns


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Simulation(SimulationRecord):
    """The link loads under shortest-path routing, in the baseline and in each scenario.

    A link's utilisation is its load divided by its capacity, and a peak is the highest utilisation
    of any link. For comparison, a simulation also has the peak of the best possible routing.

    Attributes:
        problem: The baseline, which is the problem without any scenario's changes.
        loads: For each link, its load in the baseline. This may be above the capacity.
        worst_loads: For each link, its load in the scenario that makes it fullest.
        worst_utilisation: For each link, its worst load divided by its capacity in that scenario.
        worst_scenarios: For each link, the name of the scenario that makes it fullest, or
            "baseline". If several tie, it is the first.
        rows: A ``SimulationRow`` for the baseline, and then one for each scenario, in order.
        best_peak_utilisation: The certified peak of the best routing found for the baseline, or
            ``None`` if the search was skipped or found no routing in time.
        best_peak_bound: A proven lower bound on the peak of any routing of the baseline, or
            ``None`` if the search was skipped.
        notes: Messages that say how the input was understood.
        warnings: Messages about things that the user should check.
        stopped: "interrupted" after Ctrl-C, when ``rows`` has only the scenarios that had
            finished; "time_limit" if the search for the best routing ran out of time; or ``None``.

    Examples:
        >>> import mcflow_core as mc
        >>> links = [("a", "c", 10), ("a", "b", 4), ("b", "c", 8)]
        >>> problem = mc.Problem.from_edges(links, [("a", "c", 6)])
        >>> result = mc.simulate(problem, [mc.Scenario("cut", fail_links=["e0"])])

        The traffic takes the direct link, e0. When that fails, it overloads the link from a to b.

        >>> [(row.scenario, row.peak_utilisation, row.overloaded) for row in result.rows]
        [('baseline', 0.6, 0), ('cut', 1.5, 1)]
        >>> result.worst_utilisation.tolist()
        [0.6, 1.5, 0.75]
        >>> result.worst_scenarios
        ('baseline', 'cut', 'cut')
    """

    def __repr__(self) -> str:
        scenarios = f"{len(self.rows) - 1:,} scenarios{warning_suffix(self.warnings)}"
        return f"<Simulation: peak {self.peak_utilisation:.7g}, {scenarios}>"

    def save(self, path: FilePath) -> None:
        """Write ``rows`` as a table, with a line for the baseline and for each scenario.

        Args:
            path: The CSV file.

        Raises:
            InputError: The file cannot be written.
        """
        write_rows(path, self.rows, list(map(row_cells, self.rows)), "cut_off")

    def to_csv(self, path: FilePath) -> None:
        """Write a table of the links, with each link's load and its worst scenario.

        Args:
            path: The CSV file.

        Raises:
            InputError: The file cannot be written.
        """
        # ``write_links`` would put optional input columns, such as upgrade costs, after the loads.
        # Passing them explicitly puts them before.
        write_links(self.problem, planning_link_columns(self.problem) | link_columns(self), path)

    def report(self, path: FilePath) -> None:
        """Write the report, a self-contained web page with a map and tables.

        Args:
            path: The HTML file.

        Raises:
            InputError: The file cannot be written. An existing file is left unchanged.
        """
        from mcflow_core._report.page import write_page
        from mcflow_core._simulate.page import page_of

        write_page(page_of(self), path)
