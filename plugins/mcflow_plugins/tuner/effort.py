"""How long each phase of a search runs, and the record of the best configuration so far.

A phase is measured in work rather than seconds, so that the same seed gives the same result on any
machine. Only a time limit can end it sooner.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mcflow_core import Context, TuningTask
from mcflow_plugins._arrays import Ints
from mcflow_plugins.tuner.search import RouteSearch

#: Values that differ by less than this share are equal.
TOLERANCE = 1e-10
# A full search takes this much work for each unit of links^2 * nodes * cases, within these limits.
_WORK_FACTOR, _MIN_WORK, _MAX_WORK = 400, 5e6, 1.5e8
# Under a time limit, a phase takes at most this share of the time that is left.
_MAX_TIME_SHARE = 0.7


def full_work(task: TuningTask, context: Context) -> float:
    """Return the work of a full search, of which each phase gets a share."""
    problem = task.cases[0].problem
    arc_count = len(problem.tails) * (1 if problem.directed else 2)
    work = _WORK_FACTOR * arc_count**2 * len(problem.nodes) * len(task.cases)
    return float(np.clip(work, _MIN_WORK, _MAX_WORK)) * context.options["effort"]


class Phase:
    """A part of the search, which may take this ``share`` of the full work."""

    def __init__(self, search: RouteSearch, share: float) -> None:
        self._search, self._context = search, search.context
        self._first_work, self._work = search.work, share * full_work(search.task, search.context)
        self._first_time_left = self._context.time_left
        self._seconds = self._first_time_left * min(1.5 * share, _MAX_TIME_SHARE)

    @property
    def progress(self) -> float:
        """The share of the phase that is over. It is 1 or more at the end."""
        if self._context.should_stop():
            return 1.0
        progress = (self._search.work - self._first_work) / self._work
        if self._seconds < np.inf:
            by_time = (self._first_time_left - self._context.time_left) / max(self._seconds, 1e-9)
            if by_time > max(progress, 0.1):
                self._context.state["is_hurried"] = True
                return by_time
        return progress


class Candidate(NamedTuple):
    """A configuration with its value and its number of changes."""

    value: float
    change_count: int
    configuration: Ints

    @classmethod
    def of(cls, search: RouteSearch) -> Candidate:
        return cls(search.value, search.change_count, search.configuration)


def better(first: Candidate, second: Candidate, goal: float) -> Candidate:
    """Return the one with the lower value or, if they tie or both reach the goal, fewer changes."""
    values = max(first.value, goal), max(second.value, goal)
    if abs(values[0] - values[1]) > TOLERANCE * min(values):
        return first if values[0] < values[1] else second
    return min(first, second, key=lambda each: (each.change_count, each.value))


def reaches(value: float, goal: float) -> bool:
    return value <= goal * (1 + TOLERANCE)
