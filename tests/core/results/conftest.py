import json

import pytest


@pytest.fixture
def minimal():
    """A result with only the required fields, worked out by hand.

    Each commodity goes two links around a triangle of unit links, so three halves fit. At price
    1/2 each path costs 1, and all capacity is worth 3/2.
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
    """Write a document as a result file."""

    def store(document, **layout):
        path = tmp_path / "result.json"
        path.write_text(json.dumps(document, **layout))
        return path

    return store
