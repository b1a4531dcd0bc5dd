"""Classes, supplies and node capacities, alone and mixed, against an arc LP and known optima."""

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from tests.benchmarks.supply_chains import supply_chain
from tests.oracle import mixed_problem, optimum

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def assert_optimal(solution, problem, objective):
    mc.verify(solution, problem)
    if (expected := optimum(problem, objective)) is None:
        assert solution.status == "infeasible"
    else:
        assert solution.status == "optimal"
        assert solution.value == pytest.approx(expected, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("objective", ["max-total", "max-concurrent", "min-cost"])
@pytest.mark.parametrize("seed", range(16))
def test_agrees_with_the_arc_lp(seed, objective, either_way):
    problem = mixed_problem(seed, objective)
    assert_optimal(mc.solve(problem, objective=objective, gap=0), problem, objective)


@pytest.mark.parametrize("objective", list(mc.Objective))
@pytest.mark.parametrize("seed", range(8))
def test_a_warm_start_from_other_limits(seed, objective):
    before, rng = mixed_problem(seed, objective), np.random.default_rng(seed)
    changes = {"capacities": before.capacities * rng.choice([0, 0.5, 1, 2], len(before.tails))}
    if before.supplies:
        changes["supplies"] = attrs.evolve(before.supplies, amounts=before.supplies.amounts / 2)
    if before.node_capacities is not None:
        changes["node_capacities"] = np.roll(before.node_capacities, 1)
    after, start = attrs.evolve(before, **changes), mc.solve(before, objective=objective)
    assert_optimal(mc.solve(after, objective=objective, warm_start=start), after, objective)


@pytest.mark.parametrize("objective", list(mc.Objective))
@pytest.mark.parametrize("seed", range(4))
def test_a_sweep_gives_each_scenario_its_own_optimum(seed, objective):
    problem = mixed_problem(seed, objective)
    links = np.flatnonzero(mc.solve(problem, objective=objective).loads)
    scenarios = [mc.Scenario(str(link), fail_links=[problem.edge_ids[link]]) for link in links]
    changed = [
        {"capacities": problem.capacities * (np.arange(len(problem.tails)) != link)}
        for link in links
    ]
    if np.isfinite(problem.demands).any():
        changed.append({"demands": 3 * problem.demands})
        scenarios.append(mc.Scenario("more", demand_scale=3))
    rows = mc.sweep(problem, scenarios, objective=objective, one_direction=True).rows
    for row, changes in zip(rows[1:], changed, strict=True):
        if (expected := optimum(attrs.evolve(problem, **changes), objective)) is None:
            assert row.status == "infeasible"
        else:
            assert row.value == pytest.approx(expected, rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("objective", list(mc.Objective))
@pytest.mark.parametrize("unit", [1e-6, 1e12])
@pytest.mark.parametrize("seed", [0, 9])
def test_results_scale_with_the_units(seed, unit, objective, either_way):
    problem = mixed_problem(seed, objective)
    rules, supplies = problem.class_rules, problem.supplies
    scaled = attrs.evolve(
        problem,
        **{x: getattr(problem, x) * unit for x in ("capacities", "demands", "node_capacities")},
        class_rules=attrs.evolve(rules, capacities=rules.capacities * unit),
        supplies=attrs.evolve(supplies, amounts=supplies.amounts * unit),
    )
    is_share = objective == "max-concurrent"
    is_share |= objective == "max-min-fair" and np.isfinite(problem.demands).all()
    expected = optimum(problem, objective)
    value = mc.solve(scaled, objective=objective, gap=0).value / (1 if is_share else unit)
    assert value == pytest.approx(np.inf if expected is None else expected, rel=1e-6, abs=1e-9)


def test_a_supply_chain_of_the_rounds_size_reaches_both_gaps():
    problem = supply_chain(8, 8, 30, 150)
    near, exact = (mc.solve(problem, objective="min-cost", gap=gap) for gap in (1e-4, 0))
    assert (near.gap <= 1e-4, exact.status) == (True, "optimal")
    assert near.bound * (1 - 1e-9) <= exact.value <= near.value * (1 + 1e-9)


@pytest.mark.parametrize(("name", "cost"), [("pds", 29_083_930_523), ("mnetgen", 290_806.303)])
def test_the_classic_instances(name, cost, data):
    solution = mc.solve(mc.read(data / "mnetgen" / f"{name}.nod"), objective="min-cost", gap=0)
    assert mc.verify(solution).status == "optimal"
    assert solution.value == pytest.approx(cost, rel=2e-9)


@pytest.mark.parametrize(
    ("settings", "refusal"),
    [
        ({"integer": True}, "integer=True"),
        ({"unsplittable": True}, "unsplittable=True"),
        ({"pipeline": "paper"}, "paper's stages"),
        ({"pipeline": "greedy"}, "paper's stages"),
        ({"use": {"refine": "lp"}}, "lp"),
    ],
)
@pytest.mark.parametrize(
    ("case", "part"),
    [("usage", "class rules"), ("supplies", "supplies"), ("node-capacity", "node capacities")],
)
def test_what_cannot_take_them_says_so(cases, case, part, settings, refusal):
    with pytest.raises(mc.McflowError, match=refusal) as error:
        mc.solve(mc.read(cases.parent / "classes" / case), **settings)
    assert part in str(error.value)


def test_classes_without_rules_are_labels_that_every_pipeline_takes():
    plain = mc.read("example:paper")
    labelled = attrs.evolve(plain, classes=["a", "b"], commodity_classes=[0, 1])
    assert mc.solve(labelled, pipeline="paper", integer=True).value == 25
