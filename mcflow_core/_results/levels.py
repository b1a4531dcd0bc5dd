"""The levels of a max-min fair result, as people are shown them."""

from __future__ import annotations

import math

import attrs
import numpy as np

from mcflow_core._model.arrays import Ints
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._objectives.terms import goes_by_weights, share_units
from mcflow_core._output import format_number, printable
from mcflow_core._results.limits import limit_name
from mcflow_core._results.result import Result

LEVEL_HEADERS = ("share", "first held back by", "commodities")
_NAMED_LIMITS = 3
# A price below this share of a level's highest is rounding.
_NEGLIGIBLE = 1e-6


@attrs.frozen(eq=False)
class _ShareGroup:
    share: float
    count: int
    #: The links and limits that get their first price here, dearest first.
    limits: Ints


def fair_shares(result: Result) -> list[float]:
    """Each distinct share, from the least up."""
    return [row.share for row in _rows(result)]


def level_rows(result: Result) -> list[tuple[str, str, str]]:
    problem, rows = result.problem, []
    for row in _rows(result) if result.fairness_gap is not None else ():
        names = ", ".join(limit_name(problem, at) for at in row.limits[:_NAMED_LIMITS].tolist())
        names += f" and {len(row.limits) - _NAMED_LIMITS:,} more" * (
            len(row.limits) > _NAMED_LIMITS
        )
        share = format_number(row.share if goes_by_weights(problem) else 100 * row.share, 5)
        share += "%" * (not goes_by_weights(problem))
        rows.append((share, printable(names) if row.share else "no path", f"{row.count:,}"))
    return rows


def _rows(result: Result) -> list[_ShareGroup]:
    """Levels with one share are one row. Those served in full are the last."""
    rows: list[_ShareGroup] = []
    seen: Ints = np.zeros(0, int)

    def add(share: float, count: int, limits: Ints) -> None:
        if rows and math.isclose(share, rows[-1].share, rel_tol=TOLERANCE):
            last = rows.pop()
            share, count, limits = last.share, last.count + count, np.append(last.limits, limits)
        rows.append(_ShareGroup(share, count, limits))

    for level in result.levels:
        priced = np.flatnonzero(level.prices > _NEGLIGIBLE * level.prices.max(initial=0))
        new = np.setdiff1d(priced, seen)
        add(level.share, len(level.commodities), new[np.argsort(-level.prices[new], kind="stable")])
        seen = np.append(seen, new)
    is_full = (result.flows >= result.problem.demands * (1 - TOLERANCE)) & (
        share_units(result.problem) > 0
    )
    for level in result.levels:
        is_full[level.commodities] = False
    if is_full.any():
        add(1.0, int(is_full.sum()), seen[:0])
    return rows
