"""Solve one scenario of a sweep, and compare it with the baseline to make its row of the results.

The baseline is the solution of the unchanged problem. A scenario arrives as a ``Change``, which
lists only what differs. Prices are the dual variables of the capacities, and prove the bound on the
optimum. A pipeline names the plugin for each stage of a solve. Its stage "refine" is the optimizer,
and the stages before it form a heuristic. A ``Verdict`` holds the figures of a flow, and is either
the ``Solution`` of a solve or the ``Certificate`` of a flow that was only checked. ``GAP_MET``
lists the statuses of a result that reached the requested gap.
"""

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
from mcflow_core._keywords import is_naming_flags, naming_flags
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import is_weighted
from mcflow_core._objectives.registry import definition
from mcflow_core._plugin_host.pipelines import Pipeline
from mcflow_core._plugin_host.plugin import describe_failure
from mcflow_core._results.names import commodity_name
from mcflow_core._scenarios.changes import Change, scaled
from mcflow_core._settings.events import Progress
from mcflow_core._settings.record import Settings
from mcflow_core._solution import Solution
from mcflow_core._solve.pipeline import pipeline_of
from mcflow_core._solve.run import solve_with
from mcflow_core._solve.warm_start import carry_over
from mcflow_core._sweep.record import SweepRow
from mcflow_core._workers.job import WORKER_DIED

_MAX_LOSERS = 5


@attrs.frozen(eq=False)
class SweepJob:
    """The data that each worker of a sweep holds. It implements ``_workers.job.Job``.

    Every scenario starts from the baseline, so no row depends on when or where it is solved.
    """

    baseline: Solution
    settings: Settings
    pipeline: Pipeline
    #: Whether error messages name command-line flags in place of Python keywords. A worker does
    #: not inherit that choice from the caller, so it is stored here.
    is_naming_flags: bool = attrs.field(factory=is_naming_flags)

    @classmethod
    def of(cls, baseline: Solution, settings: Settings) -> SweepJob:
        """Prepare the job for the workers, from the solved baseline."""
        # The pipeline is resolved now, because its file or package may not exist on a worker.
        pipeline = pipeline_of(settings)
        if pipeline.auto:
            # With a warm start, the automatic pipeline skips the heuristic and only optimizes.
            pipeline = pipeline.refine_alone()
        # Sort the paths by commodity, as a result file does. The warm starts are then the same
        # whether the baseline was just solved or was loaded to resume the sweep.
        paths = baseline.paths.take(np.argsort(baseline.paths.commodities, kind="stable"))
        return cls(
            attrs.evolve(baseline, paths=paths), attrs.evolve(settings, trace=None), pipeline
        )

    @property
    def seconds_each(self) -> float:
        """An estimate of the time that one scenario takes."""
        return self.baseline.seconds

    @property
    def pipelines(self) -> list[Pipeline]:
        return [self.pipeline]

    def baseline_row(self) -> SweepRow:
        return self._row(Change(), self.baseline, self.baseline.problem, 0.0)

    def answer(
        self, change: Change, progress: Callable[[Progress], None] | None = None
    ) -> SweepRow:
        """Solve a scenario and return its row. A failure gives a row with the status "error"."""
        try:
            with naming_flags(self.is_naming_flags):
                problem, dropped = change.apply(self.baseline.problem)
                result = self._solve(problem, attrs.evolve(self.settings, progress=progress))
        except Exception as error:
            return SweepRow(
                scenario=change.name, status=Status.ERROR, error=describe_failure(error)
            )
        row = self._row(change, result, problem, dropped)
        return attrs.evolve(row, losers=self._losers(row, change, result, problem))

    def complete_saved_row(self, row: SweepRow, change: Change) -> SweepRow | None:
        """Fill in ``demand`` and ``unserved``, which are missing from rows that mcflow 1.0 saved.

        Return None if the row's value does not tell how much was served, so that the scenario must
        be solved again.
        """
        if row.demand is not None:
            return row
        problem, dropped = change.apply(self.baseline.problem)
        objective = definition(self.baseline.goal.objective)
        if row.status == Status.UNDECIDED or (objective.uses_weights and is_weighted(problem)):
            return None
        # The value is taken for the total flow, unless the objective serves equal shares.
        served = value = row.value or 0.0
        if objective.equal_shares:
            # Under max-concurrent the value is that share. Under min-cost the row has a share only
            # if it is infeasible, and None means that all demand fits.
            share = value if objective.scales_demands else row.share_that_fits
            served = min(1.0, 1.0 if share is None else share) * float(problem.demands.sum())
        return attrs.evolve(row, **_demand_columns(problem, dropped, served))

    def lost(self, change: Change) -> SweepRow:
        """Return the row of a scenario whose worker died."""
        return SweepRow(scenario=change.name, status=Status.ERROR, error=WORKER_DIED)

    def _solve(self, problem: Problem, settings: Settings) -> Verdict:
        if "refine" not in self.pipeline.use:
            # This pipeline is only a heuristic. It takes no warm start, and the user wants to see
            # its own answer, even where the baseline's flow would do.
            return solve_with(problem, settings, pipeline=self.pipeline)
        return self._reuse_baseline(problem) or solve_with(
            problem, settings, self.baseline, pipeline=self.pipeline
        )

    def _reuse_baseline(self, problem: Problem) -> Certificate | None:
        """Try to solve a scenario with the baseline's flow and prices, without optimizing.

        Return their certificate for the changed problem if the flow still fits and the prices prove
        as small a gap as they did for the baseline. Otherwise return None.
        """
        baseline = self.baseline
        # A scenario's new links come last, and carry none of the baseline's flow.
        overloaded = baseline.loads > problem.capacities[: len(baseline.loads)] * (1 + TOLERANCE)
        if baseline.status not in GAP_MET or overloaded.any():
            return None
        try:
            check_solvable(problem, baseline.goal)
            routing = carry_over(baseline, problem, baseline.goal)
            certificate = certify(problem, baseline.goal, routing)
        except McflowError:
            return None  # The baseline's prices prove no bound for the changed problem.
        is_tight = (
            certificate.status in GAP_MET
            and widest_gap(certificate) <= widest_gap(baseline) + TOLERANCE
        )
        return certificate if is_tight else None

    def _losers(
        self, row: SweepRow, change: Change, result: Verdict, problem: Problem
    ) -> tuple[tuple[str, float], ...]:
        """Return the commodities that lose the most flow in a scenario, as (name, amount).

        A commodity's loss is the increase in its unserved demand. Nothing is returned unless the
        total loss grew, since another optimal flow may only have changed who goes unserved.
        """
        baseline, old_demands = self.baseline, self.baseline.problem.demands
        demands = scaled(change.commodities.get("demands", old_demands), change.demand_scale)
        served = np.minimum(result.flows, demands)
        was_served = np.minimum(baseline.flows, old_demands)
        if change.commodities:
            # The scenario has its own commodities, so all of their unserved demand is a loss.
            losses = np.where(demands < np.inf, demands - served, 0)
        else:
            # A commodity without a demand limit is taken to want what it got in the baseline.
            losses = np.where(demands < np.inf, demands, was_served) - served
            losses -= np.where(old_demands < np.inf, old_demands - was_served, 0)
        # Rounding error and the gaps of the two solves could explain a loss up to this size.
        gaps = min(self.settings.gap, (row.gap or 0) + np.nan_to_num(baseline.gap))
        noise = (TOLERANCE + gaps) * was_served.sum()
        if losses.sum() <= noise:
            return ()
        worst = np.argsort(-losses, kind="stable")[:_MAX_LOSERS]
        return tuple(
            (commodity_name(problem, k), float(losses[k]))
            for k in worst
            if losses[k] > TOLERANCE * losses.sum()
        )

    def _row(self, change: Change, result: Verdict, problem: Problem, dropped: float) -> SweepRow:
        """Build a scenario's row. ``dropped`` is the demand that was left out at failed nodes."""
        baseline = self.baseline
        proven = _optima_differ(result, baseline)
        difference = percent = None
        if math.isfinite(result.value) and math.isfinite(baseline.value):
            # If both solves met the gap, a difference that is not proven is reported as none.
            is_noise = not proven and result.status in GAP_MET and baseline.status in GAP_MET
            difference = 0.0 if is_noise else float(result.value - baseline.value)
            percent = float(100 * difference / baseline.value) if baseline.value else None
        served = float(np.minimum(result.flows, problem.demands).sum())
        return SweepRow(
            scenario=change.name,
            value=float(result.value),
            bound=float(result.bound),
            gap=None if math.isnan(result.gap) else float(result.gap),
            status=result.status,
            change=difference,
            change_percent=percent,
            change_proven=proven,
            reused=isinstance(result, Certificate),
            share_that_fits=result.share_that_fits if isinstance(result, Solution) else None,
            dropped_demand=dropped,
            cost=result.cost,
            classes=change.totals_by_class(
                baseline.problem, np.minimum(result.flows, problem.demands)
            ),
            **_demand_columns(problem, dropped, served),
        )


def _demand_columns(problem: Problem, dropped: float, served: float) -> dict[str, Any]:
    """Return a row's ``demand`` and ``unserved``. A shortfall within rounding error counts as 0."""
    demand = float(problem.demands.sum()) + dropped
    unserved = demand - served if demand - served > TOLERANCE * demand else 0.0
    return {"demand": demand, "unserved": unserved if math.isfinite(demand) else None}


def _optima_differ(first: Verdict, second: Verdict) -> bool:
    """Return whether two results prove that their optima differ.

    Each optimum lies between its value and its bound, so they differ if those ranges are disjoint.
    They must be apart by more than the rounding error of both results.
    """
    lows, highs = np.sort([[first.value, first.bound], [second.value, second.bound]]).T
    return bool(lows.max() > highs.min() * (1 + 2 * TOLERANCE))
