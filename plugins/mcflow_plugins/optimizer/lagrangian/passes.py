"""Run the passes of one Lagrangian round, on one thread or on two.

A *round* is one iteration of an augmented Lagrangian method, and has several passes. In a pass,
each scheduled commodity is *visited*: it moves flow to its cheaper columns (paths) in the pool,
which *equilibrates* their costs. Every move changes the links' *estimates*,

    estimate = multiplier + rate * (load - the load to aim for)

where the rate is the link's penalty parameter. The positive parts of the estimates are the link
prices, and after each pass they become the new Lagrange multipliers. A *lane* is the share of the
commodities that one thread handles, and ``gap`` is the relative optimality gap.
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

#: Copies columns of the given commodities to a compact pool, which numbers those commodities from
#: 0. It returns that pool, and the position of each of its columns in the main pool.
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

    The *frequent* ones, which have several visits, are first copied to a compact working set, which
    is faster to pass over. The *occasional* ones have a single visit, and stay in the main pool.
    """

    def __init__(self, pool: Pool, pack: Packer, links: LinkState, schedule: Schedule) -> None:
        self._pool, self._schedule = pool, schedule
        self._working_set, self._pool_positions = pack(schedule.frequent)
        self._working_commodities = np.arange(len(schedule.frequent))
        # For each column, the next pass in which it is worth comparing with the others.
        self._pool_skip_until = np.zeros(len(pool.flows), np.uint8)
        self._working_skip_until = np.zeros(len(self._working_set.flows), np.uint8)
        self.links = links
        #: The effort so far, counted roughly in links visited.
        self.work = 0

    def make_pass(self, step: int, gap: float, drift: float) -> None:
        """Run pass number ``step``, counted from 0. A smaller gap equalizes costs more precisely.

        A pass is expected to change a column's cost by the fraction ``drift * sqrt(gap)``, which
        decides for how many passes an expensive, empty column is skipped.
        """
        tolerance = max(PARAMETERS.tolerance_gap_share * gap, PARAMETERS.min_tolerance)
        # The ``make_pass`` called below is the compiled kernel, which returns the updated work.
        settings = step, tolerance, drift * gap**0.5, self.links
        if len(occasional := self._schedule.occasional_in(step)):
            # Bit i of a commodity's mask says whether pass i visits it.
            masks = np.full(len(occasional), 1 << step, np.uint32)
            self.work = make_pass(
                self._pool, occasional, masks, self._pool_skip_until, *settings, self.work
            )
        frequent = (
            self._working_set,
            self._working_commodities,
            self._schedule.masks,
            self._working_skip_until,
        )
        self.work = make_pass(*frequent, *settings, self.work)

    def unpack(self) -> None:
        """Copy the working set's flows back to the main pool."""
        self._pool.flows[self._pool_positions] = self._working_set.flows


def make_passes(
    search: Search,
    lagrangian: Lagrangian,
    loads: Floats,
    schedule: Schedule,
    pack: Packer,
    gap: float,
) -> tuple[Floats, int]:
    """Equilibrate the pool's flows. Return the mean prices of the later passes, and the work done.

    ``loads`` are the pool's link loads at the start. The later passes are the second half.

    A large round has two lanes, each with half of the commodities and its own copy of the links'
    estimates. A lane doubles the effect of its moves on the estimates, as if the other made the
    same moves, so that the two do not overshoot together. The copies are averaged after each pass.
    """
    # ``pace`` holds the tuning parameters that depend on the kind of problem.
    pool, workers, pace = search.pool, search.workers, pace_of(search.instance)
    links_per_commodity = len(pool.links) / len(pool.slacks)  # Each commodity has one slack column.
    expected_work = schedule.visit_count * (PARAMETERS.work_per_visit + links_per_commodity)
    two_lane_threshold = PARAMETERS.min_two_lane_work + pace.lane_work_per_link * len(loads)
    lane_count = 2 if expected_work > two_lane_threshold else 1
    estimates, rates = lagrangian.estimates(loads)

    def new_lane(part: Schedule) -> Lane:
        # ``run_pass`` fills in the estimates. The last array is scratch space for the kernel.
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
        # The prices become the multipliers, and the estimates are updated in place to match.
        lagrangian.end_pass(estimates, rates)
        if step in later_half:
            price_sums += lagrangian.multipliers
        if lane_count > 1 and search.pricer.clock.is_up:
            # A large round ends early when the time is up. The later passes may not have run, so
            # return the current prices as the mean.
            price_sums = lagrangian.multipliers * len(later_half)
            break
    for lane in lanes:
        lane.unpack()
    return price_sums / len(later_half), sum(lane.work for lane in lanes)
