"""Solve each objective in exact fractions, for small problems on which floating point fails.

Each objective is a series of path LPs on one ``PathProgram``, in which every LP keeps what the
earlier ones have reached. The last one usually minimizes the hops or the cost. Rows and variables
are named by strings and tuples. The result is a flow with link prices (dual variables), rounded to
floats. From these, the core (``mcflow_core``) proves a bound in floating point.

The program generates the path variables itself, and is used as follows:

- ``make_program(capacities, rows)`` creates the LP. Each link's row is named by its number, and
  ``rows`` maps further rows to their upper bounds.
- ``simplex.add(name, entries)`` adds a variable with these entries in the rows. An entry for a row
  that does not exist is ignored, so a bound is switched off by leaving out its row.
- ``add_demand(name, amounts, entries)`` does the same, and each unit of the variable also requires
  these amounts of the commodities to be routed.
- ``maximise(profits, per_cost, per_hop)`` solves for the largest
  ``profits @ variables - per_cost * cost - per_hop * hops`` of the whole flow.
- ``simplex.hold(name)`` makes a variable's present value its lower bound.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial

import attrs
import numpy as np

from mcflow_core import Context, Goal, Level, Problem, Routing, Upgrades
from mcflow_plugins._arrays import Floats
from mcflow_plugins._traits import TRAITS
from mcflow_plugins.optimizer.rational.program import PathProgram
from mcflow_plugins.optimizer.rational.simplex import ONE, ZERO, Vector, as_written
from mcflow_plugins.optimizer.search import Search

# The core's lower bound on a cost is sum(flow * distance) - sum(capacity * price), with cost plus
# price as link lengths. Rounding ruins it if the sums are this many times larger than the cost.
_CANCELLATION = 5e7
# These fractions of the best objective value are given up in turn, until the cost can be proven.
_CONCESSIONS = (1e-14, 1e-12, 1e-10, 1e-9, 1e-8, 1e-7, 5e-7)

# A relative gap above this counts as open. It is half the gap that the core still calls optimal.
_OPEN_GAP = 5e-7

MakeProgram = Callable[[Floats, Vector], PathProgram]


@attrs.frozen
class RationalParameters:
    """Which problems are solved in exact fractions.

    A problem's size is ``links * layers + commodities``, where a layer is a traffic class with
    rules of its own. The amounts are the problem's capacities and demands. The span of some
    numbers is the largest divided by the smallest. Fractions are tried before floating point only
    by the callers that ask ``is_small_and_badly_scaled``.
    """

    #: Fractions are tried after floating point has failed, up to this size.
    max_size: int = 2_000
    #: They are tried first up to this size, if the span of the amounts times that of the costs or
    #: weights is at least ``tiny_span``.
    tiny_size: int = 50
    tiny_span: float = 1e7
    #: They are also tried first up to this size, if the amounts alone have this span.
    medium_size: int = 400
    medium_span: float = 1e9
    #: They are given up after computing this many tableau entries, which takes a few seconds.
    max_work: int = 2_000_000


PARAMETERS = RationalParameters()


class _GaveUp(Exception):
    """The work limit is reached, or the time is up."""


def is_small_and_badly_scaled(problem: Problem, amounts: Floats, coefficients: Floats) -> bool:
    """Return whether fractions would be quick here, and floats might fail without noticing.

    ``amounts`` are the links' capacities, to which the demands and other capacities are added here.
    ``coefficients`` are the costs or the weights that the objective uses.
    """
    if (size := _size(problem)) > PARAMETERS.medium_size:
        return False
    amounts = np.concatenate([amounts, problem.demands, problem.limits.capacities])
    if size <= PARAMETERS.tiny_size:
        return _span(amounts) * _span(coefficients) >= PARAMETERS.tiny_span
    # A capacity above all demands together mostly stands for no limit, and does no harm.
    return _span(amounts[amounts <= problem.demands.sum()]) >= PARAMETERS.medium_span


def has_failed(search: Search) -> bool:
    """Return whether a floating-point search ended with an open gap although it had time left."""
    return not (search.done or search.gap <= _OPEN_GAP or search.pricer.clock.has_stopped)


def exact_flow(problem: Problem, goal: Goal, context: Context) -> Routing | None:
    """Return the optimal flow, or None if that is too much work."""
    traits = TRAITS[goal.objective]
    if traits.has_levels:  # Max-min fairness.
        return exact_fair_flow(problem, context)
    if traits.has_link_costs:  # Minimum cost.
        return _attempt(problem, context, _least_cost)
    # This leaves maximum concurrent flow, which ``serves_all``, and maximum total flow.
    solve = partial(_cheapest_flow, warn=context.warn) if goal.cheapest else _max_flow
    return _attempt(problem, context, partial(solve, serves_all=traits.serves_all))


def exact_fair_flow(problem: Problem, context: Context) -> Routing | None:
    return _attempt(problem, context, _fair_flow)


def exact_plan(problem: Problem, upgrades: Upgrades, context: Context) -> Routing | None:
    """Return the flow that needs the cheapest fractional upgrades, or None if too much work."""
    return _attempt(problem, context, partial(_plan, upgrades=upgrades))


def _attempt(
    problem: Problem, context: Context, solve: Callable[[Problem, MakeProgram], Routing]
) -> Routing | None:
    """Run ``solve`` within the limits on size and work, or return None if it exceeds them."""
    if _size(problem) > PARAMETERS.max_size:
        return None
    work = 0

    def on_work(entries: int) -> None:
        nonlocal work
        work += entries
        if work > PARAMETERS.max_work or context.should_stop():
            raise _GaveUp

    context.progress("solving in exact arithmetic")
    try:
        return solve(problem, partial(PathProgram, problem, on_work=on_work))
    except (_GaveUp, OverflowError):
        return None


def _size(problem: Problem) -> int:
    return len(problem.tails) * len(problem.layers.costs) + len(problem.sources)


def _span(numbers: Floats) -> float:
    """Return the ratio of the largest to the smallest, of those that are finite and above 0."""
    numbers = numbers[(numbers > 0) & (numbers < np.inf)]
    return float(numbers.max()) / float(numbers.min()) if len(numbers) else 1.0


def _by_commodity(numbers: Floats, problem: Problem) -> dict[int, Fraction]:
    """Map each commodity to its number as a fraction, if that and its demand are positive."""
    wanted = np.flatnonzero((numbers > 0) & (problem.demands > 0))
    return {k: as_written(numbers[k]) for k in wanted.tolist()}


def _fair_flow(problem: Problem, make_program: MakeProgram) -> Routing:
    """Return the max-min fair flow.

    A commodity's share is its flow divided by its demand, or by its weight if demands are
    unlimited. All shares rise together as far as they can. A commodity is then blocked if each of
    its paths has a positive price. The blocked ones form a ``Level`` and keep their share, and the
    others go on. Each level has its own prices, and the flow's prices are those of the first LP.
    """
    has_demands = bool(np.isfinite(problem.demands).all())
    # This maps each commodity that is not yet blocked to its flow per unit of share.
    rising = _by_commodity(problem.demands if has_demands else problem.weights, problem)
    # The row keeps the sum of all rises at most 1, so that no commodity exceeds its demand.
    demand_row: Vector = {"whole demand": ONE} if has_demands else {}
    program, share = make_program(problem.capacities, demand_row), Fraction(0)
    levels: list[Level] = []
    prices = None
    while rising:
        program.add_demand(rise := ("rise", len(levels)), rising, demand_row)
        program.maximise({rise: ONE})
        program.simplex.hold(rise)
        share += program.simplex.value(rise)
        prices = program.prices() if prices is None else prices
        if demand_row and share == 1:
            break
        blocked = [k for k in rising if program.distances.get(k) != 0]
        levels.append(Level(share=share, commodities=blocked, prices=program.prices()))
        rising = {k: unit for k, unit in rising.items() if k not in blocked}
    program.maximise({}, per_hop=1)
    return Routing(program.paths(), prices, levels=levels)


def _with_best_value(
    problem: Problem, make_program: MakeProgram, serves_all: bool, max_value: Fraction | None = None
) -> PathProgram:
    """Maximize the value, up to ``max_value``, and keep it as a lower bound for later objectives.

    The value is the factor on all demands if ``serves_all``, and otherwise the total weighted flow.
    """
    # The row "most" says that value <= max_value.
    value_row: Vector = {} if max_value is None else {"most": max_value}
    if serves_all:
        program = make_program(problem.capacities, value_row)
        program.add_demand("value", _by_commodity(problem.demands, problem), {"most": ONE})
    else:
        # Each finite demand gets a row, which says that flow <= demand.
        finite = np.where(problem.demands < np.inf, problem.demands, 0)
        demand_rows: Vector = {("demand", k): x for k, x in _by_commodity(finite, problem).items()}
        program = make_program(problem.capacities, value_row | demand_rows | {"earned": ZERO})
        # The row "earned" says that value - sum(weight * flow) <= 0.
        program.simplex.add("value", {"most": ONE, "earned": ONE})
        for k, weight in _by_commodity(problem.weights, problem).items():
            program.add_demand(("flow", k), {k: ONE}, {("demand", k): ONE, "earned": -weight})
    program.maximise({"value": ONE})
    program.simplex.hold("value")
    return program


def _max_flow(problem: Problem, make_program: MakeProgram, *, serves_all: bool) -> Routing:
    """Return an optimal flow with the fewest hops, and the prices that prove its value."""
    program = _with_best_value(problem, make_program, serves_all)
    prices = program.prices()
    program.maximise({}, per_hop=1)
    return Routing(program.paths(), prices)


def _least_cost(problem: Problem, make_program: MakeProgram) -> Routing:
    """Return the cheapest flow, or if the demands do not fit, the largest share that does."""
    program = _with_best_value(problem, make_program, serves_all=True, max_value=ONE)
    if program.simplex.value("value") == 1:
        program.maximise({}, per_cost=1)
    return Routing(program.paths(), program.prices())


def _cheapest_flow(
    problem: Problem, make_program: MakeProgram, *, serves_all: bool, warn: Callable[[str], None]
) -> Routing:
    """Maximise the value, and then minimise the cost of a flow that reaches it.

    The last billionth of the value can cost more than all the rest. Floats cannot prove the cost of
    such a flow, so as little of the value is given up as makes the proof possible. If no
    concession is enough, none is made. ``prices`` prove the value, and ``cost_prices`` the cost.
    """
    program = _with_best_value(problem, make_program, serves_all)
    best, prices = program.simplex.value("value"), program.prices()
    program.maximise({}, per_cost=1)
    at_best_value = Routing(program.paths(), prices, cost_prices=program.prices())
    best_value_cost = program.cost()
    if _is_cost_provable(problem, program):
        return at_best_value
    for concession in _CONCESSIONS:
        program = _with_best_value(
            problem, make_program, serves_all, best * (1 - as_written(concession))
        )
        program.maximise({}, per_cost=1)
        if _is_cost_provable(problem, program):
            warn(
                f"the result gives up a fraction {concession:g} of the best value, because rounding"
                " errors would otherwise prevent a proof of its cost. At exactly the best value,"
                f" the least cost is {float(best_value_cost):.10g}"
            )
            return Routing(program.paths(), prices, cost_prices=program.prices())
    return at_best_value


def _is_cost_provable(problem: Problem, program: PathProgram) -> bool:
    """Return whether the cost is large enough to survive the rounding in the core's proof."""
    prices, cost, simplex = program.prices(), program.cost(), program.simplex
    capacities = np.append(problem.capacities, problem.limits.capacities)
    priced_capacity = float(np.sum(capacities[prices > 0] * prices[prices > 0]))
    # This is the value times its marginal cost. It is 0 if there is no row "earned".
    priced_value = float(simplex.dual("earned") * simplex.value("value"))
    return not cost or max(priced_capacity, priced_value) <= _CANCELLATION * cost


def _plan(problem: Problem, make_program: MakeProgram, *, upgrades: Upgrades) -> Routing:
    """Fit as large a share of the demands as possible. If all fit, buy the cheapest upgrades.

    A unit of an upgrade adds ``rates[link]`` to the capacity of each of its links, and at most
    ``most`` units can be bought.
    """
    links = np.flatnonzero((upgrades.rates > 0) & (upgrades.installed < np.inf)).tolist()
    # An upgrade's variable has -rate in the row of each of its links, and 1 in its bound's row.
    columns: dict[int, Vector] = {}
    for link in links:
        upgrade = int(upgrades.of_link[link])
        entry = -as_written(upgrades.rates[link])
        columns.setdefault(upgrade, {("most", upgrade): ONE})[link] = entry
    upper_bounds: Vector = {
        ("most", u): as_written(upgrades.most[u]) for u in columns if upgrades.most[u] < np.inf
    }
    program = make_program(upgrades.installed, upper_bounds | {"whole demand": ONE})
    for upgrade, column in columns.items():
        program.simplex.add(("upgrade", upgrade), column)
    program.add_demand("share", _by_commodity(problem.demands, problem), {"whole demand": ONE})
    program.maximise({"share": ONE})
    if program.simplex.value("share") == 1:
        program.simplex.hold("share")
        program.maximise({("upgrade", u): -as_written(upgrades.costs[u]) for u in columns})
    return Routing(program.paths(), program.prices())
