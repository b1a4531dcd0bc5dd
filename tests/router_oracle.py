"""What routers do, found by following every path. It shares no code with the product."""

from fractions import Fraction
from itertools import pairwise, product

import attrs
import numpy as np

import mcflow_core as mc


def reference_loads(problem, closed=()):
    """Return the loads and the demand without a path, with lengths as exact fractions."""
    loads, cut_off = np.zeros(len(problem.tails)), 0
    for k, demand in enumerate(problem.demands):
        paths = reference_paths(problem, k, closed)
        cut_off += 0 if paths else demand
        for links, share in paths:
            np.add.at(
                loads, links, demand * share * problem.layers.usage[_layer(problem, k), links]
            )
    return loads, cut_off


def reference_peak(problem, failures=()):
    """Return the highest utilisation in the baseline, and when each set of links fails."""
    capacities = np.where(problem.capacities > 0, problem.capacities, np.inf)
    return max((reference_loads(problem, x)[0] / capacities).max() for x in [(), *failures])


def reference_latencies(problem):
    """Return the latency of each commodity's slowest path, or 0 if it has none."""
    paths = (reference_paths(problem, k) for k in range(len(problem.sources)))
    sums = ([problem.latencies[links].sum() for links, _ in each] for each in paths)
    return np.array([max(each, default=0) for each in sums])


def reference_paths(problem, k, closed=()):
    """Return each of a commodity's paths as a list of links, with its share of the demand."""
    stops, target = [problem.sources[k]], problem.targets[k]
    for node in () if problem.waypoints is None else problem.waypoints[k]:
        if node >= 0 and all(
            _between(problem, k, *ends, closed) for ends in ((stops[-1], node), (node, target))
        ):
            stops.append(node)
    segments = [_between(problem, k, *ends, closed) for ends in pairwise([*stops, target])]
    return [
        ([link for links, _ in parts for link in links], np.prod([share for _, share in parts]))
        for parts in product(*segments)
    ]


def _layer(problem, k):
    return problem.layers.of_class[problem.commodity_classes[k] if problem.classes else 0]


def _between(problem, k, source, target, closed):
    metrics = problem.costs if problem.metrics is None else problem.metrics
    lengths = [Fraction(repr(x)) or Fraction(1, 10**400) for x in metrics.tolist()]
    arcs = []
    for link, (tail, head) in enumerate(
        zip(problem.tails.tolist(), problem.heads.tolist(), strict=True)
    ):
        if link not in closed and problem.layers.capacities[_layer(problem, k), link]:
            arcs += [(tail, head, link), *([] if problem.directed else [(head, tail, link)])]
    arcs = [arc for arc in arcs if arc[1] == target or not problem.no_transit[arc[1]]]
    distance = {target: 0}  # Bellman-Ford, backwards from the target.
    for tail, head, link in arcs * len(problem.nodes):
        if head in distance and lengths[link] + distance[head] < distance.get(tail, np.inf):
            distance[tail] = lengths[link] + distance[head]
    paths, parcels = [], [(source, [], 1.0)] if source in distance else []
    while parcels:
        node, links, share = parcels.pop()
        if node == target:
            paths.append((links, share))
        next_hops = [
            (head, link)
            for tail, head, link in arcs
            if tail == node
            and head in distance
            and distance[node] == lengths[link] + distance[head]
        ]
        parcels += [(head, [*links, link], share / len(next_hops)) for head, link in next_hops]
    return paths


def tiny_network(seed, *, nodes=4, chords=1, commodities=4):
    """Return a ring with some chords, made of duplex links that have metrics and latencies."""
    rng = np.random.default_rng([seed, 7])
    tails = np.append(np.arange(nodes), rng.integers(nodes, size=chords))
    heads = (tails + np.append(np.ones(nodes, int), rng.integers(2, nodes - 1, chords))) % nodes
    count, sources = len(tails), rng.integers(nodes, size=commodities)
    return mc.Problem(
        nodes=[f"n{node}" for node in range(nodes)],
        tails=np.append(tails, heads),
        heads=np.append(heads, tails),
        duplex_pairs=np.arange(2 * count).reshape(2, -1).T,
        capacities=np.tile(rng.choice([4, 6, 10], count), 2),
        metrics=np.tile(rng.integers(1, 4, count), 2),
        latencies=np.tile(rng.integers(1, 9, count), 2),
        upgrade_costs=np.tile(rng.integers(1, 6, count), 2),
        sources=sources,
        targets=(sources + rng.integers(1, nodes, commodities)) % nodes,
        demands=rng.integers(2, 10, commodities),
    )


def with_metrics(problem, metrics):
    """Return a ``tiny_network`` with one metric for each duplex link."""
    return attrs.evolve(problem, metrics=np.tile(metrics, 2))
