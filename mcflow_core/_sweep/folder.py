"""Save a sweep's progress in a folder, and read it back when the sweep resumes.

A sweep solves a problem once unchanged (the baseline) and once for each scenario. The folder holds
the baseline's solution, a row for each finished scenario, and hashes of the input. ``Journal`` does
the locking and handles the file of rows.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_type_hints

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._enums import Status
from mcflow_core._errors import VerificationError
from mcflow_core._keywords import keyword
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath
from mcflow_core._scenarios.changes import Change
from mcflow_core._scenarios.class_totals import row_cells
from mcflow_core._settings.record import Settings
from mcflow_core._solution import Solution, load_solution
from mcflow_core._solve.verify import verify_solution
from mcflow_core._sweep.record import SweepRow
from mcflow_core._workers.fingerprint import COMMODITY_FIELDS, digest, digests_of, supply_columns
from mcflow_core._workers.journal import Journal

_BASELINE_FILE = "baseline.json"
# The rows that mcflow 1.0 saved do not have these columns.
_COLUMNS_ADDED_AFTER_1_0 = {"demand": None, "unserved": None, "cost": None, "losers": None}
# ``isinstance`` cannot check the declared types of ``losers`` and ``classes``, which have
# parameters.
_COLUMN_TYPES = get_type_hints(SweepRow) | {"losers": tuple | None, "classes": tuple}


def journal_at(path: FilePath) -> Journal:
    return Journal(path, "sweep", (_BASELINE_FILE,))


def fingerprint(problem: Problem, changes: Sequence[Change], settings: Settings) -> dict[str, str]:
    """Hash each part of a sweep's input separately, so that an error can say which part differs."""
    digests = digests_of(problem, settings)
    arrays = (array for change in changes for array in _arrays_to_hash(change, problem))
    return {
        "network": digests["network"],
        "demands": digests["demands"],
        "scenarios": digest(arrays),
        "settings": digests["settings"],
    }


def _arrays_to_hash(change: Change, problem: Problem) -> Iterator[ArrayLike]:
    """Yield the numbers that identify one scenario, for hashing.

    Classes, supplies and new links are included only where they affect the scenario, which keeps
    the digests in folders from earlier releases valid.
    """
    yield sorted(change.capacities.items())
    yield change.failed_nodes
    yield change.demand_scale
    # ``commodities`` is empty unless the scenario has its own demands. NaN stands in for them then.
    for name in COMMODITY_FIELDS:
        yield change.commodities.get(name, np.nan)
    supplies = change.commodities.get("supplies")
    # Without class rules or supplies, classes are only labels.
    if change.commodities and (problem.class_rules or supplies):
        yield from (change.commodities["commodity_classes"], *supply_columns(supplies))
    if change.costs:
        yield sorted(change.costs.items())
    if change.new_links:
        yield [(link.tail, link.head, link.capacity, link.cost) for link in change.new_links]


class SweepFolder:
    """The saved baseline and rows of one sweep."""

    def __init__(
        self,
        journal: Journal,
        fingerprint: Mapping[str, str],
        scenario_names: Sequence[str],
        *,
        duplex: bool,
    ) -> None:
        """Check that the folder is writable, and is either unused or was used for the same input.

        ``scenario_names`` is in the sweep's order, since a saved row gives only a position in it.
        ``duplex`` says that the two directions of a two-way link change together in this sweep.
        mcflow 1.0 changed them separately, which may explain why the saved scenarios differ.
        """
        self._journal, self._fingerprint, self._names = journal, fingerprint, scenario_names
        self._baseline = journal.path / _BASELINE_FILE
        self._positions = {name: position for position, name in enumerate(scenario_names)}
        if (saved := journal.fingerprint()) is None:  # The folder is unused.
            return
        if differing := [part for part in fingerprint if saved.get(part) != fingerprint[part]]:
            cause = f"it holds a sweep with different {' and '.join(differing)}"
            if duplex and differing == ["scenarios"]:
                cause += f" (if mcflow 1.0 began it, give {keyword('one_direction', True)})"
            raise journal.refusal(cause)

    def baseline(self, problem: Problem) -> Solution | None:
        """Load and verify the saved baseline, or return None if there is none.

        The solution is attached to the caller's problem, since the file has node labels only as
        text.
        """
        if not self._baseline.exists():
            return None
        try:
            stored = load_solution(self._baseline)
            # The stored hop limits include the setting ``max_hops``, which the caller's may lack.
            with_hop_limits = attrs.evolve(problem, max_hops=stored.problem.max_hops)
            baseline = attrs.evolve(stored, problem=with_hop_limits)
            verify_solution(baseline)
        except (ValueError, VerificationError) as error:
            raise self._journal.refusal(f"its baseline cannot be used ({error})") from error
        return baseline

    def begin(self, baseline: Solution) -> None:
        """Mark the folder as this sweep's, save the baseline, and delete any old rows.

        This is called only once the baseline is solved, so that a run with a mistyped option leaves
        the folder unused. Old rows are deleted because they were compared with another baseline.
        """
        self._journal.begin(self._fingerprint)
        baseline.save(self._baseline)

    def rows(self) -> list[SweepRow]:
        """Return the valid saved rows. If a scenario was saved twice, its last row counts."""
        rows = map(self._parse, self._journal.rows())
        return list({row.scenario: row for row in rows if row}.values())

    def add(self, row: SweepRow) -> None:
        """Save a row, unless it is an error, whose cause may be fixed before the next run."""
        if row.status != Status.ERROR:
            # A row without classes is saved as mcflow 1.1 saved it, which can then resume too.
            cells = attrs.asdict(row) if row.classes else row_cells(row)
            self._journal.add(cells | {"scenario": self._positions[row.scenario]})

    def _parse(self, saved: dict[str, Any]) -> SweepRow | None:
        """Convert a saved row, or return None if its columns or their types are wrong."""
        cells: dict[str, Any] = _COLUMNS_ADDED_AFTER_1_0 | saved
        try:
            cells["scenario"] = self._names[cells["scenario"]]
            cells["status"] = Status(cells["status"])
            if cells["losers"] is not None:
                cells["losers"] = tuple((str(name), float(lost)) for name, lost in cells["losers"])
            totals = cells.get("classes", ())
            cells["classes"] = tuple((str(name), float(a), float(b)) for name, a, b in totals)
        except (ValueError, LookupError, TypeError):
            return None
        is_valid = cells.keys() == _COLUMN_TYPES.keys() and all(
            isinstance(cells[name], kind) for name, kind in _COLUMN_TYPES.items()
        )
        return SweepRow(**cells) if is_valid else None
