import pytest

import mcflow_core as mc


@pytest.fixture
def ring():
    """Return a function that makes a triangle with one demand, from a to c.

    The direct link "ac" has capacity 4, and a unit of upgrade costs 3. The detour takes "ab" and
    "bc", with capacities 9 and 5, where a unit costs 1. Further links are given as
    (name, capacity, upgrade cost), and a keyword such as ``bc={"module": 4}`` changes a link.
    """

    def make(demand=10, *more_links, directed=True, **terms):
        rows = [("ac", 4, 3), ("ab", 9, 1), ("bc", 5, 1), *more_links]
        edges = [
            {
                "id": name,
                "source": name[0],
                "target": name[1],
                "capacity": size,
                "upgrade_cost": cost,
            }
            | terms.get(name, {})
            for name, size, cost in rows
        ]
        return mc.Problem.from_edges(edges, [("a", "c", demand)], directed=directed)

    return make
