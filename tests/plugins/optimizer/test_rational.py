"""Exact fractions, against the arc LP and on numbers that lie far apart."""

import numpy as np
import pytest

import mcflow_core as mc
from mcflow_plugins.optimizer import optimize
from mcflow_plugins.optimizer.planning import cheapest_plan as planning
from tests import oracle
from tests.plan_oracle import cheapest_plan, random_plan
from tests.tuning import tune


@pytest.fixture
def only_fractions(monkeypatch):
    monkeypatch.setattr(optimize, "_needs_exact_arithmetic", lambda *_: True)
    monkeypatch.setattr(planning, "is_small_and_badly_scaled", lambda *_: True)
    for module in (optimize, planning):
        monkeypatch.setattr(module, "Instance", None)


def solve(problem, **settings):
    try:
        return mc.solve(problem, pipeline="direct", **settings)
    except mc.InputError as error:
        assert "infinite capacity" in str(error)
        pytest.skip("the flow has no maximum")


@pytest.mark.parametrize("objective", mc.Objective)
@pytest.mark.parametrize("seed", range(24))
def test_every_objective_agrees_with_the_arc_lp(seed, objective, only_fractions):
    problem = oracle.mixed_problem(seed, objective)
    solution, best = solve(problem, objective=objective), oracle.optimum(problem, objective)
    assert solution.status == ("infeasible" if best is None else "optimal")
    if best is not None:
        assert solution.value == pytest.approx(best, abs=1e-7)
    if objective in ("max-total", "max-concurrent"):
        cheapest = solve(problem, objective=objective, cheapest=True)
        assert cheapest.status == "optimal"
        assert cheapest.cost == pytest.approx(oracle.least_cost(problem, objective, best), abs=1e-6)


@pytest.mark.parametrize("seed", range(16))
def test_plans_agree_with_the_arc_lp(seed, only_fractions):
    problem, scenarios, ceiling = random_plan(seed)
    cost, _ = cheapest_plan(problem, scenarios[:2], ceiling)
    plan = mc.plan(problem, scenarios[:2], max_utilisation=ceiling)
    assert plan.status == ("infeasible" if cost is None else "optimal")
    assert plan.cost == pytest.approx(np.inf if cost is None else cost, abs=1e-6)


def far_apart(seed):
    """A ring with chords, whose numbers each span up to 24 orders of magnitude."""
    rng = np.random.default_rng([seed, 5])
    nodes, commodities, orders = 3 + seed % 5, 1 + seed % 4, 4 + seed % 9
    tails = np.append(np.arange(nodes), rng.integers(nodes, size=nodes))
    steps = np.append(np.ones(nodes, int), rng.integers(1, nodes, nodes))
    sources = rng.integers(nodes, size=commodities)

    def numbers(count):
        return 10 ** rng.uniform(-orders, orders, count)

    return mc.Problem(
        nodes=range(nodes),
        directed=seed % 2 == 0,
        tails=tails,
        heads=(tails + steps) % nodes,
        capacities=numbers(2 * nodes),
        costs=numbers(2 * nodes) * (rng.random(2 * nodes) > 0.2),
        upgrade_costs=numbers(2 * nodes),
        sources=sources,
        targets=(sources + rng.integers(1, nodes, commodities)) % nodes,
        demands=numbers(commodities),
    )


@pytest.mark.parametrize("seed", range(40))
def test_numbers_far_apart_leave_no_gap(seed, tmp_path):
    problem = far_apart(seed)
    answers = [
        *(mc.solve(problem, objective=objective) for objective in mc.Objective),
        *(mc.solve(problem, objective=x, cheapest=True) for x in ("max-total", "max-concurrent")),
        mc.plan(problem),
        mc.plan(problem, [mc.Scenario("cut", fail_links=["e0"])]),
    ]
    for answer in answers:
        assert answer.status in ("optimal", "infeasible")
        answer.save(tmp_path / "answer.json")
        assert mc.verify(tmp_path / "answer.json", problem).status == answer.status


def test_a_share_that_is_given_up_for_the_proof_is_named():
    """The last 1e-9 of the flow costs 1e-9 * 1e9 = 1, and the first 1e6 cost 1e6 * 1e-9."""
    links = [("a", "b", 1e6, 1e-9), ("a", "b", 1e-9, 1e9)]
    solution = mc.solve(mc.Problem.from_edges(links, [("a", "b")]), cheapest=True)
    assert (solution.status, solution.cost) == ("optimal", pytest.approx(1e-3))
    assert "At exactly the best value, the least cost is 1.001" in solution.warnings[0]


def test_floats_take_over_when_fractions_are_too_much_work(monkeypatch):
    tune(monkeypatch, "rational.objectives", max_work=1)
    links = [("a", "b", 1e8, 1), ("a", "b", 1, 2)]
    solution = mc.solve(mc.Problem.from_edges(links, [("a", "b", 5)]), cheapest=True)
    assert (solution.status, solution.cost) == ("optimal", pytest.approx(5))
