"""A sweep's result: one row for the baseline, and one for each scenario."""

from __future__ import annotations

import csv
import math

import attrs

from mcflow_core._output import FilePath, atomic_write, spreadsheet_text

BASELINE = "baseline"


@attrs.frozen(kw_only=True)
class SweepRow:
    """The fields are the table's columns. ``None`` stands where a figure does not apply."""

    scenario: str
    value: float | None = None
    bound: float | None = None
    gap: float | None = None
    #: A solution's status, or "error".
    status: str
    #: The value less the baseline's; 0 where both met the gap and the gap could explain it.
    change: float | None = None
    change_percent: float | None = None
    #: Whether the two proofs show that the optimum moved.
    change_proven: bool = False
    #: Whether the baseline's flow and prices settled the scenario, without a solve.
    reused: bool = False
    #: When infeasible: the share of every demand that fits.
    share_that_fits: float | None = None
    #: The demand that starts or ends at a failed node, and so was left out.
    dropped_demand: float = 0.0
    error: str | None = None


@attrs.frozen(kw_only=True, repr=False)
class Sweep:
    """What ``sweep`` returns: a row for the baseline, and one for each scenario."""

    objective: str
    #: The baseline's row, then the scenarios' in the order given.
    rows: tuple[SweepRow, ...]
    #: From reading the problem and the demand files, and from solving the baseline.
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Sweep: {self.objective}, baseline and {len(self.rows) - 1:,} more>"

    @property
    def baseline(self) -> SweepRow:
        return self.rows[0]

    @property
    def ranked(self) -> list[SweepRow]:
        """The scenarios' rows, worst first, without those that ended in an error."""
        answered = (row for row in self.rows[1:] if row.status != "error")
        return sorted(answered, key=lambda row: merit(self, row))

    def save(self, path: FilePath) -> None:
        """Write the table as CSV."""
        with atomic_write(path) as file:
            writer = csv.writer(file)
            writer.writerow(attrs.fields_dict(SweepRow))
            writer.writerows(map(_cell, attrs.astuple(row)) for row in self.rows)


def merit(sweep: Sweep, row: SweepRow) -> tuple[int, float]:
    """A sort key: the higher, the better."""
    if row.status == "infeasible":
        return 0, round(row.share_that_fits or 0.0, 4)
    if row.status == "undecided":
        return 1, 0.0
    # Rows that are as good as the baseline tie, however their values were rounded.
    value = (sweep.baseline if row.change == 0 else row).value or 0.0
    return 2, -value if sweep.objective == "min-cost" else value


def json_row(row: SweepRow) -> dict[str, object]:
    """Strict JSON has no infinity, so it is null, as in a result file."""
    return {name: None if cell == math.inf else cell for name, cell in attrs.asdict(row).items()}


def _cell(value: str | float | bool | None) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return spreadsheet_text(str(value or ""))
