"""Compare ``simulate`` with a slow reference that follows every path, and with published loads."""

import json
import signal
from itertools import combinations

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_core._simulate import ecmp, worker
from tests.oracle import optimum, random_problem, with_extras
from tests.router_oracle import reference_loads


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_loads_and_worst_failures_agree_with_following_every_path(seed, compiled, monkeypatch):
    monkeypatch.setattr(worker, "_COMPILE_THRESHOLD", -1 if compiled else np.inf)
    problem = random_problem(seed, nodes=8, links=22, commodities=9, unlimited=0)
    problem = attrs.evolve(problem, metrics=problem.costs % 2 + 1)
    if seed % 3 == 2:
        problem = with_extras(problem, seed, supplies=False, nodes=False)
    result = mc.simulate(problem, fail_each_link=True, demand_scales=[1.5])
    baseline = reference_loads(problem)
    cases = [
        baseline,
        [1.5 * x for x in baseline],
        *(reference_loads(problem, [x]) for x in range(22)),
    ]
    loads, cut_off = map(np.array, zip(*cases, strict=True))
    used = loads / np.where(problem.capacities > 0, problem.capacities, np.inf)
    assert result.loads == pytest.approx(loads[0])
    assert result.worst_utilisation == pytest.approx(used.max(axis=0))
    assert [row.cut_off for row in result.rows] == pytest.approx(cut_off)
    assert [row.peak_utilisation for row in result.rows] == pytest.approx(used.max(axis=1))
    firsts = np.argmax(used >= used.max(axis=0) - 1e-9, axis=0)
    assert result.worst_scenarios == tuple(result.rows[at].scenario for at in firsts)
    if problem.is_plain and not cut_off[0]:
        assert result.best_peak_utilisation == pytest.approx(1 / optimum(problem, "max-concurrent"))


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_ties_and_zeros_are_exact_at_any_range_of_metrics(seed, compiled, monkeypatch):
    monkeypatch.setattr(worker, "_COMPILE_THRESHOLD", -1 if compiled else np.inf)
    rng = np.random.default_rng(seed)
    choices = [0, 1e-200, 5.55e-17, 1.11e-16, 0.1, 0.2, 0.3, 1, 1e15, 1e15 + 1, 1e40, 2e40]
    metrics = rng.choice(rng.choice(choices, 2 + seed % 5, replace=False), 24)
    problem = random_problem(seed, nodes=8, links=24, commodities=12, unlimited=0)
    problem = attrs.evolve(problem, metrics=metrics)
    assert mc.simulate(problem).loads == pytest.approx(reference_loads(problem)[0])


@pytest.mark.parametrize(
    ("parts", "whole", "share"),
    [
        ([1 / 3] * 3, 1, 0.5),
        ([1 / 2488] * 4, 1 / 622, 0.5),
        ([0.1, 0.2], 0.1 * 3, 0.5),
        ([0.333333] * 3, 1, 0),
        ([1e15, 1], 1e15, 1),
        ([1e6, 1e-12], 1e6, 1),
        ([0, 7], 7, 1),
    ],
)
def test_the_share_that_takes_one_link_in_place_of_several(parts, whole, share):
    links = [(0, len(parts), 1, whole), *((at, at + 1, 1, x) for at, x in enumerate(parts))]
    assert mc.simulate(mc.Problem.from_edges(links, [(0, len(parts), 1)])).loads[0] == share


def test_small_traffic_stays_on_a_link_that_huge_traffic_leaves():
    links = [("a", "b", 1), ("b", "c", 1e30), ("a", "c", 1e30, 5), ("a", "d", 1e30)]
    links = [(*link, 1)[:4] for link in links]
    problem = mc.Problem.from_edges(links, [("a", "c", 1e20), ("a", "b", 3), ("a", "d", 1)])
    result = mc.simulate(problem, [mc.Scenario("cut", fail_links=["e1"])])
    assert result.rows[1].peak_utilisation == 3


def test_the_checks_catch_a_routing_that_loses_traffic(monkeypatch):
    problem = mc.Problem.from_edges([("a", "b", 1), ("b", "c", 1)], [("a", "c", 1)])

    def simulate_with(distances):
        found = np.ones(2), np.array(distances, float)
        monkeypatch.setattr(ecmp.RoutingGraph, "_searches", lambda *_: [found])
        return mc.simulate(problem)

    assert simulate_with([2, 1, 0]).peak_utilisation == 1
    with pytest.raises(mc.VerificationError, match="brings 1 to node 'a', but 0 leaves"):
        simulate_with([1, 1, 0])
    with pytest.raises(mc.VerificationError, match="as cut off, although it has a path"):
        simulate_with([np.inf, 1, 0])
    monkeypatch.setattr(worker, "route", lambda *_, **__: ecmp.Traffic(np.zeros(2), [False]))
    with pytest.raises(mc.VerificationError, match="no routing stays below 1"):
        mc.simulate(problem)


@pytest.mark.parametrize("during", ["scenarios", "best routing"])
def test_ctrl_c_keeps_the_finished_scenarios(during):
    problem, messages = mc.read("example:backbone"), []
    whole = mc.simulate(problem, fail_each_link=True, time_limit=0)

    def interrupt(progress):
        messages.append(progress.message)
        if len(messages) == (3 if during == "scenarios" else len(whole.rows)):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(mc.Interrupted) as interruption:
        mc.simulate(problem, fail_each_link=True, threads=1, progress=interrupt)
    part = interruption.value.solution
    assert part.stopped == "interrupted"
    assert part.rows == (whole.rows[:4] if during == "scenarios" else whole.rows)
    assert any("105 of 108 scenarios" in x for x in part.warnings) == (during == "scenarios")


def test_ctrl_c_in_the_command_writes_the_finished_scenarios(mcflow, monkeypatch, tmp_path):
    monkeypatch.setattr(
        "mcflow_core._plugin_host.context.Run.report", lambda *_: signal.raise_signal(signal.SIGINT)
    )
    outputs = "-o", "rows.csv", "--report", "page.html", "--json"
    code, out, _ = mcflow("simulate", "example:backbone", "--fail-each-link", *outputs)
    assert (code, len(json.loads(out)["rows"])) == (130, 2)
    assert len((tmp_path / "rows.csv").read_text().splitlines()) == 3


@pytest.mark.parametrize("name", ["sndlib/germany50", "sndlib/abilene", "topozoo/Geant2012"])
def test_topohubs_published_loads(name):
    """TopoHub routes by hop count, sends each demand both ways, and scales the peak to 100."""
    topology = pytest.importorskip("topohub").get(name)
    edges, demands = topology["edges"], topology["graph"]["demands"]
    ends = [(edge["source"], edge["target"]) for edge in edges]
    nodes = [node["id"] for node in topology["nodes"]]
    for mode, pairs in {
        "uni": [(*pair, 1) for pair in combinations(nodes, 2)],
        "org": [(s, t, amount) for s in demands for t, amount in demands[s].items()],
    }.items():
        if pairs:
            links = [(*pair, 1) for pair in ends + [pair[::-1] for pair in ends]]
            problem = mc.Problem.from_edges(links, pairs + [(t, s, x) for s, t, x in pairs])
            loads = mc.simulate(problem, time_limit=0).loads
            published = [edge[way][mode] for way in ("ecmp_fwd", "ecmp_bwd") for edge in edges]
            assert 100 * loads / loads.max() == pytest.approx(published, abs=0.0051)


def test_the_backbones_peak_and_that_of_its_best_routing():
    result = mc.simulate(mc.read("example:backbone"))
    assert result.peak_utilisation == pytest.approx(1.7)
    assert (result.best_peak_bound, result.best_peak_utilisation) == pytest.approx(
        [1 / 0.6751055] * 2
    )


@pytest.mark.parametrize(("name", "peak"), [("rf6461", 1.9488354), ("rf1239", 1.2444944)])
def test_rocketfuel(data, name, peak):
    problem = mc.read(data / f"repetita/{name}.graph", data / f"repetita/{name}.demands.gz")
    assert mc.simulate(problem, time_limit=0).peak_utilisation == pytest.approx(peak, abs=5e-8)


def test_paths_too_many_to_list():
    links = [(at, at + 1, 1) for at in range(80) for _ in range(2)]
    assert set(mc.simulate(mc.Problem.from_edges(links, [(0, 80, 2)])).loads) == {1}


def test_decimal_lengths_tie_and_zero_lengths_make_no_circle():
    links = [
        ("a", "b", 9, 0.1),
        ("b", "c", 9, 0.2),
        ("a", "c", 9, 0.3),
        ("a", "d", 9, 0),
        ("d", "a", 9, 0),
    ]
    loads = mc.simulate(mc.Problem.from_edges(links, [("d", "c", 4)])).loads
    assert loads.tolist() == [2, 2, 2, 0, 4]


def test_failed_nodes_new_links_and_other_demands():
    problem = mc.Problem.from_edges([("a", "b", 2), ("b", "c", 4)], [("a", "c", 1), ("b", "c", 2)])
    scenarios = [
        mc.Scenario("node", fail_nodes=["b"]),
        mc.Scenario("bypass", add_links=[("a", "c", 0.5)]),
        mc.Scenario("other", demands=mc.Problem.from_edges([("b", "c", 1)], [("b", "c", 8)])),
        mc.Scenario("slower", capacity_scales={"e0": 0.1}),
    ]
    result = mc.simulate(problem, scenarios)
    assert [attrs.astuple(row)[1:6] for row in result.rows] == [
        (0.75, "e1", 0, 3, 0),
        (0, None, 0, 3, 3),
        (2, "new0", 1, 3, 0),
        (2, "e1", 1, 8, 0),
        (5, "e0", 1, 3, 0),
    ]
    assert (result.worst_scenarios, result.worst_loads.tolist()) == (("slower", "other"), [1, 8])


def test_warnings_name_the_limits_that_routers_ignore():
    links = [("a", "b", 2), ("b", "c", 2)]
    problem = mc.Problem.from_edges(links, [("a", "c", 1, 1, 1), ("c", "a", 3)], nodes={"b": 0.5})
    result = mc.simulate(problem)
    assert "hop limits and node capacities are ignored" in result.warnings[0]
    assert "no path serves 3 of the demand" in result.warnings[1]
    assert (result.peak_utilisation, result.best_peak_utilisation) == (0.5, pytest.approx(0.5))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demands": [np.inf]}, "no demand limit"),
        ({"metrics": [1, np.nan]}, "link 'e1' .* has no metric"),
        ({"costs": [1, -1]}, "link 'e1' .* has cost -1"),
        ({"sources": [-1], "supplies": mc.Supplies(nodes=[0], amounts=[1])}, "with supplies"),
    ],
)
def test_what_cannot_be_routed_is_refused(changes, message):
    problem = mc.Problem.from_edges([("a", "b", 2), ("b", "c", 2)], [("a", "c", 1)])
    with pytest.raises(mc.InputError, match=message):
        mc.simulate(attrs.evolve(problem, **changes))
