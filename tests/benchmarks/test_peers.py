"""The peers solve the same problems as mcflow, or the benchmark would compare nothing."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec

import attrs
import pytest

import mcflow_core as mc
from tests.benchmarks import successive_lps
from tests.benchmarks.arc_lp import arc_lp, with_fewest_hops
from tests.benchmarks.column_generation import column_generation
from tests.benchmarks.lp_solvers import lp_value
from tests.benchmarks.plans import single_lp
from tests.benchmarks.supply_chains import supply_chain
from tests.oracle import fair_shares, optimum, random_problem
from tests.plan_oracle import cheapest_plan


def solvable_cases():
    for seed in range(6):
        yield random_problem(seed, links=30), "max-total"
        limited = random_problem(seed, links=30, unlimited=0)
        yield limited, "max-concurrent"
        if share := optimum(limited, "max-concurrent"):
            yield attrs.evolve(limited, demands=0.9 * share * limited.demands), "min-cost"


@pytest.mark.parametrize("solver", ["simplex", "ipm"])
def test_highs_on_the_arc_lp_agrees_with_the_oracle(solver):
    for problem, objective in solvable_cases():
        value = lp_value(solver, arc_lp(problem, objective))
        assert value == pytest.approx(optimum(problem, objective), abs=1e-6)


@pytest.mark.skipif(not find_spec("ortools"), reason="needs the extra 'benchmark'")
def test_pdlp_on_the_arc_lp_agrees_with_the_oracle():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as without_highspy:
        for problem, objective in solvable_cases():
            value = without_highspy.submit(lp_value, "pdlp", arc_lp(problem, objective)).result()
            assert value == pytest.approx(optimum(problem, objective), rel=2e-3, abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_column_generation_agrees_with_the_oracle(seed):
    problem = random_problem(seed, links=30)
    assert column_generation(problem, gap=0) == pytest.approx(optimum(problem))


def test_the_lp_of_a_supply_chain_agrees_with_the_oracle():
    problem = supply_chain(3, 4, 8, 10)
    value = lp_value("simplex", arc_lp(problem, "min-cost"))
    assert value == pytest.approx(optimum(problem, "min-cost"))


@pytest.mark.parametrize("seed", range(6))
def test_successive_lps_agree_with_the_oracle(seed):
    problem = random_problem(seed, links=24, commodities=8, unlimited=0)
    assert successive_lps.fair_shares(problem) == pytest.approx(fair_shares(problem), abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_single_lp_of_a_plan_agrees_with_the_oracle(seed):
    problem = random_problem(seed, nodes=4, links=16, unlimited=0)
    problem = attrs.evolve(problem, capacities=problem.capacities / 9 + 0.1, no_transit=[0] * 4)
    failures = [mc.Scenario(name, fail_links=[name]) for name in problem.edge_ids]
    assert lp_value("simplex", single_lp(problem)) == pytest.approx(
        cheapest_plan(problem, failures)[0]
    )


def test_fewest_hops_fills_the_direct_link_first():
    problem = mc.Problem(
        nodes="abc",
        tails=[0, 0, 1],
        heads=[2, 1, 2],
        capacities=[2, 5, 5],
        sources=[0],
        targets=[2],
    )
    program = with_fewest_hops(arc_lp(problem, "max-total"), value=3)
    assert lp_value("simplex", program) == pytest.approx(2 * 1 + 1 * 2)
