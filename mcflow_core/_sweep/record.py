"""A sweep's result: one row for the baseline, and one for each scenario."""

from __future__ import annotations

import math
from collections.abc import Callable

import attrs

from mcflow_core._enums import GAP_MET, Objective, Status
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._objectives.registry import definition
from mcflow_core._output import format_number


@attrs.frozen(kw_only=True)
class SweepRow:
    """How one scenario did. The fields are the table's columns, with ``None`` where one is blank.

    Attributes:
        scenario: Its name, or "baseline".
        value: Its solution's value.
        bound: Its solution's proven bound.
        gap: The relative gap between the two.
        status: Its solution's ``Status``, or "error".
        change: The value less the baseline's; 0 where both met the gap, and that could explain it.
        change_percent: The same, as a percentage of the baseline's value.
        change_proven: Whether the two proofs show that the optimum moved.
        reused: Whether the baseline's flow and prices settled the scenario, without a solve.
        share_that_fits: When infeasible, the share of every demand that fits.
        dropped_demand: The demand that starts or ends at a failed node, and so was left out.
        error: Why it could not be solved.
        demand: All that is demanded, also at failed nodes; ``inf`` if a commodity has no limit.
        unserved: The part of that which its solution does not carry; ``None`` without a limit.
        cost: Under ``cheapest``, what its solution costs.
        losers: The five commodities that lose the most beside the baseline, as (name, amount).
            It is empty where the scenario is no worse, and ``None`` in a row that 1.0 saved.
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


@attrs.frozen(kw_only=True, repr=False)
class SweepRecord:
    """``Sweep`` describes the fields, and adds the methods that write them."""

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

        Where the most flow is sought and every demand has a limit, worst is most unserved.
        """
        answered = (row for row in self.rows[1:] if row.status != Status.ERROR)
        return sorted(answered, key=merits(self))


def goes_by_unserved(sweep: SweepRecord) -> bool:
    """More traffic raises a total flow even as more is dropped, so the value is no ranking."""
    is_known = all(row.unserved is not None for row in sweep.rows if row.status != Status.ERROR)
    return is_known and definition(sweep.objective).leaves_choice


def merits(sweep: SweepRecord) -> Callable[[SweepRow], tuple[int, float]]:
    """A sort key: the higher, the better. Rows as good as the baseline tie, however rounded."""
    baseline, by_unserved = sweep.baseline, goes_by_unserved(sweep)

    def merit(row: SweepRow) -> tuple[int, float]:
        if row.status == Status.INFEASIBLE:
            return 0, round(row.share_that_fits or 0.0, 4)
        if row.status == Status.UNDECIDED:
            return 1, 0.0
        if by_unserved:
            return 2, -((baseline if _drops_as_much(row, baseline) else row).unserved or 0.0)
        value = (baseline if row.change == 0 else row).value or 0.0
        return 2, definition(sweep.objective).sense * value

    return merit


def _drops_as_much(row: SweepRow, baseline: SweepRow) -> bool:
    """Whether rounding, or a gap that was asked for, could explain the difference."""
    if row.demand == baseline.demand:
        return row.change == 0
    less, more = sorted([row, baseline], key=lambda one: one.unserved or 0.0)
    gap = (more.bound or 0.0) - (more.value or 0.0) if more.status in GAP_MET else 0.0
    return (more.unserved or 0.0) - (less.unserved or 0.0) <= gap + TOLERANCE * (more.demand or 0.0)


def losers_text(row: SweepRow) -> str:
    return "; ".join(f"{name}: {format_number(lost, 5)}" for name, lost in row.losers or ())


def json_row(row: SweepRow) -> dict[str, object]:
    """Strict JSON has no infinity, so it is null, as in a result file."""
    return {name: None if cell == math.inf else cell for name, cell in attrs.asdict(row).items()}
