"""The augmented Lagrangian rounds for a plan of capacity upgrades.

A plan buys the cheapest upgrades with which the demands fit in every scenario, such as the failure
of a link. The problem holds a disjoint copy of the network for each scenario. The ``lagrangian``
holds the ``catalog`` of upgrades on offer and the amount ``added`` of each. Its ``limits`` are the
loads to aim for, which are the capacities with those amounts, less a small margin on some links.

The base class ``Rounds`` runs the loop. A round adds paths (columns) that are short at the current
link prices, equilibrates, and may repair the flow into a feasible one. To equilibrate, it makes
several passes that visit commodities, and each visit moves flow to the commodity's cheaper paths.
The gap is the relative distance between the plan's cost and its lower bound. If the rounds close it
too slowly, an LP solver takes over.

This subclass exploits that most scenarios soon have spare capacity, so that their commodities need
no visits. It also divides the scenarios between two threads, which are called lanes.
"""

from __future__ import annotations

from functools import cached_property, partial

import attrs
import numpy as np

from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins._jit import signed
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.columns.update import PricedColumns
from mcflow_plugins.optimizer.kernels import kernel
from mcflow_plugins.optimizer.lagrangian.equilibration import LinkState
from mcflow_plugins.optimizer.lagrangian.multipliers import SHARED_PARAMETERS
from mcflow_plugins.optimizer.lagrangian.passes import Lane
from mcflow_plugins.optimizer.lagrangian.rounds import (
    NEGLIGIBLE_GAP_CAP,
    NEGLIGIBLE_GAP_SHARE,
    Rounds,
)
from mcflow_plugins.optimizer.lagrangian.schedule import make_schedule
from mcflow_plugins.optimizer.lagrangian.working_set import pack_working_set
from mcflow_plugins.optimizer.planning.multipliers import UpgradeLagrangian
from mcflow_plugins.optimizer.search import EXACT, Search

_LANES = 2
# A link's prices in a round are rounding errors if they add up to less than this fraction of its
# upgrade's cost per unit of capacity.
_ROUNDING = 1e-14


@attrs.frozen
class PlanRoundParameters:
    """How much a round of a plan equilibrates, and how exactly."""

    #: The passes over the commodities in one round. A schedule's bit masks allow at most 31.
    passes: int = 24
    #: A pass aims to visit at least this many commodities for each link with a positive price.
    visits_per_link: int = 6
    #: One pass is expected to change a column's cost by the fraction ``drift * sqrt(gap)``. That
    #: decides for how many passes an expensive column without flow is skipped.
    drift: float = 0.6
    #: The passes are told a gap that is this many times the true one, so they equalize the costs of
    #: a commodity's paths less exactly.
    gap_factor: float = 10
    #: Reduced costs that add up to this multiple of the gap are ignored at first. It is high
    #: because a few commodities have most of a plan's reduced costs.
    initial_negligible_share: float = 5.0
    #: That multiple is halved, down to ``NEGLIGIBLE_GAP_SHARE``, whenever ``stall_rounds`` rounds
    #: have not cut the gap to ``stall_decay`` times what it was.
    stall_decay: float = 0.9
    stall_rounds: int = 5


PARAMETERS = PlanRoundParameters()


class PlanRounds(Rounds):
    lagrangian: UpgradeLagrangian

    def __init__(self, search: Search, prices: Floats, *, components: Ints) -> None:
        """``components`` gives each commodity's connected component of the network."""
        super().__init__(search, UpgradeLagrangian(search, prices))
        self._components, self._negligible_share = components, PARAMETERS.initial_negligible_share
        # The round and the gap from which progress is measured.
        self._checkpoint_round, self._checkpoint_gap = 0, 1.0
        # Start with the upgrades that the initial flow needs, as far as they are on offer.
        catalog = self.lagrangian.catalog
        self.lagrangian.added = np.minimum(catalog.max_added, catalog.required(self._loads))

    @property
    def lp_limits(self) -> Floats:
        """The capacities that the LP starts from, which include the current upgrades."""
        return self.lagrangian.catalog.capacities(self.lagrangian.added)

    @property
    def tight_link_count(self) -> int:
        """The number of links that are nearly full or have a price, and so need an LP row."""
        # The higher this count, the later the LP takes over. The rounds size the margin in their
        # limits for a gap of at least ``min_headroom_gap``, so a smaller target is left to the LP.
        # Links that are full but have no price must then not delay it.
        if self._search.target_gap < SHARED_PARAMETERS.min_headroom_gap:
            return int(np.count_nonzero(self.prices))
        return super().tight_link_count

    def _thresholds(self) -> Floats:
        """Return for each commodity the reduced cost per unit that is too small to act on.

        A multiple of the absolute gap is divided equally among the commodities. The multiple
        shrinks if progress stalls.
        """
        # ``_gaps`` has the gap after each round, and ``count`` is the number of rounds so far.
        search, gap = self._search, self._gaps[-1]
        if gap < PARAMETERS.stall_decay * self._checkpoint_gap:
            self._checkpoint_round, self._checkpoint_gap = self.count, gap
        elif self.count >= self._checkpoint_round + PARAMETERS.stall_rounds:
            self._checkpoint_round, self._checkpoint_gap = self.count, gap
            self._negligible_share = max(self._negligible_share / 2, NEGLIGIBLE_GAP_SHARE)
        # Dividing by ``unit`` converts the bound from the problem's units to those of the prices.
        demands, bound = search.formulation.demands, search.bound / search.formulation.unit
        share = self._negligible_share * min(gap, NEGLIGIBLE_GAP_CAP)
        return share * bound / len(demands) / demands

    @cached_property
    def _visit_weights(self) -> Floats:
        """Commodities are visited in proportion to these."""
        return np.sqrt(self._search.formulation.demands)

    def _equilibrate(self, priced: PricedColumns, must_visit: Bools) -> None:
        """Make the round's passes, and set ``prices`` to the mean of the prices after each.

        ``priced`` has the columns' costs at the current prices. ``must_visit`` marks the
        commodities whose reduced costs are above their thresholds.
        """
        search, lagrangian, passes = self._search, self.lagrangian, PARAMETERS.passes
        pool, workers, link_count = search.pool, search.workers, len(self.prices)
        candidates = self._commodities_on_congested_links()
        visits = self._visits_per_pass(len(candidates), PARAMETERS.visits_per_link, passes)
        weights, rng = self._visit_weights, search.context.rng
        schedule = make_schedule(candidates, weights, must_visit, visits, rng, passes)

        # A link's price is the positive part of its estimate, which changes by ``rate`` per unit of
        # load. The lanes share no links, so both threads can update the same estimates at once.
        estimates, rates = lagrangian.estimates(self._loads)
        scratch = np.zeros(link_count, np.int64)
        link_state = LinkState(estimates, rates, scratch)
        # A lane works on a compact copy of its often visited commodities. That copy may omit costly
        # columns, and links that a demand is too small to overload. These arguments turn both off:
        # any ``demands`` above -1 would do.
        pack_all_columns = partial(
            pack_working_set,
            pool,
            priced,
            max_reduced_cost=np.inf,
            demands=weights,
            safe_demands=np.full(link_count, -1.0),
        )
        schedules = schedule.split_by_lane(self._components % _LANES, _LANES)
        schedules = [part for part in schedules if part.visit_count]
        lanes = workers.map(partial(Lane, pool, pack_all_columns, link_state), schedules)

        price_sums, widened_gap = np.zeros(link_count), PARAMETERS.gap_factor * self._gaps[-1]
        for step in range(passes):
            workers.map(
                partial(Lane.make_pass, step=step, gap=widened_gap, drift=PARAMETERS.drift), lanes
            )
            # Adjust the upgrades, and store the current prices in ``multipliers``.
            lagrangian.end_pass(estimates, rates)
            price_sums += lagrangian.multipliers
        for lane in lanes:
            lane.unpack()  # Write the flows of the compact copy back to the pool.
        # A price that is only rounding error would keep shrinking, until it is too small for
        # ``mcflow_core`` to check the bound.
        price_sums[price_sums < _ROUNDING * lagrangian.price_scales] = 0
        self.prices, self._loads = price_sums / passes, search.loads()
        self.work += sum(lane.work for lane in lanes)

    def _commodities_on_congested_links(self) -> Ints:
        """Return the commodities that have several paths, and flow on a congested link.

        A link is congested if it has a positive price, or a load above its limit.
        """
        pool, lagrangian = self._search.pool, self.lagrangian
        has_price = (self.prices > 0) | (lagrangian.multipliers > 0)
        is_congested = has_price | (self._loads > lagrangian.limits)
        marks = np.empty(len(pool.slacks), bool)
        self._search.workers.map(
            lambda chunk: _mark_users(pool, is_congested, chunk.start, chunk.stop, marks),
            pool.chunks,
        )
        return np.flatnonzero(marks)

    def _evaluate(self) -> None:
        """Record the round's gap, and keep the flow if it gives the cheapest plan so far.

        A flow that fits with all possible upgrades is already a plan, and needs no repair.
        """
        search = self._search
        # The instance's capacities include all possible upgrades.
        if (self._loads > search.instance.capacities).any():
            super()._evaluate()
            return
        # For a flow that fits, this estimate is the cost of the upgrades that it needs.
        cost = search.formulation.primal_estimate(search.pool, self._loads, self.prices)
        if cost < search.value:
            search.offer_incumbent(cost, search.pool.copy_flows())
        self._gaps.append(max(EXACT, search.gap))  # A gap below ``EXACT`` is a rounding error.


@kernel
def _mark_users(pool: Pool, is_congested: Bools, begin: int, end: int, marks: Bools) -> None:
    """Mark the commodities in ``begin:end`` that have several paths, and flow on a congested link.

    Commodity ``k`` has the columns ``first[k]:first[k + 1]``, and column ``c`` has the links
    ``links[offsets[c]:offsets[c + 1]]``.
    """
    first, offsets, links, _, flows, _ = pool
    for commodity in range(begin, end):
        # A commodity's first column holds its unsent flow, and is not a path.
        first_path, stop = signed(first[commodity]) + 1, signed(first[commodity + 1])
        uses_congested_link = False
        if stop - first_path > 1:
            for column in range(first_path, stop):
                if flows[column] > 0:
                    for slot in range(offsets[column], offsets[column + 1]):
                        uses_congested_link |= is_congested[links[slot]]
        marks[commodity] = uses_congested_link
