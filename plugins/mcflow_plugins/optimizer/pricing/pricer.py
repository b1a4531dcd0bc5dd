"""Solve the pricing problem: find each commodity's shortest path at given link lengths.

Commodities with the same source form a group and share one search. The ``Pricer`` skips the groups
that cannot improve, picks the method that needs the least work for the others, and spreads the
searches over threads. The methods are Dijkstra's, a contraction hierarchy, and Bellman-Ford's for
hop limits. A contraction hierarchy adds shortcuts to the graph. It is costly to build, but then
searches from a whole batch of sources at once.

If the problem has classes of traffic with their own rules, supplies or node capacities, the
searches run on the larger graph of ``Instance.expansion``, which has a copy of the network for each
set of rules. The paths found there are converted to lists of the capacity constraints they use,
which the rest of the optimizer treats as links.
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
# the number of those links, even if the buffer is too small for them, and the number of arcs that
# it scanned.
_Method = Callable[[Ints, Query, Ints], tuple[int, int]]


@attrs.frozen
class PricingParameters:
    """How the search method is chosen and its work is divided.

    Work is counted in links visited, a measure of time that the whole optimizer shares.
    """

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
    """Runs the searches on one instance, and learns from their work which method is fastest."""

    def __init__(self, instance: Instance, workers: Workers, clock: Clock) -> None:
        self.instance, self.workers, self.clock = instance, workers, clock
        #: The work of all searches so far.
        self.work = 0
        #: The work of the most expensive call of ``shortest`` so far.
        self.largest_pass = 0
        groups = instance.groups
        # A *plain* group has no hop limits, which ``max_hops`` shows as 0. Those groups come first.
        self._plain_group_count = int(np.count_nonzero(groups.max_hops[groups.first[:-1]] == 0))
        # A running estimate of the arcs that Dijkstra's search scans from one source.
        self._arcs_per_search = float(instance.arcs_per_search)
        # A hierarchy is built once ``work`` reaches this. Searches for few targets may end so early
        # that none is needed, so Dijkstra's method gets one try first: any search brings ``work``
        # to at least 1.
        has_few_targets = len(groups.targets) < PARAMETERS.many_targets * len(groups.sources)
        self._build_hierarchy_at = 1.0 if has_few_targets else 0.0
        # A batch of searches on a hierarchy covers all copies of the network, which does not pay
        # off for a few sources.
        has_few_sources = bool(instance.expansion) and len(groups.sources) < BATCH_SIZE
        # ``pass_size`` is the number of arcs that complete searches from all sources would scan.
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

        ``lengths`` is indexed like the result of ``Instance.lengths``. ``to_beat`` and ``floors``
        have an entry for each commodity, and ``floors`` are known lower bounds on the distances. A
        returned bound that is below ``to_beat`` is within ``error`` of the true distance. With
        ``congestion_tolls``, the groups search in waves in random order, and the lengths are
        updated after each wave. The distances then prove no bound.
        """
        # Group g has the commodities first[g]:first[g + 1], and a wave is a range of groups.
        first, count = self.instance.groups.first, len(to_beat)
        # The searches write into the query: ``distances`` starts at the floors, and ``hops`` gets
        # the number of links in each commodity's new path, or stays 0 if it has none.
        query = Query(to_beat, np.zeros(count) + floors, np.zeros(count, np.uint32))
        waves = split(range(len(first) - 1), self._wave_count() if congestion_tolls else 1)
        links_by_wave: dict[int, Ints] = {}
        work_before = self.work
        order = congestion_tolls.rng.permutation(len(waves)).tolist() if congestion_tolls else [0]
        for index in order:
            members = slice(first[waves[index].start], first[waves[index].stop])
            links_by_wave[index] = self._concatenate(
                self._search(lengths, query, waves[index], members, error)
            )
            if expansion := self.instance.expansion:
                # Replace the expansion's arcs by their constraints. This also updates ``hops``.
                constraints = expansion.as_limits(query.hops[members], links_by_wave[index])
                links_by_wave[index] = constraints.astype(self.instance.link_type)
            if congestion_tolls and len(links_by_wave) < len(waves):
                congestion_tolls.add_expected_loads(
                    members, query.hops, links_by_wave[index], self.workers
                )
                lengths = self.instance.lengths(congestion_tolls.lengths)
        self.largest_pass = max(self.largest_pass, self.work - work_before)
        # In the order of the waves, the paths are sorted by commodity.
        links = self._concatenate([links_by_wave[index] for index in sorted(links_by_wave)])
        return query.distances, NewPaths(query.hops, links)

    def _concatenate(self, pieces: list[Ints]) -> Ints:
        # The empty array gives the result a type even if there are no pieces.
        empty = (pieces[0] if pieces else self.instance.graph.links)[:0]
        return pieces[0] if len(pieces) == 1 else self.workers.concatenate([empty, *pieces])

    def _wave_count(self) -> int:
        """Return as many waves as possible, while each has enough work to be worth its setup."""
        by_sources = -(-len(self.instance.groups.sources) // PARAMETERS.wave_sources)  # Round up.
        return min(
            PARAMETERS.max_waves, by_sources, self.instance.pass_size // PARAMETERS.wave_arcs
        )

    def _search(
        self, lengths: Floats, query: Query, wave: range, members: slice, error: float
    ) -> list[Ints]:
        """Search from each group in ``wave`` that could get a new path. Return the paths' links.

        ``members`` are the commodities of all groups in the wave. The links come in pieces which,
        when joined, list the new paths in the order of their commodities.
        """
        graph, groups = self.instance.graph, self.instance.groups
        # Choose each group in which some commodity's lower bound is below its length to beat.
        may_improve = query.distances[members] < query.to_beat[members]
        group_starts = groups.first[wave.start : wave.stop] - members.start
        chosen = wave.start + np.flatnonzero(np.logical_or.reduceat(may_improve, group_starts))
        plain, hop_limited = (
            chosen[chosen < self._plain_group_count],
            chosen[chosen >= self._plain_group_count],
        )
        arc_lengths, pieces = lengths[graph.links], []
        if len(plain) and self.work >= self._build_hierarchy_at and self._may_hierarchy_help:
            self._build_hierarchy()
        if self._hierarchy and (work := self._hierarchy_work(self._hierarchy, len(plain))):
            # The hierarchy rounds lengths up to multiples of a quantum, so that their sums are
            # exact. A float has 53 bits, so take the smallest power of two at which the longest
            # possible new path is below 2**52 quanta. Each arc then gains at most one quantum,
            # and a path at most ``max_excess``. If that exceeds ``error``, Dijkstra's is used.
            total_length = np.sum(arc_lengths, where=arc_lengths < np.inf)
            longest_path = min(query.to_beat[members].max(), total_length)
            quantum = 2.0 ** (np.frexp(longest_path)[1] - 52)
            if 0 < (max_excess := quantum * self.instance.nodes) <= error:
                method = partial(
                    self._hierarchy.search, self._hierarchy.customize(lengths, quantum)
                )
                pieces = self._run(
                    method, plain, query, work / PARAMETERS.work_per_arc, BATCH_SIZE
                )[0]
                query.distances[members] -= max_excess  # This keeps them lower bounds.
                # No plain group is left for Dijkstra's method. The hierarchy reports no scanned
                # arcs to ``_run``, so its work is counted here.
                plain, self.work = plain[:0], self.work + work
        if len(plain):
            dijkstra = partial(by_dijkstra, graph, groups, arc_lengths)
            pieces, arcs = self._run(dijkstra, plain, query, self._arcs_per_search * len(plain))
            # Move the running estimate towards these searches' mean. A few searches, as for
            # rerouting some flow, say little about the next pricing step and get less weight.
            weight = min(1.0, len(plain) / min(PARAMETERS.sample_searches, self._plain_group_count))
            self._arcs_per_search += weight * (arcs / len(plain) - self._arcs_per_search)
        if len(hop_limited):
            bellman_ford = partial(by_bellman_ford, graph, groups, arc_lengths)
            pieces += self._run(
                bellman_ford, hop_limited, query, self.instance.arcs_per_search * len(hop_limited)
            )[0]
        return pieces

    @property
    def _may_hierarchy_help(self) -> bool:
        """Whether Dijkstra's searches go so far that a hierarchy could be faster."""
        # At best, a hierarchy needs no shortcuts and has only the graph's own arcs.
        least_work = PARAMETERS.work_per_shortcut * (
            len(self.instance.graph.heads) + self.instance.nodes
        )
        return least_work < PARAMETERS.work_per_arc * self._arcs_per_search

    def _hierarchy_work(self, hierarchy: Hierarchy, searches: int) -> int:
        """Return the work of this many searches on the hierarchy, or 0 if Dijkstra's need less."""
        work_per_search = PARAMETERS.work_per_shortcut * (hierarchy.size + self.instance.nodes)
        # The shortcuts' lengths must be computed first, which visits each triangle of edges in the
        # hierarchy. The last batch of searches takes full work, but is half empty on average.
        work = hierarchy.triangles + work_per_search * (searches + BATCH_SIZE / 2)
        return int(work) if work < PARAMETERS.work_per_arc * self._arcs_per_search * searches else 0

    def _build_hierarchy(self) -> None:
        """Try to build the hierarchy within a budget, and schedule another try if that fails.

        The budget is counted in arcs scanned. It is that of one pricing step by Dijkstra's method,
        or the equivalent of all work so far, whichever is more.
        """
        graph, groups = self.instance.graph, self.instance.groups
        budget = max(
            self._arcs_per_search * self._plain_group_count, self.work / PARAMETERS.work_per_arc
        )
        self._hierarchy = Hierarchy.of(graph, groups, int(budget))
        retry_at = PARAMETERS.hierarchy_retry_factor * PARAMETERS.work_per_arc * budget
        self._build_hierarchy_at = np.inf if self._hierarchy else retry_at

    def _run(
        self, method: _Method, chosen: Ints, query: Query, expected_arcs: float, batch: int = 1
    ) -> tuple[list[Ints], int]:
        """Run a method for the ``chosen`` groups on all threads.

        ``expected_arcs`` is the number of arcs that all these searches are expected to scan. The
        groups are handed out in whole batches of ``batch``. Return the links of the new paths, in
        pieces, and the number of arcs scanned, which is also charged to ``work``.
        """
        first, link_type = self.instance.groups.first, self.instance.graph.links.dtype
        group_sizes = first[chosen + 1] - first[chosen]

        def search(batches: range) -> tuple[Ints, int]:
            self.clock.check()  # This raises an exception if it is time to stop.
            positions = slice(batches.start * batch, batches.stop * batch)
            links_per_path = min(PARAMETERS.links_per_path, self.instance.nodes)
            links_needed = links_per_path * int(group_sizes[positions].sum())
            # If that guess is too small, search again with the size that the method reports.
            while True:
                buffer = np.empty(links_needed, link_type)
                links_needed, arcs_visited = method(chosen[positions], query, buffer)
                if links_needed <= len(buffer):
                    return buffer[:links_needed], arcs_visited

        batch_count = -(-len(chosen) // batch)  # Round up.
        chunks = split_work(
            batch_count, expected_arcs + PARAMETERS.arcs_per_path * int(group_sizes.sum())
        )
        pieces, arc_counts = zip(*self.workers.map(search, chunks), strict=True)
        self.work += PARAMETERS.work_per_arc * sum(arc_counts)
        return list(pieces), sum(arc_counts)
