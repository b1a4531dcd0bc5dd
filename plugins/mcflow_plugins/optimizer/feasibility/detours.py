"""Move the flow of a finished solve from long paths to shorter ones that have spare capacity.

Objectives without link costs are indifferent to detours, but the people who read the result are
not.

The flow is held in a ``Pool``, where commodity ``k`` has the columns ``first[k]:first[k + 1]``. The
first of them is its slack, which holds the unsent flow. Each other column ``c`` is a path over
``links[offsets[c]:offsets[c + 1]]``.
"""

from __future__ import annotations

import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins._jit import class_value, signed
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.columns.update import LinkCosts, rebuild_pool, review_columns
from mcflow_plugins.optimizer.kernels import helper, kernel
from mcflow_plugins.optimizer.pricing.pricer import Pricer

# A link counts as full if less than this share of its capacity is left.
_FULL_MARGIN = 1e-4
# A path is not split if either part would have less than this share of its flow.
_MIN_SPLIT = 0.01


def remove_detours(pool: Pool, pricer: Pricer) -> Pool:
    """Reroute a feasible flow over fewer hops, keeping each commodity's amount.

    One search offers each commodity the path with the fewest full links, and among those the fewest
    hops. Flow may also move to paths that are already in the pool. A full link is no obstacle for
    flow that already uses it.
    """
    instance, workers, capacities = pricer.instance, pricer.workers, pricer.instance.capacities
    pricer.clock.check()
    residual = capacities - pool.loads(len(capacities), workers)
    # The hops of a simple path add up to less than 1, the extra length of one full link.
    hop = 1 / instance.nodes
    lengths = np.where(residual < _FULL_MARGIN * capacities, 1 + hop, hop)
    review = review_columns(pool, lengths, workers)
    used_lengths = np.where(pool.flows > 0, review.costs, 0)
    used_lengths[pool.slacks] = 0
    longest = np.maximum.reduceat(used_lengths, pool.slacks)
    # A new path must beat the commodity's longest used path. Lengths are multiples of ``hop``, so
    # half a hop excludes ties.
    _, new_paths = pricer.shortest(instance.lengths(lengths), longest - hop / 2, error=hop / 4)
    pool, _ = rebuild_pool(review, new_paths, LinkCosts(np.zeros(len(residual))), workers)
    _reroute(pool, residual, np.zeros(len(residual), np.int64), _MIN_SPLIT)
    return pool


@kernel
def _reroute(pool: Pool, residual: Floats, marks: Ints, min_split: float) -> None:
    """Move each path's flow to its commodity's paths with fewer hops, as far as capacity allows."""
    first, offsets, flows = pool.first, pool.offsets, pool.flows
    for commodity in range(len(first) - 1):
        begin, end = signed(first[commodity]) + 1, signed(first[commodity + 1])
        for longer in range(begin, end):
            hops = offsets[longer + 1] - offsets[longer]
            # Try the newest path first, since it was chosen to avoid full links.
            for shorter in range(end - 1, begin - 1, -1):
                if flows[longer] > 0 and offsets[shorter + 1] - offsets[shorter] < hops:
                    _move(pool, commodity, longer, shorter, residual, marks, min_split)


@helper
def _move(
    pool: Pool,
    commodity: int,
    longer: int,
    shorter: int,
    residual: Floats,
    marks: Ints,
    min_split: float,
) -> None:
    """Move as much of a commodity's flow as fits from the column ``longer`` to ``shorter``.

    ``marks`` is scratch space to recognize the links that both use, whose load does not change.
    ``pool.usage`` gives the capacity that a unit of the commodity takes on a link, by default 1.
    """
    offsets, links, flows = pool.offsets, pool.links, pool.flows
    leaving = range(offsets[longer], offsets[longer + 1])
    joining = range(offsets[shorter], offsets[shorter + 1])
    for slot in leaving:
        marks[links[slot]] = longer
    amount = flows[longer]
    for slot in joining:
        per_unit = class_value(pool.usage, commodity, links[slot], 1.0)
        if marks[links[slot]] != longer and per_unit:
            amount = min(amount, residual[links[slot]] / per_unit)
    if amount < flows[longer]:
        amount = min(amount, flows[longer] * (1 - min_split))
        if amount < flows[longer] * min_split:
            return
    flows[longer] -= amount
    flows[shorter] += amount
    for slot in leaving:
        residual[links[slot]] += amount * class_value(pool.usage, commodity, links[slot], 1.0)
    for slot in joining:
        residual[links[slot]] -= amount * class_value(pool.usage, commodity, links[slot], 1.0)
