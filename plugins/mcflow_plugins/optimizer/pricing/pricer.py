"""The pricing problem: which sources need a search, by what method, and on which thread."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import partial

import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.clock import Clock
from mcflow_plugins.optimizer.columns.update import NewPaths
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.pricing.hierarchy import LANES, Hierarchy
from mcflow_plugins.optimizer.pricing.shortest_paths import Query, by_bellman_ford, by_dijkstra
from mcflow_plugins.optimizer.pricing.tolls import Crowding
from mcflow_plugins.optimizer.workers import Workers, shares, split

# Searches for some groups, and writes their new paths' links. Returns how many, and the arcs seen.
_Method = Callable[[Ints, Query, Ints], tuple[int, int]]


class Pricer:
    def __init__(self, instance: Instance, workers: Workers, clock: Clock) -> None:
        self.instance, self.workers, self.clock = instance, workers, clock
        #: The work of all searches so far.
        self.work = 0
        #: That of the costliest call of ``shortest``.
        self.largest_pass = 0
        groups = instance.groups
        # Groups with hop limits come last.
        self._unlimited = int(np.count_nonzero(groups.max_hops[groups.first[:-1]] == 0))
        # The arcs that Dijkstra's search from one source looks at, as last seen.
        self._arcs_each = float(instance.arcs_each)
        # The work at which to try for a hierarchy. Searches for few targets may end so soon that
        # none is needed, so those have a pass first.
        self._contract_at = float(len(groups.targets) < tuning.MANY_TARGETS * len(groups.sources))
        # Each batch of searches on a hierarchy goes through all layers, so a few gain nothing.
        has_few = bool(instance.expansion) and len(groups.sources) < LANES
        if has_few or instance.pass_size <= tuning.SMALLEST_HIERARCHY:
            self._contract_at = np.inf
        self._hierarchy: Hierarchy | None = None

    def on(self, instance: Instance) -> Pricer:
        """For the same graph and commodities with other capacities."""
        other = copy.copy(self)
        other.instance = instance
        return other

    def shortest(
        self,
        lengths: Floats,
        to_beat: Floats,
        floors: Floats | float = 0.0,
        error: float = np.inf,
        crowding: Crowding | None = None,
    ) -> tuple[Floats, NewPaths]:
        """Lower bounds on the distances, and the shortest paths that are below ``to_beat``.

        The ``lengths`` are as ``Instance.lengths`` gives them. The distances are known to be at
        least the ``floors``. A bound that is below ``to_beat`` is the distance, less at most the
        ``error``.
        """
        first, count = self.instance.groups.first, len(to_beat)
        query = Query(to_beat, np.zeros(count) + floors, np.zeros(count, np.uint32))
        waves = split(range(len(first) - 1), self._wave_count() if crowding else 1)
        found: dict[int, Ints] = {}
        before = self.work
        for index in crowding.rng.permutation(len(waves)).tolist() if crowding else [0]:
            members = slice(first[waves[index].start], first[waves[index].stop])
            found[index] = self._joined(self._search(lengths, query, waves[index], members, error))
            if expansion := self.instance.expansion:
                limits = expansion.as_limits(query.hops[members], found[index])
                found[index] = limits.astype(self.instance.link_type)
            if crowding and len(found) < len(waves):
                crowding.expect(members, query.hops, found[index], self.workers)
                lengths = self.instance.lengths(crowding.lengths)
        self.largest_pass = max(self.largest_pass, self.work - before)
        links = self._joined([found[index] for index in sorted(found)])
        return query.distances, NewPaths(query.hops, links)

    def _joined(self, pieces: list[Ints]) -> Ints:
        nothing = (pieces[0] if pieces else self.instance.graph.links)[:0]
        return pieces[0] if len(pieces) == 1 else self.workers.joined([nothing, *pieces])

    def _wave_count(self) -> int:
        """As many as leave each wave enough work to outweigh that between waves."""
        by_sources = -(-len(self.instance.groups.sources) // tuning.WAVE_SOURCES)
        return min(tuning.MOST_WAVES, by_sources, self.instance.pass_size // tuning.WAVE_ARCS)

    def _search(
        self, lengths: Floats, query: Query, among: range, members: slice, error: float
    ) -> list[Ints]:
        """Search for those of these groups that could get a new path. Returns the paths' links."""
        graph, groups = self.instance.graph, self.instance.groups
        is_open = query.distances[members] < query.to_beat[members]
        starts = groups.first[among.start : among.stop] - members.start
        chosen = among.start + np.flatnonzero(np.logical_or.reduceat(is_open, starts))
        free, limited = chosen[chosen < self._unlimited], chosen[chosen >= self._unlimited]
        arc_lengths, found = lengths[graph.links], []
        if len(free) and self.work >= self._contract_at and self._may_gain:
            self._contract()
        if self._hierarchy and (work := self._work_on(self._hierarchy, len(free))):
            # As fine as keeps the length of any new path exact.
            longest = np.sum(arc_lengths, where=arc_lengths < np.inf)
            quantum = 2.0 ** (np.frexp(min(query.to_beat[members].max(), longest))[1] - 52)
            if 0 < (rounding := quantum * self.instance.nodes) <= error:
                method = partial(self._hierarchy.search, self._hierarchy.measure(lengths, quantum))
                found = self._run(method, free, query, work / tuning.WORK_PER_ARC, LANES)[0]
                query.distances[members] -= rounding
                free, self.work = free[:0], self.work + work
        if len(free):
            dijkstra = partial(by_dijkstra, graph, groups, arc_lengths)
            found, arcs = self._run(dijkstra, free, query, self._arcs_each * len(free))
            # A few searches, such as a repair's, say little about the next pass.
            weight = min(1.0, len(free) / min(tuning.TELLING_SEARCHES, self._unlimited))
            self._arcs_each += weight * (arcs / len(free) - self._arcs_each)
        if len(limited):
            bellman_ford = partial(by_bellman_ford, graph, groups, arc_lengths)
            found += self._run(
                bellman_ford, limited, query, self.instance.arcs_each * len(limited)
            )[0]
        return found

    @property
    def _may_gain(self) -> bool:
        """Whether Dijkstra's searches go so far that even a lean hierarchy would be quicker."""
        least = tuning.WORK_PER_SHORTCUT * (len(self.instance.graph.heads) + self.instance.nodes)
        return least < tuning.WORK_PER_ARC * self._arcs_each

    def _work_on(self, hierarchy: Hierarchy, searches: int) -> int:
        """What these searches would take on the hierarchy; 0 if Dijkstra's take less."""
        each = tuning.WORK_PER_SHORTCUT * (hierarchy.size + self.instance.nodes)
        # On average, half of the last batch is empty.
        work = hierarchy.triangles + each * (searches + LANES / 2)
        return int(work) if work < tuning.WORK_PER_ARC * self._arcs_each * searches else 0

    def _contract(self) -> None:
        """Build the hierarchy, if that takes less than one pass or than all searches so far."""
        graph, groups = self.instance.graph, self.instance.groups
        budget = max(self._arcs_each * self._unlimited, self.work / tuning.WORK_PER_ARC)
        self._hierarchy = Hierarchy.of(graph, groups, int(budget))
        retry = tuning.CONTRACTION_RETRY * tuning.WORK_PER_ARC * budget
        self._contract_at = np.inf if self._hierarchy else retry

    def _run(
        self, method: _Method, chosen: Ints, query: Query, arcs: float, batch: int = 1
    ) -> tuple[list[Ints], int]:
        """Share the groups among the threads. Returns the links, and the arcs looked at."""
        first, link_type = self.instance.groups.first, self.instance.graph.links.dtype
        members = first[chosen + 1] - first[chosen]

        def search(share: range) -> tuple[Ints, int]:
            self.clock.check()
            piece = slice(share.start * batch, share.stop * batch)
            size = min(tuning.ROOM_PER_PATH, self.instance.nodes) * int(members[piece].sum())
            while True:
                found = np.empty(size, link_type)
                size, seen = method(chosen[piece], query, found)
                if size <= len(found):
                    return found[:size], seen

        pieces = shares(-(-len(chosen) // batch), arcs + tuning.ARCS_PER_PATH * int(members.sum()))
        found, counts = zip(*self.workers.each(search, pieces), strict=True)
        self.work += tuning.WORK_PER_ARC * sum(counts)
        return list(found), sum(counts)
