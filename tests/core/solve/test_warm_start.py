import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_core._certificate.certify import certify
from mcflow_core._certificate.feasibility import check_flow
from mcflow_core._solve.warm_start import carry_over
from tests.oracle import optimum, random_problem

LINKS = [("a", "b", 4), ("a", "b", 2), ("b", "c", 6), ("a", "c", 1)]
TOTAL = mc.Goal()


def network(links=LINKS, demands=(("a", "c", 7),), nodes="abc", **fields):
    tails, heads, capacities = zip(*links, strict=True)
    sources, targets, amounts = zip(*demands, strict=True)
    ends = {"tails": tails, "heads": heads, "sources": sources, "targets": targets}
    positions = {name: [nodes.index(node) for node in column] for name, column in ends.items()}
    return mc.Problem(nodes=nodes, capacities=capacities, demands=amounts, **positions, **fields)


def solved(problem, rows=((0, [0, 2], 4), (0, [1, 2], 2), (0, [3], 1)), prices=(0, 0, 1, 1)):
    paths = mc.Paths.from_rows(rows)
    figures = attrs.asdict(certify(problem, TOTAL, mc.Routing(paths, prices)), recurse=False)
    del figures["unreachable"]
    return mc.Solution(
        problem=problem,
        goal=TOTAL,
        paths=paths,
        heuristic_value=None,
        seconds=0,
        pipeline_name="direct",
        pipeline={},
        **figures,
    )


def carried(previous, problem, goal=TOTAL):
    """The flow on each route, once the certificate has accepted it."""
    paths = carry_over(previous, problem, goal).paths
    check_flow(problem, goal, paths)
    return {tuple(paths[p].tolist()): paths.flows[p] for p in range(len(paths))}


def test_an_unchanged_problem_keeps_everything():
    previous = solved(network())
    assert carried(previous, previous.problem) == {(0, 2): 4, (1, 2): 2, (3,): 1}
    assert carry_over(previous, network(), TOTAL).prices.tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (network([*LINKS[:2], ("b", "c", 3), LINKS[3]]), {(0, 2): 2, (1, 2): 1, (3,): 1}),
        (network([*LINKS[:2], ("b", "c", 0), LINKS[3]]), {(3,): 1}),
        (network([*LINKS[:2], LINKS[3]]), {(2,): 1}),
        (network([LINKS[3], *LINKS[:3]], nodes="cxba"), {(1, 3): 4, (2, 3): 2, (0,): 1}),
        (network([LINKS[3]], nodes="ac"), {(0,): 1}),
        (network(demands=[("a", "c", 3.5)]), {(0, 2): 2, (1, 2): 1, (3,): 0.5}),
        (network(demands=[("a", "b", 1), ("a", "c", 9)]), {(0, 2): 4, (1, 2): 2, (3,): 1}),
        (network(demands=[("c", "a", 7)]), {}),
        (network(no_transit=[True, True, True]), {(3,): 1}),
        (network(max_hops=[1]), {(3,): 1}),
    ],
)
def test_what_still_holds_is_kept(changed, expected):
    assert carried(solved(network()), changed) == expected


def test_ids_tell_parallel_links_apart():
    previous = solved(network(edge_ids=["wide", "thin", "on", "direct"]))
    swapped = network([LINKS[1], LINKS[0], *LINKS[2:]], edge_ids=["thin", "wide", "on", "direct"])
    assert carried(previous, swapped) == {(1, 2): 4, (0, 2): 2, (3,): 1}


def test_a_path_against_a_new_direction_is_dropped():
    links = [*LINKS[:3], ("c", "a", 1)]
    previous = solved(network(links, directed=False))
    assert carried(previous, network(links)) == {(0, 2): 4, (1, 2): 2}
    assert carried(previous, network(directed=False)) == {(0, 2): 4, (1, 2): 2, (3,): 1}


def test_the_start_suits_the_goal():
    previous, halved = solved(network()), network(demands=[("a", "c", 3.5)])
    assert carried(previous, halved, mc.Goal(integer=True)) == {(0, 2): 2, (1, 2): 1}
    assert carried(previous, halved, mc.Goal(unsplittable=True)) == {(0, 2): 3.5}
    assert sum(carried(previous, halved, mc.Goal(objective="max-concurrent")).values()) == 7


def test_prices_stay_only_where_they_mean_something():
    previous = solved(network([*LINKS[:3], ("a", "c", 0)]), [(0, [0, 2], 4)], [0.5, 0.5, 0.5, 9])
    changed = network([("c", "a", 1), ("a", "b", np.inf), *LINKS[1:]])
    assert carry_over(previous, changed, TOTAL).prices.tolist() == [0, 0, 0.5, 0.5, 0]
    assert carry_over(previous, changed, mc.Goal(objective="min-cost")).prices is None


def test_a_result_file_matches_labels_that_are_not_text(tmp_path):
    problem = attrs.evolve(network(), nodes=[1, (2, 3), 4.5])
    solved(problem).save(tmp_path / "result.json")
    assert carried(tmp_path / "result.json", problem) == {(0, 2): 4, (1, 2): 2, (3,): 1}


def test_anything_else_is_refused():
    with pytest.raises(mc.InputError, match="Solution or the path of a result file, not Problem"):
        carry_over(network(), network(), TOTAL)


@pytest.mark.parametrize("objective", ["max-total", "max-concurrent", "min-cost"])
@pytest.mark.parametrize("seed", range(12))
def test_a_start_from_another_problem_is_feasible_and_leads_to_the_optimum(seed, objective):
    size = {"nodes": 5, "links": 30, "commodities": 6, "unlimited": 0}
    previous = mc.solve(random_problem(seed, **size), objective=objective)
    problem = random_problem(100 + seed // 2, hop_limits=seed % 3 == 0, **size)
    carried(previous, problem, mc.Goal(objective=objective, unsplittable=True))
    carried(previous, problem, mc.Goal(integer=True))
    warm = mc.solve(problem, objective=objective, gap=0, warm_start=previous)
    best = optimum(problem, objective)
    assert warm.value == pytest.approx(np.inf if best is None else best, rel=1e-6, abs=1e-9)
