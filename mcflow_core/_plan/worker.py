"""What a worker holds, and what it finds out about one scenario on its own."""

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
from mcflow_core._keywords import names_flags, naming_flags
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.limits import all_capacities
from mcflow_core._model.paths import Paths, Routing
from mcflow_core._model.problem import Problem
from mcflow_core._plan.certificate import CaseVerdict, cut_off_in
from mcflow_core._plan.stage import plan_together
from mcflow_core._plan.terms import Case, Terms
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.hookspecs import PLAN
from mcflow_core._plugin_host.lineup import Lineup
from mcflow_core._plugin_host.pipelines import Pipeline
from mcflow_core._plugin_host.trace import make_log
from mcflow_core._scenarios.changes import Change
from mcflow_core._settings.events import Progress
from mcflow_core._workers.job import WORKER_DIED

# Alone, a scenario needs only a rough idea of what it lacks: to this share of the plan's cost.
_ROUGH_GAP = 0.003


class ScenarioTask(NamedTuple):
    position: int
    change: Change
    #: The plan so far. Without one, the question is whether any plan could mend the scenario.
    added: Floats | None = None


class Answer(NamedTuple):
    position: int
    cut_off: Ints
    #: None where the rest fits for certain, as nothing limits the upgrades.
    routing: Routing | None = None
    error: Exception | None = None


@attrs.frozen(kw_only=True, eq=False)
class Examiner:
    problem: Problem
    terms: Terms
    pipeline: Pipeline
    seed: int
    gap: float
    #: By the wall clock, which other processes share.
    deadline: float = math.inf
    seconds_each: float = 0.0
    #: The baseline's flow, to start from.
    paths: Paths = attrs.Factory(lambda: Routing().paths)
    names_flags: bool = attrs.field(factory=names_flags)

    @property
    def pipelines(self) -> list[Pipeline]:
        return [self.pipeline]

    def answer(
        self, task: ScenarioTask, progress: Callable[[Progress], None] | None = None
    ) -> Answer:
        try:
            with naming_flags(self.names_flags):
                return self.examine(task, Case.of(self.problem, self.terms, task.change), progress)
        except (McflowError, MemoryError) as error:
            return Answer(task.position, np.zeros(0, int), error=error)

    def lost(self, task: ScenarioTask) -> Answer:
        error = McflowError(f"scenario {task.change.name!r}: {WORKER_DIED}")
        return Answer(task.position, np.zeros(0, int), error=error)

    def examine(
        self, task: ScenarioTask, case: Case, progress: Callable[[Progress], None] | None = None
    ) -> Answer:
        start = unexamined(
            case, np.zeros(0, int) if _is_connected(case.problem) else cut_off_in(case)
        )
        if not needs_solve(task, case):
            return Answer(task.position, start.cut_off)
        run = Run(time_limit=max(0.0, self.deadline - time.time()), on_progress=progress)
        stage = Lineup.of(self.pipeline).stages(self.seed, run, make_log([], run))[PLAN]
        if task.added is None:
            free = attrs.evolve(
                self.terms, costs=0 * self.terms.costs, modules=0 * self.terms.modules
            )
            (outcome,), _ = plan_together(stage, run, free, [start], self.gap)
        else:
            if not task.change.commodities:
                start = attrs.evolve(start, routing=Routing(_still_open(case.problem, self.paths)))
            (outcome,), _ = plan_together(stage, run, self.terms, [start], _ROUGH_GAP, task.added)
        # Only prices that prove a scenario beyond mending mean anything outside this question.
        is_proof = outcome.status == Status.INFEASIBLE
        routing = outcome.routing if is_proof else Routing(outcome.routing.paths)
        return Answer(task.position, start.cut_off, routing)


def _is_connected(problem: Problem) -> bool:
    """Whether any node can send to any other. It is far quicker to tell than who is cut off."""
    if not problem.is_plain or problem.no_transit.any() or has_hop_limit(problem).any():
        return False
    is_open, shape = problem.capacities > 0, (len(problem.nodes),) * 2
    graph = csr_array(
        (np.ones(is_open.sum()), (problem.tails[is_open], problem.heads[is_open])), shape
    )
    return bool(csgraph.connected_components(graph, problem.directed, "strong")[0] == 1)


def _still_open(problem: Problem, paths: Paths) -> Paths:
    if not len(paths):
        return paths
    is_open = np.minimum.reduceat(problem.capacities[paths.edges], paths.offsets[:-1]) > 0
    return paths.take(is_open & (problem.demands[paths.commodities] > 0))


def needs_solve(task: ScenarioTask, case: Case) -> bool:
    """Where nothing limits the upgrades, a search tells whether a scenario can be mended."""
    capacities = all_capacities(case.problem)
    return task.added is not None or bool(((capacities > 0) & (capacities < math.inf)).any())


def unexamined(case: Case, cut_off: Ints) -> CaseVerdict:
    """A scenario that has no flow yet."""
    nothing = np.zeros(len(case.rates))
    return CaseVerdict(
        case=case,
        routing=Routing(),
        cut_off=cut_off,
        status=Status.UNDECIDED,
        share=0.0,
        loads=nothing,
        earnings=nothing,
    )
