"""Commodities move to cheaper columns, and prices follow the loads as ``lagrangian.py`` says.

The flow is equilibrated one commodity at a time, by Newton steps between two of its paths. Such
projected Newton steps on path flows go back to D. P. Bertsekas and E. M. Gafni, Projected Newton
Methods and Optimization of Multicommodity Flows (MIT report LIDS-P-1140, 1981).
"""

from __future__ import annotations

from typing import NamedTuple

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins._jit import entry, signed, unsigned
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.instance import ByClass
from mcflow_plugins.optimizer.kernels import helper, kernel

# A mask of turns has no later bit.
_LAST_PASS = 31


class Links(NamedTuple):
    estimates: Floats
    penalties: Floats
    #: Tells the links of the column that gives flow.
    marks: Ints


@kernel
def make_pass(
    pool: Pool,
    members: Ints,
    turns: Ints,
    naps: Ints,
    step: int,
    tolerance: float,
    drift: float,
    links: Links,
    work: int,
) -> int:
    """Level the columns of each member whose turn it is against its key, the one most used.

    Costs within the ``tolerance`` are level, and a pass is expected to move a cost by ``drift``,
    both relatively. So a column that is empty and far dearer is not looked at until the pass in
    ``naps``. ``work`` counts links looked at. It only grows, so it also serves as a fresh mark.
    """
    first, offsets, flows = pool.first, pool.offsets, pool.flows
    estimates = links.estimates
    for place in range(len(members)):
        if not turns[place] >> step & 1:
            continue
        owner = members[place]
        begin, end = unsigned(first[owner]), unsigned(first[owner + 1])
        key, wakes = begin, _LAST_PASS
        for column in range(begin, end):
            key = column if flows[column] > flows[key] else key
        level = _cost(pool, owner, key, estimates)
        work += signed(offsets[key + unsigned(1)] - offsets[key]) + 8
        for column in range(begin, end):
            if column == key:
                continue
            if naps[column] <= step:
                size = signed(offsets[column + unsigned(1)] - offsets[column]) + 4
                extra, work = _cost(pool, owner, column, estimates) - level, work + size
                if extra > 0 and flows[column] == 0:
                    naps[column] = min(_LAST_PASS, step + (1 - level / (level + extra)) / drift)
                elif abs(extra) > tolerance * level:
                    work += 4 * size
                    giver, taker = (column, key) if extra > 0 else (key, column)
                    _move(pool, owner, giver, taker, abs(extra), links, work)
                    key = column if flows[key] == 0 else key
                    if column + 1 < end:
                        level = _cost(pool, owner, key, estimates)
            wakes = min(wakes, signed(naps[column]))
        turns[place] = turns[place] >> wakes << wakes
    return work


@helper
def _cost(pool: Pool, owner: int, column: int, estimates: Floats) -> float:
    cost = pool.costs[column]
    for slot in range(pool.offsets[column], pool.offsets[unsigned(column + 1)]):
        link = pool.links[slot]
        cost += max(0.0, estimates[link]) * entry(pool.usage, owner, link, 1.0)
    return cost


@helper
def _move(
    pool: Pool, owner: int, giver: int, taker: int, saving: float, links: Links, mark: int
) -> None:
    """Move flow until the two cost about the same: a Newton step on the links that differ."""
    offsets, flows, usage = pool.offsets, pool.flows, pool.usage
    estimates, penalties, marks = links
    giving = pool.links[offsets[giver] : offsets[giver + unsigned(1)]]
    taking = pool.links[offsets[taker] : offsets[taker + unsigned(1)]]
    slope = 0.0
    for link in giving:
        taken = entry(usage, owner, link, 1.0)
        penalty, marks[link] = penalties[link] * taken * taken, mark
        slope += penalty if estimates[link] > 0 else 0.0
    for link in taking:
        taken = entry(usage, owner, link, 1.0)
        penalty = penalties[link] * taken * taken
        penalty = -penalty if marks[link] == mark else penalty
        slope += penalty if estimates[link] > 0 else 0.0
    most = flows[giver]
    amount = saving / slope if slope * most > saving else most
    amount = _shortened(amount, saving, slope, taking, usage, owner, links, mark)
    for link in giving:
        estimates[link] -= penalties[link] * amount * entry(usage, owner, link, 1.0)
    for link in taking:
        estimates[link] += penalties[link] * amount * entry(usage, owner, link, 1.0)
    flows[giver] = most - amount
    flows[taker] += amount


@helper
def _shortened(
    amount: float,
    saving: float,
    slope: float,
    taking: Ints,
    usage: ByClass | None,
    owner: int,
    links: Links,
    mark: int,
) -> float:
    """Links without a price may get one on the way, which shortens the step.

    The shorter step may no longer reach them all, and is then shortened again.
    """
    estimates, penalties, marks = links
    before = len(taking) + 1
    while True:
        reached, rise, steepness = signed(0), saving, slope
        for link in taking:
            taken = entry(usage, owner, link, 1.0)
            estimate, penalty = estimates[link] * taken, penalties[link] * taken * taken
            if (estimate <= 0) & (estimate + penalty * amount > 0) & (marks[link] != mark):
                reached, rise, steepness = reached + 1, rise - estimate, steepness + penalty
        if 0 < reached < before:
            amount = min(amount, rise / steepness)
        if not 1 < reached < before:
            return amount
        before = reached
