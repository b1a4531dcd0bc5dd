"""What a result means, in the words and rankings that the terminal and the report share."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mcflow_core._certificate.certify import OPTIMAL_GAP, all_prices, widest_gap
from mcflow_core._enums import GAP_OPEN, Status
from mcflow_core._keywords import flag
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.classes import NONE
from mcflow_core._model.limits import all_capacities, no_transit
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.definition import Definition
from mcflow_core._objectives.registry import FAIRNESS, FEASIBILITY, definition
from mcflow_core._output import counted, format_number, format_share, printable
from mcflow_core._results.limits import class_name, limit_kind, limit_place, shortage
from mcflow_core._results.result import Result, utilisation
from mcflow_core._settings.record import DEFAULTS

PRICE_DIGITS = 4
LIMIT_HEADERS = ("limit", "class", "at", "capacity", "used", "price")
# Relative differences below this are rounding, not findings.
_NEGLIGIBLE = 1e-6
_NO_ADVICE = " It is no advice to upgrade: another limit may bind at once."


def headline(result: Result) -> str:
    """The answer, and what is proven about it."""
    if result.status == Status.INFEASIBLE:
        return (
            f"Infeasible: {_why_infeasible(result.problem)}."
            f" {format_share(result.share_that_fits or 0)} of every demand fits at once."
        )
    if result.status == Status.UNDECIDED:
        return (
            f"Undecided: no routing of all demands{restriction(result)} was found,"
            " and the link prices do not rule one out."
        )
    answer = definition(result.goal.objective).answer(result.problem, result.value)
    if result.cost is not None:
        answer += f", at a cost of {format_number(result.cost)}"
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
    limited_nodes = np.count_nonzero(problem.limits.classes == NONE)
    kinds = {"no-transit": np.count_nonzero(no_transit(problem)), "with a capacity": limited_nodes}
    if any(kinds.values()):
        nodes += f" ({', '.join(f'{count:,} {kind}' for kind, count in kinds.items() if count)})"
    links = counted(len(problem.tails), "directed link" if problem.directed else "undirected link")
    commodities = counted(len(problem.sources), "commodity", "commodities")
    if (limited := np.isfinite(problem.max_hops)).any():
        commodities += f" ({limited.sum():,} with a hop limit)"
    if problem.classes:
        commodities += f" in {counted(len(problem.classes), 'class', 'classes')}"
    if problem.supplies:
        commodities += f", {counted(len(problem.supplies.nodes), 'supply', 'supplies')}"
    unit = f"; amounts in {problem.unit}" if problem.unit else ""
    return f"{nodes}, {links}, {commodities}{unit}"


def price_meaning(result: Result) -> str:
    """How to read the prices of the bottlenecks."""
    if result.status == Status.INFEASIBLE:
        return "More must pass these than they hold. " + FEASIBILITY.price_meaning + _NO_ADVICE
    if is_gap_open(result):
        return "The gap is open, so these prices are only a hint at the bottlenecks."
    return definition(result.goal.objective).price_meaning + _NO_ADVICE


def pointer_to_plan(result: Result) -> str:
    """Where demand is unserved, what finds the upgrades; or nothing."""
    if serves_all(result) or np.isinf(result.problem.demands).any() or is_gap_open(result):
        return ""
    return "To make all demands fit, mcflow plan on the same input finds the cheapest upgrades."


def is_gap_open(result: Result) -> bool:
    """Whether the value is unproven. Its status may be open for the cost or the levels alone."""
    return result.status in GAP_OPEN and result.gap > max(result.goal.gap, OPTIMAL_GAP)


def choice_of_routing(result: Result) -> str:
    """Where no limit binds, a warning against reading much into the loads; or nothing."""
    objective = definition(result.goal.objective)
    if objective.scales_demands or not serves_all(result) or len(_priced(result)):
        return ""
    return (
        "All demands fit. How full each link is in this routing is not forced:"
        f" {_option(FEASIBILITY)} finds one with the least peak."
    )


def peak_scope(problem: Problem) -> str:
    """To follow a peak utilisation, which a supply or a node may set while no link is as full."""
    return ", over links and other limits" * bool(len(problem.limits.capacities))


def choice_of_losers(result: Result) -> str:
    """Where the value leaves open who goes short, a warning of that; or nothing."""
    if not definition(result.goal.objective).leaves_choice:
        return ""
    if len(result.flows) < 2 or not len(short_served(result)):
        return ""
    return (
        "Who goes short is a choice, which another flow as large may make otherwise:"
        f" {_option(FAIRNESS)} makes it fair."
    )


def _option(objective: Definition) -> str:
    """As a flag whoever asks, since a result has one page."""
    return f"{flag('objective')} {objective.name}"


def format_gap(gap: float) -> str:
    """A percentage. The last digits of a float are noise, not a gap."""
    return f"{format_number(100 * round(gap, 12), 2)}%"


def bottlenecks(result: Result) -> Ints:
    """The links that hold the objective back: highest price first, then the fullest."""
    links = _priced(result)
    links = links[links < len(result.prices)]
    keys = [as_shown(by[links]) for by in (result.loads, utilisation(result), result.prices)]
    return links[np.lexsort(np.negative(keys))]


def binding_limits(result: Result) -> Ints:
    """The same among the entries of ``Problem.limits``."""
    limits = _priced(result) - len(result.prices)
    limits = limits[limits >= 0]
    return limits[np.argsort(-as_shown(result.limit_prices[limits]), kind="stable")]


def limit_rows(result: Result) -> Iterator[tuple[str, ...]]:
    """Those limits as text, under ``LIMIT_HEADERS``."""
    problem, limits = result.problem, result.problem.limits
    for limit in binding_limits(result).tolist():
        yield (
            limit_kind(problem, limit),
            printable(class_name(problem, limits.classes[limit])),
            printable(limit_place(problem, limit)),
            format_number(limits.capacities[limit]),
            format_share(result.limit_loads[limit] / limits.capacities[limit]),
            format_number(result.limit_prices[limit], PRICE_DIGITS),
        )


def _priced(result: Result) -> Ints:
    """Links and limits without capacity are left out, because their price is nominal."""
    objective = definition(result.goal.objective)
    if not objective.equal_shares and serves_all(result):
        # A link that is just full may have a price, and holds nothing back.
        return np.zeros(0, int)
    prices = np.where(all_capacities(result.problem) > 0, all_prices(result), 0)
    # A solve that stops at a gap leaves traces of that size on links that hold nothing back.
    is_near = result.status != Status.OPTIMAL and result.gap <= result.goal.gap
    noise = max(min(result.gap, DEFAULTS.gap), _NEGLIGIBLE) if is_near else _NEGLIGIBLE
    return np.flatnonzero(prices > noise * prices.max(initial=0))


def serves_all(result: Result) -> bool:
    return bool((result.flows >= result.problem.demands * (1 - _NEGLIGIBLE)).all())


def as_shown(figures: Floats) -> Floats:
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


def _proof(result: Result) -> str:
    if result.status == Status.OPTIMAL:
        return "proven optimal"
    if not np.isfinite(result.bound):
        return "feasible, with no proven bound"
    if result.gap < (widest := widest_gap(result)):
        what = "the least cost" if result.cost is not None else "max-min fairness"
        if result.status == Status.WITHIN_GAP:
            return f"proven within {format_gap(widest)} of {what}"
        return f"feasible, not proven optimal; the gap to {what} is {format_gap(widest)}"
    bound, gap = format_number(result.bound), format_gap(result.gap)
    limit = f"no routing can {definition(result.goal.objective).beat_verb} {bound}"
    if result.status == Status.WITHIN_GAP:
        return f"proven within {gap} of the optimum ({limit})"
    if restriction(result):
        return f"feasible, not proven optimal; the bound for fractional flow is {bound} (gap {gap})"
    return f"feasible, not proven optimal; {limit} (gap {gap})"


def _why_infeasible(problem: Problem) -> str:
    if lacking := shortage(problem):
        return f"{lacking}, and the prices prove that the demands do not all fit"
    return f"the demands do not all fit, and the {'link ' * problem.is_plain}prices prove it"


def _steps(shares: Floats) -> Floats:
    """Shares rounded so that those that differ negligibly tie."""
    return np.round(shares / _NEGLIGIBLE)
