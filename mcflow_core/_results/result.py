"""The result of a solve as plain data.

The public class ``Solution`` extends it with methods such as ``save`` and ``report``. The modules
that implement those methods take a ``Result``, so that they need not import ``Solution`` in turn.
"""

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
from mcflow_core._objectives.terms import smallest_share
from mcflow_core._settings.record import Options


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Result(Verdict):
    """A problem, its flow as paths, and a record of how it was solved.

    The base class holds what follows from the flow and its dual prices, such as the status, the
    value, the bound and the loads. The docstring of ``Solution`` describes every field.
    """

    problem: Problem
    goal: Goal
    paths: Paths
    #: The value of the greedy heuristic's flow before it was refined, if the heuristic ran.
    heuristic_value: float | None
    #: The value of a refined flow that was discarded for being worse than its starting flow.
    replaced_value: float | None = None
    seconds: float
    pipeline_name: str
    #: For each stage of the solve, the name of the plugin that ran it.
    pipeline: Mapping[str, str]
    plugins: tuple[str, ...] = ()
    options: Options = attrs.field(factory=dict)
    seed: int | None = None
    mcflow_version: str | None = None
    stopped: str | None = None
    #: The progress of the solve as (seconds, value, bound).
    history: tuple[tuple[float, float, float], ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def share_that_fits(self) -> float | None:
        """If infeasible, the least share of its demand that any commodity gets; else ``None``."""
        return (
            smallest_share(self.problem, self.flows) if self.status == Status.INFEASIBLE else None
        )


def utilisation(result: Result) -> Floats:
    """Return each link's load divided by its capacity, or 0 where the capacity is 0."""
    return utilisation_of(result.loads, result.problem.capacities)
