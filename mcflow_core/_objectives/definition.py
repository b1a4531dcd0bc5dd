"""All that the core needs to know of an objective. No other part branches on which one it is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from mcflow_core._enums import Objective
from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats
from mcflow_core._model.descriptions import describe_commodity
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import is_weighted
from mcflow_core._objectives.terms import EndlessPaths

MAXIMIZE, MINIMIZE = 1, -1


class Definition(ABC):
    name: ClassVar[Objective]
    sense: ClassVar[int]

    #: Whether the value counts the commodities' weights.
    uses_weights = False
    #: Whether the value counts the links' costs. Prices are then in the unit of the costs.
    uses_costs = False
    #: Whether demands are proportions and not limits, so that the value is their common factor.
    scales_demands = False
    #: Whether all commodities get one share of their demands, so that none is served worst.
    equal_shares = False
    #: Whether the value is only the first of several levels, each with a proof of its own.
    has_levels = False
    #: Whether the least cost can be asked for, among the flows that reach the value.
    takes_cheapest = False
    #: Whether the paper's stages solve it.
    has_heuristic = False
    #: Why it cannot be had in whole units, if it cannot.
    why_not_integer: str | None = None

    #: What a report is about, as in "maximum total flow".
    question: ClassVar[str]
    #: The heading of the links with a price.
    bottleneck_heading: ClassVar[str]
    #: How to read those prices.
    price_meaning: ClassVar[str]

    @abstractmethod
    def check(self, problem: Problem, integer: bool, endless_paths: EndlessPaths) -> None:
        """Raise ``InputError`` if the problem lacks what it needs, or has no finite optimum."""

    @abstractmethod
    def value(self, problem: Problem, flows: Floats, cost: float) -> float:
        """The value of a feasible flow; ``inf`` if it leaves out demand that must be served."""

    @abstractmethod
    def bound(self, problem: Problem, prices: Floats, distances: Floats) -> float:
        """The dual objective, from the commodities' shortest paths under these prices."""

    @abstractmethod
    def value_label(self, problem: Problem) -> str:
        """What the value is called."""

    @abstractmethod
    def answer(self, problem: Problem, value: float) -> str:
        """The value in a sentence, without its full stop."""

    def cautions(self, problem: Problem) -> list[str]:
        """Warnings about a problem whose answer may not mean what the user takes it to."""
        return [] if self.uses_weights else self.idle_weights(problem)

    def idle_weights(self, problem: Problem) -> list[str]:
        if not is_weighted(problem):
            return []
        return [f"the commodities' weights play no part in {self.name}"]

    def least_paid(self, problem: Problem, value: float, distances: Floats) -> float:
        """For ``cheapest``: the least sum of flow times distance of any flow with this value."""
        raise NotImplementedError

    def best_multiple(self, problem: Problem, prices: Floats, distances: Floats) -> float:
        """The factor on all prices with the best bound, where the distances scale with them."""
        return 1.0

    @property
    def leaves_choice(self) -> bool:
        """Whether the value leaves open who goes short."""
        return not (self.equal_shares or self.has_levels)

    def is_better(self, value: float, other: float) -> bool:
        return self.sense * value > self.sense * other

    @property
    def bound_label(self) -> str:
        return "Upper bound" if self.sense == MAXIMIZE else "Lower bound"

    @property
    def beat_verb(self) -> str:
        """It completes "no routing can ... the bound"."""
        return "exceed" if self.sense == MAXIMIZE else "cost less than"

    @property
    def as_asked(self) -> str:
        """The objective as the user asked for it, for messages."""
        return keyword("objective", self.name)

    def require_demands(self, problem: Problem) -> None:
        unlimited = np.isinf(problem.demands)
        for index in np.flatnonzero(unlimited)[:1]:
            raise InputError(
                f"{self.as_asked} needs a demand for every commodity; it is missing for"
                f" {unlimited.sum():,}, first {describe_commodity(problem, index)}"
            )
