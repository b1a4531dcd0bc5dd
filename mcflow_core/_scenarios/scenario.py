"""The public class ``Scenario``, with which a user describes one change to a problem.

A scenario checks only the types and ranges of its arguments. Its names of nodes and links are
checked by ``finder.py``, once the problem is known.
"""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.columns import AMOUNT, LIMIT, Range
from mcflow_core._model.problem import Problem

#: A link's id, or ``(source, target)`` for all the links that lead from source to target.
Link = str | tuple[Hashable, Hashable]


def _as_tuple(items: Iterable[Any]) -> tuple[Any, ...]:
    """Return the items as a tuple, refusing a single value. A string counts as a single value."""
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise InputError(f"a scenario's failures and new links must be lists, such as [{items!r}]")
    return tuple(items)


def _as_new_links(rows: Iterable[Any]) -> tuple[tuple[Any, ...], ...]:
    links = _as_tuple(rows)
    for link in links:
        if not (isinstance(link, tuple | list) and len(link) in (3, 4, 5)):
            raise InputError(
                f"a new link must be (source, target, capacity[, cost[, metric]]), not {link!r}"
            )
    return tuple(map(tuple, links))


def _as_dict(values: Mapping[Any, float]) -> Mapping[Any, float]:
    if not isinstance(values, Mapping):
        raise InputError(
            f"a scenario's changes must map links or classes to numbers, not {values!r}"
        )
    return dict(values)


@attrs.frozen
class Scenario:
    """A named change to a problem, for ``sweep``, ``simulate`` or ``plan`` to try.

    The unchanged problem is called the baseline. A link is named by its id, by a name such as its
    circuit's, or by ``(source, target)`` for all the links that lead from source to target. A
    change to a duplex link applies to both of its directions by default. If a scenario changes one
    link in several ways, its capacity is first set and then scaled, and a failure overrides both.

    Attributes:
        name: The name under which the scenario appears in the results.
        fail_links: The links that fail, which means that their capacity becomes 0.
        fail_nodes: The nodes that fail. Their links fail with them, and the commodities that start
            or end there are dropped.
        capacities: A mapping from links to their new capacities.
        capacity_scales: A mapping from links to the factors that multiply their capacities.
        add_links: New links between existing nodes, each as
            ``(source, target, capacity[, cost[, metric]])``. The opposite link is added too with
            ``both_directions``, or if all links are duplex.
        demands: A problem whose commodities replace those of the baseline. Its links are ignored.
        demand_scale: A factor that multiplies every demand.
        class_scales: A mapping from the names of classes to factors that multiply their demands,
            in addition to ``demand_scale``.
        costs: A mapping from links to their new costs.
        metrics: A mapping from links to their new routing metrics, which only ``simulate`` uses.

    Raises:
        InputError: An argument has the wrong type, or a number is out of range.

    Examples:
        Ten units want to go from a to c. The direct link carries 3, and the path through b
        carries 4.

        >>> import mcflow_core as mc
        >>> links = [("a", "b", 4), ("b", "c", 6), ("a", "c", 3)]
        >>> problem = mc.Problem.from_edges(links, [("a", "c", 10)])
        >>> scenarios = [
        ...     mc.Scenario("b fails", fail_nodes=["b"]),
        ...     mc.Scenario("upgrade", capacities={("a", "b"): 6}),
        ... ]
        >>> {row.scenario: round(row.value) for row in mc.sweep(problem, scenarios).rows}
        {'baseline': 7, 'b fails': 3, 'upgrade': 9}
    """

    name: str = attrs.field(converter=str)
    fail_links: tuple[Link, ...] = attrs.field(converter=_as_tuple, default=(), kw_only=True)
    fail_nodes: tuple[Hashable, ...] = attrs.field(converter=_as_tuple, default=(), kw_only=True)
    capacities: Mapping[Link, float] = attrs.field(converter=_as_dict, factory=dict, kw_only=True)
    capacity_scales: Mapping[Link, float] = attrs.field(
        converter=_as_dict, factory=dict, kw_only=True
    )
    add_links: tuple[tuple[Any, ...], ...] = attrs.field(
        converter=_as_new_links, default=(), kw_only=True
    )
    demands: Problem | None = attrs.field(default=None, kw_only=True)
    demand_scale: float = attrs.field(default=1.0, kw_only=True)
    class_scales: Mapping[str, float] = attrs.field(converter=_as_dict, factory=dict, kw_only=True)
    costs: Mapping[Link, float] = attrs.field(converter=_as_dict, factory=dict, kw_only=True)
    metrics: Mapping[Link, float] = attrs.field(converter=_as_dict, factory=dict, kw_only=True)

    def __attrs_post_init__(self) -> None:
        new_capacities = [link[2] for link in self.add_links]
        new_costs = [cost for link in self.add_links for cost in link[3:4] if cost is not None]
        new_metrics = [metric for link in self.add_links for metric in link[4:]]
        # A LIMIT may be infinite, whereas an AMOUNT must be finite. Neither may be negative.
        self._check_range("a capacity", [*self.capacities.values(), *new_capacities], LIMIT)
        self._check_range("a cost", [*self.costs.values(), *new_costs], AMOUNT)
        self._check_range("a metric", [*self.metrics.values(), *new_metrics], AMOUNT)
        self._check_range("a capacity scale", self.capacity_scales.values(), AMOUNT)
        self._check_range("the demand scale", [self.demand_scale], AMOUNT)
        self._check_range("a class's scale", self.class_scales.values(), AMOUNT)
        if not isinstance(self.demands, Problem | None):
            raise InputError(
                f"scenario {self.name!r}: demands must be a Problem; for a file, use demand_files"
            )

    def _check_range(self, what: str, values: Iterable[Any], allowed: Range) -> None:
        for value in values:
            if not (isinstance(value, numbers.Real) and allowed.holds(np.array(float(value)))):
                raise InputError(
                    f"scenario {self.name!r}: {what} is {value!r}; it must be {allowed.wording}"
                )
