"""The incremental loads stay exact, whatever moves are kept or undone."""

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_plugins.tuner import working_set
from mcflow_plugins.tuner.annealing import steps_for_large_commodities
from mcflow_plugins.tuner.model import todays_configuration
from mcflow_plugins.tuner.proposals import PERTURB, RELIEVE
from mcflow_plugins.tuner.search import RouteSearch, steps_of
from tests.oracle import random_problem
from tests.router_oracle import reference_loads, reference_peak, tiny_network


@pytest.mark.parametrize("seed", range(10))
def test_loads_after_random_moves_agree_with_following_every_path(seed):
    problem = random_problem(seed, nodes=7, links=20, commodities=8, unlimited=0)
    problem = attrs.evolve(problem, costs=problem.costs / (1, 4)[seed // 5])
    searches = []

    def wander(task, context):
        search = RouteSearch(task, range(3), context, todays_configuration(task))
        arcs = search.rng.integers(len(search.graph.links), size=(8, 30))
        for batch in arcs:
            search.take(steps_of(np.resize([PERTURB, RELIEVE], 30), batch), temperature=0.3)
            search.update_prices()
            search.take(steps_for_large_commodities(search, 30), temperature=0.3)
        searches.append(search)
        return []

    wander.OPTIONS = {"effort": 1.0}
    failures = [mc.Scenario(name, fail_links=[name]) for name in ("e0", "e1")]
    mc.tune(problem, failures, max_waypoints=2, use={"tune": wander})
    (search,) = searches
    rows = search.configuration
    metrics = np.where(rows[:20, 0] < 0, problem.costs, rows[:20, 0])
    changed = attrs.evolve(problem, metrics=metrics, waypoints=rows[20:])
    assert search.change_count == (rows != search.today).any(axis=1).sum() > 0
    for loads, closed in zip(search.loads, ([], [0], [1]), strict=True):
        assert loads == pytest.approx(reference_loads(changed, closed)[0], abs=1e-9)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_small_working_set_grows_until_it_covers_the_worst_cases(seed, monkeypatch):
    problem = tiny_network(seed, nodes=6, chords=5, commodities=10)
    keywords = {"by": "waypoints", "fail_each_link": True, "options": {"tune": {"effort": 0.2}}}
    together = mc.tune(problem, **keywords)
    monkeypatch.setattr(working_set, "_FIRST_SIZE", 1)
    in_rounds = mc.tune(problem, **keywords)
    worst = reference_peak(in_rounds.tuned, problem.duplex_pairs.tolist())
    assert worst == pytest.approx(together.worst_utilisation, rel=0.1)
    assert worst < together.worst_before


def test_a_network_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(working_set, "_MAX_SIZE", 10)
    with pytest.raises(mc.PluginError, match="too large to tune"):
        mc.tune(tiny_network(0))
