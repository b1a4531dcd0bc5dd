"""Bit rates are converted wherever they are given, and mixing other units gives a warning."""

import json
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import mcflow_core as mc
from tests.core.readers.views import notes, warnings

NET = "from,to,capacity (Gbps)\na,b,10\n"
TRIPS = "from,to,demand\na,b,1\n"


@pytest.mark.parametrize(
    ("cell", "gigabits"),
    [
        *[(cell, 10) for cell in ("10G", "10g", "10GE", "10 GbE", "10GigE", "10 Gig", "10Gb")],
        *[(f"10 {unit}", 10) for unit in ("Gbps", "GBPS", "gbps", "Gb/s", "Gbit/s", "GBit/sec")],
        ("10 gigabits per second", 10),
        ("2x10G", 20),
        ("4 \u00d7 2.5 Gbit/s", 10),
        ("10GEx24", 240),
        ("622M", 0.622),
        ("64k", 0.000064),
        ("1.6T", 1600),
        ("1e9 bps", 1),
        ('"1,500.5 Mbps"', 1.5005),
        ("125 Mb/s", 0.125),
        ("125 MB/s", 1),
        ("125 MBps", 1),
        ("7", 7),
    ],
)
def test_a_cell_may_name_its_unit(read, cell, gigabits):
    problem = read(f"{NET}a,b,{cell}\n", TRIPS)
    assert (problem.unit, problem.capacities[1]) == ("Gbit/s", pytest.approx(gigabits, rel=1e-15))
    assert not problem.warnings


@pytest.mark.parametrize("cell", ["10 GB", "10 Gpbs", "5k", "5 t", "2x10", "OC-192", "10G+10G"])
def test_what_is_not_surely_a_bit_rate_is_refused(refusal, cell):
    message = refusal(f"from,to,capacity\na,b,1\na,b,{cell}\n", TRIPS)
    assert message == f"net, line 3: '{cell}' under 'capacity' is not a number"


@pytest.mark.parametrize(
    "trips",
    [
        *(
            f"from,to,{header}\na,b,4000\n"
            for header in (
                *("Demand [Mbit/s]", "demand_mbps", "Traffic in Mb/s", "demandMbps"),
                *("Demand (in Mbps)", "Demand (Mbit)", "Traffic (peak Mbps)"),
            )
        ),
        "from,to,demand (kB/s)\na,b,500000\n",
        "from,to,demand\n,,Mbps\na,b,4000\n",
        "from,to,demand\nstr,str,Mbps\na,b,4000\n",
        "Traffic of the 100G ring in 2030 Mbit/s\nfrom,to,demand\na,b,4000\n",
        "# Mbps\nfrom,to,demand\na,b,4000\n",
        "from,to,demand\na,b,4000\n\nAll figures in Mbps\n",
        "from,to,demand,units\na,b,4000,Mbps\n",
        "from;to;demand\na;b;4000,0 Mbps\n",
        "Mbps,a,b\na,0,4000\nb,0,0\n",
        "Busy hour (Mbit/s)\n,a,b\na,0,4000\n",
        "to/from (Mbit/s),a\nb,4000\n",
        ",a,b\na,-,4000M\n",
        "DEMANDS 1\nlabel src dest bw\nd 1 2 4000000\n",
        "META (\n unit = MBITPERSEC\n)\nDEMANDS (\n d ( a b ) 1 4000 UNLIMITED\n)\n",
    ],
)
def test_demands_are_converted_to_the_unit_of_the_links(read, trips):
    problem = read(f"{NET}1,2,1\n", trips)
    assert (problem.demands.tolist(), problem.unit) == ([4], "Gbit/s")
    assert "to Gbit/s" in notes(problem)
    assert not problem.warnings


@pytest.mark.parametrize("title", ["The 100 Mbps ring", "Costs in EUR/Mbps", "GE and ME sites"])
def test_a_rate_in_a_title_need_not_be_the_unit(read, title):
    assert read(NET, f"{title}\n{TRIPS}").demands.tolist() == [1]


def test_a_bare_number_is_in_the_unit_that_was_asked_for(read):
    problem = read("from,to,cap\na,b,10G\na,b,100\n", TRIPS, unit="mbps")
    assert (problem.capacities.tolist(), problem.unit) == ([10_000, 100], "Mbit/s")
    assert "capacities without a unit are assumed to be in Mbit/s" in notes(problem)
    assert "demands without a unit are assumed to be in Mbit/s" in notes(problem)


def test_a_unit_that_is_given_is_converted_to_whatever_the_scale(read):
    both = read(NET, "from,to,demand (Mbps)\na,b,4000\n", demand_scale=0.002, unit="Gbps")
    assert (both.demands.tolist(), both.warnings) == ([0.008], ())


def test_a_cost_per_bit_rate_is_converted_too(read):
    problem = read("from,to,capacity (Gbps),cost (EUR/Mbps/month)\na,b,10,2\n", TRIPS)
    assert (problem.costs.tolist(), problem.warnings) == ([2000], ())


@pytest.mark.parametrize(
    ("network", "trips", "warning"),
    [
        (
            "from,to,cap (t)\na,b,1",
            "from,to,demand (kg)\na,b,1",
            "demands are given in kg, but are read as t",
        ),
        (
            "from,to,cap (veh/h)\na,b,1",
            "from,to,trips (veh/day)\na,b,1",
            "in veh/day, but are read",
        ),
        (
            NET,
            "from,to,demand (GB/month)\na,b,1",
            "demands are given in GB/month, but are read as Gbit/s",
        ),
        (
            NET,
            "from,to,demand (Gbit/day)\na,b,1",
            "demands are given in Gbit/day, but are read as Gbit/s",
        ),
        (
            "from,to,cap,unit\na,b,1,t\na,b,1,kg\n",
            TRIPS,
            "capacities are given in kg, but are read as t",
        ),
        (NET, f"Links in Gbps and traffic in Mbps\n{TRIPS}", "so none is applied"),
    ],
)
def test_units_that_cannot_be_converted_are_a_warning(read, network, trips, warning):
    assert warning in warnings(read(network, trips))


def test_one_unit_in_two_spellings_is_quiet(read):
    problem = read("from,to,cap (vph)\na,b,1", "from,to,demand (vehicles per hour)\na,b,1")
    assert (problem.unit, problem.warnings) == ("vph", ())


def test_a_misspelt_unit_is_refused(refusal):
    assert "(did you mean 'Gbps'?)" in refusal(NET, TRIPS, unit="Gpbs")
    message = refusal("from,to,cap,unit\na,b,1,Gbps\na,b,1,Mpbs\n", TRIPS)
    assert message.startswith("net, line 3: the unit 'Mpbs' is not a bit rate")


def test_graphs_have_units_too(read):
    graph = nx.DiGraph([("a", "b", {"capacity": "2x10G"}), ("b", "c", {"capacity": 500})])
    graph.graph["unit"] = "Mbps"
    made = mc.Problem.from_networkx(graph, [("a", "b", "1 Gbps")])
    assert (made.capacities.tolist(), made.demands.tolist()) == ([20_000, 500], [1000])
    for text in (
        "\n".join(nx.generate_gml(graph)),
        "\n".join(nx.generate_graphml(graph)),
        json.dumps(nx.node_link_data(graph, edges="edges")),
    ):
        problem = read(text, TRIPS)
        assert (problem.capacities.tolist(), problem.unit) == ([20_000, 500], "Mbit/s")


def test_frames_have_units_too():
    links = pd.DataFrame({"source": ["a"], "target": ["b"], "Capacity (Gbps)": [10]})
    trips = pd.DataFrame({"source": "a", "target": "b", "demand": [2, 500], "unit": ["G", "Mbps"]})
    problem = mc.Problem.from_pandas(links, trips)
    assert (problem.unit, problem.demands.tolist()) == ("Gbit/s", [2, 0.5])


def test_the_unit_is_in_the_summary_the_result_and_the_report(mcflow, write):
    files = write("net.csv", NET), write("trips.csv", TRIPS)
    outputs = "--output", "result.json", "--report", "page.html"
    assert "Total flow 1 Gbit/s" in mcflow("solve", *files, *outputs).out
    assert mc.load("result.json").problem.unit == "Gbit/s"
    assert "1 of 1 Gbit/s" in Path("page.html").read_text(encoding="utf-8")
    assert "the input in Mbit/s" in mcflow("verify", "result.json", *files, "--unit", "Mbps").err


@pytest.mark.parametrize(
    ("capacity", "scale", "demand", "unit", "is_warned"),
    [
        ("100G", 1.3, 65, "Gbit/s", False),
        ("100G", 0.04, 2, "Gbit/s", False),
        ("100G", 1000, 50_000, "Gbit/s", False),
        ("100G", 0.0013, 65, "Gbit/s", True),
        ("100G", 0.03, 1500, "Gbit/s", True),
        ("100 kbps", 1300, 65e6, "kbit/s", True),
        ("100", 1.3, 65_000, "Mbit/s", False),
        ("100", 0.001, 50, None, False),
    ],
)
def test_a_scale_converts_only_if_it_is_nearer_to_the_factor_than_to_1(
    tmp_path, capacity, scale, demand, unit, is_warned
):
    (tmp_path / "links.csv").write_text(f"from,to,capacity\na,b,{capacity}\n")
    (tmp_path / "demands.csv").write_text("from,to,traffic (Mbit/s)\na,b,50000\n")
    problem = mc.read(tmp_path, demand_scale=scale)
    assert (problem.demands[0], problem.unit) == (pytest.approx(demand), unit)
    assert any("your own conversion" in text for text in problem.warnings) == is_warned
