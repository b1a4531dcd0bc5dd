"""A plugin can wrap or replace the hook ``mcflow_plan``, and its answer is not trusted."""

import pytest

import mcflow_core as mc


def answering(result):
    """Return a list of one plugin, which always gives this result."""

    def mcflow_plan():
        return result

    return [mcflow_plan]


def test_a_plugins_flow_sets_the_upgrades_and_its_prices_the_bound(ring):
    direct = mc.Routing(mc.Paths.from_rows([(0, [0], 10)]), prices=[1, 0, 1])
    plan = mc.plan(ring(), plugins=answering((direct, None)))
    # The flow needs 6 more on a-c, at 3 each. Both paths have length 1 at these prices, so the
    # bound is 10 * 1 - (4 + 5).
    assert (plan.status, plan.cost, plan.bound) == ("feasible", 18, 1)


def test_prices_above_the_costs_prove_no_more(ring):
    direct = mc.Routing(mc.Paths.from_rows([(0, [0], 10)]), prices=[50, 0, 50])
    assert mc.plan(ring(), plugins=answering((direct, None))).bound == pytest.approx(1)


@pytest.mark.parametrize(("claim", "reported"), [(0.0, 1), (0.5, 1), (7.0, 7), (99.0, 18)])
def test_a_claimed_bound_is_kept_between_the_proven_bound_and_the_cost(ring, claim, reported):
    direct = mc.Routing(mc.Paths.from_rows([(0, [0], 10)]), prices=[1, 0, 1])
    plan = mc.plan(ring(), module=1, plugins=answering((direct, claim)))
    assert plan.claimed_bound == pytest.approx(reported)


def test_a_flow_that_falls_short_is_no_plan(ring):
    short = mc.Routing(mc.Paths.from_rows([(0, [0], 4)]))
    assert mc.plan(ring(), plugins=answering((short, None))).status == "undecided"


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (mc.Routing(), "a Routing and a bound or None"),
        ((mc.Routing(mc.Paths.from_rows([(0, [1], 10)])), None), "broken path"),
        ((mc.Routing(mc.Paths.from_rows([(5, [0], 10)])), None), "does not exist"),
        ((mc.Routing(prices=[1]), None), "a price for each link"),
    ],
)
def test_a_broken_answer_names_its_plugin(ring, result, message):
    with pytest.raises(mc.PluginError, match=f"'mcflow_plan', stage plan: .*{message}"):
        mc.plan(ring(), plugins=answering(result))


def test_a_wrapper_sees_the_scenarios_side_by_side_and_the_stage_is_traced(ring):
    seen, events = [], []

    class Watcher:
        @mc.hookimpl(wrapper=True)
        def mcflow_plan(self, problem, upgrades):
            seen.append((len(problem.nodes), upgrades.installed.tolist(), upgrades.rates.tolist()))
            return (yield)

    mc.plan(ring(), [mc.Scenario("x", fail_links=["ab"])], plugins=[Watcher], trace=events.append)
    assert seen == [(6, [4, 9, 5, 4, 0, 5], [1, 1, 1, 1, 0, 1])]
    assert (events[-1]["event"], events[-1]["stage"], events[-1]["scenarios"]) == (
        "stage_end",
        "plan",
        2,
    )
