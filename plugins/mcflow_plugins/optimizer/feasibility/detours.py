"""Move the flow of a finished solve from long paths to shorter ones that have spare capacity.

Objectives without link costs are indifferent to detours, but the people who read the result are
not.

The flow is held in a ``Pool``, where commodity ``k`` has the columns ``first[k]:first[k + 1]``. The
first of them is its slack, which holds the unsent flow. Each other column ``c`` is a path over
``links[offsets[c]:offsets[c + 1]]``. Its *hops* are the number of those links. Every capacity
constraint counts as a link here, such as a supply, a node's capacity or a class's limit on a link.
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
# If only part of a path's flow moves, the part that moves and the part that stays each have at
# least this share of it.
_MIN_SPLIT = 0.01


def remove_detours(pool: Pool, pricer: Pricer) -> Pool:
    """Reroute a feasible flow over fewer hops, keeping each commodity's amount.

    One search offers each commodity the path with the fewest full links, and among those the fewest
    hops. Flow may also move to paths that are already in the pool. When flow moves, a link that
    both paths share does not limit the amount, even if it is full. The pool's paths must have no
    costs.
    """
    instance, workers, capacities = pricer.instance, pricer.workers, pricer.instance.capacities
    pricer.clock.check()
    residual = capacities - pool.loads(len(capacities), workers)
    # A simple path has fewer arcs than the graph has nodes, so one full link outweighs all of its
    # hops. This is only approximate if classes use links at different rates, or an arc has several
    # links.
    hop_length = 1 / instance.nodes
    link_lengths = np.where(residual < _FULL_MARGIN * capacities, 1 + hop_length, hop_length)

    # Find the length of each commodity's longest path with flow. ``review.costs`` holds the
    # columns' lengths, and ``pool.slacks`` the position of each commodity's first column.
    review = review_columns(pool, link_lengths, workers)
    used_lengths = np.where(pool.flows > 0, review.costs, 0)
    used_lengths[pool.slacks] = 0
    longest = np.maximum.reduceat(used_lengths, pool.slacks)

    # Search for paths that are shorter than that. Half a hop excludes ties, even if the search's
    # distances are off by the allowed ``error``.
    to_beat = longest - hop_length / 2
    arc_lengths = instance.lengths(link_lengths)
    _, new_paths = pricer.shortest(arc_lengths, to_beat, error=hop_length / 4)
    # Each new path becomes its commodity's last column, without flow or cost.
    pool, _ = rebuild_pool(review, new_paths, LinkCosts(np.zeros(len(residual))), workers)
    marks = np.zeros(len(residual), np.int64)
    _reroute(pool, residual, marks, _MIN_SPLIT)
    return pool


@kernel
def _reroute(pool: Pool, residual: Floats, marks: Ints, min_split: float) -> None:
    """Move each path's flow to its commodity's paths with fewer hops, as far as capacity allows.

    This updates the pool's flows and ``residual``, each link's spare capacity, in place.
    """
    first, offsets, flows = pool.first, pool.offsets, pool.flows
    for commodity in range(len(first) - 1):
        # Skip the slack. ``signed`` casts the pool's unsigned positions to signed integers.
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

    ``marks`` is scratch space in which the links of ``longer`` get that column's number. A link
    that both paths use keeps its load, and so does not restrict the amount.
    ``pool.usage`` gives the capacity that a unit of the commodity takes on a link, by default 1.
    """
    offsets, links, flows = pool.offsets, pool.links, pool.flows
    longer_slots = range(offsets[longer], offsets[longer + 1])
    shorter_slots = range(offsets[shorter], offsets[shorter + 1])
    for slot in longer_slots:
        marks[links[slot]] = longer
    amount = flows[longer]
    for slot in shorter_slots:
        per_unit = class_value(pool.usage, commodity, links[slot], 1.0)
        if marks[links[slot]] != longer and per_unit:
            amount = min(amount, residual[links[slot]] / per_unit)
    if amount < flows[longer]:
        # The flow must be split. Avoid a path with only a tiny part of it.
        amount = min(amount, flows[longer] * (1 - min_split))
        if amount < flows[longer] * min_split:
            return
    flows[longer] -= amount
    flows[shorter] += amount
    for slot in longer_slots:
        residual[links[slot]] += amount * class_value(pool.usage, commodity, links[slot], 1.0)
    for slot in shorter_slots:
        residual[links[slot]] -= amount * class_value(pool.usage, commodity, links[slot], 1.0)
