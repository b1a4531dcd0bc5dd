"""Make a flow feasible when every demand must still be served in full.

``reroute_overloads`` moves the excess to paths with spare capacity, which is cheap but may fail.
``blend_flows`` always works, but needs a flow that is known to be feasible.

A flow is a ``Pool``, in which each commodity has a slack column for its unsent demand, followed by
its path columns. The pools that are returned here have no valid column costs. A link is any
capacity constraint, including a supply, which is the most that a node can provide.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer.columns.pool import (
    PathBatch,
    Pool,
    as_batch,
    offsets_of,
    pool_from_batch,
)
from mcflow_plugins.optimizer.columns.update import review_columns
from mcflow_plugins.optimizer.feasibility.repair import refill, remove_overloads
from mcflow_plugins.optimizer.instance import ClassTable
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.workers import Workers

# If a unit of flow does not use exactly one unit of capacity, rounding leaves about this fraction
# of a filled link free.
_ROUNDING = 1e-14
# This fraction of a capacity or a demand is well within the tolerance of the final check.
_TOLERANCE = 1e-10
# As the ``min_share`` of a repair, this lets a path keep any amount of flow, however small.
_KEEP_SMALL_PATHS = 0.0


@attrs.frozen
class ReroutingParameters:
    """How much effort to spend on rerouting before giving up."""

    #: The number of attempts, each with another order of the commodities.
    attempts: int = 2
    #: An attempt gives up after this many searches for paths.
    max_searches: int = 100
    #: It also gives up once its searches have done as much work as this many pricing steps,
    #: each of which searches for all commodities.
    max_pricing_steps: int = 15
    #: Each link gets a tiny length, which breaks ties. Over a whole path these add up to at most
    #: this.
    tie_break_length: float = 1e-6


PARAMETERS = ReroutingParameters()


def reroute_overloads(
    pool: Pool, demands: Floats, lengths: Floats, margins: Floats | None, pricer: Pricer
) -> Pool | None:
    """Move the overloads to the shortest paths with spare capacity, or return None on failure.

    ``margins`` gives each commodity's extra cost of taking another path, and the commodities with
    the lowest margins are moved first. Those that find no path are moved last in the next attempt.
    ``lengths`` are for the shortest-path search, and are indexed as by ``Instance.lengths``.
    """
    capacities, workers = pricer.instance.capacities, pricer.workers
    loads = pool.loads(len(capacities), workers)
    lengths = lengths + PARAMETERS.tie_break_length / pricer.instance.nodes
    ranks = np.zeros(len(demands), np.int16)
    if margins is not None:
        ranks = np.log2(np.clip(margins, 1e-30, 1e30)).astype(np.int16)  # Small integers sort fast.
    for _ in range(PARAMETERS.attempts):
        order = np.argsort(ranks, kind="stable")
        flow, residual = remove_overloads(
            pool, order, loads, capacities, demands, _KEEP_SMALL_PATHS, workers
        )
        # Where the supplies only just cover the demand, rounding must not leave the last unit
        # without a supplier.
        with_stock_left = pricer.instance.tight_supplies[
            residual[pricer.instance.tight_supplies] > 0
        ]
        residual[with_stock_left] += _TOLERANCE * capacities[with_stock_left]
        # Fill the existing paths first. This updates the residuals, and puts the rest on slacks.
        refill(flow, residual, capacities, demands, _KEEP_SMALL_PATHS)
        missing = flow.flows[flow.slacks]
        missing[missing < _TOLERANCE * demands] = 0
        batches = _route_missing(missing, residual, lengths, pricer)
        if not missing.any():
            return (
                _pool_from_batches([as_batch(flow), *batches], flow, workers) if batches else flow
            )
        ranks[missing > 0] = ranks.max() + 1
    return None


def _route_missing(
    missing: Floats, residual: Floats, lengths: Floats, pricer: Pricer
) -> list[PathBatch]:
    """Route the ``missing`` flow on new paths, and subtract it from ``missing`` and ``residual``.

    If some commodities have no path left, this stops and leaves only those in ``missing``. A
    shortest path is seldom wide enough for all who take it, so this needs many searches.
    """
    # The pricer returns only paths shorter than ``to_beat``, so 0 excludes a commodity.
    pending, to_beat = np.flatnonzero(missing), np.where(missing > 0, np.inf, 0)
    batches: list[PathBatch] = []
    instance = pricer.instance
    budget = pricer.work + PARAMETERS.max_pricing_steps * pricer.largest_pass
    lengths, is_closed = lengths.copy(), np.zeros(len(residual), bool)
    while len(pending) and len(batches) < PARAMETERS.max_searches and pricer.work <= budget:
        filled = np.flatnonzero((residual <= 0) & ~is_closed)
        lengths[instance.arcs_using(filled)], is_closed[filled] = np.inf, True
        _, new = pricer.shortest(lengths, to_beat)
        if not (hops := new.hops[pending]).all():
            # Some commodity has no path, so the attempt has failed. Leave only such commodities in
            # ``missing``, so that the caller moves them last in the next attempt.
            missing[pending[hops > 0]] = 0
            break
        usage = instance.usage.of(pending) if instance.usage else None
        offered = _pool_with_one_path_each(hops, new.links, usage)
        refill(offered, residual, instance.capacities, missing[pending], _KEEP_SMALL_PATHS)
        unsent, sent = offered.flows[::2], offered.flows[1::2]
        batches.append(PathBatch(pending, hops, new.links, sent))
        missing[pending] = unsent
        residual[residual < _ROUNDING * instance.capacities] = 0
        to_beat[pending[missing[pending] == 0]] = 0
        pending = pending[missing[pending] > 0]
    return batches


def _pool_with_one_path_each(hops: Ints, links: Ints, usage: ClassTable | None) -> Pool:
    """Return a pool without flow, in which the even columns are slacks and the odd ones paths."""
    first = offsets_of(np.full(len(hops), 2))
    # A slack has no links, so it starts at the same offset as the path after it.
    offsets = np.repeat(offsets_of(hops), 2)[:-1]
    costs, flows = np.zeros((2, 2 * len(hops)))
    return Pool(first, offsets, links, costs, flows, usage)


def blend_flows(pool: Pool, feasible: Pool, capacities: Floats, workers: Workers) -> Pool:
    """Return ``(1 - share) * pool + share * feasible`` for the least share without overloads."""
    loads, feasible_loads = (flow.loads(len(capacities), workers) for flow in (pool, feasible))
    excess, relief = loads - capacities, loads - feasible_loads
    over = excess > 0
    # A link needs the share ``excess / relief``, which the maximum caps at 1.
    share = np.max(excess[over] / np.maximum(relief, excess)[over], initial=0)
    both = _pool_from_batches([as_batch(pool, 1 - share), as_batch(feasible, share)], pool, workers)
    return merge_equal_paths(both, len(capacities), workers)


def merge_equal_paths(pool: Pool, links: int, workers: Workers) -> Pool:
    """Put the flow of each commodity's identical paths on one of them.

    Identical paths are recognized by having the same length when the links get random lengths.
    """
    lengths = np.random.default_rng(0).integers(1, 1 << 40, links).astype(float)
    fingerprints, owners = (
        review_columns(pool._replace(usage=None), lengths, workers).costs,
        pool.owners,
    )
    order = np.lexsort((fingerprints, owners))
    is_duplicate = (np.diff(fingerprints[order]) == 0) & (np.diff(owners[order]) == 0)
    starts = np.flatnonzero(np.append(True, ~is_duplicate))
    flows = np.zeros(len(order))
    flows[order[starts]] = np.add.reduceat(pool.flows[order], starts)
    return pool._replace(flows=flows)


def _pool_from_batches(batches: list[PathBatch], like: Pool, workers: Workers) -> Pool:
    batch = PathBatch(*map(workers.concatenate, zip(*batches, strict=True)))
    return pool_from_batch(batch, np.zeros(len(like.slacks)), like.usage, workers)
