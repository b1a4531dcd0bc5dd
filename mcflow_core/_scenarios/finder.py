"""From the names in a scenario to positions in the problem, checked before anything is solved."""

from __future__ import annotations

import math
from collections.abc import Mapping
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
from mcflow_core._model.names import Names
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of, duplex_partners, has_default_costs
from mcflow_core._scenarios.changes import Change, NewLink, commodity_fields, scaled
from mcflow_core._scenarios.opposites import Opposites, opposites
from mcflow_core._scenarios.scenario import Link, Scenario
from mcflow_core._vocabulary.amounts import rescaled
from mcflow_core._vocabulary.units import BIT_RATES


@attrs.frozen(slots=False)
class Finder:
    """Finds the nodes and links that scenarios name."""

    problem: Problem
    #: Whether any link that is named takes the opposite direction with it.
    both_directions: bool = False
    #: Whether not even a duplex link does.
    one_direction: bool = False

    def __attrs_post_init__(self) -> None:
        if self.both_directions and self.one_direction:
            raise InputError(
                f"give {keyword('both_directions')} or {keyword('one_direction')}, not both"
            )

    def change(self, scenario: Scenario) -> Change:
        try:
            demands = (scenario.demands or self.problem).demands
            if scenario.demand_scale not in (0, 1) and len(demands) and np.isinf(demands).all():
                raise InputError("there is nothing to scale: no commodity has a demand limit")
            capacities, scales = self._capacities(scenario)
            return Change(
                name=scenario.name,
                capacities=capacities,
                scales=scales,
                new_links=self._new_links(scenario),
                failed_nodes=tuple(sorted({self.names.node(node) for node in scenario.fail_nodes})),
                commodities=self._commodities(scenario.demands) if scenario.demands else {},
                demand_scale=float(scenario.demand_scale),
            )
        except InputError as error:
            raise InputError(f"scenario {scenario.name!r}: {error}") from None

    @cached_property
    def names(self) -> Names:
        problem = self.problem
        return Names(problem.nodes, problem.edge_ids, problem.tails, problem.heads)

    def links(self, link: Link) -> list[int]:
        """Those that it names, each with its partner."""
        if found := self.existing(link):
            return found
        raise self.names.no_link(link)

    def existing(self, link: Link) -> list[int]:
        """The same, or nothing where there is no such link."""
        if isinstance(link, str):
            found = self.names.with_id(link)
        elif isinstance(link, tuple | list) and len(link) == 2:
            either_way = self.both_directions or not self.problem.directed
            found = self.names.between(*link, either_way=either_way)
        else:
            raise InputError(f"a link is an id (as text) or a (source, target) pair, not {link!r}")
        return sorted({*found, *(self.partners.get(position, position) for position in found)})

    @property
    def partners(self) -> dict[int, int]:
        """By link, the one in the other direction that shares its fate."""
        return self.opposites.partners

    @cached_property
    def opposites(self) -> Opposites:
        duplex = {} if self.one_direction else duplex_partners(self.problem)
        return (
            opposites(self.problem, duplex) if self.both_directions else Opposites(duplex, [], [])
        )

    @cached_property
    def adds_both_ways(self) -> bool:
        """Whether a new link is duplex, as all are that can be full."""
        problem = self.problem
        limited = np.flatnonzero((problem.tails != problem.heads) & (problem.capacities < np.inf))
        is_duplex = bool(self.partners) and self.partners.keys() >= set(limited.tolist())
        return problem.directed and (self.both_directions or is_duplex)

    def _capacities(self, scenario: Scenario) -> tuple[dict[int, float], dict[int, float]]:
        """The new ones, and the factors of those that are only scaled."""
        stated, scales = map(self._by_position, (scenario.capacities, scenario.capacity_scales))
        failed = {link: 0.0 for named in scenario.fail_links for link in self.links(named)}
        capacities = stated | {
            link: float(scaled(stated.get(link, self.problem.capacities[link]), scale))
            for link, scale in scales.items()
        }
        scales = {link: scales[link] for link in scales if link not in stated | failed}
        return dict(sorted((capacities | failed).items())), scales

    def _by_position(self, values: Mapping[Link, float]) -> dict[int, float]:
        found: dict[int, float] = {}
        for named, value in values.items():
            for link in self.links(named):
                if found.setdefault(link, float(value)) != value:
                    name = self.problem.edge_ids[link]
                    raise InputError(f"link {name!r} is given two values{self.why_tied(link)}")
        return found

    def why_tied(self, link: int) -> str:
        """To append to a message about two values for one link."""
        if self.both_directions or link not in self.partners:
            return ""
        return (
            f"; a duplex link changes both ways, unless you give {keyword('one_direction', True)}"
        )

    def _new_links(self, scenario: Scenario) -> tuple[NewLink, ...]:
        new: dict[str, NewLink] = {}
        for source, target, capacity, *given in scenario.add_links:
            # Where the other links have costs, the default for this one would be made up.
            cost = given[0] if given else COST.default if self._lacks_costs else math.nan
            ends = self.names.node(source), self.names.node(target)
            for tail, head in (ends, ends[::-1])[: 1 + self.adds_both_ways]:
                names = (f"new{number}" for number in count(len(new)))
                name = next(
                    name for name in names if name not in self.names.ids and name not in new
                )
                new[name] = NewLink(name, tail, head, float(capacity), float(cost))
        return tuple(new.values())

    def _commodities(self, other: Problem) -> dict[str, Any]:
        positions = np.full(len(other.nodes) + 1, NONE, dtype=np.int32)  # NONE picks the last.
        supplies = other.supplies
        named = np.r_[other.sources, other.targets, supplies.nodes if supplies else []].astype(int)
        for node in np.unique(named[named != NONE]):
            positions[node] = self.names.node(other.nodes[node])

        def in_our_unit(amounts: Floats) -> Floats:
            theirs, ours = other.unit or "", self.problem.unit or ""
            return (
                rescaled(amounts, theirs, ours) if {theirs, ours} <= BIT_RATES.keys() else amounts
            )

        names, classes = self._classes(other)
        return commodity_fields(other) | {
            "sources": positions[other.sources],
            "targets": positions[other.targets],
            DEMAND.field: in_our_unit(other.demands),
            "classes": names,
            "commodity_classes": classes[class_of(other)] if names else None,
            "supplies": supplies
            and Supplies(
                classes=classes[supplies.classes],
                nodes=positions[supplies.nodes],
                amounts=in_our_unit(supplies.amounts),
            ),
        }

    def _classes(self, other: Problem) -> tuple[tuple[str, ...], Ints]:
        """The scenario's classes, and the place among them of each of the other problem's."""
        if not self.problem.class_rules:
            return other.classes, np.arange(max(1, len(other.classes)))
        ours = self.problem.classes or ("",)
        for name in other.classes or ("",):
            if name not in ours:
                raise InputError(
                    f"unknown class {name!r}{did_you_mean(name, ours)}"
                    if name
                    else "its demands have no classes, and the baseline's rules go by class"
                )
        return self.problem.classes, np.array([ours.index(name) for name in other.classes or [""]])

    @cached_property
    def _lacks_costs(self) -> bool:
        return has_default_costs(self.problem)
