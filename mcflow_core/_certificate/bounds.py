"""Turn prices into a proven bound on the optimum.

A price is the dual variable of a capacity: that of a link, or of an entry of ``Problem.limits``
such as a node or a supply. By weak duality, any nonnegative prices give a bound. This module checks
the prices, finds each commodity's shortest distance with the prices (plus any costs that the
objective uses) as link lengths, and passes both to the objective's formula in ``_objectives``.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._certificate.distances import distances
from mcflow_core._errors import VerificationError
from mcflow_core._model.arrays import Bools, Floats, first_true
from mcflow_core._model.descriptions import describe_limit
from mcflow_core._model.limits import all_capacities
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.definition import ObjectiveDefinition
from mcflow_core._objectives.terms import capacity_term, cost_bound

# If the highest price is outside this range, a sum or product could overflow or underflow, and make
# a false bound look proven.
_PRICE_RANGE = (1e-150, 1e150)


@attrs.frozen(eq=False)
class Proof:
    """A bound on the objective value of every feasible flow, and the prices that prove it."""

    bound: float
    prices: Floats
    #: For each commodity, whether it has a positive demand but no allowed path.
    unreachable: Bools


def prove(
    problem: Problem,
    objective: ObjectiveDefinition,
    prices: Floats,
    *,
    rescale: bool,
    threads: int = 1,
) -> Proof:
    """Return the bound that these prices prove, or raise ``VerificationError`` if they are invalid.

    With ``rescale``, all prices are first multiplied by the factor that gives the tightest bound.
    """
    prices = checked_prices(problem, prices, rescale_for=objective if rescale else None)
    dist = distances(problem, prices, with_costs=objective.uses_costs, threads=threads)
    if rescale:
        multiple = objective.best_multiple(problem, prices, dist)
        prices = prices * multiple
        # An infinite distance must stay infinite, even if the multiple is 0.
        dist = np.multiply(dist, multiple, out=dist, where=np.isfinite(dist))
    bound = objective.bound(problem, prices, dist)
    # The distances ignore links of capacity 0. Their price adds nothing to sum(capacity * price),
    # so set it high enough that an independent checker who includes them gets the same bound: a
    # path over one is then no shorter than any finite distance, nor than any commodity's weight
    # (its value per unit of flow).
    prohibitive = max(dist[np.isfinite(dist)].max(initial=0), problem.weights.max(initial=0))
    prices = np.where(all_capacities(problem) > 0, prices, prohibitive)
    return Proof(float(bound), prices, np.isinf(dist) & (problem.demands > 0))


def prove_cost(
    problem: Problem, objective: ObjectiveDefinition, value: float, prices: Floats, threads: int
) -> tuple[float, Floats]:
    """Return a lower bound on the cost of any flow that reaches ``value``, and the checked prices.

    ``value`` is a value of the objective. With cost + price as link lengths, the bound is the least
    ``sum(flow * distance)`` that reaches it, minus ``sum(capacity * price)``.
    """
    prices = checked_prices(problem, prices)
    dist = distances(problem, prices, with_costs=True, threads=threads)
    routing_cost = objective.least_routing_cost(problem, value, dist)
    return cost_bound(routing_cost, capacity_term(problem, prices)), prices


def checked_prices(
    problem: Problem,
    prices: Floats,
    rescale_for: ObjectiveDefinition | None = None,
    capacities: Floats | None = None,
) -> Floats:
    """Check the prices, and return a copy with an entry for every link and every other limit.

    The caller may give prices for the links alone. The missing prices are set to 0, and so are
    those where the capacity is 0. Invalid prices raise ``VerificationError``.

    Prices too large or too small to compute with are invalid too, unless ``rescale_for`` names an
    objective for which to scale them into range. ``capacities`` replaces those of the problem.
    """
    capacities = all_capacities(problem) if capacities is None else capacities
    link_count = len(problem.tails)
    if prices.shape not in (capacities.shape, (link_count,)):
        expected = f"{link_count} links"
        if len(capacities) > link_count:
            expected += f" and {len(capacities) - link_count} other limits"
        raise VerificationError(f"false bound: there are {prices.size} prices for {expected}")
    prices = np.append(prices, np.zeros(len(capacities) - len(prices)))
    is_negative_or_nan = ~(prices >= 0)
    for is_invalid, rule in (
        (is_negative_or_nan | np.isinf(prices), "a price must be finite and at least 0"),
        (
            np.isinf(capacities) & (prices > 0),
            "the price must be 0 where the capacity is unlimited",
        ),
    ):
        if (index := first_true(is_invalid)) is not None:
            raise VerificationError(
                f"false bound: {describe_limit(problem, index)} has price {prices[index]:g}; {rule}"
            )
    prices[capacities == 0] = 0
    highest = prices.max(initial=0)
    if highest == 0 or _PRICE_RANGE[0] <= highest <= _PRICE_RANGE[1]:
        return prices
    if not rescale_for:
        raise VerificationError(f"false bound: prices near {highest:g} are too extreme to check")
    if rescale_for.uses_costs:
        # The prices are in the unit of the costs, so change their scale as little as possible.
        return prices / highest * np.clip(highest, *_PRICE_RANGE)
    return prices / highest  # Only the ratios between the prices matter.
