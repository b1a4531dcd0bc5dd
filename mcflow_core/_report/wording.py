"""The figures and explanations that the page, the picture and the notebook show, as plain text."""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._model.problem import Problem
from mcflow_core._output import format_number, format_share, printable
from mcflow_core._results.findings import format_gap, restriction, sizes
from mcflow_core._solution import Solution

_QUESTIONS = {
    "max-total": "maximum total flow",
    "max-concurrent": "maximum concurrent flow",
    "min-cost": "minimum-cost flow",
}
_VALUES = {
    "max-total": "Total flow",
    "max-concurrent": "Factor on all demands",
    "min-cost": "Total cost",
}
_STOPPED = {
    "time_limit": "The time limit stopped the solve.",
    "interrupted": "The solve was interrupted.",
}


@attrs.frozen
class KeyFigure:
    label: str
    text: str
    remark: str = ""


def question(solution: Solution) -> str:
    return _QUESTIONS[solution.goal.objective] + restriction(solution)


def node_name(problem: Problem, node: int | np.integer) -> str:
    return printable((problem.labels and problem.labels[node]) or problem.nodes[node])


def introduction(problem: Problem) -> str:
    """The size of the input, and how it was understood."""
    return printable(" · ".join([sizes(problem), *problem.notes]))


def key_figures(solution: Solution) -> list[KeyFigure]:
    if solution.status == "infeasible":
        fits = format_share(solution.share_that_fits or 0)
        figures = [KeyFigure("Share that fits", fits, "of every demand at once")]
    elif solution.status == "undecided":
        figures = [KeyFigure("Total cost", "none found"), _bound(solution)]
    else:
        figures = [_value(solution), _bound(solution)]
    if solution.goal.objective == "max-concurrent" and solution.value > 0:
        peak = format_share(1 / solution.value)
        figures.append(KeyFigure("Peak utilisation", peak, "with the demands as given"))
    demand = solution.problem.demands.sum()
    if 0 < demand < np.inf:
        served = np.minimum(solution.flows, solution.problem.demands).sum()
        amounts = f"{format_number(served)} of {format_number(demand)}"
        figures.append(KeyFigure("Demand served", format_share(served / demand), amounts))
    if solution.heuristic_value is not None and "refine" in solution.pipeline:
        figures.append(_heuristic(solution, solution.heuristic_value))
    return figures


def heuristic_name(solution: Solution) -> str:
    """Only the paper's own way of choosing paths is credited to the paper."""
    rule = solution.pipeline.get("choose", "fewest-colors")
    return "The paper's rule" if rule == "fewest-colors" else f"The rule {printable(rule)}"


def value_text(value: float) -> str:
    return format_number(value) if np.isfinite(value) else "no full routing"


def shortfall_meaning(solution: Solution) -> str:
    if _common_factor(solution) is None:
        return "Those that get less than their demand, lowest share first."
    return "All demands are cut back by one factor, so the largest miss the most."


def map_caption(solution: Solution, layout_caption: str) -> str:
    if (factor := _common_factor(solution)) is None:
        return layout_caption
    return f"The loads are those of {format_number(factor, 4)} times the demands. {layout_caption}"


def bound_meaning(solution: Solution) -> str:
    beats = "cost less than" if solution.goal.objective == "min-cost" else "exceed"
    return f"No routing can {beats} the bound. It follows from the link prices alone."


def cautions(solution: Solution) -> list[str]:
    stopped = [_STOPPED[solution.stopped]] if solution.stopped in _STOPPED else []
    return [*stopped, *map(printable, solution.warnings)]


def terms(solution: Solution) -> str:
    """For a reader who was sent the page, and has never run mcflow."""
    text = "A commodity is the traffic from one node to another."
    if solution.heuristic_value is not None:
        text += (
            f" {heuristic_name(solution)} ships along one path at a time, in the heuristic of"
            " D. P. Mehendale, A New Algorithm for Multicommodity Flow (arXiv:1001.0629)."
        )
    return text


def method(solution: Solution) -> str:
    stages = ", ".join(f"{stage} = {plugin}" for stage, plugin in solution.pipeline.items())
    seconds = format_number(solution.seconds, 2)
    return printable(f"Solved in {seconds} s by the pipeline {solution.pipeline_name}: {stages}.")


def _common_factor(solution: Solution) -> float | None:
    is_concurrent = solution.goal.objective == "max-concurrent"
    return solution.value if is_concurrent else solution.share_that_fits


def _value(solution: Solution) -> KeyFigure:
    label = _VALUES[solution.goal.objective]
    if solution.goal.objective == "max-total" and (solution.problem.weights != 1).any():
        label = "Weighted total flow"
    remark = "" if "refine" in solution.pipeline else f"{heuristic_name(solution)} alone"
    return KeyFigure(label, format_number(solution.value), remark)


def _bound(solution: Solution) -> KeyFigure:
    label = "Lower bound" if solution.goal.objective == "min-cost" else "Upper bound"
    if not np.isfinite(solution.bound):
        return KeyFigure(label, "none")
    gap = "no gap" if solution.status == "optimal" else f"gap {format_gap(solution.gap)}"
    return KeyFigure(label, format_number(solution.bound), gap * bool(np.isfinite(solution.value)))


def _heuristic(solution: Solution, value: float) -> KeyFigure:
    comparable = np.isfinite(value) and 0 < solution.value < np.inf
    remark = f"{format_share(value / solution.value)} of this result" if comparable else ""
    return KeyFigure(heuristic_name(solution), value_text(value), remark)
