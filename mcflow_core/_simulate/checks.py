"""Check that a problem and its scenarios can be simulated with shortest-path routing.

Every commodity needs a source and a finite demand, and every link with capacity needs a length.
That is its routing *metric*, or its cost if the problem has no metrics. The simulated *routers*
send all traffic along shortest paths under these lengths. Faults raise ``InputError``.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import first_true
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import METRIC
from mcflow_core._model.descriptions import describe_commodity, describe_edge
from mcflow_core._model.planning import planning_column
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import has_default_costs
from mcflow_core._model.waypoints import checked_waypoints
from mcflow_core._objectives.terms import check_costs
from mcflow_core._output import counted
from mcflow_core._scenarios.changes import Change
from mcflow_core._scenarios.finder import Finder
from mcflow_core._scenarios.scenario import Scenario
from mcflow_core._vocabulary.remarks import Remarks


def checked_changes(
    finder: Finder, scenarios: Sequence[Scenario], remarks: Remarks
) -> list[Change]:
    """Check the baseline and the scenarios, and return them with their names resolved.

    The baseline comes first, as a change that changes nothing.
    """
    changes = [Change(), *map(finder.change, scenarios)]
    check_baseline(finder.problem, remarks)
    check_scenarios(finder.problem, scenarios, changes[1:])
    return changes


def check_baseline(problem: Problem, remarks: Remarks) -> None:
    """Check the problem, and tell the user which lengths routers use and what they ignore.

    A simulation reports two peaks of utilisation: that of the routers, and the lowest that any
    routing can reach. Both ignore hop limits, node capacities and the classes' limits on links.
    """
    _check_commodities(problem)
    _check_lengths(problem)
    if count := int((checked_waypoints(problem) != NONE).any(axis=1).sum()):
        remarks.notes.append(f"waypoints are given for {counted(count, 'demand')}")
    if problem.metrics is not None:
        remarks.notes.append("shortest paths are measured by the links' metric")
    elif has_default_costs(problem) and not problem.class_rules:
        remarks.notes.append(
            "the links have no metric or cost, so shortest paths have the fewest links"
        )
    else:
        remarks.notes.append("the links have no metric, so shortest paths are measured by cost")
    # These are the constraints other than link capacities. One that has no link or no class has -1
    # there. A class is a product or a kind of traffic.
    limits = problem.limits
    ignored_limits = {
        "hop limits": np.isfinite(problem.max_hops).any(),
        "the classes' limits on links": (limits.links >= 0).any(),
        "node capacities": (limits.classes < 0).any(),  # Only these limits have no class.
    }
    if names := [name for name, is_present in ignored_limits.items() if is_present]:
        remarks.warnings.append(
            f"{' and '.join(names)} are ignored, because routers do not observe them; the best"
            " routing ignores them too"
        )


def _check_commodities(problem: Problem) -> None:
    # A source of -1 means that any node with a supply may serve the commodity.
    for is_wrong, cause in (
        (
            np.isinf(problem.demands),
            "no demand limit; a simulation needs the amounts that are sent",
        ),
        (problem.sources < 0, "no source; a simulation is not supported with supplies"),
    ):
        if (commodity := first_true(is_wrong)) is not None:
            raise InputError(f"{describe_commodity(problem, commodity)} has {cause}")


def _check_lengths(problem: Problem) -> None:
    # This comes first because ``planning_column`` raises if the metrics are invalid or unreadable.
    lacks_metric = np.isnan(planning_column(problem, METRIC)) & (problem.capacities > 0)
    if problem.metrics is None:
        check_costs(problem, "a simulation without metrics")
    elif (link := first_true(lacks_metric)) is not None:
        raise InputError(
            f"{describe_edge(problem, link)} has no metric, although other links have one"
        )


def check_scenarios(
    problem: Problem, scenarios: Sequence[Scenario], changes: Sequence[Change]
) -> None:
    """Check each scenario that brings in commodities or links which the baseline does not use.

    ``changes`` holds the same scenarios, with their names of links and nodes resolved.
    """
    for scenario, change in zip(scenarios, changes, strict=True):
        # A new link is (source, target, capacity), perhaps with a cost and a metric.
        lacks_length = any(set(new_link[3:]) <= {None} for new_link in scenario.add_links)
        try:
            if problem.metrics is not None and lacks_length:
                raise InputError("a new link needs a metric, or a cost that is taken as its metric")
            check_change(problem, change)
        except InputError as error:
            raise InputError(f"scenario {change.name!r}: {error}") from None


def check_change(problem: Problem, change: Change) -> None:
    """Check one scenario of a problem whose baseline has been checked."""
    opens_closed_link = any(
        capacity > 0 and problem.capacities[link] == 0
        for link, capacity in change.capacities.items()
    )
    has_class_costs = problem.class_rules and not np.isnan(problem.class_rules.costs).all()
    if change.sets_metrics and problem.metrics is None and has_class_costs:
        raise InputError(
            "the classes are routed by their own costs, so a metric can be changed only if all"
            " links have one"
        )
    if change.commodities or change.new_links or opens_closed_link:
        changed, _ = change.apply(problem)
        _check_commodities(changed)
        _check_lengths(changed)
