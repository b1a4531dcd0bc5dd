"""The certificate's shortest distances agree with hand calculations and with brute force."""

from math import inf

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_core._certificate import distances as module
from mcflow_core._certificate.distances import distances
from tests.benchmarks.networks import backbone
from tests.oracle import random_problem


@pytest.fixture(autouse=True, params=["scipy", "compiled"])
def either_search(request, monkeypatch):
    """Run every test with scipy and numpy, and again with compiled code and renumbered nodes."""
    monkeypatch.setattr(module, "_should_use_compiled", lambda *_: request.param == "compiled")
    if request.param == "compiled":
        monkeypatch.setattr(module, "_MANY_NODES", 0)


def distances_by_cost(links, commodities, **options):
    problem = mc.Problem.from_edges(links, commodities, **options)
    return distances(problem, problem.costs).tolist()


def test_each_commodity_keeps_to_its_own_hop_limit():
    chain = [("a", "b", 1, 1), ("b", "c", 1, 1), ("c", "d", 1, 1), ("d", "e", 1, 1)]
    links = [*chain, ("a", "c", 1, 5), ("a", "e", 1, 20)]
    limited = [("a", "e", 1, 1, hops) for hops in (1, 2, 3, 4, None)]
    assert distances_by_cost(links, [*limited, ("b", "e", 1, 1, 2)]) == [20, 20, 7, 4, 4, inf]


@pytest.mark.parametrize("hops", [None, 2])
@pytest.mark.parametrize(
    ("links", "options", "expected"),
    [
        pytest.param([("a", "b", 1, 5), ("a", "b", 1, 2)], {}, 2, id="parallel"),
        pytest.param([("a", "b", 0, 1), ("a", "b", 1, 5)], {}, 5, id="closed"),
        pytest.param([("a", "b", 0, 1)], {}, inf, id="all closed"),
        pytest.param([("a", "c", 1, 0), ("c", "b", 1, 0)], {}, 0, id="free"),
        pytest.param([("b", "a", 1, 3)], {}, inf, id="one way"),
        pytest.param([("b", "a", 1, 3), ("a", "b", 1, 4)], {"directed": False}, 3, id="two ways"),
        pytest.param(
            [("a", "c", 1, 1), ("c", "b", 1, 1), ("a", "b", 1, 9)],
            {"no_transit": ["a", "b", "c"]},
            9,
            id="no transit",
        ),
    ],
)
def test_distances_by_hand(links, options, expected, hops):
    # A hop limit is ignored unless it is below the number of nodes minus 1, so add two nodes.
    extra_link = [("x", "y", 0, 1)]
    assert distances_by_cost(links + extra_link, [("a", "b", 1, 1, hops)], **options) == [expected]


def shortest_of_all_paths(problem, commodity):
    """Return the commodity's distance by brute force, trying every allowed path without loops."""
    steps = [(link.source, link.target, link.cost) for link in problem.edges if link.capacity]
    steps += [] if problem.directed else [(head, tail, cost) for tail, head, cost in steps]
    closed = {problem.nodes[node] for node in np.flatnonzero(problem.no_transit)}

    def shortest_from(route):
        if route[-1] == commodity.target:
            return 0
        if len(route) > commodity.max_hops or (len(route) > 1 and route[-1] in closed):
            return inf
        ways = (step for step in steps if step[0] == route[-1] and step[1] not in route)
        return min((cost + shortest_from([*route, head]) for _, head, cost in ways), default=inf)

    return shortest_from([commodity.source])


@pytest.mark.parametrize("cells", [1, 30, 10**6])
def test_distances_match_a_search_of_every_path_in_any_batch_size(cells, monkeypatch):
    monkeypatch.setattr(module, "_BATCH_CELLS", cells)
    for seed in range(20):
        problem = random_problem(seed, commodities=12, hop_limits=True)
        problem = attrs.evolve(problem, max_hops=[*problem.max_hops[:6], *[inf] * 6])
        expected = [shortest_of_all_paths(problem, commodity) for commodity in problem.commodities]
        assert distances(problem, problem.costs, threads=1 + seed % 3).tolist() == expected


@pytest.mark.parametrize("seed", range(20))
def test_searches_from_the_targets_where_those_are_fewer(seed):
    problem = random_problem(seed, commodities=12, hop_limits=seed % 2)
    sources = 1 + np.arange(12) % (len(problem.nodes) - 1)
    problem = attrs.evolve(problem, sources=sources, targets=0 * sources)
    assert module.search_groups(problem)[0] is problem.targets
    expected = [shortest_of_all_paths(problem, commodity) for commodity in problem.commodities]
    assert distances(problem, problem.costs).tolist() == expected


@pytest.mark.parametrize("limits", [[inf], [2, 30, 5, 9, inf]])
def test_both_searches_round_alike(monkeypatch, limits):
    problem = attrs.evolve(backbone(300, commodities=3_000), max_hops=np.resize(limits, 3_000))
    lengths = problem.costs * (np.arange(len(problem.costs)) % 3)
    result = distances(problem, lengths, threads=2)
    monkeypatch.setattr(module, "_should_use_compiled", lambda *_: False)
    assert np.array_equal(result, distances(problem, lengths))
