"""``simulate`` sends each commodity through its waypoints."""

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from tests.oracle import random_problem, with_extras
from tests.router_oracle import reference_loads

TRIANGLE = [("a", "c", 10), ("a", "b", 10), ("b", "c", 10)]
STEERED = mc.Problem.from_edges(
    TRIANGLE, [{"source": "a", "target": "c", "demand": 4, "via": ["b"]}]
)


@pytest.mark.parametrize("seed", range(12))
def test_loads_agree_with_following_every_path(seed):
    problem = random_problem(seed, nodes=7, links=16, commodities=8, unlimited=0)
    choices = [-1, -1, *np.flatnonzero(~problem.no_transit)]
    waypoints = np.random.default_rng(seed).choice(choices, (8, 3))
    problem = attrs.evolve(problem, metrics=problem.costs % 2 + 1, waypoints=waypoints)
    if seed % 3 == 2:
        problem = with_extras(problem, seed, supplies=False, nodes=False)
    result = mc.simulate(problem, fail_each_link=True, time_limit=0)
    cases = [reference_loads(problem, closed) for closed in ([], *([x] for x in range(16)))]
    loads, cut_off = map(np.array, zip(*cases, strict=True))
    assert result.loads == pytest.approx(loads[0])
    assert result.worst_loads == pytest.approx(loads.max(axis=0))
    assert [row.cut_off for row in result.rows] == pytest.approx(cut_off)


@pytest.mark.parametrize("failure", [{"fail_nodes": ["b"]}, {"fail_links": ["e2"]}])
def test_a_waypoint_that_is_out_of_reach_or_a_dead_end_is_skipped(failure):
    result = mc.simulate(STEERED, [mc.Scenario("failure", **failure)])
    assert (result.loads.tolist(), result.worst_loads.tolist()) == ([0, 4, 4], [4, 4, 4])
    assert result.rows[1].cut_off == 0


def test_other_demands_keep_the_waypoints_of_the_baseline():
    plain = mc.Problem.from_edges(TRIANGLE, [("b", "c", 1), ("a", "c", 6)])
    result = mc.simulate(STEERED, [mc.Scenario("night", demands=plain)])
    assert (result.worst_loads.tolist(), result.warnings) == ([0, 6, 7], ())
    result = mc.simulate(plain, [mc.Scenario("night", demands=STEERED)])
    assert "in the demands of 'night' are not used" in result.warnings[0]


def test_a_node_that_is_a_tuple_is_one_waypoint():
    links = [((0, 0), (1, 1), 1), ((0, 0), (0, 1), 1), ((0, 1), (1, 1), 1)]
    for via in ((0, 1), [(0, 1)]):
        problem = mc.Problem.from_edges(links, [((0, 0), (1, 1), {"demand": 1, "via": via})])
        assert mc.simulate(problem).loads.tolist() == [0, 1, 1]
