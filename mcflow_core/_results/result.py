"""A result as plain data. Writers take this, and ``Solution`` adds the methods that call them."""

from __future__ import annotations

from collections.abc import Mapping

import attrs

from mcflow_core._certificate.certify import Verdict
from mcflow_core._enums import Status
from mcflow_core._model.arrays import Floats
from mcflow_core._model.limits import utilisation_of
from mcflow_core._model.paths import Paths
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.goal import Goal
from mcflow_core._objectives.terms import common_share
from mcflow_core._settings.record import Options


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Result(Verdict):
    """``Solution`` describes the fields."""

    problem: Problem
    goal: Goal
    paths: Paths
    heuristic_value: float | None
    replaced_value: float | None = None
    seconds: float
    pipeline_name: str
    pipeline: Mapping[str, str]
    plugins: tuple[str, ...] = ()
    options: Options = attrs.field(factory=dict)
    seed: int | None = None
    mcflow_version: str | None = None
    stopped: str | None = None
    history: tuple[tuple[float, float, float], ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def share_that_fits(self) -> float | None:
        """When infeasible, the share of every demand that ``paths`` carry; otherwise ``None``."""
        return common_share(self.problem, self.flows) if self.status == Status.INFEASIBLE else None


def utilisation(result: Result) -> Floats:
    return utilisation_of(result.loads, result.problem.capacities)
