"""Decides which links, limits and commodities of a result deserve attention, and in what order.

Every form of report uses these rankings, so that they all agree. A price is the dual variable of a
capacity, and a bottleneck is a link with a significant price. A limit is an entry of
``Problem.limits``: a supply, a node's capacity, or one class's capacity on a link.
"""

from __future__ import annotations

import numpy as np

from mcflow_core._certificate.certify import OPTIMAL_GAP, all_prices
from mcflow_core._certificate.walks import path_batches
from mcflow_core._enums import GAP_OPEN, Status
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.limits import TOLERANCE, all_capacities
from mcflow_core._objectives.registry import definition
from mcflow_core._results.result import Result, utilisation
from mcflow_core._settings.record import DEFAULTS

#: The number of significant digits with which prices are shown.
PRICE_DIGITS = 4
#: The utilisation from which a link counts as full. It is below 1 because a flow within the
#: default gap leaves a little room even on its bottlenecks.
FULL_UTILISATION = 0.999
# Relative differences below this are treated as rounding error.
_NEGLIGIBLE = 1e-6


def serves_all(result: Result) -> bool:
    """Return whether every commodity gets its whole demand, up to rounding error."""
    return bool((result.flows >= result.problem.demands * (1 - _NEGLIGIBLE)).all())


def is_gap_open(result: Result) -> bool:
    """Return whether the value is further from its bound than the user asked for.

    The status alone does not tell, because it also covers the gaps of the secondary goals: the
    lowest cost among optimal flows, and max-min fairness beyond the smallest share.
    """
    return result.status in GAP_OPEN and result.gap > max(result.goal.gap, OPTIMAL_GAP)


def common_factor(result: Result) -> float | None:
    """Return the factor by which the flow scales all demands alike, or ``None`` if it does not.

    Such a factor is the value of a maximum concurrent flow, or the share of the demands that fits
    in an infeasible problem.
    """
    if definition(result.goal.objective).scales_demands:
        return result.value
    return result.share_that_fits


def is_factor_proven_short(result: Result) -> bool:
    """Return whether the flow scales all demands down, and it is proven that they do not fit."""
    if definition(result.goal.objective).scales_demands:
        return result.bound < 1 - TOLERANCE
    return result.status == Status.INFEASIBLE


def bottlenecks(result: Result) -> Ints:
    """Return the links with a significant price: by falling price, then utilisation, then load."""
    priced, link_count = significantly_priced(result), len(result.prices)
    links = priced[priced < link_count]
    # lexsort treats the last key as the primary one.
    figures = (result.loads, utilisation(result), result.prices)
    keys = [round_as_shown(figure[links]) for figure in figures]
    return links[np.lexsort(np.negative(keys))]


def bottlenecks_in_series(result: Result) -> list[Ints]:
    """Group each bottleneck with the links that are in series with it.

    Links are in series if they are all full and carry exactly the same paths. The groups are in
    the order of ``bottlenecks``, and a bottleneck with no such partner is a group of one.
    """
    ranked = bottlenecks(result)
    if not len(ranked):
        return []
    # Tag each path that has flow with a random integer. A link's signature is the sum of the tags
    # of its paths, so links with the same signature almost certainly carry the same paths.
    signatures = np.zeros(len(result.loads))
    rng = np.random.default_rng(0)
    for batch in path_batches(result.paths):
        tags = rng.integers(1, 1 << 30, len(batch)) * (batch.flows > 0)
        signatures += np.bincount(batch.edges, np.repeat(tags, batch.hops), len(signatures))
    # A link that is not full gets a negative signature of its own, so that it matches no other.
    is_full = (utilisation(result) >= FULL_UTILISATION) & (signatures > 0)
    signatures[~is_full] = -1 - np.flatnonzero(~is_full)
    # Group the bottlenecks by signature, and then add the matching links that are not bottlenecks.
    groups: dict[float, list[int]] = {}
    for link in ranked.tolist():
        groups.setdefault(signatures[link], []).append(link)
    members = np.flatnonzero(np.isin(signatures, list(groups)))
    for link in np.setdiff1d(members, ranked).tolist():
        groups[signatures[link]].append(link)
    return [np.array(links) for links in groups.values()]


def binding_limits(result: Result) -> Ints:
    """Return the positions in ``Problem.limits`` that have a significant price, highest first."""
    link_count = len(result.prices)
    limits = significantly_priced(result) - link_count
    limits = limits[limits >= 0]
    return limits[np.argsort(-round_as_shown(result.limit_prices[limits]), kind="stable")]


def short_served(result: Result) -> Ints:
    """Return the commodities that get less than their demand.

    The lowest share of demand comes first, and among equal shares the largest missing amount. A
    commodity with unlimited demand is included only if it gets no flow at all.
    """
    demands, flows = result.problem.demands, result.flows
    short = np.flatnonzero(
        np.where(np.isinf(demands), flows == 0, flows < demands * (1 - _NEGLIGIBLE))
    )
    demands, flows = demands[short], flows[short]
    # Shares are counted in whole steps of ``_NEGLIGIBLE``, so that nearly equal ones tie.
    rounded_shares = np.round(flows / demands / _NEGLIGIBLE)
    return short[np.lexsort((flows - demands, rounded_shares))]


def round_as_shown(figures: Floats) -> Floats:
    """Round to ``PRICE_DIGITS`` digits, so that figures which look equal also rank as equal."""
    return np.array([float(f"{figure:.{PRICE_DIGITS}g}") for figure in figures])


def significantly_priced(result: Result) -> Ints:
    """Return the links and limits whose price is more than noise. Limits are numbered after links.

    Any with a capacity of zero are left out, because their price is only nominal.
    """
    objective = definition(result.goal.objective)
    if not objective.equal_shares and serves_all(result):
        # The objectives without equal shares are max-total and max-min-fair. For them, more
        # capacity cannot improve on serving every demand, even if a full link has a price.
        return np.zeros(0, int)
    prices = np.where(all_capacities(result.problem) > 0, all_prices(result), 0)
    # A solve that stops at a gap leaves prices of about gap * largest price on links that are not
    # bottlenecks. However wide the gap, the threshold is at most that of the default gap.
    stopped_at_gap = result.status != Status.OPTIMAL and result.gap <= result.goal.gap
    noise = max(min(result.gap, DEFAULTS.gap), _NEGLIGIBLE) if stopped_at_gap else _NEGLIGIBLE
    return np.flatnonzero(prices > noise * prices.max(initial=0))
