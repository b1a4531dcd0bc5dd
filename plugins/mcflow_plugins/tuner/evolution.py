"""Find the metrics that need the cheapest upgrades, with a memetic algorithm.

The cost of a plan has many deep local minima, in which simulated annealing alone gets stuck. But
distant parts of a network hardly affect one another. So a population of configurations is kept, and
a child takes one region's metrics from one parent and the rest from another. A short local search
then mends the seam. All metrics are small whole numbers, so that many paths tie and spread the
load.
"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.sparse import csgraph, csr_array

from mcflow_plugins._arrays import Ints
from mcflow_plugins.tuner.annealing import improve_briefly, link_weights
from mcflow_plugins.tuner.effort import Candidate, Phase, reaches
from mcflow_plugins.tuner.model import metric_links
from mcflow_plugins.tuner.search import RouteSearch

POPULATION_SIZE = 12
#: The length of a local search, in steps for each metric.
STEPS_PER_METRIC = 25
_MAX_METRIC = 16
# A child is the best of this many crossovers.
_CROSSOVERS = 4
# A local search looks only at this many cases, or at a third of them if that is more. They are
# those that have lately decided the most upgrades.
_FOCUS_SIZE = 20
# A child replaces its closest relative if their metrics differ by less than this on average, and
# otherwise the worst member. That keeps the population diverse.
_CLOSE = 0.8
# The search ends after this many children in a row that did not join the population.
_PATIENCE = 150
# This many children are made at a time. It is fixed, so that the threads do not affect the result.
_BROOD_SIZE = 2


def evolve(search: RouteSearch, share: float, goal: float) -> Candidate:
    """Return the best configuration that is met, within this share of the full work."""
    context, best = search.context, Candidate.of(search)
    others = (
        RouteSearch(search.task, search.cases, context, search.today) for _ in range(1, _BROOD_SIZE)
    )
    breeders = [_Breeder(each) for each in (search, *others)]
    phase, population, failures = Phase(search, share / _BROOD_SIZE), list[Candidate](), 0
    with ThreadPoolExecutor(min(context.threads, _BROOD_SIZE)) as pool:
        while phase.progress < 1 and failures < _PATIENCE and not reaches(best.value, goal):
            for child in list(pool.map(lambda each: each.make_child(population), breeders)):
                failures = 0 if _admit(population, child, search.metric_count) else failures + 1
                best = min(best, child, key=lambda each: each.value)
            search.report(best.value)
    return best


class _Breeder:
    """Makes one child at a time, with a search of its own."""

    def __init__(self, search: RouteSearch) -> None:
        self._search, self._rng = search, search.rng
        #: For each case, a fading sum of the cost of the upgrades that it has decided.
        self._relevance = np.zeros(len(search.cases))
        problem, links = search.task.cases[0].problem, metric_links(search.task)
        tails, heads, size = problem.tails[links], problem.heads[links], len(problem.nodes)
        graph = csr_array((np.ones(len(links)), (tails, heads)), shape=(size, size))
        hops = csgraph.dijkstra(graph, directed=False, unweighted=True)
        #: For each node (row), how far away the link of each metric (column) is.
        self._distances = hops[:, tails] + hops[:, heads]

    def make_child(self, population: Sequence[Candidate]) -> Candidate:
        """Return a new configuration after its local search. The first ones are random."""
        search, count = self._search, self._search.metric_count
        if len(population) < POPULATION_SIZE:
            start = search.today.copy()
            start[:count, 0] = self._rng.integers(_MAX_METRIC // 4, 3 * _MAX_METRIC // 4, count)
        else:
            first, *others = (population[each] for each in self._rng.permutation(len(population)))
            trials = [self._crossover(first, other) for other in others[:_CROSSOVERS]]
            start = min(trials, key=self._penalty_of)
        search.load(start)
        self._relevance = 0.9 * self._relevance + link_weights(search).sum(axis=1)
        search.focus_on(np.argsort(-self._relevance)[: max(_FOCUS_SIZE, len(search.cases) // 3)])
        search.load(improve_briefly(search, STEPS_PER_METRIC * count, _MAX_METRIC).configuration)
        self._relevance += link_weights(search).sum(axis=1)
        return Candidate.of(search)

    def _crossover(self, first: Candidate, second: Candidate) -> Ints:
        """Return the second parent's metrics near a random node, and the first's elsewhere."""
        distances = self._rng.choice(self._distances)
        nearest = np.argsort(distances + 2 * self._rng.random(len(distances)))
        region = nearest[: int(len(nearest) * self._rng.uniform(0.2, 0.5))]
        child = first.configuration.copy()
        child[region] = second.configuration[region]
        return child

    def _penalty_of(self, configuration: Ints) -> float:
        self._search.load(configuration)
        return self._search.penalty


def _admit(population: list[Candidate], child: Candidate, count: int) -> bool:
    """Put the child into the population if there is room or it beats its rival, and say whether."""
    if len(population) < POPULATION_SIZE:
        population.append(child)
        return True
    differences = [abs(each.configuration - child.configuration).sum() for each in population]
    rival = int(np.argmin(differences))
    if differences[rival] >= _CLOSE * count:
        rival = int(np.argmax([each.value for each in population]))
    if is_better := child.value < population[rival].value:
        population[rival] = child
    return is_better
