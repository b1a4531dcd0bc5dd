"""Input that is not used is listed, with a warning unless it is known to be harmless."""

import gzip
import json
from itertools import pairwise

import igraph
import networkx as nx
import pandas as pd
import pytest

import mcflow_core as mc
from tests.core.readers.views import notes, warnings

TRIPS = [{"source": "a", "target": "c", "demand": 1}]
ENDS = [("a", "b"), ("b", "c")]


def csv_of(rows):
    return pd.DataFrame(rows).to_csv(index=False)


def graph_of(rows):
    graph = nx.MultiDiGraph()
    for row in map(dict, rows):
        graph.add_edge(row.pop("source"), row.pop("target"), **row)
    return graph


@pytest.fixture(params=["csv", "graphml", "json", "pandas", "networkx", "igraph"])
def make(request, read):
    """Return a function that makes a problem from rows of links, once for each kind of input."""
    return {
        "csv": lambda rows: read(csv_of(rows), csv_of(TRIPS)),
        "graphml": lambda rows: read("".join(nx.generate_graphml(graph_of(rows))), csv_of(TRIPS)),
        "json": lambda rows: read(
            json.dumps(nx.node_link_data(graph_of(rows), edges="edges")), csv_of(TRIPS)
        ),
        "pandas": lambda rows: mc.Problem.from_pandas(pd.DataFrame(rows), pd.DataFrame(TRIPS)),
        "networkx": lambda rows: mc.Problem.from_networkx(graph_of(rows), TRIPS),
        "igraph": lambda rows: mc.Problem.from_igraph(
            igraph.Graph.DictList(None, rows, directed=True), TRIPS
        ),
    }[request.param]


def links_with(name, values, ends=ENDS):
    """Return rows of links that have these values in an extra column."""
    pairs = zip(ends, values, strict=True)
    return [{"source": s, "target": t, "capacity": 5, name: value} for (s, t), value in pairs]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("min_capacity", [0, 3]),
        ("LowerBound", [1, 3]),
        ("minflow", [1, 3]),
        ("gain", [1, 0.9]),
        ("Loss (%)", [0, 2]),
        ("fixed_cost", [10, 20]),
        ("Cost per month", [10, 20]),
        ("Cost (EUR/month)", [10, 20]),
        ("EUR/month", [10, 20]),
        ("Headroom", ["20%", "20%"]),
        ("Capacity 2031", [10, 20]),
        ("Max utilisation", [0.8, 0.8]),
        ("Status", ["Active", "Planned"]),
        ("allowed_class", ["", "truck"]),
        ("Product", ["oil", "gas"]),
        ("Mindestmenge", [0, 4]),
        ("最大流量", ["1,200", "900"]),
        ("Gesperrt", ["nein", "ja"]),
        ("Interdit", ["", "x"]),
        ("Members", [4, 4]),
        ("Extendable", [False, False]),
        ("Max length (m)", [400, 740]),
    ],
)
def test_what_may_change_the_answer_is_a_warning(make, name, values):
    problem = make(links_with(name, values))
    (warning,) = problem.warnings
    assert repr(name) in warning
    assert problem.costs.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Owner", ["us", "them"]),
        ("Length (km)", [4, 5]),
        ("travel_time_min", [4, 5]),
        ("speed_limit", [50, 70]),
        ("Capacity note", ["new", "old"]),
        ("Road class", [1, 2]),
        ("lower", [0, 0]),
        ("gain", [1.0, 1.0]),
        ("Status", ["Active", "Active"]),
        ("Hour", [8, 8]),
        ("Länge (km)", [4, 5]),
        ("Gesperrt", ["nein", "nein"]),
        ("Members", [1, 1]),
        ("Asset no", [4711, 4712]),
        ("Address", ["10.0.0.1", "10.0.0.2"]),
        ("Opened", ["2020-01-05", "01.02.2021"]),
    ],
)
def test_what_changes_nothing_is_only_listed(make, name, values):
    problem = make(links_with(name, values))
    assert repr(name) in notes(problem).partition("not used: ")[2]
    assert problem.warnings == ()


def test_links_for_each_product_are_refused_and_other_parallel_links_are_not(make):
    ends = [("a", "c"), ("a", "c")]
    with pytest.raises(mc.InputError, match="once for each 'Period'"):
        make(links_with("Period", [1, 2], ends))
    assert "'Product'" in warnings(make(links_with("Product", "wwwe", [*ENDS, *ends])))
    assert make(links_with("Carrier", ["us", "them"], ends)).warnings == ()


def test_a_network_that_is_listed_once_for_each_value_is_a_warning_in_any_language(make):
    assert "'Ware'" in warnings(make(links_with("Ware", ["Öl", "Öl", "Gas", "Gas"], ENDS * 2)))


def test_weight_is_the_cost_where_there_is_no_other(make):
    problem = make(links_with("weight", [4, 5]))
    assert (problem.costs.tolist(), problem.warnings) == ([4, 5], ())
    assert "cost from 'weight'" in notes(problem)
    assert make([row | {"cost": 2} for row in links_with("weight", [4, 5])]).costs[0] == 2
    assert make(links_with("Weight (t)", [4, 5])).costs[0] == 1


def test_an_infinite_cost_closes_the_link(make):
    problem = make(links_with("cost", [2.0, float("inf")]))
    assert problem.capacities.tolist() == [5, 0]
    assert "closed 1 link whose cost is infinite" in notes(problem)


@pytest.mark.parametrize(
    ("name", "values", "warning"),
    [("km", [4, 5], "gives no costs"), ("cost", [0, 0], "all costs are 0"), ("cost", [1, 1], "")],
)
def test_minimum_cost_says_when_its_costs_mean_nothing(make, name, values, warning):
    problem = make(links_with(name, values))
    messages = mc.solve(problem, objective="min-cost", use={"refine": "lp"}).warnings
    assert [warning in text for text in messages] == ([True] if warning else [])
    assert mc.solve(problem, pipeline="paper").warnings == ()


@pytest.mark.parametrize(
    "other", ["Liege", "LIÈGE", "Saint Malo", "Koeln", "Koln", "Lodz", "7.0"], ids=ascii
)
def test_two_spellings_of_a_name_are_a_warning(make, other):
    names = ["a", "c", "Liège", "Saint-Malo", "Köln", "Łódź", "7", other]
    problem = make(links_with("km", [1] * 7, list(pairwise(names))))
    assert f"{other!r} are read as different nodes" in warnings(problem)


@pytest.mark.parametrize(
    ("column", "targets", "warns"),
    [
        ({"Stunde": [8, 9]}, "cc", True),
        ({"Time": [8, 9]}, "bc", True),
        ({"Material": ["oil", "gas"]}, "bc", True),
        ({"Ware": ["Öl", "Gas"]}, "cc", True),
        ({"Arrive within (h)": [4, 4]}, "bc", True),
        ({"Demand 2035": [8, 9]}, "bc", True),
        ({"min_demand": [1, 0]}, "bc", True),
        ({"weight_kg": [100, 200]}, "bc", True),
        ({"Weight (metric tons)": [100, 200]}, "bc", True),
        ({"Customer": ["x", "y"]}, "bc", False),
        ({"Order no": [1, 2]}, "cc", False),
        ({"Comment": ["old", "new"]}, "cc", False),
    ],
)
def test_unused_columns_of_demands(read, column, targets, warns):
    links = pd.DataFrame(links_with("cost", [1, 1]))
    trips = pd.DataFrame({"source": "a", "target": list(targets), "demand": 1} | column)
    for problem in (read(csv_of(links), csv_of(trips)), mc.Problem.from_pandas(links, trips)):
        assert repr(*column) in notes(problem)
        assert (repr(*column) in warnings(problem), problem.weights.tolist()) == (warns, [1, 1])


def test_other_limits_on_nodes_are_a_warning(read, write):
    graph = graph_of(links_with("cost", [1, 1]))
    graph.add_node("b", max_inflow=2, country="NO")
    write("plan/links.csv", csv_of(links_with("cost", [1, 1])))
    write("plan/nodes.csv", "id,max_inflow,country\na,,\nb,2,NO\nc,,\n")
    for problem in (
        mc.Problem.from_networkx(graph, TRIPS),
        read("\n".join(nx.generate_gml(graph)), csv_of(TRIPS)),
        mc.read("plan", all_pairs=1),
    ):
        assert "'max_inflow' is not used" in warnings(problem)
        assert "'max_inflow', 'country'" in notes(problem)


def test_the_warnings_about_one_table_share_a_line_and_show_everywhere(mcflow, write):
    write("links.csv", "from,to,capacity (furlongs),min_flow,floor\na,c,5,1,2\n")
    write("demands.csv", csv_of(TRIPS))
    problem = mc.read(".")
    (warning,) = problem.warnings
    assert "'furlongs'" in warning
    assert "'min_flow', 'floor' are not used" in warning
    answers = mc.solve(problem), mc.simulate(problem), mc.plan(problem)
    for each in (problem, *answers, mc.sweep(problem, fail_each_link=True)):
        assert repr(each).endswith(", 1 warning>")
    for command in (["solve"], ["simulate"], ["plan"], ["sweep", "--fail-each-link"]):
        assert "1 warning" in "".join(mcflow(*command, ".").out.splitlines()[:3])


def test_ignore_leaves_out_columns_and_files_and_strict_refuses_the_rest(mcflow, write):
    write("links.csv", "from,to,capacity,cost (EUR),Members\na,c,5,7,4\n")
    write("demands.csv", csv_of(TRIPS))
    write("closed.csv", "site\na\n")
    code, _, err = mcflow("solve", ".", "--strict")
    assert (code, "'Members'" in err, "'closed.csv'" in err) == (2, True, True)
    assert (
        mcflow("solve", ".", "--strict", "--ignore", "members", "--ignore", "closed.csv").err == ""
    )
    problem = mc.read(".", ignore=["Members", "closed", "cost", "Mebmers"])
    assert problem.costs.tolist() == [1]
    assert problem.warnings == ("`ignore`: the input has no column, sheet or file 'Mebmers'",)


def test_ignore_and_strict_work_on_python_objects():
    rows = links_with("Members", [4, 2])
    for make, network, trips in (
        (mc.Problem.from_networkx, graph_of(rows), TRIPS),
        (mc.Problem.from_pandas, pd.DataFrame(rows), pd.DataFrame(TRIPS)),
    ):
        with pytest.raises(mc.InputError, match="strict=True allows no warning"):
            make(network, trips, strict=True)
        assert make(network, trips, ignore="Members", strict=True).warnings == ()


def test_strict_covers_the_scenarios_and_the_terms_of_a_plan(read, write):
    problem = read("id,from,to,cap,upgrade_cost\nx,a,c,5,1\ny,a,c,5,\n", csv_of(TRIPS), strict=True)
    with pytest.raises(mc.InputError, match="upgrade_cost is blank"):
        mc.plan(problem)
    with pytest.raises(mc.InputError, match="'Duct' and 'duct'"):
        mc.sweep(problem, write("cuts", "scenario,link\nDuct,x\nduct,y\n"))


def test_classes_that_differ_only_in_case_are_a_warning(read):
    problem = read(csv_of(links_with("cost", [1, 1])), "from,to,class\na,b,Gold\na,c,gold\n")
    assert "'Gold' and 'gold' are read as different classes" in warnings(problem)


def test_what_the_text_formats_hold_besides(read, samples):
    tntp = read("<NUMBER OF LINKS> 1\n<TOLL FACTOR> 2\n1 2 9 1 1 0.15 4 60 25 1 ;\n", all_pairs=1)
    assert "'toll' is not used" in warnings(tntp)
    assert "'TOLL FACTOR' is not used" in warnings(tntp)
    sndlib = read((samples / "sndlib.txt").read_text().replace("2 0.00 (", "2 13.00 ("))
    assert "'setup cost'" in warnings(sndlib)
    assert "only by the tune command: 'delay'" in notes(
        mc.read(samples / "repetita.graph", all_pairs=1)
    )


def test_other_files_are_listed(write):
    write("plan/links.csv", csv_of(links_with("cost", [1, 1])))
    write("plan/demands.csv", csv_of(TRIPS))
    write("plan/minutes.txt", "nothing")
    quiet = mc.read("plan")
    assert (quiet.notes[-1], quiet.warnings) == ("files not used: 'minutes.txt'", ())
    write("plan/supplies.csv", "node,supply\na,1\n")
    apart = mc.read("plan/links.csv", "plan/demands.csv")
    assert "may change the answer: 'supplies.csv'" in warnings(apart)


def test_node_capacities_in_a_gzipped_table_are_not_left_out_in_silence(write):
    write("links.csv", csv_of(links_with("cost", [1, 1])))
    write("demands.csv", csv_of(TRIPS))
    write("nodes.csv.gz", gzip.compress(b"node,capacity\nb,1\n"))
    assert "may change the answer: 'nodes.csv.gz'" in warnings(mc.read("links.csv", "demands.csv"))


def test_a_folder_whose_tables_have_the_same_headers_goes_by_their_names(write):
    write("plan/ring.txt", "from,to,bandwidth\na,b,10G\n")
    write("plan/traffic.txt", "from,to,bandwidth\na,b,500M\n")
    problem = mc.read("plan")
    assert (problem.capacities.tolist(), problem.demands.tolist()) == ([10], [0.5])


def test_a_folder_with_two_tables_of_a_kind_is_refused(write):
    write("plan/ring.csv", csv_of(links_with("cost", [1, 1])))
    write("plan/may.csv", csv_of(TRIPS))
    assert mc.read("plan").demands.tolist() == [1]
    write("plan/june.tsv", csv_of(TRIPS))
    with pytest.raises(mc.InputError, match=r"'june\.tsv', 'may\.csv' could hold the demands"):
        mc.read("plan")
