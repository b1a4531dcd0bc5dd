"""Plans that hold on shortest paths, checked against an independent simulation."""

import json
from itertools import product
from pathlib import Path

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from tests.router_oracle import reference_loads, reference_peak, tiny_network, with_metrics

STORED = Path(__file__).parents[2] / "stored" / "plan-v2"
QUICK = {"tune": {"effort": 0.1}}


def reference_cost(problem, failures, module, ceiling=1):
    """Return what a ``tiny_network`` must pay for the loads of shortest paths."""
    loads = np.max([reference_loads(problem, closed)[0] for closed in [(), *failures]], axis=0)
    needs = np.maximum(0, loads / ceiling - problem.capacities).reshape(2, -1).max(axis=0)
    amounts = np.ceil(needs / module - 1e-9) if module else needs
    return amounts @ problem.upgrade_costs[: len(needs)]


@pytest.mark.parametrize("seed", range(8))
def test_a_plan_for_shortest_paths_is_exact(seed, tmp_path):
    problem = tiny_network(seed, nodes=6, chords=2, commodities=9)
    problem = attrs.evolve(problem, waypoints=[[k % 6] if k % 4 == 0 else [] for k in range(9)])
    module, failures = (None, 3)[seed % 2], problem.duplex_pairs.tolist()
    plan = mc.plan(
        problem, routing="shortest", fail_each_link=True, module=module, max_utilisation=0.8
    )
    assert plan.cost == plan.bound == pytest.approx(reference_cost(problem, failures, module, 0.8))
    assert plan.routers_peak == pytest.approx(reference_peak(plan.upgraded, failures))
    plan.save(tmp_path / "plan.json")
    assert mc.verify(tmp_path / "plan.json", problem).upgrades == mc.verify(plan).upgrades


@pytest.mark.parametrize("seed", range(6))
def test_a_tuned_plan_is_as_cheap_as_exhaustive_search(seed, tmp_path):
    problem, module = tiny_network(seed, commodities=7), (None, 3)[seed % 2]
    failures = problem.duplex_pairs.tolist() if seed % 3 == 1 else []
    keywords = {"fail_each_link": bool(failures), "module": module}
    plan, best = mc.plan(problem, routing="tuned", **keywords), mc.plan(problem, **keywords)
    choices = product([1, 2] if failures else [1, 2, 3], repeat=5)
    cheapest = min(reference_cost(with_metrics(problem, x), failures, module) for x in choices)
    assert best.cost - 1e-9 <= plan.cost <= cheapest + 1e-9
    assert plan.bound == pytest.approx(best.bound, rel=1e-3)
    assert reference_peak(plan.upgraded, failures) <= 1 + 1e-9
    assert best.routers_peak == pytest.approx(reference_peak(best.upgraded, failures))
    plan.save(tmp_path / "plan.json")
    verified = mc.verify(tmp_path / "plan.json", problem)
    assert (verified.cost, verified.metrics) == (plan.cost, plan.metrics)


@pytest.mark.parametrize(
    ("arguments", "cost"),
    [((), 2286.25), (("--fail-each-link", "--both-directions"), 18336.667)],
)
def test_the_backbone_example_costs_what_a_plain_simulation_gives(mcflow, arguments, cost):
    run = mcflow("plan", "example:backbone", "--routing", "shortest", *arguments, "--json")
    assert json.loads(run.out)["cost"] == pytest.approx(cost)


def test_the_planners_backbone_on_todays_metrics(data):
    lease = {"upgrade_cost": "Monthly Lease (USD)"}
    problem = mc.read(
        data / "made-up" / "planner.xlsx", duplex=True, demand_scale=2.197, columns=lease
    )
    assert mc.plan(problem, routing="shortest", module="100G", fail_each_link=True).cost == 403_010


def test_a_free_plan_says_what_shortest_paths_would_do(mcflow, ring):
    # All 10 units would take the direct link, which keeps its capacity of 4.
    assert mc.plan(ring()).routers_peak == 2.5
    assert mc.plan(ring(), [mc.Scenario("half", capacity_scales={"ac": 0.5})]).routers_peak == 5
    assert "On shortest paths, a link would reach" in " ".join(
        mcflow("plan", "example:backbone").out.split()
    )
    assert mc.plan(ring(ac={"metric": 1})).routers_peak is None


@pytest.mark.parametrize("routing", ["shortest", "tuned"])
def test_no_new_link_is_built(ring, routing):
    problem = ring(30, ("ad", 0, 0.01), ("dc", 0, 0.01))
    assert {row.id for row in mc.plan(problem).upgrades} == {"ad", "dc"}
    plan = mc.plan(problem, routing=routing)
    assert {row.id for row in plan.upgrades} <= {"ac", "ab", "bc"}
    assert any("leaves out 2 links of capacity 0" in note for note in plan.notes)


def test_limits_on_upgrades_decide_the_status(ring):
    limited = {name: {"max_upgrade": 0} for name in ("ac", "ab", "bc")}
    statuses = {
        demand: [
            mc.verify(mc.plan(ring(demand, **limited), routing=x)).status
            for x in ("shortest", "tuned")
        ]
        for demand in (8, 9, 10)
    }
    # An even split carries 8. Only an uneven one carries 9, and no routing carries 10.
    assert statuses == {
        8: ["infeasible", "optimal"],
        9: ["infeasible", "undecided"],
        10: ["infeasible", "infeasible"],
    }
    plan = mc.plan(ring(4, **limited), demand_scales=[2], routing="shortest")
    assert [(row.scenario, row.share_that_fits) for row in plan.left_out] == [("demand x2", 0.5)]


def test_a_tuned_plan_keeps_the_limits_on_latency(ring):
    problem = attrs.evolve(ring(), latencies=[1, 1, 1])
    free, limited = mc.plan(problem, routing="tuned"), attrs.evolve(problem, max_latencies=[1])
    assert (free.cost, len(free.metrics), mc.plan(limited, routing="tuned").cost) == (3, 1, 18)
    for plan, given in ((free, limited), (attrs.evolve(free, problem=limited), None)):
        with pytest.raises(mc.VerificationError, match="latency of 2, but the limit is 1"):
            mc.verify(plan, given)


def test_a_plugins_dearer_metrics_are_not_taken(ring):
    plan = mc.plan(
        ring(10, ab={"upgrade_cost": 99}),
        routing="tuned",
        use={"tune": lambda: [mc.SetMetric(0, 9)]},
    )
    assert (plan.cost, plan.metrics) == (18, ())


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"routing": "ecmp"}, "unknown routing 'ecmp'"),
        ({"routing": "shortest", "max_hops": 2}, "routers observe no hop limit"),
        ({"routing": "shortest", "options": QUICK}, "runs no plugin"),
        ({"options": QUICK}, "unknown stage 'tune'"),
    ],
)
def test_what_a_routing_cannot_obey_is_refused(ring, keywords, message):
    with pytest.raises(mc.InputError, match=message):
        mc.plan(ring(), **keywords)


@pytest.mark.parametrize(
    ("forge", "fault"),
    [
        (lambda file: file["metrics"].clear(), "overload"),
        (lambda file: file["metrics"][0].update(opposite=None), "false metric"),
        (lambda file: file["metrics"][0].update(old=77), "false old"),
        (lambda file: file.update(routers_peak=0.1), "false routers_peak"),
        (lambda file: file.update(routing="shortest"), "overload"),
        (lambda file: file.update(bound=file["cost"]), "false bound"),
        (lambda file: file["upgrades"].pop(), "overload"),
        (lambda file: file["schedule"][0].update(year=2), "false year"),
    ],
)
def test_a_forged_tuned_plan_is_refused(forge, fault, tmp_path):
    file = json.loads((STORED / "tuned.json").read_text())
    forge(file)
    (tmp_path / "plan.json").write_text(json.dumps(file))
    with pytest.raises(mc.VerificationError, match=fault):
        mc.verify(tmp_path / "plan.json")


@pytest.mark.parametrize("fields", [{"metrics": [1, 1, 5]}, {"waypoints": [[2]]}])
def test_a_plan_for_other_routers_is_about_another_problem(ring, fields):
    with pytest.raises(mc.VerificationError, match="different problem"):
        mc.verify(mc.plan(ring(), routing="shortest"), attrs.evolve(ring(), **fields))


@pytest.mark.parametrize("name", ["tuned.json", "growth.json"])
def test_the_stored_plans_open_whole(name, tmp_path):
    plan = mc.verify(STORED / name)
    plan.save(tmp_path / name)
    plan.report(tmp_path / "page.html")
    stored, again = (json.loads((folder / name).read_text()) for folder in (STORED, tmp_path))
    figures = ["cost", "bound", "gap", "routers_peak"]
    assert [again[key] for key in figures] == pytest.approx([stored[key] for key in figures])
    assert all(again[key] == stored[key] for key in stored if key not in figures)
