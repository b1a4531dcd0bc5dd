"""What a worker holds, and how it turns one change into one row."""

from __future__ import annotations

import math
import pickle
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from mcflow_core._certificate.certify import Certificate, certify
from mcflow_core._certificate.feasibility import TOLERANCE
from mcflow_core._certificate.solvable import check_solvable
from mcflow_core._errors import McflowError
from mcflow_core._model.problem import Problem
from mcflow_core._pipeline.context import Progress
from mcflow_core._pipeline.pipelines import find_pipeline
from mcflow_core._pipeline.plugin import describe_exception
from mcflow_core._pipeline.solve import solve
from mcflow_core._solution import Solution
from mcflow_core._sweep.changes import Change
from mcflow_core._sweep.table import BASELINE, SweepRow
from mcflow_core._warm_start import carry_over

_GAP_MET = ("optimal", "within_gap")


@attrs.frozen(eq=False)
class Study:
    """Every scenario starts from the baseline, so no row depends on when or where it is solved."""

    baseline: Solution
    #: The arguments of ``solve``, with every plugin spelled out under "use".
    settings: Mapping[str, Any]

    @classmethod
    def of(cls, baseline: Solution, settings: Mapping[str, Any]) -> Study:
        """Resolve the pipeline here: its file, or its package, may not exist on a worker."""
        plan = find_pipeline(settings["pipeline"])
        plan = plan.override(settings["use"] or {}, settings["options"] or {})
        stages = ["refine"] if plan.auto else list(plan.use)
        spelled_out = {
            "pipeline": "direct" if "refine" in stages else "paper",
            "use": {stage: plan.use[stage] for stage in stages},
            "options": {stage: plan.options[stage] for stage in stages if stage in plan.options},
        }
        # A result file lists paths by commodity. A fresh baseline must start solves the same way.
        paths = baseline.paths.take(np.argsort(baseline.paths.commodities, kind="stable"))
        return cls(attrs.evolve(baseline, paths=paths), {**settings, **spelled_out})

    def pack(self, dumps: Callable[..., bytes] = pickle.dumps) -> bytes:
        # Protocol 5 keeps read-only arrays read-only.
        return dumps(self, protocol=5)

    def baseline_row(self) -> SweepRow:
        return self._row(BASELINE, self.baseline)

    def answer(
        self, change: Change, progress: Callable[[Progress], None] | None = None
    ) -> SweepRow:
        """The scenario's row. Whatever goes wrong stays within that row."""
        try:
            problem, dropped = change.apply(self.baseline.problem)
            result = self._settle(problem, progress)
        except Exception as error:
            message = str(error) if isinstance(error, McflowError) else describe_exception(error)
            return SweepRow(scenario=change.name, status="error", error=message)
        return attrs.evolve(self._row(change.name, result), dropped_demand=dropped)

    def lost(self, change: Change) -> SweepRow:
        error = "the worker died while solving it, perhaps for lack of memory"
        return SweepRow(scenario=change.name, status="error", error=error)

    def _settle(
        self, problem: Problem, progress: Callable[[Progress], None] | None
    ) -> Solution | Certificate:
        if "refine" not in self.settings["use"]:
            # The paper's rules take no start, and their own answer is what was asked for.
            return solve(problem, progress=progress, **self.settings)
        return self._reuse(problem) or solve(
            problem, warm_start=self.baseline, progress=progress, **self.settings
        )

    def _reuse(self, problem: Problem) -> Certificate | None:
        """The certificate of the baseline's flow and prices, if it is as tight here as there."""
        baseline = self.baseline
        displaced = baseline.loads > problem.capacities * (1 + TOLERANCE)
        if baseline.status not in _GAP_MET or displaced.any():
            return None
        try:
            check_solvable(problem, baseline.goal)
            routing = carry_over(baseline, problem, baseline.goal)
            certificate = certify(problem, baseline.goal, routing)
        except McflowError:
            return None  # The old prices prove nothing now.
        is_tight = certificate.status in _GAP_MET and certificate.gap <= baseline.gap + TOLERANCE
        return certificate if is_tight else None

    def _row(self, name: str, result: Solution | Certificate) -> SweepRow:
        baseline = self.baseline
        proven = _apart(result, baseline)
        change = percent = None
        if math.isfinite(result.value) and math.isfinite(baseline.value):
            is_noise = not proven and result.status in _GAP_MET and baseline.status in _GAP_MET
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
        )


def _apart(one: Solution | Certificate, other: Solution) -> bool:
    """Each optimum lies between its value and its bound. Do the two ranges miss each other?"""
    lows, highs = np.sort([[one.value, one.bound], [other.value, other.bound]]).T
    return bool(lows.max() > highs.min() * (1 + 2 * TOLERANCE))
