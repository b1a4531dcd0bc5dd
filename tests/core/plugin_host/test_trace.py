import json
import logging
from pathlib import Path

import pytest

import mcflow_core as mc

PAPER = mc.read("example:paper")


def events_of(problem, **arguments):
    events = []
    mc.solve(problem, trace=events.append, **arguments)
    return events


def test_each_stage_starts_and_ends_under_its_plugin(tmp_path):
    solution = mc.solve(PAPER, use={"refine": "lp"}, trace=tmp_path / "trace.jsonl")
    events = list(map(json.loads, (tmp_path / "trace.jsonl").read_text().splitlines()))
    for name in ("stage_start", "stage_end"):
        assert {e["stage"]: e["plugin"] for e in events if e["event"] == name} == solution.pipeline
    assert [e["path"] for e in events if e["event"] == "ship"] == [0, 2, 3]
    assert [(e["path"], e["link"]) for e in events if e["event"] == "discard"] == [(1, "e1")]
    assert [(e["step"], e["tied"]) for e in events if e["event"] == "tie"] == [(2, 2)]


def test_the_trace_of_a_failed_solve_is_kept(tmp_path):
    with pytest.raises(mc.PluginError):
        mc.solve(PAPER, pipeline="paper", use={"choose": lambda: []}, trace=tmp_path / "trace")
    assert '"event": "color"' in (tmp_path / "trace").read_text()


def test_no_limit_is_null():
    problem = mc.Problem.from_edges([("a", "b", float("inf"))], [("a", "b", 2)])
    events = events_of(problem, pipeline="paper")
    assert [event["value"] for event in events if event["event"] == "pair"] == [None]


def test_an_objective_or_a_status_reaches_a_sink_as_plain_text():
    def refine(start, goal, context):
        context.log.info("mine", objective=goal.objective)
        return start

    events = events_of(PAPER, use={"refine": refine})
    texts = [event[key] for event in events for key in ("objective", "status") if key in event]
    assert texts == ["max-total", "max-total", "feasible"]  # Without prices, the bound is loose.
    assert {type(text) for text in texts} == {str}


def test_the_library_is_silent(capfd, caplog):
    caplog.set_level(logging.DEBUG)
    mc.solve(PAPER, use={"refine": "lp"})
    assert (capfd.readouterr(), caplog.records) == (("", ""), [])


def test_an_event_is_in_the_file_at_once(tmp_path):
    def refine(start):
        assert '"stage": "refine"' in (tmp_path / "trace").read_text()
        return start

    assert mc.solve(PAPER, use={"refine": refine}, trace=tmp_path / "trace").value == 25


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_costs_the_trace_and_not_the_result(mcflow):
    code, out, err = mcflow("solve", "example:paper", "--trace", "/dev/full", "-o", "result.json")
    assert (code, mc.verify("result.json").value) == (2, 25)
    assert "Total flow 25" in out
    assert err.count("the trace is cut short: cannot write full: No space left") == 1
