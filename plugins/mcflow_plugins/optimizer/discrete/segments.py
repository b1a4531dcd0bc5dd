"""The choices put to the MIP: a pool of whole paths, or every single hop."""

from __future__ import annotations

from collections import defaultdict

import attrs
import numpy as np

from mcflow_core import Paths
from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer.discrete import tuning
from mcflow_plugins.optimizer.discrete.arrays import joined, without_loops
from mcflow_plugins.optimizer.discrete.packing import Packing
from mcflow_plugins.optimizer.discrete.problem import DiscreteProblem

#: The head of a segment that ends at its commodity's target.
TARGET = -1


@attrs.frozen(eq=False)
class Segments:
    """Pieces of path, which a commodity strings together from its source to its target.

    Segment ``s`` leads from the joint ``tails[s]`` to the joint ``heads[s]``. No two commodities
    share a joint, and the joint at a commodity's source has that commodity's number.
    """

    #: The commodity and links of each segment, and its flow in the best routing so far.
    paths: Paths
    tails: Ints
    heads: Ints

    @classmethod
    def whole(cls, paths: Paths) -> Segments:
        return cls(paths, paths.commodities, np.full(len(paths), TARGET))


def path_pool(task: DiscreteProblem, best: Paths, fractional: Paths, commodities: Ints) -> Segments:
    """For these commodities: their paths in both flows, and a few that avoid the tight links."""
    current, relaxed = Packing(task.problem, best), Packing(task.problem, fractional)
    room = task.capacities - current.loads
    rows = []
    for commodity in commodities:
        if task.context.should_stop():
            break
        routes = dict.fromkeys(relaxed.routes(commodity), 0.0) | current.routes(commodity)
        lengths = task.lengths * task.context.rng.uniform(1, tuning.LENGTH_NOISE, len(room))
        tight = room < min(task.demands[commodity], max(relaxed.served[commodity], 0))
        for _ in range(tuning.DETOURS):
            if not (route := task.router.route(commodity, lengths)):
                break
            routes.setdefault(route, 0.0)
            links = np.array(route)
            avoided = links[tight[links]] if tight[links].any() else links
            lengths[task.context.rng.choice(avoided)] += lengths[links].sum()
        rows += [(commodity, route, flow) for route, flow in routes.items()]
    return Segments.whole(Paths.from_rows(rows))


def count_hops(task: DiscreteProblem) -> int:
    """At most how many segments ``every_hop`` would make."""
    copies = np.maximum(1, task.router.hop_limits[task.demands > 0]).sum()
    return int(copies) * len(task.router.links)


def every_hop(task: DiscreteProblem, best: Paths) -> Segments:
    """Segments from which every allowed path can be made, after those of ``best``.

    A commodity with a hop limit has a copy of the network for each hop.
    """
    problem, router = task.problem, task.router
    hops = [np.empty((4, 0), dtype=np.int64)]
    joints = len(problem.sources)
    for commodity in np.flatnonzero(task.demands):
        source, target = problem.sources[commodity], problem.targets[commodity]
        limit, leaves_source = router.hop_limits[commodity], router.tails == source
        allowed = (router.tails != target) & (router.heads != source)
        allowed &= leaves_source | ~problem.no_transit[router.tails]
        for hop in range(max(1, limit)):
            arcs = allowed & (leaves_source == (hop == 0)) if limit else allowed
            next_joints = joints + len(problem.nodes) * bool(limit)
            tails = np.where(leaves_source, commodity, joints + router.tails)
            heads = np.where(router.heads == target, TARGET, next_joints + router.heads)
            owners = np.full(len(arcs), commodity)
            hops.append(np.array([owners, router.links, tails, heads])[:, arcs])
            joints = next_joints
        joints += len(problem.nodes)
    owners, links, tails, heads = np.concatenate(hops, axis=1)
    singles = Paths(
        offsets=np.arange(len(links) + 1), edges=links, commodities=owners, flows=0.0 * links
    )
    known = Segments.whole(best)
    return Segments(
        joined(best, singles), np.append(known.tails, tails), np.append(known.heads, heads)
    )


def strung_together(task: DiscreteProblem, segments: Segments, flows: Floats) -> Paths:
    """The paths that these flows on the segments add up to. Flow on cycles is dropped."""
    left = {segment: flows[segment] for segment in np.flatnonzero(flows > 0).tolist()}
    leaving = defaultdict(list)
    for segment in left:
        leaving[segments.tails[segment]].append(segment)
    found: dict[tuple[int, tuple[int, ...]], float] = defaultdict(float)
    for commodity in np.unique(segments.paths.commodities):
        while leaving[commodity]:
            # Follow the largest flow to the target, around a cycle, or into a dead end.
            joints, chain = [commodity], []
            while leaving[joints[-1]] and joints[-1] not in joints[:-1]:
                chain.append(max(leaving[joints[-1]], key=left.__getitem__))
                joints.append(segments.heads[chain[-1]])
            if joints[-1] in joints[:-1]:
                chain = chain[joints.index(joints[-1]) :]
            amount = min(left[segment] for segment in chain)
            if joints[-1] == TARGET:
                links = np.concatenate([segments.paths[segment] for segment in chain])
                found[commodity, tuple(links.tolist())] += amount
            for segment in chain:
                left[segment] -= amount
                if left[segment] <= 0:
                    leaving[segments.tails[segment]].remove(segment)
    rows = ((commodity, route, flow) for (commodity, route), flow in found.items())
    return without_loops(task.problem, Paths.from_rows(rows))
