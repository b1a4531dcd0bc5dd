"""Merge several scenarios into one problem, and split a routing of that problem up again.

A scenario is a variant of a problem, such as the one in which a link has failed. The plugin that
optimizes a capacity plan gets a single ``Problem``, which holds a disjoint copy of the network for
each scenario. This file translates positions to and from that stacked problem.

A routing is a flow on paths, with a price (a dual variable) for each link and for each further
capacity in ``Problem.limits``. A class is a kind of traffic, which may have its own rules on links.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import attrs
import numpy as np

from mcflow_core._certificate.networks import has_hop_limit
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.classes import NONE, ClassRules, Supplies
from mcflow_core._model.limits import all_capacities
from mcflow_core._model.paths import Paths, Routing, concatenate_paths
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of


@attrs.frozen(eq=False)
class ScenarioStack:
    """The stacked problem, and the position of each scenario in it."""

    problem: Problem
    #: Scenario ``s`` has the links ``link_starts[s]:link_starts[s + 1]``.
    link_starts: Ints
    #: Scenario ``s`` has the commodities ``commodity_starts[s]:commodity_starts[s + 1]``.
    commodity_starts: Ints
    #: For each scenario, the positions of its prices among those of the stacked problem. They are
    #: not contiguous, because all links come first and other limits, such as supplies, follow.
    price_positions: Sequence[Ints]

    @classmethod
    def of(cls, problems: Sequence[Problem]) -> ScenarioStack:
        """Stack the scenarios' problems, which must have the same nodes and class rules."""
        first, node_count = problems[0], len(problems[0].nodes)
        link_starts = np.cumsum([0, *(len(problem.tails) for problem in problems)])
        commodity_starts = np.cumsum([0, *(len(problem.sources) for problem in problems)])

        def column(name: str) -> Floats:
            return np.concatenate([getattr(problem, name) for problem in problems])

        def node_column(name: str, starts: Ints) -> Ints:
            """Concatenate a column of nodes, and add ``s * node_count`` to those of scenario s."""
            nodes = column(name)
            shifts = np.repeat(node_count * np.arange(len(problems)), np.diff(starts))
            # The source is NONE if any supplier may serve the commodity.
            return np.where(nodes == NONE, NONE, nodes + shifts)

        # A hop limit counts as binding only if it is below the number of nodes minus 1. The stack
        # has more nodes, so a limit that does not bind in one copy is made infinite.
        max_hops = [np.where(has_hop_limit(part), part.max_hops, np.inf) for part in problems]
        class_count = max(1, *(len(problem.classes) for problem in problems))
        class_rules = first.class_rules
        if class_rules:
            class_rules = _stacked_rules(class_rules, link_starts[:-1])
        stacked = Problem(
            nodes=range(node_count * len(problems)),
            directed=first.directed,
            no_transit=column("no_transit"),
            node_capacities=None if first.node_capacities is None else column("node_capacities"),
            tails=node_column("tails", link_starts),
            heads=node_column("heads", link_starts),
            capacities=column("capacities"),
            sources=node_column("sources", commodity_starts),
            targets=node_column("targets", commodity_starts),
            demands=column("demands"),
            max_hops=np.concatenate(max_hops),
            classes=map(str, range(class_count)),
            commodity_classes=np.concatenate(list(map(class_of, problems))),
            class_rules=class_rules,
            supplies=_stacked_supplies(problems),
        )
        # Group the positions of the prices by scenario, which is the copy in which a price's node
        # lies. That node is the tail for a link or a limit on a link, and else the limit's own.
        limits = stacked.limits
        limit_nodes = np.where(limits.links == NONE, limits.nodes, stacked.tails[limits.links])
        scenario_of_price = np.append(stacked.tails, limit_nodes) // node_count
        order = np.argsort(scenario_of_price, kind="stable")
        boundaries = np.searchsorted(scenario_of_price[order], np.arange(1, len(problems)))
        return cls(stacked, link_starts, commodity_starts, np.split(order, boundaries))

    def join(self, routings: Sequence[Routing]) -> Routing:
        """Combine one routing for each scenario into a routing of the stacked problem."""
        prices, paths = np.zeros(len(all_capacities(self.problem))), []
        for scenario, routing in enumerate(routings):
            if routing.prices is not None:
                prices[self.price_positions[scenario]] = routing.prices
            paths.append(self._shifted(routing.paths, scenario, +1))
        return Routing(concatenate_paths(paths), prices)

    def split(self, routing: Routing) -> list[Routing]:
        """Return each scenario's part of a routing. Any prices must cover all links and limits."""
        paths, prices, starts = routing.paths, routing.prices, self.commodity_starts
        scenario_of_path = np.searchsorted(starts, paths.commodities, side="right") - 1
        # Sort the paths by scenario, so that each scenario's paths are one span of ``order``.
        order = np.argsort(scenario_of_path, kind="stable")
        spans = pairwise(np.searchsorted(scenario_of_path[order], np.arange(len(starts))))
        return [
            Routing(
                self._shifted(paths.take(order[begin:end]), scenario, -1),
                None if prices is None else prices[self.price_positions[scenario]],
            )
            for scenario, (begin, end) in enumerate(spans)
        ]

    def _shifted(self, paths: Paths, scenario: int, sign: int) -> Paths:
        """Renumber paths from a scenario to the stack (``sign`` is +1), or back (it is -1)."""
        return attrs.evolve(
            paths,
            edges=paths.edges.astype(np.int32) + sign * int(self.link_starts[scenario]),
            commodities=paths.commodities + sign * self.commodity_starts[scenario],
        )


def _stacked_rules(rules: ClassRules, link_starts: Ints) -> ClassRules:
    """Repeat each rule that names a link for every scenario. Rules for all links are kept once."""
    general, specific = np.flatnonzero(rules.links == NONE), np.flatnonzero(rules.links != NONE)
    rows = np.append(general, np.tile(specific, len(link_starts)))
    columns = {name: values[rows] for name, values in attrs.asdict(rules).items()}
    # Shift each repeated rule to the link in its own scenario's copy.
    columns["links"][len(general) :] += np.repeat(link_starts, len(specific))
    return ClassRules(**columns)


def _stacked_supplies(problems: Sequence[Problem]) -> Supplies | None:
    parts = [
        (supplies.nodes + scenario * len(problem.nodes), supplies.amounts, supplies.classes)
        for scenario, problem in enumerate(problems)
        if (supplies := problem.supplies)
    ]
    if not parts:
        return None
    nodes, amounts, classes = map(np.concatenate, zip(*parts, strict=True))
    return Supplies(nodes=nodes, amounts=amounts, classes=classes)
