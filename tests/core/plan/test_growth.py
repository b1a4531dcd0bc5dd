"""Plans for several years, and their schedules."""

import json
from pathlib import Path

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from tests.plan_oracle import cheapest_plan, random_plan
from tests.router_oracle import reference_peak, tiny_network

STORED = Path(__file__).parents[2] / "stored" / "plan-v2" / "growth.json"


def in_year(plan, year, rate):
    """Return the network and the traffic of a year, from the schedule alone."""
    problem, ids = plan.upgraded, list(plan.problem.edge_ids)
    added = np.zeros(len(ids))
    for row in plan.schedule:
        added[ids.index(row.id)] += row.added if row.year <= year else 0
    added[problem.duplex_pairs[:, 1]] = added[problem.duplex_pairs[:, 0]]
    return attrs.evolve(
        problem,
        capacities=plan.problem.capacities + added,
        demands=problem.demands * (1 + rate) ** year,
    )


def test_the_backbone_example_spends_no_more_by_any_year_than_its_arc_lp(mcflow):
    run = mcflow("plan", "example:backbone", "--growth", "10%", "--years", 3, "-o", "plan.json")
    schedule = mc.verify("plan.json", mc.read("example:backbone")).schedule
    spent = [sum(row.cost for row in schedule if row.year <= year) for year in (1, 2, 3)]
    assert spent == pytest.approx([1777.5, 2837.05, 4302.65], rel=1e-4)
    assert "Spending by year" in run.out


@pytest.mark.parametrize("seed", range(8))
def test_the_last_year_is_the_cheapest_and_every_year_holds(seed):
    problem, scenarios, ceiling = random_plan(seed, modules=seed % 2 == 1)
    plan = mc.plan(problem, scenarios, max_utilisation=ceiling, growth=0.2, years=3)

    def grown(other, year):
        return other and attrs.evolve(other, demands=other.demands * 1.2**year)

    def scenarios_in(year, left_out=()):
        kept = (each for each in scenarios if each.name not in left_out)
        return [attrs.evolve(each, demands=grown(each.demands, year)) for each in kept]

    cost, beyond = cheapest_plan(grown(problem, 3), scenarios_in(3), ceiling)
    if cost is None:
        assert (plan.status, plan.schedule) == ("infeasible", ())
        return
    assert plan.cost == pytest.approx(cost, rel=2e-4, abs=1e-9)
    assert sum(row.cost for row in mc.verify(plan).schedule) == pytest.approx(plan.cost)
    for year in (1, 2):
        network = attrs.evolve(in_year(plan, year, 0.2), modules=None)
        held = scenarios_in(year, beyond)
        assert cheapest_plan(network, held, ceiling) == (pytest.approx(0, abs=1e-6), [])


@pytest.mark.parametrize("routing", ["shortest", "tuned"])
def test_on_shortest_paths_no_purchase_could_wait(routing):
    problem = tiny_network(2, nodes=5, commodities=8)
    failures, options = (
        problem.duplex_pairs.tolist(),
        {"tune": {"effort": 0.1}} if routing == "tuned" else None,
    )
    plan = mc.plan(
        problem,
        fail_each_link=True,
        routing=routing,
        growth="30%",
        years=3,
        module=2,
        options=options,
    )
    assert {row.year for row in plan.schedule} == {1, 2, 3}
    for year in (1, 2, 3):
        assert reference_peak(in_year(plan, year, 0.3), failures) <= 1 + 1e-9
    for row in plan.schedule:
        network = in_year(plan, row.year, 0.3)
        capacities = network.capacities.copy()
        capacities[problem.duplex_pairs[int(row.id[1:])]] -= 2
        assert reference_peak(attrs.evolve(network, capacities=capacities), failures) > 1


def test_a_plan_without_time_still_has_a_schedule_that_holds(ring):
    plan = mc.plan(ring(), growth="+50%", years=2, time_limit=0)
    assert plan.stopped == "time_limit"
    assert sum(row.cost for row in mc.verify(plan).schedule) == pytest.approx(plan.cost)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"growth": 0.1}, "together"),
        ({"years": 2}, "together"),
        ({"growth": "-10%", "years": 2}, "a yearly rise of 0 or more"),
        ({"growth": "fast", "years": 2}, "a yearly rise of 0 or more"),
        ({"growth": 0.1, "years": 1.5}, "whole number from 1 up"),
        ({"growth": 0.1, "years": 2030}, "at most 100 years"),
    ],
)
def test_bad_growth_is_refused(ring, keywords, message):
    with pytest.raises(mc.InputError, match=message):
        mc.plan(ring(), **keywords)


def test_a_rate_that_may_be_a_factor_gets_a_warning(ring):
    assert "a rise of 130% a year" in mc.plan(ring(), growth=1.3, years=1).warnings[0]


@pytest.mark.parametrize(
    ("forge", "fault"),
    [
        (lambda file: file["schedule"][0].update(year=3), "false year"),
        (lambda file: file["earlier_years"].pop(), "unserved demand.* in year 2"),
        (lambda file: file["earlier_years"][0].update(flows=[], routes=[]), "in year 1"),
        (lambda file: file.update(growth=0.9), "unserved demand"),
    ],
)
def test_a_forged_schedule_is_refused(forge, fault, tmp_path):
    file = json.loads(STORED.read_text())
    forge(file)
    (tmp_path / "plan.json").write_text(json.dumps(file))
    with pytest.raises(mc.VerificationError, match=fault):
        mc.verify(tmp_path / "plan.json")
