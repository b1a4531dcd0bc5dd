"""The networks in which the bound takes shortest paths: one for each layer of classes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._model.classes import NONE
from mcflow_core._model.limits import no_transit
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of


class PricedNetwork(NamedTuple):
    """One-way arcs, of which those of infinite length are absent, and the pairs to join."""

    no_transit: Bools
    tails: Ints
    heads: Ints
    lengths: Floats
    #: By pair, its position in the problem.
    commodities: Ints
    sources: Ints
    targets: Ints
    max_hops: Floats


def networks(
    problem: Problem, prices: Floats, with_costs: bool, among: Ints
) -> Iterator[PricedNetwork]:
    """Between them they hold the commodities ``among``. ``prices`` are for links, then limits."""
    count, limits = len(problem.tails), problem.limits
    links = np.arange(count if problem.directed else 2 * count) % max(1, count)
    tails = np.append(problem.tails, problem.heads)[: len(links)]
    heads = np.append(problem.heads, problem.tails)[: len(links)]
    hops = np.where(has_hop_limit(problem), problem.max_hops, np.inf)
    layers, layer_of = problem.layers, problem.layers.of_class[class_of(problem)[among]]
    on_links = np.flatnonzero(limits.links != NONE)
    own_prices = np.zeros(layers.costs.shape)
    own_prices[layers.of_class[limits.classes[on_links]], limits.links[on_links]] = prices[
        count + on_links
    ]
    for layer in np.flatnonzero(np.bincount(layer_of)).tolist():
        usage, members = layers.usage[layer], among[layer_of == layer]
        lengths = np.where(usage > 0, prices[:count], 0) * usage + own_prices[layer]
        lengths = lengths + layers.costs[layer] if with_costs else lengths
        lengths[layers.capacities[layer] == 0] = np.inf
        pairs = members, problem.sources[members], problem.targets[members], hops[members]
        network = PricedNetwork(problem.no_transit, tails, heads, lengths[links], *pairs)
        yield network if problem.is_plain else _with_node_prices(network, problem, prices[count:])


def has_hop_limit(problem: Problem) -> Bools:
    # No simple path is longer than this, so such a limit is none.
    return problem.max_hops < len(problem.nodes) - 1


def split_nodes(vertices: Ints, is_split: Bools) -> tuple[Ints, int]:
    """Give a second vertex to some nodes, so that paths can be kept from passing through them.

    The caller attaches a node's incoming arcs to one vertex and its outgoing arcs to the other.
    ``vertices`` numbers the nodes from 0. Return each node's second vertex, which is the same as
    its first if it is not split, and the total number of vertices.
    """
    count = len(vertices) + int(np.count_nonzero(is_split))
    second = vertices.copy()
    second[is_split] = np.arange(len(vertices), count)
    return second, count


def _with_node_prices(network: PricedNetwork, problem: Problem, prices: Floats) -> PricedNetwork:
    """Make a path pay for the nodes that it passes, and for the supply that it starts from.

    An arc pays for its tail. A node with a toll has a twin, whose arcs do not, for paths to start
    from. Each class has a root, with an arc to where the paths of each of its suppliers start.
    """
    limits, nodes = problem.limits, len(problem.nodes)
    tolls = np.where(no_transit(problem), np.inf, 0)
    tolls[limits.nodes[limits.classes == NONE]] += prices[limits.classes == NONE]
    start, first_root = split_nodes(np.arange(nodes), tolls > 0)

    _, tails, heads, lengths, members, sources, targets, hops = network
    classes, is_supplied = class_of(problem)[members], sources == NONE
    supplies = np.flatnonzero((limits.links == NONE) & (limits.capacities > 0))
    supplies = supplies[np.isin(limits.classes[supplies], classes[is_supplied])]
    twins = np.flatnonzero(tolls[tails] > 0)
    return PricedNetwork(
        no_transit=np.zeros(first_root + classes.max() + 1, bool),
        tails=np.r_[tails, start[tails[twins]], first_root + limits.classes[supplies]],
        heads=np.r_[heads, heads[twins], start[limits.nodes[supplies]]],
        lengths=np.r_[lengths + tolls[tails], lengths[twins], prices[supplies]],
        commodities=members,
        sources=np.where(is_supplied, first_root + classes, start[sources]),
        targets=targets,
        max_hops=hops + is_supplied,
    )
