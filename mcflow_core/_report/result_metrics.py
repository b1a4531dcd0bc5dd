"""Build the labelled figures of a solve's result, such as its value, its bound and its gap.

A page or a picture shows a few short figures, from ``key_metrics``. A summary in the terminal or a
notebook has a line for each figure, and shows the fuller ``summary_metrics``. The heuristic is the
first part of a solve, whose flow the refine stage then improves. It comes from Mehendale's paper,
and routes flow along one path at a time.

If an objective ``scales_demands``, its value is the factor by which all demands can be multiplied
and still fit. The demands as given then use 1 / value of the tightest capacity, which is the peak
utilisation.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mcflow_core._certificate.certify import OPTIMAL_GAP, cost_gap
from mcflow_core._enums import Status
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import definition
from mcflow_core._output import (
    STOP_MESSAGES,
    counted,
    format_amount,
    format_number,
    format_partial_share,
    format_share,
)
from mcflow_core._report import wording
from mcflow_core._report.headline import describe_replacement, format_gap
from mcflow_core._report.parts import Metric
from mcflow_core._results.result import Result


def key_metrics(result: Result) -> Iterator[Metric]:
    """Yield the figures for a page or a picture. The first one restates the answer."""
    problem, objective = result.problem, definition(result.goal.objective)
    if result.status == Status.INFEASIBLE:
        share = format_partial_share(result.share_that_fits or 0)
        yield Metric("Share that fits", share, "of every demand at the same time")
    else:
        yield _value_metric(result)
        yield _bound_metric(result)
    if result.cost is not None:  # The user asked for the cheapest of the optimal flows.
        least = f"no equally good flow costs less than {format_number(result.cost_bound or 0)}"
        yield Metric("Cost", format_number(result.cost), least)
    if objective.scales_demands and result.value > 0:
        yield Metric("Peak utilisation", format_share(1 / result.value), _peak_remark(problem))
    demand = problem.demands.sum()
    if 0 < demand < np.inf:
        served = np.minimum(result.flows, problem.demands).sum()
        amounts = f"{format_number(served)} of {format_amount(demand, problem.unit)}"
        yield Metric("Demand served", format_share(served / demand), amounts)


def summary_metrics(result: Result) -> Iterator[Metric]:
    """Yield the figures for a summary. The value is left out, because the headline states it."""
    objective = definition(result.goal.objective)
    if not objective.scales_demands:
        yield Metric("Served", _served_text(result))
    elif result.value > 0:
        peak = 1 / result.value
        whose = "the lowest possible" if result.status == Status.OPTIMAL else "with this routing"
        text = f"{format_share(peak)} {_peak_remark(result.problem)}"
        yield Metric("Peak utilisation", text, f"{whose}; 1 / factor = {format_number(peak)}")
    if result.heuristic_value is not None:
        yield Metric("Heuristic", _heuristic_text(result, result.heuristic_value))
    if result.replaced_value is not None:  # The refine stage made the flow worse, and was undone.
        yield Metric("Refine", f"this stage {describe_replacement(result.replaced_value)}")
    if np.isfinite(result.value) and np.isfinite(result.bound):
        remark = f"gap {format_gap(result.gap)}, status {result.status}"
        yield Metric(objective.bound_label, format_number(result.bound), remark)
    if result.cost_bound is not None:
        least = f"no equally good flow costs less than {format_number(result.cost_bound)}"
        yield Metric("Cost bound", least, f"gap {format_gap(cost_gap(result))}")
    if result.fairness_gap is not None:
        # A level is a group of commodities that get the same share of their demands, under max-min
        # fairness. Each level has its own gap.
        gap = format_gap(result.fairness_gap)
        yield Metric("Fairness", f"every commodity's share is proven fair to within a gap of {gap}")
    yield Metric("Solved", _run_text(result))
    yield Metric("Problem", wording.problem_size(result.problem))


def _value_metric(result: Result) -> Metric:
    label = definition(result.goal.objective).value_label(result.problem)
    if result.status == Status.UNDECIDED:  # No flow was found, and no proof that none exists.
        return Metric(label, "none found")
    remark = "" if "refine" in result.pipeline else f"{wording.heuristic_name(result)} alone"
    return Metric(label, format_number(result.value), remark)


def _bound_metric(result: Result) -> Metric:
    label = definition(result.goal.objective).bound_label
    if not np.isfinite(result.bound):
        return Metric(label, "none")
    if not np.isfinite(result.value):
        return Metric(label, format_number(result.bound))
    gap = "no gap" if result.gap <= OPTIMAL_GAP else f"gap {format_gap(result.gap)}"
    return Metric(label, format_number(result.bound), gap)


def _peak_remark(problem: Problem) -> str:
    """Return the words that follow a peak utilisation, and say what it was measured on.

    ``problem.limits`` holds the constraints besides the links' capacities, such as supplies and
    node capacities. One of those may reach the peak while no link is as full.
    """
    scope = ", counting links and other limits" if len(problem.limits.capacities) else ""
    return f"if every demand is routed in full{scope}"


def _served_text(result: Result) -> str:
    """Compare the flow with the demand. Commodities with unlimited demand are counted apart."""
    demands, unit = result.problem.demands, result.problem.unit
    paths = counted(len(result.paths), "path")
    is_limited = np.isfinite(demands)
    if not demands[is_limited].any():
        text = f"{format_amount(result.flows.sum(), unit)} on {paths}"
        return text if is_limited.all() else f"{text}, with no demand limits"
    served, wanted = result.flows[is_limited].sum(), demands[is_limited].sum()
    text = f"{format_number(served)} of {format_amount(wanted, unit)} demanded"
    text += f" ({format_share(served / wanted)})"
    if not is_limited.all():
        text += f" and {format_number(result.flows[~is_limited].sum())} for unlimited demands,"
    return f"{text} on {paths}"


def _heuristic_text(result: Result, reached: float) -> str:
    rule = result.pipeline.get("choose", "unknown")
    text = f"routing one path at a time (rule {rule}) reached {format_number(reached)}"
    if "refine" in result.pipeline and 0 < result.value < np.inf:
        text += f", which is {format_share(reached / result.value)} of the final result"
    return text


def _run_text(result: Result) -> str:
    text = f"in {format_number(result.seconds, 2)} s by the pipeline {result.pipeline_name}"
    if result.plugins:
        text += f" with {', '.join(result.plugins)}"
    if result.stopped:
        text += f", {STOP_MESSAGES.get(result.stopped, result.stopped)}"
    return text
