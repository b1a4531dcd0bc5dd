"""Solve the pricing problem: find each commodity's shortest path at given link lengths.

Commodities with the same source form a group and share one search. The ``Pricer`` skips the groups
that cannot improve, picks the method that needs the least work for the others, and spreads the
searches over threads. The methods are Dijkstra's, a contraction hierarchy, and Bellman-Ford's for
hop limits.

If the problem has classes of traffic with their own rules, supplies or node capacities, the
searches run on the larger graph of ``Instance.expansion``, which has a copy of the network for each
set of rules. The paths found there are converted to lists of the capacity constraints they use.
"""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer.clock import Clock
from mcflow_plugins.optimizer.columns.update import NewPaths
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.pricing.hierarchy import BATCH_SIZE, Hierarchy
from mcflow_plugins.optimizer.pricing.shortest_paths import Query, by_bellman_ford, by_dijkstra
from mcflow_plugins.optimizer.pricing.tolls import CongestionTolls
from mcflow_plugins.optimizer.workers import Workers, split, split_work

# A search method takes source groups, a query, and a buffer for the links of new paths. It returns
# the number of those links, and the number of arcs that it scanned.
_Method = Callable[[Ints, Query, Ints], tuple[int, int]]


@attrs.frozen
class PricingParameters:
    """How the search method is chosen and its work is divided. Work is counted in links visited."""

    #: The work of scanning one arc in Dijkstra's search.
    work_per_arc: int = 4
    #: The work for each edge of a contraction hierarchy and each source.
    work_per_shortcut: float = 0.2
    #: Writing out a new path counts as scanning this many arcs.
    arcs_per_path: int = 8
    #: This many of Dijkstra's searches are enough to predict how far the next ones will go.
    sample_searches: int = 64
    #: A hierarchy is tried only if complete searches from all sources would scan more arcs than
    #: this.
    min_hierarchy_arcs: int = 100_000
    #: It is tried at once if a source has this many targets on average, and otherwise after one
    #: pricing step, which is one call of ``Pricer.shortest``.
    many_targets: int = 8
    #: If building it exceeds its budget, it is tried again when the searches have done this many
    #: times as much work.
    hierarchy_retry_factor: int = 4
    #: The output buffer first has this many links for each path. If it is too small, the search is
    #: repeated.
    links_per_path: int = 256
    #: Congestion tolls lengthen the links that new paths are expected to load, so the sources then
    #: search in successive waves. A wave has at least this many arcs and about this many sources,
    #: so that its setup is worthwhile.
    wave_arcs: int = 40_000
    wave_sources: int = 64
    max_waves: int = 24


PARAMETERS = PricingParameters()


class Pricer:
    def __init__(self, instance: Instance, workers: Workers, clock: Clock) -> None:
        self.instance, self.workers, self.clock = instance, workers, clock
        #: The work of all searches so far.
        self.work = 0
        #: The work of the most expensive call of ``shortest`` so far.
        self.largest_pass = 0
        groups = instance.groups
        # The number of source groups without hop limits. Those with limits come after them.
        self._unlimited_groups = int(np.count_nonzero(groups.max_hops[groups.first[:-1]] == 0))
        # A running estimate of the arcs that Dijkstra's search scans from one source.
        self._arcs_per_search = float(instance.arcs_per_search)
        # A hierarchy is built once ``work`` reaches this. Searches for few targets may end so early
        # that none is needed, so Dijkstra's method gets one try first.
        has_few_targets = len(groups.targets) < PARAMETERS.many_targets * len(groups.sources)
        self._build_hierarchy_at = 1.0 if has_few_targets else 0.0
        # A batch of searches on a hierarchy covers all copies of the network, which does not pay
        # off for a few sources.
        has_few_sources = bool(instance.expansion) and len(groups.sources) < BATCH_SIZE
        if has_few_sources or instance.pass_size <= PARAMETERS.min_hierarchy_arcs:
            self._build_hierarchy_at = np.inf
        self._hierarchy: Hierarchy | None = None

    def with_instance(self, instance: Instance) -> Pricer:
        """Return a pricer for an instance that differs only in its capacities."""
        other = copy.copy(self)
        other.instance = instance
        return other

    def shortest(
        self,
        lengths: Floats,
        to_beat: Floats,
        floors: Floats | float = 0.0,
        error: float = np.inf,
        congestion_tolls: CongestionTolls | None = None,
    ) -> tuple[Floats, NewPaths]:
        """Return lower bounds on all distances, and each shortest path that is below ``to_beat``.

        ``lengths`` must come from ``Instance.lengths``. ``to_beat`` and ``floors`` have an entry
        for each commodity, and ``floors`` are known lower bounds on the distances. A returned bound
        that is below ``to_beat`` is within ``error`` of the true distance. With
        ``congestion_tolls``, the groups search in waves in random order, and the lengths are
        updated after each wave.
        """
        # Group g has the commodities first[g]:first[g + 1].
        first, count = self.instance.groups.first, len(to_beat)
        query = Query(to_beat, np.zeros(count) + floors, np.zeros(count, np.uint32))
        waves = split(range(len(first) - 1), self._wave_count() if congestion_tolls else 1)
        found: dict[int, Ints] = {}
        before = self.work
        order = congestion_tolls.rng.permutation(len(waves)).tolist() if congestion_tolls else [0]
        for index in order:
            members = slice(first[waves[index].start], first[waves[index].stop])
            found[index] = self._concatenate(
                self._search(lengths, query, waves[index], members, error)
            )
            if expansion := self.instance.expansion:
                limits = expansion.as_limits(query.hops[members], found[index])
                found[index] = limits.astype(self.instance.link_type)
            if congestion_tolls and len(found) < len(waves):
                congestion_tolls.add_expected_loads(members, query.hops, found[index], self.workers)
                lengths = self.instance.lengths(congestion_tolls.lengths)
        self.largest_pass = max(self.largest_pass, self.work - before)
        links = self._concatenate([found[index] for index in sorted(found)])
        return query.distances, NewPaths(query.hops, links)

    def _concatenate(self, pieces: list[Ints]) -> Ints:
        empty = (pieces[0] if pieces else self.instance.graph.links)[:0]
        return pieces[0] if len(pieces) == 1 else self.workers.concatenate([empty, *pieces])

    def _wave_count(self) -> int:
        """Return as many waves as possible, while each has enough work to be worth its setup."""
        by_sources = -(-len(self.instance.groups.sources) // PARAMETERS.wave_sources)
        return min(
            PARAMETERS.max_waves, by_sources, self.instance.pass_size // PARAMETERS.wave_arcs
        )

    def _search(
        self, lengths: Floats, query: Query, wave: range, members: slice, error: float
    ) -> list[Ints]:
        """Search from each group in ``wave`` that could get a new path. Return the paths' links.

        ``members`` are the commodities of all groups in the wave.
        """
        graph, groups = self.instance.graph, self.instance.groups
        may_improve = query.distances[members] < query.to_beat[members]
        starts = groups.first[wave.start : wave.stop] - members.start
        chosen = wave.start + np.flatnonzero(np.logical_or.reduceat(may_improve, starts))
        unlimited, limited = (
            chosen[chosen < self._unlimited_groups],
            chosen[chosen >= self._unlimited_groups],
        )
        arc_lengths, found = lengths[graph.links], []
        if len(unlimited) and self.work >= self._build_hierarchy_at and self._may_hierarchy_help:
            self._build_hierarchy()
        if self._hierarchy and (work := self._hierarchy_work(self._hierarchy, len(unlimited))):
            # The hierarchy rounds lengths up to multiples of a quantum. Use the smallest one at
            # which the length of any new path is exact in floating point. A distance is then too
            # long by at most ``rounding``, which is subtracted to keep it a lower bound.
            longest = np.sum(arc_lengths, where=arc_lengths < np.inf)
            quantum = 2.0 ** (np.frexp(min(query.to_beat[members].max(), longest))[1] - 52)
            if 0 < (rounding := quantum * self.instance.nodes) <= error:
                method = partial(
                    self._hierarchy.search, self._hierarchy.customize(lengths, quantum)
                )
                found = self._run(
                    method, unlimited, query, work / PARAMETERS.work_per_arc, BATCH_SIZE
                )[0]
                query.distances[members] -= rounding
                unlimited, self.work = unlimited[:0], self.work + work
        if len(unlimited):
            dijkstra = partial(by_dijkstra, graph, groups, arc_lengths)
            found, arcs = self._run(
                dijkstra, unlimited, query, self._arcs_per_search * len(unlimited)
            )
            # A few searches, as for rerouting some flow, say little about the next pricing step.
            weight = min(
                1.0, len(unlimited) / min(PARAMETERS.sample_searches, self._unlimited_groups)
            )
            self._arcs_per_search += weight * (arcs / len(unlimited) - self._arcs_per_search)
        if len(limited):
            bellman_ford = partial(by_bellman_ford, graph, groups, arc_lengths)
            found += self._run(
                bellman_ford, limited, query, self.instance.arcs_per_search * len(limited)
            )[0]
        return found

    @property
    def _may_hierarchy_help(self) -> bool:
        """Whether Dijkstra's searches go so far that a hierarchy could be faster."""
        least = PARAMETERS.work_per_shortcut * (
            len(self.instance.graph.heads) + self.instance.nodes
        )
        return least < PARAMETERS.work_per_arc * self._arcs_per_search

    def _hierarchy_work(self, hierarchy: Hierarchy, searches: int) -> int:
        """Return the work of this many searches on the hierarchy, or 0 if Dijkstra's need less."""
        work_per_search = PARAMETERS.work_per_shortcut * (hierarchy.size + self.instance.nodes)
        # Computing the shortcuts' lengths visits each triangle. The last batch of searches is half
        # empty on average.
        work = hierarchy.triangles + work_per_search * (searches + BATCH_SIZE / 2)
        return int(work) if work < PARAMETERS.work_per_arc * self._arcs_per_search * searches else 0

    def _build_hierarchy(self) -> None:
        """Try to build the hierarchy within a budget, and schedule another try if that fails.

        The budget is the work of one pricing step or of all searches so far, whichever is more.
        """
        graph, groups = self.instance.graph, self.instance.groups
        budget = max(
            self._arcs_per_search * self._unlimited_groups, self.work / PARAMETERS.work_per_arc
        )
        self._hierarchy = Hierarchy.of(graph, groups, int(budget))
        retry = PARAMETERS.hierarchy_retry_factor * PARAMETERS.work_per_arc * budget
        self._build_hierarchy_at = np.inf if self._hierarchy else retry

    def _run(
        self, method: _Method, chosen: Ints, query: Query, arcs: float, batch: int = 1
    ) -> tuple[list[Ints], int]:
        """Run a method for the ``chosen`` groups on all threads.

        ``arcs`` is the expected work, and each thread gets a multiple of ``batch`` groups. Return
        the links of the new paths, in pieces, and the number of arcs scanned.
        """
        first, link_type = self.instance.groups.first, self.instance.graph.links.dtype
        group_sizes = first[chosen + 1] - first[chosen]

        def search(chunk: range) -> tuple[Ints, int]:
            self.clock.check()
            piece = slice(chunk.start * batch, chunk.stop * batch)
            size = min(PARAMETERS.links_per_path, self.instance.nodes) * int(
                group_sizes[piece].sum()
            )
            while True:
                found = np.empty(size, link_type)
                size, arcs_visited = method(chosen[piece], query, found)
                if size <= len(found):
                    return found[:size], arcs_visited

        pieces = split_work(
            -(-len(chosen) // batch), arcs + PARAMETERS.arcs_per_path * int(group_sizes.sum())
        )
        found, counts = zip(*self.workers.map(search, pieces), strict=True)
        self.work += PARAMETERS.work_per_arc * sum(counts)
        return list(found), sum(counts)
