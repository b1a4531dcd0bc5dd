"""The metrics and explanations that the page, the picture and the notebook show, as plain text."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from mcflow_core._certificate.certify import OPTIMAL_GAP
from mcflow_core._certificate.distances import distances
from mcflow_core._enums import Status
from mcflow_core._model.limits import all_capacities
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import is_weighted
from mcflow_core._objectives.registry import definition
from mcflow_core._output import format_amount, format_number, format_share, printable
from mcflow_core._report.findings import (
    choice_of_losers,
    choice_of_routing,
    format_gap,
    is_gap_open,
    peak_scope,
    restriction,
    serves_all,
    sizes,
)
from mcflow_core._report.parts import Metric
from mcflow_core._results.result import Result

_STOPPED = {
    "time_limit": "The time limit stopped the search.",
    "interrupted": "The search was interrupted.",
}


def question(result: Result) -> str:
    cheapest = " at least cost" * result.goal.cheapest
    return definition(result.goal.objective).question + cheapest + restriction(result)


def introduction(problem: Problem) -> str:
    """The size of the input, and how it was understood."""
    return printable(" · ".join([sizes(problem), *problem.notes]))


def answer(result: Result) -> str:
    """In the reader's terms and units. ``headline`` says what is proven of it."""
    problem, objective = result.problem, definition(result.goal.objective)
    demand, served = problem.demands.sum(), np.minimum(result.flows, problem.demands).sum()
    wanted = format_amount(demand, problem.unit)
    if result.status == Status.UNDECIDED:
        return f"No way to carry all {wanted} was found, and none was ruled out"
    if (share := _common_factor(result)) is not None and share < 1 - OPTIMAL_GAP:
        if cut_off := _cut_off(result):
            return f"{format_number(cut_off)} of {wanted} have no path at all"
        carried = f"{format_number(share * demand, 4)} of {wanted}"
        return f"Only {format_share(share)} of every demand fits at once: {carried}"
    if np.isinf(demand):
        return f"The network carries {format_amount(result.flows.sum(), problem.unit)}"
    if not serves_all(result):
        # Weights and fairness may give up more than they must.
        is_forced = objective.leaves_choice and not (is_weighted(problem) or is_gap_open(result))
        verb = "do not fit" if is_forced else "go unserved"
        return f"{format_number(demand - served, 5)} of {wanted} {verb}"
    everything = f"All {wanted} fit" if problem.unit else f"The whole demand of {wanted} fits"
    if share is not None and share > 1 + OPTIMAL_GAP:
        return f"{everything}, with room to grow by {format_share(share - 1)}"
    cost = result.value if objective.uses_costs else result.cost
    return everything + ("" if cost is None else f", at a cost of {format_number(cost)}")


def _cut_off(result: Result) -> float:
    """The demand that has no path. It leaves no common share at all."""
    problem = result.problem
    if _common_factor(result):
        return 0.0
    reach = distances(problem, np.zeros(len(all_capacities(problem))))
    return float(problem.demands[np.isinf(reach)].sum())


def key_metrics(result: Result) -> list[Metric]:
    objective = definition(result.goal.objective)
    if result.status == Status.INFEASIBLE:
        fits = format_share(result.share_that_fits or 0)
        metrics = [Metric("Share that fits", fits, "of every demand at once")]
    elif result.status == Status.UNDECIDED:
        metrics = [Metric(objective.value_label(result.problem), "none found"), _bound(result)]
    else:
        metrics = [_value(result), _bound(result)]
    if result.cost is not None:
        least = f"at least {format_number(result.cost_bound or 0)} for this value"
        metrics.append(Metric("Cost", format_number(result.cost), least))
    if objective.scales_demands and result.value > 0:
        peak = format_share(1 / result.value)
        metrics.append(
            Metric(
                "Peak utilisation", peak, f"with the demands as given{peak_scope(result.problem)}"
            )
        )
    demand = result.problem.demands.sum()
    if 0 < demand < np.inf:
        served = np.minimum(result.flows, result.problem.demands).sum()
        amounts = f"{format_number(served)} of {format_amount(demand, result.problem.unit)}"
        metrics.append(Metric("Demand served", format_share(served / demand), amounts))
    return metrics


def heuristic_metrics(result: Result) -> list[Metric]:
    """What the paper's stages reached, where they did not have the last word."""
    if (value := result.heuristic_value) is None or "refine" not in result.pipeline:
        return []
    comparable = np.isfinite(value) and 0 < result.value < np.inf
    remark = f"{format_share(value / result.value)} of this result" if comparable else ""
    return [Metric(heuristic_name(result), value_text(value), remark)]


def heuristic_name(result: Result) -> str:
    """Only the paper's own way of choosing paths is credited to the paper."""
    rule = result.pipeline.get("choose", "fewest-colors")
    # These may have changed the amounts, the paths or any answer.
    helpers = [result.pipeline[s] for s in ("propose", "amount") if s in result.pipeline]
    others = ", ".join(dict.fromkeys(one for one in (*helpers, *result.plugins) if one != rule))
    if rule == "fewest-colors" and not others:
        return "The paper's rule"
    return printable(f"The rule {rule}" + (others and f" with {others}"))


def value_text(value: float) -> str:
    return format_number(value) if np.isfinite(value) else "no full routing"


def shortfall_meaning(result: Result) -> str:
    if _common_factor(result) is None:
        choice = choice_of_losers(result)
        return f"Those that get less than their demand, lowest share first. {choice}".rstrip()
    return "All demands are cut back by one factor, so the largest miss the most."


def map_caption(result: Result) -> str:
    if (factor := _common_factor(result)) is None:
        return choice_of_routing(result)
    return f"The loads are those of {format_number(factor, 4)} times the demands."


def bound_meaning(result: Result) -> str:
    verb = definition(result.goal.objective).beat_verb
    return f"No routing can {verb} the bound. It follows from the prices alone."


def cautions(stopped: str | None, warnings: Iterable[str]) -> list[str]:
    return [*([_STOPPED[stopped]] if stopped in _STOPPED else []), *map(printable, warnings)]


def terms(result: Result) -> str:
    """For a reader who was sent the page, and has never run mcflow."""
    text = "A commodity is the traffic from one node to another."
    if result.problem.supplies:
        text += " One without a source may come from any supplier of its class."
    if (result.problem.layers.usage != 1).any():
        text += " A link's load is the capacity taken, of which some classes take more than others."
    if result.heuristic_value is not None:
        text += (
            f" {heuristic_name(result)} ships along one path at a time, in the heuristic of"
            " D. P. Mehendale, A New Algorithm for Multicommodity Flow (arXiv:1001.0629)."
        )
    return text


def method(result: Result) -> str:
    stages = ", ".join(f"{stage} = {plugin}" for stage, plugin in result.pipeline.items())
    stages += "".join(f", with {plugin}" for plugin in result.plugins)
    seconds = format_number(result.seconds, 2)
    return printable(f"Solved in {seconds} s by the pipeline {result.pipeline_name}: {stages}.")


def _common_factor(result: Result) -> float | None:
    is_factor = definition(result.goal.objective).scales_demands
    return result.value if is_factor else result.share_that_fits


def _value(result: Result) -> Metric:
    label = definition(result.goal.objective).value_label(result.problem)
    remark = "" if "refine" in result.pipeline else f"{heuristic_name(result)} alone"
    return Metric(label, format_number(result.value), remark)


def _bound(result: Result) -> Metric:
    label = definition(result.goal.objective).bound_label
    if not np.isfinite(result.bound):
        return Metric(label, "none")
    gap = "no gap" if result.gap <= OPTIMAL_GAP else f"gap {format_gap(result.gap)}"
    return Metric(label, format_number(result.bound), gap * bool(np.isfinite(result.value)))
