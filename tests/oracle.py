"""Random problems, and their optima by an arc LP that shares no code with the product."""

from collections import Counter, defaultdict

import attrs
import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

import mcflow_core as mc

# A value that was just reached is asked for again this much lower, or rounding may rule it out.
_LEEWAY = 1e-11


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


def with_extras(problem, seed, *, rules=True, supplies=True, nodes=True, classes=3):
    """The problem with classes, and with random rules, supplies and node capacities if asked."""
    rng = np.random.default_rng([seed, 1])
    links, count, commodities = len(problem.tails), len(problem.nodes), len(problem.sources)
    own = rng.integers(classes, size=commodities)
    fields = {"classes": [f"c{one}" for one in range(classes)], "commodity_classes": own}
    if rules:
        # The last class has none, and the last column stands for every link.
        chosen = rng.random((classes - 1, links + 1)) < [*[0.4] * links, 0.6]
        owners, places = np.nonzero(chosen)
        fields["class_rules"] = mc.ClassRules(
            classes=owners,
            links=np.where(places == links, -1, places),
            costs=rng.choice([np.nan, 0, 1, 4, 7.5], len(owners)),
            capacities=rng.choice([*[np.nan] * 4, 0, 1, 2.5, 4, np.inf], len(owners)),
            usage=rng.choice([*[np.nan] * 4, 0.5, 0.5, 2, 3, 0], len(owners)),
        )
    if supplies:
        is_supplied = rng.random(commodities) < 0.7
        gives = rng.random((classes, count)) < 0.45
        gives[own[is_supplied], problem.targets[is_supplied]] = False
        owners, places = np.nonzero(gives)
        amounts = rng.choice([0, 1, 2.5, 4, 6, 9, np.inf], len(owners))
        fields["supplies"] = mc.Supplies(classes=owners, nodes=places, amounts=amounts)
        fields["sources"] = np.where(is_supplied, -1, problem.sources)
    if nodes:
        fields["node_capacities"] = rng.choice([0, 0.5, 1, 2, 3, *[np.inf] * 3], count)
    return attrs.evolve(problem, **fields)


def mixed_problem(seed, objective):
    """The seed's last three bits choose among rules, supplies and node capacities."""
    unlimited = {"max-total": 0.3, "max-min-fair": float(seed % 3 == 0)}.get(objective, 0)
    sizes = {"nodes": 7 + seed % 3, "links": 26, "commodities": 3 + seed % 5}
    problem = random_problem(seed, **sizes, unlimited=unlimited, hop_limits=seed % 5 == 1)
    if objective == "min-cost":
        problem = attrs.evolve(problem, demands=problem.demands / 5)
    # Direction goes by the last bit too, so the second eight seeds swap its meaning.
    rules = (seed ^ seed >> 3) & 1
    return with_extras(problem, seed, rules=not rules, supplies=not seed & 2, nodes=not seed & 4)


def spread_widely(problem, seed):
    """Capacities, demands and costs each over six orders of magnitude."""
    rng = np.random.default_rng([seed, 2])
    columns = {name: getattr(problem, name) for name in ("capacities", "demands", "costs")}
    return attrs.evolve(
        problem, **{name: x * 10 ** rng.uniform(-3, 3, len(x)) for name, x in columns.items()}
    )


def optimum(problem, objective="max-total"):
    """The best value: None where min-cost demands do not fit, and inf where there is no best."""
    program = ArcLp(problem)
    if objective == "max-total":
        return program.most(program.total)
    if objective == "max-min-fair":
        return np.nanmin(fair_shares(problem))
    program.require_share(problem.demands)
    if objective == "max-concurrent":
        return program.most({0: 1}, limited=False)
    return program.least_cost(share=1)


def least_cost(problem, objective, value):
    """Among the flows that reach this value."""
    program = ArcLp(problem)
    if objective == "max-concurrent":
        program.require_share(problem.demands)
        return program.least_cost(share=value * (1 - _LEEWAY), limited=False)
    program.at_most({k: -weight for k, weight in program.total.items()}, -value * (1 - _LEEWAY))
    return program.least_cost(share=0)


def fair_shares(problem):
    """By the definition: at each level, one LP asks of each commodity whether it alone can gain."""
    units = np.where(np.isinf(problem.demands), problem.weights, problem.demands)
    shares, rising = np.full(len(units), np.nan), set(np.flatnonzero(units).tolist())

    def program_at(floors):
        program = ArcLp(problem)
        for k in np.flatnonzero(floors > 0):
            program.at_most({k + 1: -1}, -floors[k] * units[k] * (1 - _LEEWAY))
        return program

    while rising:
        program = program_at(shares)
        program.require_share([units[k] * (k in rising) for k in range(len(units))])
        level = program.most({0: 1})
        if level == np.inf:
            return np.full(len(units), np.inf)
        program = program_at(np.where(np.isnan(shares) & (units > 0), level, shares))
        blocked = [k for k in rising if program.most({k + 1: 1 / units[k]}) < level + 1e-6]
        assert blocked
        shares[blocked], rising = level, rising - set(blocked)
    return shares


class ArcLp:
    """One flow per commodity. One with a hop limit moves up one copy of the network per hop.

    The columns are a common share, each commodity's amount, and then the flows on arcs. A flow
    starts at a place of its own, so that any other arc that leaves a node is transit.
    """

    def __init__(self, problem):
        self._problem, count = problem, len(problem.sources)
        self.total = dict(enumerate(problem.weights, start=1))
        self.costs = [0.0] * (count + 1)
        self.balances, self.limits = defaultdict(Counter), {}
        for k in range(count):
            self._add_commodity(k)

    def at_most(self, terms, limit):
        self.limits[len(self.limits)] = limit, terms

    def require_share(self, units):
        for k, unit in enumerate(units):
            self.at_most({0: unit, k + 1: -1}, 0)

    def most(self, terms, limited=True):
        costs = np.zeros(len(self.costs))
        costs[list(terms)] = np.negative(list(terms.values()))
        return abs(self._least(costs, (0, None), limited))

    def least_cost(self, share, limited=True):
        return self._least(self.costs, (share, share), limited)

    def _least(self, costs, share, limited):
        amounts = [(0, demand if limited else None) for demand in self._problem.demands]
        limits = [row for row in self.limits.values() if row[0] < np.inf]
        result = linprog(
            costs,
            A_ub=matrix_of([terms for _, terms in limits], len(costs)),
            b_ub=[limit for limit, _ in limits],
            A_eq=matrix_of(list(self.balances.values()), len(costs)),
            b_eq=np.zeros(len(self.balances)),
            bounds=[share, *amounts, *[(0, None)] * (len(costs) - len(amounts) - 1)],
            options={"presolve": False},
        )
        assert result.status in (0, 2, 3), result.message
        return {0: result.fun, 2: None, 3: -np.inf}[result.status]

    def _add_commodity(self, k):
        problem, target = self._problem, self._problem.targets[k]
        own = 0 if problem.commodity_classes is None else problem.commodity_classes[k]
        starts = {problem.sources[k]: np.inf}
        if problem.sources[k] < 0:
            rows = zip(*attrs.astuple(problem.supplies), strict=True)
            starts = {node: amount for node, amount, owner in rows if owner == own}
        self.balances[k, "start"][k + 1], self.balances[k, target, 0][k + 1] = 1, -1
        climb = int(np.isfinite(problem.max_hops[k]))
        arcs = list(zip(problem.tails, problem.heads, range(len(problem.tails)), strict=True))
        if not problem.directed:
            arcs += [(head, tail, link) for tail, head, link in arcs]
        for tail, head, link in arcs:
            cost, capacity, usage = self._rule(own, link)
            if tail == target or not (capacity and problem.capacities[link]):
                continue
            on_link = [
                (("link", link), problem.capacities[link], usage),
                (("class", own, link), capacity, 1),
            ]
            ways = []
            if tail in starts:
                ways.append(
                    ((k, "start"), 0, ("supply", own, tail, problem.sources[k]), starts[tail])
                )
            if not problem.no_transit[tail]:
                most = np.inf if problem.node_capacities is None else problem.node_capacities[tail]
                levels = range(1, int(problem.max_hops[k])) if climb else [0]
                ways += [((k, tail, level), level, ("node", tail), most) for level in levels]
            for place, level, name, most in ways:
                column = len(self.costs)
                self.costs.append(cost)
                self.balances[place][column] -= 1
                self.balances[k, head, 0 if head == target else level + climb][column] += 1
                for key, limit, amount in (*on_link, (name, most, 1)):
                    self.limits.setdefault(key, (limit, {}))[1][column] = amount

    def _rule(self, own, link):
        """The class's cost, capacity and usage on the link."""
        found, rules = [self._problem.costs[link], np.inf, 1], self._problem.class_rules
        for place in (-1, link) if rules else ():
            for row in np.flatnonzero((rules.classes == own) & (rules.links == place)):
                stated = rules.costs[row], rules.capacities[row], rules.usage[row]
                found = [
                    old if np.isnan(new) else new for old, new in zip(found, stated, strict=True)
                ]
        return found


def matrix_of(rows, columns):
    entries = [(row, *term) for row, terms in enumerate(rows) for term in terms.items()]
    places, at, amounts = zip(*entries, strict=True) if entries else ([], [], [])
    return coo_array((amounts, (places, at)), shape=(len(rows), columns), dtype=float)
