"""Classes, supplies and node capacities are read from files, data frames and graphs."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mcflow_core as mc
from tests.core.readers.views import notes, warnings
from tests.core.readers.workbooks import saved, workbook

# The optimum is 9: node a sends 3 to t directly, and node b sends 2 directly and 4 through h.
TABLES = {
    "links": [["id", "source", "target", "capacity", "cost"]]
    + [[name, *name, 20, 1] for name in ("at", "bt", "bh", "ht")],
    "supplies": [["class", "node", "supply"], ["tea", "a", 3], ["tea", "b", 8], ["tea", "t", -10]],
    "classes": [["class", "link", "capacity"], ["tea", "bt", 2]],
    "nodes": [["id", "capacity"], ["h", 4]],
}
RULES = [("tea", ("b", "t"), None, 2)]


def csv_of(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def value(problem):
    return round(mc.solve(problem).value, 9)


@pytest.fixture
def read_tables(write):
    """Return a function that reads TABLES as separate files. A keyword replaces a file's text."""

    def read(options=None, **texts):
        for name, rows in TABLES.items():
            write(f"plan/{name}.csv", texts.get(name, csv_of(rows)))
        files = {name: f"plan/{name}.csv" for name in ("classes", "nodes")}
        return mc.read("plan/links.csv", "plan/supplies.csv", **files | (options or {}))

    return read


def test_files_a_folder_and_a_workbook(read_tables, write):
    book = write("plan.xlsx", saved(workbook(**TABLES)))
    for problem in (read_tables(), mc.read("plan"), mc.read(book)):
        assert (value(problem), problem.warnings) == (9, ())


def test_tables_left_out_give_a_warning(read_tables):
    problem = read_tables({"classes": None, "nodes": None})
    assert value(problem) == 10
    assert "may change the answer: 'classes.csv', 'nodes.csv'" in warnings(problem)


def test_frames_and_rows():
    frames = {name: pd.DataFrame(rows[1:], columns=rows[0]) for name, rows in TABLES.items()}
    links, supplies = frames.pop("links"), frames.pop("supplies")
    assert value(mc.Problem.from_pandas(links, supplies, **frames)) == 9
    rows = (frame.to_dict("records") for frame in (links, supplies))
    assert value(mc.Problem.from_edges(*rows, classes=RULES, nodes={"h": 4})) == 9


def test_graphs():
    graph = nx.DiGraph([(*name, {"capacity": 20}) for name in ("at", "bt", "bh", "ht")])
    nx.set_node_attributes(graph, {"a": {"tea": -3}, "b": {"tea": -8}, "t": {"tea": 10}}, "demand")
    graph.nodes["h"]["capacity"] = 4
    assert value(mc.Problem.from_networkx(graph, classes=RULES)) == 9
    other = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
    assert value(mc.Problem.from_igraph(other, classes=RULES)) == 9


@pytest.mark.parametrize("seed", range(5))
def test_node_demands_mean_what_they_mean_to_networkx(seed, write):
    rng, graph = np.random.default_rng(seed), nx.complete_graph(6, nx.DiGraph)
    for *_, link in graph.edges(data=True):
        link.update(capacity=int(rng.integers(2, 5)), weight=int(rng.integers(1, 9)))
    nx.set_node_attributes(graph, dict(enumerate([-7, -4, 0, 3, 6, 2])), "demand")
    files = [nx.generate_graphml(graph), nx.generate_gml(graph)]
    read = [mc.read(write("net", "\n".join(lines))) for lines in files]
    for problem in (mc.Problem.from_networkx(graph), *read):
        least = mc.solve(problem, objective="min-cost").value
        assert least == pytest.approx(nx.min_cost_flow_cost(graph))


def test_a_rule_for_a_link_falls_back_on_the_rule_for_all(read_tables):
    problem = read_tables(classes="class,source,target,cost,usage\ntea,,,5,2\ntea,b,t,7,\n")
    assert problem.layers.costs.tolist() == [[5, 7, 5, 5]]
    assert problem.layers.usage.tolist() == [[2, 2, 2, 2]]


def test_a_rule_holds_both_ways_on_a_duplex_link(read_tables):
    assert read_tables({"duplex": True}).layers.capacities[0, [1, 5]].tolist() == [2, 2]


def test_amounts_take_the_unit_of_the_links(read_tables):
    problem = read_tables(
        links=csv_of(TABLES["links"]).replace("capacity", "capacity (Gbps)"),
        supplies="class,node,supply (Mbps)\ntea,a,3000\ntea,b,8000\ntea,t,-10000\n",
        classes="class,link,capacity\n,,Mbps\ntea,bt,2000\ntea,ht,0.1 Tbps\n",
        nodes="id,capacity\n,Tbps\nh,0.004\n",
    )
    assert value(problem) == 9


def test_scaling_leaves_the_supplies(read_tables):
    problem = read_tables({"demand_scale": 2})
    assert (problem.demands.tolist(), problem.supplies.amounts.tolist()) == ([20], [3, 8])
    assert "supplies stay" in notes(problem)


def test_a_node_capacity_of_0_is_no_transit(read_tables):
    problem = read_tables(nodes="id,capacity\nh,0\n")
    assert (value(problem), problem.node_capacities) == (5, None)


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("classes", "class,usage\nteas,2\n", "line 2: unknown class 'teas'.*'tea'"),
        ("classes", "class,link,cost\ntea,at,1\ntea,xy,1\n", "line 3: .*'xy'"),
        ("classes", "class,source,target,cost\ntea,a,h,1\n", "line 2: .*'a'.*'h'"),
        ("classes", "class,source,target,cost\ntea,a,z,1\n", "line 2: .*'z'"),
        ("classes", "class,usage\ntea,-1\n", "line 2: the usage is -1"),
        ("classes", "class,capacity\ntea,-1\n", "line 2: the capacity is -1"),
        ("classes", "class,cost\ntea,1\ntea,2\n", "line 3: .*already has a row for every link"),
        ("classes", "class,colour\ntea,red\n", "needs the column 'class' and at least one of"),
        ("supplies", "class,node,supply\ntea,a,3\n", "line 2: .*supplies but no demands"),
        ("supplies", "class,node,supply\ntea,t,-3\n", "line 2: .*demands but no supplies"),
        ("supplies", "class,node,supply\ntea,z,3\ntea,t,-3\n", "line 2: .*'z'"),
        ("supplies", "class,node,supply\ntea,a,\ntea,t,-3\n", "line 2: the supply is blank"),
        ("supplies", "class,node,supply\ntea,t,3\ntea,t,-3\n", "line 2: nothing is left to route"),
        ("nodes", "id,capacity\nz,4\n", "line 2: unknown node 'z'"),
        ("nodes", "id,capacity\nh,-4\n", "line 2: the capacity is -4"),
        ("nodes", "id,capacity\nh,4\nh,5\n", "line 3: .*'h'"),
    ],
)
def test_bad_input_names_file_line_and_cause(read_tables, table, text, message):
    with pytest.raises(mc.InputError, match=rf"^plan.{table}\.csv.*{message}"):
        read_tables(**{table: text})


def test_a_folder_names_what_is_wrong_with_its_tables(read_tables, write):
    read_tables()
    write("plan/nodes.csv", "id,capacity\nh,about 4\n")
    assert "'capacity' is not used" in warnings(mc.read("plan"))
    write("plan/supplies.csv", "")
    with pytest.raises(mc.InputError, match=r"supplies\.csv: the file is empty"):
        mc.read("plan")


def test_rules_need_demands_with_classes(read_tables):
    with pytest.raises(mc.InputError, match="the demands have no classes"):
        read_tables(supplies="source,target,demand\na,t,1\n")


def test_allowed_uses_of_gmns_close_links_to_classes(write):
    write(
        "town/link.csv",
        "link_id,from_node_id,to_node_id,capacity,allowed_uses\n"
        'road,1,2,600,motor\npath,1,2,900,"walk,bike"\nany,1,2,5,\n',
    )
    write("town/use_group.csv", 'use_group,uses\nmotor,"auto,truck"\n')
    write("town/demand.csv", "o_zone_id,d_zone_id,volume,class\n1,2,2000,auto\n1,2,100,Bike\n")
    assert mc.solve(mc.read("town")).flows == pytest.approx([605, 100])


def test_mnetgen_is_read_from_any_of_its_files(samples):
    """Arc 1 has capacity 5, of which class 2 may take 3.

    The remaining unit of each class takes the detour, which costs 4 for class 1 and 10 for class 2.
    """
    for path in (samples / "mnetgen").iterdir():
        solution = mc.solve(mc.read(path), objective="min-cost")
        assert solution.value == pytest.approx(2 * 1 + 3 * 2 + 1 * 4 + 1 * 10)


@pytest.mark.parametrize(
    ("ending", "old", "new", "message"),
    [
        ("nod", "2 3 3 1", "2 3", r"small\.nod, line 1: expected the numbers"),
        (
            "arc",
            "1 1 3 2",
            "1 1 3 7",
            r"small\.arc, line 2: commodity '7' must be a whole number from 1 to 2",
        ),
        ("arc", "1 1 3 2", "1 1 2 2", r"small\.arc, line 2: arc 1 joins different nodes"),
        ("arc", "3 2 3 1 2 -1 0", "3 2 3 1 2 -1 1", r"small\.arc, line .*also used by another arc"),
        ("mut", "1 5", "1 -5", r"small\.mut, line 1: the capacity is -5"),
        ("sup", "3 2 -4", "9 2 -4", r"small\.sup, line 4: .*9"),
    ],
)
def test_a_bad_mnetgen_file_is_named(samples, write, ending, old, new, message):
    for path in (samples / "mnetgen").iterdir():
        text = path.read_text()
        write(path.name, text.replace(old, new) if path.suffix[1:] == ending else text)
    with pytest.raises(mc.InputError, match=message):
        mc.read("small.nod")


def test_every_node_capacity_that_matches_no_single_node_is_reported(tmp_path):
    (tmp_path / "links.csv").write_text("source,target,capacity\na,b,5\nb,c,5\n")
    (tmp_path / "demands.csv").write_text("source,target,demand\na,c,5\n")
    (nodes := tmp_path / "node.csv").write_text("id,capacity\na,9\nzz,1\nyy,2\nb,1\n")
    (warning,) = mc.read(tmp_path).warnings
    assert "'zz'" in warning and "'yy'" in warning
    nodes.write_text(nodes.read_text() + "b,2\n")
    with pytest.raises(mc.InputError, match="line 6: node 'b' is already listed in an earlier row"):
        mc.read(tmp_path)
