"""Round a fractional flow to whole units or single paths, and improve it by local search.

The optimizer plugin calls ``make_discrete`` after it has solved the *fractional* problem, in
which flow may be split freely. That problem's dual bound also bounds the value of every discrete
flow, and the *gap* is the relative distance between a flow's value and such a bound.
"""

from __future__ import annotations

import numpy as np

from mcflow_core import Context, Goal, Paths, Problem, Routing
from mcflow_plugins.optimizer.discrete.arrays import without_loops
from mcflow_plugins.optimizer.discrete.local_search import LocalSearch
from mcflow_plugins.optimizer.discrete.problem import DiscreteProblem
from mcflow_plugins.optimizer.discrete.refill import trim_to_fit

# ``verify`` is mcflow's independent check of a solution.
_UNCONFIRMED = "verify cannot confirm this, because its bound allows flow to be split freely"


def make_discrete(
    problem: Problem, goal: Goal, start: Routing, fractional: Routing, context: Context
) -> Paths:
    """Return the best flow found that satisfies ``goal.integer`` and ``goal.unsplittable``.

    ``fractional`` is the optimizer's flow, with its dual prices. ``start`` is the flow that the
    optimizer started from, which may be empty. It is rounded too, in case that gives a better flow.
    Under min-cost, if no routing of all demands is found, the result serves only part of them.
    """
    discrete = DiscreteProblem(problem, goal, fractional, context)
    fractional_paths = fractional.paths
    if len(start.paths):
        # The search needs paths that visit no node twice. The optimizer never creates a path with
        # such a loop, but it keeps any that were in its start.
        fractional_paths = without_loops(problem, fractional_paths)
    if np.isinf(discrete.value(fractional_paths)):
        # An infinite cost means that not even the fractional flow serves every demand. A search
        # would be pointless, so only lower the flows until they are discrete and fit.
        return trim_to_fit(discrete, fractional_paths)
    search = LocalSearch(discrete, fractional_paths)
    if len(start.paths):
        search.update_incumbent(without_loops(problem, start.paths))
    search.improve_on_pools()  # Reroute groups of commodities over a few candidate paths each.
    # A small problem is then solved over all paths, which may prove that the result is optimal.
    exhaustive = search.try_every_path()
    # Warn if the search was stopped, or if the bound beats the result by more than the gap allowed.
    misses_gap = discrete.beats(discrete.fractional_bound, search.value, discrete.gap)
    if discrete.should_stop() or misses_gap:
        context.warn(_gap_warning(discrete, search.value, exhaustive=exhaustive))
    return search.incumbent


def _gap_warning(discrete: DiscreteProblem, value: float, *, exhaustive: bool) -> str:
    """Return a warning that says what is known about a result that may fall short of the bound.

    ``value`` is the result's objective value, and ``exhaustive`` says that it is proven optimal.
    """
    routing = "routing"
    if discrete.goal.integer:
        routing += " in whole units"
    if discrete.goal.unsplittable:
        routing += " on single paths"
    found = np.isfinite(value)  # Under min-cost, a flow that leaves demand unserved costs infinity.
    if exhaustive:
        claim = f"no {routing} is better" if found else f"no {routing} serves every demand"
        return f"the search was exhaustive, so {claim}. {_UNCONFIRMED}"
    # In whole units, ``meets_gap`` uses the bound for rounded-down capacities and demands. A value
    # can be close enough to that bound, and yet too far from the weaker one that is reported.
    if not discrete.should_stop() and discrete.meets_gap(value):
        return (
            f"no {routing} is better than this one by more than the requested gap. The reported gap"
            " is larger because its bound also counts fractions of a unit in the capacities and"
            " demands, so verify cannot confirm this"
        )
    if found:
        return (
            f"this is the best {routing} that was found, but the search was not exhaustive, so a"
            " better one may exist. The reported bound allows flow to be split freely, and may be"
            " out of reach"
        )
    return (
        f"no {routing} that serves every demand was found, but the search was not exhaustive, so"
        " one may still exist"
    )
