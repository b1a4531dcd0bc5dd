import pytest

import mcflow_core as mc
from tests.oracle import optimum, random_problem


@pytest.mark.parametrize("objective", ["max-total", "max-concurrent", "min-cost"])
@pytest.mark.parametrize("seed", range(20))
def test_it_proves_the_optimum(seed, objective):
    problem = random_problem(seed, links=28, unlimited=0.3 * (objective == "max-total"))
    solution = mc.solve(problem, pipeline="direct", use={"refine": "lp"}, objective=objective)
    if (best := optimum(problem, objective)) is None:
        assert solution.status == "infeasible"
    else:
        assert (solution.status, solution.value) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("feature", [{"integer": True}, {"unsplittable": True}, {"max_hops": 2}])
def test_what_it_cannot_do_is_refused(feature):
    with pytest.raises(mc.PluginError, match="it does not support"):
        mc.solve(random_problem(0), use={"refine": "lp"}, **feature)


def test_a_failure_of_highs_is_told_and_is_not_optimal():
    # In units of the small link, HiGHS takes the large one for unlimited.
    problem = mc.Problem.from_edges([("a", "b", 1e25), ("b", "c", 1)], [("a", "b")])
    solution = mc.solve(problem, pipeline="direct", use={"refine": "lp"})
    assert solution.status == "feasible"
    assert "'Unbounded'" in solution.warnings[0]


@pytest.mark.parametrize("source", ["a", "c"])
@pytest.mark.parametrize(("capacity", "factor"), [(10, 4), (1e-9, 2)])
def test_a_tiny_demand_is_not_lost(source, capacity, factor):
    edges = [("a", "b", 4, 1), (source, "d", capacity, 1)]
    problem = mc.Problem.from_edges(edges, [("a", "b", 1), (source, "d", 5e-10)])
    solution = mc.solve(problem, use={"refine": "lp"}, objective="max-concurrent")
    assert (solution.status, solution.value) == ("optimal", pytest.approx(factor))
    assert mc.solve(problem, use={"refine": "lp"}, objective="min-cost").status == "optimal"


def test_a_model_that_highs_refuses_is_told():
    problem = mc.Problem.from_edges([("a", "b", 1e30), ("b", "c", 1)], [("a", "b", 1e25)])
    solution = mc.solve(problem, use={"refine": "lp"}, objective="min-cost")
    assert "HiGHS refuses the model" in solution.warnings[0]
