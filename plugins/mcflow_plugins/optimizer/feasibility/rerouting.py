"""Two ways to a feasible flow where every demand must be served. Their columns have no costs."""

from __future__ import annotations

import numpy as np

from mcflow_plugins._arrays import Floats
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.columns.pool import PathBatch, Pool, offsets_of, pool_of, rows_of
from mcflow_plugins.optimizer.columns.update import appraise
from mcflow_plugins.optimizer.feasibility.repair import refill, shed
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.workers import Workers

# Filling a link with a usage other than 1 leaves about this share of it.
_ROUNDING = 1e-14
# A share of a limit or a demand that is far within the certificate's tolerance.
_LEEWAY = 1e-10


def rerouted(
    pool: Pool, demands: Floats, lengths: Floats, margins: Floats | None, pricer: Pricer
) -> Pool | None:
    """Move the overloads to the shortest paths with room. None if some flow finds no way.

    Commodities give way in the order of their ``margins``. Those that find no way are the last to
    give way in the next attempt.
    """
    capacities, workers = pricer.instance.capacities, pricer.workers
    loads = pool.loads(len(capacities), workers)
    lengths = lengths + tuning.REROUTING_TOLL / pricer.instance.nodes
    ranks = np.zeros(len(demands), np.int16)
    if margins is not None:
        ranks = np.log2(np.clip(margins, 1e-30, 1e30)).astype(np.int16)  # Quick to sort.
    for _ in range(tuning.SHEDDING_ATTEMPTS):
        order = np.argsort(ranks, kind="stable")
        flow, room = shed(pool, order, loads, capacities, demands, 0.0, workers)
        # Where the supplies are just enough, rounding must not leave the last unit without one.
        left = pricer.instance.exhausted[room[pricer.instance.exhausted] > 0]
        room[left] += _LEEWAY * capacities[left]
        refill(flow, room, capacities, demands, 0.0)
        missing = flow.flows[flow.slacks]
        missing[missing < _LEEWAY * demands] = 0
        parts = _find_room(missing, room, lengths, pricer)
        if not missing.any():
            return _joined([rows_of(flow), *parts], flow, workers) if parts else flow
        ranks[missing > 0] = ranks.max() + 1
    return None


def _find_room(missing: Floats, room: Floats, lengths: Floats, pricer: Pricer) -> list[PathBatch]:
    """Send what is missing, and take it off both arrays, until all is sent or some is cut off.

    Then only what is cut off is left as missing. A shortest path is seldom wide enough for all who
    take it, so this takes many searches.
    """
    short, to_beat = np.flatnonzero(missing), np.where(missing > 0, np.inf, 0)
    parts: list[PathBatch] = []
    instance = pricer.instance
    budget = pricer.work + tuning.REROUTING_PASSES * pricer.largest_pass
    lengths, is_closed = lengths.copy(), np.zeros(len(room), bool)
    while len(short) and len(parts) < tuning.REROUTING_SEARCHES and pricer.work <= budget:
        filled = np.flatnonzero((room <= 0) & ~is_closed)
        lengths[instance.users(filled)], is_closed[filled] = np.inf, True
        _, new = pricer.shortest(lengths, to_beat)
        if not (hops := new.hops[short]).all():
            missing[short[hops > 0]] = 0
            break
        # Each has a slack and one path.
        first, offsets = offsets_of(np.full(len(short), 2)), np.repeat(offsets_of(hops), 2)[:-1]
        costs, flows = np.zeros((2, 2 * len(short)))
        usage = instance.usage and instance.usage.of(short)
        offered = Pool(first, offsets, new.links, costs, flows, usage)
        refill(offered, room, instance.capacities, missing[short], 0.0)
        parts.append(PathBatch(short, hops, new.links, offered.flows[1::2]))
        missing[short] = offered.flows[::2]
        room[room < _ROUNDING * instance.capacities] = 0
        to_beat[short[missing[short] == 0]] = 0
        short = short[missing[short] > 0]
    return parts


def blended(pool: Pool, fitting: Pool, capacities: Floats, workers: Workers) -> Pool:
    """Mix in as little of a flow that fits as takes the overloads away."""
    loads, fitting_loads = (one.loads(len(capacities), workers) for one in (pool, fitting))
    excess, relief = loads - capacities, loads - fitting_loads
    over = excess > 0
    share = np.max(excess[over] / np.maximum(relief, excess)[over], initial=0)
    both = _joined([rows_of(pool, 1 - share), rows_of(fitting, share)], pool, workers)
    return merged(both, len(capacities), workers)


def merged(pool: Pool, links: int, workers: Workers) -> Pool:
    """The flow of equal paths on one of them. A path is told by its sum of random lengths."""
    lengths = np.random.default_rng(0).integers(1, 1 << 40, links).astype(float)
    marks, owners = appraise(pool._replace(usage=None), lengths, workers).costs, pool.owners
    order = np.lexsort((marks, owners))
    is_twin = (np.diff(marks[order]) == 0) & (np.diff(owners[order]) == 0)
    starts = np.flatnonzero(np.append(True, ~is_twin))
    flows = np.zeros(len(order))
    flows[order[starts]] = np.add.reduceat(pool.flows[order], starts)
    return pool._replace(flows=flows)


def _joined(parts: list[PathBatch], like: Pool, workers: Workers) -> Pool:
    rows = PathBatch(*map(workers.joined, zip(*parts, strict=True)))
    return pool_of(rows, np.zeros(len(like.slacks)), like.usage, workers)
