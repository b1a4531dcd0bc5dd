"""The sentences that depend on the outcome say what is true of it."""

import attrs
import pytest

import mcflow_core as mc
from mcflow_core._plan import page as plan_page
from mcflow_core._report import result_page, wording
from mcflow_core._report.headline import headline
from mcflow_core._simulate import page as simulation_page


def chain(*capacities, demand=100):
    """Return links in a row, with one demand from the first node to the last."""
    links = [(node, node + 1, capacity) for node, capacity in enumerate(capacities)]
    return mc.Problem.from_edges(links, [(0, len(capacities), demand)])


def solve(problem, objective="max-concurrent", **settings):
    return mc.solve(problem, objective=objective, gap=0, **settings)


@pytest.mark.parametrize(
    ("capacity", "answer"),
    [
        (52.9, "Only 52.9% of every demand fits at the same time (factor 0.529)"),
        (99.996, "Only 99.996% of every demand fits at the same time (factor 0.99996)"),
        (99.999998, "Only 99.999998% of every demand fits at the same time (factor 0.99999998)"),
        (100, "All demands fit (factor 1)"),
        (150, "All demands fit, and could grow by 50% (factor 1.5)"),
    ],
)
def test_a_concurrent_flow_says_how_much_fits(capacity, answer):
    assert headline(solve(chain(capacity))) == f"{answer}: proven optimal."


@pytest.mark.parametrize("objective", ["max-concurrent", "min-cost"])
def test_rounding_does_not_hide_that_the_demands_do_not_fit(objective):
    solution = solve(chain(99.99998), objective)
    for text in (headline(solution), wording.answer(solution)):
        assert "99.99998% of every demand fits" in text


def test_a_share_that_may_be_far_from_the_best_is_not_called_the_only_one():
    solution = attrs.evolve(solve(chain(50)), status="feasible", bound=0.8, gap=0.375)
    assert headline(solution).startswith("50% of every demand fits")
    assert "no routing can exceed a factor of 0.8" in headline(solution)
    assert wording.answer(solution).startswith("The best routing found carries 50%")


def test_the_cost_of_a_concurrent_flow_is_that_of_the_scaled_demands():
    assert "cost of 150 for the scaled demands" in headline(solve(chain(150), cheapest=True))


@pytest.mark.parametrize(("demand", "bound"), [(100, "80%"), (float("inf"), "0.8")])
def test_the_bound_on_a_fair_share_is_in_the_terms_of_the_answer(demand, bound):
    solution = solve(chain(0.5, demand=demand), "max-min-fair")
    unfinished = attrs.evolve(solution, status="feasible", bound=0.8, gap=0.375)
    assert f"no routing can raise that above {bound} (gap" in headline(unfinished)


@pytest.mark.parametrize(
    ("link_count", "ending"),
    [
        (1, "map: 0 to 1."),
        (2, "map: 0 to 1 (in series with 1 to 2)."),
        (5, "map: 0 to 1 (in series with 1 to 2 and 2 to 3 and 2 more)."),
    ],
)
def test_links_without_a_price_are_not_called_bottlenecks(link_count, ending):
    solution = solve(chain(*[5] * link_count), "max-total")
    first_is_priced = attrs.evolve(solution, prices=[1] + [0] * (link_count - 1))
    assert result_page.page_of(first_is_priced).advice[0].endswith(ending)


@pytest.mark.parametrize(
    ("capacities", "answer"),
    [
        ((200,), "fits, and the fullest link is at 50% of its capacity"),
        ((50,), "overloads 1 link, which is at 200% of its capacity"),
        ((50, 80), "overloads 2 links, and the fullest is at 200% of its capacity"),
    ],
)
def test_a_simulation_counts_its_overloads(capacities, answer):
    page = simulation_page.page_of(mc.simulate(chain(*capacities)))
    assert page.answer == f"Shortest-path routing {answer}"


def test_a_simulation_mentions_the_baseline_only_beside_scenarios():
    alone, with_growth = mc.simulate(chain(50)), mc.simulate(chain(50), demand_scales=[2])
    assert "baseline" not in simulation_page.page_of(alone).proof
    assert "in the baseline would be at 200%" in simulation_page.page_of(with_growth).proof


@pytest.mark.parametrize(("claimed_bound", "closeness"), [(2, ""), (1.5, "within 25% of ")])
def test_a_claim_about_modules_is_not_called_proven(claimed_bound, closeness):
    plan = attrs.evolve(mc.plan(chain(50), module=40), claimed_bound=claimed_bound)
    assert plan_page.proof(plan).endswith(
        f"The solver HiGHS reports that this is {closeness}the cheapest plan in whole modules."
        " That claim cannot be checked by mcflow verify; what is proven is that no plan costs less"
        " than 1.25, even with fractions of modules."
    )


@pytest.mark.parametrize(
    ("capacities", "opening"), [((50,), "The only upgrade adds 50"), ((50, 80), "Make all the")]
)
def test_the_advice_suits_the_number_of_upgrades(capacities, opening):
    assert plan_page.page_of(mc.plan(chain(*capacities))).advice[0].startswith(opening)


def test_a_plan_and_its_check_state_what_they_assume(mcflow):
    mc.plan(chain(50), max_utilisation=0.8).save("plan.json")
    page = plan_page.page_of(mc.load("plan.json"))
    assert mc.load("plan.json").routers_peak == pytest.approx(0.8)
    assert "on the best routes" in page.metrics[-1].remark
    assert "no link is more than 80% full" in mcflow("verify", "plan.json").out


@pytest.mark.parametrize(("module", "bought"), [(None, "adding 1,"), (40, "one module of 40")])
def test_a_plan_says_what_an_upgrade_cost_buys(module, bought):
    problem = attrs.evolve(chain(50), upgrade_costs=[3])
    assert f"is taken as the cost of {bought}" in " ".join(mc.plan(problem, module=module).notes)


def test_only_a_result_with_scaled_demands_says_that_they_are_scaled(mcflow):
    remark = "for the demands multiplied by the factor"
    assert remark in mcflow("solve", "example:backbone", "--objective", "max-concurrent").out
    assert remark not in mcflow("solve", "example:backbone").out


def test_a_plan_tells_the_demand_of_failed_nodes_from_other_lost_demand():
    nodes = plan_page.page_of(mc.plan(chain(200, 200), fail_each_node=True))
    assert "In 3 scenarios, no upgrade can make all demands fit" in nodes.proof
    assert nodes.advice[0].startswith("In 1 scenario, some demand between working nodes cannot")
    links = plan_page.page_of(mc.plan(chain(200, 200), fail_each_link=True))
    assert links.advice[0].startswith("In 2 scenarios, some demand cannot")
