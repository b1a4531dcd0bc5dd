"""Build the directed graphs in which ``distances.py`` finds shortest paths under given prices.

A price is the dual variable of a capacity. Classes of traffic can have different rules on the same
link, so there is one graph for each layer, which is a group of classes with the same link data
(see ``Layers``). In it, a link has the length

    link's price * class's usage + price of the class's own limit on the link [+ class's cost]

where the usage is the capacity that one unit of the class takes. A path also pays the price of each
node that it passes through, and of the supply that it uses.

``Problem.limits`` lists the classes' own limits on links, the node capacities and the supplies. In
it, ``NONE`` stands for a link, node or class that an entry does not have.
"""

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
    """A directed graph with arc lengths, and the commodities whose distances in it are wanted."""

    #: For each node, whether paths may only start or end there.
    no_transit: Bools
    # The next three have an entry for each arc. An arc of infinite length cannot be used.
    tails: Ints
    heads: Ints
    lengths: Floats
    #: The positions of the commodities in the problem. The arrays below have an entry for each.
    commodities: Ints
    sources: Ints
    targets: Ints
    max_hops: Floats


def priced_networks(
    problem: Problem, prices: Floats, with_costs: bool, among: Ints
) -> Iterator[PricedNetwork]:
    """Yield a network for each layer that has commodities at the positions ``among``.

    ``prices`` has an entry for each link and then for each entry of ``Problem.limits``.
    ``with_costs`` adds the costs to the lengths.
    """
    link_count, limits, layers = len(problem.tails), problem.limits, problem.layers
    link_prices, limit_prices = prices[:link_count], prices[link_count:]
    link_of_arc, tails, heads = np.arange(link_count), problem.tails, problem.heads
    if not problem.directed:  # Each link gets a second arc in the opposite direction.
        link_of_arc = np.tile(link_of_arc, 2)
        tails, heads = np.append(tails, heads), np.append(heads, tails)
    max_hops = np.where(has_hop_limit(problem), problem.max_hops, np.inf)

    # Arrange the prices of the classes' own limits by layer and link. A class with such a limit has
    # a layer to itself, so no price overwrites another.
    on_links = np.flatnonzero(limits.links != NONE)
    limit_layers = layers.of_class[limits.classes[on_links]]
    class_limit_prices = np.zeros(layers.costs.shape)
    class_limit_prices[limit_layers, limits.links[on_links]] = limit_prices[on_links]

    commodity_layers = layers.of_class[class_of(problem)[among]]
    layers_in_use = np.flatnonzero(np.bincount(commodity_layers)).tolist()
    for layer in layers_in_use:
        usage, members = layers.usage[layer], among[commodity_layers == layer]
        # A class that takes up no capacity pays nothing, even if the price is infinite.
        lengths = np.where(usage > 0, link_prices, 0) * usage + class_limit_prices[layer]
        if with_costs:
            lengths = lengths + layers.costs[layer]
        lengths[layers.capacities[layer] == 0] = np.inf  # The layer may not use these links.
        network = PricedNetwork(
            no_transit=problem.no_transit,
            tails=tails,
            heads=heads,
            lengths=lengths[link_of_arc],
            commodities=members,
            sources=problem.sources[members],
            targets=problem.targets[members],
            max_hops=max_hops[members],
        )
        # A plain problem has no class rules, node capacities or supplies.
        yield network if problem.is_plain else _with_node_prices(network, problem, limit_prices)


def has_hop_limit(problem: Problem) -> Bools:
    """Return, for each commodity, whether its hop limit can exclude a path without loops.

    Such a path has fewer links than there are nodes, so a higher limit has no effect.
    """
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


def _with_node_prices(
    network: PricedNetwork, problem: Problem, limit_prices: Floats
) -> PricedNetwork:
    """Return a larger network whose arc lengths include the prices of nodes and of supplies.

    A node's price is added to every arc that leaves it, and a no-transit node has an infinite
    price. A path does not pay for the node where it starts, so each priced node gets a second
    vertex for paths to start from, with copies of its outgoing arcs at their original lengths.

    Each class also gets a super-source, where its commodities without a fixed source start. An arc
    leads from there to each supplier of the class, and its length is the price of that supply.

    The vertices are the nodes, then the second vertices, and then one super-source for each class.
    """
    limits, tails, heads, lengths = problem.limits, network.tails, network.heads, network.lengths
    is_node_limit = limits.classes == NONE
    node_prices = np.where(no_transit(problem), np.inf, 0)
    node_prices[limits.nodes[is_node_limit]] += limit_prices[is_node_limit]
    start_vertex, first_super_source = split_nodes(np.arange(len(problem.nodes)), node_prices > 0)
    copied_arcs = np.flatnonzero(node_prices[tails] > 0)

    classes, is_supplied = class_of(problem)[network.commodities], network.sources == NONE
    # Find the nonzero supplies of the classes that start at a super-source. A node capacity has no
    # class, so the second line drops it.
    at_nodes = np.flatnonzero((limits.links == NONE) & (limits.capacities > 0))
    supplies = at_nodes[np.isin(limits.classes[at_nodes], classes[is_supplied])]
    supply_tails = first_super_source + limits.classes[supplies]
    return PricedNetwork(
        # The infinite prices already keep paths from passing through the no-transit nodes.
        no_transit=np.zeros(first_super_source + classes.max() + 1, bool),
        # The arcs are the original ones, then the copies, and then those from the super-sources.
        tails=np.r_[tails, start_vertex[tails[copied_arcs]], supply_tails],
        heads=np.r_[heads, heads[copied_arcs], start_vertex[limits.nodes[supplies]]],
        lengths=np.r_[lengths + node_prices[tails], lengths[copied_arcs], limit_prices[supplies]],
        commodities=network.commodities,
        sources=np.where(is_supplied, first_super_source + classes, start_vertex[network.sources]),
        targets=network.targets,
        max_hops=network.max_hops + is_supplied,  # The arc from a super-source is an extra hop.
    )
