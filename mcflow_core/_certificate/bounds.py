"""What link prices prove: the dual bound of each objective."""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._certificate.distances import distances
from mcflow_core._certificate.feasibility import TOLERANCE
from mcflow_core._errors import VerificationError
from mcflow_core._model.columns import Bools, Floats
from mcflow_core._model.problem import Problem, describe_commodity, describe_edge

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


def prove(problem: Problem, objective: str, prices: Floats, *, rescale: bool) -> Proof:
    """The bound at these prices or, with ``rescale``, at a multiple: for max-total, the best."""
    _check_prices(problem, prices)
    prices = _in_range(np.where(problem.capacities > 0, prices, 0), objective, rescale)
    lengths = prices + problem.costs if objective == "min-cost" else prices
    dist = distances(problem, lengths)
    if objective == "max-total":
        if rescale:
            scale = _best_scale(problem, prices, dist)
            prices = prices * scale
            dist = np.multiply(dist, scale, out=dist, where=np.isfinite(dist))
        bound = _total_bound(problem, prices, dist)
    elif objective == "max-concurrent":
        paid = _paid(problem, dist)
        bound = _rent(problem, prices) / paid if paid > 0 else np.inf
    else:
        bound = _cost_bound(problem, prices, dist)
    # Links without capacity were left out. A price this high costs nothing, and gives the same
    # bound to a checker who leaves them in.
    high = max(dist[np.isfinite(dist)].max(initial=0), problem.weights.max(initial=0))
    prices = np.where(problem.capacities > 0, prices, high)
    return Proof(float(bound), prices, np.isinf(dist) & (problem.demands > 0))


def _check_prices(problem: Problem, prices: Floats) -> None:
    if prices.shape != problem.capacities.shape:
        raise VerificationError(
            f"false bound: {prices.size} prices for {len(problem.capacities)} links"
        )
    for wrong, rule in (
        (~(prices >= 0) | np.isinf(prices), "a price is finite and at least 0"),
        (np.isinf(problem.capacities) & (prices > 0), "a link without a limit has price 0"),
    ):
        for edge in np.flatnonzero(wrong)[:1]:
            raise VerificationError(
                f"false bound: {describe_edge(problem, edge)} has price {prices[edge]:g}; {rule}"
            )


def _in_range(prices: Floats, objective: str, rescale: bool) -> Floats:
    top = prices.max(initial=0)
    if top == 0 or _PRICE_RANGE[0] <= top <= _PRICE_RANGE[1]:
        return prices
    if not rescale:
        raise VerificationError(f"false bound: prices near {top:g} are too extreme to check")
    # Only min-cost prices have a unit of their own, that of the costs.
    return prices / top * (np.clip(top, *_PRICE_RANGE) if objective == "min-cost" else 1)


def _rent(problem: Problem, prices: Floats) -> float:
    """What all capacity is worth."""
    priced = prices > 0
    return float(np.sum(problem.capacities[priced] * prices[priced]))


def _paid(problem: Problem, dist: Floats) -> float:
    """What all demand pays, at the least."""
    wanted = problem.demands > 0
    return float(np.sum(problem.demands[wanted] * dist[wanted]))


def _cost_bound(problem: Problem, prices: Floats, dist: Floats) -> float:
    rent = _rent(problem, prices)
    bound = _paid(problem, dist) - rent
    # The difference of two far larger sums is largely their rounding error.
    return max(0.0, bound - 1e-14 * rent if rent > 1e3 * bound else bound)


def _total_bound(problem: Problem, prices: Floats, dist: Floats) -> float:
    unlimited = np.isinf(problem.demands)
    for index in np.flatnonzero(unlimited & (dist < problem.weights * (1 - TOLERANCE)))[:1]:
        raise VerificationError(
            f"false bound: {describe_commodity(problem, index)} has no demand limit, and a path"
            f" priced {dist[index]:.9g}, below its weight {problem.weights[index]:g}"
        )
    profits = np.maximum(0, problem.weights - dist)
    return _rent(problem, prices) + np.sum(problem.demands[~unlimited] * profits[~unlimited])


def _best_scale(problem: Problem, prices: Floats, dist: Floats) -> float:
    """The multiple of the prices with the lowest max-total bound.

    The bound is convex and piecewise linear in it, with a corner wherever a commodity's path
    comes to cost its weight.
    """
    priced = np.isfinite(dist) & (problem.weights > 0) & (problem.demands > 0)
    priced &= dist > 1e-250 * problem.weights  # A corner further out could overflow.
    corners = problem.weights[priced] / dist[priced]
    order = np.argsort(-corners)
    slopes = _rent(problem, prices) - np.cumsum((problem.demands[priced] * dist[priced])[order])
    if not len(slopes) or slopes[-1] > 0:
        return 0.0
    scale = float(corners[order[np.argmax(slopes <= 0)]])
    # A demand far above what fits would multiply the rounding error of its distance.
    limited = priced & np.isfinite(problem.demands)
    wanted = np.sum(problem.demands[limited] * problem.weights[limited])
    return scale * (1 + 1e-12) if wanted > 1e3 * scale * _rent(problem, prices) else scale
