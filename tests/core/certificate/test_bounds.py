"""The dual bounds match hand calculations, and no prices give a bound that cuts off the optimum."""

from math import inf, nan

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_core._certificate.bounds import prove
from mcflow_core._objectives.registry import definition
from tests.oracle import optimum, random_problem

TRIANGLE = mc.Problem.from_edges(
    [("a", "b", 1), ("b", "c", 1), ("c", "a", 1)], [("a", "c"), ("b", "a"), ("c", "b")]
)
# A cheap direct link and an expensive detour through b. At most 2 + 3 units get from a to c.
DETOUR = mc.Problem.from_edges(
    [("a", "c", 2, 1), ("a", "b", 9, 2), ("b", "c", 3, 2)], [("a", "c", 4)]
)


def proof(problem, objective, prices, rescale=False):
    return prove(problem, definition(objective), np.array(prices, dtype=float), rescale=rescale)


@pytest.mark.parametrize(
    ("objective", "prices", "expected"),
    [
        ("max-total", [0, 0, 0], 4),
        ("max-total", [1, 0, 1], 2 + 3),
        ("max-total", [0.5, 0, 0.25], 1 + 0.75 + 4 * (1 - 0.25)),
        ("max-total", [3, 0, 3], 6 + 9),
        ("max-concurrent", [1, 0, 1], 5 / 4),
        ("max-concurrent", [7, 0, 7], 5 / 4),
        ("max-concurrent", [1, 1, 1], 14 / 4),
        ("max-concurrent", [1, 0, 0], inf),
        ("min-cost", [0, 0, 0], 4 * 1),
        ("min-cost", [3, 0, 0], 4 * 4 - 2 * 3),
        ("min-cost", [5, 0, 0], 4 * 4 - 2 * 5),
        ("min-cost", [0, 9, 0], 0),
    ],
)
def test_bounds_by_hand(objective, prices, expected):
    assert proof(DETOUR, objective, prices).bound == expected


def test_half_a_unit_on_each_link_proves_the_triangle():
    assert proof(TRIANGLE, "max-total", [0.5] * 3).bound == 1.5


def test_weights_count_only_under_max_total():
    heavy = attrs.evolve(DETOUR, weights=[3])
    assert proof(heavy, "max-total", [1, 0, 1]).bound == 5 + 4 * (3 - 1)
    assert proof(heavy, "max-concurrent", [1, 0, 1]).bound == 5 / 4
    assert proof(heavy, "min-cost", [3, 0, 0]).bound == 10


@pytest.mark.parametrize(
    ("problem", "prices", "bound", "scaled"),
    [
        (TRIANGLE, [8, 8, 8], 1.5, [0.5, 0.5, 0.5]),
        (TRIANGLE, [0.01, 0.01, 0], 2, [1, 1, 0]),
        (DETOUR, [3, 0, 3], 4, [0, 0, 0]),
        (attrs.evolve(DETOUR, demands=[6]), [3, 0, 3], 5, [1, 0, 1]),
        (attrs.evolve(DETOUR, demands=[1e30]), [49, 0, 49], 5, [1, 0, 1]),
    ],
)
def test_rescaling_finds_the_best_multiple(problem, prices, bound, scaled):
    result = proof(problem, "max-total", prices, rescale=True)
    assert (result.bound, *result.prices) == pytest.approx((bound, *scaled))


@pytest.mark.parametrize(
    ("problem", "prices", "fault"),
    [
        (DETOUR, [1, 1], "2 prices for 3 links"),
        (DETOUR, [1, -1, 1], "'e1' .* has price -1"),
        (DETOUR, [1, 1, nan], "'e2' .* has price nan"),
        (DETOUR, [inf, 1, 1], "'e0' .* has price inf"),
        (
            attrs.evolve(DETOUR, capacities=[2, inf, 3]),
            [1, 1, 0],
            "must be 0 where the capacity is unlimited",
        ),
        (TRIANGLE, [0.5, 0.5, 0.4], "'k1' .* priced 0.9, below its weight 1"),
        (DETOUR, [1e200, 0, 0], "too extreme"),
        (DETOUR, [1e-200, 0, 0], "too extreme"),
    ],
)
def test_invalid_prices_are_a_false_bound(problem, prices, fault):
    with pytest.raises(mc.VerificationError, match=f"^false bound: .*{fault}"):
        proof(problem, "max-total", prices)


def test_a_link_without_capacity_gets_a_price_that_keeps_paths_off_it():
    problem = attrs.evolve(DETOUR, capacities=[0, 9, 3], demands=[inf])
    result = proof(problem, "max-total", [0, 0, 1])
    assert (result.bound, result.prices.tolist()) == (3, [1, 0, 1])


@pytest.mark.parametrize(
    ("objective", "expected"), [("max-total", 0), ("max-concurrent", 0), ("min-cost", inf)]
)
def test_a_demand_without_a_path_gives_a_bound_even_at_zero_prices(objective, expected):
    problem = mc.Problem.from_edges([("a", "b", 1)], [("b", "a", 2), ("b", "a", 0)])
    result = proof(problem, objective, [0])
    assert (result.bound, result.unreachable.tolist()) == (expected, [True, False])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("price", [5e-324, 1e308])
@pytest.mark.parametrize("objective", ["max-total", "max-concurrent"])
def test_prices_at_the_ends_of_floating_point_still_give_the_right_bound(objective, price):
    chain = mc.Problem.from_edges([("a", "b", 0.25), ("b", "c", 0.25)], [("a", "c", 1)])
    assert proof(chain, objective, [price] * 2, rescale=True).bound == pytest.approx(0.25)


@pytest.mark.filterwarnings("error")
def test_neither_a_closed_link_nor_a_tiny_price_overflows():
    links = [("a", "b", 0), ("a", "b", 1), ("b", "c", 5)]
    problem = mc.Problem.from_edges(links, [("a", "b", 9), ("b", "c", 2)])
    assert proof(problem, "max-total", [1e308, 1e-3, 5e-324], rescale=True).bound == 1 + 2


@pytest.mark.parametrize("price", [1e16, 1e308])
def test_a_huge_price_cannot_round_the_least_cost_up(price):
    chain = mc.Problem.from_edges([("a", "b", 0.25, 3), ("b", "c", 0.25, 0)], [("a", "c", 0.25)])
    assert proof(chain, "min-cost", [price] * 2, rescale=True).bound <= 0.25 * 3


@pytest.mark.parametrize("objective", ["max-total", "max-concurrent", "min-cost"])
@pytest.mark.parametrize("hop_limits", [False, True])
def test_no_prices_prove_more_than_the_optimum(objective, hop_limits):
    checked = 0
    for seed in range(25):
        unlimited = 0.3 if objective == "max-total" else 0
        problem = random_problem(seed, links=30, unlimited=unlimited, hop_limits=hop_limits)
        if objective == "min-cost":
            problem = attrs.evolve(problem, demands=problem.demands / 3)
        if (best := optimum(problem, objective)) is None:
            continue
        rng = np.random.default_rng(seed)
        for spread in (0.1, 1, 30):
            prices = rng.random(30) ** spread * rng.choice([0.1, 1, 10])
            bound = proof(problem, objective, prices, rescale=True).bound
            assert bound <= best + 1e-7 if objective == "min-cost" else bound >= best - 1e-7
            checked += best > 0
    assert checked >= 15


@pytest.mark.parametrize("seed", range(10))
def test_no_other_multiple_beats_the_rescaled_prices(seed):
    problem = random_problem(seed, commodities=12, unlimited=0)
    prices = np.random.default_rng(seed).random(18)
    result = proof(problem, "max-total", prices, rescale=True)
    others = [proof(problem, "max-total", prices * by).bound for by in np.linspace(0, 4, 17)]
    assert result.bound <= min(others) + 1e-9
    assert proof(problem, "max-total", result.prices).bound == pytest.approx(result.bound)
