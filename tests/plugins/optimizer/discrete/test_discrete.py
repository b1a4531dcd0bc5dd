import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_plugins.optimizer.discrete import local_search
from tests.benchmarks.networks import grid
from tests.oracle import optimum, random_problem
from tests.plugins.optimizer.discrete.path_mip import all_paths, discrete_optimum

INTEGER, UNSPLITTABLE = {"integer": True}, {"unsplittable": True}
MODES = [
    *(
        {"objective": objective, **flags}
        for objective in ("max-total", "min-cost")
        for flags in (INTEGER, UNSPLITTABLE, INTEGER | UNSPLITTABLE)
    ),
    {"objective": "max-concurrent", **UNSPLITTABLE},
]


def named(mode):
    return "-".join(name if value is True else value for name, value in mode.items())


def solve(problem, **settings):
    solution = mc.verify(mc.solve(problem, **{"pipeline": "direct", **settings}))
    for commodity in solution.commodities:
        routes = [path.edges for path in commodity.paths]
        assert len(set(routes)) == len(routes)
        for path in commodity.paths:
            assert path.flow > 0
            assert len(set(path.nodes)) == len(path.nodes)
    return solution


def says(solution, words):
    return any(words in warning for warning in solution.warnings)


def tight_problem(seed, objective):
    """A random problem in which the commodities have to compete."""
    problem = random_problem(
        seed,
        nodes=6,
        links=14 if seed % 2 else 24,
        unlimited=0.3 * (objective == "max-total"),
        hop_limits=seed % 3 == 0,
    )
    if objective == "max-total":
        return problem
    problem = attrs.evolve(problem, max_hops=problem.max_hops + 1)
    reachable = [bool(all_paths(problem, k)) for k in range(len(problem.sources))]
    problem = attrs.evolve(problem, demands=problem.demands * reachable)
    if objective == "min-cost":
        room = 1.4 / optimum(problem, "max-concurrent")
        return attrs.evolve(problem, capacities=problem.capacities * room)
    return problem


def parallel_links(capacities, demands, **columns):
    return mc.Problem(
        nodes="st",
        tails=[0] * len(capacities),
        heads=[1] * len(capacities),
        capacities=capacities,
        sources=[0] * len(demands),
        targets=[1] * len(demands),
        demands=demands,
        **columns,
    )


@pytest.mark.parametrize("mode", MODES, ids=named)
@pytest.mark.parametrize("seed", range(12))
def test_small_problems_agree_with_an_independent_mip(seed, mode):
    problem = tight_problem(seed, mode["objective"])
    solution = solve(problem, gap=0, **mode)
    best = discrete_optimum(problem, **mode)
    if best is None:
        assert solution.status == "infeasible" or says(solution, "search was exhaustive")
        assert solution.value == np.inf
    else:
        assert solution.value == pytest.approx(best, rel=1e-5)
        assert (solution.status == "optimal") != says(solution, "verify cannot confirm")


@pytest.mark.parametrize("objective", ["max-total", "min-cost", "max-concurrent"])
@pytest.mark.parametrize("unit", [1e-6, 1e13])
@pytest.mark.parametrize("seed", [1, 2, 4])
def test_single_paths_scale_with_the_units(seed, unit, objective):
    problem = tight_problem(seed, objective)
    best = discrete_optimum(problem, objective, unsplittable=True)
    scaled = attrs.evolve(
        problem, capacities=problem.capacities * unit, demands=problem.demands * unit
    )
    value = solve(scaled, objective=objective, unsplittable=True, gap=0).value
    value /= 1 if objective == "max-concurrent" else unit
    assert value == pytest.approx(np.inf if best is None else best, rel=1e-5)


@pytest.mark.parametrize("objective", ["max-total", "min-cost"])
@pytest.mark.parametrize("unit", [1e7, 1e13, 1e20])
def test_rounding_costs_next_to_nothing_when_units_are_many(objective, unit):
    problem = tight_problem(2, objective)
    scaled = attrs.evolve(
        problem, capacities=problem.capacities * unit, demands=problem.demands * unit
    )
    solution = solve(scaled, objective=objective, integer=True, gap=0)
    assert solution.value == pytest.approx(optimum(problem, objective) * unit, rel=1e-6)


@pytest.mark.parametrize(
    ("case", "flags", "value", "bound"),
    [("triangle", INTEGER, 1, 1.5), ("parallel", UNSPLITTABLE, 4, 7)],
)
@pytest.mark.parametrize("pipeline", ["direct", "refined"])
def test_an_exhaustive_search_is_not_called_optimal(cases, case, flags, value, bound, pipeline):
    problem = mc.read(cases / case / "links.csv", cases / case / "demands.csv")
    solution = solve(problem, pipeline=pipeline, **flags)
    assert (solution.value, solution.bound) == (value, pytest.approx(bound))
    assert solution.status == "feasible"
    assert says(solution, "search was exhaustive")


def test_a_capacity_just_below_a_whole_number_is_told_from_rounding_error():
    assert solve(parallel_links([0.3 / 0.1], [9]), integer=True).value == 3
    assert solve(parallel_links([3 - 1e-7], [9]), integer=True).value == 2


def test_an_overload_within_the_mip_tolerance_is_not_accepted():
    problem = parallel_links([2 - 1e-8, 5], [1, 1], costs=[1, 10])
    assert solve(problem, objective="min-cost", unsplittable=True).value == 11


def test_no_flow_at_all_when_no_link_holds_a_unit():
    solution = solve(parallel_links([0.5, 0.7], [9]), integer=True)
    assert solution.value == 0
    assert says(solution, "no routing in whole units is better")


@pytest.mark.parametrize(
    ("problem", "objective", "value", "bound"),
    [
        (parallel_links([9], [1.5, 2.5]), "max-total", 3, 4),
        (parallel_links([1.5, 2.5], [9]), "max-total", 3, 4),
        (parallel_links([1.5, 9], [3], costs=[1, 5]), "min-cost", 1 + 2 * 5, 1.5 + 1.5 * 5),
    ],
)
def test_a_gap_left_by_fractional_limits_needs_no_search(
    monkeypatch, problem, objective, value, bound
):
    monkeypatch.delattr(local_search.mip, "optimize")
    solution = solve(problem, objective=objective, integer=True)
    assert (solution.value, solution.bound) == (value, pytest.approx(bound))
    assert solution.status == "feasible"
    assert says(solution, "fractions of a unit")


def test_unlimited_links_carry_whole_demands():
    problem = parallel_links([np.inf, 3], [2, 2], costs=[5, 1])
    assert solve(problem, objective="min-cost", unsplittable=True).value == 2 * 5 + 2 * 1


def test_ruling_out_a_routing_is_told_from_failing_to_find_one(monkeypatch):
    problem = parallel_links([3, 3], [2, 2, 2])
    ruled_out = solve(problem, objective="min-cost", unsplittable=True)
    without_exact_search = attrs.evolve(local_search.PARAMETERS, exact_segments=0)
    monkeypatch.setattr(local_search, "PARAMETERS", without_exact_search)
    not_found = solve(problem, objective="min-cost", unsplittable=True)
    assert ruled_out.status == not_found.status == "undecided"
    assert says(ruled_out, "no routing on single paths serves every demand")
    assert says(not_found, "not exhaustive")


def test_demands_that_do_not_fit_even_when_split_are_infeasible():
    solution = solve(parallel_links([3, 1], [6]), objective="min-cost", unsplittable=True)
    assert solution.status == "infeasible"
    assert solution.share_that_fits == pytest.approx(0.5)
    assert not says(solution, "exhaustive")


def test_a_gap_that_rounding_meets_needs_no_search(monkeypatch):
    monkeypatch.delattr(local_search.mip, "optimize")
    solution = solve(parallel_links([3, 4], [9]), unsplittable=True, gap=0.5)
    assert (solution.value, solution.status, solution.warnings) == (4, "within_gap", ())


@pytest.mark.parametrize("mode", MODES, ids=named)
def test_without_time_the_result_is_feasible_and_claims_nothing(mode):
    solution = solve(tight_problem(2, mode["objective"]), time_limit=0, **mode)
    assert not says(solution, "search was exhaustive")


def test_a_feasible_start_is_never_made_worse():
    problem = grid(5, commodities=60, seed=1)
    by_rules = solve(problem, pipeline="paper", unsplittable=True)
    assert solve(problem, pipeline="refined", unsplittable=True, gap=0.5).value >= by_rules.value


@pytest.mark.parametrize("objective", ["max-total", "min-cost", "max-concurrent"])
def test_larger_problems_come_near_the_bound_and_repeat(objective):
    problem = grid(6, commodities=300, load=0.3 if objective == "min-cost" else 0.6)
    first, second = (solve(problem, objective=objective, unsplittable=True, gap=0.01) for _ in "12")
    assert first.gap <= 0.01
    assert np.array_equal(first.paths.edges, second.paths.edges)
    assert np.array_equal(first.paths.flows, second.paths.flows)


def test_sioux_falls_in_whole_units(data):
    problem = mc.read(data / "tntp/SiouxFalls_net.tntp", data / "tntp/SiouxFalls_trips.tntp")
    assert solve(problem, integer=True, gap=1e-3).value == pytest.approx(261_548.05, rel=1e-3)
