import itertools
import json
import math

import pytest

import mcflow_core as mc
from tests.oracle import random_problem


def test_the_papers_example():
    working = mc.explain(mc.read("example:paper"))
    routes = ["s1-t1", "s1-a-b-t1", "s2-s1-a-t2", "s2-b-t1-t2"]
    assert ["-".join(path.nodes) for path in working.paths] == routes
    assert [pair.value for pair in working.pairs] == [15, 20]
    assert working.pcbv == {0: 1, 1: 3, 2: 2, 3: 2}
    assert working.mecbv == {0: 5, 1: 10, 2: 10, 3: 10}
    assert working.prbt[1] == ("e1", "e2", "e3")
    assert (working.ecbt["e1"], working.ecbt["e3"], working.ecbv["e0"]) == ([1, 2], [1, 3], 5)
    steps = [(step.path, step.amount, step.discards) for step in working.steps]
    assert steps == [(0, 5, {}), (2, 10, {1: "e1"}), (3, 10, {})]
    assert working.cut_union == 35


@pytest.mark.parametrize("seed", range(10))
def test_the_working_adds_up(seed):
    working = mc.explain(random_problem(seed), pipeline="paper")
    cuts = [set(pair.cut) for pair in working.pairs]
    observation_10 = sum(
        (-1) ** (size + 1) * sum(working.ecbv[link] for link in set.intersection(*some))
        for size in range(1, len(cuts) + 1)
        for some in itertools.combinations(cuts, size)
    )
    assert working.cut_union == pytest.approx(observation_10)
    assert all(path.cut_link in path.links for path in working.paths)
    ended = [path for step in working.steps for path in (step.path, *step.discards)]
    assert sorted(ended) == list(working.prbt)
    assert sum(step.amount for step in working.steps) == pytest.approx(sum(working.solution.flows))


def test_links_without_a_limit():
    problem = mc.Problem.from_edges([((0, 0), 1, math.inf)], [((0, 0), 1, 2)])
    working = mc.explain(problem, pipeline="paper")
    assert working.pairs[0].value == working.mecbv[0] == working.cut_union == math.inf
    assert working.paths[0].nodes == ((0, 0), 1)


def test_the_command_holds_the_rule_against_the_optimum(mcflow, cases):
    files = cases / "triangle/links.csv", cases / "triangle/demands.csv"
    text = mcflow("explain", *files).out
    assert "ship 1 on P0 (3 colors, one of 3 tied)" in text
    assert "Cut bound" in text
    assert "1.5, proven. The heuristic reached 66.7% of it." in text
    assert "cut short" not in text
    assert "between 1 and 1.5" in mcflow("explain", *files, "--pipeline", "paper").out
    document = json.loads(mcflow("explain", *files, "--json").out)
    assert (document["pcbv"], document["heuristic_value"]) == ({"0": 3, "1": 3, "2": 3}, 1)


def test_large_inputs_are_cut_short(mcflow):
    text = mcflow("explain", "example:backbone", "--pipeline", "paper", "--limit", 3).out
    assert len(text.splitlines()) < 60
    assert "... and 117 more commodities" in text
    assert "--limit 0 shows all" in text


def test_missing_cuts_give_no_bound(mcflow):
    outcome = mcflow("explain", "example:paper", "--pipeline", "paper", "--time-limit", 0)
    assert "stopped early" in outcome.err
    assert "Cut bound" not in outcome.out


def test_hop_limits_are_mentioned_and_other_objectives_refused(mcflow):
    limited = mcflow("explain", "example:paper", "--pipeline", "paper", "--max-hops", 2)
    assert "hop limit: 3 paths" in limited.out
    refused = mcflow("explain", "example:paper", "--objective", "min-cost")
    assert (refused.code, "max-total only" in refused.err) == (2, True)


def test_a_step_says_when_the_demand_limits_it(mcflow):
    assert "limited by" not in mcflow("explain", "example:paper").out
    assert "limited by its demand" in mcflow("explain", "example:paper", "--all-pairs", "1").out
