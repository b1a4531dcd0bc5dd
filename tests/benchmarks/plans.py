"""Plans that hold with every link's failure: the inputs, and the single LP that is their peer."""

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

import mcflow_core as mc
from tests.benchmarks.arc_lp import LinearProgram, arc_lp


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
    """One arc LP for the baseline and each link's failure, joined by the upgrades.

    Demands that a failure cuts off are left out of it. Every link has a limit.
    """
    count, blocks, upgrades = len(problem.tails), [], []
    for failed in range(-1, count):
        changed = attrs.evolve(
            problem, capacities=problem.capacities * (np.arange(count) != failed)
        )
        demands = np.where(np.isinf(_hops(changed)), 0, problem.demands)
        blocks.append(arc_lp(attrs.evolve(changed, demands=demands), "min-cost"))
        rows = blocks[-1].matrix.shape[0]
        upgrades.append(-sparse.eye_array(rows, count, k=count - rows))
    flows = sparse.block_diag([block.matrix for block in blocks])
    costs = np.ones(count) if problem.upgrade_costs is None else problem.upgrade_costs
    return LinearProgram(
        costs=np.append(np.zeros(flows.shape[1]), costs),
        upper=np.full(flows.shape[1] + count, np.inf),
        matrix=sparse.csc_array(sparse.hstack([flows, sparse.vstack(upgrades)])),
        row_lower=np.concatenate([block.row_lower for block in blocks]),
        row_upper=np.concatenate([block.row_upper for block in blocks]),
        worth=1,
        arc_columns=flows.shape[1],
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
