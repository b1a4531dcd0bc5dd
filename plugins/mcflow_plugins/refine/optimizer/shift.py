"""The augmented Lagrangian: commodities move to cheaper options, and prices follow the loads.

A link's pressure is ``multiplier + stiffness * (load - limit)``, and its price is the pressure or
0, whichever is higher.
"""

from __future__ import annotations

import numpy as np

from .instance import Floats, Ints
from .jit import helper, kernel
from .master import Master


@kernel
def settle(
    master: Master,
    watched: Ints,
    multipliers: Floats,
    pressures: Floats,
    stiffness: Floats,
    limits: Floats,
    rent: float,
    passes: int,
    focus: float,
) -> tuple[Floats, int]:
    """Make passes over the master. Returns the mean prices of the later ones, and the work done.

    With a ``rent`` above 0, the limits stretch or shrink together so that it is what all of
    them are worth.
    """
    mean = np.zeros(len(pressures))
    marks = np.zeros(len(pressures), np.int64)
    members = np.arange(len(master.first) - 1)
    gains = np.zeros(len(members))
    work = 0
    for step in range(passes):
        if rent > 0:
            _stretch(watched, pressures, stiffness, limits, rent)
        if step % 2 == 0 and step:
            for link in watched:
                excess = pressures[link] - multipliers[link]
                multipliers[link] = max(0.0, pressures[link])
                pressures[link] = multipliers[link] + excess
            if rent > 0:
                _stretch(watched, pressures, stiffness, limits, rent)
        work = _sweep(master, members, pressures, stiffness, marks, gains, work)
        if focus > 0 and step % 2 == 1:
            members = members[gains[members] >= focus * gains[members].mean()]
            gains[:] = 0
        if step >= passes // 2:
            for link in watched:
                mean[link] += max(0.0, pressures[link]) / (passes - passes // 2)
    if rent > 0:
        _stretch(watched, pressures, stiffness, limits, rent)
    for link in watched:
        multipliers[link] = max(0.0, pressures[link])
    return mean, work


@helper
def _sweep(
    master: Master, members: Ints, pressures: Floats, stiffness: Floats, marks: Ints, gains: Floats, work: int
) -> int:
    """Each commodity in turn moves flow from its dearer options to its cheapest.

    ``work`` counts links looked at. It only grows, so it also serves as a fresh mark.
    """
    first, offsets, links, costs, flows, _ = master
    for member in members:
        begin, end = first[member], first[member + 1]
        cheapest, dearest, least, most, used = np.uint64(begin), np.uint64(begin), np.inf, -1.0, 0
        for option in range(begin, end):
            total = costs[option]
            for slot in range(offsets[option], offsets[np.uint32(option + 1)]):
                total += max(0.0, pressures[links[slot]])
            if total < least:
                cheapest, least = np.uint64(option), total
            if flows[option] > 0:
                used += 1
                if total > most:
                    dearest, most = np.uint64(option), total
        work += np.int64(offsets[end] - offsets[begin]) + 8
        if most <= least * (1 + 1e-12):
            continue
        for option in range(begin, end):
            if flows[option] > 0 and option != cheapest and (used > 2 or option == dearest):
                work += 2 * np.int64(offsets[np.uint32(option + 1)] - offsets[option]) + 16
                gains[member] += _move(
                    master, np.uint64(option), cheapest, pressures, stiffness, marks, work
                )
    return work


@helper
def _move(
    master: Master,
    giver: np.uint64,
    taker: np.uint64,
    pressures: Floats,
    stiffness: Floats,
    marks: Ints,
    mark: int,
) -> float:
    """Move flow until the two options cost about the same: a Newton step on the links that differ."""
    offsets, links, flows, one = master.offsets, master.links, master.flows, np.uint64(1)
    giving = range(offsets[giver], offsets[giver + one])
    taking = range(offsets[taker], offsets[taker + one])
    saving, slope = master.costs[giver] - master.costs[taker], 0.0
    for slot in giving:
        link = links[slot]
        marks[link] = mark
        saving += max(0.0, pressures[link])
        slope += stiffness[link] * (pressures[link] > 0)
    for slot in taking:
        link = links[slot]
        saving -= max(0.0, pressures[link])
        slope += stiffness[link] * ((pressures[link] > 0) * (1 - 2 * (marks[link] == mark)))
    if saving <= 0:
        return 0.0
    amount = flows[giver]
    if slope * amount > saving:
        amount = saving / slope
    # Links without a price yet may get one on the way. The first of them shortens the step, and
    # so do the others that the shorter step still reaches.
    remaining = saving
    for slot in taking:
        link = links[slot]
        pressure = pressures[link]
        if (pressure <= 0) & (pressure + stiffness[link] * amount > 0) & (marks[link] != mark):
            remaining -= pressure
            slope += stiffness[link]
            amount = min(amount, remaining / slope)
    for slot in giving:
        pressures[links[slot]] -= stiffness[links[slot]] * amount
    for slot in taking:
        pressures[links[slot]] += stiffness[links[slot]] * amount
    flows[giver] -= amount
    flows[taker] += amount
    return saving * amount


@helper
def _stretch(
    watched: Ints, pressures: Floats, stiffness: Floats, limits: Floats, rent: float
) -> None:
    """Scale all limits alike until they are worth ``rent``: Newton's method on a convex function."""
    for _ in range(20):
        worth, slope, highest = 0.0, 0.0, -np.inf
        for link in watched:
            highest = max(highest, pressures[link] / (stiffness[link] * limits[link]))
            if pressures[link] > 0:
                worth += limits[link] * pressures[link]
                slope += limits[link] * (limits[link] * stiffness[link])
        if abs(worth - rent) <= 1e-9 * rent:
            return
        growth = (worth - rent) / slope if slope > 0 else highest - 1e-6
        for link in watched:
            pressures[link] -= stiffness[link] * limits[link] * growth
