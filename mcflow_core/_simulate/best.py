"""Find the lowest peak utilisation that any routing could reach, to compare the routers with."""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np

from mcflow_core._certificate.solvable import has_infinite_capacity_path
from mcflow_core._model.arrays import Bools
from mcflow_core._model.limits import no_transit
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import FEASIBILITY
from mcflow_core._settings.record import Settings
from mcflow_core._solution import Interrupted
from mcflow_core._solve.run import solve_with


class BestRouting(NamedTuple):
    """The result of the search for the lowest peak. The defaults say that it was not run."""

    #: The peak of the best routing that was found.
    peak: float | None = None
    #: A proven lower bound on the peak of any routing.
    bound: float | None = None
    #: Why the search ended early, if it did.
    stopped: str | None = None
    #: The time of the search, not counting loading and compiling code.
    seconds: float = 0.0


def as_routers_see_it(problem: Problem) -> Problem:
    """Return the problem without the limits that routers ignore.

    These are hop limits, node capacities and the traffic classes' limits on links. A capacity of 0
    still closes a link, or bars transit through a node, since routers obey that too.
    """
    rules = problem.class_rules
    if rules:  # A capacity of 0 forbids the link and NaN says nothing, so both stay as they are.
        rules = attrs.evolve(
            rules, capacities=np.where(rules.capacities > 0, np.inf, rules.capacities)
        )
    return attrs.evolve(
        problem,
        max_hops=np.full(len(problem.sources), np.inf),
        no_transit=no_transit(problem),  # This includes the nodes of capacity 0.
        node_capacities=None,
        class_rules=rules,
        supplies=None,  # Every commodity of a simulation has a source, and so needs no supply.
    )


def find_best_routing(problem: Problem, is_cut_off: Bools, settings: Settings) -> BestRouting:
    """Solve for the lowest possible peak of the traffic that the routers deliver."""
    demands = np.where(is_cut_off, 0, problem.demands)
    relaxed = attrs.evolve(as_routers_see_it(problem), demands=demands)
    # If every demand has a path of unlimited capacity, the peak is 0 and the solve is unbounded.
    if has_infinite_capacity_path(relaxed)[relaxed.demands > 0].all():
        return BestRouting(0.0, 0.0)
    try:
        best = solve_with(relaxed, attrs.evolve(settings, objective=FEASIBILITY.name))
    except Interrupted as interruption:
        best = interruption.solution
    # ``FEASIBILITY`` is maximum concurrent flow. Its value is the largest factor by which all
    # demands can be scaled and still fit, so the peak is its inverse. The inverse of its upper
    # bound is a lower bound on the peak, and ``max`` ensures that this is not above the peak found.
    peak_bound = 1 / max(best.value, best.bound)
    return BestRouting(
        1 / best.value if best.value else None, peak_bound, best.stopped, best.seconds
    )
