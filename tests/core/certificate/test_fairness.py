"""The fairness check notices when a small commodity could get more, however large the others are.

"Room" is spare capacity that the small commodity could use. A flow that leaves room is not max-min
fair, so its status must be "feasible" and not "optimal".
"""

import pytest

import mcflow_core as mc


def status_of(links, commodities, paths, prices):
    """Return the status of a flow that claims that no commodity can get over half its demand."""
    level = mc.Level(share=0.5, commodities=range(len(commodities)), prices=prices)
    routing = mc.Routing(mc.Paths.from_rows(paths), prices, levels=[level])
    problem = mc.Problem.from_edges(links, commodities)
    return mc.solve(problem, objective="max-min-fair", use={"refine": lambda: routing}).status


@pytest.mark.parametrize("big", [1e7, 1e12, 1e20])
@pytest.mark.parametrize("price", [0, 1e-18, 1e-9, 1])
@pytest.mark.parametrize(("room", "status"), [(0, "optimal"), (5, "feasible")])
def test_room_on_its_own_link(big, price, room, status):
    links, commodities = [(0, 1, big), (2, 3, 5 + room)], [(0, 1, 2 * big), (2, 3, 10)]
    actual = status_of(links, commodities, [(0, [0], big), (1, [1], 5)], [1, price])
    # Without a price, nothing proves that the small one is blocked.
    assert actual == (status if price else "feasible")


@pytest.mark.parametrize("price", [0, 1e-18, 1])
def test_room_on_a_link_that_it_shares_with_the_large_one(price):
    links, commodities = [(0, 1, 1e8), (1, 2, 1e8 + 10)], [(0, 2, 2e8), (1, 2, 10)]
    assert status_of(links, commodities, [(0, [0, 1], 1e8), (1, [1], 5)], [1, price]) == "feasible"


@pytest.mark.parametrize("price", [1e-18, 1])
def test_room_on_two_links_in_a_row_while_the_large_commodity_also_has_a_little_room(price):
    links = [(0, 1, 1e9 + 1), (0, 1, 1e-3), (2, 3, 10), (3, 4, 10)]
    paths, prices = [(0, [0], 1e9), (1, [2, 3], 5)], [1, 1, price, price]
    assert status_of(links, [(0, 1, 2e9), (2, 4, 10)], paths, prices) == "feasible"


@pytest.mark.parametrize("prices", [[1, 1e-18, 0], [1, 1e-18, 1e-18]])
def test_room_on_a_second_path(prices):
    links, commodities = [(0, 1, 1e9), (2, 3, 5), (2, 3, 5)], [(0, 1, 2e9), (2, 3, 10)]
    assert status_of(links, commodities, [(0, [0], 1e9), (1, [1], 5)], prices) == "feasible"


def test_room_that_appears_if_another_commodity_is_rerouted():
    links = [(0, 1, 1e9), (2, 3, 10), (4, 2, 5), (4, 3, 50)]
    commodities = [(0, 1, 2e9), (2, 3, 10), (4, 3, 10)]
    paths = [(0, [0], 1e9), (1, [1], 5), (2, [2, 1], 5)]
    assert status_of(links, commodities, paths, [1, 1e-15, 0, 1e-15]) == "feasible"


def test_room_within_the_large_commoditys_rounding_error_is_ignored():
    """The exact share is 0.5 + 5e-17, since the large one would take nearly all of the room."""
    links, commodities = [(0, 1, 1e7), (0, 1, 2e-9)], [(0, 1, 2e7), (0, 1, 2e-9)]
    assert status_of(links, commodities, [(0, [0], 1e7), (1, [1], 1e-9)], [1, 1]) == "optimal"
