import attrs
import pytest

import mcflow_core as mc
from tests.oracle import optimum, random_problem

PAPER = mc.read("example:paper")


def solve(problem, rule, **arguments):
    return mc.solve(problem, pipeline="paper", use={"choose": rule}, **arguments)


@pytest.mark.parametrize(
    ("rule", "first"),
    [
        ("fewest-colors", [0]),
        ("shortest", [0]),
        ("widest", [1, 2, 3]),
        ("least-displaced", [0]),
        ("priced", [0, 2, 3]),
    ],
)
def test_the_first_choice_on_the_papers_example(rule, first):
    events = []
    solve(PAPER, rule, trace=events.append)
    assert next(event["candidates"] for event in events if event["event"] == "choice") == first


@pytest.mark.parametrize("rule", ["least-displaced", "priced"])
def test_a_roomy_link_does_not_mislead(rule, cases):
    problem = mc.read(cases / "wide-link/links.csv", cases / "wide-link/demands.csv")
    assert solve(problem, rule).value == 4


def test_looking_ahead_sees_what_a_shipment_blocks():
    """The long path is given the fewest colors, and blocks the two short ones."""
    links = [("a", "b", 1), ("b", "c", 1)]
    problem = mc.Problem.from_edges(links, [("a", "c"), ("a", "b"), ("b", "c")])
    use = {"tableau": lambda: [1, 2, 2]}
    assert mc.solve(problem, pipeline="paper", use=use).value == 1
    assert mc.solve(problem, pipeline="paper", use=use | {"choose": "look-ahead"}).value == 2


@pytest.mark.parametrize("rule", ["least-displaced", "priced", "planned"])
def test_a_rule_with_a_memory_copes_with_late_calls_and_new_paths(rule):
    @mc.hookimpl
    def mcflow_choose_paths(tableau):
        return None if tableau.step % 3 else tableau.live

    def again(tableau):
        return [(tableau.paths.commodities[p], tableau.paths[p]) for p in tableau.live[:1]]

    problem = random_problem(1, nodes=12, links=50, commodities=25)
    use = {"choose": rule, "propose": again}
    solution = mc.solve(problem, pipeline="paper", use=use, plugins=[mcflow_choose_paths])
    assert 0 < solution.value <= optimum(problem)


def test_priced_heeds_weights():
    assert solve(attrs.evolve(PAPER, weights=[3, 1]), "priced").value == 3 * 15


def test_priced_closes_half_of_the_papers_shortfall():
    problems = [random_problem(seed, nodes=12, links=50, commodities=25) for seed in range(10)]
    best = sum(map(optimum, problems))
    paper, priced = (
        sum(solve(problem, rule).value for problem in problems)
        for rule in ("fewest-colors", "priced")
    )
    assert best - priced < (best - paper) / 2


@pytest.mark.parametrize(
    "use", [{"choose": "random"}, {"choose": "shortest", "tie_break": "random"}]
)
def test_the_seed_decides_random_choices(use):
    problem = random_problem(1, nodes=12, links=50, commodities=25)
    first, again, other = (
        mc.solve(problem, pipeline="paper", use=use, seed=seed).paths.edges.tolist()
        for seed in (1, 1, 2)
    )
    assert first == again != other
