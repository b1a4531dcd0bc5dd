"""A result as CSV and as GraphML, with node names that need escaping."""

import math

import igraph
import networkx as nx
import pytest

import mcflow_core as mc


@pytest.fixture(scope="module")
def solution():
    """A solution with one path, which crosses its second undirected link from target to source."""
    edges = [("=cmd()", "<b>&", math.inf, 1), ("Zürich", "<b>&", 2.5, None)]
    problem = mc.Problem.from_edges(edges, [("=cmd()", "Zürich", 4)], directed=False)
    return mc.solve(problem, pipeline="paper")


@pytest.mark.parametrize(
    ("table", "lines"),
    [
        (
            "links",
            [
                "id,source,target,capacity,cost,load,utilisation,price,undirected",
                "e0,'=cmd(),<b>&,inf,1,2.5,0,0,true",
                "e1,Zürich,<b>&,2.5,,2.5,1,1,true",
            ],
        ),
        ("commodities", ["id,source,target,demand,weight,flow", "k0,'=cmd(),Zürich,4,1,2.5"]),
        (
            "paths",
            [
                "commodity,source,target,flow,hops,nodes,links",
                "k0,'=cmd(),Zürich,2.5,2,'=cmd() > <b>& > Zürich,e0 > e1",
            ],
        ),
    ],
)
def test_tables_hold_no_formula(solution, tmp_path, table, lines):
    solution.to_csv(tmp_path / "t.csv", table=table)
    assert (tmp_path / "t.csv").read_bytes() == "\r\n".join([*lines, ""]).encode("utf-8-sig")


@pytest.mark.parametrize("directed", [True, False])
def test_no_paths_still_give_a_header(tmp_path, directed):
    problem = mc.Problem.from_edges([("a", "b", 0)], [("a", "b")], directed=directed)
    mc.solve(problem, pipeline="paper").to_csv(tmp_path / "t.csv", table="paths")
    assert (tmp_path / "t.csv").read_text() == "commodity,source,target,flow,hops,nodes,links\n"


def test_an_unknown_table_is_refused(solution, tmp_path):
    with pytest.raises(mc.InputError, match="did you mean 'paths'"):
        solution.to_csv(tmp_path / "t.csv", table="path")


def test_graphml_opens_in_networkx_igraph_and_mcflow(solution, tmp_path):
    path = tmp_path / "net.graphml"
    solution.to_graphml(path)
    graph = nx.read_graphml(path)
    assert not graph.is_directed()
    assert graph["<b>&"]["Zürich"].items() >= {"id": "e1", "load": 2.5, "price": 1}.items()
    assert igraph.Graph.Read_GraphML(str(path)).es["capacity"] == [math.inf, 2.5]
    assert mc.read(path, pairs=[("=cmd()", "Zürich")]).capacities.tolist() == [math.inf, 2.5]
