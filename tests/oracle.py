"""Random problems, and their optima by an arc LP that shares no code with the product."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import dok_array

import mcflow_core as mc


def random_problem(seed, *, nodes=7, links=18, commodities=5, unlimited=0.3, hop_limits=False):
    """A multigraph with loops, closed links and no-transit nodes; directed for even seeds."""
    rng = np.random.default_rng(seed)
    sources = rng.integers(nodes, size=commodities)
    capacities = rng.integers(0, 10, links) * rng.choice([1, 1, 0.37], links)
    demands = rng.integers(1, 8, commodities).astype(float)
    demands[rng.random(commodities) < unlimited] = np.inf
    return mc.Problem(
        nodes=[f"n{node}" for node in range(nodes)],
        directed=seed % 2 == 0,
        no_transit=rng.random(nodes) < 0.1,
        tails=rng.integers(nodes, size=links),
        heads=rng.integers(nodes, size=links),
        capacities=capacities,
        costs=rng.integers(0, 6, links),
        sources=sources,
        targets=(sources + rng.integers(1, nodes, commodities)) % nodes,
        demands=demands,
        weights=rng.choice([1, 1, 1, 2.5], commodities),
        max_hops=rng.integers(1, 5, commodities) if hop_limits else np.full(commodities, np.inf),
    )


def optimum(problem, objective="max-total"):
    """The best value, or None where min-cost demands do not fit.

    One flow per commodity. A commodity with a hop limit moves up one copy of the network per hop.
    """
    arcs = list(zip(problem.tails, problem.heads, range(len(problem.tails)), strict=True))
    if not problem.directed:
        arcs += [(head, tail, link) for tail, head, link in arcs]
    count = len(problem.sources)
    # Columns: the common factor, each commodity's amount, then the arc flows.
    costs, balance, usage, rows = [0.0] * (count + 1), {}, {}, {}

    def add(place, column, amount):
        key = (rows.setdefault(place, len(rows)), column)
        balance[key] = balance.get(key, 0) + amount

    for k, (source, target) in enumerate(zip(problem.sources, problem.targets, strict=True)):
        climb = int(np.isfinite(problem.max_hops[k]))
        add((k, source, 0), k + 1, 1)
        add((k, target, 0), k + 1, -1)
        for level in range(int(problem.max_hops[k]) if climb else 1):
            for tail, head, link in arcs:
                if (
                    tail == target
                    or head == source
                    or (problem.no_transit[tail] and tail != source)
                ):
                    continue
                add((k, tail, level), len(costs), -1)
                add((k, head, 0 if head == target else level + climb), len(costs), 1)
                usage[link, len(costs)] = 1
                costs.append(problem.costs[link] if objective == "min-cost" else 0)
        if objective != "max-total":
            add((k, "demand"), k + 1, 1)
            add((k, "demand"), 0, -problem.demands[k])

    bounds = [(0, None)] * len(costs)
    if objective == "max-total":
        costs[1 : count + 1] = -problem.weights
        bounds[1 : count + 1] = [(0, demand) for demand in problem.demands]
    elif objective == "max-concurrent":
        costs[0] = -1
    else:
        bounds[0] = (1, 1)
    limited = np.isfinite(problem.capacities)
    result = linprog(
        costs,
        A_ub=_matrix(usage, len(limited), len(costs))[limited],
        b_ub=problem.capacities[limited],
        A_eq=_matrix(balance, len(rows), len(costs)),
        b_eq=np.zeros(len(rows)),
        bounds=bounds,
    )
    if result.status == 2:
        return None
    assert result.status == 0, result.message
    return abs(result.fun)


def _matrix(entries, rows, columns):
    matrix = dok_array((rows, columns))
    for place, amount in entries.items():
        matrix[place] = amount
    return matrix.tocsr()
