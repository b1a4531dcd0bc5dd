"""The interface that each objective implements.

The rest of the core never tests which objective it has. It asks the ``ObjectiveDefinition``.

A price is the dual variable of a capacity constraint. A commodity's distance is the length of its
shortest allowed path when the prices are the link lengths (plus the link costs, where those count).
A commodity's share is its flow divided by its demand, and its weight says how much its flow counts
in the objective.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from mcflow_core._enums import Objective
from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats, first_true
from mcflow_core._model.descriptions import describe_commodity
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import is_weighted
from mcflow_core._objectives.terms import InfinitePathFinder
from mcflow_core._output import format_number

MAXIMIZE, MINIMIZE = 1, -1
#: The ``price_meaning`` of an objective whose bound stays the same if all prices are scaled alike.
RELATIVE_PRICE_MEANING = (
    "The higher the price, the more a unit of that capacity matters; these prices have no unit."
)


class ObjectiveDefinition(ABC):
    """The properties, formulas and wording of one objective."""

    name: ClassVar[Objective]
    #: ``MAXIMIZE`` or ``MINIMIZE``.
    sense: ClassVar[int]

    #: Whether the value depends on the commodities' weights.
    uses_weights = False
    #: Whether the value depends on the links' costs. Prices are then in the unit of the costs.
    uses_costs = False
    #: Whether the value is a common factor on all demands, so that a flow may exceed its demand.
    scales_demands = False
    #: Whether all commodities get the same share, so that none is served worse than the others.
    equal_shares = False
    #: Whether the result has several levels: groups of commodities with one share, each with its
    #: own prices. The value is then the share of the lowest level.
    has_levels = False
    #: Whether the option ``cheapest`` is allowed, which minimizes cost among the optimal flows.
    takes_cheapest = False
    #: Whether mcflow's heuristic, which follows a paper by Mehendale, can solve this objective.
    has_heuristic = False
    #: The reason to give for refusing integer flows, or ``None`` if they are supported.
    why_not_integer: str | None = None

    #: The name of the problem in a report, such as "maximum total flow".
    question: ClassVar[str]
    #: The heading over the list of links that have a positive price.
    bottleneck_heading: ClassVar[str]
    #: A sentence that tells the reader of a report what those prices mean.
    price_meaning: ClassVar[str]

    @abstractmethod
    def check(
        self, problem: Problem, integer: bool, find_infinite_paths: InfinitePathFinder
    ) -> None:
        """Raise ``InputError`` if the problem lacks required data or has no finite optimum.

        ``integer`` says that flows must be whole numbers. ``find_infinite_paths`` tells which
        commodities have a path of unlimited capacity.
        """

    @abstractmethod
    def value(self, problem: Problem, flows: Floats, cost: float) -> float:
        """Return the objective value, given each commodity's total flow and the total cost.

        The value is ``inf`` if the objective requires all demands to be served and they are not.
        """

    @abstractmethod
    def bound(self, problem: Problem, prices: Floats, distances: Floats) -> float:
        """Return the dual objective at these prices, given each commodity's distance under them."""

    @abstractmethod
    def value_label(self, problem: Problem) -> str:
        """Return the name of the value in a summary, such as "Total flow"."""

    @abstractmethod
    def answer(self, problem: Problem, value: float) -> str:
        """Return a sentence that states the value, without a full stop."""

    def bound_claim(self, problem: Problem, bound: float) -> str:
        """Return a clause that says what the bound rules out, in the terms of ``answer``."""
        return f"no routing can {self.beat_verb} {format_number(bound)}"

    def cautions(self, problem: Problem) -> list[str]:
        """Return warnings about input that this objective treats differently than users expect."""
        return [] if self.uses_weights else self._warn_of_ignored_weights(problem)

    def least_routing_cost(self, problem: Problem, value: float, distances: Floats) -> float:
        """Return the minimum of ``sum(flow * distance)`` over all flows that reach this value.

        The sum is over the commodities, and the minimum ignores capacities. It is part of the lower
        bound on the cost under ``cheapest``, so only objectives that allow that implement it.
        """
        raise NotImplementedError

    def best_multiple(self, problem: Problem, prices: Floats, distances: Floats) -> float:
        """Return the factor by which to multiply all prices to get the tightest bound.

        The caller multiplies the distances by the same factor, so an objective whose distances
        include costs must return 1.
        """
        return 1.0

    @property
    def has_arbitrary_shortfall(self) -> bool:
        """Whether optimal flows may differ in which commodities get less than their demand."""
        return not (self.equal_shares or self.has_levels)

    def is_better(self, value: float, other: float) -> bool:
        return self.sense * value > self.sense * other

    @property
    def bound_label(self) -> str:
        return "Upper bound" if self.sense == MAXIMIZE else "Lower bound"

    @property
    def beat_verb(self) -> str:
        """The verb for the sentence "no routing can ... the bound"."""
        return "exceed" if self.sense == MAXIMIZE else "cost less than"

    @property
    def as_argument(self) -> str:
        """The argument that selects this objective, spelled as the user would type it."""
        return keyword("objective", self.name)

    def _require_demands(self, problem: Problem) -> None:
        """Raise ``InputError`` unless every commodity has a finite demand."""
        unlimited = np.isinf(problem.demands)
        if (index := first_true(unlimited)) is not None:
            raise InputError(
                f"{self.as_argument} needs a demand for every commodity; it is missing for"
                f" {unlimited.sum():,} of them, starting with {describe_commodity(problem, index)}"
            )

    def _warn_of_ignored_weights(self, problem: Problem) -> list[str]:
        if not is_weighted(problem):
            return []
        return [f"the commodities' weights play no part in {self.name}"]
