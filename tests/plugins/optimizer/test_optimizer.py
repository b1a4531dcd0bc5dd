"""The optimizer against an arc LP, hand calculations and published optima."""

import csv
import os
import signal
import subprocess
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_plugins.optimizer.kernels import KERNELS
from tests.benchmarks.inputs import COST_ROWS, find
from tests.benchmarks.networks import backbone, fat_tree, grid
from tests.oracle import optimum, random_problem
from tests.tuning import tune

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
OBJECTIVES = ["max-total", "max-concurrent", "min-cost"]
INF = float("inf")


def solve(problem, objective="max-total", **settings):
    return mc.solve(problem, pipeline="direct", objective=objective, **settings)


def random_case(seed, objective):
    unlimited = 0.3 * (objective == "max-total")
    problem = random_problem(
        seed, nodes=9, links=40, commodities=6, unlimited=unlimited, hop_limits=seed % 3 == 0
    )
    capacities = problem.capacities.copy()
    capacities[: seed % 5] = INF if objective == "min-cost" else 50
    return attrs.evolve(problem, capacities=capacities)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(20))
def test_agrees_with_the_arc_lp(seed, objective, either_way):
    problem = random_case(seed, objective)
    expected, solution = optimum(problem, objective), solve(problem, objective, gap=0)
    if expected is None:
        assert solution.status == "infeasible"
    else:
        assert solution.status == "optimal"
        assert solution.value == pytest.approx(expected, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("unit", [1e-6, 1e13])
@pytest.mark.parametrize("seed", [1, 2, 7])
def test_results_scale_with_the_units(seed, unit, objective, either_way):
    problem = random_case(seed, objective)
    problem = attrs.evolve(problem, demands=problem.demands / 4)
    expected = optimum(problem, objective) * (1 if objective == "max-concurrent" else unit)
    scaled = attrs.evolve(
        problem, capacities=problem.capacities * unit, demands=problem.demands * unit
    )
    assert solve(scaled, objective, gap=0).value == pytest.approx(expected, rel=1e-8, abs=0)


def test_a_small_problem_ends_exact_whatever_the_gap(cases):
    problem = mc.read(cases / "triangle/links.csv", cases / "triangle/demands.csv")
    assert solve(problem, gap=0.2).value == 1.5


def test_a_demand_ten_times_its_bottleneck(either_way):
    problem = mc.Problem.from_edges([("a", "b", 50), ("b", "c", 2)], [("a", "c", 20)])
    assert solve(problem, "max-concurrent").value == pytest.approx(0.1)
    too_much = solve(problem, "min-cost")
    assert too_much.status == "infeasible"
    assert list(too_much.prices > 0) == [False, True]
    assert too_much.flows == pytest.approx([2])


def test_demands_that_fit_with_nothing_to_spare(either_way):
    links = [("s", "t", 3, 1), ("s", "m", 4, 2), ("m", "t", 4, 2)]
    problem = mc.Problem.from_edges(links, [("s", "t", 6), ("m", "t", 1)])
    assert solve(problem, "min-cost").value == pytest.approx(3 * 1 + 3 * 4 + 1 * 2, rel=1e-4)


def test_least_cost_where_every_demand_has_an_endless_path(either_way):
    links = [("s", "t", INF, 5), ("s", "t", 3, 1)]
    problem = mc.Problem.from_edges(links, [("s", "t", 2), ("s", "t", 2)])
    assert solve(problem, "min-cost").value == pytest.approx(3 * 1 + 1 * 5, rel=1e-4)


@pytest.mark.parametrize(("objective", "expected"), [("max-total", 5), ("max-concurrent", 0.5)])
def test_a_priced_link_is_made_vast(objective, expected):
    problem = mc.Problem.from_edges([("a", "b", 2), ("b", "c", 5)], [("a", "c", 10)])
    changed = attrs.evolve(problem, capacities=[1e30, 5])
    solution = solve(changed, objective, warm_start=solve(problem, objective))
    assert (solution.value, solution.status) == (pytest.approx(expected), "optimal")


def test_a_tiny_link_sets_the_common_factor(either_way):
    links = [("a", "b", 1e6), ("b", "c", 1e-6), ("a", "c", 2e-6)]
    problem = mc.Problem.from_edges(links, [("a", "b", 1e5), ("a", "c", 1e-6)])
    solution = solve(problem, "max-concurrent", gap=0)
    assert (solution.value, solution.status) == (pytest.approx(3), "optimal")


def test_an_unreachable_pair(either_way):
    problem = mc.Problem.from_edges([("a", "b", 5)], [("a", "b", 1), ("b", "a", 1)])
    assert solve(problem).value == 1
    growth = solve(problem, "max-concurrent")
    assert (growth.value, growth.status) == (0, "optimal")
    assert solve(problem, "min-cost").status == "infeasible"


@pytest.mark.parametrize(("max_hops", "expected"), [(1, 1), (2, 3), (3, 7)])
def test_hop_limits(max_hops, expected, either_way):
    chains = [("st", 1), ("sat", 2), ("sbct", 4)]
    links = [(*chain[i : i + 2], size) for chain, size in chains for i in range(len(chain) - 1)]
    solution = solve(mc.Problem.from_edges(links, [("s", "t")]), max_hops=max_hops, gap=0)
    assert (solution.value, solution.status) == (pytest.approx(expected), "optimal")


def test_a_detour_in_the_start_is_taken_out(either_way):
    links = [("s", "a", 9), ("a", "b", 9), ("b", "m", 9), ("s", "m", 9), ("m", "t", 2)]
    problem = mc.Problem.from_edges(links, [("s", "t")])
    roundabout = mc.Routing(mc.Paths.from_rows([(0, [0, 1, 2, 4], 2)]))
    start = mc.solve(problem, pipeline="direct", use={"refine": lambda: roundabout})
    assert solve(problem, warm_start=start).loads == pytest.approx([0, 0, 0, 2, 2])


@pytest.mark.parametrize("objective", ["max-total", "max-concurrent"])
def test_routes_have_no_loops_and_no_tiny_paths(objective):
    problem = backbone(60, commodities=1_500)
    paths = solve(problem, objective).paths
    assert all(len(set(problem.heads[path])) == len(path) for path in paths)
    assert (paths.flows / problem.demands[paths.commodities]).min() > 1e-7


@pytest.mark.parametrize(
    "problem",
    [
        fat_tree(8, commodities=60, load=INF),
        backbone(80, commodities=200, load=INF),
        grid(12, commodities=3_000),
    ],
    ids=["fat-tree", "backbone", "grid"],
)
def test_generated_networks_reach_both_gaps(problem):
    near, exact = solve(problem), solve(problem, gap=0)
    assert near.gap <= 1e-4
    assert exact.gap <= 2e-9
    assert near.value <= exact.bound * (1 + 1e-9)
    assert exact.value <= near.bound * (1 + 1e-9)


@pytest.mark.slow
def test_more_links_than_sixteen_bits_count():
    count = 70_000
    ends = np.zeros(count, int)
    # Only the last two links are worth having.
    costs = np.append(np.full(count - 2, 9), [1, 2])
    problem = mc.Problem(
        nodes="st",
        tails=ends,
        heads=ends + 1,
        capacities=ends + 1,
        costs=costs,
        sources=[0],
        targets=[1],
        demands=[1.5],
    )
    assert solve(problem, "min-cost").value == pytest.approx(1 + 0.5 * 2, rel=1e-4)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_result_does_not_depend_on_the_threads(objective):
    problem = backbone(300, commodities=30_000, load=0.2 if objective == "min-cost" else 0.6)
    one, three = (solve(problem, objective, threads=threads, gap=1e-2) for threads in (1, 3))
    assert one.gap <= 1e-2
    assert np.array_equal(one.paths.edges, three.paths.edges)
    assert np.array_equal(one.paths.flows, three.paths.flows)
    assert np.array_equal(one.prices, three.prices)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_kernels_give_the_same_numbers_uncompiled(objective, monkeypatch):
    tune(monkeypatch, "instance", small_size=0)
    problem = random_case(9, objective)
    problem = attrs.evolve(problem, demands=problem.demands / 2)
    compiled = solve(problem, objective, gap=1e-2)
    monkeypatch.setattr(KERNELS, "_compiled", {function: function for function in KERNELS._kernels})
    plain = solve(problem, objective, gap=1e-2)
    assert compiled.value > 0
    assert np.array_equal(plain.paths.flows, compiled.paths.flows)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_stop_returns_the_best_flow_so_far(objective):
    problem = grid(16, commodities=2_000, load=0.25 if objective == "min-cost" else 2)

    def interrupt(progress):
        if progress.message == "round 2":
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(mc.Interrupted) as stop:
        solve(problem, objective, progress=interrupt, gap=0)
    assert stop.value.solution.status == "feasible"
    assert 0 < stop.value.solution.value < INF


def test_the_rounds_take_over_when_the_lp_fails(monkeypatch):
    monkeypatch.setattr("mcflow_plugins._highs.run", lambda *_: False)
    problem = mc.Problem.from_edges([("a", "b", 3), ("b", "c", 2)], [("a", "c", 5), ("a", "b", 5)])
    assert solve(problem).value == pytest.approx(3, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper", "backbone"])
def test_the_examples_need_no_compiler(name):
    program = (
        "import sys, mcflow_core as mc\n"
        f"mc.solve(mc.read('example:{name}'))\n"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def _public_rows():
    if not os.environ.get("MCFLOW_DATA"):
        return ["sioux"]
    with Path(os.environ["MCFLOW_DATA"], "expected.csv").open(newline="") as file:
        names = [*(row["name"] for row in csv.DictReader(file)), *COST_ROWS]
    # The largest are the benchmark's.
    return [name for name in names if not name.startswith(("philadelphia", "birmingham"))]


@pytest.mark.parametrize("name", _public_rows())
def test_public_networks_reach_their_known_optima(name, data):
    case = find(name, data)
    solution = solve(case.problem(), case.objective)
    assert solution.gap <= 1e-4
    assert min(solution.value, solution.bound) <= case.high
    assert max(solution.value, solution.bound) >= case.low
