"""The value, bound, gap and status that ``certify`` derives from a flow and its prices."""

from math import inf, isnan

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_core._certificate.certify import certify
from tests.oracle import optimum, random_problem

# A cheap and an expensive link in parallel, followed by a wide link. At most 2 + 3 units reach c.
PROBLEM = mc.Problem.from_edges(
    [("a", "b", 2, 1), ("a", "b", 3, 4), ("b", "c", 9, 0)], [("a", "c", 4)]
)
CROWDED = attrs.evolve(PROBLEM, demands=[10])


def certify_flows(problem, cheap, expensive, prices, cuts=(), **goal):
    """Certify the routing with these amounts on the cheap path and on the expensive path."""
    paths = mc.Paths.from_rows([(0, [0, 2], cheap), (0, [1, 2], expensive)])
    return certify(problem, mc.Goal(**goal), mc.Routing(paths, prices), cuts=cuts)


@pytest.mark.parametrize(
    ("objective", "problem", "flows", "prices", "expected"),
    [
        ("max-total", CROWDED, (2, 3), [1, 1, 0], (5, 5, 0)),
        ("max-total", attrs.evolve(CROWDED, weights=[2]), (1, 3), [1, 1, 0], (8, 10, 0.2)),
        ("max-total", attrs.evolve(CROWDED, weights=[0]), (0, 0), [1, 1, 0], (0, 0, 0)),
        ("max-concurrent", PROBLEM, (2, 3), [1, 1, 0], (1.25, 1.25, 0)),
        ("max-concurrent", PROBLEM, (2, 0), [0, 0, 0], (0.5, inf, 1)),
        ("min-cost", PROBLEM, (2, 2), [3, 0, 0], (10, 10, 0)),
        ("min-cost", PROBLEM, (1, 3), [3, 0, 0], (13, 10, 3 / 13)),
    ],
)
def test_value_bound_and_gap_by_hand(objective, problem, flows, prices, expected):
    certificate = certify_flows(problem, *flows, prices, objective=objective)
    assert (certificate.value, certificate.bound, certificate.gap) == pytest.approx(expected)


def test_the_worst_served_commodity_sets_the_common_factor():
    demands = [("a", "b", 2), ("a", "b", 8), ("b", "a", 0)]
    problem = mc.Problem.from_edges([("a", "b", 5)], demands)
    routing = mc.Routing(mc.Paths.from_rows([(0, [0], 3), (1, [0], 2)]), [1])
    certificate = certify(problem, mc.Goal(objective="max-concurrent"), routing)
    assert (certificate.value, certificate.bound) == (2 / 8, 5 / 10)


@pytest.mark.parametrize(
    ("gap", "asked", "status"),
    [
        (0.9e-6, 0, "optimal"),
        (1.1e-6, 0, "feasible"),
        (1.1e-6, 1e-4, "within_gap"),
        (0.9e-4, 1e-4, "within_gap"),
        (1.1e-4, 1e-4, "feasible"),
    ],
)
def test_the_status_follows_from_the_gap(gap, asked, status):
    assert certify_flows(CROWDED, 2, 3 - 5 * gap, [1, 1, 0], gap=asked).status == status


@pytest.mark.parametrize(
    ("problem", "prices"),
    [
        pytest.param(CROWDED, [1, 1, 0], id="a cut is too narrow"),
        pytest.param(attrs.evolve(PROBLEM, max_hops=[1]), None, id="every path is too long"),
        pytest.param(attrs.evolve(PROBLEM, no_transit=[0, 1, 0]), None, id="no transit"),
        pytest.param(attrs.evolve(PROBLEM, capacities=[2, 3, 0]), None, id="a link is closed"),
    ],
)
def test_infeasibility_is_proven(problem, prices):
    certificate = certify(problem, mc.Goal(objective="min-cost"), mc.Routing(prices=prices))
    assert (certificate.status, certificate.value, certificate.bound) == ("infeasible", inf, inf)
    assert isnan(certificate.gap)


@pytest.mark.parametrize(
    ("problem", "prices"),
    [
        pytest.param(CROWDED, [1, 0, 0], id="the prices miss the cut"),
        pytest.param(attrs.evolve(PROBLEM, demands=[5]), [1, 1, 0], id="it fits exactly"),
        pytest.param(PROBLEM, [1e308, 1e308, 1e308], id="distances would overflow"),
    ],
)
def test_unserved_demand_without_a_proof_is_undecided(problem, prices):
    certificate = certify_flows(problem, 2, 1, prices, objective="min-cost")
    assert (certificate.status, certificate.value, certificate.gap) == ("undecided", inf, 1)


def test_prices_never_rule_out_demands_that_fit():
    statuses = {True: set(), False: set()}
    for seed in range(30):
        problem = random_problem(seed, links=30, unlimited=0, hop_limits=seed % 3 == 0)
        fits = optimum(problem, "min-cost") is not None
        for prices in np.random.default_rng(seed).random((5, 30)) ** 4:
            certificate = certify(problem, mc.Goal(objective="min-cost"), mc.Routing(prices=prices))
            statuses[fits].add(certificate.status)
    assert statuses == {True: {"undecided"}, False: {"undecided", "infeasible"}}


def test_without_prices_the_best_guess_gives_the_bound():
    unlimited = attrs.evolve(PROBLEM, demands=[inf])
    cut, no_cut = np.array([[True, True, False], [True, False, False]])
    assert certify_flows(unlimited, 1, 1, None, [no_cut]).bound == (2 + 3 + 9) / 2
    assert certify_flows(unlimited, 1, 1, None, [no_cut, cut]).bound == 5
    assert certify_flows(unlimited, 2, 3, None).bound == 5
    assert certify_flows(PROBLEM, 2, 2, None, objective="min-cost").bound == 4 * 1
