"""Plain path column generation on HiGHS, for maximum total flow.

Each round adds every commodity's shortest path that would pay, and solves again from the last
basis. It stops at a proven gap, as mcflow does.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from tests.benchmarks.arc_lp import arcs
from tests.benchmarks.lp_solvers import new_highs, run_highs

# Of two paths with the same price, this makes the one with fewer hops win.
HOP_LENGTH = 1e-9
# HiGHS's own tolerance on reduced costs.
LEAST_GAIN = 1e-7
PRIMAL_SIMPLEX = 4


def column_generation(problem, gap):
    """The value of a flow that is within ``gap`` of the maximum."""
    links = len(problem.tails)
    limits = np.append(problem.capacities, problem.demands)
    # New columns leave the basis feasible, which suits the primal method.
    master = new_highs(simplex_strategy=PRIMAL_SIMPLEX)
    master.addRows(len(limits), np.full(len(limits), -np.inf), limits, 0, [], [], [])
    value, bound, duals = 0.0, np.inf, np.zeros(len(limits))
    while True:
        trees = ShortestPaths(problem, duals[:links] + HOP_LENGTH)
        bound = min(bound, _bound(problem, duals[:links], trees.distances))
        paying = np.flatnonzero(problem.weights - trees.distances - duals[links:] > LEAST_GAIN)
        if not len(paying) or value >= bound * (1 - gap):
            return value
        paths, path_links = trees.paths(paying)
        places = (np.append(path_links, links + paying), np.append(paths, np.arange(len(paying))))
        columns = sparse.csc_array((np.ones(len(places[0])), places), (len(limits), len(paying)))
        master.addCols(
            len(paying),
            -problem.weights[paying],
            np.zeros(len(paying)),
            np.full(len(paying), np.inf),
            columns.nnz,
            columns.indptr[:-1],
            columns.indices,
            columns.data,
        )
        duals = np.maximum(0, -np.array(run_highs(master).row_dual))
        value = -master.getInfo().objective_function_value


def _bound(problem, prices, distances):
    """The dual bound, at prices raised until no unlimited commodity gains from any path."""
    unlimited = np.isinf(problem.demands)
    # The hop lengths are not part of the prices.
    distances = np.maximum(distances - HOP_LENGTH * len(problem.nodes), 0)
    if not distances[unlimited].all():
        return np.inf
    scale = np.max(problem.weights[unlimited] / distances[unlimited], initial=1)
    profits = np.maximum(0, problem.weights - scale * distances)
    rent = problem.capacities[prices > 0] @ prices[prices > 0]
    return scale * rent + problem.demands[~unlimited] @ profits[~unlimited]


class ShortestPaths:
    """One run of scipy's Dijkstra from every source."""

    def __init__(self, problem, lengths):
        graph, self._links, starts = search_graph(problem, lengths)
        origins, self._tree_of = np.unique(starts, return_inverse=True)
        table, self._previous = dijkstra(graph, indices=origins, return_predecessors=True)
        self._targets = problem.targets
        self.distances = table[self._tree_of, self._targets]

    def paths(self, commodities):
        """Pairs of a position in ``commodities`` and a link of its path, as two arrays."""
        walking, nodes = np.arange(len(commodities)), self._targets[commodities]
        steps = []
        while len(walking):
            previous = self._previous[self._tree_of[commodities[walking]], nodes]
            onward = previous >= 0
            steps.append((walking[onward], previous[onward], nodes[onward]))
            walking, nodes = walking[onward], previous[onward]
        paths, tails, heads = np.concatenate(steps, axis=1)
        return paths, self._links[tails, heads]


def search_graph(problem, lengths):
    """The matrix of lengths, the matrix of links, and the vertex where each commodity starts."""
    links, tails, heads = arcs(problem)
    # Paths leave a no-transit node from a copy of it that no arc enters.
    nodes = len(problem.nodes)
    exits = np.where(problem.no_transit, nodes + problem.no_transit.cumsum() - 1, np.arange(nodes))
    size = nodes + problem.no_transit.sum()
    by_length = np.argsort(lengths[links])
    pairs = (exits[tails] * size + heads)[by_length]
    shortest = by_length[np.unique(pairs, return_index=True)[1]]
    places = (exits[tails[shortest]], heads[shortest])
    return (
        sparse.csr_array((lengths[links[shortest]], places), shape=(size, size)),
        sparse.csr_array((links[shortest], places), shape=(size, size)),
        exits[problem.sources],
    )
