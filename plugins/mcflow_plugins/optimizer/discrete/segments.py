"""The pieces of path among which a mixed-integer program chooses, when it reroutes commodities.

A *segment* is a sequence of links that one commodity may use, and has one flow variable in
``mip.py``. Segments connect at *joints*, where flow is conserved. With this one model, the program
can choose either from a *pool* of whole paths, or from single links that can form any path.

The problem is *discrete* because it asks for whole units of flow, or for one path for each
commodity. The *fractional* flow solves it without that requirement, and the *incumbent* is the best
discrete flow so far. A *route* is a path written as a tuple of links.
"""

from __future__ import annotations

from collections import defaultdict

import attrs
import numpy as np

from mcflow_core import Paths
from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer.discrete.arrays import concatenated, without_loops
from mcflow_plugins.optimizer.discrete.packing import Packing
from mcflow_plugins.optimizer.discrete.problem import DiscreteProblem

#: The head of a segment that ends at its commodity's target.
TARGET = -1


@attrs.frozen(kw_only=True)
class PathPoolParameters:
    """How ``path_pool`` finds new paths."""

    #: The number of shortest-path searches for each commodity.
    searches: int = 4
    #: For each commodity, every link's length is multiplied by a factor that is drawn uniformly
    #: from [1, length_noise), so that different pools get different paths.
    length_noise: float = 1.2


PARAMETERS = PathPoolParameters()


@attrs.frozen(eq=False)
class Segments:
    """A graph whose arcs are segments and whose nodes are joints.

    Segment ``s`` leads from the joint ``tails[s]`` to the joint ``heads[s]``. No two commodities
    share a joint, apart from the marker ``TARGET``. The joint at the source of commodity ``k`` has
    the number ``k``.
    """

    #: The commodity and the links of each segment, and its flow in the incumbent.
    paths: Paths
    tails: Ints
    heads: Ints

    @classmethod
    def from_paths(cls, paths: Paths) -> Segments:
        """Make each path one segment, from its commodity's source straight to its target."""
        return cls(paths, paths.commodities, np.full(len(paths), TARGET))


def path_pool(
    discrete: DiscreteProblem, incumbent: Paths, fractional: Paths, commodities: Ints
) -> Segments:
    """Return candidate paths for some commodities, as segments.

    Each commodity gets its paths in the incumbent and in the fractional flow, and a few new paths
    that tend to avoid links with too little room for it. If time runs out, the remaining
    commodities get no paths.
    """
    current_flow = Packing(discrete.problem, incumbent)
    fractional_flow = Packing(discrete.problem, fractional)
    room = discrete.capacities - current_flow.loads
    rows = []
    for commodity in commodities:
        if discrete.context.should_stop():
            break
        # Map each candidate to its flow in the incumbent.
        routes = dict.fromkeys(fractional_flow.routes(commodity), 0.0)
        routes |= current_flow.routes(commodity)
        noise = discrete.context.rng.uniform(1, PARAMETERS.length_noise, len(room))
        # A link's length is about its cost plus its dual variable in the fractional solution.
        lengths = discrete.lengths * noise
        # A link is tight if it lacks room for what the commodity gets in the fractional flow.
        tight = room < min(discrete.demands[commodity], max(fractional_flow.served[commodity], 0))
        for _ in range(PARAMETERS.searches):
            if not (route := discrete.router.route(commodity, lengths)):
                break
            routes.setdefault(route, 0.0)
            # Make the next search deviate: lengthen one link of this path, a tight one if there is
            # any, by the length of the whole path.
            links = np.array(route)
            avoidable = links[tight[links]] if tight[links].any() else links
            lengths[discrete.context.rng.choice(avoidable)] += lengths[links].sum()
        rows += [(commodity, route, flow) for route, flow in routes.items()]
    return Segments.from_paths(Paths.from_rows(rows))


def max_single_hop_segments(discrete: DiscreteProblem) -> int:
    """Return an upper bound on the number of single links in ``single_hop_segments``."""
    # A commodity has a copy of the network for each allowed hop, or one copy if its hop limit is 0,
    # which means no limit. ``router.links`` lists a link once for each direction that it allows.
    copies = np.maximum(1, discrete.router.hop_limits[discrete.demands > 0]).sum()
    return int(copies) * len(discrete.router.links)


def single_hop_segments(discrete: DiscreteProblem, incumbent: Paths) -> Segments:
    """Return segments of one link each, from which every allowed path can be formed.

    Each commodity has its own copy of the network. One with a hop limit, which is the most links
    that its paths may have, has a copy for each hop, whose links lead into the next copy. The
    incumbent's paths come first, as whole segments, so that the solver can start from that flow.
    """
    problem, router = discrete.problem, discrete.router
    # Each block has a column for each segment, and the rows commodity, link, tail and head.
    blocks = [np.empty((4, 0), dtype=np.int64)]
    # Node v of the current copy is the joint `offset + v`. Lower numbers are the sources' joints.
    offset = len(problem.sources)
    for commodity in np.flatnonzero(discrete.demands):
        source, target = problem.sources[commodity], problem.targets[commodity]
        hop_limit, leaves_source = router.hop_limits[commodity], router.tails == source
        # The router's arrays have an entry for each arc, which is one direction of a link. A path
        # never leaves its target, returns to its source, or passes through a no-transit node.
        allowed = (router.tails != target) & (router.heads != source)
        allowed &= leaves_source | ~problem.no_transit[router.tails]
        for hop in range(max(1, hop_limit)):
            if hop_limit:
                # The first hop leaves the source, and no later hop does.
                arcs = allowed & (leaves_source if hop == 0 else ~leaves_source)
                next_offset = offset + len(problem.nodes)
            else:
                arcs, next_offset = allowed, offset
            # Convert each arc's end nodes to joints. All copies share the source and the target.
            tails = np.where(leaves_source, commodity, offset + router.tails)
            heads = np.where(router.heads == target, TARGET, next_offset + router.heads)
            owners = np.full(len(arcs), commodity)
            blocks.append(np.array([owners, router.links, tails, heads])[:, arcs])
            offset = next_offset
        offset += len(problem.nodes)  # Skip the joints at which the last copy's arcs end.
    owners, links, tails, heads = np.concatenate(blocks, axis=1)
    singles = Paths(
        offsets=np.arange(len(links) + 1),
        edges=links,
        commodities=owners,
        flows=np.zeros(len(links)),
    )
    whole_paths = Segments.from_paths(incumbent)
    return Segments(
        concatenated(incumbent, singles),
        np.append(whole_paths.tails, tails),
        np.append(whole_paths.heads, heads),
    )


def assemble_paths(discrete: DiscreteProblem, segments: Segments, flows: Floats) -> Paths:
    """Decompose a flow on the segments into paths. Flow on cycles or into dead ends is dropped."""
    remaining = {segment: flows[segment] for segment in np.flatnonzero(flows > 0).tolist()}
    # For each joint, the segments that leave it and still have flow.
    leaving = defaultdict(list)
    for segment in remaining:
        leaving[segments.tails[segment]].append(segment)
    path_flows: dict[tuple[int, tuple[int, ...]], float] = defaultdict(float)
    for commodity in np.unique(segments.paths.commodities):
        while leaving[commodity]:  # A commodity's number is also the joint at its source.
            # Follow the largest flow to the target, around a cycle, or into a dead end.
            joints, chain = [commodity], []
            while leaving[joints[-1]] and joints[-1] not in joints[:-1]:
                chain.append(max(leaving[joints[-1]], key=remaining.__getitem__))
                joints.append(segments.heads[chain[-1]])
            if joints[-1] in joints[:-1]:
                chain = chain[joints.index(joints[-1]) :]  # Keep only the cycle.
            amount = min(remaining[segment] for segment in chain)
            if joints[-1] == TARGET:
                links = np.concatenate([segments.paths[segment] for segment in chain])
                path_flows[commodity, tuple(links.tolist())] += amount
            # This empties at least one segment, so the outer loop ends.
            for segment in chain:
                remaining[segment] -= amount
                if remaining[segment] <= 0:
                    leaving[segments.tails[segment]].remove(segment)
    rows = ((commodity, route, flow) for (commodity, route), flow in path_flows.items())
    return without_loops(discrete.problem, Paths.from_rows(rows))
