"""Unbounded or incomplete problems are refused before solving, and similar valid ones are not."""

from math import inf

import pytest

import mcflow_core as mc
from mcflow_core._certificate.solvable import check_solvable

PARTLY_INFINITE = [("a", "b", inf, 1), ("b", "c", inf, 1), ("c", "d", 1, 1)]
MIN_COST, CONCURRENT = {"objective": "min-cost"}, {"objective": "max-concurrent"}


@pytest.mark.parametrize(
    ("goal", "links", "commodities", "cause"),
    [
        ({}, PARTLY_INFINITE, [("a", "d"), ("a", "c")], "'k1' .* its flow has no maximum"),
        (CONCURRENT, PARTLY_INFINITE, [("a", "d", 1), ("a", "d")], "needs a demand .* 'k1'"),
        (CONCURRENT, PARTLY_INFINITE, [("a", "d", 0)], "at least one demand above 0"),
        (CONCURRENT, PARTLY_INFINITE, [("a", "c", 1), ("a", "d", 0)], "factor has no maximum"),
        (MIN_COST, PARTLY_INFINITE, [("a", "d")], "needs a demand"),
        (MIN_COST, [("a", "b", 1, -2)], [("a", "b", 1)], "has cost -2"),
        (MIN_COST, [("a", "b", 1, 1e200)], [("a", "b", 1)], r"has cost 1e\+200"),
        (MIN_COST, [*PARTLY_INFINITE, ("a", "b", 1)], [("a", "b", 1)], "'e3' .* has no cost"),
        (MIN_COST | {"integer": True}, PARTLY_INFINITE, [("a", "b", 1.5)], "has demand 1.5"),
    ],
)
def test_an_unbounded_or_incomplete_problem_is_refused(goal, links, commodities, cause):
    with pytest.raises(mc.InputError, match=cause):
        check_solvable(mc.Problem.from_edges(links, commodities), mc.Goal(**goal))


@pytest.mark.parametrize(
    ("goal", "links", "commodities", "value"),
    [
        pytest.param({}, PARTLY_INFINITE, [("a", "c", 7), ("a", "d")], 8, id="a demand limits it"),
        pytest.param({}, PARTLY_INFINITE, [("a", "c", None, 1, 1)], 0, id="a hop limit cuts it"),
        pytest.param({}, [("a", "b", 1, -2)], [("a", "b")], 1, id="costs are not read"),
        pytest.param(
            CONCURRENT, PARTLY_INFINITE, [("a", "c", 1), ("a", "d", 2)], 0.5, id="one is limited"
        ),
        pytest.param(
            MIN_COST, [*PARTLY_INFINITE, ("a", "c", 0, -2)], [("a", "c", 3)], 6, id="closed link"
        ),
    ],
)
def test_a_similar_problem_with_a_finite_optimum_is_solved(goal, links, commodities, value):
    solution = mc.solve(mc.Problem.from_edges(links, commodities), **goal)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(value))
