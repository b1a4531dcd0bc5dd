"""Writes the sentences that explain a solve's result in summaries, pages and pictures.

``findings.py`` decides what matters, and this module puts it into plain text. A sentence that does
not apply to a result is returned as "".

A price is the dual variable of a capacity. The gap is *open* if the value is further from its
proven bound than the user asked for. A flow has a *common factor* if it scales all demands alike,
as a maximum concurrent flow does. "The paper" is the one cited in ``terms_explained``. Its greedy
heuristic has several stages (steps), of which ``choose`` is the *rule* that picks the next path.
"""

from __future__ import annotations

from collections.abc import Iterable

import attrs
import numpy as np

from mcflow_core._certificate.certify import OPTIMAL_GAP
from mcflow_core._certificate.distances import distances
from mcflow_core._enums import Status
from mcflow_core._keywords import flag, keyword
from mcflow_core._model.arrays import Bools
from mcflow_core._model.classes import NONE
from mcflow_core._model.limits import all_capacities, no_transit
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import is_weighted
from mcflow_core._objectives.registry import FAIRNESS, FEASIBILITY, definition
from mcflow_core._output import (
    counted,
    format_amount,
    format_number,
    format_partial_share,
    format_share,
    printable,
)
from mcflow_core._report.findings import (
    common_factor,
    is_factor_proven_short,
    is_gap_open,
    serves_all,
    short_served,
    significantly_priced,
)
from mcflow_core._report.headline import restriction_suffix
from mcflow_core._results.result import Result

SERIES_MEANING = (
    "Links in series are all full and carry exactly the same paths, so those paths can carry more"
    " only if all of these links are upgraded."
)
_PRICE_CAVEAT = " An upgrade in one place may not help, as another limit may then be reached."
_STOP_SENTENCES = {
    "time_limit": "The time limit stopped the search.",
    "interrupted": "The search was interrupted.",
}


def question(result: Result) -> str:
    """Name what was asked, such as "maximum total flow in whole units"."""
    cheapest = " at least cost" if result.goal.cheapest else ""
    return definition(result.goal.objective).question + cheapest + restriction_suffix(result)


def answer(result: Result) -> str:
    """Say how much of the demand fits, in the input's units. This is a page's main heading."""
    problem, objective = result.problem, definition(result.goal.objective)
    demand, served = problem.demands.sum(), np.minimum(result.flows, problem.demands).sum()
    demand_text = format_amount(demand, problem.unit)
    if result.status == Status.UNDECIDED:
        return f"No way to carry all {demand_text} was found, but one may exist"
    factor = common_factor(result)
    # A factor within OPTIMAL_GAP of 1 counts as 1, unless it is proven to be less.
    if factor is not None and (factor < 1 - OPTIMAL_GAP or is_factor_proven_short(result)):
        # A single commodity without a path forces the common factor to zero.
        if factor == 0 and (unreachable := _demand_without_path(problem)):
            return f"{format_number(unreachable)} of {demand_text} have no path at all"
        carried = f"{format_number(factor * demand, 4)} of {demand_text}"
        share = format_partial_share(factor)
        if is_gap_open(result):
            return f"The best routing found carries {share} of every demand: {carried}"
        return f"Only {share} of every demand fits at the same time: {carried}"
    if np.isinf(demand):
        return f"The network carries {format_amount(result.flows.sum(), problem.unit)}"
    if not serves_all(result):
        # With weights, fairness or an open gap, more may go unserved than the capacities force. An
        # objective has an arbitrary shortfall if it does not ask for equal or fair shares.
        is_forced = objective.has_arbitrary_shortfall and not (
            is_weighted(problem) or is_gap_open(result)
        )
        verb = "do not fit" if is_forced else "go unserved"
        return f"{format_number(demand - served, 5)} of {demand_text} {verb}"
    all_fits = (
        f"All {demand_text} fit" if problem.unit else f"The whole demand of {demand_text} fits"
    )
    if factor is not None and factor > 1 + OPTIMAL_GAP:
        return f"{all_fits}, with room to grow by {format_share(factor - 1)}"
    # The cost is known if it is the objective, or if the user asked for the cheapest best flow.
    cost = result.value if objective.uses_costs else result.cost
    return (
        all_fits
        if cost is None
        else f"{all_fits}, at a cost of {format_amount(cost, problem._cost_unit)}"
    )


def _demand_without_path(problem: Problem) -> float:
    # Even with all prices at zero, a commodity without an allowed path has an infinite distance.
    path_lengths = distances(problem, np.zeros(len(all_capacities(problem))))
    return float(problem.demands[np.isinf(path_lengths)].sum())


def duplex_hint(problem: Problem, is_cut_off: Bools) -> str:
    """Return a sentence to append to a warning, if two-way links would give most traffic a path.

    ``is_cut_off`` marks the commodities that have no path. The result is "" if they are few.
    """
    amounts = problem.demands if np.isfinite(problem.demands).all() else np.ones(len(is_cut_off))
    is_much = max(is_cut_off.mean(), amounts[is_cut_off].sum() / (amounts.sum() or 1)) >= 0.1
    if not (is_much and problem.directed):
        return ""
    two_way = attrs.evolve(problem, directed=False)
    path_lengths = distances(two_way, np.zeros(len(all_capacities(two_way))))[is_cut_off]
    if (path_lengths < np.inf).mean() < 0.5:
        return ""
    which = "these demands" if (path_lengths < np.inf).all() else "many of these demands"
    return (
        f". The links are read as one-way. If each works in both directions, read them with"
        f" {keyword('duplex', True)}, which gives {which} a path"
    )


def problem_size(problem: Problem) -> str:
    """Describe a problem's size, such as "3 nodes, 4 directed links, 1 commodity"."""
    nodes = counted(len(problem.nodes), "node")
    # Of the constraints besides link capacities, only node capacities belong to no class.
    limited_nodes = np.count_nonzero(problem.limits.classes == NONE)
    kinds = {"no-transit": np.count_nonzero(no_transit(problem)), "with a capacity": limited_nodes}
    if any(kinds.values()):
        nodes += f" ({', '.join(f'{count:,} {kind}' for kind, count in kinds.items() if count)})"
    links = counted(len(problem.tails), "directed link" if problem.directed else "undirected link")
    commodities = counted(len(problem.sources), "commodity", "commodities")
    if (has_hop_limit := np.isfinite(problem.max_hops)).any():
        commodities += f" ({has_hop_limit.sum():,} with a hop limit)"
    if problem.classes:
        commodities += f" in {counted(len(problem.classes), 'class', 'classes')}"
    if problem.supplies:
        commodities += f", {counted(len(problem.supplies.nodes), 'supply', 'supplies')}"
    unit = f"; amounts in {problem.unit}" if problem.unit else ""
    return f"{nodes}, {links}, {commodities}{unit}"


def cautions(stopped: str | None, warnings: Iterable[str]) -> list[str]:
    """Return the warnings, preceded by a sentence on why the run stopped early if it did."""
    lines = [printable(warning) for warning in warnings]
    if stopped in _STOP_SENTENCES:
        lines.insert(0, _STOP_SENTENCES[stopped])
    return lines


def price_meaning(result: Result) -> str:
    """Explain how to read the prices of the bottlenecks."""
    if result.status == Status.INFEASIBLE:
        cause = "The demands need more capacity here than there is."
        return f"{cause} {FEASIBILITY.price_meaning}{_PRICE_CAVEAT}"
    if is_gap_open(result):
        return "The result is not proven optimal, so these prices only hint at the bottlenecks."
    return definition(result.goal.objective).price_meaning + _PRICE_CAVEAT


def bound_meaning(result: Result) -> str:
    verb = definition(result.goal.objective).beat_verb
    return f"No routing can {verb} the bound, which is computed from the prices (dual variables)."


def shortfall_meaning(result: Result) -> str:
    """Introduce a page's table of the commodities that get less than their demand."""
    if common_factor(result) is None:
        caveat = shortfall_caveat(result)
        return f"These get less than their demand, lowest share first. {caveat}".rstrip()
    return "All demands are reduced by the same factor, so the largest ones lose the most."


def map_caption(result: Result) -> str:
    """Return what the reader must know to interpret the loads on the map."""
    if (factor := common_factor(result)) is None:
        return routing_caveat(result)
    return f"The loads are shown with all demands multiplied by {format_number(factor, 4)}."


def routing_caveat(result: Result) -> str:
    """If all demands fit and no price is significant, warn that other routings give other loads."""
    objective = definition(result.goal.objective)
    if objective.scales_demands or not serves_all(result) or len(significantly_priced(result)):
        return ""
    return (
        "All demands fit, but other routings may load the links differently."
        f" {objective_option(FEASIBILITY.name)} finds the one with the lowest peak utilisation."
    )


def shortfall_caveat(result: Result) -> str:
    """If another optimal flow might leave other commodities short, warn of that."""
    if not definition(result.goal.objective).has_arbitrary_shortfall:
        return ""
    if len(result.flows) < 2 or not len(short_served(result)):
        return ""
    return (
        "Another routing with the same total may leave other commodities short."
        f" {objective_option(FAIRNESS.name)} shares the shortage fairly."
    )


def plan_suggestion(result: Result) -> str:
    """If the result shows that some demand goes unserved, suggest ``mcflow plan``."""
    if serves_all(result) or np.isinf(result.problem.demands).any() or is_gap_open(result):
        return ""
    return (
        "Run mcflow plan on the same input to find the cheapest upgrades that make all demands fit."
    )


def objective_option(objective: str) -> str:
    """Return the command-line option that selects an objective.

    Python callers get the option too, so that a result's page is the same however it was made.
    """
    return f"{flag('objective')} {objective}"


def heuristic_name(result: Result) -> str:
    """Name the heuristic that ran. It is credited to the paper only if no plugin altered it."""
    # ``pipeline`` maps each stage to its plugin, and "fewest-colors" is the paper's own rule.
    rule = result.pipeline.get("choose", "fewest-colors")
    # These stages change the candidate paths and the amounts. Extra plugins may change anything.
    helpers = [result.pipeline[s] for s in ("propose", "amount") if s in result.pipeline]
    others = ", ".join(dict.fromkeys(name for name in (*helpers, *result.plugins) if name != rule))
    if others:
        return printable(f"The rule {rule} with {others}")
    return "Mehendale's rule" if rule == "fewest-colors" else printable(f"The rule {rule}")


def format_value(value: float) -> str:
    """Format an objective value. It is infinite if demand that must be served is not."""
    return format_number(value) if np.isfinite(value) else "not all demands routed"


def terms_explained(result: Result) -> str:
    """Define a page's terms for a reader who was sent the page and has never run mcflow."""
    text = "A commodity is the traffic from one node to another."
    if result.problem.supplies:
        text += " One without a source may come from any supplier of its class."
    if (result.problem.layers.usage != 1).any():
        text += " A link's load is the capacity in use, and some classes use more of it per unit."
    text += (
        " The bound is a proven limit on how good any routing can be, and the gap is the relative"
        " distance between the result and that bound."
    )
    if result.heuristic_value is not None:
        text += (
            f" {heuristic_name(result)} routes flow along one path at a time, as in the heuristic"
            " of D. P. Mehendale, A New Algorithm for Multicommodity Flow (arXiv:1001.0629)."
        )
    return text


def how_solved(result: Result) -> str:
    """State the solve's time, and which plugin ran each stage."""
    stages = ", ".join(f"{stage} = {plugin}" for stage, plugin in result.pipeline.items())
    stages += "".join(f", with {plugin}" for plugin in result.plugins)
    seconds = format_number(result.seconds, 2)
    return printable(f"Solved in {seconds} s by the pipeline {result.pipeline_name}: {stages}.")
