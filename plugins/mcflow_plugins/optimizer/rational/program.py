"""The path LP in exact fractions, which is solved by column generation.

It serves small problems whose numbers lie too far apart for floating point. ``objectives.py``
builds each objective on it. A ``Vector`` maps the names of rows or variables to fractions.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mcflow_core import Paths, Problem
from mcflow_plugins._arrays import Floats
from mcflow_plugins.optimizer.rational.pricing import ExactPricing, Move
from mcflow_plugins.optimizer.rational.simplex import ONE, ZERO, Simplex, Vector, as_written


class ExactPath(NamedTuple):
    commodity: int
    links: tuple[int, ...]
    cost: Fraction


class PathProgram:
    """An LP whose variables are flows on paths. The caller adds further variables and objectives.

    Rows are identified by name. Each finite capacity has a row, which is named by its position: the
    links come first, and then ``Problem.limits`` (node capacities, supplies and limits on classes
    of traffic). The row ``("carried", k)`` says that commodity ``k`` carries at least what the
    caller's variables demand of it: ``demanded - flow on its paths <= 0``. The variable
    ``("path", i)`` is the flow on the ``i``-th path that was generated.
    """

    def __init__(
        self,
        problem: Problem,
        capacities: Floats,
        row_bounds: Vector,
        on_work: Callable[[int], None],
    ) -> None:
        """Set up the rows, with no variables yet.

        ``capacities`` are those of the links, and ``row_bounds`` maps the caller's own rows to
        their upper bounds. ``on_work`` is told the effort of each step, and may raise an exception
        to stop the solve.
        """
        self._capacities = np.append(capacities, problem.limits.capacities)
        self._commodities = np.flatnonzero(problem.demands > 0).tolist()
        # ``as_written`` reads a float as its decimal, so that 0.1 becomes exactly 1/10.
        bounds: Vector = {at: as_written(x) for at, x in enumerate(self._capacities) if x < np.inf}
        bounds |= {("carried", k): ZERO for k in self._commodities}
        self.simplex = Simplex(bounds | row_bounds, on_work)
        self._paths: list[ExactPath] = []
        self._demand_variables: list[tuple[Hashable, dict[int, Fraction]]] = []
        self._pricing = ExactPricing(problem, on_work)
        #: For each commodity that has a path, its shortest path's length at the last optimum. The
        #: length is the path's cost in the objective plus the dual variables of its capacities.
        self.distances: dict[int, Fraction] = {}

    def add_demand(self, name: Hashable, amounts: dict[int, Fraction], rows: Vector) -> None:
        """Add a variable, each unit of which requires commodity ``k`` to carry ``amounts[k]``.

        ``rows`` holds the variable's coefficients in the caller's own rows.
        """
        self._demand_variables.append((name, amounts))
        self.simplex.add(name, {("carried", k): x for k, x in amounts.items()} | rows)

    def maximise(self, profits: Vector, per_cost: int = 0, per_hop: int = 0) -> None:
        """Maximise ``profits @ variables - per_cost * cost - per_hop * hops``.

        ``profits`` is keyed by the caller's variables. ``cost`` and ``hops`` add up each path's
        flow times its cost and times its number of links. Shortest paths with a favorable reduced
        cost are added until there are none.
        """

        def objective_cost(path: ExactPath) -> Fraction:
            return per_cost * path.cost + per_hop * len(path.links)

        def length(move: Move) -> Fraction:
            # A move is one step of a path. It crosses a link (if link >= 0), passes a node or takes
            # from a supply. Its draws are the capacity rows that a unit uses, with the amounts.
            paid = (simplex.dual(limit) * amount for limit, amount in move.draws)
            return sum(paid, per_cost * move.cost + per_hop * (move.link >= 0))

        simplex, paths_before = self.simplex, -1
        simplex.set_objective(
            profits | {("path", at): -objective_cost(path) for at, path in enumerate(self._paths)}
        )
        while paths_before < len(self._paths):  # Repeat until an iteration adds no path.
            simplex.optimise()
            paths_before, self.distances = len(self._paths), {}
            for k, distance, moves in self._pricing.shortest(self._commodities, length):
                self.distances[k] = distance
                # The row's dual variable is what one more unit of this commodity is worth.
                if distance < simplex.dual(("carried", k)):
                    links = tuple(move.link for move in moves if move.link >= 0)
                    path = ExactPath(k, links, sum((move.cost for move in moves), ZERO))
                    column: Vector = {limit: x for move in moves for limit, x in move.draws}
                    column["carried", k] = -ONE
                    simplex.add(("path", len(self._paths)), column, -objective_cost(path))
                    self._paths.append(path)

    def prices(self) -> Floats:
        """Return the dual variable of each capacity."""
        return np.array([float(self.simplex.dual(at)) for at in range(len(self._capacities))])

    def cost(self) -> Fraction:
        """Return the sum of each path's flow times its cost."""
        costs = (x.cost * self.simplex.value(("path", at)) for at, x in enumerate(self._paths))
        return sum(costs, ZERO)

    def paths(self) -> Paths:
        """Return the flow in floats, without any surplus above what the variables demand."""
        still_demanded: dict[int, Fraction] = defaultdict(Fraction)
        for name, amounts in self._demand_variables:
            for k, amount in amounts.items():
                still_demanded[k] += amount * self.simplex.value(name)
        used_paths = []
        for at, path in enumerate(self._paths):
            if flow := min(still_demanded[path.commodity], self.simplex.value(("path", at))):
                still_demanded[path.commodity] -= flow
                used_paths.append((path.commodity, path.links, float(flow)))
        return Paths.from_rows(sorted(used_paths))
