"""What classes, supplies and node capacities add to a problem: as stated, and as solvers see it."""

from __future__ import annotations

from functools import partial
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats, Ints, floats, ints, owned

#: In place of a position: any supplier, every link, or none at all.
NONE = -1


def _own_ints(values: ArrayLike) -> Ints:
    return owned(ints(values))


def _own_floats(values: ArrayLike) -> Floats:
    return owned(floats(values))


def _like(field: str, value: float) -> Any:
    return attrs.Factory(lambda self: np.full(len(getattr(self, field)), value), takes_self=True)


@attrs.frozen(eq=False)
class _ColumnTable:
    """Columns of one length, which stay read-only when unpickled."""

    def __attrs_post_init__(self) -> None:
        shapes = {column.shape for column in attrs.astuple(self)}
        if len(shapes) > 1 or len(shapes.pop()) != 1:
            raise InputError(f"the arguments of {type(self).__name__} must be lists of one length")

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **attrs.asdict(self)), ()


@attrs.frozen(kw_only=True, eq=False)
class ClassRules(_ColumnTable):
    """How classes differ on links: a table, with an array for each column.

    NaN, the default, gives nothing. The class's rule for every link then holds, or else the link's
    own cost, no limit and a usage of 1.

    Attributes:
        classes: By rule, a position in ``Problem.classes``.
        links: By rule, a link's position; or -1, the default, for every link.
        costs: By rule, the class's cost for a unit of flow.
        capacities: By rule, the most of the class's flow on the link; 0 forbids the link.
        usage: By rule, how much of the link's capacity a unit of the class takes.

    Raises:
        InputError: The lengths differ.
    """

    classes: Ints = attrs.field(converter=_own_ints)
    links: Ints = attrs.field(converter=_own_ints, default=_like("classes", NONE))
    costs: Floats = attrs.field(converter=_own_floats, default=_like("classes", np.nan))
    capacities: Floats = attrs.field(converter=_own_floats, default=_like("classes", np.nan))
    usage: Floats = attrs.field(converter=_own_floats, default=_like("classes", np.nan))


@attrs.frozen(kw_only=True, eq=False)
class Supplies(_ColumnTable):
    """Where the commodities without a source come from: a table, with an array for each column.

    Attributes:
        nodes: By supply, the position of its node.
        amounts: By supply, the most that the node gives; ``inf`` for no limit.
        classes: By supply, a position in ``Problem.classes``; by default 0.

    Raises:
        InputError: The lengths differ.
    """

    nodes: Ints = attrs.field(converter=_own_ints)
    amounts: Floats = attrs.field(converter=_own_floats)
    classes: Ints = attrs.field(converter=_own_ints, default=_like("nodes", 0))


@attrs.frozen(kw_only=True, eq=False)
class Layers:
    """The links as each class sees them. Classes without rules share a layer.

    Attributes:
        of_class: By class, its layer.
        costs: By layer and link, the cost of a unit of flow.
        capacities: By layer and link, the class's own limit; 0 where the link is closed to it.
        usage: By layer and link, how much of the link's capacity a unit takes.
    """

    of_class: Ints = attrs.field(converter=ints)
    costs: Floats = attrs.field(converter=floats)
    capacities: Floats = attrs.field(converter=floats)
    usage: Floats = attrs.field(converter=floats)


@attrs.frozen(kw_only=True, eq=False)
class Limits:
    """A problem's limits besides the links' capacities. Each gets a load and a price.

    First come the classes' limits on links, by class and link, then the nodes' capacities, and then
    every supply. Of the first two kinds, those of 0 or ``inf`` need no price and are left out.

    Attributes:
        classes: By limit, its class; -1 for a node's capacity.
        links: By limit, its link; -1 unless it is a class's limit on a link.
        nodes: By limit, its node; -1 for a class's limit on a link.
        capacities: By limit, the most flow that it allows.
    """

    classes: Ints = attrs.field(converter=ints)
    links: Ints = attrs.field(converter=ints)
    nodes: Ints = attrs.field(converter=ints)
    capacities: Floats = attrs.field(converter=floats)


def layers_of(rules: ClassRules | None, classes: int, costs: Floats, capacities: Floats) -> Layers:
    rules = rules or ClassRules(classes=[])
    is_ruled = np.bincount(rules.classes, minlength=classes) > 0
    of_class: Ints = np.cumsum(is_ruled) * is_ruled - is_ruled.all()
    layers, is_general = of_class[rules.classes], rules.links == NONE

    def table(otherwise: Floats | float, stated: Floats) -> Floats:
        entries = np.full((of_class.max() + 1, len(costs)), otherwise)
        general, own = ~np.isnan(stated) & is_general, ~np.isnan(stated) & ~is_general
        entries[layers[general]] = stated[general, None]
        entries[layers[own], rules.links[own]] = stated[own]
        return entries

    return Layers(
        of_class=of_class,
        costs=table(costs, rules.costs),
        capacities=np.where(capacities > 0, table(np.inf, rules.capacities), 0),
        usage=table(1.0, rules.usage),
    )


def limits_of(layers: Layers, node_capacities: Floats | None, supplies: Supplies | None) -> Limits:
    node_capacities = np.zeros(0) if node_capacities is None else node_capacities
    supplies = supplies or Supplies(nodes=[], amounts=[])
    limited, links = np.nonzero((layers.capacities > 0) & (layers.capacities < np.inf))
    (nodes,) = np.nonzero((node_capacities > 0) & (node_capacities < np.inf))
    # A layer with limits has one class.
    class_in = np.unique(layers.of_class, return_index=True)[1]
    return Limits(
        classes=np.r_[class_in[limited], np.full(len(nodes), NONE), supplies.classes],
        links=np.r_[links, np.full(len(nodes) + len(supplies.nodes), NONE)],
        nodes=np.r_[np.full(len(links), NONE), nodes, supplies.nodes],
        capacities=np.r_[
            layers.capacities[limited, links], node_capacities[nodes], supplies.amounts
        ],
    )


def keys_of(firsts: Ints, seconds: Ints) -> Ints:
    """One number for each pair of positions, such as a class and a node. The second may be -1."""
    return (firsts.astype(np.int64) << 32) + seconds


def positions_of(wanted: Ints, keys: Ints) -> Ints:
    """Where each wanted key is among the keys, or ``NONE``."""
    if not len(keys):
        return np.full(len(wanted), NONE)
    order = np.argsort(keys, kind="stable")
    found = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
    return np.where(keys[found] == wanted, found, NONE)
