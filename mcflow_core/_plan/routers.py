"""Plans in which traffic follows shortest paths, and what shortest paths would do on any plan.

Under the routing "shortest", the routers keep today's metrics and waypoints. Their loads do not
depend on the capacities, so simulating each *case* (the baseline or a scenario) gives the exact
upgrades. Under "tuned", a plugin first chooses new metrics, and the link prices of the best routing
give the lower bound. Neither builds a new link, because that would change the shortest paths.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from mcflow_core._enums import BEST, SHORTEST, Status
from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.limits import TOLERANCE, utilisation_of
from mcflow_core._model.paths import Routing
from mcflow_core._model.problem import Problem
from mcflow_core._model.tuning import SetMetric, TuningTask
from mcflow_core._plan.case import Case
from mcflow_core._plan.certificate import (
    CaseVerdict,
    certify_plan,
    proves_infeasible,
    with_price_terms,
    without_demands,
)
from mcflow_core._plan.stage import shared_upgrades
from mcflow_core._plan.terms import UpgradeTerms
from mcflow_core._plugin_host.stage import Stage
from mcflow_core._scenarios.changes import BASELINE, Change, scaled
from mcflow_core._simulate.best import as_routers_see_it
from mcflow_core._simulate.checks import check_baseline, check_change
from mcflow_core._simulate.ecmp import route
from mcflow_core._simulate.worker import SimulationJob, is_worth_compiling
from mcflow_core._tune.stage import configured, find_changes
from mcflow_core._vocabulary.remarks import Remarks


@attrs.frozen(eq=False)
class Routers:
    """How the traffic of a plan is routed."""

    #: "best", "shortest" or "tuned".
    routing: str = BEST
    new_metrics: tuple[SetMetric, ...] = ()
    #: For each link, the opposite link that shares its new metric, or else the link itself.
    partners: Ints = attrs.Factory(lambda: np.zeros(0, int))

    @property
    def are_free(self) -> bool:
        """Whether traffic may take any routes, rather than shortest paths."""
        return self.routing == BEST

    def configured(self, problem: Problem) -> Problem:
        return configured(problem, self.new_metrics, self.partners)

    def cases(self, problem: Problem, terms: UpgradeTerms, changes: Sequence[Change]) -> list[Case]:
        if not self.are_free:
            problem = as_routers_see_it(self.configured(problem))
        return [Case.of(problem, terms, change) for change in changes]

    def simulate(self, cases: Sequence[Case], prices: Sequence[Floats | None]) -> list[CaseVerdict]:
        """Route each case along shortest paths, and judge it together with its link prices."""
        use_numba = is_worth_compiling(cases[0].fully_upgraded, len(cases))
        pairs = zip(cases, prices, strict=True)
        return [self._verdict(case, own_prices, use_numba) for case, own_prices in pairs]

    def _verdict(self, case: Case, prices: Floats | None, use_numba: bool) -> CaseVerdict:
        traffic = route(case.fully_upgraded, use_numba=use_numba)
        peak = float(utilisation_of(traffic.loads, case.fully_upgraded.capacities).max(initial=0))
        verdict = attrs.evolve(
            CaseVerdict.pending(case, np.flatnonzero(traffic.is_cut_off)),
            routing=Routing(prices=prices),
            status=Status.FEASIBLE,
            served_share=1 / max(1.0, peak),
            loads=traffic.loads,
        )
        if peak <= 1 + TOLERANCE:
            return with_price_terms(verdict, threads=1)
        # A scenario that overloads even the largest upgrades is left out. If the baseline does,
        # there is no plan, although other metrics might give one unless the prices rule that out.
        if self.routing == SHORTEST or case.change.name != BASELINE:
            return attrs.evolve(verdict, status=Status.INFEASIBLE)
        problem = without_demands(case.fully_upgraded, verdict.cut_off)
        is_proven = prices is not None and proves_infeasible(problem, prices, threads=1)
        return attrs.evolve(verdict, status=Status.INFEASIBLE if is_proven else Status.UNDECIDED)


def tune_for_plan(
    stage: Stage, task: TuningTask, terms: UpgradeTerms, best: Sequence[CaseVerdict]
) -> tuple[SetMetric, ...]:
    """Ask the plugin for the metrics that need the cheapest upgrades.

    ``best`` has each case's verdict under the best routing. A case that no routing fits is left
    out.
    """
    if best[0].cannot_fit_whole:
        return ()
    kept = [position for position, each in enumerate(best) if each.status != Status.INFEASIBLE]
    task = attrs.evolve(
        task,
        cases=tuple(task.cases[position] for position in kept),
        bound=certify_plan(terms.in_any_amount(), best, task.gap).bound,
        upgrades=shared_upgrades(terms, [best[position].case for position in kept]),
    )
    return tuple(change for change in find_changes(stage, task) if isinstance(change, SetMetric))


def peak_on_free_plan(
    upgraded: Problem, terms: UpgradeTerms, changes: Sequence[Change]
) -> float | None:
    """Return the worst peak of shortest paths on the upgraded network, or None if it is unknown.

    It is unknown if the network cannot be simulated, for example because a link has no metric.
    """
    new_links = [link for change in changes for link in change.new_links]
    if upgraded.metrics is not None and any(np.isnan(link.metric) for link in new_links):
        return None
    # A scenario that scales a link's capacity scales its upgrade too.
    changes = [
        attrs.evolve(
            change,
            capacities={
                **change.capacities,
                **{
                    link: float(scaled(upgraded.capacities[link], scale))
                    for link, scale in change.scales.items()
                },
            },
        )
        for change in changes
    ]
    try:
        check_baseline(upgraded, Remarks())
        for change in changes:
            check_change(upgraded, change)
    except InputError:
        return None
    job = SimulationJob.of(upgraded, scenario_count=len(changes) - 1)
    return terms.demand_factor * max(job.answer(change).row.peak_utilisation for change in changes)
