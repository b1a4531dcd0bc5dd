import pytest

import mcflow_core as mc

# Three separate routes: the first listed, the widest and the shortest.
LINKS = [("s", "a", 2), ("a", "t", 2), ("s", "b", 5), ("b", "t", 5), ("s", "t", 1)]


@pytest.mark.parametrize(
    ("plugin", "order"),
    [
        ("shortest-first", ["st", "sat", "sbt"]),
        ("widest-first", ["sbt", "sat", "st"]),
        ("depth-first", ["sat", "sbt", "st"]),
    ],
)
def test_the_order_of_the_paths(plugin, order):
    problem = mc.Problem.from_edges(LINKS, [("s", "t")])
    working = mc.explain(problem, pipeline="paper", use={"decompose": plugin})
    assert ["".join(path.nodes) for path in working.paths] == order
