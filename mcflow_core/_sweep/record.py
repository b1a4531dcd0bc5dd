"""The rows of a sweep's result, and the order in which they are ranked.

A sweep solves a problem once unchanged (the baseline) and once for each scenario. Each has a row.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import attrs

from mcflow_core._enums import GAP_MET, Objective, Status
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._objectives.registry import definition
from mcflow_core._output import format_number
from mcflow_core._scenarios.class_totals import json_fields, row_cells


@attrs.frozen(kw_only=True)
class SweepRow:
    """The result of one scenario. The fields are the table's columns; ``None`` is a blank cell.

    Attributes:
        scenario: The scenario's name, or "baseline".
        value: The objective value of the scenario's solution.
        bound: The proven bound on the scenario's optimum.
        gap: The relative gap between the value and the bound.
        status: The solution's ``Status``, or "error".
        change: The value minus the baseline's value. It is 0 if both solves met the requested gap
            and their gaps could explain the difference.
        change_percent: The change as a percentage of the baseline's value.
        change_proven: Whether the values and bounds prove that the optimum differs from the
            baseline's.
        reused: Whether the baseline's flow and dual prices also solved this scenario, so that no
            solve was needed.
        share_that_fits: If the scenario is infeasible, the share of every demand that fits.
        dropped_demand: The demand that starts or ends at a failed node, and so was left out.
        error: Why the scenario could not be solved.
        demand: The total demand, including that at failed nodes; ``inf`` if a commodity has no
            demand limit.
        unserved: The part of the total demand that the solution does not carry; ``None`` if the
            total is ``inf``.
        cost: With the setting ``cheapest``, the cost of the solution.
        losers: Up to five commodities that lose the most flow compared with the baseline, as
            (name, amount). It is empty if the scenario is no worse than the baseline, and ``None``
            in a resumed row that was saved without it.
        classes: For each class of traffic, its (name, demand, unserved). The table has two columns
            for each. It is empty if the demands have no classes, or a resumed row lacks them.
    """

    scenario: str
    value: float | None = None
    bound: float | None = None
    gap: float | None = None
    status: Status = attrs.field(converter=Status)
    change: float | None = None
    change_percent: float | None = None
    change_proven: bool = False
    reused: bool = False
    share_that_fits: float | None = None
    dropped_demand: float = 0.0
    error: str | None = None
    demand: float | None = None
    unserved: float | None = None
    cost: float | None = None
    losers: tuple[tuple[str, float], ...] | None = ()
    classes: tuple[tuple[str, float, float], ...] = ()


@attrs.frozen(kw_only=True, repr=False)
class SweepRecord:
    """The data of a sweep's result.

    The public subclass ``Sweep`` documents the fields, and adds the methods that write files.
    """

    objective: Objective = attrs.field(converter=Objective)
    rows: tuple[SweepRow, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def baseline(self) -> SweepRow:
        """The row of the problem as it was given."""
        return self.rows[0]

    @property
    def ranked(self) -> list[SweepRow]:
        """The scenarios' rows, worst first, without those that ended in an error.

        Under max-total, if every demand has a limit, the worst scenario is the one with the most
        unserved demand. Otherwise it is the one with the worst value. Infeasible scenarios come
        first of all.
        """
        answered = (row for row in self.rows[1:] if row.status != Status.ERROR)
        return sorted(answered, key=ranking_key(self))


def ranks_by_unserved(sweep: SweepRecord) -> bool:
    """Return whether the rows are ranked by unserved demand, and not by objective value.

    A scenario with more demand can have a larger total flow even though it leaves more demand
    unserved. So unserved demand is the better measure if every row has it, and if the objective
    is max-total (the largest total flow), the only one with ``has_arbitrary_shortfall``.
    """
    is_known = all(row.unserved is not None for row in sweep.rows if row.status != Status.ERROR)
    return is_known and definition(sweep.objective).has_arbitrary_shortfall


def ranking_key(sweep: SweepRecord) -> Callable[[SweepRow], tuple[int, float]]:
    """Return a sort key for the sweep's rows, under which a better row is larger.

    The key is (group, score). Group 0 has the infeasible rows, scored by the share that fits, group
    1 the undecided rows (neither solved nor proven infeasible), and group 2 those with a solution.
    A solution that differs from the baseline's only by rounding error or by the allowed gap gets
    the baseline's own key.
    """
    baseline, by_unserved = sweep.baseline, ranks_by_unserved(sweep)

    def merit(row: SweepRow) -> tuple[int, float]:
        if row.status == Status.INFEASIBLE:
            return 0, round(row.share_that_fits or 0.0, 4)
        if row.status == Status.UNDECIDED:
            return 1, 0.0
        if by_unserved:
            unserved = baseline.unserved if _same_unserved(row, baseline) else row.unserved
            return 2, -(unserved or 0.0)
        value = (baseline.value if row.change == 0 else row.value) or 0.0
        # ``sense`` is 1 for an objective that is maximized, and -1 for one that is minimized.
        return 2, definition(sweep.objective).sense * value

    return merit


def _same_unserved(row: SweepRow, baseline: SweepRow) -> bool:
    """Return whether two rows leave as much demand unserved, up to rounding and the allowed gap."""
    # With equal total demands, the unserved demand is taken to change only if the value does.
    if row.demand == baseline.demand:
        return row.change == 0
    better, worse = sorted([row, baseline], key=lambda each: each.unserved or 0.0)
    difference = (worse.unserved or 0.0) - (better.unserved or 0.0)
    # A solve that stopped at the requested gap might have carried this much more.
    slack = (worse.bound or 0.0) - (worse.value or 0.0) if worse.status in GAP_MET else 0.0
    return difference <= slack + TOLERANCE * (worse.demand or 0.0)


def losers_text(row: SweepRow) -> str:
    """Format the commodities that lose the most as one table cell: "name: amount; ..."."""
    return "; ".join(f"{name}: {format_number(lost, 5)}" for name, lost in row.losers or ())


def json_row(row: SweepRow) -> dict[str, object]:
    """Return a row as a dictionary for JSON. Infinity becomes null, as in a result file."""
    cells = {name: None if cell == math.inf else cell for name, cell in row_cells(row).items()}
    return cells | json_fields(row, "unserved")
