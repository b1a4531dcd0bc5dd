"""From a flow that overloads links to one that does not."""

from __future__ import annotations

import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins._jit import entry, signed
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.instance import ByClass
from mcflow_plugins.optimizer.kernels import helper, kernel
from mcflow_plugins.optimizer.workers import Workers

# A load this near to the capacity differs by rounding, far less than the certificate allows.
_ROUNDING = 1e-12


def shed(
    pool: Pool,
    order: Ints,
    loads: Floats,
    capacities: Floats,
    demands: Floats,
    min_share: float,
    workers: Workers,
) -> tuple[Pool, Floats]:
    """Take flow off overloaded links, from the commodities in this order. Also returns the room.

    No path is left with less than ``min_share`` of what it could carry on its own.
    """
    pool = pool.with_own_flows()
    room = _room(loads, capacities)
    while True:
        _shed(pool, order, room, capacities, demands, min_share)
        # Afresh, since a vast overload leaves a rounding error that is not small beside the limit.
        room = _room(pool.loads(len(capacities), workers), capacities)
        if (room >= 0).all():
            return pool, room


def _room(loads: Floats, capacities: Floats) -> Floats:
    room = capacities - loads
    return np.where(np.abs(room) < _ROUNDING * capacities, 0, room)


@helper
def _units(amounts: Floats, usage: ByClass | None, commodity: int, link: int) -> float:
    """The commodity's flow that takes the link's amount of capacity."""
    taken = entry(usage, commodity, link, 1.0)
    return amounts[link] / taken if taken else np.inf


@kernel
def _shed(
    pool: Pool, order: Ints, room: Floats, capacities: Floats, demands: Floats, min_share: float
) -> None:
    """Lower each path in turn by the largest excess that is left on any of its links."""
    first, offsets, links, _, flows, usage = pool
    overloaded = signed(0)
    for left in room:
        overloaded += left < 0
    for commodity in order:
        if not (overloaded or min_share):
            break
        for path in range(signed(first[commodity]) + 1, signed(first[commodity + 1])):
            if flows[path] == 0:
                continue
            slots = range(offsets[path], offsets[path + 1])
            cut, most = 0.0, demands[commodity]
            for slot in slots:
                cut = max(cut, -_units(room, usage, commodity, links[slot]))
            if flows[path] - cut < min_share * most:
                for slot in slots:
                    most = min(most, _units(capacities, usage, commodity, links[slot]))
                if flows[path] - cut < min_share * most:
                    cut = flows[path]
            if cut > 0:
                flows[path] -= cut
                for slot in slots:
                    link = links[slot]
                    left = room[link]
                    room[link] = left + cut * entry(usage, commodity, link, 1.0)
                    overloaded -= (left < 0) & (room[link] >= 0)


@kernel
def refill(pool: Pool, room: Floats, capacities: Floats, demands: Floats, min_share: float) -> None:
    """Put each commodity's missing flow on those of its paths that have room."""
    first, offsets, links, _, flows, usage = pool
    for commodity in range(len(demands)):
        slack, end = signed(first[commodity]), signed(first[commodity + 1])
        missing = demands[commodity]
        for path in range(slack + 1, end):
            missing -= flows[path]
        if missing < _ROUNDING * demands[commodity]:
            missing = 0.0
        for path in range(slack + 1, end if missing else 0):
            slots = range(offsets[path], offsets[path + 1])
            amount, most = missing, demands[commodity]
            for slot in slots:
                if amount <= 0:
                    break
                amount = min(amount, _units(room, usage, commodity, links[slot]))
                most = min(most, _units(capacities, usage, commodity, links[slot]))
            if amount > 0 and flows[path] + amount >= min_share * most:
                flows[path] += amount
                missing -= amount
                for slot in slots:
                    room[links[slot]] -= amount * entry(usage, commodity, links[slot], 1.0)
        flows[slack] = max(0.0, missing)
