"""A certified plan, and the ways to look at it."""

from __future__ import annotations

import attrs

from mcflow_core._output import FilePath
from mcflow_core._plan.record import PlanRecord
from mcflow_core._plan.save import save, write_upgraded


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Plan(PlanRecord):
    """Upgrades with their proof: a flow that fits in each scenario, and prices for the bound.

    Attributes:
        status: What is proven: a ``Status``. It is "infeasible" if no upgrade makes the baseline
            fit, and "undecided" if the search was stopped before it had a plan.
        cost: What the upgrades cost; ``inf`` without a plan.
        bound: A cost that no plan is below, even in fractions of modules, as the prices prove.
        gap: The distance between cost and bound, over the cost; NaN if infeasible.
        added: By link, the capacity to add.
        problem: What was planned for, with any hop limit that was added.
        claimed_bound: With modules, HiGHS's bound for whole ones, which ``verify`` cannot check;
            otherwise ``None``.
        requested_gap: The gap that was asked for.
        seconds: The time that it took, without loading and compiling code.
        stopped: "time_limit" or "interrupted" if the search was cut short; otherwise ``None``.
        mcflow_version: The version that made it.
        notes: How the input was understood.
        warnings: What deserves a second look.
    """

    def __repr__(self) -> str:
        return (
            f"<Plan: {self.status}, {len(self.upgrades):,} upgrades,"
            f" cost {self.cost:.10g}, bound {self.bound:.10g}>"
        )

    def save(self, path: FilePath) -> None:
        """Write the plan file, which ``verify`` reads.

        Args:
            path: The JSON file. It holds every scenario's flow.

        Raises:
            InputError: The file cannot be written. An earlier one stays as it was.
        """
        save(self, path)

    def to_csv(self, path: FilePath) -> None:
        """Write the upgraded network as a table of links, which ``read`` reads.

        Args:
            path: The CSV file.

        Raises:
            InputError: The file cannot be written.
        """
        write_upgraded(self, path)

    def report(self, path: FilePath) -> None:
        """Write the report: one page with a map and tables, which needs no other file.

        Args:
            path: The HTML file.

        Raises:
            InputError: The file cannot be written. An earlier one stays as it was.
        """
        from mcflow_core._plan.page import page_of
        from mcflow_core._report.page import write_page

        write_page(page_of(self), path)
