"""The public class ``Tuning``, which ``tune`` returns.

Its fields are inherited from ``TuningRecord``. This file adds the methods that write files.
"""

from __future__ import annotations

import attrs

from mcflow_core._errors import check_choice
from mcflow_core._model.tuning import SetMetric
from mcflow_core._output import FilePath, any_cell, counted, warning_suffix, write_table
from mcflow_core._results.csv_files import write_commodities
from mcflow_core._results.names import link_label, unique_node_names
from mcflow_core._simulate.simulation import Simulation
from mcflow_core._tune.record import TuningRecord, named_rows


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Tuning(TuningRecord):
    """Changes to the routers' metrics and waypoints, with the loads before and after them.

    A link's utilisation is its load divided by its capacity, and a peak is the highest utilisation
    of any link. The baseline is the problem without any scenario's changes.

    Attributes:
        changes: A ``TuningRow`` for each change, the most useful one first.
        before: The ``Simulation`` of today's configuration.
        after: The ``Simulation`` with all the changes made.
        best_worst_bound: A proven lower bound on the worst peak of any routing, or ``None`` if no
            time was left for one. It comes from the baseline and from the worst scenarios.
        max_utilisation: The peak that was asked for, or ``None``.
        seconds: The time that tuning took, not counting loading and compiling the plugin.
        stopped: "time_limit" or "interrupted" if the search was cut short; otherwise ``None``.
        notes: Messages that say how the input was understood.
        warnings: Messages about things that the user should check.

    Examples:
        >>> import mcflow_core as mc
        >>> links = [("a", "c", 10), ("a", "b", 10), ("b", "c", 10)]
        >>> problem = mc.Problem.from_edges(links, [("a", "c", 7), ("a", "c", 5)])
        >>> tuning = mc.tune(problem, by="waypoints")
        >>> [(row.kind, row.new, row.worst_utilisation) for row in tuning.changes]
        [('waypoints', ('b',), 0.7)]
        >>> tuning.to_csv("links.csv")
        >>> tuning.to_csv("demands.csv", table="commodities")
        >>> mc.simulate(mc.read("links.csv", "demands.csv")).peak_utilisation
        0.7
    """

    before: Simulation
    after: Simulation

    def __repr__(self) -> str:
        changes = counted(len(self.changes), "change") + warning_suffix(self.warnings)
        return f"<Tuning: peak {self.worst_before:.7g} to {self.worst_utilisation:.7g}, {changes}>"

    def save(self, path: FilePath) -> None:
        """Write the list of changes as a table.

        Args:
            path: The CSV file.

        Raises:
            InputError: The file cannot be written.
        """
        problem, lines = self.before.problem, []
        rows = named_rows(self, unique_node_names(problem.nodes))
        for step, (change, row) in enumerate(zip(self._router_changes, rows, strict=True), 1):
            if isinstance(change, SetMetric):
                name, old, new = link_label(problem, change.link), row.old, row.new
                has_partner = bool(self._task.partners[change.link] != change.link)
                is_two_way = has_partner or not problem.directed
            else:
                name, old, new = row.id, " > ".join(row.old), " > ".join(row.new)
                is_two_way = False
            cells = (step, row.kind, name, row.source, row.target, old, new, row.worst_utilisation)
            lines.append(list(map(any_cell, (*cells, is_two_way))))
        header = ["step", "kind", "name", "source", "target", "old", "new", "worst_utilisation"]
        write_table(
            path, [*header, "both_ways"], lines, texts=[cell for line in lines for cell in line]
        )

    def to_csv(self, path: FilePath, *, table: str = "links") -> None:
        """Write a table of the tuned problem, which ``read`` reads.

        Args:
            path: The CSV file.
            table: "links", with the new metrics and the loads; or "commodities", with the waypoints
                in the column ``via``.

        Raises:
            InputError: The table is unknown, or the file cannot be written.
        """
        check_choice("table", table, ("links", "commodities"))
        if table == "commodities":
            write_commodities(self.tuned, path)
        else:
            self.after.to_csv(path)

    def report(self, path: FilePath) -> None:
        """Write the report, a self-contained web page that compares the loads before and after.

        Args:
            path: The HTML file.

        Raises:
            InputError: The file cannot be written. An existing file is left unchanged.
        """
        from mcflow_core._report.page import write_page
        from mcflow_core._tune.page import page_of

        write_page(page_of(self), path)
