"""From the names in a scenario to positions in the problem, checked before anything is solved."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping
from functools import cached_property
from itertools import count
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Rows
from mcflow_core._model.columns import COMMODITY_COLUMNS, COST, DEMAND
from mcflow_core._model.problem import Problem, duplex_partners, has_default_costs
from mcflow_core._sweep.changes import Change, NewLink, scaled
from mcflow_core._sweep.scenarios import Link, Scenario, opposites
from mcflow_core._vocabulary.amounts import rescaled
from mcflow_core._vocabulary.spelling import whole_name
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
            return Change(
                name=scenario.name,
                capacities=self._capacities(scenario),
                new_links=self._new_links(scenario),
                failed_nodes=tuple(sorted({self.node(node) for node in scenario.fail_nodes})),
                commodities=self._commodities(scenario.demands) if scenario.demands else {},
                demand_scale=float(scenario.demand_scale),
            )
        except InputError as error:
            raise InputError(f"scenario {scenario.name!r}: {error}") from None

    def node(self, label: Hashable) -> int:
        """By label, or else by its text, which is all that a table can hold."""
        for key in (label, str(label), whole_name(str(label))):
            if isinstance(key, Hashable) and key in self._nodes:
                return self._nodes[key]
        raise InputError(f"unknown node {label!r}{did_you_mean(label, self.problem.nodes)}")

    def links(self, link: Link) -> list[int]:
        """Those that it names, each with its partner."""
        if found := self.existing(link):
            return found
        if not isinstance(link, str):
            raise InputError(f"no link leads from {link[0]!r} to {link[1]!r}")
        hint = did_you_mean(link, self._ids)
        if isinstance(self.problem.edge_ids, Rows):
            column = keyword("columns", {"id": "HEADER"})
            hint += f"; the links are e0, e1, ... unless {column} names their ids"
        raise InputError(f"unknown link {link!r}{hint}")

    def existing(self, link: Link) -> list[int]:
        """The same, or nothing where there is no such link."""
        if isinstance(link, str):
            found = [self._ids[name] for name in (link, whole_name(link)) if name in self._ids][:1]
        elif isinstance(link, tuple | list) and len(link) == 2:
            source, target = map(self.node, link)
            found = list(self._between.get((source, target), ()))
            if self.both_directions or not self.problem.directed:
                found += self._between.get((target, source), ())
        else:
            raise InputError(f"a link is an id (as text) or a (source, target) pair, not {link!r}")
        return sorted({*found, *(self.partners.get(position, position) for position in found)})

    @cached_property
    def partners(self) -> dict[int, int]:
        """By link, the one in the other direction that shares its fate."""
        duplex = {} if self.one_direction else duplex_partners(self.problem)
        return opposites(self.problem, duplex) if self.both_directions else duplex

    @cached_property
    def adds_both_ways(self) -> bool:
        """Whether a new link is duplex, as all are that can be full."""
        problem = self.problem
        limited = np.flatnonzero((problem.tails != problem.heads) & (problem.capacities < np.inf))
        is_duplex = bool(self.partners) and self.partners.keys() >= set(limited.tolist())
        return problem.directed and (self.both_directions or is_duplex)

    def _capacities(self, scenario: Scenario) -> dict[int, float]:
        capacities = self._by_position(scenario.capacities)
        for link, scale in self._by_position(scenario.capacity_scales).items():
            before = capacities.get(link, self.problem.capacities[link])
            capacities[link] = float(scaled(before, scale))
        capacities |= {link: 0.0 for named in scenario.fail_links for link in self.links(named)}
        return dict(sorted(capacities.items()))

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
            ends = self.node(source), self.node(target)
            for tail, head in (ends, ends[::-1])[: 1 + self.adds_both_ways]:
                names = (f"new{number}" for number in count(len(new)))
                name = next(name for name in names if name not in self._ids and name not in new)
                new[name] = NewLink(name, tail, head, float(capacity), float(cost))
        return tuple(new.values())

    def _commodities(self, other: Problem) -> dict[str, Any]:
        positions = np.zeros(len(other.nodes), dtype=np.int32)
        for node in np.union1d(other.sources, other.targets):
            positions[node] = self.node(other.nodes[node])
        columns = {column.field: getattr(other, column.field) for column in COMMODITY_COLUMNS}
        theirs, ours = other.unit or "", self.problem.unit or ""
        if theirs in BIT_RATES and ours in BIT_RATES:
            columns[DEMAND.field] = rescaled(other.demands, theirs, ours)
        return {
            "sources": positions[other.sources],
            "targets": positions[other.targets],
            **columns,
            "commodity_ids": other.commodity_ids,
        }

    @cached_property
    def _lacks_costs(self) -> bool:
        return has_default_costs(self.problem)

    @cached_property
    def _nodes(self) -> dict[Hashable, int]:
        by_label = {node: position for position, node in enumerate(self.problem.nodes)}
        by_text = {str(node): position for node, position in by_label.items()}
        return (
            {whole_name(text): position for text, position in by_text.items()} | by_text | by_label
        )

    @cached_property
    def _ids(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.problem.edge_ids)}

    @cached_property
    def _between(self) -> dict[tuple[int, int], list[int]]:
        between = defaultdict(list)
        ends = zip(self.problem.tails.tolist(), self.problem.heads.tolist(), strict=True)
        for position, way in enumerate(ends):
            between[way].append(position)
        return between
