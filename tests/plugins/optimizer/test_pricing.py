"""Each way of searching, against distances by Floyd and Warshall, and the searches left out."""

from contextlib import nullcontext
from types import SimpleNamespace

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_plugins.optimizer.clock import Clock
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.optimize import KERNELS
from mcflow_plugins.optimizer.pricing.hierarchy import Hierarchy
from mcflow_plugins.optimizer.pricing.pricer import PARAMETERS, Pricer
from mcflow_plugins.optimizer.workers import Workers
from tests.benchmarks.networks import grid
from tests.tuning import tune

CONTEXT = SimpleNamespace(
    loading=nullcontext, progress=print, time_left=np.inf, should_stop=lambda within: False
)


@pytest.fixture
def pricer_for():
    workers = Workers(2)

    def make(problem):
        return Pricer(Instance.of(problem, problem.demands > 0), workers, Clock(CONTEXT))

    with KERNELS.running(CONTEXT, compiled=True):
        yield make
    workers.close()


def network(seed, shape):
    """More sources than a batch holds, parallel, free and closed links, and no-transit nodes."""
    rng, nodes = np.random.default_rng(seed), 70
    tails = rng.integers(nodes, size=400)
    heads = (tails + rng.integers(-4, 5, size=400)) % nodes
    if shape == "acyclic":
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    sources = rng.integers(nodes, size=200)
    targets = rng.integers(5 if shape == "few targets" else nodes, size=200)
    return mc.Problem(
        nodes=range(nodes),
        directed=shape != "undirected",
        tails=tails,
        heads=heads,
        capacities=rng.integers(8, size=400),
        costs=rng.random(400) * rng.integers(3, size=400),
        no_transit=rng.random(nodes) < 0.1,
        sources=sources[sources != targets],
        targets=targets[sources != targets],
    )


def true_distances(problem):
    table, is_open = np.full((len(problem.nodes),) * 2, np.inf), problem.capacities > 0
    np.minimum.at(table, (problem.tails[is_open], problem.heads[is_open]), problem.costs[is_open])
    table = table if problem.directed else np.minimum(table, table.T)
    for node in np.flatnonzero(~problem.no_transit):
        table = np.minimum(table, table[:, [node]] + table[[node]])
    return table[problem.sources, problem.targets]


@pytest.mark.parametrize("shape", ["directed", "undirected", "acyclic", "few targets"])
@pytest.mark.parametrize("method", ["dijkstra", "hierarchy"])
@pytest.mark.parametrize("seed", range(6))
def test_new_paths_are_the_shortest(seed, method, shape, pricer_for, monkeypatch):
    tune(monkeypatch, "pricing.pricer", links_per_path=1, work_per_arc=1000)
    tune(monkeypatch, "workers", min_chunk_work=1)
    tune(monkeypatch, "instance", cached_nodes=seed % 2 * 1000)
    problem = network(seed, shape)
    pricer = pricer_for(problem)
    instance = pricer.instance
    assert instance.is_reversed == (shape == "few targets")
    if method == "hierarchy":
        pricer._hierarchy = Hierarchy.of(instance.graph, instance.groups, 10**6)
        assert (pricer._hierarchy.triangles == 0) == (shape == "acyclic")
        monkeypatch.delattr(Pricer, "_build_hierarchy")
        monkeypatch.setattr("mcflow_plugins.optimizer.pricing.pricer.by_dijkstra", pytest.fail)
    expected = true_distances(problem)[instance.commodities]
    to_beat = np.random.default_rng(seed).choice([0.05, 0.5, np.inf], len(expected))

    distances, new = pricer.shortest(problem.costs, to_beat)

    is_new = expected < to_beat
    assert np.array_equal(new.hops > 0, is_new)
    assert distances[is_new] == pytest.approx(expected[is_new], abs=1e-9)
    assert (distances <= expected + 1e-12).all()
    routes = np.split(new.links, np.cumsum(new.hops[is_new])[:-1])
    assert [problem.costs[route].sum() for route in routes] == pytest.approx(expected[is_new])
    step = 1 if instance.is_reversed else -1
    owners = instance.commodities[is_new]
    rows = [(owner, route[::step], 0) for owner, route in zip(owners, routes, strict=True)]
    # The core refuses a path that does not lead from its source to its target.
    mc.solve(
        problem, pipeline="direct", use={"refine": lambda: mc.Routing(mc.Paths.from_rows(rows))}
    )


def test_a_graph_that_needs_too_many_shortcuts_gets_no_hierarchy():
    problem = grid(12, commodities=50)
    instance = Instance.of(problem, problem.demands > 0)
    assert Hierarchy.of(instance.graph, instance.groups, 144 * 4**2) is None
    assert Hierarchy.of(instance.graph, instance.groups, 144**3)


def test_a_search_ends_at_its_targets_and_is_left_out_where_no_path_could_win(pricer_for):
    problem = attrs.evolve(grid(30, commodities=2), sources=[0, 899], targets=[1, 898])
    pricer, lengths = pricer_for(problem), np.ones(len(problem.tails))
    distances, _ = pricer.shortest(lengths, np.full(2, np.inf))
    near = pricer.work
    assert distances.tolist() == [1, 1]
    assert 0 < near <= PARAMETERS.work_per_arc * 2 * (2 + 3)
    _, new = pricer.shortest(lengths, np.ones(2), floors=distances)
    assert (pricer.work, new.hops.any()) == (near, False)
