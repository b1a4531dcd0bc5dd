"""Tests of ``Problem.from_edges``, ``from_pandas``, ``from_igraph`` and ``from_networkx``."""

import math
import pickle
import sys
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mcflow_core as mc
from tests.core.results.read_back import comparable_form

from_edges = mc.Problem.from_edges
LINK = [("Oslo", "Rome", 3)]


def solve(problem):
    return mc.solve(problem, pipeline="paper")


@pytest.mark.parametrize(
    "commodities",
    [
        [("Oslo", "Rome", 2)],
        iter([["Oslo", "Rome", 2, 1, None]]),
        [("Oslo", "Rome", {"demand": 2})],
        [{"source": "Oslo", "target": "Rome", "demand": 2}],
        {("Oslo", "Rome"): 2},
        pd.DataFrame({"source": ["Oslo"], "target": ["Rome"], "demand": [2]}),
    ],
)
def test_every_form_of_row_gives_the_same_commodity(commodities):
    (commodity,) = from_edges(LINK, commodities).commodities
    assert (commodity.source, commodity.demand, commodity.weight) == ("Oslo", 2, 1)
    assert commodity.max_hops == math.inf


def test_optional_values_are_read_and_survive_pickling():
    problem = from_edges(
        [("a", "b", 3, 7), ("b", "c", math.inf)],
        [("c", "b", None, 2.5, 4)],
        directed=False,
        no_transit=["b"],
    )
    problem = pickle.loads(pickle.dumps(problem))
    assert not problem.directed
    assert problem.no_transit.tolist() == [False, True, False]
    np.testing.assert_equal(problem.costs, [7, math.nan])
    assert (problem.demands[0], problem.weights[0], problem.max_hops[0]) == (math.inf, 2.5, 4)
    assert not problem.capacities.flags.writeable


@pytest.mark.parametrize(
    ("edges", "commodities", "message"),
    [
        (LINK, [("Oslo", "Rom")], r"commodities\[0\]: unknown node 'Rom' \(did you mean 'Rome'"),
        (
            [("a", "b")],
            [("a", "b")],
            "edges.0.: no capacity for 1 of 1 link",
        ),
        (
            [("a", "b", "wide")],
            [("a", "b")],
            r"edges\[0\]: 'wide' under 'capacity' is not a number",
        ),
        ([("a", "b", -1)], [("a", "b")], "capacity is -1"),
        ([(["a"], "b", 1)], [("a", "b")], "cannot be the name of a node"),
        (LINK, [("Oslo", "Rome", math.nan)], "the demand is blank"),
        (LINK, ("Oslo", "Rome"), r"commodities\[0\] is 'Oslo'; a row is \(source, target"),
        (LINK, [("Oslo", "Rome", {"demnd": 1})], "did you mean 'demand'"),
        (LINK, [("Oslo", "Oslo")], "source equals target"),
        (LINK, [], "no commodities"),
        (LINK, 7, "must be a list of rows"),
    ],
)
def test_an_error_names_the_bad_row_and_the_cause(edges, commodities, message):
    with pytest.raises(mc.InputError, match=message):
        from_edges(edges, commodities)


def test_networkx_node_labels_are_preserved():
    grid = nx.grid_2d_graph(2, 2)
    grid.add_node(frozenset("x"), pos=(4, 5), label="isolated")
    solution = solve(mc.Problem.from_networkx(grid, [((0, 0), (1, 1))], default_capacity=3))
    assert solution.value == 6
    assert {path.nodes[1] for path in solution.commodities[0].paths} == {(0, 1), (1, 0)}
    assert solution.to_pandas("commodities").source.tolist() == [(0, 0)]
    loaded = solution.to_networkx()
    assert list(loaded) == list(grid)
    assert [load for _, _, load in loaded.edges(data="load")] == [3] * 4
    assert loaded.nodes[frozenset("x")].items() >= {"x": 4, "label": "isolated"}.items()


def test_a_missing_edge_attribute_is_an_error():
    graph = nx.MultiDiGraph([("a", "b", {"wide": 1}), ("a", "b", {"wide": 2})])
    with pytest.raises(mc.InputError, match=r"2 of 2 links.*one of 'wide'"):
        mc.Problem.from_networkx(graph, [("a", "b")])
    with pytest.raises(mc.InputError, match="no edge has the attribute 'km'"):
        mc.Problem.from_networkx(graph, [("a", "b")], capacity="wide", cost="km")
    assert solve(mc.Problem.from_networkx(graph, [("a", "b")], capacity="wide")).value == 3


def test_igraph_nodes_are_vertex_names_or_else_indices():
    graph = igraph.Graph([(0, 1), (1, 2)], edge_attrs={"capacity": [2, 5]})
    assert solve(mc.Problem.from_igraph(graph, [(2, 0)])).to_igraph().es["load"] == [2, 2]
    graph.vs["name"] = list("xyx")
    with pytest.raises(mc.InputError, match="2 vertices have the name 'x'"):
        mc.Problem.from_igraph(graph, [("x", "y")])
    with pytest.raises(mc.InputError, match=r"needs networkx\.Graph, not igraph\.Graph"):
        mc.Problem.from_networkx(graph, [("x", "y")])


@pytest.mark.parametrize("library", ["igraph", "networkx"])
def test_an_exported_graph_reads_back_as_the_same_problem(library):
    edges = [{"id": "north", "source": 7, "target": "b", "capacity": 2, "cost": 4}]
    solution = solve(from_edges(edges, [(7, "b")], no_transit=["b"]))
    graph = getattr(solution, f"to_{library}")()
    again = getattr(mc.Problem, f"from_{library}")(graph, [(7, "b")])
    assert list(again.edges) == list(solution.problem.edges)
    assert again.no_transit.tolist() == [False, True]


def test_data_frames_are_read_exported_and_read_back():
    links = pd.DataFrame({"Source": [1, 2], "Target": [2, 3], "Gbps": [5.0, 3.0], "owner": "us"})
    demands = pd.DataFrame({"id": [40], "source": [1], "target": [3], "demand": [4]})
    solution = solve(mc.Problem.from_pandas(links, demands, columns={"capacity": "Gbps"}))
    merged = links.merge(solution.to_pandas(), left_on="Source", right_on="source")
    assert merged.utilisation.tolist() == [0.6, 1]
    assert solution.to_pandas("paths").iloc[0].tolist() == [
        "40",
        1,
        3,
        3,
        2,
        (1, 2, 3),
        ("e0", "e1"),
    ]
    again = mc.Problem.from_pandas(solution.to_pandas(), solution.to_pandas("commodities"))
    assert list(again.commodities) == list(solution.problem.commodities)


@pytest.mark.parametrize(
    ("demands", "columns", "message"),
    [
        ({"demand": [None]}, {}, r"commodities\[0\]: the demand is blank"),
        ({"Menge": [4]}, {}, "column 3 holds numbers"),
        ({"trips": [4]}, {"demand": "trip"}, "no 'trip' among .*'trips'"),
        ({"trips": [4]}, {"volume": "trips"}, "unknown role 'volume'"),
        ({"target": [None]}, {}, r"commodities\[0\]: the target is blank"),
    ],
)
def test_an_error_says_what_is_wrong_with_a_data_frame(demands, columns, message):
    links = pd.DataFrame(LINK, columns=["source", "target", "capacity"])
    demands = pd.DataFrame({"source": ["Oslo"], "target": ["Rome"]} | demands)
    with pytest.raises(mc.InputError, match=message):
        mc.Problem.from_pandas(links, demands, columns=columns)


def test_a_missing_optional_dependency_says_what_to_install(monkeypatch):
    solution = solve(from_edges(LINK, [("Oslo", "Rome")]))
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(mc.McflowError, match="extra 'pandas'"):
        solution.to_pandas()


def test_changing_the_input_arrays_afterwards_does_not_change_the_problem():
    capacities, tails, ids = np.array([3.0]), np.zeros(1, np.int32), ["north"]
    view = capacities.view()
    view.flags.writeable = False
    ends = {"tails": tails, "heads": [1], "sources": [0], "targets": [1]}
    problems = [
        mc.Problem(nodes="ab", capacities=c, edge_ids=ids, **ends) for c in (capacities, view)
    ]
    capacities[0], tails[0], ids[0] = 9, 1, "south"
    assert {problem.edges[0] for problem in problems} == {mc.Edge("north", "a", "b", 3, 1)}


@pytest.mark.parametrize(("node", "warns"), [("#REF!", True), ("1", True), ((1, -2), False)])
def test_a_spreadsheet_error_or_a_near_duplicate_label_gets_a_warning(node, warns):
    problem = from_edges([(1, (1, 2), 3), (1, node, 3)], [(1, node)])
    assert bool(problem.warnings) == warns


def test_one_column_of_units_serves_both_supplies_and_demands():
    links = pd.DataFrame({"source": ["a"], "target": ["b"], "capacity": ["10G"]})
    amounts = pd.DataFrame(
        {"node": ["a", "b"], "supply": [500, None], "demand": [None, 400], "unit": "Mbps"}
    )
    problem = mc.Problem.from_pandas(links, amounts)
    assert (problem.supplies.amounts.tolist(), problem.demands.tolist()) == ([0.5], [0.4])


def test_labels_that_look_alike_or_like_a_header_stay_distinct_nodes():
    labels = ["source", "target", 1, "1", " 1", "", "# note", "Total", 2.5]
    problem = from_edges(
        [(*pair, 1) for pair in pairwise(labels)], [("source", "target"), (1, 2.5)]
    )
    assert list(problem.nodes) == labels
    assert (problem.sources.tolist(), problem.targets.tolist()) == ([0, 2], [1, 8])


def test_numbers_arrive_exactly():
    values = [0.1 + 0.2, 1.234, 5e-324, 1e100, np.float32(0.1), Fraction(1, 3), 2**53 + 2]
    problem = from_edges([("a", "b", value, value) for value in values], [("a", "b")])
    assert problem.capacities.tolist() == problem.costs.tolist() == list(map(float, values))
    assert problem.warnings == ()


def test_a_frame_keeps_the_ids_and_rows_that_earlier_releases_gave_it():
    links = pd.DataFrame({"link_id": ["x"], "source": [1], "target": [2], "capacity": [5]})
    links["Capacity (2031)"] = 9
    trips = pd.DataFrame({"o_zone_id": [1, 1], "target": [2, 2], "demand": [0, 4]})
    problem = mc.Problem.from_pandas(links, trips, columns={"source": "o_zone_id"})
    assert (problem.edges[0].id, problem.edges[0].capacity) == ("e0", 5)
    assert problem.demands.tolist() == [0, 4]
    assert mc.simulate(problem, [mc.Scenario("cut", fail_links=["x"])]).rows[1].cut_off == 4


def test_two_products_in_frames_are_kept_apart():
    """Each town is 1 from one plant, but needs the product of the other, which is 3 away."""
    lanes = [("p", "s", 1), ("q", "t", 1), ("p", "t", 3), ("q", "s", 3)]
    links = pd.DataFrame(lanes, columns=["From", "To", "Cost"]).assign(Capacity=99)
    plants = pd.DataFrame({"Plant": ["p", "q"], "Product": ["oil", "gas"], "Capacity": 10})
    towns = pd.DataFrame({"Customer": ["t", "s"], "Product": ["oil", "gas"], "Demand": 10})
    both = pd.DataFrame(
        {"node": list("pqts"), "product": ["oil", "gas"] * 2, "supply": [10, 10, -10, -10]}
    )
    for problem in (
        mc.Problem.from_pandas(links, towns, supplies=plants, strict=True),
        mc.Problem.from_pandas(links, both, strict=True),
    ):
        assert mc.solve(problem, objective="min-cost").value == pytest.approx(60)


def test_a_matrix_may_have_its_origins_in_the_index():
    links = pd.DataFrame({"A end": [1], "Z end": [2], "Speed": ["2x10G"]})
    matrix = pd.DataFrame([[0, 3], [4, 0]], index=[1, 2], columns=[1, 2])
    problem = mc.Problem.from_pandas(links, matrix, duplex=True)
    assert [(k.source, k.target, k.demand) for k in problem.commodities] == [(1, 2, 3), (2, 1, 4)]
    assert problem.capacities.tolist() == [20, 20]


PAIRS_OF_TABLES = sorted(
    links.parent
    for name in ("planners", "faults")
    for links in (Path(__file__).parents[2] / name).glob("*/links.csv")
    if {path.name for path in links.parent.iterdir()} == {"links.csv", "demands.csv"}
)


@pytest.mark.parametrize("folder", PAIRS_OF_TABLES, ids=lambda folder: folder.name)
def test_frames_give_the_same_problem_as_their_files(folder):
    frames = (
        pd.read_csv(folder / f"{name}.csv", dtype=str, encoding="utf-8-sig")
        for name in ("links", "demands")
    )
    from_frames, from_files = mc.Problem.from_pandas(*frames), mc.read(folder)
    assert comparable_form(from_frames) == comparable_form(from_files)
    assert len(from_frames.warnings) == len(from_files.warnings)
