"""Plans that hold with every link's failure: the inputs, and the single LP that is their peer."""

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

import mcflow_core as mc
from tests.benchmarks.arc_lp import LinearProgram, arcs


def germany50():
    return with_own_demands("sndlib/germany50", capacity=47.3)


def with_own_demands(key, *, capacity):
    """A topohub network, undirected. An upgrade costs the link's length."""
    topology, edges = _links(key, capacity)
    demands = topology["graph"]["demands"]
    pairs = [(s, t, amount) for s in demands for t, amount in demands[s].items() if amount]
    return mc.Problem.from_edges(edges, pairs, directed=False)


def with_all_pairs(key, *, seed):
    """The same with a gravity model's demands, which would fill the average link."""
    topology, edges = _links(key, 100)
    nodes = [node["id"] for node in topology["nodes"]]
    sizes = np.random.default_rng(seed).lognormal(0, 0.7, len(nodes))
    pairs = [(nodes[s], nodes[t], sizes[s] * sizes[t]) for s in range(len(nodes)) for t in range(s)]
    problem = mc.Problem.from_edges(edges, pairs, directed=False)
    carried = problem.demands @ _hops(problem)
    return attrs.evolve(problem, demands=problem.demands * problem.capacities.sum() / carried)


def single_lp(problem):
    """The textbook LP: the upgrades, and in each scenario a flow from each source. No zones.

    Demands that a failure cuts off are left out of it. HiGHS's interior point method takes three
    times as long on Sioux Falls if the rows and arcs that ``arc_lp`` saves are left out here too.
    """
    count, nodes = len(problem.tails), len(problem.nodes)
    origins, origin_of = np.unique(problem.sources, return_inverse=True)
    balances, loads, wanted = [], [], []
    for failed in range(-1, count):
        capacities = problem.capacities * (np.arange(count) != failed)
        changed = attrs.evolve(problem, capacities=capacities)
        links, tails, heads = arcs(changed)
        leaving, entering, using = (
            sparse.eye_array(size, format="csc")[:, rows]
            for size, rows in ((nodes, tails), (nodes, heads), (count, links))
        )
        balances.append(sparse.kron(sparse.eye_array(len(origins)), leaving - entering, "csc"))
        loads.append(sparse.hstack([using] * len(origins)))
        demands = np.where(np.isinf(_hops(changed)), 0, problem.demands)
        for ends, sign in ((problem.sources, 1), (problem.targets, -1)):
            wanted.append(
                sign * np.bincount(origin_of * nodes + ends, demands, len(origins) * nodes)
            )
    wanted = np.ravel(np.add(wanted[::2], wanted[1::2]))
    upgrades = sparse.vstack([-sparse.eye_array(count)] * (count + 1))
    blocks = [[None, sparse.block_diag(balances)], [upgrades, sparse.block_diag(loads)]]
    matrix = sparse.block_array(blocks, format="csc")
    costs = np.ones(count) if problem.upgrade_costs is None else problem.upgrade_costs
    return LinearProgram(
        costs=np.pad(costs, (0, matrix.shape[1] - count)),
        upper=np.full(matrix.shape[1], np.inf),
        matrix=matrix,
        row_lower=np.append(wanted, np.full(upgrades.shape[0], -np.inf)),
        row_upper=np.append(wanted, np.tile(problem.capacities, count + 1)),
        worth=1,
        arc_columns=0,
    )


def _links(key, capacity):
    import topohub

    topology = topohub.get(key)
    return topology, [
        {
            "source": edge["source"],
            "target": edge["target"],
            "capacity": capacity,
            "upgrade_cost": max(1, round(edge["dist"])),
        }
        for edge in topology["edges"]
    ]


def _hops(problem):
    is_open, size = problem.capacities > 0, len(problem.nodes)
    ends = problem.tails[is_open], problem.heads[is_open]
    graph = sparse.csr_array((np.ones(is_open.sum()), ends), shape=(size, size))
    hops = shortest_path(graph, directed=problem.directed, unweighted=True)
    return hops[problem.sources, problem.targets]
