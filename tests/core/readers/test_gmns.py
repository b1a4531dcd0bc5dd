"""GMNS folders are read both as the specification defines them and as common tools write them."""

import pytest

import mcflow_core as mc
from tests.core.readers.views import demands, links, notes, warnings

# From 1 to 2, the road carries 100. Another 9,000 fit if paths may pass through zone 3.
ROADS = "from_node_id,to_node_id,capacity\n1,10,9000\n10,11,100\n11,2,9000\n10,3,9000\n3,11,9000\n"


@pytest.fixture
def town(write):
    """Return a function that writes and reads a GMNS folder. Each keyword is a file's text."""

    def read(*, options=None, **tables):
        usual = {"link": ROADS, "demand": "o_zone_id,d_zone_id,volume\n1,2,700\n"}
        for name, text in (usual | tables).items():
            write(f"town/{name}.csv", text)
        return mc.read("town", **options or {})

    return read


@pytest.fixture
def one_link(town):
    """Return a function that reads one link of capacity 600 with further columns and cells."""

    def read(columns, cells, **more):
        link = f"link_id,from_node_id,to_node_id,capacity,{columns}\n1 2,1,2,600,{cells}"
        return town(link=link, **more)

    return read


def value(problem):
    return mc.solve(problem, use={"refine": "lp"}).value


@pytest.mark.parametrize(
    ("node", "expected"),
    [
        ("node_id,zone_id,node_type\n1,1,\n2,2,\n3,30,Centroid\n10,,\n11,,", 100),
        ("node_id,zone_id,is_centroid\n1,1,1\n2,2,1\n3,3,1\n10,,0\n11,,0", 100),
        ("node_id,zone_id\n1,1\n2,2\n3,3\n10,0\n11,NaN", 100),
        ("node_id,zone_id,no_transit\n1,1,\n2,2,\n3,3,false\n10,,\n11,,", 700),
        ("node_id,zone_id\n1,1\n2,2\n3,3\n10,10\n11,11", 700),
        ("node_id,zone_id\n1,1\n2,2\n3,30\n10,\n11,", 700),
    ],
)
def test_paths_do_not_pass_through_centroids(town, node, expected):
    problem = town(node=node)
    assert (value(problem), problem.warnings) == (expected, ())


def test_zone_nodes_that_the_only_road_crosses_are_not_centroids(town):
    problem = town(
        link=ROADS.replace("10,11,100\n", ""), node="node_id,zone_id\n1,1\n2,2\n3,3\n10,\n11,"
    )
    assert value(problem) == 700


def test_a_zone_of_several_centroids_sends_from_all_and_relays_through_none(town):
    node = "node_id,zone_id,node_type\n1,1,centroid\n3,1,centroid\n2,2,centroid\n10,4,\n11,,"
    assert value(town(node=node)) == 700
    assert value(town(node=node, demand="o_zone_id,d_zone_id,volume\n4,2,700")) == 100


def test_a_zone_of_several_nodes_sends_from_all_of_them(town):
    problem = town(
        link="from_node_id,to_node_id,capacity\n1,3,5\n2,3,7\n3,4,20\n",
        node="node_id,zone_id\n1,10\n2,10\n3,0\n4,20\n",
        demand="o_zone_id,d_zone_id,volume\n10,20,100\n20,10,NaN\n",
    )
    assert demands(problem) == [("zone 10", "4", 100)]
    assert "a blank volume is read as 0 in 1 row" in warnings(problem)
    assert value(problem) == 5 + 7


def test_the_zone_table_may_list_nodes_and_share_them(town):
    zone = "zone_id,activity_nodes\n1,1; 3\n2,11\n5,11\n"
    problem = town(zone=zone, demand="o_zone_id,d_zone_id,volume\n1.0,2.0,700\n1.0,5.0,20\n")
    assert demands(problem) == [("zone 1", "zone 2", 700), ("zone 1", "zone 5", 20)]
    assert value(problem) == 720


def test_demands_that_name_nodes_instead_of_zones(town):
    problem = town(
        node="node_id,zone_id\n1,7\n2,8\n3,\n10,\n11,", demand="orig_taz,dest_taz,total\n1,2,3"
    )
    assert demands(problem) == [("1", "2", 3)]
    assert "'1' is not a zone" in warnings(problem)


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        ("lanes", "3", [("1", "2", 1800)]),
        ("lanes", "0", [("1", "2", 0)]),
        ("lanes", "", [("1", "2", 600)]),
        ("lanes,VDF_cap1", "3,600", [("1", "2", 600)]),
        ("lanes,VDF_cap1", "3,1800", [("1", "2", 1800)]),
        ("directed,dir_flag", ",-1", [("1", "2", 600)]),
        ("directed,dir_flag", "TRUE,0", [("1", "2", 600)]),
        ("directed", "0", [("1", "2", 600), ("2", "1", 600)]),
    ],
)
def test_lanes_and_directions(one_link, columns, cells, expected):
    problem = one_link(columns, cells)
    assert (links(problem), problem.warnings) == (expected, ())


@pytest.mark.parametrize(
    ("units", "cells", "minutes"),
    [
        ("meter,km/h", "2000,60", 2),
        ("Kilometers,mph", "1.609344,30", 2),
        ("mile,kph", "1,96.56064", 1),
        ("m,m/s", "600,10", 1),
    ],
)
def test_the_config_gives_the_units_of_time(one_link, units, cells, minutes):
    problem = one_link("length,free_speed", cells, config=f"Town\nLong Length,speed\n{units}")
    assert (problem.costs.tolist(), problem.warnings) == ([pytest.approx(minutes)], ())


def test_headers_may_give_the_units_too(one_link):
    assert one_link("length (m),free_speed [km/h]", "2000,60").costs.tolist() == [2]


def test_a_blank_time_is_filled_in_only_if_the_units_agree(town):
    link = "from_node_id,to_node_id,capacity,length,free_speed,vdf_fftt\n1,2,5,{},60,2\n1,2,5,3,60,"
    assert town(link=link.format(2)).costs.tolist() == [2, 3]
    assert "the cost of 1 link is missing, unreadable or negative" in notes(
        town(link=link.format(2000))
    )


def test_a_link_without_a_speed_is_not_closed(one_link):
    assert one_link("length,free_speed", "2,0").capacities.tolist() == [600]


@pytest.mark.parametrize(
    ("columns", "cells", "more", "warning"),
    [
        ("length,free_speed", "2000,60", {}, "take over 2,000 minutes"),
        ("length,free_speed", "1,60", {"config": "long_length,speed\nleague,mph"}, "'league'"),
        ("lanes", "1", {"zone": ""}, "zone.csv: the file is empty; this file is not used"),
        ("dir_flag", "-1", {}, "dir_flag may mark 1 link"),
        ("toll", "2", {}, "'toll'"),
        ("VDF_cap1", "900", {}, "'VDF_cap1'"),
        ("allowed_us", "walk\nx,2,1,5,auto", {}, "allowed_uses is not applied"),
        ("lanes", "1", {"link_tod": "link_id,capacity\n1,0"}, "'link_tod.csv'"),
    ],
)
def test_what_is_not_applied_is_a_warning(one_link, columns, cells, more, warning):
    assert warning in warnings(one_link(columns, cells, **more))


def test_a_simulators_flows_are_not_taken_for_demands(write):
    write("town/link.csv", ROADS)
    write("town/link_performance.csv", "from_node_id,to_node_id,volume\n1,10,5\n")
    with pytest.raises(mc.InputError, match="has no demands"):
        mc.read("town")
