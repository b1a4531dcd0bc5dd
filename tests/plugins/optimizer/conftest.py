import pytest

from mcflow_plugins.optimizer import tuning


@pytest.fixture(params=["lp", "rounds", "largest"])
def either_way(request, monkeypatch):
    """Small problems go straight to the LP; this also sends them the way of large ones."""
    if request.param != "lp":
        monkeypatch.setattr(tuning, "SMALL", 0)
        monkeypatch.setattr(tuning, "SMALL_PLAN", 0)
        monkeypatch.setattr(tuning, "EXACT_PLAN", 0)
    if request.param == "largest":
        for name in "SMALLEST_HIERARCHY", "WORK_PER_SHORTCUT", "LANE_WORK":
            monkeypatch.setattr(tuning, name, 0)
        for name in "PLAIN", "EXPANDED":
            monkeypatch.setattr(tuning, name, getattr(tuning, name)._replace(lane_work_per_link=0))
        for name in "SMALLEST_PIECE", "WAVE_ARCS", "WAVE_SOURCES":
            monkeypatch.setattr(tuning, name, 2)
