"""The least cost among the flows that reach the value."""

import attrs
import pytest

import mcflow_core as mc
from tests.benchmarks.inputs import find
from tests.benchmarks.networks import grid
from tests.oracle import least_cost, mixed_problem, optimum, spread_widely

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("objective", ["max-total", "max-concurrent"])
@pytest.mark.parametrize("seed", range(16))
def test_agrees_with_two_arc_lps(seed, objective, either_way):
    problem = mixed_problem(seed, objective)
    solution = mc.verify(mc.solve(problem, objective=objective, cheapest=True))
    assert solution.status in ("optimal", "within_gap")
    assert solution.value == pytest.approx(optimum(problem, objective), rel=1e-4, abs=1e-9)
    least = least_cost(problem, objective, solution.value)
    assert solution.cost == pytest.approx(least, rel=1e-4, abs=1e-7)
    assert solution.cost_bound <= least * (1 + 1e-7) + 1e-7


@pytest.mark.slow
def test_costs_that_lie_orders_of_magnitude_apart_are_proven_least():
    problems = (spread_widely(mixed_problem(seed, "max-concurrent"), seed) for seed in range(120))
    assert {mc.solve(problem, cheapest=True).status for problem in problems} == {"optimal"}


def test_the_cheaper_of_two_who_share_a_link_is_served():
    links = [("a", "m", 9, 5), ("b", "m", 9, 1), ("m", "t", 4, 1)]
    problem = mc.Problem.from_edges(links, [("a", "t", 3), ("b", "t", 3)])
    solution = mc.solve(problem, cheapest=True)
    assert (solution.flows, solution.cost) == (pytest.approx([1, 3]), pytest.approx(6 + 3 * 2))


def test_the_backbone():
    solution = mc.solve(mc.read("example:backbone"), cheapest=True)
    assert solution.status == "optimal"
    assert (solution.value, solution.cost) == pytest.approx((6_985, 60_110))


def test_sioux_falls(data):
    solution = mc.solve(find("sioux", data).problem(), cheapest=True)
    assert (solution.value, solution.cost) == pytest.approx((261_548.05, 2_052_767.3), rel=1e-7)


def test_a_stop_leaves_a_flow_whose_cost_is_not_called_least():
    solution = mc.solve(grid(16, commodities=2_000), cheapest=True, time_limit=1e-3)
    assert (mc.verify(solution).status, solution.stopped) == ("feasible", "time_limit")


def test_a_sweep_gives_each_scenario_its_cost():
    problem = mc.Problem.from_edges([("a", "b", 5, 1), ("a", "b", 5, 3)], [("a", "b", 4)])
    rows = mc.sweep(problem, fail_each_link=True, cheapest=True).rows
    assert [row.cost for row in rows] == pytest.approx([4, 12, 4])


@pytest.mark.parametrize(
    ("settings", "costs", "refusal"),
    [
        ({"objective": "min-cost"}, [1], "not with objective='min-cost'"),
        ({"objective": "max-min-fair"}, [1], "not with objective='max-min-fair'"),
        ({"integer": True}, [1], "integer=True .*cheapest=True"),
        ({"pipeline": "paper"}, [1], "cheapest=True"),
        ({}, [-1], "cheapest=True needs costs that are finite and not negative"),
    ],
)
def test_refusals(settings, costs, refusal):
    problem = mc.Problem.from_edges([("a", "b", 5)], [("a", "b", 4)])
    with pytest.raises(mc.InputError, match=refusal):
        mc.solve(attrs.evolve(problem, costs=costs), cheapest=True, **settings)
