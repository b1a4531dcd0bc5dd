"""``mcflow plan`` and ``mcflow simulate``, and how ``mcflow solve`` points to a plan."""

import csv
import json
from pathlib import Path

import pytest

LINKS = """id;From;To;Capacity (Gbps);Upgrade cost;Module;Max upgrade
=ac;a;c;4;3;;
ab;a;b;9;1;;
bc;b;c;5;2,5;2000 Mbps;10
"""


@pytest.fixture
def network(mcflow):
    Path("links.csv").write_text(LINKS)
    Path("demands.csv").write_text("source,target,demand\na,c,13")
    return "links.csv", "demands.csv"


def test_solve_and_verify_confirm_a_plan_made_from_two_tables(mcflow, network):
    outputs = "-o", "plan.json", "--output-links", "more.csv", "--report", "plan.html"
    code, out, err = mcflow("plan", *network, *outputs)
    assert (code, err) == (0, "")
    assert out.startswith("Upgrade 1 link by 4 Gbit/s in all, at a cost of 5.")
    assert json.loads(mcflow("plan", *network, "--json").out)["upgrades"] == [
        {
            "id": "bc",
            "source": "b",
            "target": "c",
            "added": 4,
            "modules": 2,
            "cost": 5,
            "scenario": "baseline",
        }
    ]
    assert mcflow("verify", "plan.json", *network).out.startswith("Verified. Upgrade 1 link")
    assert mcflow("report", "plan.json", "-o", "again.html").code == 0
    rows = list(csv.DictReader(Path("more.csv").read_text().splitlines()))
    assert [(row["id"], row["capacity"], row["max_upgrade"]) for row in rows] == [
        ("'=ac", "4", ""),
        ("ab", "9", ""),
        ("bc", "9", "6"),
    ]
    again = mcflow("solve", "more.csv", "demands.csv", "--json")
    assert (json.loads(again.out)["value"], again.err) == (13, "")
    assert json.loads(mcflow("plan", "more.csv", "demands.csv", "--json").out)["cost"] == 0


def test_the_summary_says_what_it_did_about_a_cut_off_node(mcflow, network):
    out = mcflow("plan", *network, "--fail-each-node").out
    assert "fail node a  leaves out 13 Gbit/s that is cut off, and carries the rest" in out


def test_the_headline_says_when_no_upgrade_can_fix_a_scenario(mcflow, network):
    light = *network, "--demand-scale", "0.25"
    assert mcflow("plan", *light).out.startswith("Everything fits without an upgrade.")
    out = mcflow("plan", *light, "--fail-each-node").out
    assert out.startswith(
        "No upgrade makes all demands fit in 2 scenarios; everything else already fits."
    )


def test_without_a_plan_the_exit_code_is_1_and_no_network_is_written(mcflow, files):
    inputs = files("ab,a,b,1,1", "b,a,2")
    code, out, _ = mcflow("plan", *inputs, "--output-links", "more.csv", "-o", "plan.json")
    assert (code, Path("more.csv").exists()) == (1, False)
    assert "2 of 2 have no path" in out
    assert mcflow("verify", "plan.json").code == 0


def test_a_bad_cell_in_a_planning_column_stops_plan_but_not_solve(mcflow, network):
    Path("links.csv").write_text(LINKS.replace("2000 Mbps", "QSFP"))
    assert mcflow("solve", *network).code == 0
    code, _, err = mcflow("plan", *network)
    assert code == 2
    assert "links.csv, line 4: 'QSFP' under 'Module' is not a number" in err


def test_an_output_may_not_replace_an_input(mcflow, network):
    assert mcflow("plan", *network, "--output-links", "links.csv").code == 2
    assert Path("links.csv").read_text() == LINKS


def test_solve_groups_links_in_series_and_points_to_plan(mcflow, files):
    inputs = files("ab,a,b,5,1 bc,b,c,5,1 cd,c,d,9,1 ad,a,d,2,1", "a,d,9")
    out = mcflow("solve", *inputs).out
    full_links = [line.split() for line in out.splitlines() if "100%" in line[-14:]]
    # The fourth word is the letter of the link's series or, if it is in none, its capacity.
    assert {words[0]: words[3] for words in full_links} == {"ab": "A", "bc": "A", "ad": "2"}
    assert "mcflow plan" in out
    assert "mcflow plan" not in mcflow("solve", *inputs, "--demand-scale", "0.5").out


def test_simulate_writes_each_links_worst_case(mcflow, files):
    inputs = files("ab,a,b,8,1 bc,b,c,8,1 ac,a,c,2,2", "a,c,6")
    outputs = "--output-links", "loads.csv", "-o", "rows.csv", "--report", "page.html"
    code, out, _ = mcflow("simulate", *inputs, "--fail-each-link", *outputs)
    assert (code, out.splitlines()[0]) == (
        0,
        "Shortest-path routing overloads 1 link, which is at 150% of its capacity."
        " In the worst scenario, a link reaches 300%.",
    )
    assert Path("loads.csv").read_text().splitlines()[::3] == [
        "id,source,target,capacity,cost,load,utilisation,worst_load,worst_utilisation,worst_scenario",
        "ac,a,c,2,2,3,1.5,6,3,fail ab (a to b)",
    ]
    assert Path("rows.csv").read_text().splitlines()[1] == "baseline,1.5,ac,1,6,0"
    figures = json.loads(mcflow("simulate", *inputs, "--json").out)
    assert (figures["peak_utilisation"], figures["best_peak_utilisation"]) == pytest.approx(
        (1.5, 0.6)
    )
