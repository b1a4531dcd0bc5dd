"""What a scenario does to duplex and new links, and what its row says about unserved demand."""

import json
import math

import attrs
import pytest

import mcflow_core as mc


def values(result):
    return [row.value for row in result.rows]


@pytest.fixture
def circuits(tmp_path):
    """Two circuits, listed in opposite directions, so that pairing them in order would be wrong."""
    (tmp_path / "net.csv").write_text("id,from,to,capacity (Gbps)\nC1,a,b,10\nC2,b,a,1\nC3,b,c,1\n")
    (tmp_path / "trips.csv").write_text("from,to,demand\na,b,4\nb,a,6\na,c,3\nc,a,3\n")
    return mc.read(tmp_path / "net.csv", tmp_path / "trips.csv", duplex=True)


@pytest.mark.parametrize("both_directions", [False, True])
def test_a_circuit_fails_and_grows_both_ways(circuits, both_directions):
    scenarios = [
        mc.Scenario("cut", fail_links=["C1"]),
        mc.Scenario("cut, seen from the far end", fail_links=["C1:back"]),
        mc.Scenario("grow", capacities={("b", "c"): 3}),
        mc.Scenario("build", add_links=[("a", "c", 1)]),
    ]
    result = mc.sweep(circuits, scenarios, fail_each_link=True, both_directions=both_directions)
    assert values(result) == pytest.approx([12, 2, 2, 16, 14, 2, 12, 10])


def test_one_direction_changes_only_what_is_named(circuits):
    cut = [mc.Scenario("cut", fail_links=["C1"])]
    result = mc.sweep(circuits, cut, fail_each_link=True, one_direction=True)
    assert (result.rows[1].value, len(result.rows)) == (pytest.approx(8), 1 + 1 + 6)
    with pytest.raises(mc.InputError, match="`both_directions` or `one_direction`, not both"):
        mc.sweep(circuits, cut, one_direction=True, both_directions=True)
    with pytest.raises(mc.InputError, match="two values; a duplex link changes both ways"):
        mc.sweep(circuits, [mc.Scenario("x", capacities={"C1": 1, "C1:back": 2})])


def test_a_folder_with_the_meaning_of_1_0_says_how_to_resume(circuits, tmp_path):
    request = {"fail_each_link": True, "folder": tmp_path / "old"}
    mc.sweep(circuits, one_direction=True, **request)
    with pytest.raises(mc.InputError, match="give one_direction=True"):
        mc.sweep(circuits, **request)


def test_a_copy_with_fewer_links_still_sweeps(circuits):
    kept = {name: getattr(circuits, name)[:4] for name in ("tails", "heads", "capacities", "costs")}
    fewer = attrs.evolve(circuits, edge_ids=circuits.edge_ids[:4], **kept)
    assert len(mc.sweep(fewer, fail_each_link=True).rows) == 1 + 3


def test_scenarios_have_units(circuits, tmp_path):
    (tmp_path / "plans.csv").write_text("scenario,link,capacity\nup,C3,2x1000M\n")
    (tmp_path / "peak.csv").write_text("from,to,demand (Mbps)\na,b,500\n")
    other = mc.Problem.from_edges([("a", "b", "1 Mbps")], [("a", "b", 250)])
    from_files = mc.sweep(circuits, tmp_path / "plans.csv", demand_files=[tmp_path / "peak.csv"])
    assert values(from_files) == pytest.approx([12, 14, 0.5])
    assert "converted from Mbit/s to Gbit/s" in from_files.notes[-1]
    assert values(mc.sweep(circuits, [mc.Scenario("x", demands=other)]))[1] == 0.25


def test_a_table_adds_a_link_where_there_is_none(small, tmp_path):
    (tmp_path / "plans.csv").write_text(
        "scenario,link,source,target,capacity,cost\n"
        "bypass,,a,d,9,0.25\nbypass,,d,c,9,0.25\n"
        "second,ac2,a,c,2,1\n"
        "free,,a,d,9,\n"
    )
    result = mc.sweep(small, tmp_path / "plans.csv", objective="min-cost")
    assert values(result)[:3] == pytest.approx([14, 5 * 0.5 + 1, 2 + 3 * 2 + 1])
    assert "has no cost" in result.rows[3].error
    assert "'bypass' adds a link from 'a' to 'd'" in result.notes[-1]
    (warning,) = result.warnings
    assert [text.partition(";")[0] for text in warning.split("because ")[1:]] == [
        "the existing link leads the other way",
        "no existing link between these nodes has the id 'ac2'",
    ]


def test_a_folder_tells_new_links_apart(small, tmp_path):
    mc.sweep(small, [mc.Scenario("x", add_links=[("a", "d", 1)])], folder=tmp_path / "s")
    with pytest.raises(mc.InputError, match="different scenarios"):
        mc.sweep(small, [mc.Scenario("x", add_links=[("a", "d", 2)])], folder=tmp_path / "s")


@pytest.mark.parametrize(
    ("link", "message"),
    [
        (("a", "d"), "a new link must be"),
        (("a", "d", -1), "a capacity is -1"),
        (("a", "z", 1), "node 'z'"),
    ],
)
def test_a_bad_new_link_is_refused(small, link, message):
    with pytest.raises(mc.InputError, match=message):
        mc.sweep(small, [mc.Scenario("x", add_links=[link])])


def test_more_traffic_with_more_dropped_is_worse(small):
    """Nine fit into c. A failed node's own traffic is lost too."""
    fire = mc.Scenario("fire", fail_nodes=["b"])
    result = mc.sweep(small, [fire], demand_scales=[0.5, 3])
    rows = [(row.scenario, row.demand, row.unserved) for row in result.ranked]
    assert rows == [("demand x3", 18, pytest.approx(9)), ("fire", 6, 3), ("demand x0.5", 3, 0)]


def test_without_demand_limits_the_value_ranks():
    result = mc.sweep(mc.read("example:paper"), fail_each_link=True)
    assert {(row.demand, row.unserved) for row in result.rows} == {(math.inf, None)}
    assert [row.value for row in result.ranked] == sorted(values(result)[1:])


@pytest.mark.parametrize(
    ("objective", "weights"),
    [
        ("max-total", [1, 1]),
        ("max-total", [3, 1]),
        ("max-concurrent", [1, 1]),
        ("min-cost", [1, 1]),
    ],
)
def test_rows_saved_by_1_0_gain_the_new_columns(small, tmp_path, objective, weights):
    problem = attrs.evolve(small, weights=weights)
    request = {"demand_scales": [0.5, 3], "objective": objective, "folder": tmp_path}
    scenarios = [mc.Scenario("fire", fail_nodes=["b"])]
    whole = mc.sweep(problem, scenarios, **request)
    saved = list(map(json.loads, (tmp_path / "rows.jsonl").read_text().splitlines()))
    for row in saved:
        del row["demand"], row["unserved"]
    (tmp_path / "rows.jsonl").write_text("\n".join(map(json.dumps, saved)))
    for resumed, row in zip(mc.sweep(problem, scenarios, **request).rows, whole.rows, strict=True):
        assert (resumed.demand, resumed.unserved) == pytest.approx((row.demand, row.unserved))


def test_a_failed_plant_loses_its_supply_and_a_file_brings_its_own(cases, tmp_path):
    """Tea is made in the north (8) and the south (6), and 11 are wanted. Jam has 3 and 9, for 5."""
    problem = mc.read(cases.parent / "classes" / "supplies")
    (tmp_path / "jam.csv").write_text("class,node,supply\njam,north,1\njam,east,-2\n")
    fire = mc.Scenario("fire", fail_nodes=["south"])
    result = mc.sweep(problem, [fire], demand_files=[tmp_path / "jam.csv"])
    assert values(result) == pytest.approx([16, 8 + 3, 1])
    assert [row.dropped_demand for row in result.rows] == [0, 0, 0]


def test_each_row_names_who_loses_beside_the_baseline(tmp_path):
    links = [("a", "b", 3), ("b", "c", 9), ("c", "d", 9)]
    problem = mc.Problem.from_edges(links, [("a", "b", 5), ("b", "c", 2), ("b", "d", 4)])
    request = {"scenarios": [mc.Scenario("d", fail_nodes=["d"])], "fail_each_link": True}
    result = mc.sweep(problem, **request, folder=tmp_path / "study")
    assert [row.losers for row in result.rows] == [
        (),
        (("b to d", 4),),
        (("a to b", 3),),
        (("b to d", 4), ("b to c", 2)),
        (("b to d", 4),),
    ]
    assert mc.sweep(problem, **request, folder=tmp_path / "study").rows == result.rows
    result.save(tmp_path / "rows.csv")
    assert '"b to d: 4; b to c: 2"' in (tmp_path / "rows.csv").read_text()
