"""Groups the commodities of a max-min fair result by the share of their demand that they get.

A level is a set of commodities that stop at one share, with prices (dual variables) which prove
that they can get no more. Several levels may have the same share, and commodities that are served
in full need not belong to any. Result files and reports list each distinct share once.
"""

from __future__ import annotations

import math

import attrs
import numpy as np

from mcflow_core._model.arrays import Ints
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._objectives.terms import share_units
from mcflow_core._results.result import Result

# A price below this fraction of its level's highest price is treated as rounding error.
_NEGLIGIBLE = 1e-6


@attrs.frozen(eq=False)
class ShareGroup:
    """All the commodities that get one share."""

    share: float
    commodity_count: int
    #: The capacity constraints that have a price at this share and at no lower one. Those of each
    #: level are sorted by falling price. The links are numbered first, and then the other
    #: constraints in ``Problem.limits``, such as node capacities.
    constraints: Ints


def fair_shares(result: Result) -> list[float]:
    """Return each distinct share, in increasing order."""
    return [group.share for group in share_groups(result)]


def share_groups(result: Result) -> list[ShareGroup]:
    """Merge the levels that have the same share, and end with the commodities served in full."""
    groups: list[ShareGroup] = []

    def add(share: float, count: int, constraints: Ints) -> None:
        if groups and math.isclose(share, groups[-1].share, rel_tol=TOLERANCE):
            last = groups.pop()
            share, count = last.share, last.commodity_count + count
            constraints = np.append(last.constraints, constraints)
        groups.append(ShareGroup(share, count, constraints))

    priced_earlier: Ints = np.zeros(0, int)
    for level in result.levels:
        priced = np.flatnonzero(level.prices > _NEGLIGIBLE * level.prices.max(initial=0))
        newly_priced = np.setdiff1d(priced, priced_earlier)
        by_price = newly_priced[np.argsort(-level.prices[newly_priced], kind="stable")]
        add(level.share, len(level.commodities), by_price)
        priced_earlier = np.append(priced_earlier, newly_priced)
    wants_flow = share_units(result.problem) > 0
    is_served = wants_flow & (result.flows >= result.problem.demands * (1 - TOLERANCE))
    for level in result.levels:
        is_served[level.commodities] = False
    if is_served.any():
        add(1.0, int(is_served.sum()), np.zeros(0, int))
    return groups
