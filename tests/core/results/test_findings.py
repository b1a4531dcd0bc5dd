import math

import attrs
import pytest

import mcflow_core as mc
from mcflow_core._report.findings import bottlenecks, short_served
from mcflow_core._report.headline import headline


@pytest.fixture
def solution(minimal, stored):
    return mc.load(stored(minimal))


def test_links_rank_by_price_and_closed_ones_are_left_out(solution):
    assert bottlenecks(attrs.evolve(solution, prices=[0.2, 1e-12, 0.7])).tolist() == [2, 0]
    closed = attrs.evolve(solution.problem, capacities=[0, 1, 1])
    priced = attrs.evolve(solution, problem=closed, prices=[1e9, 0.2, 0.7])
    assert bottlenecks(priced).tolist() == [2, 1]


def test_what_a_gap_leaves_in_the_prices_is_not_ranked(solution):
    near = attrs.evolve(solution, status="within_gap", gap=1e-4, loads=[0.9, 1, 1])
    assert bottlenecks(attrs.evolve(near, prices=[1.00003, 1, 5e-5])).tolist() == [1, 0]


def test_commodities_rank_by_share_then_by_what_is_missing(solution):
    def ranked(demands, flows):
        problem = attrs.evolve(solution.problem, demands=demands)
        return short_served(attrs.evolve(solution, problem=problem, flows=flows)).tolist()

    assert ranked([2, 8, 4], [1, 4, 1]) == [2, 1, 0]
    assert ranked([0, math.inf, math.inf], [0, 1, 0]) == [2]


def test_a_whole_flow_is_set_against_the_fractional_bound(solution):
    whole = {"goal": mc.Goal(integer=True), "status": "feasible", "value": 1, "gap": 1 / 3}
    assert headline(attrs.evolve(solution, **whole)) == (
        "Total flow 1 in whole units: feasible, not proven optimal;"
        " the bound for fractional flow is 1.5 (gap 33%)."
    )


def test_not_finding_a_routing_is_no_proof(solution):
    goal = mc.Goal(objective="min-cost", unsplittable=True)
    assert headline(attrs.evolve(solution, goal=goal, status="undecided")) == (
        "Undecided: no routing of all demands on single paths was found,"
        " but it is not proven that none exists."
    )
