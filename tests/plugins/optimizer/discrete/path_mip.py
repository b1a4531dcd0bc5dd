"""Discrete optima from a MIP over a list of all paths. It shares no code with the product."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


def all_paths(problem, commodity):
    """Every allowed path without loops, as a list of links."""
    source, target = problem.sources[commodity], problem.targets[commodity]
    arcs = list(enumerate(zip(problem.tails, problem.heads, strict=True)))
    if not problem.directed:
        arcs += [(link, (head, tail)) for link, (tail, head) in arcs]

    def extend(nodes, links):
        if nodes[-1] == target:
            yield links
        elif len(links) < problem.max_hops[commodity] and not (
            links and problem.no_transit[nodes[-1]]
        ):
            for link, (tail, head) in arcs:
                if tail == nodes[-1] and head not in nodes and problem.capacities[link] > 0:
                    yield from extend([*nodes, head], [*links, link])

    return list(extend([source], []))


def discrete_optimum(problem, objective="max-total", *, integer=False, unsplittable=False):
    """The best value, or None where no min-cost routing exists. Capacities must be finite."""
    count, links = len(problem.sources), len(problem.tails)
    paths = [(k, path) for k in range(count) for path in all_paths(problem, k)]
    size = len(paths)
    owns, crosses = np.zeros((count, size)), np.zeros((links, size))
    for column, (commodity, path) in enumerate(paths):
        owns[commodity, column] = crosses[path, column] = 1

    # Variables: each path's flow, whether each path is used, and the common factor.
    def rows(flows, used=0, factor=0):
        shape = (len(flows), size)
        return np.column_stack([flows, np.broadcast_to(used, shape), np.zeros(shape[0]) + factor])

    rules = [LinearConstraint(rows(crosses), ub=problem.capacities)]
    if unsplittable and size:
        widths = [problem.capacities[path].min() for _, path in paths]
        rules.append(LinearConstraint(rows(np.eye(size), -np.diag(widths)), ub=0))
        rules.append(LinearConstraint(rows(0 * owns, owns), ub=1))
    costs = np.zeros(2 * size + 1)
    if objective == "max-total":
        costs[:size] = -problem.weights @ owns
        rules.append(LinearConstraint(rows(owns), ub=problem.demands))
    elif objective == "min-cost":
        costs[:size] = problem.costs @ crosses
        rules.append(LinearConstraint(rows(owns), problem.demands, problem.demands))
    else:
        costs[-1] = -1
        rules.append(LinearConstraint(rows(owns, factor=-problem.demands), lb=0))
    result = milp(
        costs,
        constraints=rules,
        integrality=[integer] * size + [True] * size + [False],
        bounds=Bounds(0, [np.inf] * size + [1] * size + [np.inf]),
        # With presolve, scipy 1.15 calls a wrong answer to one of these problems optimal.
        options={"mip_rel_gap": 0, "presolve": False},
    )
    if result.status == 2:
        return None
    assert result.status == 0, result.message
    return abs(result.fun)
