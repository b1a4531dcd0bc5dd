"""The folder of a sweep: its baseline, and the rows that were compared with it."""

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
from mcflow_core._settings.record import Settings
from mcflow_core._solution import Solution, load_solution
from mcflow_core._solve.verify import verify_solution
from mcflow_core._sweep.record import SweepRow
from mcflow_core._workers.fingerprint import COMMODITIES, digest, digests_of, supply_columns
from mcflow_core._workers.journal import Journal

_BASELINE = "baseline.json"
# Rows that 1.0 saved lack these.
_LATER_COLUMNS = {"demand": None, "unserved": None, "cost": None, "losers": None}
_COLUMN_TYPES = get_type_hints(SweepRow) | {"losers": tuple | None}


def journal_at(path: FilePath) -> Journal:
    return Journal(path, "sweep", (_BASELINE,))


def fingerprint(problem: Problem, changes: Sequence[Change], settings: Settings) -> dict[str, str]:
    """One digest for each part of the input, so that a refusal can say which part differs."""
    *of_problem, of_settings = digests_of(problem, settings).items()
    scenarios = digest(column for change in changes for column in _columns(change, problem))
    return dict([*of_problem, ("scenarios", scenarios), of_settings])


def _columns(change: Change, problem: Problem) -> Iterator[ArrayLike]:
    yield sorted(change.capacities.items())
    yield change.failed_nodes
    yield change.demand_scale
    for name in COMMODITIES:
        yield change.commodities.get(name, np.nan)
    supplies = change.commodities.get("supplies")
    if change.commodities and (problem.class_rules or supplies):
        yield from (change.commodities["commodity_classes"], *supply_columns(supplies))
    if change.new_links:
        yield [link[1:] for link in change.new_links]


class Folder:
    """Opening it checks that it is writable, and either unused or used for the same input."""

    def __init__(
        self,
        journal: Journal,
        fingerprint: Mapping[str, str],
        names: Sequence[str],
        *,
        duplex: bool,
    ) -> None:
        self._journal, self._fingerprint, self._names = journal, fingerprint, names
        self._baseline = journal.path / _BASELINE
        self._positions = {name: position for position, name in enumerate(names)}
        if (saved := journal.fingerprint()) is None:
            return
        if differing := [part for part in fingerprint if saved.get(part) != fingerprint[part]]:
            cause = f"it holds a sweep with different {' and '.join(differing)}"
            if duplex and differing == ["scenarios"]:
                cause += f" (if mcflow 1.0 began it, give {keyword('one_direction', True)})"
            raise journal.refusal(cause)

    def baseline(self, problem: Problem) -> Solution | None:
        """The saved baseline, about the caller's problem: the file has node labels only as text."""
        if not self._baseline.exists():
            return None
        try:
            stored = load_solution(self._baseline)
            limited = attrs.evolve(problem, max_hops=stored.problem.max_hops)
            baseline = attrs.evolve(stored, problem=limited)
            verify_solution(baseline)
        except (ValueError, VerificationError) as error:
            raise self._journal.refusal(f"its baseline cannot be used ({error})") from error
        return baseline

    def begin(self, baseline: Solution) -> None:
        """Only a solved baseline claims the folder: a mistyped option must not.

        Rows mean nothing without the baseline that they were compared with, so any old ones go.
        """
        self._journal.begin(self._fingerprint)
        baseline.save(self._baseline)

    def rows(self) -> list[SweepRow]:
        rows = map(self._parse, self._journal.rows())
        return list({row.scenario: row for row in rows if row}.values())

    def add(self, row: SweepRow) -> None:
        """Errors are not saved: what caused one may be mended before the next run."""
        if row.status != Status.ERROR:
            self._journal.add(attrs.asdict(row) | {"scenario": self._positions[row.scenario]})

    def _parse(self, saved: dict[str, Any]) -> SweepRow | None:
        cells: dict[str, Any] = _LATER_COLUMNS | saved
        try:
            cells["scenario"] = self._names[cells["scenario"]]
            cells["status"] = Status(cells["status"])
            if cells["losers"] is not None:
                cells["losers"] = tuple((str(name), float(lost)) for name, lost in cells["losers"])
        except (ValueError, LookupError, TypeError):
            return None
        is_whole = cells.keys() == _COLUMN_TYPES.keys() and all(
            isinstance(cells[name], kind) for name, kind in _COLUMN_TYPES.items()
        )
        return SweepRow(**cells) if is_whole else None
