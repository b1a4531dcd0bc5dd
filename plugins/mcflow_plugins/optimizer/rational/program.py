"""The path LP in fractions: its rows, its columns, and its answer in floats."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mcflow_core import Paths, Problem
from mcflow_plugins._arrays import Floats
from mcflow_plugins.optimizer.rational.pricing import Move, Pricing
from mcflow_plugins.optimizer.rational.simplex import ONE, ZERO, Simplex, Vector, as_written


class Path(NamedTuple):
    commodity: int
    links: tuple[int, ...]
    cost: Fraction


class PathProgram:
    """Flows on paths, within the capacities. The caller adds variables and objectives.

    The rows are named as follows. Only a finite limit has a row.

    - A position among the links and the other limits: its load is at most its capacity.
    - ``("carried", k)``: commodity ``k`` carries at least what the caller's variables ask of it.
    """

    def __init__(
        self, problem: Problem, capacities: Floats, rows: Vector, on_work: Callable[[int], None]
    ) -> None:
        """``capacities`` are those of the links. ``rows`` gives the limits of further rows."""
        self._capacities = np.append(capacities, problem.limits.capacities)
        self._commodities = np.flatnonzero(problem.demands > 0).tolist()
        limits: Vector = {at: as_written(x) for at, x in enumerate(self._capacities) if x < np.inf}
        limits |= {("carried", k): ZERO for k in self._commodities}
        self.simplex = Simplex(limits | rows, on_work)
        self._paths: list[Path] = []
        self._asked: list[tuple[Hashable, dict[int, Fraction]]] = []
        self._pricing = Pricing(problem, on_work)
        #: By commodity, the length of its shortest path at the last optimum's prices.
        self.distances: dict[int, Fraction] = {}

    def add_demand(self, name: Hashable, amounts: dict[int, Fraction], rows: Vector) -> None:
        """Add a variable, each unit of which asks for these amounts by commodity."""
        self._asked.append((name, amounts))
        self.simplex.add(name, {("carried", k): x for k, x in amounts.items()} | rows)

    def maximise(self, profits: Vector, per_cost: int = 0, per_hop: int = 0) -> None:
        """Maximise the variables' profits, less these multiples of the flow's cost and hops."""

        def charge(path: Path) -> Fraction:
            return per_cost * path.cost + per_hop * len(path.links)

        def length(step: Move) -> Fraction:
            paid = (simplex.dual(limit) * amount for limit, amount in step.draws)
            return sum(paid, per_cost * step.cost + per_hop * (step.link >= 0))

        simplex, count = self.simplex, -1
        simplex.set_objective(
            profits | {("path", at): -charge(path) for at, path in enumerate(self._paths)}
        )
        while count < len(self._paths):
            simplex.optimise()
            count, self.distances = len(self._paths), {}
            for k, distance, steps in self._pricing.shortest(self._commodities, length):
                self.distances[k] = distance
                if distance < simplex.dual(("carried", k)):
                    links = tuple(step.link for step in steps if step.link >= 0)
                    path = Path(k, links, sum((step.cost for step in steps), ZERO))
                    column: Vector = {limit: x for step in steps for limit, x in step.draws}
                    column["carried", k] = -ONE
                    simplex.add(("path", len(self._paths)), column, -charge(path))
                    self._paths.append(path)

    def prices(self) -> Floats:
        return np.array([float(self.simplex.dual(at)) for at in range(len(self._capacities))])

    def cost(self) -> Fraction:
        costs = (x.cost * self.simplex.value(("path", at)) for at, x in enumerate(self._paths))
        return sum(costs, ZERO)

    def paths(self) -> Paths:
        """Return the flow, without any surplus above what the variables ask for."""
        missing: dict[int, Fraction] = defaultdict(Fraction)
        for name, amounts in self._asked:
            for k, amount in amounts.items():
                missing[k] += amount * self.simplex.value(name)
        rows = []
        for at, path in enumerate(self._paths):
            if flow := min(missing[path.commodity], self.simplex.value(("path", at))):
                missing[path.commodity] -= flow
                rows.append((path.commodity, path.links, float(flow)))
        return Paths.from_rows(sorted(rows))
