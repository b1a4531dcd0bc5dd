"""What a result means, in the words and rankings that the terminal and the report share."""

from __future__ import annotations

import numpy as np

from mcflow_core._enums import GAP_OPEN, Status
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import FEASIBILITY, definition
from mcflow_core._output import counted, format_number, format_share
from mcflow_core._results.result import Result
from mcflow_core._settings.record import DEFAULTS

PRICE_DIGITS = 4
# Relative differences below this are rounding, not findings.
_NEGLIGIBLE = 1e-6


def headline(result: Result) -> str:
    """The answer, and what is proven about it."""
    if result.status == Status.INFEASIBLE:
        return (
            "Infeasible: the demands do not all fit, and the link prices prove it."
            f" {format_share(result.share_that_fits or 0)} of every demand fits at once."
        )
    if result.status == Status.UNDECIDED:
        return (
            f"Undecided: no routing of all demands{restriction(result)} was found,"
            " and the link prices do not rule one out."
        )
    answer = definition(result.goal.objective).answer(result.problem, result.value)
    return f"{answer}{restriction(result)}: {_proof(result)}."


def describe_replacement(reached: float) -> str:
    """A plugin for refine did worse than its start."""
    own = f"reached {format_number(reached)}" if reached < np.inf else "left demands unserved"
    return f"{own}, which is worse than its start; the start is the result"


def restriction(result: Result) -> str:
    """What whole units and single paths ask of the flow, to append to a phrase; or nothing."""
    goal = result.goal
    return " in whole units" * goal.integer + " on single paths" * goal.unsplittable


def sizes(problem: Problem) -> str:
    nodes = counted(len(problem.nodes), "node")
    if problem.no_transit.any():
        nodes += f" ({problem.no_transit.sum():,} no-transit)"
    links = counted(len(problem.tails), "directed link" if problem.directed else "undirected link")
    commodities = counted(len(problem.sources), "commodity", "commodities")
    if (limited := np.isfinite(problem.max_hops)).any():
        commodities += f" ({limited.sum():,} with a hop limit)"
    unit = f"; amounts in {problem.unit}" if problem.unit else ""
    return f"{nodes}, {links}, {commodities}{unit}"


def price_meaning(result: Result) -> str:
    """How to read the prices of the bottlenecks."""
    if result.status == Status.INFEASIBLE:
        return "More must cross these links than they hold. " + FEASIBILITY.price_meaning
    if result.status in GAP_OPEN:
        return "The gap is open, so these prices are only a hint at the bottlenecks."
    return definition(result.goal.objective).price_meaning


def format_gap(gap: float) -> str:
    """A percentage. The last digits of a float are noise, not a gap."""
    return f"{format_number(100 * round(gap, 12), 2)}%"


def bottlenecks(result: Result) -> Ints:
    """The links that hold the objective back: highest price first, then the fullest.

    Links without capacity are left out, because their price is nominal.
    """
    prices = np.where(result.problem.capacities > 0, result.prices, 0)
    # A solve that stops at a gap leaves traces of that size on links that hold nothing back.
    noise = min(result.gap, DEFAULTS.gap) if result.status == Status.WITHIN_GAP else _NEGLIGIBLE
    links = np.flatnonzero(prices > noise * prices.max(initial=0))
    keys = [_as_shown(by[links]) for by in (result.loads, utilisation(result), prices)]
    return links[np.lexsort(np.negative(keys))]


def _as_shown(figures: Floats) -> Floats:
    """To the digits that a price is shown with, so that what looks alike ranks alike."""
    return np.array([float(f"{figure:.{PRICE_DIGITS}g}") for figure in figures])


def short_served(result: Result) -> Ints:
    """The commodities that get less than their demand: lowest share first, then most missing.

    One without a demand limit counts only if it gets nothing.
    """
    demands, flows = result.problem.demands, result.flows
    short = np.flatnonzero(
        np.where(np.isinf(demands), flows == 0, flows < demands * (1 - _NEGLIGIBLE))
    )
    demands, flows = demands[short], flows[short]
    return short[np.lexsort((flows - demands, _steps(flows / demands)))]


def utilisation(result: Result) -> Floats:
    """Each link's load as a share of its capacity; 0 without capacity."""
    capacities = result.problem.capacities
    return np.divide(result.loads, capacities, out=np.zeros(len(capacities)), where=capacities > 0)


def _proof(result: Result) -> str:
    if result.status == Status.OPTIMAL:
        return "proven optimal"
    if not np.isfinite(result.bound):
        return "feasible, with no proven bound"
    bound, gap = format_number(result.bound), format_gap(result.gap)
    limit = f"no routing can {definition(result.goal.objective).beat_verb} {bound}"
    if result.status == Status.WITHIN_GAP:
        return f"proven within {gap} of the optimum ({limit})"
    if restriction(result):
        return f"feasible, not proven optimal; the bound for fractional flow is {bound} (gap {gap})"
    return f"feasible, not proven optimal; {limit} (gap {gap})"


def _steps(shares: Floats) -> Floats:
    """Shares rounded so that those that differ negligibly tie."""
    return np.round(shares / _NEGLIGIBLE)
