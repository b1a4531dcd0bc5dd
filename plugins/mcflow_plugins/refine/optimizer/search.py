"""What the rounds and the exact finish share: the pool, the best flow and the best prices."""

from __future__ import annotations

from functools import partial

import attrs
import numpy as np

from mcflow_core import Context

from .crowding import Crowding, wave_count
from .instance import Bools, Floats, Instance, Ints
from .objectives import Objective
from .pool import Pool, option_totals, regrets, renew
from .shortest_paths import find_paths
from .workers import Workers, split

#: A gap this small is rounding.
EXACT = 1e-9


class Stopped(Exception):
    """The time is up, or the user has had enough."""


class Unreachable(Exception):
    """A commodity that must be served has no path."""


@attrs.frozen(eq=False)
class Quotes:
    """The pool's options at one set of prices."""

    #: Each option's cost with prices.
    totals: Floats
    #: Each commodity's cheapest option, and what it would save there.
    choices: Ints
    savings: Floats
    #: Where the options of the pool before went.
    moved: Ints


@attrs.define(eq=False)
class Search:
    instance: Instance
    objective: Objective
    pool: Pool
    #: The gap to reach.
    target: float
    context: Context
    workers: Workers
    #: For a search that only serves another: what to show of it, in place of its figures.
    errand: str | None = None
    value: float = attrs.field(init=False)
    bound: float = attrs.field(init=False)
    #: The prices that prove ``bound``.
    proof: Floats | None = attrs.field(init=False, default=None)

    def __attrs_post_init__(self) -> None:
        self.value, self.bound = (0.0, np.inf) if self.objective.sense > 0 else (np.inf, 0.0)

    def gap_at(self, value: float) -> float:
        larger = max(value, self.bound)
        if larger == 0:
            return 0.0
        return self.objective.sense * (self.bound - value) / larger if larger < np.inf else 1.0

    @property
    def gap(self) -> float:
        return self.gap_at(self.value)

    def would_do(self, value: float) -> bool:
        # With a little to spare, as the core works the gap out in its own way.
        near = self.gap_at(value) <= max(EXACT, self.target * (1 - 1e-4))
        return self.objective.is_settled(value, self.bound, near)

    @property
    def done(self) -> bool:
        return self.would_do(self.value)

    def loads(self) -> Floats:
        return self.pool.loads(self.pool.flows, len(self.instance.capacities))

    def offer(self, loads: Floats, *, exact: bool = False) -> None:
        """Make the pool's flow lawful, and keep that if it is the best so far."""
        dust = 1e-12 if exact else min(max(self.target, EXACT), 1e-4)
        value, flows = self.objective.lawful(self.pool, loads, dust)
        if self.objective.sense * value >= self.objective.sense * self.value:
            self.value, self.pool = value, self.pool._replace(best=flows)

    def check_clock(self) -> None:
        if self.context.should_stop():
            raise Stopped

    def report(self, doing: str) -> None:
        if self.errand or max(self.value, self.bound) == np.inf:
            self.context.progress(self.errand or doing)
        else:
            self.context.progress(doing, self.value, self.bound)

    def price(
        self, prices: Floats, keep: Bools, margins: Floats | float, crowding: Crowding | None = None
    ) -> Quotes:
        """See what the prices prove, and add the paths that are cheaper by more than the margins.

        Of the old options, those to ``keep`` stay, and each commodity's cheapest. With
        ``crowding``, paths are judged by its lengths, and nothing is proved.
        """
        objective = self.objective
        totals, cheapest = option_totals(self.pool, prices, self.workers)
        # Breaks ties in favor of few links. On a whole path it comes to less than ``blur``.
        blur = 1e-10 * min(1.0, objective.skip_costs.min())
        hop = crowding.toll if crowding else blur / len(self.instance.graph.transit)
        to_beat = cheapest
        if crowding:
            tolled = totals + hop * np.diff(self.pool.offsets)
            to_beat = np.minimum.reduceat(tolled, self.pool.unsent)
        distances, new_hops, new_links = self.shortest(
            prices + objective.link_costs + hop, hop, to_beat * (1 - 1e-10) - margins, crowding
        )
        if np.isinf(np.minimum(distances, cheapest)).any():
            raise Unreachable
        if not crowding:
            bound = objective.bound(prices, np.maximum(0, distances - blur))
            if objective.sense * bound < objective.sense * self.bound:
                self.bound, self.proof = bound, prices
        keep = keep | (totals <= np.repeat(cheapest, np.diff(self.pool.first)))
        self.pool, totals, moved = renew(
            self.pool, keep, totals, new_hops, new_links, objective.link_costs, prices
        )
        savings, choices = regrets(self.pool, totals)
        return Quotes(totals, choices, savings, moved)

    def shortest(
        self, lengths: Floats, hop: float, to_beat: Floats, crowding: Crowding | None = None
    ) -> tuple[Floats, Ints, Ints]:
        """The commodities' distances, and the hops and links of the paths below ``to_beat``."""
        graph, groups, sweep = self.instance.graph, self.instance.groups, self.instance.sweep
        distances, hops = np.empty(len(to_beat)), np.empty(len(to_beat), np.uint32)

        def search(arc_lengths: Floats, begin: int, end: int) -> Ints:
            self.check_clock()
            return find_paths(graph, groups, begin, end, arc_lengths, hop, to_beat, distances, hops)

        waves = split(range(len(groups.sources)), wave_count(sweep) if crowding else 1)
        found: dict[int, list[Ints]] = {}
        for index in self.context.rng.permutation(len(waves)):
            wave, job = waves[index], partial(search, lengths[graph.links])
            found[index] = self.workers.share(job, wave, sweep // len(waves))
            if crowding and len(found) < len(waves):
                members = slice(groups.first[wave.start], groups.first[wave.stop])
                lengths = crowding.expect(members, hops, np.concatenate(found[index]))
        return distances, hops, np.concatenate([p for index in sorted(found) for p in found[index]])
