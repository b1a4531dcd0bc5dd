"""Each question as a series of exact LPs. Every LP keeps what the ones before it have reached."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from mcflow_core import Context, Goal, Level, Problem, Routing, Upgrades
from mcflow_plugins._arrays import Floats
from mcflow_plugins._traits import TRAITS
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.rational.program import PathProgram
from mcflow_plugins.optimizer.rational.simplex import ONE, ZERO, Vector, as_written
from mcflow_plugins.optimizer.search import Search

# The core proves a cost as the difference of two sums, and cannot if they are this much larger.
_CANCELLATION = 5e7
# The shares of the best value that may be given up, in turn, for a cost that can be proven.
_CONCESSIONS = (1e-14, 1e-12, 1e-10, 1e-9, 1e-8, 1e-7, 5e-7)

# A search that ends with a wider gap than this is not called optimal by the core.
_OPEN_GAP = 5e-7

MakeProgram = Callable[[Floats, Vector], PathProgram]


class _GivenUp(Exception):
    """The work is too much, or the time is up."""


def is_small_and_wide(problem: Problem, amounts: Floats, rates: Floats) -> bool:
    """Whether fractions are quick here, and floats might fail without noticing it.

    ``amounts`` are the capacities, and ``rates`` the costs or weights that the question reads.
    """
    if (size := _size(problem)) > tuning.WIDE_SIZE:
        return False
    amounts = np.concatenate([amounts, problem.demands, problem.limits.capacities])
    if size <= tuning.TINY_SIZE:
        return _span(amounts) * _span(rates) >= tuning.TINY_SPAN
    # A capacity above all demands together mostly stands for no limit, and does no harm.
    return _span(amounts[amounts <= problem.demands.sum()]) >= tuning.WIDE_SPAN


def has_failed(search: Search) -> bool:
    """Whether a search in floats came to a dead end, with time left."""
    return not (search.done or search.gap <= _OPEN_GAP or search.pricer.clock.has_stopped)


def exact_flow(problem: Problem, goal: Goal, context: Context) -> Routing | None:
    """Return the optimal flow, or None if that is too much work."""
    traits = TRAITS[goal.objective]
    if traits.has_levels:
        return exact_fair_flow(problem, context)
    if traits.has_link_costs:
        return _attempt(problem, context, _least_cost)
    question = partial(_cheapest_flow, warn=context.warn) if goal.cheapest else _most_flow
    return _attempt(problem, context, partial(question, serves_all=traits.serves_all))


def exact_fair_flow(problem: Problem, context: Context) -> Routing | None:
    return _attempt(problem, context, _fair_flow)


def exact_plan(problem: Problem, upgrades: Upgrades, context: Context) -> Routing | None:
    """Return the flow that needs the cheapest upgrades in any amount, or None as above."""
    return _attempt(problem, context, partial(_plan, upgrades=upgrades))


def _attempt(
    problem: Problem, context: Context, question: Callable[[Problem, MakeProgram], Routing]
) -> Routing | None:
    if _size(problem) > tuning.RATIONAL_SIZE:
        return None
    work = 0

    def on_work(entries: int) -> None:
        nonlocal work
        work += entries
        if work > tuning.RATIONAL_WORK or context.should_stop():
            raise _GivenUp

    context.progress("solving in exact fractions")
    try:
        return question(problem, partial(PathProgram, problem, on_work=on_work))
    except (_GivenUp, OverflowError):
        return None


def _size(problem: Problem) -> int:
    return len(problem.tails) * len(problem.layers.costs) + len(problem.sources)


def _span(numbers: Floats) -> float:
    """Return the ratio of the largest to the smallest, of those that are finite and above 0."""
    numbers = numbers[(numbers > 0) & (numbers < np.inf)]
    return float(numbers.max()) / float(numbers.min()) if len(numbers) else 1.0


def _by_commodity(numbers: Floats, problem: Problem) -> dict[int, Fraction]:
    """Leave out the commodities that want no flow."""
    wanted = np.flatnonzero((numbers > 0) & (problem.demands > 0))
    return {k: as_written(numbers[k]) for k in wanted.tolist()}


def _fair_flow(problem: Problem, make: MakeProgram) -> Routing:
    """Raise all shares together, and stop those whose shortest path has a price. Then go on."""
    has_demands = bool(np.isfinite(problem.demands).all())
    rising = _by_commodity(problem.demands if has_demands else problem.weights, problem)
    whole: Vector = {"whole demand": ONE} if has_demands else {}
    program, share = make(problem.capacities, whole), Fraction(0)
    levels: list[Level] = []
    prices = None
    while rising:
        program.add_demand(rise := ("rise", len(levels)), rising, whole)
        program.maximise({rise: ONE})
        program.simplex.hold(rise)
        share += program.simplex.value(rise)
        prices = program.prices() if prices is None else prices
        if whole and share == 1:
            break
        blocked = [k for k in rising if program.distances.get(k) != 0]
        levels.append(Level(share=share, commodities=blocked, prices=program.prices()))
        rising = {k: unit for k, unit in rising.items() if k not in blocked}
    program.maximise({}, per_hop=1)
    return Routing(program.paths(), prices, levels=levels)


def _with_best_value(
    problem: Problem, make: MakeProgram, serves_all: bool, most: Fraction | None = None
) -> PathProgram:
    """Maximise the factor on all demands if the flow ``serves_all``, or else the total flow."""
    top: Vector = {} if most is None else {"most": most}
    if serves_all:
        program = make(problem.capacities, top)
        program.add_demand("value", _by_commodity(problem.demands, problem), {"most": ONE})
    else:
        limited = np.where(problem.demands < np.inf, problem.demands, 0)
        demands: Vector = {("demand", k): x for k, x in _by_commodity(limited, problem).items()}
        program = make(problem.capacities, top | demands | {"earned": ZERO})
        program.simplex.add("value", {"most": ONE, "earned": ONE})
        for k, weight in _by_commodity(problem.weights, problem).items():
            program.add_demand(("flow", k), {k: ONE}, {("demand", k): ONE, "earned": -weight})
    program.maximise({"value": ONE})
    program.simplex.hold("value")
    return program


def _most_flow(problem: Problem, make: MakeProgram, *, serves_all: bool) -> Routing:
    program = _with_best_value(problem, make, serves_all)
    prices = program.prices()
    program.maximise({}, per_hop=1)
    return Routing(program.paths(), prices)


def _least_cost(problem: Problem, make: MakeProgram) -> Routing:
    """If the demands do not fit, return the largest share that does, with the prices of that."""
    program = _with_best_value(problem, make, serves_all=True, most=ONE)
    if program.simplex.value("value") == 1:
        program.maximise({}, per_cost=1)
    return Routing(program.paths(), program.prices())


def _cheapest_flow(
    problem: Problem, make: MakeProgram, *, serves_all: bool, warn: Callable[[str], None]
) -> Routing:
    """Maximise the value, and then minimise the cost of a flow that reaches it.

    The last billionth of the value can cost more than all the rest. Floats cannot prove the cost of
    such a flow, so as little of the value is given up as makes the proof possible.
    """
    program = _with_best_value(problem, make, serves_all)
    best, prices = program.simplex.value("value"), program.prices()
    program.maximise({}, per_cost=1)
    whole, whole_cost = (
        Routing(program.paths(), prices, cost_prices=program.prices()),
        program.cost(),
    )
    if _is_cost_provable(problem, program):
        return whole
    for concession in _CONCESSIONS:
        program = _with_best_value(problem, make, serves_all, best * (1 - as_written(concession)))
        program.maximise({}, per_cost=1)
        if _is_cost_provable(problem, program):
            warn(
                f"a share of {concession:g} of the best value is given up, so that the cost can be"
                f" proven; with that share, the least cost is {float(whole_cost):.10g}"
            )
            return Routing(program.paths(), prices, cost_prices=program.prices())
    return whole


def _is_cost_provable(problem: Problem, program: PathProgram) -> bool:
    """Whether the cost outlasts the rounding of what the capacities and the value are worth."""
    prices, cost, simplex = program.prices(), program.cost(), program.simplex
    capacities = np.append(problem.capacities, problem.limits.capacities)
    worth = float(np.sum(capacities[prices > 0] * prices[prices > 0]))
    earned = float(simplex.dual("earned") * simplex.value("value"))
    return not cost or max(worth, earned) <= _CANCELLATION * cost


def _plan(problem: Problem, make: MakeProgram, *, upgrades: Upgrades) -> Routing:
    """Fit as large a share of the demands as any upgrades allow, and then all at least cost."""
    links = np.flatnonzero((upgrades.rates > 0) & (upgrades.installed < np.inf)).tolist()
    columns: dict[int, Vector] = {}
    for link in links:
        upgrade = int(upgrades.of_link[link])
        columns.setdefault(upgrade, {("most", upgrade): ONE})[link] = -as_written(
            upgrades.rates[link]
        )
    most: Vector = {
        ("most", u): as_written(upgrades.most[u]) for u in columns if upgrades.most[u] < np.inf
    }
    program = make(upgrades.installed, most | {"whole demand": ONE})
    for upgrade, column in columns.items():
        program.simplex.add(("upgrade", upgrade), column)
    program.add_demand("share", _by_commodity(problem.demands, problem), {"whole demand": ONE})
    program.maximise({"share": ONE})
    if program.simplex.value("share") == 1:
        program.simplex.hold("share")
        program.maximise({("upgrade", u): -as_written(upgrades.costs[u]) for u in columns})
    return Routing(program.paths(), program.prices())
