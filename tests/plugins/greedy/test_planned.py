"""The pipeline greedy, against the arc LP."""

from itertools import pairwise

import attrs
import pytest

import mcflow_core as mc
from mcflow_core.testing import check_plugin
from tests.oracle import optimum, random_problem


def test_it_splits_where_the_papers_rule_cannot():
    ring = [("a", "b", 1), ("b", "c", 1), ("c", "a", 1)]
    triangle = mc.Problem.from_edges(ring, [("a", "c"), ("b", "a"), ("c", "b")])
    solution = mc.solve(triangle, pipeline="greedy")
    assert (solution.value, solution.pipeline_name) == (pytest.approx(1.5, rel=1e-3), "greedy")


@pytest.mark.parametrize("seed", range(12))
def test_it_comes_near_the_optimum_in_any_unit_and_takes_nothing_back(seed):
    problem = random_problem(seed, nodes=12, links=50, commodities=25, hop_limits=seed % 3 == 2)
    best, left = optimum(problem), [problem.capacities]

    @mc.hookimpl
    def mcflow_shipped(tableau):
        left.append(tableau.capacities_left)

    solution = mc.solve(problem, pipeline="greedy", plugins=[mcflow_shipped])
    assert solution.value >= 0.95 * best
    assert all((after <= before).all() for before, after in pairwise(left))
    assert problem.capacities - left[-1] == pytest.approx(solution.loads)
    huge = attrs.evolve(problem, capacities=problem.capacities * 1e9, demands=problem.demands * 1e9)
    assert mc.solve(huge, pipeline="greedy").value >= 0.95e9 * best


@pytest.mark.slow
def test_its_three_stages_together_keep_their_contracts():
    check_plugin("planned", "any")


@pytest.mark.parametrize(
    ("network", "demands", "best"),
    [
        ("commalab/grid5", None, 24405.11),
        ("tntp/Anaheim_net.tntp", "tntp/Anaheim_trips.tntp", 550800),
    ],
)
def test_public_networks_without_demand_limits(data, network, demands, best):
    problem = mc.read(data / network, demands and data / demands, ignore_demands=True)
    assert mc.solve(problem, pipeline="greedy").value >= 0.98 * best
