"""What minimum cost returns when it is stopped, and when phase one is needed."""

import signal

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_plugins.optimizer import clock, formulations, optimize
from mcflow_plugins.optimizer.clock import Clock
from tests.benchmarks.arc_lp import arc_lp
from tests.benchmarks.lp_solvers import lp_value
from tests.benchmarks.networks import grid


@pytest.fixture(scope="module")
def crowded():
    """A problem whose cheapest paths overload links, and its optimum by the arc LP."""
    problem = grid(10, commodities=2_000, load=0.45)
    return problem, lp_value("simplex", arc_lp(problem, "min-cost"))


def stopped_after(count, problem):
    def interrupt(progress):
        if progress.message == f"round {count}":
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(mc.Interrupted) as stop:
        mc.solve(problem, objective="min-cost", progress=interrupt, gap=0)
    return mc.verify(stop.value.solution)


def test_each_later_stop_is_nearer_the_optimum(crowded):
    problem, optimum = crowded
    first, middle, last = (
        stopped_after(count, problem).value / optimum - 1 for count in (3, 7, 15)
    )
    assert first > middle > last >= -1e-9
    assert middle < 0.01


def test_where_rerouting_fails_the_flow_of_phase_one_is_blended_in(crowded, monkeypatch):
    monkeypatch.setattr(formulations, "reroute_overloads", lambda *_: None)
    problem, optimum = crowded
    assert stopped_after(5, problem).status == "undecided"
    solution = stopped_after(18, problem)
    assert 1 - 1e-9 <= solution.value / optimum < 1.01
    paths = solution.paths
    routes = {(paths.commodities[path], *paths[path]) for path in range(len(paths))}
    assert len(routes) == len(paths)


def test_a_flow_fits_sooner_when_time_is_short(crowded, monkeypatch):
    problem, optimum = crowded
    values = []
    for is_short in (False, True):
        monkeypatch.setattr(Clock, "is_running_out", is_short)
        history = stopped_after(3, problem).history
        values.append([value for _, value, _ in history[:-1]])
    assert values[0] == []
    assert optimum <= values[1][0] < np.inf


def test_time_can_run_out_while_a_warm_start_is_repaired(crowded, monkeypatch):
    problem, _ = crowded
    # The cheapest paths, which overload the real capacities.
    roomy = attrs.evolve(problem, capacities=problem.capacities * 100)
    start = mc.Routing(mc.solve(roomy, objective="min-cost").paths)
    monkeypatch.setattr("mcflow_core._solve.run.carry_over", lambda *_: start)
    monkeypatch.setattr(clock, "_GRACE", -1)
    solution = mc.solve(problem, objective="min-cost", warm_start="ignored", time_limit=0)
    assert (solution.status, solution.stopped) == ("undecided", "time_limit")


def test_rounding_gets_the_time_that_was_kept_for_it(monkeypatch):
    monkeypatch.setattr(optimize, "ROUNDING_TIME_SHARE", 1)
    # Nothing fractional is found, so the rounding's greedy step sends all 3 units.
    problem = mc.Problem.from_edges([("a", "b", 3.5)], [("a", "b", 5)])
    solution = mc.solve(problem, pipeline="direct", integer=True, time_limit=1000)
    assert solution.value == 3
    assert solution.warnings[0].startswith("the search for the best fractional flow was stopped")


@pytest.mark.slow
@pytest.mark.parametrize(("share", "status"), [(0.999, "within_gap"), (1.001, "infeasible")])
def test_demands_at_the_edge_of_what_fits(crowded, share, status):
    problem, _ = crowded
    most = lp_value("simplex", arc_lp(problem, "max-concurrent"))
    problem = attrs.evolve(problem, demands=problem.demands * most * share)
    solution = mc.solve(problem, objective="min-cost")
    assert solution.status in (status, "optimal")
    expected = lp_value("simplex", arc_lp(problem, "min-cost")) if share < 1 else np.inf
    assert solution.value == pytest.approx(expected, rel=1e-4)
