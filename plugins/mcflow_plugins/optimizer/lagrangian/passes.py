"""Run the passes of one Lagrangian round, on one thread or on two.

In a pass, each scheduled commodity is *visited*: it moves flow to its cheaper columns (paths) in
the pool. Every move changes the links' *estimates*,

    estimate = multiplier + rate * (load - the load to aim for)

whose positive parts are the link prices. The multipliers are updated after each pass. A *lane* is
the share of the commodities that one thread handles, and ``gap`` is the relative optimality gap.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.lagrangian.equilibration import LinkState, make_pass
from mcflow_plugins.optimizer.lagrangian.multipliers import Lagrangian
from mcflow_plugins.optimizer.lagrangian.pace import pace_of
from mcflow_plugins.optimizer.lagrangian.schedule import Schedule
from mcflow_plugins.optimizer.search import Search

#: Copies some commodities' columns to a compact pool, and returns it with their old positions.
Packer = Callable[[Ints], tuple[Pool, Ints]]


@attrs.frozen
class PassParameters:
    """How precisely a pass equalizes costs, and when a second lane pays off."""

    #: Two columns cost the same if they differ, relatively, by less than this share of the gap.
    tolerance_gap_share: float = 0.01
    #: The least such tolerance.
    min_tolerance: float = 1e-12
    #: A round gets two lanes if its work, in links visited, exceeds this plus an overhead per link.
    min_two_lane_work: float = 1e6
    #: The work that is counted for each visit to a commodity, besides its links.
    work_per_visit: int = 8


PARAMETERS = PassParameters()


class Lane:
    """The commodities that one thread equilibrates in a round.

    Those with several visits are first copied to a compact working set, which is faster to pass
    over. Those with a single visit are equilibrated in the main pool.
    """

    def __init__(self, pool: Pool, pack: Packer, links: LinkState, schedule: Schedule) -> None:
        self._pool, self._schedule = pool, schedule
        self._working_set, self._origins = pack(schedule.frequent)
        self._members = np.arange(len(schedule.frequent))
        # For each column, the next pass in which it is worth comparing with the others.
        self._pool_skip_until = np.zeros(len(pool.flows), np.uint8)
        self._working_skip_until = np.zeros(len(self._working_set.flows), np.uint8)
        self.links = links
        self.work = 0

    def make_pass(self, step: int, gap: float, drift: float) -> None:
        """Run pass number ``step``. The smaller the gap, the more precisely costs are equalized.

        A pass is expected to change a column's cost by the fraction ``drift * sqrt(gap)``, which
        decides for how many passes an expensive, empty column is skipped.
        """
        tolerance = max(PARAMETERS.tolerance_gap_share * gap, PARAMETERS.min_tolerance)
        settings = step, tolerance, drift * gap**0.5, self.links
        if len(occasional := self._schedule.occasional_in(step)):
            # Bit i of a commodity's mask says whether pass i visits it.
            masks = np.full(len(occasional), 1 << step, np.uint32)
            self.work = make_pass(
                self._pool, occasional, masks, self._pool_skip_until, *settings, self.work
            )
        frequent = self._working_set, self._members, self._schedule.masks, self._working_skip_until
        self.work = make_pass(*frequent, *settings, self.work)

    def unpack(self) -> None:
        """Copy the working set's flows back to the main pool."""
        self._pool.flows[self._origins] = self._working_set.flows


def make_passes(
    search: Search,
    lagrangian: Lagrangian,
    loads: Floats,
    schedule: Schedule,
    pack: Packer,
    gap: float,
) -> tuple[Floats, int]:
    """Equilibrate the pool's flows. Return the mean prices of the later passes, and the work done.

    A large round has two lanes, each with half of the commodities and its own copy of the links'
    estimates. A lane doubles the effect of its moves on the estimates, as if the other made the
    same moves, so that the two do not overshoot together. The copies are averaged after each pass.
    """
    pool, workers, pace = search.pool, search.workers, pace_of(search.instance)
    work = schedule.visit_count * (PARAMETERS.work_per_visit + len(pool.links) / len(pool.slacks))
    lane_count = (
        2 if work > PARAMETERS.min_two_lane_work + pace.lane_work_per_link * len(loads) else 1
    )
    estimates, rates = lagrangian.estimates(loads)

    def new_lane(part: Schedule) -> Lane:
        links = LinkState(np.empty(len(loads)), rates * lane_count, np.zeros(len(loads), np.int64))
        return Lane(pool, pack, links, part)

    def run_pass(estimates: Floats, step: int, lane: Lane) -> None:
        lane.links.estimates[:] = estimates
        lane.make_pass(step, gap, pace.drift)

    lanes = workers.map(new_lane, schedule.split_evenly(lane_count))
    later_half, price_sums = range(schedule.passes // 2, schedule.passes), np.zeros(len(loads))
    for step in range(schedule.passes):
        workers.map(partial(run_pass, estimates, step), lanes)
        estimates = lanes[0].links.estimates
        if lane_count > 1:
            estimates = (estimates + lanes[1].links.estimates) / 2
        lagrangian.end_pass(estimates, rates)
        if step in later_half:
            price_sums += lagrangian.multipliers
        if lane_count > 1 and search.pricer.clock.is_up:
            # The later passes may not have run, so return the current prices as the mean.
            price_sums = lagrangian.multipliers * len(later_half)
            break
    for lane in lanes:
        lane.unpack()
    return price_sums / len(later_half), sum(lane.work for lane in lanes)
