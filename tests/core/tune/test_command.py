"""``mcflow tune``, and the columns ``via``, ``latency`` and ``max_latency`` in files."""

import csv
import json
from pathlib import Path

import pytest

import mcflow_core as mc

LINKS = """id,from,to,capacity,metric,Latency (ms)
direct,a,c,10,10,1
first,a,<b>,10,10,1
second,<b>,c,10,10,2
"""
FILES = ("links.csv", "demands.csv")


def write(demands, links=LINKS):
    Path("links.csv").write_text(links, encoding="utf-8")
    Path("demands.csv").write_text(demands, encoding="utf-8")


def test_the_outputs_agree_and_simulate_replays_them(mcflow):
    write("from,to,demand\na,c,12\nc,a,2\nc,a,9\na,c,1\n")
    outputs = ("-o", "list.csv", "--output-links", "l.csv", "--output-commodities", "d.csv")
    run = mcflow("tune", *FILES, "--duplex", *outputs, "--report", "page.html", "--json")
    result = json.loads(run.out)
    assert (run.code, run.err, result["peak_before"], result["peak_utilisation"]) == (
        0,
        "",
        1.3,
        0.65,
    )
    assert result["best_peak_bound"] == pytest.approx(0.65)
    (change,) = result["metrics"]
    assert [change[key] for key in ("id", "source", "target", "old", "new")] == [
        "direct",
        "a",
        "c",
        10,
        20,
    ]
    (row,) = csv.DictReader(Path("list.csv").read_text().splitlines())
    assert list(row.values()) == ["1", "metric", "direct", "a", "c", "10", "20", "0.65", "true"]
    replay = mcflow("simulate", "l.csv", "d.csv", "--json")
    assert (replay.err, json.loads(replay.out)["peak_utilisation"]) == ("", 0.65)
    assert "<b>" not in Path("page.html").read_text(encoding="utf-8")


def test_waypoints_are_listed_written_and_replayed(mcflow):
    write("from,to,demand,max latency\na,c,7,2\na,c,5,\n")
    run = mcflow("tune", *FILES, "--output-commodities", "d.csv", "--json")
    (change,) = json.loads(run.out)["waypoints"]
    assert [change[key] for key in ("commodity", "source", "target", "via")] == [
        "k1",
        "a",
        "c",
        ["<b>"],
    ]
    assert (
        json.loads(mcflow("simulate", "links.csv", "d.csv", "--json").out)["peak_utilisation"]
        == 0.7
    )
    assert (
        "1 change brings the peak utilisation from 120% down to 70%" in mcflow("tune", *FILES).out
    )
    assert (
        "waypoints and limits on latency do not apply" in mcflow("solve", "links.csv", "d.csv").err
    )


@pytest.mark.parametrize("cell", ["<b> > a", "<b>;a", '"<b>, a"', "<b> a", "<b> | a"])
def test_several_waypoints_may_be_separated_in_any_usual_way(mcflow, cell):
    write(f"from,to,demand,Waypoints\na,c,1,{cell}\na,c,2,\n")
    assert mc.read(*FILES).waypoints.tolist() == [[2, 0], [-1, -1]]


@pytest.mark.parametrize(
    ("header", "cell", "milliseconds"),
    [
        ("latency", "2", 2),
        ("Delay (µs)", "2500", 2.5),
        ("latency (us)", "500", 0.5),
        ("latency [s]", "0.5", 500),
        ("Latency", "3 ms", 3),
    ],
)
def test_latencies_are_converted_to_milliseconds(mcflow, header, cell, milliseconds):
    write(
        f"from,to,demand,max {header}\na,c,1,{cell}\n",
        f"from,to,capacity (Gbps),{header}\na,c,1,{cell}\n",
    )
    problem = mc.read(*FILES, strict=True)
    assert problem.latencies.tolist() == problem.max_latencies.tolist() == [milliseconds]


@pytest.mark.parametrize(
    ("demands", "command", "message"),
    [
        ("via\na,c,1,\na,c,1,<b> > d", "simulate", "demands.csv, line 3: unknown node 'd' among"),
        ("via\na,c,1,x", "tune", "demands.csv, line 2: unknown node 'x' among the waypoints"),
        ("max_latency\na,c,1,soon", "tune", "demands.csv, line 2: 'soon' under 'max_latency'"),
        ("max_latency\na,c,1,-1", "tune", "demands.csv, line 2: 'max_latency' is -1"),
        ("max_latency (km)\na,c,1,9", "tune", "line 2: 'max_latency (km)' must be a time"),
    ],
)
def test_a_bad_cell_stops_only_the_commands_that_need_it(mcflow, demands, command, message):
    write(f"from,to,demand,{demands}\n")
    run, solved = mcflow(command, *FILES), mcflow("solve", *FILES)
    assert run.code == 2
    assert message in run.err
    assert solved.code == 0
    assert "do not apply here" in solved.err


def test_a_target_without_its_percent_sign_gets_a_warning(mcflow):
    write("from,to,demand\na,c,12\n")
    assert "is read as 8,000%" in mcflow("tune", *FILES, "--max-utilisation", 80).err


def test_the_old_metric_is_that_of_the_direction_that_changes(mcflow):
    links = "from,to,capacity,metric,reverse metric\na,c,10,20,5\na,b,10,10,10\nb,c,10,10,10\n"
    write("from,to,demand\na,c,12\nc,a,12\n", links)
    (change,) = json.loads(mcflow("tune", *FILES, "--duplex", "--json").out)["metrics"]
    assert (change["old"], change["new"]) == (5, 20)


def test_waypoints_alone_leave_the_costs_as_the_lengths(mcflow):
    write("from,to,demand\na,c,7\na,c,5\n", LINKS.replace("metric", "cost"))
    mcflow("tune", *FILES, "--by", "waypoints", "--output-links", "l.csv")
    assert mc.read("l.csv", "demands.csv").metrics is None


def test_a_result_file_keeps_the_columns(mcflow):
    write("from,to,demand,via,max_latency\na,c,1,<b>,\na,c,2,,4\n")
    mcflow("solve", *FILES, "-o", "result.json")
    stored = mc.load("result.json").problem
    assert stored.waypoints.tolist() == [[2], [-1]]
    assert (stored.latencies.tolist(), stored.max_latencies[1]) == ([1, 1, 2], 4)
