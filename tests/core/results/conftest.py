import json

import pytest


@pytest.fixture
def minimal():
    """A result with only the required fields, worked out by hand.

    Three commodities each use two links of a triangle whose links have capacity 1, so each can send
    1/2. With a price of 1/2 on every link, each path costs 1, which proves the bound of 3/2.
    """
    return {
        "format_version": 1,
        "objective": "max-total",
        "status": "optimal",
        "value": 1.5,
        "bound": 1.5,
        "gap": 0.0,
        "directed": True,
        "edges": [
            {"id": s + t, "source": s, "target": t, "capacity": 1, "load": 1, "price": 0.5}
            for s, t in ("ab", "bc", "ca")
        ],
        "commodities": [
            {
                "id": s + t,
                "source": s,
                "target": t,
                "demand": None,
                "flow": 0.5,
                "paths": [{"edges": [s + via, via + t], "flow": 0.5}],
            }
            for s, via, t in ("abc", "bca", "cab")
        ],
    }


@pytest.fixture
def stored(tmp_path):
    """A function that writes a dictionary as a result file, and returns the file's path."""

    def store(document, **layout):
        path = tmp_path / "result.json"
        path.write_text(json.dumps(document, **layout))
        return path

    return store
