"""Look up the nodes and links that a ``Scenario`` names, and turn the scenario into a ``Change``.

``sweep``, ``simulate`` and ``plan`` do this for every scenario before they solve anything, so that
a misspelt name is refused at once. The *baseline* is the problem that the scenarios change.

A link's *partner* is the link in the opposite direction that fails or changes together with it. By
default only a *duplex* link has one: a two-way link with its full capacity in each direction, which
a problem stores as two directed links.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import count
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.classes import NONE, Supplies
from mcflow_core._model.columns import COST, DEMAND
from mcflow_core._model.names import NameIndex
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of, duplex_partners, has_default_costs
from mcflow_core._scenarios.changes import Change, NewLink, commodity_fields, scaled
from mcflow_core._scenarios.opposites import Opposites, pair_opposite_links
from mcflow_core._scenarios.scenario import Link, Scenario
from mcflow_core._vocabulary.amounts import conversion_factor, times


def class_position(name: str, classes: Sequence[str]) -> int:
    if name in classes:
        return classes.index(name)
    hint = did_you_mean(name, classes) if classes else "; the demands have no classes"
    raise InputError(f"unknown class {name!r}{hint}")


@attrs.frozen(slots=False)
class Finder:
    """Finds the positions of the nodes and links that scenarios name in one baseline problem."""

    problem: Problem
    #: Whether to pair every directed link with an opposite link, and not only duplex links.
    both_directions: bool = False
    #: Whether to treat even the two directions of a duplex link as separate links.
    one_direction: bool = False

    def __attrs_post_init__(self) -> None:
        if self.both_directions and self.one_direction:
            raise InputError(
                f"give {keyword('both_directions')} or {keyword('one_direction')}, not both"
            )

    def change(self, scenario: Scenario) -> Change:
        """Return the scenario in terms of positions, or raise an error that names the scenario."""
        try:
            # ``scenario.demands`` is another problem, whose commodities replace the baseline's.
            demands = (scenario.demands or self.problem).demands
            # Any factor but 0 leaves unlimited demands as they are, and 1 is the default.
            if scenario.demand_scale not in (0, 1) and len(demands) and np.isinf(demands).all():
                raise InputError("there is nothing to scale: no commodity has a demand limit")
            capacities, scales = self._capacities_and_scales(scenario)
            commodities = self._commodities(scenario.demands) if scenario.demands else {}
            if scenario.class_scales:
                commodities = self._with_classes_scaled(commodities, scenario.class_scales)
            return Change(
                name=scenario.name,
                capacities=capacities,
                scales=scales,
                new_links=self._new_links(scenario),
                failed_nodes=tuple(sorted({self.names.node(node) for node in scenario.fail_nodes})),
                commodities=commodities,
                demand_scale=float(scenario.demand_scale),
                costs=self._values_by_position(scenario.costs),
                metrics=self._values_by_position(scenario.metrics),
            )
        except InputError as error:
            raise InputError(f"scenario {scenario.name!r}: {error}") from None

    @cached_property
    def names(self) -> NameIndex:
        """The index from the names of nodes and links to their positions."""
        return NameIndex.of(self.problem)

    def find_links(self, name: Link) -> list[int]:
        """Return the positions of the links that an id or a pair names, and of their partners.

        The list is empty if there is no such link, but an unknown node is an error.
        """
        if isinstance(name, str):
            positions = self.names.links_with_id(name)
        elif isinstance(name, tuple | list) and len(name) == 2:
            either_way = self.both_directions or not self.problem.directed
            positions = self.names.between(*name, either_way=either_way)
        else:
            raise InputError(f"a link is an id (as text) or a (source, target) pair, not {name!r}")
        partners = [self.partners[position] for position in positions if position in self.partners]
        return sorted({*positions, *partners})

    def require_links(self, name: Link) -> list[int]:
        """Return ``find_links(name)``, but raise an error if there is no such link."""
        if positions := self.find_links(name):
            return positions
        raise self.names.unknown_link_error(name)

    @property
    def partners(self) -> dict[int, int]:
        """The position of each link's partner, for the links that have one."""
        return self.opposites.partners

    @cached_property
    def opposites(self) -> Opposites:
        """The partners, together with the doubtful cases that the user should be warned of."""
        duplex = {} if self.one_direction else duplex_partners(self.problem)
        if self.both_directions:
            return pair_opposite_links(self.problem, duplex)
        return Opposites(duplex, guesses=[], mismatches=[])

    @cached_property
    def adds_both_ways(self) -> bool:
        """Whether a link that a scenario adds to a directed network gets an opposite link too.

        It does under ``both_directions``, and if all existing links are duplex. Loops and unlimited
        links, such as those that attach a traffic zone to a road network, do not count for that.
        """
        problem = self.problem
        limited = np.flatnonzero((problem.tails != problem.heads) & (problem.capacities < np.inf))
        all_are_duplex = bool(self.partners) and self.partners.keys() >= set(limited.tolist())
        return problem.directed and (self.both_directions or all_are_duplex)

    def duplex_hint(self, link: int) -> str:
        """Return a hint to append to an error about two values for a duplex link, or else ""."""
        if self.both_directions or link not in self.partners:
            return ""
        return (
            f"; a duplex link changes both ways, unless you give {keyword('one_direction', True)}"
        )

    def _capacities_and_scales(
        self, scenario: Scenario
    ) -> tuple[dict[int, float], dict[int, float]]:
        """Return the new capacity of each changed link, and the factor of each merely scaled link.

        If a scenario does several things to one link, it first sets, then scales, then fails it.
        ``plan`` needs the factors, because they also apply to any capacity that it adds.
        """
        fixed = self._values_by_position(scenario.capacities)
        scales = self._values_by_position(scenario.capacity_scales)
        failed = {link: 0.0 for name in scenario.fail_links for link in self.require_links(name)}
        capacities = dict(fixed)
        for link, scale in scales.items():
            capacities[link] = float(scaled(fixed.get(link, self.problem.capacities[link]), scale))
        capacities |= failed
        only_scaled = {
            link: scale
            for link, scale in scales.items()
            if link not in fixed and link not in failed
        }
        return dict(sorted(capacities.items())), only_scaled

    def _values_by_position(self, values: Mapping[Link, float]) -> dict[int, float]:
        """Replace link names with positions, refusing two different values for the same link."""
        by_position: dict[int, float] = {}
        for name, value in values.items():
            for link in self.require_links(name):
                if by_position.setdefault(link, float(value)) != value:
                    link_id, hint = self.problem.edge_ids[link], self.duplex_hint(link)
                    raise InputError(f"link {link_id!r} is given two values{hint}")
        return by_position

    def _new_links(self, scenario: Scenario) -> tuple[NewLink, ...]:
        """Return the links to add, with the ids new0, new1 and so on, skipping ids in use."""
        new_links: dict[str, NewLink] = {}
        for source, target, capacity, *optional in scenario.add_links:
            cost, metric = (*optional, None, None)[:2]
            cost = self._default_cost if cost is None else float(cost)
            metric = math.nan if metric is None else float(metric)
            ends = self.names.node(source), self.names.node(target)
            directions = [ends, ends[::-1]] if self.adds_both_ways else [ends]
            for tail, head in directions:
                ids = (f"new{number}" for number in count(len(new_links)))
                link_id = next(
                    name for name in ids if name not in self.names.ids and name not in new_links
                )
                new_links[link_id] = NewLink(link_id, tail, head, float(capacity), cost, metric)
        return tuple(new_links.values())

    @cached_property
    def _default_cost(self) -> float:
        """The cost of a new link that is given none.

        It is unknown (NaN) if the other links have real costs, since any value would be made up.
        """
        return COST.default if has_default_costs(self.problem) else math.nan

    def _commodities(self, other: Problem) -> dict[str, Any]:
        """Return another problem's commodities in terms of the baseline's nodes, classes and unit.

        Only the nodes that its commodities and supplies use need to exist in the baseline.
        """
        # This maps its node positions to the baseline's. The extra entry maps NONE (-1) to itself.
        # That is the source of a commodity which any node with a supply may serve.
        node_positions = np.full(len(other.nodes) + 1, NONE, dtype=np.int32)
        supplies = other.supplies
        used = np.r_[other.sources, other.targets, supplies.nodes if supplies else []].astype(int)
        for node in np.unique(used[used != NONE]):
            node_positions[node] = self.names.node(other.nodes[node])

        def in_baseline_unit(amounts: Floats) -> Floats:
            factor = conversion_factor(other.unit or "", self.problem.unit or "")
            return times(amounts, factor) if factor else amounts

        class_names, class_positions = self._classes(other)
        if supplies:
            supplies = Supplies(
                classes=class_positions[supplies.classes],
                nodes=node_positions[supplies.nodes],
                amounts=in_baseline_unit(supplies.amounts),
            )
        return commodity_fields(other) | {
            "sources": node_positions[other.sources],
            "targets": node_positions[other.targets],
            DEMAND.field: in_baseline_unit(other.demands),
            "classes": class_names,
            "commodity_classes": class_positions[class_of(other)] if class_names else None,
            "supplies": supplies,
        }

    def _with_classes_scaled(
        self, commodities: dict[str, Any], scales: Mapping[str, float]
    ) -> dict[str, Any]:
        """Return the scenario's commodities, or else the baseline's, with some classes scaled."""
        fields = commodities or commodity_fields(self.problem)
        demands = fields[DEMAND.field].copy()
        for name, scale in scales.items():
            in_class = fields["commodity_classes"] == class_position(name, fields["classes"])
            if scale not in (0, 1) and in_class.any() and np.isinf(demands[in_class]).all():
                raise InputError(f"there is nothing to scale: class {name!r} has no demand limit")
            demands[in_class] = scaled(demands[in_class], scale)
        return fields | {DEMAND.field: demands}

    def _classes(self, other: Problem) -> tuple[tuple[str, ...], Ints]:
        """Return the scenario's class names, and the position there of each class of ``other``.

        A class is a kind of traffic, to which rules may give its own costs and capacities. The
        baseline's rules refer to its own list of classes. If it has rules, that list is therefore
        kept, and must include every class of ``other``. A problem without classes counts as having
        one class, named "".
        """
        if not self.problem.class_rules:
            return other.classes, np.arange(max(1, len(other.classes)))
        baseline_classes = self.problem.classes or ("",)
        if "" in (other.classes or ("",)) and "" not in baseline_classes:
            raise InputError(
                "its demands have no classes, but they need them because the baseline has rules by"
                " class"
            )
        positions = [class_position(name, baseline_classes) for name in other.classes or ("",)]
        return self.problem.classes, np.array(positions)
