"""Plans against one LP or MIP over all scenarios."""

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_core._plan import search
from tests.benchmarks.plans import germany50
from tests.oracle import spread_widely
from tests.plan_oracle import cheapest_plan, random_plan


def check(problem, scenarios, ceiling, folder):
    cost, beyond = cheapest_plan(problem, scenarios, ceiling)
    mc.plan(problem, scenarios, max_utilisation=ceiling).save(folder / "plan.json")
    plan = mc.verify(folder / "plan.json", problem)
    assert (
        beyond == [row.scenario for row in plan.left_out if row.share_that_fits is not None]
        or cost is None
    )
    assert (plan.status == "infeasible") == (cost is None)
    if cost is not None:
        assert cost * (1 - 1e-6) - 1e-7 <= plan.cost <= cost * (1 + 1.1e-4) + 1e-7
        assert max(plan.bound, plan.claimed_bound or 0) <= cost * (1 + 1e-6) + 1e-7
    return plan


@pytest.mark.parametrize("seed", range(24))
def test_any_amount(seed, either_way, tmp_path):
    assert check(*random_plan(seed), tmp_path).status in ("optimal", "within_gap", "infeasible")


@pytest.mark.parametrize("seed", range(12))
def test_amounts_and_costs_of_many_sizes(seed, either_way, tmp_path):
    problem, scenarios, ceiling = random_plan(seed)
    problem = spread_widely(problem, seed)
    check(attrs.evolve(problem, upgrade_costs=problem.costs), scenarios, ceiling, tmp_path)


@pytest.mark.parametrize("seed", range(10))
def test_whole_modules(seed, tmp_path):
    problem, scenarios, ceiling = random_plan(seed, modules=True)
    plan = check(problem, scenarios, ceiling, tmp_path)
    if plan.status != "infeasible":
        fractional, _ = cheapest_plan(problem, scenarios, ceiling, whole=False)
        assert plan.bound == pytest.approx(fractional, rel=1e-3, abs=1e-7)
        assert plan.cost == 0 or plan.claimed_bound == pytest.approx(plan.cost, rel=2e-4)


@pytest.mark.parametrize("seed", range(10))
def test_scenarios_that_join_one_by_one(seed, monkeypatch, tmp_path):
    monkeypatch.setattr(search, "MAX_JOINING_SIZE", 0)
    check(*random_plan(seed), tmp_path)


@pytest.mark.parametrize(
    ("arguments", "cost"),
    [
        ({}, 945),
        ({"max_utilisation": 0.8}, 3281.25),
        ({"module": 100}, 14),
        ({"fail_each_link": True, "both_directions": True}, 10_470),
    ],
)
def test_the_backbone_costs_what_arc_programs_on_highs_find(arguments, cost):
    assert mc.plan(mc.read("example:backbone"), **arguments).cost == pytest.approx(cost)


def test_sioux_falls(data):
    problem = mc.read(data / "tntp/SiouxFalls_net.tntp", data / "tntp/SiouxFalls_trips.tntp")
    assert mc.plan(problem).cost == pytest.approx(229_222.19, abs=0.005)
    plan = mc.plan(problem, fail_each_link=True)
    assert plan.bound <= 383_852.15 <= plan.cost + 0.01 <= 383_852.15 * 1.0001


@pytest.mark.slow
def test_germany50_is_the_same_on_any_number_of_threads():
    one, two = (mc.plan(germany50(), fail_each_link=True, threads=count) for count in (1, 2))
    assert 390_859 <= one.cost <= 390_898
    assert np.array_equal(one.added, two.added)
