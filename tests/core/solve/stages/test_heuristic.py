"""The paper's loop, against the paper and against a plain reading of it."""

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from tests.oracle import random_problem

PAPER = mc.read("example:paper")


def listed_paths(problem):
    """The tableau's paths before the first step."""
    seen = [mc.Paths.from_rows([])]

    def look(tableau):
        seen.append(tableau.paths)
        return tableau.live

    mc.solve(problem, pipeline="paper", use={"choose": look})
    return seen[-1]


def shipments(solution):
    paths = solution.paths
    return [(paths.commodities[p], paths[p].tolist(), paths.flows[p]) for p in range(len(paths))]


def plain_recount(problem):
    """The paper's steps with sets, counting everything anew each time."""
    paths = listed_paths(problem)
    links = [set(paths[p].tolist()) for p in range(len(paths))]
    left, wanted = problem.capacities.tolist(), problem.demands.tolist()

    def amount(p):
        return min(wanted[paths.commodities[p]], *(left[link] for link in links[p]))

    while live := [p for p in range(len(paths)) if amount(p) > 1e-10]:
        chosen = min(live, key=lambda p: sum(not links[p].isdisjoint(links[q]) for q in live))
        sent = amount(chosen)
        wanted[paths.commodities[chosen]] -= sent
        for link in links[chosen]:
            left[link] -= sent
        yield paths.commodities[chosen], paths[chosen].tolist(), pytest.approx(sent)


@pytest.mark.parametrize("seed", range(8))
def test_the_choices_are_those_of_a_plain_recount(seed):
    problem = random_problem(seed, nodes=16, links=70, commodities=5 + 4 * seed)
    assert shipments(mc.solve(problem, pipeline="paper")) == list(plain_recount(problem))


def test_the_papers_example():
    solution = mc.solve(PAPER, pipeline="paper")
    assert shipments(solution) == [(0, [0], 5), (1, [4, 1, 5], 10), (1, [6, 3, 7], 10)]
    assert (solution.value, solution.flows.tolist()) == (25, [5, 20])


def test_paths_past_a_commoditys_hop_limit_are_not_listed():
    problem = attrs.evolve(PAPER, max_hops=[2, 3])
    assert listed_paths(problem).hops.tolist() == [1, 3, 3]
    assert mc.solve(PAPER, pipeline="paper", max_hops=2).flows.tolist() == [5, 0]


def test_a_no_transit_node_is_left_but_never_crossed():
    problem = attrs.evolve(PAPER, no_transit=[node == "s1" for node in PAPER.nodes])
    paths = listed_paths(problem)
    assert [paths[p].tolist() for p in range(len(paths))] == [[0], [1, 2, 3], [6, 3, 7]]


def test_both_directions_of_an_undirected_link_share_it():
    problem = mc.Problem.from_edges([("b", "a", 5)], [("a", "b", 3), ("b", "a")], directed=False)
    assert mc.solve(problem, pipeline="paper").flows.tolist() == [3, 2]


def test_whole_units_and_single_paths():
    problem = mc.Problem.from_edges([("a", "b", 2.5), ("a", "b", 1.5)], [("a", "b")])
    assert mc.solve(problem, pipeline="paper", integer=True).value == 3
    assert mc.solve(problem, pipeline="paper", unsplittable=True).value == 2.5


def test_too_many_paths_are_refused_before_most_are_found():
    events = []
    problem = mc.Problem.from_edges([("a", "b", 1)] * 100, [("a", "b", np.inf)] * 10_000)
    with pytest.raises(mc.InputError, match=r"200,000 paths.*about 1,000,000.*pipeline='direct'"):
        mc.solve(problem, pipeline="paper", trace=events.append)
    assert sum(event["event"] == "pair" for event in events) == 100


def test_the_colors_on_a_link_are_those_of_live_paths_only():
    """In the paper's example, paths 1 and 2 share link 1, and path 0 has link 0 to itself."""
    seen = []

    def first_live(tableau):
        seen.append([tableau.colors(link).tolist() for link in (0, 1)])
        return tableau.live[:1]

    mc.solve(mc.read("example:paper"), pipeline="paper", use={"choose": first_live})
    assert seen[:2] == [[[0], [1, 2]], [[], [1, 2]]]
