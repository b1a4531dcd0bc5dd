"""The augmented Lagrangian: commodities move to cheaper options, and prices follow the loads.

A link's pressure is ``multiplier + stiffness * (load - limit)``, and its price is the pressure or
0, whichever is higher.
"""

from __future__ import annotations

import numpy as np

from .instance import Floats, Ints
from .jit import helper, kernel, signed, unsigned
from .master import Master


@kernel
def settle(
    master: Master,
    turns: Ints,
    passes: int,
    links: Ints,
    multipliers: Floats,
    pressures: Floats,
    stiffness: Floats,
    limits: Floats,
    rent: float,
) -> tuple[Floats, int]:
    """Make passes over the master. Returns the mean prices of the later half, and the work done.

    The multipliers of the ``links`` become their prices after every second pass. With a ``rent``
    above 0, all limits stretch or shrink together so that it is what they are worth.
    """
    mean, marks = np.zeros(len(pressures)), np.zeros(len(pressures), np.int64)
    work = 0
    _stretch(links, pressures, stiffness, limits, rent)
    for step in range(passes):
        work = _sweep(master, turns, step, pressures, stiffness, marks, work)
        _stretch(links, pressures, stiffness, limits, rent)
        if step >= passes // 2:
            for link in links:
                mean[link] += max(0.0, pressures[link]) / (passes - passes // 2)
        if step % 2:
            for link in links:
                excess = pressures[link] - multipliers[link]
                multipliers[link] = max(0.0, pressures[link])
                pressures[link] = multipliers[link] + excess
            _stretch(links, pressures, stiffness, limits, rent)
    return mean, work


@helper
def _sweep(
    master: Master,
    turns: Ints,
    step: int,
    pressures: Floats,
    stiffness: Floats,
    marks: Ints,
    work: int,
) -> int:
    """Each commodity whose turn it is levels its options against its key, the one most used.

    ``work`` counts links looked at. It only grows, so it also serves as a fresh mark.
    """
    first, offsets, flows = master.first, master.offsets, master.flows
    for member in range(len(turns)):
        if not turns[member] >> step & 1:
            continue
        begin, end = unsigned(first[member]), unsigned(first[member + 1])
        key = begin
        for option in range(begin, end):
            if flows[option] > flows[key]:
                key = option
        level = _cost(master, key, pressures)
        work += signed(offsets[end] - offsets[begin]) + 8
        for option in range(begin, end):
            if option == key:
                continue
            cost = _cost(master, option, pressures)
            giver, taker = (option, key) if cost > level else (key, option)
            if flows[giver] > 0 and abs(cost - level) > 1e-12 * level:
                work += 2 * signed(offsets[unsigned(option + 1)] - offsets[option]) + 16
                _move(master, giver, taker, abs(cost - level), pressures, stiffness, marks, work)
                if flows[key] == 0:
                    key = option
                if option + 1 < end:
                    level = _cost(master, key, pressures)
    return work


@helper
def _cost(master: Master, option: int, pressures: Floats) -> float:
    cost = master.costs[option]
    for slot in range(master.offsets[option], master.offsets[unsigned(option + 1)]):
        cost += max(0.0, pressures[master.links[slot]])
    return cost


@helper
def _move(
    master: Master,
    giver: int,
    taker: int,
    saving: float,
    pressures: Floats,
    stiffness: Floats,
    marks: Ints,
    mark: int,
) -> None:
    """Move flow until the two cost about the same: a Newton step on the links that differ."""
    offsets, links, flows, one = master.offsets, master.links, master.flows, unsigned(1)
    giving = range(offsets[giver], offsets[giver + one])
    taking = range(offsets[taker], offsets[taker + one])
    slope = 0.0
    for slot in giving:
        link = links[slot]
        marks[link] = mark
        slope += stiffness[link] * (pressures[link] > 0)
    for slot in taking:
        link = links[slot]
        slope += stiffness[link] * ((pressures[link] > 0) * (1 - 2 * (marks[link] == mark)))
    amount = flows[giver]
    if slope * amount > saving:
        amount = saving / slope
    # Links without a price may get one on the way, which shortens the step. The shorter step may
    # no longer reach them all, and is then shortened again.
    reached = 0
    for _ in range(len(taking)):
        before, reached, headroom, steeper = reached, 0, 0.0, 0.0
        for slot in taking:
            link = links[slot]
            pressure = pressures[link]
            if (pressure <= 0) & (pressure + stiffness[link] * amount > 0) & (marks[link] != mark):
                reached += 1
                headroom -= pressure
                steeper += stiffness[link]
        if not reached or reached == before:
            break
        amount = min(amount, (saving + headroom) / (slope + steeper))
        if reached == 1:
            break
    for slot in giving:
        pressures[links[slot]] -= stiffness[links[slot]] * amount
    for slot in taking:
        pressures[links[slot]] += stiffness[links[slot]] * amount
    flows[giver] -= amount
    flows[taker] += amount


@helper
def _stretch(
    links: Ints, pressures: Floats, stiffness: Floats, limits: Floats, rent: float
) -> None:
    """Scale all limits alike until they are worth ``rent``, by Newton's method."""
    for _ in range(20 if rent > 0 else 0):
        worth, slope, highest = 0.0, 0.0, -np.inf
        for link in links:
            highest = max(highest, pressures[link] / (stiffness[link] * limits[link]))
            if pressures[link] > 0:
                worth += limits[link] * pressures[link]
                slope += limits[link] * (limits[link] * stiffness[link])
        if abs(worth - rent) <= 1e-9 * rent:
            return
        growth = (worth - rent) / slope if slope > 0 else highest - 1e-6
        for link in links:
            pressures[link] -= stiffness[link] * limits[link] * growth
