"""Max-min fairness against its definition, exactly and in steps."""

import signal

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from tests.benchmarks.networks import grid
from tests.oracle import fair_shares, mixed_problem, spread_widely
from tests.tuning import tune

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
# A long trip meets one short trip on the first link, and two on the second.
LINE = [("a", "b", 10), ("b", "c", 6)]
TRIPS = [("a", "c"), ("a", "b"), ("b", "c"), ("b", "c")]


def solve(problem, **settings):
    return mc.verify(mc.solve(problem, objective="max-min-fair", **settings))


def shares(solution):
    problem = solution.problem
    return solution.flows / np.where(np.isinf(problem.demands), problem.weights, problem.demands)


@pytest.mark.parametrize("seed", range(16))
def test_every_share_is_that_of_the_definition(seed, either_way):
    problem = mixed_problem(seed, "max-min-fair")
    solution = solve(problem)
    assert solution.status == "optimal"
    assert shares(solution) == pytest.approx(fair_shares(problem), abs=1e-5)


@pytest.mark.slow
def test_levels_that_lie_orders_of_magnitude_apart_are_all_proven():
    problems = (spread_widely(mixed_problem(seed, "max-concurrent"), seed) for seed in range(120))
    assert {solve(problem).status for problem in problems} == {"optimal"}


@pytest.mark.parametrize("unit", [1e-6, 1, 1e13])
def test_without_demands_flow_goes_by_weight(unit):
    problem = mc.Problem.from_edges([(*ends, size * unit) for *ends, size in LINE], TRIPS)
    assert solve(problem).flows / unit == pytest.approx([2, 8, 2, 2])
    assert solve(attrs.evolve(problem, weights=[4, 1, 1, 1])).flows / unit == pytest.approx(
        [4, 6, 1, 1]
    )


def test_nobody_gets_more_than_the_demand():
    problem = attrs.evolve(mc.Problem.from_edges(LINE, TRIPS), demands=[4, 5, 4, 4])
    solution = solve(problem)
    assert (solution.value, solution.flows) == (pytest.approx(0.5), pytest.approx([2, 5, 2, 2]))
    assert [level.commodities.tolist() for level in solution.levels] == [[0, 2, 3]]


def test_a_mix_of_demands_and_none_is_refused():
    problem = attrs.evolve(mc.Problem.from_edges(LINE, TRIPS), demands=[4, np.inf, 4, 4])
    with pytest.raises(mc.InputError, match=r"for every commodity or for none.*'k1'"):
        solve(problem)


def test_the_backbone():
    solution = solve(mc.read("example:backbone"))
    expected = [0.6751055, 0.8791209, 0.9242469, 0.9838596, 0.9893047, 0.9900424, 1]
    assert np.unique(shares(solution).round(7)) == pytest.approx(expected, abs=2e-7)
    assert solution.flows.sum() == pytest.approx(6_938.007, abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_past_the_exact_size_the_steps_prove_what_they_reach(seed, monkeypatch):
    tune(monkeypatch, "fairness.fair_flow", max_exact_commodities=0)
    problem = mixed_problem(seed, "max-min-fair")
    solution, fair = solve(problem), fair_shares(problem)
    assert solution.value <= fair.min() + 1e-7 <= solution.bound + 2e-7
    assert solution.fairness_gap < 0.5
    if solution.status == "optimal":
        assert shares(solution) == pytest.approx(fair, abs=1e-4)


def test_a_stop_returns_a_flow_that_is_not_called_fair():
    def interrupt(progress):
        if progress.message.startswith("level"):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(mc.Interrupted) as stop:
        solve(grid(8, commodities=300, load=3), progress=interrupt)
    solution = mc.verify(stop.value.solution)
    assert (solution.status, solution.value > 0) == ("feasible", True)
