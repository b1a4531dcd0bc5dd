"""What a solution means, in the words and rankings that the terminal and the report share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mcflow_core._model.columns import Floats, Ints
from mcflow_core._output import format_number, format_share

if TYPE_CHECKING:
    from mcflow_core._solution import Solution

# Relative differences below this are rounding, not findings.
_NEGLIGIBLE = 1e-6


def headline(solution: Solution) -> str:
    """The answer, and what is proven about it."""
    if solution.status == "infeasible":
        return (
            "Infeasible: the demands do not all fit, and the link prices prove it."
            f" {format_share(solution.share_that_fits or 0)} of every demand fits at once."
        )
    if solution.status == "undecided":
        return (
            f"Undecided: no routing of all demands{restriction(solution)} was found,"
            " and none is ruled out."
        )
    return f"{_answer(solution)}{restriction(solution)}: {_proof(solution)}."


def restriction(solution: Solution) -> str:
    """What --integer and --unsplittable ask of the flow, to append to a phrase; or nothing."""
    goal = solution.goal
    return " in whole units" * goal.integer + " on single paths" * goal.unsplittable


def format_gap(gap: float) -> str:
    """A percentage. The last digits of a float are noise, not a gap."""
    return f"{format_number(100 * round(gap, 12), 2)}%"


def bottlenecks(solution: Solution) -> Ints:
    """The links that hold the objective back: highest price first, then the fullest.

    Links without capacity are left out, because their price is nominal.
    """
    prices = np.where(solution.problem.capacities > 0, solution.prices, 0)
    top = prices.max(initial=0)
    links = np.flatnonzero(prices > _NEGLIGIBLE * top)
    fullness = _steps(utilisation(solution)[links])
    return links[np.lexsort((-solution.loads[links], -fullness, -_steps(prices[links] / top)))]


def short_served(solution: Solution) -> Ints:
    """The commodities that get less than their demand: lowest share first, then most missing.

    One without a demand limit counts only if it gets nothing.
    """
    demands, flows = solution.problem.demands, solution.flows
    short = np.flatnonzero(
        np.where(np.isinf(demands), flows == 0, flows < demands * (1 - _NEGLIGIBLE))
    )
    demands, flows = demands[short], flows[short]
    return short[np.lexsort((flows - demands, _steps(flows / demands)))]


def utilisation(solution: Solution) -> Floats:
    """Each link's load as a share of its capacity; 0 without capacity."""
    capacities = solution.problem.capacities
    return np.divide(
        solution.loads, capacities, out=np.zeros(len(capacities)), where=capacities > 0
    )


def _answer(solution: Solution) -> str:
    value = format_number(solution.value)
    if solution.goal.objective == "max-concurrent":
        if solution.value == 0:
            return "Factor 0, as some demand gets nothing"
        return f"All demands fit together at {value} times their size"
    if solution.goal.objective == "min-cost":
        return f"All demands are served at a total cost of {value}"
    weighted = (solution.problem.weights != 1).any()
    return f"{'Weighted total' if weighted else 'Total'} flow {value}"


def _proof(solution: Solution) -> str:
    if solution.status == "optimal":
        return "proven optimal"
    if not np.isfinite(solution.bound):
        return "feasible, with no proven bound"
    beats = "cost less than" if solution.goal.objective == "min-cost" else "exceed"
    bound, gap = format_number(solution.bound), format_gap(solution.gap)
    limit = f"no routing can {beats} {bound}"
    if solution.status == "within_gap":
        return f"proven within {gap} of the optimum ({limit})"
    if restriction(solution):
        return f"feasible, not proven optimal; the bound for fractional flow is {bound} (gap {gap})"
    return f"feasible, not proven optimal; {limit} (gap {gap})"


def _steps(shares: Floats) -> Floats:
    """Shares rounded so that those that differ negligibly tie."""
    return np.round(shares / _NEGLIGIBLE)
