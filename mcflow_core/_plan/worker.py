"""Examine one case of a capacity plan apart from all others.

A plan buys upgrades, which add capacity to links, so that all demands fit in every *case*. The
cases are the baseline, which is the unchanged problem, and each scenario, such as a failure.

``search.py`` sends these tasks to workers, which may be threads, processes or a Dask cluster. A
task asks one of two questions:

- Before there is a plan: which commodities have no path, and can the rest fit with every upgrade?
- Given the plan so far: which flow needs the cheapest upgrades beyond that plan?
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np
from scipy.sparse import csgraph, csr_array

from mcflow_core._certificate.networks import has_hop_limit
from mcflow_core._enums import Status
from mcflow_core._errors import McflowError
from mcflow_core._keywords import is_naming_flags, naming_flags
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.limits import all_capacities
from mcflow_core._model.paths import Paths, Routing
from mcflow_core._model.problem import Problem
from mcflow_core._plan.case import Case
from mcflow_core._plan.certificate import CaseVerdict, find_cut_off
from mcflow_core._plan.stage import optimize_cases
from mcflow_core._plan.terms import UpgradeTerms
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.hookspecs import PLAN
from mcflow_core._plugin_host.lineup import Lineup
from mcflow_core._plugin_host.pipelines import Pipeline
from mcflow_core._plugin_host.trace import make_log
from mcflow_core._scenarios.changes import Change
from mcflow_core._settings.events import Progress
from mcflow_core._workers.job import WORKER_DIED

# The optimality gap for the second question, relative to the cost of the whole plan. A rough answer
# is enough, because the cases that need the most are optimized again together with the others.
_ROUGH_GAP = 0.003


class CaseTask(NamedTuple):
    #: The case's position among all cases. The baseline is 0.
    position: int
    change: Change
    #: The capacity that the plan so far adds to each link, or None to ask the first question.
    added: Floats | None = None


class CaseAnswer(NamedTuple):
    position: int
    #: The commodities that have no path even with every upgrade.
    cut_off: Ints
    #: The flow that was found. It is None if the other commodities are certain to fit, because
    #: nothing limits the upgrades.
    routing: Routing | None = None
    #: An error for the search to raise. If there is one, ``cut_off`` and ``routing`` are empty.
    error: Exception | None = None


@attrs.frozen(kw_only=True, eq=False)
class CaseExaminer:
    """The data that all tasks share, and the code that answers them. See ``_workers.job.Job``."""

    #: The baseline.
    problem: Problem
    #: The upgrades on offer: their costs, their limits, and the fixed sizes (modules) they come in.
    terms: UpgradeTerms
    #: It names the plugin that does the optimizing.
    pipeline: Pipeline
    seed: int
    #: The relative optimality gap for the first question.
    gap: float
    #: When to stop optimizing. It is a ``time.time()``, since other processes share that clock.
    deadline: float = math.inf
    #: An estimate of the time that one task takes, for choosing between threads and processes.
    seconds_each: float = 0.0
    #: The baseline's flow, which serves as a warm start.
    baseline_paths: Paths = attrs.Factory(lambda: Routing().paths)
    #: Whether messages name command-line flags instead of Python keywords, as the caller's do.
    is_naming_flags: bool = attrs.field(factory=is_naming_flags)

    @property
    def pipelines(self) -> list[Pipeline]:
        return [self.pipeline]

    def answer(
        self, task: CaseTask, progress: Callable[[Progress], None] | None = None
    ) -> CaseAnswer:
        """Build the task's case and examine it. Expected errors are returned in the answer."""
        try:
            with naming_flags(self.is_naming_flags):
                return self.examine(task, Case.of(self.problem, self.terms, task.change), progress)
        except (McflowError, MemoryError) as error:
            return CaseAnswer(task.position, np.zeros(0, int), error=error)

    def lost(self, task: CaseTask) -> CaseAnswer:
        """Return the answer for a task whose worker died."""
        error = McflowError(f"scenario {task.change.name!r}: {WORKER_DIED}")
        return CaseAnswer(task.position, np.zeros(0, int), error=error)

    def examine(
        self, task: CaseTask, case: Case, progress: Callable[[Progress], None] | None = None
    ) -> CaseAnswer:
        """Answer the task's question about a case that is already built."""
        problem, terms = case.fully_upgraded, self.terms
        cut_off = np.zeros(0, int) if _is_surely_connected(problem) else find_cut_off(case)
        if not needs_optimizer(task, case):
            return CaseAnswer(task.position, cut_off)
        start = CaseVerdict.pending(case, cut_off)  # The optimizer starts from an empty flow.
        run = Run(time_limit=max(0.0, self.deadline - time.time()), on_progress=progress)
        optimizer = Lineup.of(self.pipeline).stages(self.seed, run, make_log([], run))[PLAN]
        if task.added is None:
            # When upgrades are free, any flow that fits is optimal, so this only tests feasibility.
            free_terms = attrs.evolve(
                terms, costs=np.zeros(terms.link_count), modules=np.zeros(terms.link_count)
            )
            (verdict,), _ = optimize_cases(optimizer, run, free_terms, [start], self.gap)
        else:
            if not task.change.commodities:  # The scenario keeps the baseline's commodities.
                warm_start = Routing(_usable_paths(problem, self.baseline_paths))
                start = attrs.evolve(start, routing=warm_start)
            (verdict,), _ = optimize_cases(optimizer, run, terms, [start], _ROUGH_GAP, task.added)
        # A routing holds paths and prices, the duals of the capacities. The prices are kept only as
        # a proof of infeasibility. They belong to this case alone, and must not enter the lower
        # bound on the cost of the whole plan.
        is_infeasible = verdict.status == Status.INFEASIBLE
        routing = verdict.routing if is_infeasible else Routing(verdict.routing.paths)
        return CaseAnswer(task.position, cut_off, routing)


def needs_optimizer(task: CaseTask, case: Case) -> bool:
    """Return whether the task takes an optimization, rather than only a test for paths.

    If every upgraded capacity is 0 or unlimited, then each commodity that has a path also fits.
    """
    capacities = all_capacities(case.fully_upgraded)
    return task.added is not None or bool(((capacities > 0) & (capacities < math.inf)).any())


def _is_surely_connected(problem: Problem) -> bool:
    """Return True if every node can send to every other. This is far quicker than ``find_cut_off``.

    The result is False whenever further rules could forbid some paths: rules for classes of
    traffic, supplies, node capacities, nodes that allow no transit, or hop limits.
    """
    if not problem.is_plain or problem.no_transit.any() or has_hop_limit(problem).any():
        return False
    is_open, shape = problem.capacities > 0, (len(problem.nodes),) * 2
    graph = csr_array(
        (np.ones(is_open.sum()), (problem.tails[is_open], problem.heads[is_open])), shape
    )
    component_count, _ = csgraph.connected_components(graph, problem.directed, "strong")
    return bool(component_count == 1)


def _usable_paths(problem: Problem, paths: Paths) -> Paths:
    """Return the paths whose links all have capacity, and whose commodity has a demand."""
    if not len(paths):
        return paths
    path_bottlenecks = np.minimum.reduceat(problem.capacities[paths.edges], paths.offsets[:-1])
    return paths.take((path_bottlenecks > 0) & (problem.demands[paths.commodities] > 0))
