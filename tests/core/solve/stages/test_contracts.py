"""Whatever one of the five hooks returns, the core checks."""

import numpy as np
import pytest

import mcflow_core as mc

# Arcs 0 and 1 lead from a over b to c; 2 and 3 make a cycle at b.
PROBLEM = mc.Problem.from_edges(
    [("a", "b", 1), ("b", "c", 1), ("b", "d", 1), ("d", "b", 1)], [("a", "c"), ("a", "c")]
)


def flow(shares, side=(1, 0, 0, 0)):
    return lambda pair: mc.MaxFlow(flows=np.multiply(shares, pair.capacities[0]), source_side=side)


def split(arcs, share=1.0):
    return lambda flows: [(arcs, flows[0] * share)]


def write_to(tableau):
    tableau.bottlenecks[0] = 99


@pytest.mark.parametrize(
    ("stage", "plugin", "cause"),
    [
        ("max_flow", lambda: 1.0, "must return a MaxFlow"),
        ("max_flow", flow([1, 1]), "one entry for each arc"),
        ("max_flow", flow([2, 2, 0, 0]), "between 0 and the arc's capacity"),
        ("max_flow", flow([np.nan, 1, 0, 0]), "between 0 and the arc's capacity"),
        ("max_flow", flow([1, 0, 0, 0]), "not conserved"),
        ("max_flow", flow([1, 1, 0, 0], side=[1, 1, 1, 1]), "exclude the target"),
        ("max_flow", flow([0.5, 0.5, 0, 0]), "less than the cut's capacity"),
        ("decompose", lambda: [[0, 1, 2]], r"must return \(arcs, amount\)"),
        ("decompose", split([0.0, 1.0]), r"must return \(arcs, amount\)"),
        ("decompose", split([0, 9]), "does not exist"),
        ("decompose", split([0, 2]), "does not lead"),
        ("decompose", split([0, 2, 3, 1]), "visits a node twice"),
        ("decompose", split([0, 1], 0), "above 0"),
        ("decompose", split([0, 1], 2), "more on an arc"),
        ("decompose", split([0, 1], 0.5), "the paths carry"),
        ("tableau", lambda: [1], "an integer for each of the 2 paths"),
        ("tableau", lambda: [0.5, 1], "an integer for each"),
        ("tableau", lambda: [-1, 1], "negative"),
        ("choose", lambda: [], "non-empty sequence"),
        ("choose", lambda: 0, "non-empty sequence"),
        ("choose", lambda: [True, False], "non-empty sequence"),
        ("choose", lambda: [2], "path 2, which is not live"),
        ("choose", lambda: [-1], "path -1, which is not live"),
        ("choose", write_to, "read-only"),
        ("tie_break", lambda: 2, "one of the candidates"),
        ("tie_break", lambda: [0], "one of the candidates"),
        ("tie_break", lambda: True, "one of the candidates"),
    ],
)
def test_a_broken_rule_is_named(stage, plugin, cause):
    with pytest.raises(mc.PluginError, match=f"stage {stage}: .*{cause}"):
        mc.solve(PROBLEM, pipeline="paper", use={stage: plugin})


def test_flow_on_a_cycle_is_dropped():
    solution = mc.solve(PROBLEM, pipeline="paper", use={"max_flow": flow([1, 1, 1, 1])})
    assert solution.loads.tolist() == [1, 1, 0, 0]


@pytest.mark.parametrize("kind", [list, tuple, iter, np.array])
def test_a_choice_is_any_sequence(kind):
    use = {"choose": lambda tableau: kind(tableau.live.tolist()[-1:])}
    assert mc.solve(PROBLEM, pipeline="paper", use=use).flows.tolist() == [0, 1]
