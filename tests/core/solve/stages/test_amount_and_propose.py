"""Shipping a part, bringing paths, hearing of shipments, and looking ahead."""

import json
from functools import partial

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_core._solve.stages import size_limits

PAPER = mc.read("example:paper")
RING = [("a", "b", 1), ("b", "c", 1), ("c", "a", 1)]
TRIANGLE = mc.Problem.from_edges(RING, [("a", "c"), ("b", "a"), ("c", "b")])
# Alone, each commodity fills its one link into m, and goes on by m-t. Links 3 and 4 go round.
DETOUR = mc.Problem.from_edges(
    [(*ends, 1) for ends in ("am", "bm", "mt", "mx", "xt", "xm")], [("a", "t"), ("b", "t")]
)
solve = partial(mc.solve, pipeline="paper")


def halves(tableau, path):
    return min(0.5, tableau.amounts[path])


def in_turn(tableau):
    return [tableau.step % 3]


def round_x(tableau):
    return [(1, [1, 3, 4])] if len(tableau.paths) == 2 and not len(tableau.live) else []


def test_half_units_reach_the_triangles_optimum():
    solution = solve(TRIANGLE, use={"choose": in_turn, "amount": halves})
    assert (solution.value, solution.pipeline["amount"]) == (1.5, "halves")


def test_a_path_stays_live_while_it_has_room_and_is_listed_once():
    heard = []

    @mc.hookimpl
    def mcflow_shipped(tableau, path, amount):
        heard.append((path, amount, tableau.amounts[path], tableau.step))

    link = mc.Problem.from_edges([("a", "b", 1.25)], [("a", "b")])
    solution = solve(link, use={"amount": halves}, plugins=[mcflow_shipped])
    assert heard == [(0, 0.5, 0.75, 1), (0, 0.5, 0.25, 2), (0, 0.25, 0, 3)]
    assert solution.paths.flows.tolist() == [1.25]


def test_a_proposal_is_asked_for_when_no_path_is_live():
    events = []
    assert solve(DETOUR).value == 1
    assert solve(DETOUR, use={"propose": round_x}, trace=events.append).value == 2
    (proposal,) = (event for event in events if event["event"] == "proposal")
    assert [proposal[key] for key in ("step", "first", "paths", "live")] == [2, 2, 1, 1]


def test_the_new_stages_show_only_where_they_are_named():
    events = []
    assert list(solve(PAPER, trace=events.append).pipeline) == [
        *("max_flow", "decompose", "tableau", "choose", "tie_break")
    ]
    assert {"amount", "propose"}.isdisjoint(event["stage"] for event in events)
    named = mc.solve(PAPER, use={"amount": "all", "propose": "none"}, trace=events.append)
    assert (named.heuristic_value, named.pipeline_name) == (25, "refined")
    assert {"amount", "propose"} <= {e["stage"] for e in events if e["event"] == "stage_end"}


def test_a_single_path_may_be_filled_in_parts_and_gets_no_second():
    links = mc.Problem.from_edges([("a", "b", 1), ("a", "b", 2)], [("a", "b")])
    use = {"amount": halves, "propose": lambda tableau: [(0, [1])] * bool(tableau.step)}
    solution = solve(links, use=use, unsplittable=True)
    assert (solution.paths.edges.tolist(), solution.value) == ([0], 1)


def test_a_limit_on_steps_ends_a_rule_that_would_never_finish(monkeypatch):
    monkeypatch.setattr(size_limits, "_BASE_STEP_LIMIT", 0)
    solution = solve(TRIANGLE, use={"amount": lambda: 1e-9})
    assert solution.value == pytest.approx(600e-9)
    assert (
        "limit of 600 steps although more flow would fit, because plugin '<lambda>'"
        in solution.warnings[0]
    )


@pytest.mark.parametrize(
    ("stage", "result", "cause"),
    [
        *[
            ("amount", x, "above 0 and at most the 1 ")
            for x in (0, -1, 1.01, np.nan, True, "1", [1])
        ],
        ("amount", 10**400, "above 0 and at most"),
        ("propose", 3, r"must return \(commodity, links\)"),
        ("propose", [[0, 2]], r"must return \(commodity, links\)"),
        ("propose", [("k0", [0, 2])], "all by position"),
        ("propose", [(0, ["e0", "e2"])], "all by position"),
        ("propose", [(0, [0.0, 2.0])], "all by position"),
        ("propose", [(10**30, [0, 2])], "all by position"),
        ("propose", [(0, [])], "has no links"),
        ("propose", [(2, [0, 2])], "commodity that does not exist"),
        ("propose", [(0, [0, 2**32 + 2])], "link that does not exist"),
        ("propose", [(0, [1, 2])], "is at 'a', but continues with"),
        ("propose", [(0, [0, 3])], "ends at 'x'"),
        ("propose", [(0, [0, 3, 5, 2])], "visits a node twice"),
    ],
)
def test_a_broken_rule_is_named(stage, result, cause):
    with pytest.raises(mc.PluginError, match=f"stage {stage}: .*{cause}"):
        solve(DETOUR, use={stage: lambda: result})


def test_the_limits_of_the_question_hold_for_both():
    with pytest.raises(mc.PluginError, match=r"a whole number when goal\.integer is set, not 0\.5"):
        solve(TRIANGLE, use={"amount": halves}, integer=True)
    with pytest.raises(mc.PluginError, match="hop limit"):
        solve(DETOUR, use={"propose": round_x}, max_hops=2)
    closed = attrs.evolve(DETOUR, no_transit=[node == "x" for node in DETOUR.nodes])
    with pytest.raises(mc.PluginError, match="passes through 'x'"):
        solve(closed, use={"propose": round_x})


def test_looking_ahead_changes_nothing():
    seen = []
    solution = solve(PAPER, use={"choose": lambda tableau: seen.append(tableau)}, integer=True)
    first = seen[0]
    assert (first.goal, solution.value) == (mc.Goal(integer=True), 25)
    # The second path blocks the last two; 4 of its 10 leave them 6.
    assert (first.after(1).live.tolist(), first.after(1).retired.tolist()) == ([0], [1, 2, 3])
    assert first.after(1, 4).amounts.tolist() == [5, 6, 6, 6]
    assert first.after(1, 4).after(2).amounts.tolist() == [5, 0, 0, 6]
    assert (first.amounts.tolist(), first.step) == ([5, 10, 10, 10], 0)
    for arguments in ([4], [-1], [0.5], [0, 6], [0, 0]):
        with pytest.raises(mc.InputError):
            first.after(*arguments)


def test_explain_shows_amounts_and_proposals(mcflow):
    working = mc.explain(DETOUR, pipeline="paper", use={"propose": round_x, "amount": halves})
    steps = [(step.path, step.amount, step.room, step.proposed) for step in working.steps]
    assert steps == [(0, 0.5, 1, ()), (0, 0.5, 0.5, ()), (2, 0.5, 1, (2,)), (2, 0.5, 0.5, ())]
    assert working.paths[2].nodes == ("b", "m", "x", "t")
    flags = ["explain", "example:backbone", "--pipeline", "greedy", "--limit", "0"]
    text, document = mcflow(*flags).out, json.loads(mcflow(*flags, "--json").out)
    assert f"proposed    P{document['steps'][0]['proposed'][0]} (" in text
    assert "chosen by a plugin" in text
