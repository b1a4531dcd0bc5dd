"""Units are converted wherever they are given, and what cannot be converted gives a warning."""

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
        ("2x100G + 1x10G + 500M", 210.5),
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


@pytest.mark.parametrize(
    "cell", ["10 GB", "10 Gpbs", "5k", "2x10", "OC-192", "10G+10", "1.200G+1G"]
)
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


@pytest.mark.parametrize(
    "title", ["Unit: kg", "All in kg (2030 forecast)", "In kg, net", "Loads in kg; costs in EUR"]
)
def test_a_title_may_give_the_unit_among_other_words(read, title):
    problem = read("from,to,capacity (t)\na,b,9\n", f"{title}\nfrom,to,demand\na,b,5000\n")
    assert (problem.demands.tolist(), problem.warnings) == ([5], ())


@pytest.mark.parametrize(
    ("network", "trips", "options", "warning"),
    [
        (NET, f"Figures in kg per shift\n{TRIPS}", {}, "given in kg per shift"),
        (NET, TRIPS, {"unit": "Mbps"}, "are read in Mbit/s, although the links are in Gbit/s"),
        (
            "from,to,cap (t),cost\na,b,9,2\n",
            "from,to,demand (t)\na,b,5\n",
            {"unit": "kg"},
            "in kg,",
        ),
        ("from,to,cap,cost\na,b,9,€2\na,b,9,¥300\n", TRIPS, {}, "mixes the currencies '€', '¥'"),
        ("from,to,cap,cost,currency\na,b,9,2,EUR\nb,c,9,3,JPY\n", TRIPS, {}, "'currency' is not"),
    ],
)
def test_numbers_whose_unit_is_in_doubt_get_a_warning(read, network, trips, options, warning):
    assert warning in warnings(read(network, trips, **options))


def test_a_file_of_bare_demands_gets_a_warning_if_the_baseline_was_converted(read, write):
    problem = read(NET, "from,to,demand (Mbps)\na,b,1000\n")
    result = mc.sweep(problem, demand_files=[write("day.csv", "from,to,demand\na,b,2000\n")])
    assert "day.csv: the demands name no unit, so they are read in Gbit/s" in warnings(result)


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
        ("from,to,cap (t)\na,b,1", "from,to,demand (m3)\na,b,1", "in m3, but are read as t"),
        (NET, "from,to,demand (pallets)\na,b,1", "in pallets, but are read as Gbit/s"),
        ("from,to,cap,unit\na,b,1,t\na,b,1,teu\n", TRIPS, "in teu, but are read as t"),
        ("from,to,cap (t),cost ($/pallet)\na,b,1,2", TRIPS, "is read as a cost per t"),
        ("from,to,cap ('000 t)\na,b,1", TRIPS, "assumed to be in thousand t"),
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


@pytest.mark.parametrize(
    ("capacity", "demand", "unit", "ratio", "is_warned"),
    [
        ("t", "kg", "t", 0.001, False),
        ("t", "'000 t", "t", 1000, False),
        ("'000 t", "t", "t", 0.001, False),
        ("000 t", "x1,000 tonnes", "thousand t", 1, False),
        ("kt/yr", "Mtpa", "kt/yr", 1000, False),
        ("kg", "short tons", "kg", 907.18474, False),
        ("MW", "GW", "MW", 1000, False),
        ("GWh/d", "MWh per day", "GWh/d", 0.001, False),
        ("m³/d", "Ml/d", "m3/d", 1000, False),
        ("bbl/d", "kb/d", "bbl/d", 1000, False),
        ("MMcfd", "Bcf/d", "MMcfd", 1000, False),
        ("TEU", "FEU", "TEU", 2, False),
        ("pallets/day", "000s pallets per day", "pallets/day", 1000, False),
        ("100G waves", "Gbps", "Gbit/s", 0.01, False),
        ("Gbps", "95th percentile, Mbps", "Gbit/s", 0.001, False),
        ("t/day", "t/yr", "t/day", 1 / 365, True),
        ("veh/h", "veh/day", "veh/h", 1 / 24, True),
        ("MW", "GWh/yr", "MW", 1000 / 8760, True),
        ("Gbps", "TB/day", "Gbit/s", 8000 / 86_400, True),
        ("t/day", "kg", "t/day", 0.001, True),
    ],
)
def test_amounts_of_one_dimension_are_converted(read, capacity, demand, unit, ratio, is_warned):
    """``ratio`` is how many times a demand of 1 fills a capacity of 1."""
    problem = read(f'from,to,"cap ({capacity})"\na,b,1', f'from,to,"demand ({demand})"\na,b,1')
    assert problem.demands[0] / problem.capacities[0] == pytest.approx(ratio, rel=1e-12)
    assert (problem.unit, bool(problem.warnings)) == (unit, is_warned)


def test_cells_may_have_other_units_than_bit_rates(read):
    problem = read("from,to,capacity\na,b,5 t\na,b,2 x 20 t\na,b,500 kg\n", TRIPS)
    assert (problem.capacities.tolist(), problem.unit) == ([5, 40, 0.5], "t")


def test_a_scale_may_be_the_users_own_conversion_of_any_unit(read):
    problem = read("from,to,cap (t)\na,b,1", "from,to,demand (kg)\na,b,500", demand_scale=0.001)
    assert problem.demands.tolist() == [0.5]


@pytest.mark.parametrize(
    ("unit", "header", "cost", "shown"),
    [
        ("t", "Cost per ton", 6, "6:"),
        ("t", "cost (EUR/kg)", 6000, "6,000 EUR:"),
        ("t", "cost (k€ per 100 t)", 0.06, "0.06 thousand EUR:"),
        ("kt/yr", "Freight rate ($/t)", 6000, "6,000 $/yr:"),
        ("t", "cost (EUR/t-km)", 6 * 1.609344 * 50, "EUR:"),
        ("t", "Cost per ton-mile", 300, "300:"),
        ("t", "cost (EUR/t/100 miles)", 3, "3 EUR:"),
        ("GW", "Tariff (GBP/MWh)", 6000, "6,000 GBP"),
    ],
)
def test_a_price_is_per_an_amount_and_perhaps_per_length(mcflow, write, unit, header, cost, shown):
    write("links.csv", f"from,to,capacity ({unit}),{header},Distance (mi)\na,b,9,6,50\n")
    write("demands.csv", TRIPS)
    outcome = mcflow("solve", ".", "--objective", "min-cost", "--strict", "-o", "result.json")
    assert mc.load("result.json").value == pytest.approx(cost)
    assert shown in outcome.out.splitlines()[0]
    assert shown in mcflow("verify", "result.json").out


def test_a_price_per_length_without_lengths_stops_only_what_uses_costs(read):
    problem = read("from,to,capacity,cost per km\na,b,9,6\n", TRIPS)
    assert mc.solve(problem).value == 1
    with pytest.raises(mc.InputError, match=r"net, line 2: .* no lengths are given"):
        mc.solve(problem, objective="min-cost")


def test_a_class_pays_by_the_length_of_each_link(read, write):
    rules = write("rules", "class,link,cost (EUR/t/km)\noil,,2\noil,y,3\n")
    links = "id,from,to,capacity (t),km\nx,a,b,9,10\ny,b,c,9,100\n"
    problem = read(links, "from,to,product,demand\nc,a,oil,1\n", classes=rules, duplex=True)
    assert mc.solve(problem, objective="min-cost").value == pytest.approx(2 * 10 + 3 * 100)


def test_a_capacity_per_lane_is_multiplied_by_the_lanes(read):
    problem = read("from,to,capacity (veh/h/lane),No. of lanes\na,b,1800,3\n", TRIPS, strict=True)
    assert problem.capacities.tolist() == [5400]


@pytest.mark.parametrize(
    ("header", "part"),
    [
        ("capacity (Gbps protected)", "'protected'"),
        ("capacity (furlongs)", "'furlongs'"),
        ("capacity per lane", "'per lane'"),
        ("capacity (%)", "'%'"),
        ("Spare capacity", "'spare'"),
        ("capacity,cost (EUR/widget)", "'per widget'"),
        ("capacity,upgrade cost (net of tax)", "'net', 'tax'"),
    ],
)
def test_a_part_of_a_header_that_is_not_understood_is_quoted(read, header, part):
    problem = read(f"from,to,{header}\na,b{',5' * (1 + header.count(','))}\n", TRIPS)
    assert problem.capacities.tolist() == [5]
    assert f"does not understand {part}" in warnings(problem)


def test_options_take_units(mcflow, write):
    """Of 130% of 1,000, the link takes 80% of 500, and so lacks 1,125: three modules of 400."""
    files = write("net", "from,to\na,b\n"), write("trips", "from,to,demand (Mbps)\na,b,1000\n")
    options = "--capacity", "0.5G", "--demand-scale", "130%", "--max-utilisation", "80%"
    plan = json.loads(mcflow("plan", *files, *options, "--module", "400M", "--json").out)
    assert (plan["unit"], plan["upgrades"][0]["modules"]) == ("Gbit/s", 3)
    assert (
        "cannot be converted to Gbit/s" in mcflow("plan", *files, *options, "--module", "5 t").err
    )
    assert "must be a number" in mcflow("plan", *files, "--capacity", "wide").err


def test_a_percentage_is_no_amount(refusal):
    assert "line 2: '50%' under 'cap' is a percentage" in refusal("from,to,cap\na,b,50%\n", TRIPS)
