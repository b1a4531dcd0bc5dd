"""Find the verdicts of a plan for each kind of routing, and for each year.

A *case* is the baseline or a scenario, and its *verdict* holds its checked loads and link prices.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from mcflow_core._enums import BEST, SHORTEST, TUNED
from mcflow_core._model.problem import Problem
from mcflow_core._model.tuning import TuningTask
from mcflow_core._plan.case import Case
from mcflow_core._plan.certificate import CaseVerdict, certify_plan
from mcflow_core._plan.growth import Growth, YearVerdicts, plan_earlier_years, scale_earlier_years
from mcflow_core._plan.routers import Routers, tune_for_plan
from mcflow_core._plan.search import PlanSearch
from mcflow_core._plan.terms import UpgradeTerms
from mcflow_core._plan.worker import CaseExaminer
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.hookspecs import PLAN, TUNE
from mcflow_core._plugin_host.stage import Stage
from mcflow_core._scenarios.changes import Change
from mcflow_core._simulate.best import as_routers_see_it
from mcflow_core._workers.scheduler import Workers

# Under a time limit, the last of several years gets this share of the time, and the bound of a
# tuned plan gets the second.
_LAST_YEAR_SHARE, _BOUND_SHARE = 0.6, 0.25


@attrs.define(kw_only=True, eq=False)
class Planner:
    """What the searches of one plan share. ``terms`` are those of the last year."""

    problem: Problem
    terms: UpgradeTerms
    changes: Sequence[Change]
    growth: Growth | None
    examiner: CaseExaminer
    workers: Workers
    is_local: bool
    stages: Mapping[str, Stage]
    run: Run
    #: The unverified lower bound that the plugin claims for whole modules, if routes are free.
    claimed_bound: float | None = None

    def find(self, routing: str, task: TuningTask | None) -> tuple[Routers, list[CaseVerdict]]:
        """Return how the traffic is routed, and each case's verdict. ``task`` is for "tuned"."""
        routers = Routers(routing)
        cases = routers.cases(self.problem, self.terms, self.changes)
        if routing == SHORTEST:
            return routers, routers.simulate(cases, [None] * len(cases))
        if routing == BEST:
            search = self._search(self.problem, self.terms, cases)
            has_earlier_years = self.growth and self.growth.years > 1
            with self.run.limited_to(_LAST_YEAR_SHARE if has_earlier_years else 1):
                verdicts = search.find_verdicts()
            self.claimed_bound = search.claimed_bound
            return routers, verdicts
        assert task
        return self._tuned(task, cases)

    def earlier_years(
        self, routers: Routers, last_year: Sequence[CaseVerdict]
    ) -> tuple[YearVerdicts, ...]:
        def search(terms: UpgradeTerms, cases: Sequence[Case], share: float) -> list[CaseVerdict]:
            with self.run.limited_to(share):
                return self._search(self.problem, terms, cases).find_verdicts()

        if not self.growth:
            return ()
        if not routers.are_free:
            return scale_earlier_years(self.growth, last_year)
        return plan_earlier_years(self.problem, self.growth, self.terms, last_year, search)

    def _tuned(self, task: TuningTask, cases: Sequence[Case]) -> tuple[Routers, list[CaseVerdict]]:
        """Return new metrics if they make the plan cheaper, and otherwise today's."""
        # The proven bound allows fractions of modules, so whole ones need not be searched for.
        with self.run.limited_to(_BOUND_SHARE):
            relaxed = as_routers_see_it(self.problem)
            best = self._search(relaxed, self.terms.in_any_amount(), cases).find_verdicts()
        prices, started = [verdict.routing.prices for verdict in best], self.run.seconds
        today = Routers(TUNED)
        plans = [(today, today.simulate(cases, prices))]
        self.run.certificate_estimate = 2 * (self.run.seconds - started)
        if new_metrics := tune_for_plan(self.stages[TUNE], task, self.terms, best):
            tuned = Routers(TUNED, new_metrics, task.partners)
            cases = tuned.cases(self.problem, self.terms, self.changes)
            plans.append((tuned, tuned.simulate(cases, prices)))
        return min(plans, key=lambda plan: self._rank(plan[1]))

    def _rank(self, verdicts: Sequence[CaseVerdict]) -> tuple[bool, int, float]:
        """Return a key that prefers a plan to none, then fewer cases left out, then low cost."""
        cost = certify_plan(self.terms, verdicts, 0.0).cost
        return bool(np.isinf(cost)), sum(not verdict.is_feasible for verdict in verdicts), cost

    def _search(self, problem: Problem, terms: UpgradeTerms, cases: Sequence[Case]) -> PlanSearch:
        examiner = attrs.evolve(self.examiner, problem=problem, terms=terms)
        return PlanSearch(
            cases, examiner, self.workers, self.stages[PLAN], self.run, is_local=self.is_local
        )
