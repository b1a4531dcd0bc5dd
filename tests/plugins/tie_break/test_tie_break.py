import pytest

import mcflow_core as mc

# Three paths that meet no other, and so tie.
PROBLEM = mc.Problem.from_edges(
    [("a", "b", 2), ("b", "c", 2), ("d", "e", 1), ("f", "g", 3), ("g", "h", 3)],
    [("a", "c"), ("d", "e"), ("f", "h")],
)


@pytest.mark.parametrize(
    ("plugin", "order"), [("first", [0, 1, 2]), ("shortest", [1, 0, 2]), ("widest", [2, 0, 1])]
)
def test_the_order_of_tied_paths(plugin, order):
    solution = mc.solve(PROBLEM, pipeline="paper", use={"tie_break": plugin})
    assert solution.paths.commodities.tolist() == order
