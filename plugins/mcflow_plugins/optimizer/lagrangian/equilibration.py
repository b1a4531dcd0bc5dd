"""The inner loop of the augmented Lagrangian method: commodities move flow to cheaper columns.

A column is a path, or the slack that holds a commodity's unsent flow. Its cost is a fixed cost plus
the prices of its links. A link's price is ``max(0, estimate)``, where ``estimate = multiplier +
rate * (load - limit)``. The rate is the link's penalty factor, and the limit is the load to aim
for. So every move changes the prices at once. A unit of flow adds its *usage* to the load, and pays
that many times the price. ``class_value`` looks up a commodity's usage of a link, normally 1.

In a ``Pool``, commodity ``k`` has the columns ``first[k]:first[k + 1]``, and column ``c`` has the
links ``links[offsets[c]:offsets[c + 1]]``. ``signed`` and ``unsigned`` are integer casts for numba.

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
    #: Each move writes its own number, its mark, on the links of the column that gives flow. It can
    #: then tell which links of the other column are shared.
    marks: Ints


@kernel
def make_pass(
    pool: Pool,
    members: Ints,
    masks: Ints,
    skip_until: Ints,
    pass_number: int,
    tolerance: float,
    drift: float,
    link_state: LinkState,
    work: int,
) -> int:
    """Make one pass over the commodities in ``members``, and return the new ``work``.

    The pool's flows and the links' estimates are updated in place. Passes are numbered from 0.
    ``masks`` has an entry for each member, which is visited only if its bit ``pass_number`` is set.

    A visit equalizes the cost of each column with that of the commodity's key column, which is the
    one with the most flow. Costs within the relative ``tolerance`` count as equal.

    A pass is expected to change a cost by the fraction ``drift``. An empty column that is far more
    expensive than the key is therefore skipped for a while. For each column, ``skip_until`` records
    the number of the next pass that should look at it.

    ``work`` counts the links visited, plus small constants for overhead. Since it only grows, it
    also serves as a unique mark for each move.
    """
    first, offsets, flows = pool.first, pool.offsets, pool.flows
    estimates = link_state.estimates
    for position in range(len(members)):
        if not masks[position] >> pass_number & 1:
            continue
        commodity = members[position]
        begin, end = unsigned(first[commodity]), unsigned(first[commodity + 1])
        # ``next_pass`` becomes the first pass that should look at any column other than the key.
        key, next_pass = begin, _LAST_PASS
        for column in range(begin, end):
            key = column if flows[column] > flows[key] else key
        key_cost = _cost(pool, commodity, key, estimates)
        work += signed(offsets[key + unsigned(1)] - offsets[key]) + 8
        for column in range(begin, end):
            if column == key:
                continue
            if skip_until[column] <= pass_number:
                column_work = signed(offsets[column + unsigned(1)] - offsets[column]) + 4
                reduced_cost, work = (
                    _cost(pool, commodity, column, estimates) - key_cost,
                    work + column_work,
                )
                if reduced_cost > 0 and flows[column] == 0:
                    # Its cost must fall by the fraction 1 - key_cost / cost to match the key's.
                    # Skip it for as many passes as that takes, at ``drift`` per pass.
                    skip_until[column] = min(
                        _LAST_PASS, pass_number + (1 - key_cost / (key_cost + reduced_cost)) / drift
                    )
                elif abs(reduced_cost) > tolerance * key_cost:
                    work += 4 * column_work
                    giver, taker = (column, key) if reduced_cost > 0 else (key, column)
                    _move(pool, commodity, giver, taker, abs(reduced_cost), link_state, work)
                    # An emptied key is replaced. The move has also changed the key's cost, which
                    # is needed again only if more columns follow.
                    key = column if flows[key] == 0 else key
                    if column + 1 < end:
                        key_cost = _cost(pool, commodity, key, estimates)
            next_pass = min(next_pass, signed(skip_until[column]))
        # Clear the bits of all passes before ``next_pass``, since their visits would do nothing.
        masks[position] = masks[position] >> next_pass << next_pass
    return work


@helper
def _cost(pool: Pool, commodity: int, column: int, estimates: Floats) -> float:
    """Return a column's fixed cost plus ``sum(price * usage)`` over its links."""
    cost = pool.costs[column]
    for slot in range(pool.offsets[column], pool.offsets[unsigned(column + 1)]):
        link = pool.links[slot]
        cost += max(0.0, estimates[link]) * class_value(pool.usage, commodity, link, 1.0)
    return cost


@helper
def _move(
    pool: Pool,
    commodity: int,
    giver: int,
    taker: int,
    saving: float,
    link_state: LinkState,
    mark: int,
) -> None:
    """Move flow by one Newton step from ``giver`` to ``taker``, which costs ``saving`` less.

    The step is ``saving / slope``, but at most the giver's flow. The slope says how much the saving
    shrinks for each unit moved. It is the sum of ``rate * usage ** 2`` over the links that have a
    positive price and lie on only one of the two columns. ``mark`` must be new for this move.
    """
    offsets, flows, usage = pool.offsets, pool.flows, pool.usage
    estimates, rates, marks = link_state
    giver_links = pool.links[offsets[giver] : offsets[giver + unsigned(1)]]
    taker_links = pool.links[offsets[taker] : offsets[taker + unsigned(1)]]
    slope = 0.0
    for link in giver_links:
        per_unit = class_value(usage, commodity, link, 1.0)
        rate, marks[link] = rates[link] * per_unit * per_unit, mark
        slope += rate if estimates[link] > 0 else 0.0
    for link in taker_links:
        per_unit = class_value(usage, commodity, link, 1.0)
        rate = rates[link] * per_unit * per_unit
        # A link on both paths keeps its load, so this cancels what the first loop added.
        rate = -rate if marks[link] == mark else rate
        slope += rate if estimates[link] > 0 else 0.0
    available = flows[giver]
    # This is min(saving / slope, available), written so that the slope may be 0.
    amount = saving / slope if slope * available > saving else available
    amount = _shorten_step(amount, saving, slope, taker_links, usage, commodity, link_state, mark)
    for link in giver_links:
        estimates[link] -= rates[link] * amount * class_value(usage, commodity, link, 1.0)
    for link in taker_links:
        estimates[link] += rates[link] * amount * class_value(usage, commodity, link, 1.0)
    flows[giver] = available - amount
    flows[taker] += amount


@helper
def _shorten_step(
    amount: float,
    saving: float,
    slope: float,
    taker_links: Ints,
    usage: ClassTable | None,
    commodity: int,
    link_state: LinkState,
    mark: int,
) -> float:
    """Return the Newton step ``amount``, shortened if it gives a price to links that had none.

    A step *reaches* a link that only the taker uses if it raises the link's estimate from at most 0
    to above 0. ``slope`` leaves those links out. With sums over them, the corrected step is::

        (saving - sum(estimate * usage)) / (slope + sum(rate * usage ** 2))

    That shorter step may reach fewer links, and is then corrected again.
    """
    estimates, rates, marks = link_state
    reached_before = len(taker_links) + 1  # This is more than any step can reach.
    while True:
        reached, total_saving, total_slope = signed(0), saving, slope
        for link in taker_links:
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
        # The step is final if it reaches no link, or the same links as before. It is also final if
        # it was corrected for a single link, since it then still reaches that link.
        if not 1 < reached < reached_before:
            return amount
        reached_before = reached
