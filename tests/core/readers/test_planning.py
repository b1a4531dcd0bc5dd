"""The link columns for ``plan`` and ``simulate`` are read from every kind of input."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mcflow_core as mc

ROW = {"capacity": 5, "upgrade_cost": 7, "module": 2, "max_upgrade": 6, "metric": 30}
SNDLIB = """?SNDlib native format; type: network; version: 1.0
NODES (
  a ( 0 0 )
  b ( 1 0 )
)
LINKS (
  one ( a b ) 0.00 0.00 0.00 0.00 ( 10.00 5.00 40.00 12.00 )
  two ( a b ) 3.00 0.00 0.00 0.00 ( )
)
DEMANDS (
  d ( a b ) 1 50.00 UNLIMITED
)
"""


def planning_columns(problem):
    columns = problem.upgrade_costs, problem.modules, problem.max_upgrades, problem.metrics
    return [None if column is None else column.tolist() for column in columns]


def read_links(folder, text, **options):
    (folder / "links.csv").write_text(text)
    return mc.read(folder / "links.csv", all_pairs=1, **options)


def test_rows_frames_graphs_and_their_files(tmp_path):
    graph, wanted, row = (
        nx.DiGraph([("a", "b", ROW)]),
        [("a", "b", 1)],
        {"source": "a", "target": "b"},
    )
    nx.write_graphml(graph, tmp_path / "net.graphml")
    nx.write_gml(graph, tmp_path / "net.gml")
    pd.DataFrame([row | ROW]).to_excel(tmp_path / "net.xlsx", index=False)
    for problem in (
        mc.Problem.from_edges([row | ROW], wanted),
        mc.Problem.from_networkx(graph, wanted),
        mc.Problem.from_pandas(pd.DataFrame([row | ROW]), pd.DataFrame([row])),
        *(mc.read(tmp_path / f"net.{kind}", all_pairs=1) for kind in ("graphml", "gml", "xlsx")),
    ):
        assert (planning_columns(problem), problem.warnings) == ([[7], [2], [6], [30]], ())


def test_amounts_are_converted_and_the_reverse_link_has_the_same_values(tmp_path):
    text = (
        "source,target,capacity (Gbps),Module size,Max upgrade (Tbps),IGP metric\na,b,10,100G,1,5"
    )
    problem = read_links(tmp_path, text, unit="Mbps", duplex=True)
    assert planning_columns(problem) == [None, [1e5] * 2, [1e6] * 2, [5] * 2]


def test_a_cost_for_each_unit_is_that_of_a_whole_module(tmp_path):
    text = "source,target,capacity (Gbps),Upgrade cost (EUR/Mbps),module\na,b,1,2,10\nb,a,1,2,"
    assert read_links(tmp_path, text).upgrade_costs.tolist() == [20_000, 2_000]


@pytest.mark.parametrize(
    ("capacity", "cost", "paid"),
    [
        ("capacity (Gbps)", "Upgrade cost (EUR/Gbps)", 12),
        ("capacity (t)", "Upgrade cost (EUR/tonne)", 12),
        ("capacity (veh/h)", "Upgrade cost ($ per veh/h)", 12),
        ("capacity", "upgrade_cost_per_unit", 12),
        ("capacity", "Upgrade cost per module", 3),
        ("capacity", "Upgrade cost (EUR/month)", 3),
    ],
)
def test_the_header_says_what_a_module_that_is_asked_for_costs(tmp_path, capacity, cost, paid):
    problem = read_links(tmp_path, f"source,target,{capacity},{cost}\na,b,0.5,3\nb,a,1,3")
    mc.plan(problem, module=4).save(tmp_path / "plan.json")
    assert mc.verify(tmp_path / "plan.json", problem).cost == paid


@pytest.mark.parametrize("cost", ["Upgrade cost (EUR/Gbps/km)", "upgrade_cost_per_mile"])
def test_a_cost_for_a_length_is_not_taken_for_the_links(tmp_path, cost):
    problem = read_links(tmp_path, f"source,target,capacity,{cost}\na,b,1,3\nb,a,1,3")
    with pytest.raises(mc.InputError, match=r"links.csv, line 2: .* cost per unit of length"):
        mc.plan(problem)


def test_any_header_can_be_named_and_one_that_is_the_cost_stays_so(tmp_path):
    text = "source,target,capacity,metric,price\na,b,1,4,9"
    problem = read_links(tmp_path, text, columns={"cost": "metric", "upgrade_cost": "price"})
    assert (planning_columns(problem), problem.costs.tolist()) == ([[9], None, None, None], [4])
    with pytest.raises(mc.InputError, match="there is no 'km'"):
        read_links(tmp_path, text, columns={"metric": "km"})


@pytest.mark.parametrize(
    ("header", "cell", "use"),
    [("upgrade_cost", "-1", mc.plan), ("module", "0", mc.plan), ("metric", "high", mc.simulate)],
)
def test_a_bad_cell_is_an_error_only_where_it_is_used(tmp_path, header, cell, use):
    problem = read_links(tmp_path, f"source,target,capacity,{header}\na,b,1,1\nb,a,1,{cell}")
    assert f"not used: '{header}'" in problem.notes[0]
    with pytest.raises(mc.InputError, match=r"links.csv, line 3: "):
        use(problem)


def test_sndlib_offers_the_module_that_is_cheapest_for_a_unit(mcflow, tmp_path):
    (tmp_path / "net.txt").write_text(SNDLIB)
    problem = mc.read("net.txt", default_capacity=0)
    np.testing.assert_equal(
        planning_columns(problem), [[12, np.nan], [40, np.nan], [np.inf, 0], None]
    )
    code, out, err = mcflow("plan", "net.txt", "-o", "plan.json")
    assert (code, out.splitlines()[0]) == (0, "Upgrade 1 link by 80 in all, at a cost of 24.")
    assert "a plan buys only the one that is cheapest for a unit" in err
    assert mcflow("verify", "plan.json", "net.txt").code == 0


def test_sndlibs_xml_has_modules_too(tmp_path):
    module = "<addModule><capacity>{}</capacity><cost>{}</cost></addModule>".format
    (tmp_path / "net.xml").write_text(
        '<network><networkStructure><nodes><node id="a"/><node id="b"/></nodes><links>'
        '<link id="x"><source>a</source><target>b</target>'
        f"<additionalModules>{module(10, 5)}{module(40, 30)}</additionalModules>"
        "</link></links></networkStructure></network>"
    )
    assert planning_columns(mc.read(tmp_path / "net.xml", capacity=1, all_pairs=1))[:2] == [
        [5],
        [10],
    ]
