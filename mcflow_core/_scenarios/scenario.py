"""Named changes to a problem, and the standard families of them."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.columns import AMOUNT, LIMIT, Range
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath
from mcflow_core._readers.read import read_demands
from mcflow_core._results.names import node_names

#: A link's id, or ``(source, target)`` for every link between those nodes.
Link = str | tuple[Hashable, Hashable]


def _several(items: Iterable[Any]) -> tuple[Any, ...]:
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise InputError(f"a scenario's failures and new links are lists, such as [{items!r}]")
    return tuple(items)


def _new_links(rows: Iterable[Any]) -> tuple[tuple[Any, ...], ...]:
    links = _several(rows)
    for link in links:
        if not (isinstance(link, tuple | list) and len(link) in (3, 4)):
            raise InputError(f"a new link is (source, target, capacity[, cost]), not {link!r}")
    return tuple(map(tuple, links))


def _by_link(values: Mapping[Link, float]) -> Mapping[Link, float]:
    if not isinstance(values, Mapping):
        raise InputError(f"a scenario's capacities map links to numbers; {values!r} does not")
    return dict(values)


@attrs.frozen
class Scenario:
    """What is different from the baseline. Capacities are set, then scaled, then failed.

    A link is named by its id, or by ``(source, target)`` for every link between those nodes.

    Attributes:
        name: The name of its row.
        fail_links: Links that get capacity 0.
        fail_nodes: Nodes that lose their links. Commodities that start or end there are dropped.
        capacities: By link, a new capacity.
        capacity_scales: By link, a factor on its capacity.
        add_links: New links between the problem's nodes: ``(source, target, capacity[, cost])``.
        demands: A problem whose commodities replace the baseline's. Its links are not read.
        demand_scale: A factor on every demand.

    Raises:
        InputError: An argument is of the wrong kind, or a number is out of range.
    """

    name: str = attrs.field(converter=str)
    fail_links: tuple[Link, ...] = attrs.field(converter=_several, default=(), kw_only=True)
    fail_nodes: tuple[Hashable, ...] = attrs.field(converter=_several, default=(), kw_only=True)
    capacities: Mapping[Link, float] = attrs.field(converter=_by_link, factory=dict, kw_only=True)
    capacity_scales: Mapping[Link, float] = attrs.field(
        converter=_by_link, factory=dict, kw_only=True
    )
    add_links: tuple[tuple[Any, ...], ...] = attrs.field(
        converter=_new_links, default=(), kw_only=True
    )
    demands: Problem | None = attrs.field(default=None, kw_only=True)
    demand_scale: float = attrs.field(default=1.0, kw_only=True)

    def __attrs_post_init__(self) -> None:
        self._check("a capacity", self.capacities.values(), LIMIT)
        self._check("a capacity", (link[2] for link in self.add_links), LIMIT)
        self._check("a cost", (cost for link in self.add_links for cost in link[3:]), AMOUNT)
        self._check("a capacity scale", self.capacity_scales.values(), AMOUNT)
        self._check("the demand scale", [self.demand_scale], AMOUNT)
        if not isinstance(self.demands, Problem | None):
            raise InputError(
                f"scenario {self.name!r}: demands must be a Problem; for a file, use demand_files"
            )

    def _check(self, what: str, values: Iterable[Any], allowed: Range) -> None:
        for value in values:
            if not (isinstance(value, numbers.Real) and allowed.holds(np.array(float(value)))):
                raise InputError(
                    f"scenario {self.name!r}: {what} is {value!r}; it must be {allowed.wording}"
                )


def each_link(problem: Problem, partners: Mapping[int, int]) -> Iterator[Scenario]:
    for link, edge in enumerate(problem.edges):
        if partners.get(link, link) < link:
            continue
        ids = [edge.id, problem.edge_ids[partners[link]]] if link in partners else [edge.id]
        back = " and back" if link in partners else ""
        yield Scenario(f"fail {edge.id} ({edge.source} to {edge.target}{back})", fail_links=ids)


def each_node(problem: Problem) -> Iterator[Scenario]:
    for node, name in zip(problem.nodes, node_names(problem.nodes), strict=True):
        yield Scenario(f"fail node {name}", fail_nodes=[node])


def each_scale(scales: Iterable[float]) -> Iterator[Scenario]:
    for scale in scales:
        text = f"{scale:.12g}" if isinstance(scale, float) else scale
        yield Scenario(f"demand x{text}", demand_scale=scale)


def each_demand_file(
    problem: Problem, files: Iterable[FilePath], **read_options: Any
) -> Iterator[Scenario]:
    """Each is named for its file: in full only where the last part is not enough."""
    paths = [Path(file) for file in files]
    uses = Counter(path.name for path in paths)
    for path in paths:
        name = path.name if uses[path.name] == 1 else path.as_posix()
        yield Scenario(name, demands=read_demands(problem, path, **read_options))
