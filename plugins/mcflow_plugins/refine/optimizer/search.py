"""The state that the rounds and the exact finish share: the pool, the best flow, the best prices."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from mcflow_core import Context

from .instance import Bools, Floats, Instance, Ints
from .objectives import Objective
from .pool import Pool, price_options, regrets, renew
from .shortest_paths import find_paths
from .workers import Workers

#: A gap this small is rounding.
EXACT = 1e-9


class Stopped(Exception):
    """The time is up, or the user has had enough."""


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
    #: Ends the search early, or holds it back, given the value, the bound and whether they are near.
    verdict: Callable[[float, float, bool], bool] | None = None
    value: float = attrs.field(init=False)
    bound: float = attrs.field(init=False)
    #: The prices that prove ``bound``.
    proof: Floats | None = None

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

    @property
    def done(self) -> bool:
        # With a little to spare, as the core works the gap out in its own way.
        near = self.gap <= max(EXACT, self.target * (1 - 1e-4))
        return self.verdict(self.value, self.bound, near) if self.verdict else near

    def loads(self) -> Floats:
        return self.pool.loads(self.pool.flows, len(self.instance.capacities))

    def offer(self, loads: Floats) -> None:
        """Make the pool's flow lawful, and keep that if it is the best so far."""
        dust = min(max(self.target, EXACT), 1e-4)
        value, flows = self.objective.lawful(self.pool, self.pool.flows, loads, dust)
        if self.objective.sense * value > self.objective.sense * self.value:
            self.value, self.pool = value, self.pool._replace(best=flows)

    def report(self, doing: str) -> None:
        if self.verdict is None and max(self.value, self.bound) < np.inf:
            self.context.progress(doing, self.value, self.bound)
        else:
            self.context.progress(doing)

    def price(self, prices: Floats, keep: Bools, margin: float) -> Quotes:
        """See what the prices prove, and add each path that is cheaper by the share ``margin``."""
        objective, pool = self.objective, self.pool
        count = len(objective.demands)
        totals, cheapest = np.empty(len(pool.flows)), np.empty(count)
        self.workers.share(
            lambda begin, end: price_options(pool, begin, end, prices, totals, cheapest),
            count,
            len(pool.links) // 8,
        )
        # Breaks ties in favor of few links. On a whole path it comes to less than ``blur``.
        blur = 1e-10 * min(1.0, objective.skip_costs.min())
        hop = blur / len(self.instance.graph.transit)
        lengths = prices + objective.link_costs + hop
        distances, new_hops, new_links = self.shortest(lengths, hop, cheapest * (1 - margin))
        bound = objective.bound(prices, np.maximum(0, distances - blur))
        if objective.sense * bound < objective.sense * self.bound:
            self.bound, self.proof = bound, prices
        if np.isinf(np.minimum(distances, cheapest)).any():
            raise Unreachable
        keep |= totals <= np.repeat(cheapest, np.diff(pool.first))
        self.pool, totals, moved = renew(
            pool, keep, totals, new_hops, new_links, objective.link_costs, prices
        )
        savings, choices = regrets(self.pool, totals)
        return Quotes(totals, choices, savings, moved)

    def shortest(self, lengths: Floats, hop: float, to_beat: Floats) -> tuple[Floats, Ints, Ints]:
        """The commodities' distances, and the hops and links of the paths below ``to_beat``."""
        graph, groups = self.instance.graph, self.instance.groups
        arc_lengths = lengths[graph.links]
        distances, hops = np.empty(len(to_beat)), np.empty(len(to_beat), np.uint32)

        def search(begin: int, end: int) -> Ints:
            if self.context.should_stop():
                raise Stopped
            return find_paths(graph, groups, begin, end, arc_lengths, hop, to_beat, distances, hops)

        pieces = self.workers.share(search, len(groups.sources), self.instance.sweep)
        return distances, hops, np.concatenate(pieces)


class Unreachable(Exception):
    """A commodity that must be served has no path."""
