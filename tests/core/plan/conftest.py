import pytest

import mcflow_core as mc


@pytest.fixture
def ring():
    """a to c wants 10, over a-c (4, at 3 a unit) or a-b (9, at 1) and b-c (5, at 1)."""

    def make(demand=10, *more, directed=True, **terms):
        rows = [("ac", 4, 3), ("ab", 9, 1), ("bc", 5, 1), *more]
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
