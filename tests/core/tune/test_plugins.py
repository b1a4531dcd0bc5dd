"""The core checks and simulates whatever a plugin for the stage tune returns."""

import pytest

import mcflow_core as mc
from mcflow_core import SetMetric, SetWaypoints

LINKS = [
    {"source": tail, "target": head, "capacity": 10, "latency": 1}
    for tail, head in ("ac", "ab", "bc", "cz")
]
PROBLEM = mc.Problem.from_edges(LINKS, [("a", "c", 7), ("a", "c", 5)], no_transit=["z"])
B, Z = PROBLEM.nodes.index("b"), PROBLEM.nodes.index("z")


def tune_with(result, **keywords):
    def mine(task):
        return result

    return mc.tune(PROBLEM, use={"tune": mine}, **keywords)


def test_the_changes_keep_their_order_and_each_step_is_simulated():
    tuning = tune_with([SetWaypoints(1, (B,)), SetMetric(3, 1), SetMetric(1, 4.0)])
    # The second change only repeats today's metric, and is dropped.
    assert [(row.id, row.new, row.worst_utilisation) for row in tuning.changes] == [
        ("k1", ("b",), 0.7),
        ("e1", 4, 0.7),
    ]


def test_changes_that_do_not_help_are_dropped_with_a_warning():
    tuning = tune_with([SetMetric(0, 9)])
    assert (tuning.changes, tuning.tuned) == ((), PROBLEM)
    assert "plugin 'mine' do not lower the peak" in tuning.warnings[0]


@pytest.mark.parametrize(
    ("result", "keywords", "cause"),
    [
        (5, {}, "must return a list of changes"),
        ([(0, 2)], {}, "a change is a SetMetric or a SetWaypoints"),
        ([SetMetric(4, 2)], {}, "4 is not the position of a link"),
        ([SetMetric(0, 0)], {}, "whole number from 1 to 65,535"),
        ([SetMetric(0, 1.5)], {}, "whole number from 1 to 65,535"),
        ([SetMetric(0, 65_536)], {}, "whole number from 1 to 65,535"),
        ([SetMetric(0, 2), SetMetric(0, 3)], {}, "twice"),
        ([SetMetric(0, 2)], {"by": "waypoints"}, "allows no such change"),
        ([SetWaypoints(0, (B,))], {"by": "metrics"}, "allows no such change"),
        ([SetWaypoints(0, (B, B))], {}, "at most 1 node"),
        ([SetWaypoints(0, ("b",))], {}, "'b' is not the position of a node"),
        ([SetWaypoints(0, (Z,))], {}, "no traffic may pass through its waypoint 'z'"),
        ([SetMetric(0, 2), SetMetric(1, 2)], {"max_changes": 1}, "the limit is 1"),
        ([SetMetric(0, 2)], {"max_stretch": 1.5}, "latency of 2, but the limit is 1.5"),
    ],
)
def test_a_change_that_breaks_the_task_names_the_plugin(result, keywords, cause):
    with pytest.raises(mc.PluginError, match=cause) as caught:
        tune_with(result, **keywords)
    assert (caught.value.plugin, caught.value.stage) == ("mine", "tune")


def test_the_stage_is_traced_with_its_options():
    events = []
    mc.tune(PROBLEM, by="waypoints", options={"tune": {"effort": "0.5"}}, trace=events.append)
    start, end = (event for event in events if event["event"].startswith("stage_"))
    assert (start["stage"], start["plugin"], start["options"]) == (
        "tune",
        "waypoints",
        {"effort": 0.5},
    )
    assert (end["scenarios"], end["changes"]) == (1, 1)


def test_a_plugin_that_returns_nothing_leaves_the_task_to_the_default():
    tuning = tune_with(None)
    assert tuning.peak_utilisation == 0.6
    assert "returned None in every call" in tuning.warnings[0]
