"""What a worker holds, and how it turns one change into one row."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from mcflow_core._certificate.certify import Certificate, Verdict, certify, widest_gap
from mcflow_core._certificate.solvable import check_solvable
from mcflow_core._enums import GAP_MET, Status
from mcflow_core._errors import McflowError
from mcflow_core._keywords import names_flags, naming_flags
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import is_weighted
from mcflow_core._objectives.registry import definition
from mcflow_core._plugin_host.pipelines import Pipeline
from mcflow_core._plugin_host.plugin import describe_failure
from mcflow_core._results.names import commodity_name
from mcflow_core._scenarios.changes import BASELINE, Change, scaled
from mcflow_core._settings.events import Progress
from mcflow_core._settings.record import Settings
from mcflow_core._solution import Solution
from mcflow_core._solve.pipeline import pipeline_of
from mcflow_core._solve.run import solve_with
from mcflow_core._solve.warm_start import carry_over
from mcflow_core._sweep.record import SweepRow
from mcflow_core._workers.job import WORKER_DIED

_LOSERS = 5


@attrs.frozen(eq=False)
class Study:
    """Every scenario starts from the baseline, so no row depends on when or where it is solved."""

    baseline: Solution
    settings: Settings
    pipeline: Pipeline
    #: Whether the command started the sweep, so that a worker's errors must name flags too.
    names_flags: bool = attrs.field(factory=names_flags)

    @classmethod
    def of(cls, baseline: Solution, settings: Settings) -> Study:
        """Resolve the pipeline here: its file, or its package, may not exist on a worker."""
        pipeline = pipeline_of(settings)
        pipeline = pipeline.refine_alone() if pipeline.auto else pipeline
        # A result file lists paths by commodity. A fresh baseline must start solves the same way.
        paths = baseline.paths.take(np.argsort(baseline.paths.commodities, kind="stable"))
        return cls(
            attrs.evolve(baseline, paths=paths), attrs.evolve(settings, trace=None), pipeline
        )

    @property
    def seconds_each(self) -> float:
        return self.baseline.seconds

    @property
    def pipelines(self) -> list[Pipeline]:
        return [self.pipeline]

    def baseline_row(self) -> SweepRow:
        return self._row(BASELINE, self.baseline, self.baseline.problem, 0.0)

    def answer(
        self, change: Change, progress: Callable[[Progress], None] | None = None
    ) -> SweepRow:
        """The scenario's row. Whatever goes wrong stays within that row."""
        try:
            with naming_flags(self.names_flags):
                problem, dropped = change.apply(self.baseline.problem)
                result = self._solve(problem, attrs.evolve(self.settings, progress=progress))
        except Exception as error:
            return SweepRow(
                scenario=change.name, status=Status.ERROR, error=describe_failure(error)
            )
        row = self._row(change.name, result, problem, dropped)
        return attrs.evolve(row, losers=self._losers(row, change, result, problem))

    def completed(self, row: SweepRow, change: Change) -> SweepRow | None:
        """A saved row with the columns that 1.0 did not have; None if only a solve can tell."""
        if row.demand is not None:
            return row
        problem, dropped = change.apply(self.baseline.problem)
        objective, value = definition(self.baseline.goal.objective), row.value or 0.0
        if row.status == Status.UNDECIDED or (objective.uses_weights and is_weighted(problem)):
            return None
        if objective.equal_shares:
            share = value if objective.scales_demands else row.share_that_fits
            value = min(1.0, 1.0 if share is None else share) * float(problem.demands.sum())
        return attrs.evolve(row, **_shortfall(problem, dropped, value))

    def lost(self, change: Change) -> SweepRow:
        return SweepRow(scenario=change.name, status=Status.ERROR, error=WORKER_DIED)

    def _solve(self, problem: Problem, settings: Settings) -> Verdict:
        if "refine" not in self.pipeline.use:
            # The paper's rules take no start, and their own answer is what was asked for.
            return solve_with(problem, settings, pipeline=self.pipeline)
        return self._reuse(problem) or solve_with(
            problem, settings, self.baseline, pipeline=self.pipeline
        )

    def _reuse(self, problem: Problem) -> Certificate | None:
        """The certificate of the baseline's flow and prices, if it is as tight here as there."""
        baseline = self.baseline
        displaced = baseline.loads > problem.capacities[: len(baseline.loads)] * (1 + TOLERANCE)
        if baseline.status not in GAP_MET or displaced.any():
            return None
        try:
            check_solvable(problem, baseline.goal)
            routing = carry_over(baseline, problem, baseline.goal)
            certificate = certify(problem, baseline.goal, routing)
        except McflowError:
            return None  # The old prices prove nothing now.
        is_tight = (
            certificate.status in GAP_MET
            and widest_gap(certificate) <= widest_gap(baseline) + TOLERANCE
        )
        return certificate if is_tight else None

    def _losers(
        self, row: SweepRow, change: Change, result: Verdict, problem: Problem
    ) -> tuple[tuple[str, float], ...]:
        """Where no more is lost in all, another optimal flow may only have swapped who loses."""
        baseline, before = self.baseline, self.baseline.problem
        wanted = scaled(change.commodities.get("demands", before.demands), change.demand_scale)
        served = np.minimum(result.flows, wanted)
        was_served = np.minimum(baseline.flows, before.demands)
        if change.commodities:
            lost = np.where(wanted < np.inf, wanted - served, 0)
        else:
            # Without a limit, a commodity wants what it had.
            lost = np.where(wanted < np.inf, wanted, was_served) - served
            lost -= np.where(before.demands < np.inf, before.demands - was_served, 0)
        noise = (
            TOLERANCE + min(self.settings.gap, (row.gap or 0) + np.nan_to_num(baseline.gap))
        ) * was_served.sum()
        if lost.sum() <= noise:
            return ()
        worst = np.argsort(-lost, kind="stable")[:_LOSERS]
        return tuple(
            (commodity_name(problem, k), float(lost[k]))
            for k in worst
            if lost[k] > TOLERANCE * lost.sum()
        )

    def _row(self, name: str, result: Verdict, problem: Problem, dropped: float) -> SweepRow:
        baseline = self.baseline
        proven = _apart(result, baseline)
        change = percent = None
        if math.isfinite(result.value) and math.isfinite(baseline.value):
            is_noise = not proven and result.status in GAP_MET and baseline.status in GAP_MET
            change = 0.0 if is_noise else float(result.value - baseline.value)
            percent = float(100 * change / baseline.value) if baseline.value else None
        return SweepRow(
            scenario=name,
            value=float(result.value),
            bound=float(result.bound),
            gap=None if math.isnan(result.gap) else float(result.gap),
            status=result.status,
            change=change,
            change_percent=percent,
            change_proven=proven,
            reused=isinstance(result, Certificate),
            share_that_fits=result.share_that_fits if isinstance(result, Solution) else None,
            dropped_demand=dropped,
            cost=result.cost,
            **_shortfall(problem, dropped, float(np.minimum(result.flows, problem.demands).sum())),
        )


def _shortfall(problem: Problem, dropped: float, served: float) -> dict[str, Any]:
    demand = float(problem.demands.sum()) + dropped
    unserved = demand - served if demand - served > TOLERANCE * demand else 0.0
    return {"demand": demand, "unserved": unserved if math.isfinite(demand) else None}


def _apart(one: Verdict, other: Verdict) -> bool:
    """Each optimum lies between its value and its bound. Do the two ranges miss each other?"""
    lows, highs = np.sort([[one.value, one.bound], [other.value, other.bound]]).T
    return bool(lows.max() > highs.min() * (1 + 2 * TOLERANCE))
