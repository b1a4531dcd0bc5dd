"""Each format is read by its own conventions, and with the quirks of public collections."""

import json
from math import inf

import igraph
import networkx as nx
import pytest

import mcflow_core as mc
from tests.core.readers.views import demands, links, notes, warnings


@pytest.fixture
def edited(samples):
    """Return a function that gives a sample file's text, with ``old`` replaced by ``new``."""

    def sample_with(name, old="", new=""):
        text = (samples / name).read_text(encoding="utf-8")
        assert old in text
        return text.replace(old, new)

    return sample_with


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\t;", ""),
        ("\t;", ";"),
        ("\n\t", "\n"),
        ("\t", "  \t "),
        ("1200.5", "1.2005e+003"),
        ("<FIRST THRU NODE> 1\n", ""),
        ("<END OF METADATA>", "<ORIGINAL HEADER>~ a b ;\n<SCENARIO> x\n<END OF METADATA> words"),
        ("NODES> 4", "NODES> 9"),
        ("300\t9\t3", "300\t\t3"),
    ],
)
def test_tntp_spellings(read, edited, old, new):
    problem = read(edited("net.tntp", old, new), edited("trips.tntp"))
    assert links(problem) == links(read(edited("links.csv"), edited("demands.csv")))
    assert not problem.warnings


def test_tntp_nodes_below_the_first_thru_node_do_not_relay(read, edited):
    problem = read(edited("net.tntp", "THRU NODE> 1", "THRU NODE> 3"), edited("trips.tntp"))
    assert list(problem.no_transit) == [True, True, False, False]
    assert "no path may pass through 2 zone nodes" in notes(problem)


def test_tntp_capacity_is_per_lane_only_where_the_header_says_so(read):
    link = "<NUMBER OF LINKS> 1\n1 2146237932 900 1 1 0.15 4 60 0 3 ;\n"
    assert links(read(link, all_pairs=1)) == [("1", "2146237932", 900)]
    per_lane = read("<ORIGINAL HEADER> Capacity (per lane)\n" + link, all_pairs=1)
    assert list(per_lane.capacities) == [2700]


def test_tntp_placeholder_capacities_are_a_warning(read):
    problem = read("<NUMBER OF LINKS> 2\n1 2 1 ;\n2 1 1 ;\n", all_pairs=1)
    assert "every capacity is 1" in warnings(problem)


def test_tntp_coordinates_come_from_the_node_file(write, edited):
    write("Town_node.tntp", "Node X Y ;\n1 5 6 ;\n4 7 8 ;\n")
    problem = mc.read(write("Town_Net.tntp", edited("net.tntp")), all_pairs=1)
    assert problem.coordinates[[0, 3]].tolist() == [[5, 6], [7, 8]]


def test_tntp_trips_with_comments_empty_origins_and_a_rounded_total(read, edited):
    trips = "<TOTAL OD FLOW> 1e+001\n~ note\nOrigin 1\nOrigin 3\n 3 : 4; 4:5.5;\n~ end"
    problem = read(edited("net.tntp"), trips)
    assert demands(problem) == [("3", "4", 5.5)]
    assert problem.warnings == (
        "trips: skipped 1 demand from a node to itself (4 in all), since such traffic uses no link",
    )


def test_tntp_trips_above_their_total_are_a_warning(read, edited):
    problem = read(edited("net.tntp"), edited("trips.tntp", "1800", "2800"))
    assert "total is 1,875.25, but the trips add up to 2,875.25" in warnings(problem)


@pytest.mark.parametrize("name", ["sndlib.txt", "sndlib.xml"])
def test_sndlib_is_undirected_and_its_hop_limits_apply(samples, name):
    problem = mc.read(samples / name)
    assert not problem.directed
    assert list(problem.max_hops) == [inf, 3]
    assert list(problem.commodity_ids) == ["far", "near"]


def test_sndlib_that_lists_both_directions_is_directed(read):
    net = "NODES (\na\nb\n)\nLINKS (\nx ( a b ) 4 0 0 0 ( )\ny ( b a ) 5 0 0 0 ( )\n)\n"
    assert read(net, all_pairs=1).directed


def test_sndlib_modules_for_sale_are_not_capacity(refusal, edited):
    assert "line 17: no capacity for 1 of 6" in refusal(edited("sndlib.txt", ") 300", ") 0.00"))


def test_sndlib_path_lists_are_a_warning(read, edited):
    text = edited("sndlib.txt", "PATHS (\n", "PATHS (\n far (\n  p ( a c )\n )\n")
    assert "admissible paths are not applied" in warnings(read(text))


def test_sndlib_files_of_demands_alone(read, edited):
    xml = (
        '<?xml version="1.0" encoding="ISO-8859-1"?><network><demands><demand id="x">'
        "<source>Bodø</source><target>Umeå</target><demandValue> 2.5 </demandValue>"
        "</demand></demands></network>"
    )
    for trips in (xml.encode("latin-1"), "DEMANDS (\n x ( Bodø Umeå ) 1 2.5 UNLIMITED\n)\n"):
        problem = read(edited("net.gml"), trips)
        assert (demands(problem), problem.warnings) == ([("2", "4", 2.5)], ())


ZOO = """graph [
  node [ id 0 label "None" ] node [ id 1 label "None" ] node [ id 2 label "A &amp; B [#2]" ]
  edge [ source 0 target 1 LinkSpeedRaw 1000000000.0 LinkLabel "1GEx24" ]
  edge [ source 1 target 0 LinkSpeedRaw 5 LinkStatus "Planned" ]
  edge [ source 2 target 2 LinkSpeedRaw 7 ]
]"""


def test_topology_zoo_repeats_labels_and_links(read, refusal):
    problem = read(ZOO, all_pairs=1)
    assert not problem.directed
    assert links(problem) == [("0", "1", 1e9), ("1", "0", 5), ("2", "2", 7)]
    assert problem.labels == ("None", "None", "A & B [#2]")
    assert "capacities are in bit/s" in notes(problem)
    assert "1 link as not built" in warnings(problem)
    assert "'1GEx24'" in warnings(problem)
    assert "several nodes are called 'None'" in refusal(ZOO, pairs=[("None", "A & B [#2]")])


@pytest.mark.parametrize("start", ["graph[", 'Creator"x"graph [', "graph\n[directed 0 "])
def test_gml_needs_no_spaces(read, start):
    text = start + "node[id 1]node[id 2]edge[source 1 target 2 capacity 3]]"
    assert links(read(text, all_pairs=1)) == [("1", "2", 3)]


def test_a_graphml_link_may_have_its_own_direction(read, edited):
    problem = read(edited("net.graphml", 'id="f"', 'id="f" directed="false"'), all_pairs=1)
    assert links(problem)[5:] == [("2", "3", 250), ("3", "2", 250)]


@pytest.mark.parametrize("kind", [nx.MultiDiGraph, nx.MultiGraph])
def test_files_that_networkx_writes(write, tmp_path, kind):
    graph = kind([(2, 1, {"capacity": 1.5}), (2, 1, {"capacity": inf}), (1, 0, {"capacity": 3.0})])
    nx.write_gml(graph, tmp_path / "gml")
    nx.write_graphml(graph, tmp_path / "graphml")
    for key in ("links", "edges"):
        write(key, json.dumps(nx.node_link_data(graph, edges=key)))
    for name in ("gml", "graphml", "links", "edges"):
        problem = mc.read(name, all_pairs=1)
        assert links(problem) == [("2", "1", 1.5), ("2", "1", inf), ("1", "0", 3)]
        assert problem.directed == graph.is_directed()


@pytest.mark.parametrize("format", ["gml", "graphml"])
def test_files_that_igraph_writes(tmp_path, format):
    graph = igraph.Graph.TupleList([("a", "b", 1.5), ("b", "c", None)], True, edge_attrs="capacity")
    graph.write(str(tmp_path / "net"), format)
    problem = mc.read(tmp_path / "net", pairs=[("a", "c")], default_capacity=9)
    assert (list(problem.capacities), problem.labels) == ([1.5, 9], ("a", "b", "c"))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("net.tntp", "LINKS> 6", "LINKS> 5", "4: the header says 5 links, but the file has 6"),
        ("net.tntp", "NODES> 4", "NODES> 3", "2: the header says 3 nodes, but the links join 4"),
        ("net.tntp", "\t300", "\tmany", "9: capacity 'many' is not a number"),
        ("commalab.txt", "6\n2", "6\n3", "3: the header says 3 demands, but the file has 2"),
        ("commalab.txt", "2 4 1", "2 5 1", "6: node 5 is outside the range 1 to 4"),
        ("repetita.graph", "EDGES 6", "EDGES 7", "9: the header says 7 links, but the file has 6"),
        ("repetita.graph", "c 2 4", "c 2 5", "13: node 5 is outside the range 0 to 4"),
        ("sndlib.txt", "c ( 2 4 )", "c ( 2 44 )", "18: node '44' is not in the list of nodes"),
        ("sndlib.xml", ">300<", ">-3<", "16: the capacity is -3"),
        ("net.graphml", 'node id="2"', 'node id="1"', "12: node id '1' is already used (line 9)"),
        ("net.graphml", "<edge id=", "<hyperedge/><edge id=", "21: hyperedges are not supported"),
        ("net.gml", "source 3 target 4", "source 3", "13: the target is missing"),
        ("net.json", ": 400", ": true", "13, edges[3]: 'True' under 'capacity' is not a number"),
        ("net.json", "75.25", "-1", "2, graph['demands']['2']['3']: the demand is -1"),
        ("net.json", '{"directed', '// note\n{"directed', "1: not valid JSON"),
    ],
)
def test_errors_name_file_line_and_cause(refusal, edited, name, old, new, message):
    options = {} if name == "net.json" else {"all_pairs": 1}
    assert refusal(edited(name, old, new), **options).startswith(f"net, line {message}")


@pytest.mark.parametrize(
    ("new", "message"),
    [("3 ; 75.25", "expected 'Origin N'"), ("9 : 75.25", "unknown node '9'")],
)
def test_errors_in_tntp_trips_name_their_line(refusal, edited, new, message):
    trips = edited("trips.tntp", "3 : 75.25", new)
    assert refusal(edited("net.tntp"), trips).startswith(f"trips, line 9: {message}")


def test_commalab_writes_minus_one_for_no_limit_and_no_other_negative(tmp_path):
    (file := tmp_path / "net").write_text("3\n2\n1\n1 2 0 -1\n2 3 2.5 6\n1 3 1\n")
    assert mc.read(file).capacities.tolist() == [float("inf"), 6]
    file.write_text(file.read_text().replace("-1", "-2"))
    with pytest.raises(mc.InputError, match=r"net.*4.*-2"):
        mc.read(file)
