"""What prices prove. A price is the dual variable of a link's capacity, or of another limit."""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._certificate.distances import distances
from mcflow_core._errors import VerificationError
from mcflow_core._model.arrays import Bools, Floats
from mcflow_core._model.descriptions import describe_limit
from mcflow_core._model.limits import all_capacities
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.definition import Definition
from mcflow_core._objectives.terms import capacity_term, cost_bound

# With the highest price outside this range, a sum or product could overflow or vanish, and make a
# false bound look proven.
_PRICE_RANGE = (1e-150, 1e150)


@attrs.frozen(eq=False)
class Proof:
    """A bound that no flow can beat, and the prices that show it."""

    bound: float
    prices: Floats
    #: The commodities that want flow and have no allowed path.
    unreachable: Bools


def prove(
    problem: Problem, objective: Definition, prices: Floats, *, rescale: bool, threads: int = 1
) -> Proof:
    """The bound at these prices or, with ``rescale``, at the objective's best multiple of them."""
    prices = checked_prices(problem, prices, objective if rescale else None)
    dist = distances(problem, prices, with_costs=objective.uses_costs, threads=threads)
    if rescale:
        multiple = objective.best_multiple(problem, prices, dist)
        prices = prices * multiple
        dist = np.multiply(dist, multiple, out=dist, where=np.isfinite(dist))
    bound = objective.bound(problem, prices, dist)
    # Links without capacity were left out. A price this high costs nothing, and gives the same
    # bound to a checker who leaves them in.
    high = max(dist[np.isfinite(dist)].max(initial=0), problem.weights.max(initial=0))
    prices = np.where(all_capacities(problem) > 0, prices, high)
    return Proof(float(bound), prices, np.isinf(dist) & (problem.demands > 0))


def prove_cost(
    problem: Problem, objective: Definition, value: float, prices: Floats, threads: int
) -> tuple[float, Floats]:
    """A cost that no flow with this value is below, and the prices as they were used."""
    prices = checked_prices(problem, prices)
    dist = distances(problem, prices, with_costs=True, threads=threads)
    paid = objective.least_paid(problem, value, dist)
    return cost_bound(paid, capacity_term(problem, prices)), prices


def checked_prices(
    problem: Problem,
    prices: Floats,
    rescaled: Definition | None = None,
    capacities: Floats | None = None,
) -> Floats:
    """A price for every link and limit, with 0 where there is no capacity or none was given.

    Extreme ones are refused, unless they may be ``rescaled`` for an objective. ``capacities`` take
    the place of the problem's.
    """
    capacities = all_capacities(problem) if capacities is None else capacities
    links = len(problem.tails)
    if prices.shape not in (capacities.shape, (links,)):
        others = f" and {len(capacities) - links} other limits" * (len(capacities) > links)
        raise VerificationError(f"false bound: {prices.size} prices for {links} links{others}")
    prices = np.append(prices, np.zeros(len(capacities) - len(prices)))
    for wrong, rule in (
        (~(prices >= 0) | np.isinf(prices), "a price is finite and at least 0"),
        (np.isinf(capacities) & (prices > 0), "what has no limit has price 0"),
    ):
        for at in np.flatnonzero(wrong)[:1]:
            raise VerificationError(
                f"false bound: {describe_limit(problem, at)} has price {prices[at]:g}; {rule}"
            )
    prices[capacities == 0] = 0
    top = prices.max(initial=0)
    if top == 0 or _PRICE_RANGE[0] <= top <= _PRICE_RANGE[1]:
        return prices
    if not rescaled:
        raise VerificationError(f"false bound: prices near {top:g} are too extreme to check")
    # Without costs to set their unit, only the ratios of prices matter.
    return prices / top * (np.clip(top, *_PRICE_RANGE) if rescaled.uses_costs else 1)
