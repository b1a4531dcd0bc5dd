"""The passes of one round.

A large round has two lanes, which can run at once. Each has half of the commodities and its own
copy of the estimates, and counts its moves twice, as if the other made the same. That keeps the two
from overshooting together. Their copies are averaged after each pass.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.lagrangian.equilibration import Links, make_pass
from mcflow_plugins.optimizer.lagrangian.multipliers import Lagrangian
from mcflow_plugins.optimizer.lagrangian.schedule import Schedule
from mcflow_plugins.optimizer.search import Search

#: Makes the working set of some commodities.
Packer = Callable[[Ints], tuple[Pool, Ints]]


class Lane:
    """Regulars move in their working set, and visitors in the pool itself."""

    def __init__(self, pool: Pool, pack: Packer, links: Links, schedule: Schedule) -> None:
        self._pool, self._schedule = pool, schedule
        self._working, self._origins = pack(schedule.regulars)
        self._members = np.arange(len(schedule.regulars))
        self._naps = [np.zeros(len(one.flows), np.uint8) for one in (pool, self._working)]
        self.links = links
        self.work = 0

    def make_pass(self, step: int, gap: float, drift: float) -> None:
        pace = step, max(tuning.LEVEL_SHARE * gap, tuning.LEVEL_FLOOR), drift * gap**0.5
        visitors = self._schedule.visitors_in(step)
        if len(visitors):
            due = visitors, np.full(len(visitors), 1 << step, np.uint32), self._naps[0]
            self.work = make_pass(self._pool, *due, *pace, self.links, self.work)
        regulars = self._members, self._schedule.turns, self._naps[1]
        self.work = make_pass(self._working, *regulars, *pace, self.links, self.work)

    def unpack(self) -> None:
        self._pool.flows[self._origins] = self._working.flows


def make_passes(
    search: Search,
    lagrangian: Lagrangian,
    loads: Floats,
    schedule: Schedule,
    pack: Packer,
    gap: float,
) -> tuple[Floats, int]:
    """Equilibrate the pool's flows. Returns the later half's mean prices, and the work done."""
    pool, workers, pace = search.pool, search.workers, search.instance.pace
    size = schedule.turn_count * (tuning.WORK_PER_TURN + len(pool.links) / len(pool.slacks))
    count = 2 if size > tuning.LANE_WORK + pace.lane_work_per_link * len(loads) else 1
    estimates, penalties = lagrangian.estimates(loads)

    def new_lane(turns: Schedule) -> Lane:
        links = Links(np.empty(len(loads)), penalties * count, np.zeros(len(loads), np.int64))
        return Lane(pool, pack, links, turns)

    def take_turns(estimates: Floats, step: int, lane: Lane) -> None:
        lane.links.estimates[:] = estimates
        lane.make_pass(step, gap, pace.drift)

    lanes = workers.each(new_lane, schedule.parts(count))
    later, prices = range(tuning.PASSES // 2, tuning.PASSES), np.zeros(len(loads))
    for step in range(tuning.PASSES):
        workers.each(partial(take_turns, estimates, step), lanes)
        estimates = lanes[0].links.estimates
        if count > 1:
            estimates = (estimates + lanes[1].links.estimates) / 2
        lagrangian.follow(estimates, penalties)
        if step in later:
            prices += lagrangian.multipliers
        if count > 1 and search.pricer.clock.is_up:
            prices = lagrangian.multipliers * len(later)
            break
    for lane in lanes:
        lane.unpack()
    return prices / len(later), sum(lane.work for lane in lanes)
