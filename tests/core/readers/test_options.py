"""The options of ``read`` change links and demands as documented, or are refused."""

from math import inf, nan

import pytest

import mcflow_core as mc
from tests.core.readers.views import demands, links, notes, warnings

NET = "id,from,to,cap\nx,a,b,5\ny,b,c,7\n"
TRIPS = "from,to,demand\na,c,3\n"


def test_links_are_directed_unless_told_otherwise(read):
    assert read(NET, TRIPS).directed
    shared = read(NET, TRIPS, undirected=True)
    assert (shared.directed, links(shared)) == (False, [("a", "b", 5), ("b", "c", 7)])
    assert "both directions share the capacity" in notes(shared)


def test_duplex_adds_the_ways_back(read):
    problem = read(NET, TRIPS, duplex=True)
    assert problem.directed
    assert links(problem)[2:] == [("b", "a", 5), ("c", "b", 7)]
    assert list(problem.edge_ids) == ["x", "y", "x:back", "y:back"]


def test_making_listed_directions_two_way_is_a_warning(read):
    assert "2 links have an opposite" in warnings(read(NET + "z,b,a,5\n", TRIPS, undirected=True))


def test_capacity_replaces_all_and_default_capacity_fills_gaps(read):
    net = NET + "z,a,c,\nw,a,c,0\n"
    assert list(read(net, TRIPS, capacity=2).capacities) == [2, 2, 2, 2]
    filled = read(net, TRIPS, default_capacity=inf)
    assert list(filled.capacities) == [5, 7, inf, 0]
    assert "the default capacity inf is used for 1 link" in notes(filled)


@pytest.mark.parametrize(
    ("trips", "options", "expected"),
    [
        (TRIPS, {"demand_scale": 2.5}, [("a", "c", 7.5)]),
        (TRIPS + "a,b,\n", {"ignore_demands": True}, [("a", "c", inf), ("a", "b", inf)]),
        (None, {"pairs": [("c", "a"), ("a", "b")]}, [("c", "a", inf), ("a", "b", inf)]),
        (None, {"all_pairs": 2}, [(s, t, 2) for s in "abc" for t in "abc" if s != t]),
    ],
)
def test_demand_options(read, trips, options, expected):
    assert demands(read(NET, trips, **options)) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"undirected": True, "duplex": True}, "give `undirected` or `duplex`, not both"),
        ({"capacity": 1, "default_capacity": 1}, "give `capacity` or `default_capacity`"),
        ({"all_pairs": 1}, "give only one of a demands file, `pairs` and `all_pairs`"),
        ({"capacity": nan}, "`capacity` is nan"),
        ({"default_capacity": -1}, "`default_capacity` is -1"),
        ({"demand_scale": 0}, "`demand_scale` is 0"),
        ({"decimal": ";"}, "`decimal` is ';'"),
        ({"encoding": "klingon"}, "unknown encoding 'klingon'"),
        ({"format": "graphlm"}, "(did you mean 'graphml'?)"),
        ({"format": "graphml"}, "net, line 1: not valid XML"),
        ({"columns": {"capcity": "cap"}}, "(did you mean 'capacity'?)"),
        ({"columns": {"capacity": "Gbps"}}, "`columns` capacity: there is no 'Gbps' among"),
        ({"sheet": "Links"}, "`sheet`: no workbook"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(refusal, options, message):
    assert message in refusal(NET, TRIPS, **options)


def test_a_network_alone_asks_for_demands(refusal):
    assert refusal(NET) == "net: has no demands; give a demands file, `pairs` or `all_pairs`"


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("nowhere.csv", "nowhere.csv: cannot be read"),
        ("folder", "folder: a folder must hold link.csv"),
        ("example:papre", "did you mean 'paper'"),
    ],
)
def test_a_path_that_leads_to_no_network(write, path, message):
    write("folder/notes.txt", "nothing")
    with pytest.raises(mc.InputError, match=message):
        mc.read(path)


def test_a_folder_of_plain_tables(write):
    write("plan/Links.csv", NET)
    write("plan/demands.csv", TRIPS)
    write("plan/nodes.csv", "id,name,lat,lon\nc,Cork,52,-8\nb,,,\na,Ayr,55,-5\nTotal,,107,-13\n")
    problem = mc.read("plan")
    assert (problem.nodes, problem.labels) == (("c", "b", "a"), ("Cork", "b", "Ayr"))
    assert problem.coordinates[0].tolist() == [-8, 52]
    assert (links(problem)[0], demands(problem)) == (("a", "b", 5), [("a", "c", 3)])
