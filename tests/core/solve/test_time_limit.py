"""The time that a limit keeps for the certificate, and that a generous limit changes nothing."""

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_core._certificate import forecast
from mcflow_core._objectives.registry import definition
from tests.benchmarks.networks import backbone, grid
from tests.tuning import tune


def solve(monkeypatch, check_takes, limit, refine):
    monkeypatch.setattr(
        "mcflow_core._solve.stages.final_check.certificate_seconds", lambda *_: check_takes
    )
    problem = mc.read("example:paper")
    return mc.solve(problem, pipeline="direct", use={"refine": refine}, time_limit=limit)


def test_plugins_get_the_limit_less_the_certificate_and_their_own_wrapping_up(monkeypatch):
    seen = []

    def refine(context):
        seen.extend([context.time_left, context.should_stop(500), context.should_stop(within=650)])
        return mc.Routing()

    solution = solve(monkeypatch, 400, 1000, refine)
    assert seen == [pytest.approx(600, abs=50), False, True]
    assert (solution.stopped, solution.warnings) == ("time_limit", ())


def test_a_forecast_above_the_limit_still_leaves_half_of_it_to_search(monkeypatch):
    solution = solve(monkeypatch, 1e9, 300, "optimizer")
    assert (solution.status, solution.value, solution.warnings) == ("optimal", 25, ())


def test_a_search_that_a_long_certificate_cuts_short_says_so(monkeypatch):
    def refine(context):
        assert context.should_stop(within=150)
        return mc.Routing()

    (warning,) = solve(monkeypatch, 400, 300, refine).warnings
    assert warning.startswith("time_limit=300 is short for this problem, because checking the")


def test_building_the_graph_is_forecast_once(monkeypatch):
    """On this clock, building the graph takes 1 s and each source's search 1 ms."""
    problem, now = grid(40, commodities=5_000), [0.0]

    def distances(problem, prices, *, among, **_):
        now[0] += 1 + 1e-3 * len(set(problem.sources[among])) if len(among) else 0
        return np.zeros(len(problem.sources))

    monkeypatch.setattr(forecast, "distances", distances)
    monkeypatch.setattr(forecast, "time", type("Clock", (), {"perf_counter": lambda: now[0]}))
    truth = 1 + 1e-3 * len(set(problem.sources))
    assert (
        truth <= forecast.certificate_seconds(problem, definition("min-cost"), 1, 0) < 1.4 * truth
    )


@pytest.fixture
def gloomy_forecasts(monkeypatch):
    """Every forecast is far above any limit."""
    monkeypatch.setattr(
        "mcflow_core._solve.stages.final_check.certificate_seconds", lambda *_: 1e12
    )
    monkeypatch.setattr("mcflow_core._plan.search._CHECK_SECONDS", 1e12)
    monkeypatch.setattr("mcflow_plugins.optimizer.clock._FEW_PRICINGS", 1e12)
    tune(monkeypatch, "fairness.fair_flow", proof_seconds_per_arc=1e12)
    tune(monkeypatch, "fairness.steps", time_margin=1e12)


@pytest.mark.parametrize(
    "settings",
    [*({"objective": objective} for objective in mc.Objective), {"cheapest": True}],
    ids=str,
)
@pytest.mark.parametrize("seed", range(4))
def test_a_generous_limit_changes_no_solve(seed, settings, gloomy_forecasts, monkeypatch):
    if seed % 2:  # Fair shares then rise in steps.
        tune(monkeypatch, "fairness.fair_flow", max_exact_links=0)
    load = 0.9 if settings.get("objective") == "min-cost" else 3
    problem = backbone(60, commodities=700, seed=seed, load=load)
    free, timed = (mc.solve(problem, **settings, time_limit=limit) for limit in (None, 1e4))
    assert (timed.status, timed.stopped, timed.warnings) == (free.status, None, free.warnings)
    assert (timed.bound, timed.loads.tolist()) == (free.bound, free.loads.tolist())


@pytest.mark.parametrize("seed", range(3))
def test_a_generous_limit_changes_no_sweep_and_no_plan(seed, gloomy_forecasts):
    problem = backbone(30, commodities=300, seed=seed, load=3)
    problem = attrs.evolve(problem, upgrade_costs=problem.costs)
    cuts = [mc.Scenario(link, fail_links=[link]) for link in problem.edge_ids[:8]]
    assert mc.sweep(problem, cuts, time_limit=1e4).rows == mc.sweep(problem, cuts).rows
    free, timed = (mc.plan(problem, cuts, time_limit=limit) for limit in (None, 1e4))
    assert (timed.upgrades, timed.bound, timed.stopped) == (free.upgrades, free.bound, None)


def test_many_sources_with_short_searches(data):
    folder = data / "made-up/tight-time-limit"
    problem = mc.read(folder / "links.csv.gz", folder / "demands.csv.gz", undirected=True)
    assert mc.solve(problem, objective="min-cost", time_limit=10).value == pytest.approx(1_525_951)


def test_only_a_large_certificate_gets_time_of_its_own():
    total = definition("max-total")
    assert forecast.certificate_seconds(mc.read("example:backbone"), total, 2, 0.5) == 0
    assert forecast.certificate_seconds(grid(40, commodities=5_000), total, 2, 0.5) > 0
