import attrs
import pytest

import mcflow_core as mc
from tests.oracle import optimum, random_problem


@pytest.mark.parametrize("plugin", ["igraph", "labeling"])
@pytest.mark.parametrize("seed", range(15))
def test_one_commodity_gets_its_maximum(plugin, seed):
    problem = attrs.evolve(random_problem(seed, commodities=1, unlimited=1), weights=[1])
    working = mc.explain(problem, pipeline="paper", use={"max_flow": plugin})
    assert working.pairs[0].value == pytest.approx(optimum(problem))
    assert working.cut_union == pytest.approx(optimum(problem))


@pytest.mark.parametrize(("plugin", "cut"), [("igraph", "e1"), ("labeling", "e0")])
def test_the_cut_is_nearest_one_end(plugin, cut):
    problem = mc.Problem.from_edges([("a", "b", 1), ("b", "c", 1)], [("a", "c")])
    assert mc.explain(problem, pipeline="paper", use={"max_flow": plugin}).pairs[0].cut == (cut,)


def test_labeling_takes_flow_back():
    # The only shortest path, s-a-b-t, blocks both of the longer ones.
    links = [(*ends, 1) for ends in ("sa", "ab", "bt", "ac", "cd", "dt", "se", "ef", "fb")]
    problem = mc.Problem.from_edges(links, [("s", "t")])
    assert mc.solve(problem, pipeline="paper", use={"max_flow": "labeling"}).value == 2
