"""Search for the cheapest capacity plan by choosing which cases to optimize together.

A *case* is the baseline or one scenario. Any feasible flow for each case makes a plan, since it
determines the upgrades that are needed. The search therefore keeps a *verdict* for each case,
which is a checked flow with its link prices (dual variables), and tries to replace these by flows
that need cheaper upgrades. The prices give the lower bound on the cost. Upgrades are an array of
the capacity added to each link, and are called ``added``.

If the cases are small enough, they are all optimized jointly, once. Otherwise the joint set starts
with the baseline alone, and each round takes three steps:

1. Optimize the joint set, which gives tentative upgrades and a lower bound.
2. Have the workers route each other case on top of those upgrades, to find what it still lacks.
3. Stop if the cost is within the requested gap of the bound, or else add the cases that lack the
   most to the joint set.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import closing, suppress

import attrs
import numpy as np

from mcflow_core._enums import GAP_MET, Status
from mcflow_core._model.arrays import Floats
from mcflow_core._plan.case import Case
from mcflow_core._plan.certificate import CaseVerdict, certify_plan, check_case, upgrades_for
from mcflow_core._plan.memory import MAX_JOINING_SIZE, case_size, has_memory_for, search_bytes
from mcflow_core._plan.stage import optimize_cases
from mcflow_core._plan.worker import CaseAnswer, CaseExaminer, CaseTask, needs_optimizer
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.stage import Stage
from mcflow_core._workers.scheduler import Workers

# The estimated seconds to check a flow, per unit of ``case_size`` (commodities + links / 4).
_CHECK_SECONDS = 1e-6
# The estimated seconds, for each unit of ``case_size``, for a worker to optimize a case alone.
_WORKER_SECONDS = 2e-5
# The shortfall of a case that lacks only upgrades of cost 0. It ranks last, but is not ignored.
_FREE_SHORTFALL = 1e-300


class PlanSearch:
    """The state of one search. Cases are named by their position, and the baseline is case 0.

    ``stage`` calls the plugin that optimizes the joint set. ``workers`` run ``examiner`` on single
    cases, and ``run`` tracks the time limit, interrupts and warnings.
    """

    def __init__(
        self,
        cases: Sequence[Case],
        examiner: CaseExaminer,
        workers: Workers,
        stage: Stage,
        run: Run,
        *,
        is_local: bool,
    ) -> None:
        self._examiner, self._workers, self._stage, self._run = examiner, workers, stage, run
        #: The upgrades that are on offer, and their costs.
        self._terms = examiner.terms
        #: Whether the workers run on this machine, rather than on a cluster.
        self._is_local = is_local
        self._sizes = np.array(
            [case_size(len(case.fully_upgraded.sources), case.link_count) for case in cases]
        )
        #: The latest verdict on each case.
        self._verdicts = [CaseVerdict.pending(case) for case in cases]
        #: The verdicts of the cheapest plan so far. Until there is one, none of them is feasible.
        self._incumbent = list(self._verdicts)
        #: The best lower bound that the optimizing plugin has claimed for upgrades that must be
        #: bought in whole modules of a fixed size. It is unverified.
        self.claimed_bound: float | None = None
        self._is_out_of_memory = False
        # Part of the time limit is reserved for the final check.
        run.certificate_estimate = _CHECK_SECONDS * float(self._sizes.sum())

    def find_verdicts(self) -> list[CaseVerdict]:
        """Return each case's verdict in the cheapest plan found, even if memory runs out."""
        verdicts = self._verdicts
        self._examine([0])
        if verdicts[0].cannot_fit_whole:  # No upgrades can make all the baseline's demands fit.
            return verdicts
        self._examine(range(1, len(verdicts)))
        # A scenario that cannot fit even with every upgrade is left out of the plan.
        plannable = [
            position
            for position, verdict in enumerate(verdicts)
            if verdict.status != Status.INFEASIBLE
        ]
        with suppress(MemoryError):
            return self._search(plannable)
        self._is_out_of_memory = True
        self._run.warnings.append("memory ran out, so this is the best plan found until then")
        # Complete the plan with any flow for each case that has none, which takes little memory.
        # The baseline goes first, because its flow is the warm start of the others.
        for positions in (plannable[:1], plannable[1:]):
            self._examine(positions, np.zeros(self._terms.link_count))
        self._update_incumbent()
        return self._incumbent

    def _search(self, waiting: list[int]) -> list[CaseVerdict]:
        """Run the rounds. ``waiting`` holds the cases that are not in the joint set yet."""
        verdicts, terms, gap = self._verdicts, self._terms, self._examiner.gap
        joining = waiting if self._sizes[waiting].sum() <= MAX_JOINING_SIZE else [0]
        joint: list[int] = []
        while joining:
            is_first_round = not joint
            joint = sorted([*joint, *joining])
            waiting = sorted({*waiting} - {*joining})
            # A system that overcommits memory kills the process instead of raising MemoryError,
            # so ask in advance. ``check_memory`` has already done so for the first round.
            if not is_first_round and not has_memory_for(search_bytes(self._sizes[joint].sum())):
                raise MemoryError
            self._optimize_jointly(joint)
            added = upgrades_for(terms, [verdicts[position] for position in joint])
            has_incumbent = self._incumbent[0].is_feasible
            # If all cases are joint and no earlier plan exists, there is nothing to compare with.
            if not waiting and not has_incumbent:
                return verdicts
            lacking = [position for position in waiting if self._shortfall(position, added) > 0]
            self._examine(lacking, added)
            self._update_incumbent()
            is_gap_met = certify_plan(terms, self._incumbent, gap).status in GAP_MET
            if is_gap_met or self._run.should_stop():
                break
            joining = self._next_to_join(waiting, added)
        return self._incumbent

    def _next_to_join(self, waiting: Sequence[int], added: Floats) -> list[int]:
        """Return the cases with the largest shortfalls, up to a total size of ``MAX_JOINING_SIZE``.

        If any case has a shortfall, at least one is returned.
        """
        shortfalls = {position: self._shortfall(position, added) for position in waiting}
        lacking = [position for position in waiting if shortfalls[position]]
        lacking.sort(key=lambda position: -shortfalls[position])
        count = int(np.count_nonzero(np.cumsum(self._sizes[lacking]) <= MAX_JOINING_SIZE))
        return lacking[: max(1, count)]

    def _optimize_jointly(self, positions: Sequence[int]) -> None:
        """Optimize these cases together, and keep the result only if it is feasible for all."""
        starts = [self._verdicts[position] for position in positions]
        verdicts, claimed_bound = optimize_cases(
            self._stage, self._run, self._terms, starts, self._examiner.gap
        )
        if all(verdict.is_feasible for verdict in verdicts):
            for position, verdict in zip(positions, verdicts, strict=True):
                self._verdicts[position] = verdict
            if claimed_bound is not None:
                self.claimed_bound = max(claimed_bound, self.claimed_bound or 0.0)

    def _shortfall(self, position: int, added: Floats) -> float:
        """Return the cost of the upgrades that a case's latest flow needs beyond ``added``.

        It is 0 only if the flow fits, and it is infinite if the case has no feasible flow.
        """
        verdict, terms = self._verdicts[position], self._terms
        if not verdict.is_feasible:
            return np.inf
        needed = terms.smallest_upgrades(verdict.case.upgrades_needed(verdict.loads, terms))
        extra = np.maximum(0, needed - added)
        cost = float(terms.unit_costs @ extra)
        return _FREE_SHORTFALL if cost == 0 and extra.any() else cost

    def _update_incumbent(self) -> None:
        """Keep the flows of the cheaper of the incumbent and the latest plan.

        The latest plan can cost more, for example if the search was stopped. Its prices are kept
        for the bound either way, since they come from the largest joint set.
        """
        incumbent_cost = certify_plan(self._terms, self._incumbent, requested_gap=0.0).cost
        latest_cost = certify_plan(self._terms, self._verdicts, requested_gap=0.0).cost
        if latest_cost <= incumbent_cost:
            self._incumbent = list(self._verdicts)
            return
        self._incumbent = [
            check_case(kept.case, attrs.evolve(kept.routing, prices=latest.routing.prices))
            for kept, latest in zip(self._incumbent, self._verdicts, strict=True)
        ]

    def _examine(self, positions: Sequence[int], added: Floats | None = None) -> None:
        """Examine each of these cases alone, and update its verdict.

        Without ``added``, find out whether the case could fit with every upgrade. With it, find the
        flow that needs the cheapest upgrades beyond ``added``.
        """
        run, verdicts = self._run, self._verdicts
        unanswered = {
            position: CaseTask(position, verdicts[position].case.change, added)
            for position in positions
        }
        seconds_per_unit = _CHECK_SECONDS if added is None else _WORKER_SECONDS
        examiner = attrs.evolve(
            self._examiner,
            deadline=time.time() + run.time_left,
            seconds_each=float(self._sizes.mean()) * seconds_per_unit,
            baseline_paths=verdicts[0].routing.paths,
        )
        # A task that only tests for paths is so quick that local workers would slow it down.
        for_workers = [
            task
            for position, task in unanswered.items()
            if needs_optimizer(task, verdicts[position].case) or not self._is_local
        ]
        if for_workers and not (run.should_stop() or self._is_out_of_memory):
            with closing(self._workers(examiner, for_workers)) as answers:
                for answer in answers:
                    self._record(answer)
                    del unanswered[answer.position]
                    done = len(positions) - len(unanswered)
                    run.report(f"{done:,} of {len(positions):,} scenarios checked")
                    if run.should_stop():
                        break
        # What remains are the quick tasks, and those that a stop or a lack of memory left undone.
        # They run here if the case has no feasible flow yet. The expired deadline makes the plugin
        # return its first flow.
        hurried_examiner = attrs.evolve(examiner, deadline=0.0)
        for position, task in unanswered.items():
            if not verdicts[position].is_feasible:
                self._record(hurried_examiner.examine(task, verdicts[position].case))

    def _record(self, answer: CaseAnswer) -> None:
        """Check and store a worker's answer. An infeasible flow never replaces a feasible one."""
        if answer.error:
            raise answer.error
        old = self._verdicts[answer.position]
        if answer.routing is None:
            # The task only found which commodities are cut off, meaning that they have no path.
            self._verdicts[answer.position] = CaseVerdict.pending(old.case, answer.cut_off)
            return
        new = check_case(old.case, answer.routing)
        if new.is_feasible or not old.is_feasible:
            self._verdicts[answer.position] = new
