import pytest

from tests.tuning import tune


@pytest.fixture(params=["lp", "rounds", "largest"])
def either_way(request, monkeypatch):
    """Small problems go straight to the LP; this also sends them the way of large ones."""
    if request.param != "lp":
        tune(monkeypatch, "instance", small_size=0)
        tune(monkeypatch, "planning.cheapest_plan", small_size=0, lp_finish_size=0)
    if request.param == "largest":
        tune(monkeypatch, "pricing.pricer", min_hierarchy_arcs=0, work_per_shortcut=0)
        tune(monkeypatch, "pricing.pricer", wave_arcs=2, wave_sources=2)
        tune(monkeypatch, "lagrangian.passes", min_two_lane_work=0)
        for pace in "PLAIN", "EXPANDED":
            tune(monkeypatch, "lagrangian.pace", pace, lane_work_per_link=0)
        tune(monkeypatch, "workers", min_chunk_work=2)
