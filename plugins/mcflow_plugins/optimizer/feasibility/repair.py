"""Make a flow feasible by sending less: remove the overloads, and then refill spare capacity.

The flow is a ``Pool``, in which each commodity has a slack column for unsent flow followed by its
path columns. A link's residual capacity is its capacity minus its load. ``usage`` holds the
capacity that a unit of a commodity's flow takes on a link, and is None if that is always 1.

A path's capacity is what it could carry on its own: the commodity's demand, or the flow that would
fill its narrowest link if that is less. A flow below ``min_share`` of that is negligible, and is
kept out of the result.
"""

from __future__ import annotations

import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins._jit import class_value, signed
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.instance import ClassTable
from mcflow_plugins.optimizer.kernels import helper, kernel
from mcflow_plugins.optimizer.workers import Workers

# A load within this fraction of its capacity counts as equal to it. The final check of a solve
# tolerates far more.
_ROUNDING = 1e-12


def remove_overloads(
    pool: Pool,
    order: Ints,
    loads: Floats,
    capacities: Floats,
    demands: Floats,
    min_share: float,
    workers: Workers,
) -> tuple[Pool, Floats]:
    """Return a copy of the flow without overloads, and the links' residual capacities.

    ``loads`` are the pool's link loads. Flow is taken from the commodities in the given ``order``,
    and a path that would be left with a negligible flow is emptied. The slacks are not updated.
    """
    pool = pool.copy_flows()
    residual = _residual_capacities(loads, capacities)
    while True:
        _remove_overloads(pool, order, residual, capacities, demands, min_share)
        # Recompute the loads, since subtracting a huge overload leaves a rounding error that can be
        # large compared with the capacity.
        residual = _residual_capacities(pool.loads(len(capacities), workers), capacities)
        if (residual >= 0).all():
            return pool, residual


def _residual_capacities(loads: Floats, capacities: Floats) -> Floats:
    """Return capacity minus load, or 0 where they differ only by rounding error."""
    residual = capacities - loads
    return np.where(np.abs(residual) < _ROUNDING * capacities, 0, residual)


@helper
def _as_flow(amounts: Floats, usage: ClassTable | None, commodity: int, link: int) -> float:
    """Return the commodity's flow that would take ``amounts[link]`` of the link's capacity."""
    per_unit = class_value(usage, commodity, link, 1.0)
    return amounts[link] / per_unit if per_unit else np.inf


@kernel
def _remove_overloads(
    pool: Pool, order: Ints, residual: Floats, capacities: Floats, demands: Floats, min_share: float
) -> None:
    """Reduce each path in turn by the largest overload that remains on any of its links.

    An overload is a negative entry of ``residual``, which is updated along with the pool's flows.
    """
    first, offsets, links, _, flows, usage = pool
    overload_count = signed(0)
    for link_residual in residual:
        overload_count += link_residual < 0
    for commodity in order:
        # With a ``min_share``, the remaining paths must still be checked for negligible flows.
        if not (overload_count or min_share):
            break
        for path in range(signed(first[commodity]) + 1, signed(first[commodity + 1])):
            if flows[path] == 0:
                continue
            slots = range(offsets[path], offsets[path + 1])
            reduction, path_capacity = 0.0, demands[commodity]
            for slot in slots:
                reduction = max(reduction, -_as_flow(residual, usage, commodity, links[slot]))
            # Empty the path if the rest would be negligible or negative. The test is made with the
            # demand first, which bounds the path's capacity and spares most paths the second scan.
            if flows[path] - reduction < min_share * path_capacity:
                for slot in slots:
                    path_capacity = min(
                        path_capacity, _as_flow(capacities, usage, commodity, links[slot])
                    )
                if flows[path] - reduction < min_share * path_capacity:
                    reduction = flows[path]
            if reduction > 0:
                flows[path] -= reduction
                for slot in slots:
                    link = links[slot]
                    before = residual[link]
                    residual[link] = before + reduction * class_value(usage, commodity, link, 1.0)
                    overload_count -= (before < 0) & (residual[link] >= 0)


@kernel
def refill(
    pool: Pool, residual: Floats, capacities: Floats, demands: Floats, min_share: float
) -> None:
    """Put each commodity's missing flow on its paths where it fits, and the rest on its slack.

    Both the pool's flows and ``residual`` are updated in place. Nothing is added to a path whose
    flow would still be negligible.
    """
    first, offsets, links, _, flows, usage = pool
    for commodity in range(len(demands)):
        slack, end = signed(first[commodity]), signed(first[commodity + 1])
        missing = demands[commodity]
        for path in range(slack + 1, end):
            missing -= flows[path]
        if missing < _ROUNDING * demands[commodity]:
            flows[slack] = 0.0
            continue
        for path in range(slack + 1, end):
            slots = range(offsets[path], offsets[path + 1])
            increase, path_capacity = missing, demands[commodity]
            for slot in slots:
                if increase <= 0:
                    break
                increase = min(increase, _as_flow(residual, usage, commodity, links[slot]))
                path_capacity = min(
                    path_capacity, _as_flow(capacities, usage, commodity, links[slot])
                )
            if increase > 0 and flows[path] + increase >= min_share * path_capacity:
                flows[path] += increase
                missing -= increase
                for slot in slots:
                    residual[links[slot]] -= increase * class_value(
                        usage, commodity, links[slot], 1.0
                    )
        flows[slack] = max(0.0, missing)
