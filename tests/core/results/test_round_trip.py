"""Every export of a result reads back as the same problem."""

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from tests.core.results.read_back import comparable_form, read_back
from tests.oracle import random_problem, with_extras

EDGES = [("-1", "x;=1+1;", 5, 2), ("x;=1+1;", "'=Köln", 5, 2), ("-1", "'=Köln", 1, 7)]
COMMODITIES = [("-1", "'=Köln", 4, 2, 3), ("-1", "x;=1+1;", None)]


@pytest.fixture(params=[True, False], ids=["directed", "undirected"])
def solution(request):
    problem = mc.Problem.from_edges(
        EDGES, COMMODITIES, directed=request.param, no_transit=["x;=1+1;"]
    )
    return mc.solve(attrs.evolve(problem, unit="Gbit/s"), use={"refine": "lp"})


def assert_same(problem, solution):
    mc.verify(solution, problem)
    assert (problem.unit, problem.costs.tolist()) == ("Gbit/s", [2, 2, 7])
    assert problem.warnings == ()


def test_through_files(solution, tmp_path):
    solution.to_csv(tmp_path / "trips", table="commodities")
    solution.to_csv(tmp_path / "table")
    solution.to_graphml(tmp_path / "graph")
    for network in ("table", "graph"):
        assert_same(mc.read(tmp_path / network, tmp_path / "trips"), solution)


def test_through_other_libraries(solution):
    trips = solution.to_pandas("commodities")
    assert_same(mc.Problem.from_pandas(solution.to_pandas(), trips), solution)
    assert_same(mc.Problem.from_igraph(solution.to_igraph(), trips), solution)
    again = mc.Problem.from_networkx(solution.to_networkx(), trips)
    assert (again.unit, again.no_transit.tolist()) == ("Gbit/s", [False, True, False])


def test_a_result_file_keeps_the_directions_of_a_duplex_link_together(tmp_path):
    mc.solve(mc.read("example:paper", duplex=True), pipeline="paper").save(tmp_path / "result")
    assert mc.load(tmp_path / "result").problem.duplex_pairs.tolist() == [
        [e, e + 8] for e in range(8)
    ]


@pytest.mark.parametrize("objective", ["max-total", "min-cost"])
def test_classes_supplies_and_node_capacities(objective, tmp_path):
    solution = mc.solve(mc.read("example:supply-chain"), objective=objective)
    tables = ("links", "supplies", "classes", "nodes")
    for table in tables:
        solution.to_csv(tmp_path / f"{table}.csv", table=table)
    links, supplies, classes, nodes = map(solution.to_pandas, tables)
    solution.to_graphml(tmp_path / "graph")
    for problem in (
        mc.read(tmp_path),
        mc.read(tmp_path / "graph", tmp_path / "supplies.csv", classes=tmp_path / "classes.csv"),
        mc.Problem.from_pandas(links, supplies, classes=classes, nodes=nodes),
    ):
        mc.verify(solution, problem)
        assert problem.warnings == ()


def problem_with_every_feature(seed):
    """A random problem with classes, supplies, duplex links and the columns for plans."""
    rng = np.random.default_rng([seed, 4])
    problem = random_problem(seed, links=30, unlimited=0, hop_limits=seed % 3 == 0)
    if problem.directed:
        first = np.flatnonzero(problem.tails[:8] != problem.heads[:8])
        tails, heads = problem.tails.copy(), problem.heads.copy()
        tails[first + 8], heads[first + 8] = heads[first], tails[first]
        pairs = np.column_stack([first, first + 8])
        problem = attrs.evolve(problem, tails=tails, heads=heads, duplex_pairs=pairs)
    problem = with_extras(problem, seed, rules=seed % 5 != 4, supplies=seed % 4 < 3)
    if supplies := problem.supplies:  # No reader takes supplies that nobody demands.
        kept = np.isin(supplies.classes, problem.commodity_classes[problem.sources < 0])
        columns = {name: x[kept] for name, x in attrs.asdict(supplies).items()}
        problem = attrs.evolve(problem, supplies=mc.Supplies(**columns) if kept.any() else None)
    return attrs.evolve(
        problem,
        upgrade_costs=rng.choice([np.nan, 0, 1 / 3, 40, np.inf], 30),
        modules=rng.choice([np.nan, 10], 30),
        max_upgrades=rng.choice([np.nan, 0, 25, np.inf], 30) if seed % 3 else None,
        metrics=rng.choice([0, 5.55e-17, 10], 30),
        _circuits={"e0": 'LON-1; "a"', "e3": "7"} if seed % 3 == 1 else {},
        _srlgs={"e1": ("duct 1", "Brücke")} if seed % 2 else {},
        _upgrades_priced_per_unit=seed % 3 == 2,
    )


@pytest.mark.parametrize("seed", range(40))
def test_every_export_reads_back_as_the_same_problem(seed, tmp_path):
    problem = problem_with_every_feature(seed)
    for export, again in read_back(mc.solve(problem), tmp_path).items():
        assert comparable_form(again) == comparable_form(problem), export
        # A random node capacity may be at a dead end.
        assert all("can never apply" in warning for warning in again.warnings), export


@pytest.fixture
def duplex(tmp_path):
    (tmp_path / "in.csv").write_text(
        "id,from,to,capacity,cost,metric,upgrade cost per unit\n"
        "ab,a,b,10,1,1,4\nac,a,c,10,1,5,9\ncb,c,b,10,1,5,9\nshut,a,b,0,inf,1,0\n"
    )
    (tmp_path / "trips.csv").write_text("from,to,demand\na,b,25\nb,a,25\n")
    return mc.read(tmp_path / "in.csv", tmp_path / "trips.csv", duplex=True)


def test_plans_and_simulations_agree_on_every_export(duplex, tmp_path):
    """Shortest paths put all 25 on ab, and one module of 5 on ab, at 4 a unit, serves both ways."""
    problems = list(read_back(mc.solve(duplex), tmp_path).values())
    mc.simulate(duplex).to_csv(tmp_path / "loads.csv")
    for options in ({}, {"duplex": True}):
        problems.append(mc.read(tmp_path / "loads.csv", tmp_path / "trips.csv", **options))
    for problem in problems:
        assert mc.simulate(problem).peak_utilisation == 2.5
        assert mc.plan(problem, module=5).cost == 20


def test_a_plans_exports_keep_the_metrics_and_the_duplex_links(duplex, tmp_path):
    plan = mc.plan(duplex)
    plan.save(tmp_path / "plan.json")
    plan.to_csv(tmp_path / "upgraded.csv")
    upgraded = mc.read(tmp_path / "upgraded.csv", tmp_path / "trips.csv")
    assert comparable_form(upgraded) == comparable_form(plan.upgraded)
    assert mc.simulate(mc.verify(tmp_path / "plan.json").problem).peak_utilisation == 2.5


def test_a_column_that_could_not_be_read_is_refused_in_the_exports_too(tmp_path):
    links = [{"source": "a", "target": "b", "capacity": 1, "metric": "high"}]
    solution = mc.solve(mc.Problem.from_edges(links, [("a", "b", 1)]))
    for problem in read_back(solution, tmp_path).values():
        with pytest.raises(mc.InputError, match="metric"):
            mc.simulate(problem)


def test_the_table_of_supplies_keeps_the_demands_ids_weights_and_hop_limits(tmp_path):
    problem = attrs.evolve(mc.read("example:supply-chain"), class_rules=None, node_capacities=None)
    count = len(problem.sources)
    problem = attrs.evolve(
        problem,
        commodity_ids=[f"order {k}" for k in range(count)],
        weights=1 + np.arange(count),
        max_hops=np.resize([3, np.inf], count),
    )
    solution = mc.solve(problem)
    solution.to_csv(tmp_path / "links.csv")
    solution.to_csv(tmp_path / "supplies.csv", table="supplies")
    frames = solution.to_pandas(), solution.to_pandas("supplies")
    for again in (mc.read(tmp_path), mc.Problem.from_pandas(*frames)):
        assert list(again.commodities) == list(problem.commodities)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("", "line 2: the source is blank, and no row of its class lists any suppliers"),
        ("a: 3", "line 2: suppliers: it must give an amount for each node"),
        ('"{""z"": 3}"', "line 2: suppliers: unknown node 'z'"),
        ('"{""a"": -3}"', "line 2: suppliers: each amount must be a number from 0"),
        ('"{""a"": 4}"', "supplies.csv: the supplies and demands in this table differ"),
    ],
)
def test_suppliers_that_cannot_be_used_are_refused(cell, message, tmp_path):
    (tmp_path / "links.csv").write_text("source,target,capacity\na,b,5\n")
    (tmp_path / "demands.csv").write_text(f"source,target,demand,suppliers\n,b,2,{cell}\n")
    (tmp_path / "supplies.csv").write_text("node,supply\na,3\nb,-2\n")
    with pytest.raises(mc.InputError, match=message):
        mc.read(tmp_path)


def test_the_exported_headers_may_differ_in_case_and_spacing(tmp_path):
    (tmp_path / "links.csv").write_text(
        "ID,Source,Target,Capacity,Upgrade Cost,Priced Per Unit,Duplex With\n"
        "x,a,b,1,4,TRUE,y\ny,b,a,1,4,TRUE,x\n"
    )
    (tmp_path / "demands.csv").write_text('SOURCE,TARGET,DEMAND,SUPPLIERS\n,b,2,"{""a"": 3}"\n')
    problem = mc.read(tmp_path)
    assert (problem.duplex_pairs.tolist(), mc.plan(problem, module=5).cost) == ([[0, 1]], 20)
