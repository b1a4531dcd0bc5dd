"""What a solution means, in the words and rankings that the terminal and the report share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mcflow_core._model.columns import Floats, Ints
from mcflow_core._model.goal import DEFAULT_GAP
from mcflow_core._model.problem import Problem
from mcflow_core._output import counted, format_number, format_share

if TYPE_CHECKING:
    from mcflow_core._solution import Solution

PRICE_DIGITS = 4
# Relative differences below this are rounding, not findings.
_NEGLIGIBLE = 1e-6
_PRICE_MEANINGS = {
    "max-total": "Price: the most that one more unit of capacity can add.",
    "max-concurrent": "The higher its price, the more a unit of capacity there matters.",
    "min-cost": "Price: the most that one more unit of capacity can save.",
}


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
            " and the link prices do not rule one out."
        )
    return f"{_answer(solution)}{restriction(solution)}: {_proof(solution)}."


def restriction(solution: Solution) -> str:
    """What --integer and --unsplittable ask of the flow, to append to a phrase; or nothing."""
    goal = solution.goal
    return " in whole units" * goal.integer + " on single paths" * goal.unsplittable


def sizes(problem: Problem) -> str:
    nodes = counted(len(problem.nodes), "node")
    if problem.no_transit.any():
        nodes += f" ({problem.no_transit.sum():,} no-transit)"
    links = counted(len(problem.tails), "directed link" if problem.directed else "undirected link")
    commodities = counted(len(problem.sources), "commodity", "commodities")
    if (limited := np.isfinite(problem.max_hops)).any():
        commodities += f" ({limited.sum():,} with a hop limit)"
    return f"{nodes}, {links}, {commodities}"


def price_meaning(solution: Solution) -> str:
    """How to read the prices of the bottlenecks."""
    if solution.status == "infeasible":
        return "More must cross these links than they hold. " + _PRICE_MEANINGS["max-concurrent"]
    if solution.status in ("feasible", "undecided"):
        return "The gap is open, so these prices are only a hint at the bottlenecks."
    return _PRICE_MEANINGS[solution.goal.objective]


def format_gap(gap: float) -> str:
    """A percentage. The last digits of a float are noise, not a gap."""
    return f"{format_number(100 * round(gap, 12), 2)}%"


def bottlenecks(solution: Solution) -> Ints:
    """The links that hold the objective back: highest price first, then the fullest.

    Links without capacity are left out, because their price is nominal.
    """
    prices = np.where(solution.problem.capacities > 0, solution.prices, 0)
    # A solve that stops at a gap leaves traces of that size on links that hold nothing back.
    noise = min(solution.gap, DEFAULT_GAP) if solution.status == "within_gap" else _NEGLIGIBLE
    links = np.flatnonzero(prices > noise * prices.max(initial=0))
    keys = [_as_shown(by[links]) for by in (solution.loads, utilisation(solution), prices)]
    return links[np.lexsort(np.negative(keys))]


def _as_shown(figures: Floats) -> Floats:
    """To the digits that a price is shown with, so that what looks alike ranks alike."""
    return np.array([float(f"{figure:.{PRICE_DIGITS}g}") for figure in figures])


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
