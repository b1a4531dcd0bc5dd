"""What routers cannot route, and what they do not heed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.columns import METRIC
from mcflow_core._model.descriptions import describe_commodity, describe_edge
from mcflow_core._model.planning import planning_column
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import has_default_costs
from mcflow_core._objectives.terms import check_costs
from mcflow_core._scenarios.changes import Change
from mcflow_core._scenarios.scenario import Scenario
from mcflow_core._vocabulary.remarks import Remarks


def check_routable(problem: Problem, remarks: Remarks) -> None:
    _check_commodities(problem)
    _check_lengths(problem)
    if problem.metrics is not None:
        remarks.notes.append("routers go by the metric")
    elif has_default_costs(problem) and not problem.class_rules:
        remarks.notes.append("there is no metric and no cost, so routers go by the fewest links")
    else:
        remarks.notes.append("there is no metric, so routers go by the cost")
    limits = problem.limits
    unheeded = {
        "hop limits": np.isfinite(problem.max_hops).any(),
        "the classes' limits on links": (limits.links >= 0).any(),
        "node capacities": (limits.classes < 0).any(),
    }
    if names := [name for name, is_there in unheeded.items() if is_there]:
        remarks.warnings.append(f"routers do not heed {' or '.join(names)}, so neither peak does")


def _check_commodities(problem: Problem) -> None:
    for wrong, cause in (
        (
            np.isinf(problem.demands),
            "no demand limit; a simulation needs the amounts that are sent",
        ),
        (problem.sources < 0, "no source; a simulation is not supported with supplies"),
    ):
        for index in np.flatnonzero(wrong)[:1].tolist():
            raise InputError(f"{describe_commodity(problem, index)} has {cause}")


def _check_lengths(problem: Problem) -> None:
    is_blank = np.isnan(planning_column(problem, METRIC)) & (problem.capacities > 0)
    if problem.metrics is None:
        check_costs(problem, "a simulation without metrics")
    for link in np.flatnonzero(is_blank)[:1].tolist() if problem.metrics is not None else ():
        raise InputError(f"{describe_edge(problem, link)} has no metric, though others have")


def check_scenarios(
    problem: Problem, listed: Sequence[Scenario], changes: Sequence[Change]
) -> None:
    for scenario, change in zip(listed, changes, strict=True):
        opens = any(x > 0 == problem.capacities[link] for link, x in change.capacities.items())
        try:
            if problem.metrics is not None and any(len(link) < 4 for link in scenario.add_links):
                raise InputError("a new link needs a cost, which is taken as its metric")
            if change.commodities or change.new_links or opens:
                changed = change.apply(problem)[0]
                _check_commodities(changed)
                _check_lengths(changed)
        except InputError as error:
            raise InputError(f"scenario {change.name!r}: {error}") from None
