"""Several scenarios side by side, as the one problem that a plugin for the stage plan gets."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import attrs
import numpy as np

from mcflow_core._certificate.networks import has_hop_limit
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.classes import NONE, ClassRules, Supplies
from mcflow_core._model.limits import all_capacities
from mcflow_core._model.paths import Paths, Routing, joined
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of


@attrs.frozen(eq=False)
class Stack:
    problem: Problem
    #: Where each scenario's links and commodities begin, and then where the last one's end.
    links: Ints
    commodities: Ints
    #: For each scenario, the places of its links and limits among the prices.
    places: Sequence[Ints]

    @classmethod
    def of(cls, problems: Sequence[Problem]) -> Stack:
        """The problems have the same nodes, and the same rules for classes."""
        first, size = problems[0], len(problems[0].nodes)
        links = np.cumsum([0, *(len(one.tails) for one in problems)])
        commodities = np.cumsum([0, *(len(one.sources) for one in problems)])

        def column(name: str) -> Floats:
            return np.concatenate([getattr(one, name) for one in problems])

        def ends(name: str, firsts: Ints) -> Ints:
            nodes = column(name)
            shifts = np.repeat(size * np.arange(len(problems)), np.diff(firsts))
            return np.where(nodes == NONE, NONE, nodes + shifts)

        hops = [np.where(has_hop_limit(one), one.max_hops, np.inf) for one in problems]
        problem = Problem(
            nodes=range(size * len(problems)),
            directed=first.directed,
            no_transit=column("no_transit"),
            node_capacities=None if first.node_capacities is None else column("node_capacities"),
            tails=ends("tails", links),
            heads=ends("heads", links),
            capacities=column("capacities"),
            sources=ends("sources", commodities),
            targets=ends("targets", commodities),
            demands=column("demands"),
            max_hops=np.concatenate(hops),
            classes=map(str, range(max(1, *(len(one.classes) for one in problems)))),
            commodity_classes=np.concatenate(list(map(class_of, problems))),
            class_rules=first.class_rules and _rules(first.class_rules, links[:-1]),
            supplies=_supplies(problems),
        )
        limits = problem.limits
        at = np.where(limits.links == NONE, limits.nodes, problem.tails[limits.links])
        owners = np.append(problem.tails, at) // size
        order = np.argsort(owners, kind="stable")
        places = np.split(order, np.searchsorted(owners[order], np.arange(1, len(problems))))
        return cls(problem, links, commodities, places)

    def join(self, routings: Sequence[Routing]) -> Routing:
        prices, parts = np.zeros(len(all_capacities(self.problem))), []
        for at, routing in enumerate(routings):
            if routing.prices is not None:
                prices[self.places[at]] = routing.prices
            parts.append(self._shifted(routing.paths, at, +1))
        return Routing(joined(parts), prices)

    def split(self, routing: Routing) -> list[Routing]:
        """Its prices are for every link and limit."""
        paths, prices = routing.paths, routing.prices
        owners = np.searchsorted(self.commodities, paths.commodities, side="right") - 1
        order = np.argsort(owners, kind="stable")
        spans = pairwise(np.searchsorted(owners[order], np.arange(len(self.commodities))))
        return [
            Routing(
                self._shifted(paths.take(order[begin:end]), at, -1),
                None if prices is None else prices[self.places[at]],
            )
            for at, (begin, end) in enumerate(spans)
        ]

    def _shifted(self, paths: Paths, scenario: int, sign: int) -> Paths:
        return attrs.evolve(
            paths,
            edges=paths.edges.astype(np.int32) + sign * int(self.links[scenario]),
            commodities=paths.commodities + sign * self.commodities[scenario],
        )


def _rules(rules: ClassRules, firsts: Ints) -> ClassRules:
    """A rule for one link is repeated for each scenario."""
    general, own = np.flatnonzero(rules.links == NONE), np.flatnonzero(rules.links != NONE)
    rows = np.append(general, np.tile(own, len(firsts)))
    columns = {name: values[rows] for name, values in attrs.asdict(rules).items()}
    columns["links"][len(general) :] += np.repeat(firsts, len(own))
    return ClassRules(**columns)


def _supplies(problems: Sequence[Problem]) -> Supplies | None:
    rows = [
        (one.supplies.nodes + at * len(one.nodes), one.supplies.amounts, one.supplies.classes)
        for at, one in enumerate(problems)
        if one.supplies
    ]
    if not rows:
        return None
    nodes, amounts, classes = map(np.concatenate, zip(*rows, strict=True))
    return Supplies(nodes=nodes, amounts=amounts, classes=classes)
