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
