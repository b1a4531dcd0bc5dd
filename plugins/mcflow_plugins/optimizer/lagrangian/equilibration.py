"""The inner loop of the augmented Lagrangian method: commodities move flow to cheaper columns.

A column is a path, or the slack that holds a commodity's unsent flow. Its cost is its own cost plus
the prices of its links. A link's price is ``max(0, estimate)``, where ``estimate = multiplier +
rate * (load - limit)`` and the limit is the load to aim for. So every move changes the prices at
once. A unit of flow adds its *usage*, normally 1, to the load.

In a *pass*, one commodity at a time takes Newton steps between pairs of its columns. Such projected
Newton steps on path flows go back to D. P. Bertsekas and E. M. Gafni, Projected Newton Methods and
Optimization of Multicommodity Flows (MIT report LIDS-P-1140, 1981).
"""

from __future__ import annotations

from typing import NamedTuple

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins._jit import class_value, signed, unsigned
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.instance import ClassTable
from mcflow_plugins.optimizer.kernels import helper, kernel

# A commodity's mask has 32 bits, and bit i says whether pass i visits it.
_LAST_PASS = 31


class LinkState(NamedTuple):
    #: A link's price is ``max(0, estimate)``.
    estimates: Floats
    #: A unit of load adds this much to the link's estimate.
    rates: Floats
    #: Scratch space that identifies the links of the column that gives flow.
    marks: Ints


@kernel
def make_pass(
    pool: Pool,
    members: Ints,
    masks: Ints,
    skip_until: Ints,
    step: int,
    tolerance: float,
    drift: float,
    links: LinkState,
    work: int,
) -> int:
    """Run pass number ``step`` over the commodities in ``members``, and return the new ``work``.

    ``masks`` has an entry for each member, which is visited only if its bit ``step`` is set.

    A visit equalizes the cost of each column with that of the commodity's key column, which is the
    one with the most flow. Costs within the relative ``tolerance`` count as equal.

    A pass is expected to change a cost by the fraction ``drift``. An empty column that is far more
    expensive than the key is therefore skipped until the pass that ``skip_until`` records.

    ``work`` counts the links visited, plus small constants for overhead. Since it only grows, it
    also serves as a unique mark for each move.
    """
    first, offsets, flows = pool.first, pool.offsets, pool.flows
    estimates = links.estimates
    for position in range(len(members)):
        if not masks[position] >> step & 1:
            continue
        commodity = members[position]
        begin, end = unsigned(first[commodity]), unsigned(first[commodity + 1])
        key, next_needed = begin, _LAST_PASS
        for column in range(begin, end):
            key = column if flows[column] > flows[key] else key
        key_cost = _cost(pool, commodity, key, estimates)
        work += signed(offsets[key + unsigned(1)] - offsets[key]) + 8
        for column in range(begin, end):
            if column == key:
                continue
            if skip_until[column] <= step:
                size = signed(offsets[column + unsigned(1)] - offsets[column]) + 4
                reduced_cost, work = (
                    _cost(pool, commodity, column, estimates) - key_cost,
                    work + size,
                )
                if reduced_cost > 0 and flows[column] == 0:
                    # Skip it for as many passes as its cost needs to fall to the key's.
                    skip_until[column] = min(
                        _LAST_PASS, step + (1 - key_cost / (key_cost + reduced_cost)) / drift
                    )
                elif abs(reduced_cost) > tolerance * key_cost:
                    work += 4 * size
                    giver, taker = (column, key) if reduced_cost > 0 else (key, column)
                    _move(pool, commodity, giver, taker, abs(reduced_cost), links, work)
                    key = column if flows[key] == 0 else key
                    if column + 1 < end:
                        key_cost = _cost(pool, commodity, key, estimates)
            next_needed = min(next_needed, signed(skip_until[column]))
        # Clear the passes in which all of this commodity's other columns would be skipped.
        masks[position] = masks[position] >> next_needed << next_needed
    return work


@helper
def _cost(pool: Pool, commodity: int, column: int, estimates: Floats) -> float:
    """Return ``cost + sum(price * usage)`` over the links of a column."""
    cost = pool.costs[column]
    for slot in range(pool.offsets[column], pool.offsets[unsigned(column + 1)]):
        link = pool.links[slot]
        cost += max(0.0, estimates[link]) * class_value(pool.usage, commodity, link, 1.0)
    return cost


@helper
def _move(
    pool: Pool, commodity: int, giver: int, taker: int, saving: float, links: LinkState, mark: int
) -> None:
    """Move flow from ``giver`` to ``taker``, whose cost is lower by ``saving``, by one Newton step.

    The step is ``saving / slope``, but at most the giver's flow. The slope is the sum of ``rate *
    usage ** 2`` over the priced links that lie on only one of the two columns.
    """
    offsets, flows, usage = pool.offsets, pool.flows, pool.usage
    estimates, rates, marks = links
    giving = pool.links[offsets[giver] : offsets[giver + unsigned(1)]]
    taking = pool.links[offsets[taker] : offsets[taker + unsigned(1)]]
    slope = 0.0
    for link in giving:
        per_unit = class_value(usage, commodity, link, 1.0)
        rate, marks[link] = rates[link] * per_unit * per_unit, mark
        slope += rate if estimates[link] > 0 else 0.0
    for link in taking:
        per_unit = class_value(usage, commodity, link, 1.0)
        rate = rates[link] * per_unit * per_unit
        # A link on both paths keeps its load, so this cancels what the first loop added.
        rate = -rate if marks[link] == mark else rate
        slope += rate if estimates[link] > 0 else 0.0
    available = flows[giver]
    amount = saving / slope if slope * available > saving else available
    amount = _shorten_step(amount, saving, slope, taking, usage, commodity, links, mark)
    for link in giving:
        estimates[link] -= rates[link] * amount * class_value(usage, commodity, link, 1.0)
    for link in taking:
        estimates[link] += rates[link] * amount * class_value(usage, commodity, link, 1.0)
    flows[giver] = available - amount
    flows[taker] += amount


@helper
def _shorten_step(
    amount: float,
    saving: float,
    slope: float,
    taking: Ints,
    usage: ClassTable | None,
    commodity: int,
    links: LinkState,
    mark: int,
) -> float:
    """Shorten a Newton step that would give a price to some of the taker's unpriced links.

    With those links included, the step is ``(saving - sum(estimate)) / (slope + sum(rate))``. The
    shorter step may no longer reach all of them, that is, make their estimates positive, and is
    then computed again.
    """
    estimates, rates, marks = links
    reached_before = len(taking) + 1
    while True:
        reached, total_saving, total_slope = signed(0), saving, slope
        for link in taking:
            per_unit = class_value(usage, commodity, link, 1.0)
            estimate, rate = estimates[link] * per_unit, rates[link] * per_unit * per_unit
            if (estimate <= 0) & (estimate + rate * amount > 0) & (marks[link] != mark):
                reached, total_saving, total_slope = (
                    reached + 1,
                    total_saving - estimate,
                    total_slope + rate,
                )
        if 0 < reached < reached_before:
            amount = min(amount, total_saving / total_slope)
        if not 1 < reached < reached_before:
            return amount
        reached_before = reached
