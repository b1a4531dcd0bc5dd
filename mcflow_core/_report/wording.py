"""The figures and explanations that the page, the picture and the notebook show, as plain text."""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._model.problem import Problem
from mcflow_core._output import counted, format_number, format_share, printable
from mcflow_core._results.findings import restriction
from mcflow_core._solution import Solution


@attrs.frozen
class _Objective:
    question: str
    value: str
    price: str


_OBJECTIVES = {
    "max-total": _Objective(
        "maximum total flow",
        "Total flow",
        "One more unit of capacity on a link raises the bound by at most its price.",
    ),
    "max-concurrent": _Objective(
        "maximum concurrent flow",
        "Factor on all demands",
        "The higher a link's price, the more it holds the common factor back."
        " Only the ratios of the prices matter.",
    ),
    "min-cost": _Objective(
        "minimum-cost flow",
        "Total cost",
        "One more unit of capacity on a link lowers the bound on cost by at most its price.",
    ),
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
    return _OBJECTIVES[solution.goal.objective].question + restriction(solution)


def node_name(problem: Problem, node: int | np.integer) -> str:
    return printable((problem.labels and problem.labels[node]) or problem.nodes[node])


def introduction(problem: Problem) -> str:
    """The size of the input, and how it was understood."""
    links = counted(len(problem.tails), f"{'directed' if problem.directed else 'undirected'} link")
    commodities = counted(len(problem.sources), "commodity", "commodities")
    size = f"{counted(len(problem.nodes), 'node')}, {links}, {commodities}"
    return printable(" · ".join([size, *problem.notes]))


def key_figures(solution: Solution) -> list[KeyFigure]:
    if solution.status == "infeasible":
        fits = format_share(solution.share_that_fits or 0)
        figures = [KeyFigure("Share that fits", fits, "of every demand at once")]
    elif solution.status == "undecided":
        figures = [KeyFigure("Total cost", "none found"), _bound(solution)]
    else:
        figures = [_value(solution), _bound(solution)]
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


def price_meaning(solution: Solution) -> str:
    if solution.status == "infeasible":
        return (
            "The links that prove that the demands do not fit: more must cross them than they hold."
        )
    meaning = _OBJECTIVES[solution.goal.objective].price
    if solution.status in ("optimal", "within_gap"):
        return f"The links that hold the result back, highest price first. {meaning}"
    return (
        "The links from which the bound is worked out. The flow is not proven optimal, so the"
        f" links that hold the best flow back may be others. {meaning}"
    )


def bound_meaning(solution: Solution) -> str:
    if solution.status == "infeasible":
        return "No routing serves all demands, so there is no cost to compare."
    beats = "cost less than" if solution.goal.objective == "min-cost" else "exceed"
    return f"No routing can {beats} the bound. It follows from the link prices alone."


def cautions(solution: Solution) -> list[str]:
    stopped = [_STOPPED[solution.stopped]] if solution.stopped in _STOPPED else []
    return [*stopped, *map(printable, solution.warnings)]


def method(solution: Solution) -> str:
    stages = ", ".join(f"{stage} = {plugin}" for stage, plugin in solution.pipeline.items())
    seconds = format_number(solution.seconds, 2)
    return printable(f"Solved in {seconds} s by the pipeline {solution.pipeline_name}: {stages}.")


def _value(solution: Solution) -> KeyFigure:
    label = _OBJECTIVES[solution.goal.objective].value
    if solution.goal.objective == "max-total" and (solution.problem.weights != 1).any():
        label = "Weighted total flow"
    remark = "" if "refine" in solution.pipeline else f"{heuristic_name(solution)} alone"
    return KeyFigure(label, format_number(solution.value), remark)


def _bound(solution: Solution) -> KeyFigure:
    label = "Lower bound" if solution.goal.objective == "min-cost" else "Upper bound"
    if not np.isfinite(solution.bound):
        return KeyFigure(label, "none")
    gap = "no gap" if solution.status == "optimal" else f"gap {format_share(solution.gap)}"
    return KeyFigure(label, format_number(solution.bound), gap * bool(np.isfinite(solution.value)))


def _heuristic(solution: Solution, value: float) -> KeyFigure:
    comparable = np.isfinite(value) and 0 < solution.value < np.inf
    remark = f"{format_share(value / solution.value)} of this result" if comparable else ""
    return KeyFigure(heuristic_name(solution), value_text(value), remark)
