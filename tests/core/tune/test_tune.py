"""Compare ``tune`` with an independent simulation, and with exhaustive search on tiny networks."""

import signal
from itertools import product

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from tests.oracle import random_problem
from tests.router_oracle import (
    reference_latencies,
    reference_peak,
    tiny_network,
    with_metrics,
)

QUICK = {"tune": {"effort": 0.1}}
TRIANGLE = [("a", "c", 10), ("a", "b", 10), ("b", "c", 10)]


def all_waypoints(problem):
    """Yield the problem with every choice of at most one waypoint for each commodity."""
    choices = [
        [[], *([node] for node in range(len(problem.nodes)) if node not in ends)]
        for ends in zip(problem.sources, problem.targets, strict=True)
    ]
    for routes in product(*choices):
        yield sum(map(len, routes)), attrs.evolve(problem, waypoints=list(routes))


def without(tuning, row):
    """Return the tuned problem with one change undone."""
    today, tuned = tuning.before.problem, tuning.tuned
    if row.kind == "waypoints":
        waypoints = tuned.waypoints.copy()
        waypoints[list(today.commodity_ids).index(row.id)] = -1
        return attrs.evolve(tuned, waypoints=waypoints)
    link, metrics = list(today.edge_ids).index(row.id), tuned.metrics.copy()
    metrics[today.duplex_pairs[link]] = row.old
    return attrs.evolve(tuned, metrics=metrics)


@pytest.mark.parametrize("seed", range(18))
def test_the_peaks_are_those_of_an_independent_simulation(seed):
    problem = random_problem(seed, nodes=6, links=16, commodities=6, unlimited=0)
    by, fails = ("metrics", "waypoints", "both")[seed % 3], seed % 4 < 2
    most = 1 if by == "metrics" else 1 + seed // 9
    tuning = mc.tune(problem, by=by, max_waypoints=most, fail_each_link=fails, options=QUICK)
    failures = [[link] for link in range(16)] if fails else []
    assert tuning.peak_utilisation == pytest.approx(reference_peak(tuning.tuned))
    assert tuning.worst_before == pytest.approx(reference_peak(problem, failures))
    assert tuning.worst_utilisation == pytest.approx(reference_peak(tuning.tuned, failures))
    assert tuning.best_worst_bound <= tuning.worst_utilisation * (1 + 1e-9)
    assert bool(tuning.changes) == (tuning.worst_utilisation < tuning.worst_before)
    assert by == "both" or {row.kind for row in tuning.changes} <= {by.replace("metrics", "metric")}
    assert not [text for text in tuning.warnings if "plugin" in text]


@pytest.mark.parametrize("seed", range(8))
def test_waypoints_match_exhaustive_search_under_every_budget(seed):
    problem = tiny_network(seed)
    failures = problem.duplex_pairs.tolist() if seed % 4 == 3 else []
    results = [(count, reference_peak(each, failures)) for count, each in all_waypoints(problem)]
    for budget in (1, 2, None):
        lowest = min(peak for count, peak in results if count <= (budget or 4))
        fewest = min(count for count, peak in results if peak <= lowest * (1 + 1e-9))
        tuning = mc.tune(problem, by="waypoints", max_changes=budget, fail_each_link=bool(failures))
        assert (tuning.worst_utilisation, len(tuning.changes)) == (pytest.approx(lowest), fewest)


@pytest.mark.parametrize("seed", range(6))
def test_metrics_are_as_good_as_exhaustive_search_and_stay_equal_both_ways(seed):
    problem = tiny_network(seed)
    lowest = min(reference_peak(with_metrics(problem, x)) for x in product([1, 2, 3], repeat=5))
    tuning = mc.tune(problem, by="metrics")
    assert tuning.peak_utilisation <= lowest * (1 + 1e-9)
    forward, back = tuning.tuned.metrics.reshape(2, -1)
    assert forward.tolist() == back.tolist() == np.clip(forward.round(), 1, 65_535).tolist()


@pytest.mark.parametrize("seed", range(6))
def test_a_single_change_is_the_best_of_all_single_changes(seed):
    problem = tiny_network(seed, nodes=5, chords=2, commodities=6)
    rivals = [
        with_metrics(problem, np.where(np.arange(7) == link, metric, problem.metrics[:7]))
        for link, metric in product(range(7), range(1, 13))
    ]
    for k, node in product(range(6), range(5)):
        rivals.append(attrs.evolve(problem, waypoints=[[node] if x == k else [] for x in range(6)]))
    tuning = mc.tune(problem, max_changes=1)
    assert len(tuning.changes) <= 1
    assert tuning.peak_utilisation == pytest.approx(min(map(reference_peak, rivals)))


@pytest.mark.parametrize("seed", range(6))
def test_every_change_is_needed_and_the_steps_are_simulated(seed):
    problem = tiny_network(seed, nodes=6, chords=3, commodities=12)
    tuning = mc.tune(problem, options=QUICK)
    assert tuning.changes
    for row in tuning.changes:
        assert reference_peak(without(tuning, row)) > tuning.peak_utilisation * (1 + 1e-9)
    # Undoing all other changes leaves each one alone, and the first must then be the best.
    alone = []
    for kept in tuning.changes:
        rest = tuning
        for row in tuning.changes:
            if row is not kept:
                rest = attrs.evolve(
                    rest, after=attrs.evolve(rest.after, problem=without(rest, row))
                )
        alone.append(reference_peak(rest.tuned))
    assert tuning.changes[0].worst_utilisation == pytest.approx(min(alone))
    assert tuning.changes[-1].worst_utilisation == tuning.peak_utilisation


@pytest.mark.parametrize("seed", range(6))
def test_a_target_is_reached_with_the_fewest_waypoints(seed):
    problem = tiny_network(seed, commodities=5)
    results = [(count, reference_peak(each)) for count, each in all_waypoints(problem)]
    target = (results[0][1] + min(peak for _, peak in results)) / 2
    tuning = mc.tune(problem, by="waypoints", max_utilisation=target)
    assert tuning.peak_utilisation <= target * (1 + 1e-9)
    assert len(tuning.changes) == min(count for count, peak in results if peak <= target)


@pytest.mark.parametrize("seed", range(9))
def test_no_commodity_is_taken_past_its_limit_on_latency(seed):
    problem = tiny_network(seed, nodes=6, chords=3, commodities=10)
    today = reference_latencies(problem)
    limits = np.where(np.arange(10) % 3, today + np.arange(-2, 8), np.nan).clip(0)
    by = ("metrics", "waypoints", "both")[seed % 3]
    most = {} if by == "metrics" else {"max_waypoints": 2}
    limited = attrs.evolve(problem, max_latencies=limits)
    tuning = mc.tune(limited, by=by, max_stretch=2, options=QUICK, **most)
    allowed = np.maximum(today, np.fmin(limits, 2 * today))
    assert (reference_latencies(tuning.tuned) <= allowed).all()
    assert any("already exceed the max_latency" in text for text in tuning.warnings)


@pytest.mark.parametrize("seed", range(4))
def test_waypoints_under_a_stretch_match_exhaustive_search(seed):
    problem = tiny_network(seed)
    limits = 2 * reference_latencies(problem)
    allowed = (x for _, x in all_waypoints(problem) if (reference_latencies(x) <= limits).all())
    tuning = mc.tune(problem, by="waypoints", max_stretch="200%")
    assert tuning.peak_utilisation == pytest.approx(min(map(reference_peak, allowed)))


def test_a_second_waypoint_reaches_a_path_that_one_cannot():
    # The wide path is s, u, v, t. Both u and v have narrow shortcuts to s and to t.
    wide = [("s", "u", 100, 5), ("u", "v", 100, 5), ("v", "t", 100, 5)]
    narrow = [("s", "t", 1, 1), ("s", "v", 1, 1), ("u", "t", 1, 1)]
    problem = mc.Problem.from_edges(wide + narrow, [("s", "t", 10)])
    assert mc.tune(problem, by="waypoints").changes == ()
    tuning = mc.tune(problem, by="waypoints", max_waypoints=2)
    assert ([row.new for row in tuning.changes], tuning.peak_utilisation) == ([("u", "v")], 0.1)


def test_a_metric_can_outweigh_a_detour_that_is_longer_than_any_shortest_path():
    ring = [(node, (node + 1) % 9, 100 if node else 1, 100) for node in range(9)]
    problem = mc.Problem.from_edges(ring, [(0, 1, 50)], directed=False)
    (row,) = mc.tune(problem, by="metrics", max_changes=1).changes
    assert (row.id, row.new > 800, row.worst_utilisation) == ("e0", True, 0.5)


def test_a_waypoint_of_today_can_be_removed():
    links = [("a", "c", 10), ("a", "b", 2), ("b", "c", 2)]
    problem = mc.Problem.from_edges(
        links, [{"source": "a", "target": "c", "demand": 4, "via": "b"}]
    )
    tuning = mc.tune(problem, by="waypoints")
    assert [(row.old, row.new) for row in tuning.changes] == [(("b",), ())]
    assert (tuning.peak_before, tuning.peak_utilisation) == (2, 0.4)


def test_scenarios_keep_their_own_metrics_links_and_demands():
    problem = mc.Problem.from_edges(TRIANGLE, [("a", "c", 7), ("a", "c", 5)])
    other = mc.Problem.from_edges(TRIANGLE, [("b", "c", 1), ("a", "c", 8), ("a", "c", 6)])
    scenarios = [
        mc.Scenario("night", demands=other),
        mc.Scenario("new link", add_links=[("a", "c", 10)]),
        mc.Scenario("fixed", metrics={"e0": 1}),
    ]
    tuning = mc.tune(problem, scenarios)
    # At night, 8 go directly, and 6 go through b, where they meet the 1 that starts there.
    assert [row.peak_utilisation for row in tuning.after.rows] == [0.7, 0.8, 0.5, 0.7]
    assert mc.simulate(tuning.tuned, scenarios).rows == tuning.after.rows


def test_the_result_depends_on_the_seed_alone():
    problem = tiny_network(1, nodes=7, chords=4, commodities=20)
    runs = [mc.tune(problem, seed=3, threads=count, options=QUICK) for count in (1, 2)]
    assert runs[0].changes == runs[1].changes != ()


@pytest.mark.parametrize(
    "keywords", [{"max_changes": 0}, {"time_limit": 0}, {"max_utilisation": "120%"}]
)
def test_nothing_changes_without_room_time_or_need(keywords):
    tuning = mc.tune(mc.Problem.from_edges(TRIANGLE, [("a", "c", 12)]), **keywords)
    assert (tuning.changes, tuning.peak_utilisation) == ((), 1.2)
    assert tuning.stopped == ("time_limit" if "time_limit" in keywords else None)


def test_a_target_that_is_out_of_reach_gets_a_warning_and_the_lowest_peak():
    tuning = mc.tune(mc.Problem.from_edges(TRIANGLE, [("a", "c", 12)]), max_utilisation=0.5)
    assert tuning.peak_utilisation == 0.6
    assert tuning.warnings == ("no changes were found that bring the peak down to 50%",)


def test_ctrl_c_returns_the_best_changes_so_far():
    def interrupt(progress):
        if progress.message == "searching for changes":
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(mc.Interrupted) as caught:
        mc.tune(tiny_network(1, nodes=7, chords=4, commodities=20), progress=interrupt)
    tuning = caught.value.solution
    assert tuning.stopped == "interrupted"
    assert reference_peak(tuning.tuned) == pytest.approx(tuning.peak_utilisation)
    assert tuning.peak_utilisation < tuning.peak_before


@pytest.mark.parametrize(
    ("fields", "keywords", "message"),
    [
        ({}, {"by": "metric"}, "unknown method 'metric'.*did you mean 'metrics'"),
        ({}, {"max_changes": -1}, "max_changes`: .* whole number from 0 up"),
        ({}, {"max_waypoints": 0}, "max_waypoints`: .* whole number from 1 up"),
        ({}, {"by": "metrics", "max_waypoints": 2}, "has no effect"),
        ({}, {"max_utilisation": 0}, "max_utilisation` is 0"),
        ({}, {"max_stretch": 0.5}, "max_stretch` is 0.5"),
        ({}, {"max_stretch": 2}, "max_stretch` needs a column 'latency'"),
        ({"max_latencies": [9]}, {}, "max_latency needs a column 'latency'"),
        ({"latencies": [1, np.nan, 1]}, {"max_stretch": 2}, "'e1'.* has no latency"),
        ({"waypoints": [[7]]}, {}, "waypoints must hold positions in nodes"),
        ({"waypoints": [[2]], "no_transit": [0, 0, 1]}, {}, "waypoint 'b', but no traffic"),
        ({"demands": [np.inf]}, {}, "no demand limit"),
        ({}, {"use": {"choose": "widest"}}, "unknown stage 'choose'"),
    ],
)
def test_bad_input_is_refused(fields, keywords, message):
    problem = attrs.evolve(mc.Problem.from_edges(TRIANGLE, [("a", "c", 12)]), **fields)
    with pytest.raises(mc.InputError, match=message):
        mc.tune(problem, **keywords)


def test_class_rules_are_refused_by_name():
    demands = [{"source": "a", "target": "c", "demand": 1, "class": "voice"}]
    problem = mc.Problem.from_edges(TRIANGLE, demands, classes=[("voice", "e0", None, 0)])
    with pytest.raises(mc.InputError, match="not supported with class rules"):
        mc.tune(problem)


def test_two_metrics_relieve_the_planners_backbone(data):
    """The figures to meet are those of metrics 500 and 110 on CKT-1045 and CKT-1008."""
    problem = mc.read(data / "made-up" / "planner.xlsx", duplex=True)
    tuning = mc.tune(problem, max_changes=2, options=QUICK)
    assert tuning.peak_before == pytest.approx(1.4612133)
    assert tuning.best_peak_bound < tuning.peak_utilisation < 0.775


def test_waypoints_come_near_the_published_optimum_of_geant(data):
    files = (data / "routing" / f"Geant2012.{end}" for end in ("graph", "0000.demands.gz"))
    tuning = mc.tune(mc.read(*files), by="waypoints", options=QUICK)
    assert tuning.peak_before == pytest.approx(2.1017, abs=1e-4)
    assert tuning.peak_utilisation == pytest.approx(0.9001, rel=0.01)
