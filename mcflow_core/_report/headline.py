"""Writes the sentence that states the answer of a solve and what is proven about it.

Summaries, pages, pictures and ``mcflow verify`` all show this sentence. The phrases about gaps and
outcomes that other messages share with it are here too. The gap is the relative distance between
the value and its proven bound. Prices are the dual variables from which that bound follows.
"""

from __future__ import annotations

import numpy as np

from mcflow_core._certificate.certify import widest_gap
from mcflow_core._enums import Status
from mcflow_core._model.classes import NONE
from mcflow_core._model.descriptions import describe_class
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import definition
from mcflow_core._output import (
    format_amount,
    format_number,
    format_partial_share,
    listed,
    printable,
)
from mcflow_core._report.findings import is_factor_proven_short, is_gap_open
from mcflow_core._results.result import Result
from mcflow_core._results.totals import sum_by_class


def headline(result: Result) -> str:
    """Return the answer and its proof status, such as "Total flow 5: proven optimal."."""
    if result.status == Status.INFEASIBLE:
        share = format_partial_share(result.share_that_fits or 0)
        return (
            f"Infeasible: {_why_infeasible(result.problem)}."
            f" {share} of every demand fits at the same time."
        )
    if result.status == Status.UNDECIDED:
        return (
            f"Undecided: no routing of all demands{restriction_suffix(result)} was found,"
            " but it is not proven that none exists."
        )
    objective = definition(result.goal.objective)
    answer = objective.answer(result.problem, result.value)
    # While the gap is open, a much larger share may fit, so "only" would claim too much.
    if result.value > 0 and is_factor_proven_short(result) and not is_gap_open(result):
        answer = f"Only {answer}"
    if result.cost is not None:  # The user asked for the cheapest of the best flows.
        answer += f", at a cost of {format_amount(result.cost, result.problem._cost_unit)}"
        if objective.scales_demands:
            answer += " for the scaled demands"
    return f"{answer}{restriction_suffix(result)}: {_what_is_proven(result)}."


def restriction_suffix(result: Result) -> str:
    """Return the words to append if the flow had to be integer or unsplittable, or else ""."""
    suffix = " in whole units" if result.goal.integer else ""
    if result.goal.unsplittable:
        suffix += " on single paths"
    return suffix


def format_gap(gap: float) -> str:
    """Format a relative gap as a percentage, ignoring floating-point noise below 1e-12."""
    return f"{format_number(100 * round(gap, 12), 2)}%"


def describe_replacement(reached: float) -> str:
    """Say that the refine plugin's flow was discarded for being worse than its starting flow.

    That plugin is the optimizer, which is given a flow to improve. ``reached`` is the value of the
    discarded flow, which is infinite if it left out demand that must be served. The caller puts the
    plugin's name in front.
    """
    outcome = f"reached {format_number(reached)}" if reached < np.inf else "left demands unserved"
    return f"{outcome}, which is worse than its starting flow, so that flow is kept"


def _what_is_proven(result: Result) -> str:
    """Say how close to optimal a feasible flow is. WITHIN_GAP means as close as the user asked."""
    if result.status == Status.OPTIMAL:
        return "proven optimal"
    if not np.isfinite(result.bound):
        return "feasible, with no proven bound"
    if result.gap < (widest := widest_gap(result)):
        # The solve also sought the least cost among the best flows, or fair shares above the
        # smallest one. The gap of that second aim is wider, and so decides the status.
        aim = "the least cost" if result.cost is not None else "max-min fairness"
        if result.status == Status.WITHIN_GAP:
            return f"proven within {format_gap(widest)} of {aim}"
        return f"feasible, not proven optimal; the gap to {aim} is {format_gap(widest)}"
    bound, gap = format_number(result.bound), format_gap(result.gap)
    claim = definition(result.goal.objective).bound_claim(result.problem, result.bound)
    if result.status == Status.WITHIN_GAP:
        return f"proven within {gap} of the optimum ({claim})"
    if restriction_suffix(result):
        return f"feasible, not proven optimal; the bound for fractional flow is {bound} (gap {gap})"
    return f"feasible, not proven optimal; {claim} (gap {gap})"


def _why_infeasible(problem: Problem) -> str:
    if shortage := _supply_shortage(problem):
        return f"{shortage}, and the prices prove that the demands do not all fit"
    # A problem that is not plain may also have prices on supplies, nodes and limits by class.
    prices = "link prices" if problem.is_plain else "prices"
    return f"the demands do not all fit, and the {prices} prove it"


def _supply_shortage(problem: Problem) -> str:
    """Name the classes (kinds of traffic) with less supply than demand, or return "" if none."""
    if not (supplies := problem.supplies):
        return ""
    # Only the commodities without a source of their own draw on the supplies.
    wanted = sum_by_class(problem, np.where(problem.sources == NONE, problem.demands, 0))
    offered = np.bincount(supplies.classes, supplies.amounts, len(wanted))
    if not (short_classes := np.flatnonzero(offered < wanted * (1 - TOLERANCE)).tolist()):
        return ""
    first, *others = short_classes
    subject = f"{describe_class(problem, first)} has" if problem.classes else "there is"
    demand = format_amount(wanted[first], problem.unit)
    text = f"{subject} a supply of {format_number(offered[first])} for a demand of {demand}"
    if others:
        text += f" (also short: {listed((problem.classes[other] for other in others), 3)})"
    return printable(text)
