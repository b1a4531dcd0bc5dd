"""Scenarios that change a metric or a cost or that scale a class, and the totals by class."""

import csv
import json
from pathlib import Path

import pytest

import mcflow_core as mc


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("links.csv").write_text(
        "Circuit,from,to,capacity,cost,metric\nfast,a,b,10,1,1\nslow,a,b,4,3,2\nside,a,c,2,1,1\n"
    )
    Path("demands.csv").write_text("from,to,class,demand\na,b,gold,6\na,c,=tin,2\n")
    return "links.csv", "demands.csv"


def scenarios(text):
    Path("changes").write_text(text)
    return "changes"


def test_a_new_metric_moves_the_traffic(files):
    table = scenarios("scenario,circuit,metric\ndrain,fast,5\ntie,fast,2\n")
    result = mc.simulate(mc.read(*files), table)
    assert (result.worst_loads.tolist(), result.worst_scenarios[1]) == ([6, 6, 2], "drain")
    assert "metrics play no part" in mc.sweep(mc.read(*files), table).warnings[0]


def test_without_metrics_a_new_one_stands_beside_the_costs(files):
    problem = mc.read(*files, ignore="metric")
    changes = [mc.Scenario("m", metrics={"fast": 4}), mc.Scenario("c", costs={"fast": 4})]
    assert [row.peak_utilisation for row in mc.simulate(problem, changes).rows] == [1, 1.5, 1.5]


def test_a_new_link_may_have_a_metric(files):
    table = scenarios("scenario,link,from,to,capacity,metric\nnew,n,a,b,2,0.5\n")
    assert mc.simulate(mc.read(*files), table).rows[1].peak_utilisation == 3


def test_a_new_cost_is_solved_for_and_tells_sweeps_apart(files):
    problem = mc.read(*files)
    table = scenarios("scenario,link,cost\ntoll,fast,5\n")
    result = mc.sweep(problem, table, objective="min-cost", folder="kept")
    assert [row.value for row in result.rows] == pytest.approx([6 + 2, 4 * 3 + 2 * 5 + 2])
    with pytest.raises(mc.InputError, match="different scenarios"):
        other = [mc.Scenario("toll", costs={"fast": 6})]
        mc.sweep(problem, other, objective="min-cost", folder="kept")


@pytest.mark.parametrize("scale", ["3", "300%", "+200%"])
def test_one_class_may_grow(files, scale):
    problem, table = mc.read(*files), scenarios(f"scenario,class,demand_scale\nboom,gold,{scale}\n")
    for _ in ("solved", "resumed"):
        row = mc.sweep(problem, table, folder="kept").rows[1]
        assert row.classes == (("gold", 18, pytest.approx(4)), ("=tin", 2, 0))
    mc.plan(problem, table).save("plan.json")
    assert mc.verify("plan.json", problem).cost == pytest.approx(4)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("x,glod,2", r"line 2: unknown class 'glod' \(did you mean 'gold'"),
        ("x,gold,2\nx,gold,3", "line 3: demand_scale already has another value"),
    ],
)
def test_a_wrong_class_names_its_line(files, rows, message):
    with pytest.raises(mc.InputError, match=message):
        mc.sweep(mc.read(*files), scenarios(f"scenario,class,demand_scale\n{rows}\n"))


@pytest.mark.parametrize(("command", "short"), [("sweep", "unserved"), ("simulate", "cut_off")])
def test_every_output_has_the_totals_by_class(mcflow, files, command, short):
    arguments = command, *files, "--scenarios", scenarios("scenario,node\nfire,c\n")
    assert "Totals by class" in mcflow(*arguments, "-o", "rows.csv", "--report", "page.html").out
    assert "Totals by class" in Path("page.html").read_text(encoding="utf-8")
    row = list(csv.DictReader(Path("rows.csv").read_text().splitlines()))[1]
    assert (row["demand: gold"], row[f"{short}: gold"], row[f"{short}: =tin"]) == ("6", "0", "2")
    classes = json.loads(mcflow(*arguments, "--json").out)["rows"][1]["classes"]
    assert classes[1] == {"class": "=tin", "demand": 2, short: 2}


def test_the_columns_of_a_table_of_scenarios_can_be_named(mcflow, files):
    table = scenarios("Fall,Leitung\nBagger,side\n")
    options = "--column", "scenario=Fall", "--column", "link=Leitung", "--strict", "--json"
    result = json.loads(mcflow("sweep", *files, "--scenarios", table, *options).out)
    assert result["rows"][1]["unserved"] == 2
