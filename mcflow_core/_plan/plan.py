"""The public class ``Plan``, which ``plan`` returns.

Its fields and properties are inherited from ``PlanRecord``. This file adds the methods that write.
"""

from __future__ import annotations

import attrs

from mcflow_core._output import FilePath, warning_suffix
from mcflow_core._plan.record import PlanRecord
from mcflow_core._plan.save import write_plan_file, write_upgraded_links


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Plan(PlanRecord):
    """The capacity to add so that every demand fits in every scenario, with a certificate.

    The certificate is a flow that fits in each scenario, and link prices (dual variables) that
    prove a lower bound on the cost. ``verify`` checks it without a solver. If traffic follows
    shortest paths, it simulates them again instead of reading a flow. A scenario is a change to the
    problem, such as a failed link, and the baseline is the unchanged problem. A module is a fixed
    size in which capacity is added.

    Attributes:
        status: What is proven, as a ``Status``. It is "infeasible" if no upgrade makes the baseline
            fit, and "undecided" if the search ended before it had a plan.
        cost: The total cost of the upgrades, or ``inf`` if there is no plan.
        bound: A proven lower bound on the cost of any plan, even one with fractions of modules.
        gap: ``(cost - bound) / cost``, or NaN if the status is "infeasible".
        added: For each link, the capacity to add.
        problem: The problem before the upgrades, with any ``max_hops`` applied to it.
        claimed_bound: The lower bound that the solver HiGHS finds for plans in whole modules, which
            ``verify`` cannot check. It is ``None`` if there are no modules.
        requested_gap: The gap that was asked for.
        seconds: The time that planning took, not counting loading and compiling code.
        stopped: "time_limit" or "interrupted" if the search was cut short; otherwise ``None``.
        mcflow_version: The version of mcflow that made the plan.
        notes: Messages that say how the input was understood.
        warnings: Messages about things that the user should check.

    Examples:
        >>> import mcflow_core as mc
        >>> problem = mc.Problem.from_edges([("a", "b", 10), ("b", "c", 5)], [("a", "c", 8)])
        >>> plan = mc.plan(problem, module=2)

        The link from b to c lacks 3, which takes two modules of size 2.

        >>> [(row.source, row.target, row.modules) for row in plan.upgrades]
        [('b', 'c', 2)]
        >>> plan.upgraded.capacities.tolist()
        [10.0, 9.0]
        >>> plan.save("plan.json")
        >>> mc.verify("plan.json").cost
        2.0
    """

    def __repr__(self) -> str:
        return (
            f"<Plan: {self.status}, {len(self.upgrades):,} upgrades,"
            f" cost {self.cost:.10g}, bound {self.bound:.10g}{warning_suffix(self.warnings)}>"
        )

    def save(self, path: FilePath) -> None:
        """Write the plan file, which ``verify`` reads.

        Args:
            path: The JSON file. It holds every scenario's flow.

        Raises:
            InputError: The file cannot be written. An existing file is left unchanged.
        """
        write_plan_file(self, path)

    def to_csv(self, path: FilePath) -> None:
        """Write the upgraded network as a table of links, which ``read`` reads.

        Args:
            path: The CSV file.

        Raises:
            InputError: The file cannot be written.
        """
        write_upgraded_links(self, path)

    def report(self, path: FilePath) -> None:
        """Write the report, a self-contained web page with a map and tables.

        Args:
            path: The HTML file.

        Raises:
            InputError: The file cannot be written. An existing file is left unchanged.
        """
        from mcflow_core._plan.page import page_of
        from mcflow_core._report.page import write_page

        write_page(page_of(self), path)
