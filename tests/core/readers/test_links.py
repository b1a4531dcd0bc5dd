"""Tables of links as planners keep them: their own headers, circuits, ducts and directions."""

import json

import pytest

import mcflow_core as mc
from tests.core.readers.views import warnings
from tests.installs import install

__all__ = ["install"]

TRIPS = "from,to,demand\na,b,8\nb,a,2\n"


@pytest.mark.parametrize(
    ("ends", "is_warned"),
    [
        ("From Yard,To Yard", False),
        ("A-End PoP,Z-End PoP", False),
        ("Sending depot,Receiving depot", False),
        ("Anfang,Ziel", True),
    ],
)
def test_unusual_headers_for_the_ends_are_found(read, ends, is_warned):
    problem = read(f"Owner,{ends},Capacity\nus,a,b,5\nus,b,c,7\n", TRIPS)
    assert [(edge.source, edge.target) for edge in problem.edges] == [("a", "b"), ("b", "c")]
    assert ("it is assumed that the rows lead from" in warnings(problem)) == is_warned


def test_the_headers_say_which_end_comes_first(read):
    problem = read("Downstream point,Upstream point,Capacity\nb,a,5\n", TRIPS)
    assert problem.edges[0].source == "a"


def test_a_row_of_sums_is_skipped_in_any_language(read):
    assert len(read("from,to,capacity\na,b,5\nb,a,7\nI alt,,12\n", TRIPS).edges) == 2


@pytest.mark.parametrize("header", ["link metric", "OSPF cost", "IS-IS Metric", "Metric (A to Z)"])
def test_a_metric_has_many_names(read, header):
    assert read(f"from,to,capacity,{header}\na,b,5,7\n", TRIPS, strict=True).metrics.tolist() == [7]


@pytest.mark.parametrize(
    "headers",
    [
        "capacity,metric,reverse_capacity,reverse_metric",
        "Capacity A->B,Metric A-Z,Capacity B->A,Metric Z-A",
        "Capacity (A→B),A-end metric,Capacity (B→A),Z-end metric",
    ],
)
def test_the_way_back_may_have_its_own_values(read, headers):
    text = f"from,to,{headers}\na,b,10,1,4,9\nb,c,20,2,,\n"
    problem = read(text, TRIPS, duplex=True, strict=True)
    assert (problem.capacities.tolist(), problem.metrics.tolist()) == (
        [10, 20, 4, 20],
        [1, 2, 9, 2],
    )
    assert "the way back" in warnings(read(text, TRIPS))


@pytest.mark.parametrize("header", ["Circuit ID", "id"])
@pytest.mark.parametrize("duplex", [False, True])
def test_a_circuit_that_is_listed_in_both_directions_is_one_duplex_link(read, header, duplex):
    text = f"{header},from,to,capacity,upgrade_cost\nC1,a,b,5,3\nC1,b,a,1,\n"
    problem = read(text, TRIPS, duplex=duplex, strict=True)
    assert (tuple(problem.edge_ids), problem.duplex_pairs.tolist()) == (("e0", "e1"), [[0, 1]])
    assert mc.plan(problem).cost == pytest.approx(3 * 3)
    (row,) = mc.simulate(problem, fail_each_link=True).rows[1:]
    assert (row.scenario, row.cut_off) == ("fail C1 (a to b and back)", 10)


def test_a_name_that_many_links_share_is_not_a_circuit(read):
    problem = read("name,from,to,capacity\nHigh St,a,b,5\nHigh St,b,a,5\n", TRIPS)
    assert len(mc.sweep(problem, fail_each_link=True).rows) == 3


def test_each_duct_is_a_scenario(read):
    rows = "x,a,b,9,north; bridge,\ny,a,b,9,north,\nz,a,b,9,-,bridge\n"
    problem = read(f"Circuit,from,to,capacity,SRLG 1,SRLG 2\n{rows}", TRIPS, duplex=True)
    result = mc.simulate(problem, fail_each_srlg=True)
    assert [(row.scenario, row.peak_link) for row in result.rows[1:]] == [
        ("fail SRLG north", "e2"),
        ("fail SRLG bridge", "e1"),
    ]
    with pytest.raises(mc.InputError, match="needs a column 'srlg'"):
        mc.simulate(read("from,to,cap\na,b,1\n", TRIPS), fail_each_srlg=True)


def test_the_planners_workbook_needs_only_duplex(mcflow, data):
    book = data / "made-up/planner.xlsx"
    result = json.loads(mcflow("simulate", book, "--duplex", "--json").out)
    assert result["peak_utilisation"] == pytest.approx(1.4612133)
    assert "CKT-1045 (CHI to CLE)" in mcflow("simulate", book, "--duplex").out


@pytest.mark.parametrize(
    "command", ["solve", "simulate", "plan", "explain", "compare", "sweep --fail-each-link"]
)
def test_every_command_suggests_duplex_if_that_gives_the_traffic_a_path(mcflow, write, command):
    links = write("links.csv", "from,to,capacity\na,b,9\nc,d,9\n")
    assert "--duplex" in mcflow(*command.split(), links, write("trips", TRIPS)).err
    apart = write("apart", "from,to,demand\na,b,8\na,d,2\n")
    assert "--duplex" not in mcflow(*command.split(), links, apart).err


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('c a "min" problem\np min 2 1\nn 1 4\na 1 2 0 9 1\n', "DIMACS"),
        ('// ring\ndigraph G {\n "a" -> "b" [capacity=5, label="x"];\n}\n', "DOT"),
        ("name: ring\nlinks:\n  - {from: a, to: b, capacity: 5}\n", "YAML"),
        ("---\n- from: a\n  to: b\n", "YAML"),
        ("*Vertices 2\n*Arcs\n1 2 5\n", "Pajek"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", ".xls"),
        (b"PAR1\x15\x04", "Parquet"),
    ],
)
def test_a_format_that_is_not_read_is_named(refusal, content, name):
    message = refusal(content, TRIPS)
    assert name in message
    assert "not read" in message


def test_an_installed_plugin_that_reads_the_file_is_named(install, refusal):
    source = """
        from mcflow_core import Problem, hookimpl

        @hookimpl
        def mcflow_read(file):
            tail, head = file.text.strip().split(" -> ")
            return Problem.from_edges([(tail, head, 1)], None)
    """
    install("package", source, ["read.arrows"])
    assert "plugin 'arrows' reads it: give format='arrows'" in refusal("a -> b\n", TRIPS)
    assert "arrows" not in refusal("from,to,capacity\na,b,wide\n", TRIPS)
