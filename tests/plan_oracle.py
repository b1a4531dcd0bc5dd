"""Random plans to make, and their least cost by one MIP that shares no code with the product."""

from collections import Counter

import attrs
import numpy as np
from scipy.optimize import LinearConstraint, milp

import mcflow_core as mc
from tests.oracle import ArcLp, matrix_of, random_problem, with_extras


def random_plan(seed, *, modules=False):
    """A problem, scenarios of every kind, and a ceiling. The seed's bits choose what it has."""
    rng = np.random.default_rng([seed, 3])
    sizes = {"nodes": 6 + seed % 3, "links": 38, "commodities": 3 + seed % 5}
    problem = random_problem(seed, **sizes, unlimited=0, hop_limits=seed % 7 == 3)
    if seed & 2:
        problem = with_extras(problem, seed, supplies=seed % 3 == 0, nodes=seed % 5 < 2)
    if problem.supplies:
        supplies = attrs.evolve(problem.supplies, amounts=problem.supplies.amounts * 3)
        problem = attrs.evolve(problem, supplies=supplies)
    links, ids = len(problem.tails), problem.edge_ids
    problem = attrs.evolve(
        problem,
        capacities=problem.capacities * rng.choice([0.1, 0.3, 0.6]),
        upgrade_costs=rng.choice([0, *[1, 2, 3.5, 9] * 4], links),
        max_upgrades=rng.choice([0, 1, 2.5, 6, 6, np.inf], links) if seed & 4 else None,
        modules=rng.choice([1, 2, 2, 2.5, *[np.nan] * (seed % 2)], links) if modules else None,
    )
    other = random_problem(seed + 1000, **sizes, unlimited=0)
    scenarios = [
        *(mc.Scenario(f"fail {x}", fail_links=[ids[x], ids[x - 1]]) for x in range(1, 10, 3)),
        mc.Scenario("node", fail_nodes=[problem.nodes[seed % 6]]),
        mc.Scenario("set", capacities={ids[11]: 1.5}, capacity_scales={ids[12]: 0.5, ids[11]: 2}),
        mc.Scenario("grow", demand_scale=1.2, add_links=[("n0", "n1", 2, 1)]),
        *([] if problem.class_rules else [mc.Scenario("other", demands=other)]),
    ]
    return problem, [one for one in scenarios if rng.random() < 0.6], rng.choice([1, 1, 0.8])


def cheapest_plan(problem, scenarios, ceiling=1.0, *, whole=True):
    """The least cost, or None if the baseline cannot fit; and the scenarios that cannot."""
    count = len(problem.tails)
    costs, sizes, most = (
        np.where(np.isnan(x), blank, x) if x is not None else np.full(count, blank)
        for x, blank in zip(
            (problem.upgrade_costs, problem.modules, problem.max_upgrades),
            (1, np.nan, np.inf),
            strict=True,
        )
    )
    is_whole, sizes = ~np.isnan(sizes), np.nan_to_num(sizes, nan=1)
    most = np.where(is_whole, np.floor(most / sizes + 1e-9), most / sizes)
    upgrades = costs, most, is_whole * whole
    blocks, beyond = [], []
    for scenario in [mc.Scenario("baseline"), *scenarios]:
        block, has_cut_off = _block(problem, scenario, ceiling, sizes, most)
        fits = _least([block], 0 * costs, most, 0 * is_whole) is not None
        if scenario.name == "baseline" and (has_cut_off or not fits):
            return None, ["baseline"]
        blocks += [block] * fits
        beyond += [scenario.name] * (not fits)
    return _least(blocks, *upgrades), beyond


def _block(problem, scenario, ceiling, sizes, most):
    """One scenario's LP, with what a step of each upgrade adds; and whether some are cut off."""
    capacities, gains, ids = problem.capacities.copy(), sizes * (most > 0), [*problem.edge_ids]
    for name, capacity in scenario.capacities.items():
        capacities[ids.index(name)], gains[ids.index(name)] = capacity, 0
    for name, scale in scenario.capacity_scales.items():
        capacities[ids.index(name)] *= scale
        gains[ids.index(name)] *= scale
    down = [problem.nodes.index(node) for node in scenario.fail_nodes]
    fails = np.isin(ids, scenario.fail_links) | np.isin(problem.tails, down)
    fails |= np.isin(problem.heads, down)
    capacities[fails] = gains[fails] = 0
    wanted = scenario.demands or problem
    demands = wanted.demands * scenario.demand_scale
    demands[np.isin(wanted.sources, down) | np.isin(wanted.targets, down)] = 0
    new = [(*map(problem.nodes.index, link[:2]), link[2]) for link in scenario.add_links]
    tails, heads, built = zip(*new, strict=True) if new else ([], [], [])
    capacities, gains = np.append(capacities, built), np.append(gains, [0] * len(new))
    kept = ("nodes", "directed", "no_transit", "node_capacities", "class_rules")
    own = ("sources", "targets", "max_hops", "classes", "commodity_classes", "supplies")
    open_network = mc.Problem(
        **{name: getattr(problem, name) for name in kept},
        **{name: getattr(wanted, name) for name in own},
        tails=np.append(problem.tails, tails),
        heads=np.append(problem.heads, heads),
        capacities=(capacities + gains > 0) * 1.0,
        demands=np.ones(len(demands)),
    )
    program = ArcLp(open_network)
    cut_off = [k for k in np.flatnonzero(demands) if program.most({k + 1: 1}) < 1e-9]
    demands[cut_off] = 0
    return (program, demands, ceiling * capacities, ceiling * gains), bool(cut_off)


def _least(blocks, costs, most, is_whole):
    """The columns are the upgrades, and then each block's."""
    lowest, highest, rows = [0] * len(costs), [*most], []
    for program, demands, capacities, gains in blocks:
        first, arcs = len(lowest), len(program.costs) - 1 - len(demands)
        lowest += [0, *demands, *[0] * arcs]
        highest += [0, *demands, *[np.inf] * arcs]
        for terms in program.balances.values():
            rows.append(({first + at: x for at, x in terms.items()}, 0, 0))
        for (kind, link, *_), (limit, terms) in program.limits.items():
            row = Counter({first + at: x for at, x in terms.items()})
            if kind == "link":
                limit = capacities[link]
                row.update({link: -gains[link]} if gains[link] else {})
            rows.append((row, -np.inf, limit))
    terms, below, above = zip(*rows, strict=True)
    flows = np.zeros(len(lowest) - len(costs))
    result = milp(
        np.append(costs, flows),
        constraints=LinearConstraint(matrix_of(terms, len(lowest)), below, above),
        bounds=(lowest, highest),
        integrality=np.append(is_whole, flows),
        options={"mip_rel_gap": 0},
    )
    assert result.status in (0, 2), result.message
    return result.fun
