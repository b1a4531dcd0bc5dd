"""What a plan buys, in cases that are worked out by hand."""

import signal

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_core._plan import search


def bought(plan):
    return {row.id: pytest.approx(row.added) for row in plan.upgrades}


def test_links_in_series_are_upgraded_together(ring):
    # The network lacks 6. The first 4 units need only b-c, and cost 1 each. The other 2 need both
    # a-b and b-c, and cost 2 each, which is still less than the 3 of a-c.
    plan = mc.plan(ring(15))
    assert (plan.status, plan.cost, plan.bound) == ("optimal", pytest.approx(8), pytest.approx(8))
    assert bought(plan) == {"bc": 6, "ab": 2}
    assert mc.solve(plan.upgraded).value == pytest.approx(15)


def test_what_fits_costs_nothing(ring):
    plan = mc.plan(ring(9))
    assert (plan.status, plan.cost, plan.upgrades) == ("optimal", 0, ())


def test_max_utilisation_also_applies_to_added_capacity(ring):
    assert bought(mc.plan(ring(5), max_utilisation=0.5)) == {"bc": 1}


def test_a_limit_on_an_upgrade_forces_a_dearer_one(ring):
    plan = mc.plan(ring(15, bc={"max_upgrade": 1}))
    assert (plan.status, plan.cost, bought(plan)) == (
        "optimal",
        pytest.approx(16),
        {"ac": 5, "bc": 1},
    )


def test_a_link_of_capacity_0_can_be_built_unless_its_cost_closed_it(ring):
    problem = ring(10, ("ad", 0, 0.25), ("dc", 0, 0.5))
    assert bought(mc.plan(problem)) == {"ad": 1, "dc": 1}
    assert bought(mc.plan(attrs.evolve(problem, costs=[1, 1, 1, np.inf, 1]))) == {"bc": 1}


def test_a_module_costs_its_upgrade_cost_and_its_bound_is_kept_apart(ring):
    # One module on b-c lets 13 through. For 15, two on b-c and one on a-b cost 3, whereas one on
    # b-c and one on a-c would cost 4.
    plan = mc.plan(ring(15), module=4)
    assert [(row.id, row.modules, row.cost) for row in plan.upgrades] == [
        ("bc", 2, 2),
        ("ab", 1, 1),
    ]
    assert (plan.status, plan.bound, plan.claimed_bound) == (
        "feasible",
        pytest.approx(2),
        pytest.approx(3),
    )


def test_only_whole_modules_count_towards_a_limit(ring):
    assert bought(mc.plan(ring(10, bc={"module": 4, "max_upgrade": 3.9}))) == {"ac": 1}


def test_each_upgrade_names_the_scenario_that_needs_it(ring):
    plan = mc.plan(ring(6), fail_each_link=True)
    assert {row.id: row.scenario for row in plan.upgrades}["bc"] == "fail ac (a to c)"
    assert bought(plan) == {"ac": 2, "bc": 1}


def test_a_scenario_applies_to_the_upgraded_network(ring):
    halved = mc.Scenario("halved", capacity_scales={"bc": 0.5})
    capped = mc.Scenario("capped", capacities={"bc": 2.5})
    assert bought(mc.plan(ring(7), [halved])) == {"bc": 1}
    assert bought(mc.plan(ring(7), [capped])) == {"ac": 0.5}
    for scenario in (halved, capped):
        rows = mc.sweep(mc.plan(ring(7), [scenario]).upgraded, [scenario]).rows
        assert [row.unserved for row in rows] == [0, 0]


def test_one_upgrade_serves_both_directions_of_a_duplex_link(tmp_path):
    (tmp_path / "links.csv").write_text("id,source,target,capacity,upgrade_cost\nx,a,b,5,2")
    (tmp_path / "demands.csv").write_text("source,target,demand\na,b,8\nb,a,7")
    files = tmp_path / "links.csv", tmp_path / "demands.csv"
    plan = mc.plan(mc.read(*files, duplex=True))
    assert (plan.cost, bought(plan), plan.added.tolist()) == (6, {"x": 3}, [3, 3])
    assert mc.plan(mc.read(*files, undirected=True)).cost == 20


def test_traffic_that_is_cut_off_is_named_and_the_rest_is_carried():
    problem = mc.Problem.from_edges(
        [("a", "b", 1), ("a", "b", 1), ("b", "c", 9)], [("a", "b", 2), ("a", "c", 3)]
    )
    plan = mc.plan(problem, [mc.Scenario("c", fail_nodes=["c"])], fail_each_link=True)
    assert plan.left_out == (
        mc.LeftOutRow(scenario="c", cut_off=3, share_that_fits=None),
        mc.LeftOutRow(scenario="fail e2 (b to c)", cut_off=3, share_that_fits=None),
    )
    assert plan.cost == pytest.approx(8)


def test_a_scenario_that_the_limits_rule_out_is_left_out_whole(ring):
    plan = mc.plan(ring(10, ac={"max_upgrade": 1}), fail_each_link=True)
    assert [(row.scenario, row.share_that_fits) for row in plan.left_out] == [
        ("fail ab (a to b)", pytest.approx(0.5)),
        ("fail bc (b to c)", pytest.approx(0.5)),
    ]
    assert bought(plan) == {"ab": 1, "bc": 5}


def test_a_baseline_that_cannot_fit_has_no_plan(ring):
    plan = mc.verify(mc.plan(ring(20, ac={"max_upgrade": 1}, bc={"max_upgrade": 0})))
    assert (plan.status, plan.cost, plan.upgrades) == ("infeasible", np.inf, ())
    assert plan.left_out[0].share_that_fits == pytest.approx(0.5)
    no_path = mc.Problem.from_edges([("a", "b", 1)], [("b", "a", 2)])
    assert mc.plan(no_path).left_out[0].cut_off == 2


def test_a_hop_limit_holds_for_a_scenarios_own_demands(ring):
    scenario = mc.Scenario("more", demands=ring(6))
    assert bought(mc.plan(ring(1), [scenario], max_hops=1)) == {"ac": 2}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"module": 0}, "must be a number above 0"),
        ({"max_utilisation": 80}, "at most 1, such as 0.8"),
        ({"scenarios": [mc.Scenario("x", fail_links=["nope"])]}, "scenario 'x'"),
    ],
)
def test_what_cannot_be_used_is_refused(ring, arguments, message):
    with pytest.raises(mc.InputError, match=message):
        mc.plan(ring(), **arguments)


def test_demands_need_limits_and_columns_their_length(ring):
    with pytest.raises(mc.InputError, match="has no demand limit"):
        mc.plan(ring(None))
    with pytest.raises(mc.InputError, match="modules needs one entry for each of the 3 links"):
        mc.plan(attrs.evolve(ring(), modules=[1]))


@pytest.mark.parametrize("room", [0, search.MAX_JOINING_SIZE])
def test_without_any_time_the_plan_still_holds(room, monkeypatch):
    monkeypatch.setattr(search, "MAX_JOINING_SIZE", room)
    plan = mc.verify(mc.plan(mc.read("example:backbone"), fail_each_link=True, time_limit=0))
    assert (plan.status, plan.stopped) == ("feasible", "time_limit")
    assert plan.bound < 10_470 < plan.cost


def test_ctrl_c_gives_the_best_plan_so_far():
    def interrupt(news):
        if news.message == "round 3":
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(mc.Interrupted) as ending:
        mc.plan(mc.read("example:backbone"), fail_each_link=True, progress=interrupt)
    plan = mc.verify(ending.value.solution)
    assert (plan.status, plan.stopped) == ("feasible", "interrupted")


@pytest.mark.slow
def test_processes_give_the_same_plan_as_threads(ring, monkeypatch):
    monkeypatch.setattr(search, "MAX_JOINING_SIZE", 0)
    monkeypatch.setattr(search, "_WORKER_SECONDS", 100)
    one, other = (
        mc.plan(ring(6), fail_each_link=True, scheduler=kind, threads=2)
        for kind in ("threads", "processes")
    )
    assert one.upgrades == other.upgrades
    assert bought(one) == {"ac": 2, "bc": 1}
