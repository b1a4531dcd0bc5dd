"""Which scenarios are planned together, and which are only held against the plan.

All are planned together if there is room. Otherwise the baseline starts alone, the workers find
what each of the others lacks, and those that lack the most join it, until the gap is met.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import closing, suppress

import attrs
import numpy as np

from mcflow_core._enums import GAP_MET, Status
from mcflow_core._model.arrays import Floats
from mcflow_core._plan.certificate import CaseVerdict, certify_plan, check_case, needs
from mcflow_core._plan.memory import ROOM, has_memory_for, search_bytes, size_of
from mcflow_core._plan.stage import plan_together
from mcflow_core._plan.terms import Case
from mcflow_core._plan.worker import Answer, Examiner, ScenarioTask, needs_solve, unexamined
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.stage import Stage
from mcflow_core._workers.scheduler import Workers

# The seconds that the certificate and a worker take for each unit of a scenario's size.
_CHECK_SECONDS, _WORKER_SECONDS = 1e-6, 2e-5


class PlanSearch:
    def __init__(
        self,
        cases: Sequence[Case],
        examiner: Examiner,
        workers: Workers,
        stage: Stage,
        run: Run,
        *,
        is_local: bool,
    ) -> None:
        self._examiner, self._workers, self._stage, self._run = examiner, workers, stage, run
        self._terms, self._is_local = examiner.terms, is_local
        self._sizes = np.array([size_of(len(one.problem.sources), len(one.rates)) for one in cases])
        self._outcomes = [unexamined(case, np.zeros(0, int)) for case in cases]
        self._best = list(self._outcomes)
        #: The plugin's own bound, for whole modules.
        self.claimed_bound: float | None = None
        self._is_out_of_memory = False
        run.check_seconds = _CHECK_SECONDS * float(self._sizes.sum())

    def outcomes(self) -> list[CaseVerdict]:
        """Return those of the cheapest plan that is found, even if memory runs out."""
        outcomes = self._outcomes
        self._examine([0])
        if outcomes[0].status == Status.INFEASIBLE or len(outcomes[0].cut_off):
            return outcomes
        self._examine(range(1, len(outcomes)))
        waiting = [at for at, one in enumerate(outcomes) if one.status != Status.INFEASIBLE]
        with suppress(MemoryError):
            return self._search(waiting)
        self._is_out_of_memory = True
        self._run.warnings.append("memory ran out, so this is the best plan found until then")
        # Any flow makes a plan, and that of a single scenario takes little memory to find.
        for positions in (waiting[:1], waiting[1:]):
            self._examine(positions, np.zeros(len(self._terms.most)))
        self._keep_best()
        return self._best

    def _search(self, waiting: list[int]) -> list[CaseVerdict]:
        outcomes, terms, gap = self._outcomes, self._terms, self._examiner.gap
        joining = waiting if self._sizes[waiting].sum() <= ROOM else [0]
        together: list[int] = []
        while joining:
            together = sorted([*together, *joining])
            waiting = sorted({*waiting} - {*joining})
            # Where the system promises more memory than it has, running out would be fatal.
            if len(together) > len(joining) and not has_memory_for(
                search_bytes(self._sizes[together].sum())
            ):
                raise MemoryError
            self._plan(together)
            added = terms.covering(needs(terms, [outcomes[at] for at in together]).max(axis=0))
            if not waiting and not self._best[0].holds:
                return outcomes
            self._examine([at for at in waiting if self._lack(at, added) > 0], added)
            self._keep_best()
            if certify_plan(terms, self._best, gap).status in GAP_MET or self._run.should_stop():
                break
            joining = self._neediest(waiting, added)
        return self._best

    def _neediest(self, waiting: Sequence[int], added: Floats) -> list[int]:
        """Those that lack the most: as many as there is room for, and at least one."""
        lacks = {at: self._lack(at, added) for at in waiting}
        worst = sorted((at for at in waiting if lacks[at]), key=lambda at: -lacks[at])
        fitting = int(np.count_nonzero(np.cumsum(self._sizes[worst]) <= ROOM))
        return worst[: max(1, fitting)]

    def _plan(self, together: Sequence[int]) -> None:
        starts = [self._outcomes[at] for at in together]
        found, claimed = plan_together(
            self._stage, self._run, self._terms, starts, self._examiner.gap
        )
        if all(one.holds for one in found):
            for at, outcome in zip(together, found, strict=True):
                self._outcomes[at] = outcome
            if claimed is not None:
                self.claimed_bound = max(claimed, self.claimed_bound or 0.0)

    def _lack(self, position: int, added: Floats) -> float:
        """What the scenario's flow needs beyond these upgrades, at their cost or else a trifle."""
        outcome, terms = self._outcomes[position], self._terms
        if not outcome.holds:
            return np.inf
        extra = np.maximum(0, terms.covering(outcome.case.needed(outcome.loads, terms)) - added)
        return float(terms.unit_costs @ extra) or 1e-300 * float(extra.any())

    def _keep_best(self) -> None:
        """The latest prices prove the most, but a stopped search may end on a dearer plan."""
        old, new = (certify_plan(self._terms, x, 0.0).cost for x in (self._best, self._outcomes))
        if new <= old:
            self._best = list(self._outcomes)
            return
        self._best = [
            check_case(kept.case, attrs.evolve(kept.routing, prices=latest.routing.prices))
            for kept, latest in zip(self._best, self._outcomes, strict=True)
        ]

    def _examine(self, positions: Sequence[int], added: Floats | None = None) -> None:
        """Ask the workers about each of these alone. Once stopped, make do with any flow."""
        run, outcomes = self._run, self._outcomes
        tasks = {at: ScenarioTask(at, outcomes[at].case.change, added) for at in positions}
        seconds = float(self._sizes.mean()) * (_CHECK_SECONDS if added is None else _WORKER_SECONDS)
        job = attrs.evolve(
            self._examiner,
            deadline=time.time() + run.time_left,
            seconds_each=seconds,
            paths=outcomes[0].routing.paths,
        )
        # Threads would only slow a mere search down.
        sent = [
            x for at, x in tasks.items() if needs_solve(x, outcomes[at].case) or not self._is_local
        ]
        if sent and not (run.should_stop() or self._is_out_of_memory):
            with closing(self._workers(job, sent)) as answers:
                for answer in answers:
                    self._take(answer)
                    del tasks[answer.position]
                    done = len(positions) - len(tasks)
                    run.report(f"{done:,} of {len(positions):,} scenarios checked")
                    if run.should_stop():
                        break
        hasty = attrs.evolve(job, deadline=0.0)
        for at, task in tasks.items():
            if not outcomes[at].holds:
                self._take(hasty.examine(task, outcomes[at].case))

    def _take(self, answer: Answer) -> None:
        if answer.error:
            raise answer.error
        old = self._outcomes[answer.position]
        if answer.routing is None:
            self._outcomes[answer.position] = unexamined(old.case, answer.cut_off)
        elif (new := check_case(old.case, answer.routing)).holds or not old.holds:
            self._outcomes[answer.position] = new
