"""Class rules, supplies and node capacities: the optional extensions of a ``Problem``.

A class is a kind of traffic, such as a product or a vehicle type. The user states the extensions
as ``ClassRules``, ``Supplies`` and an array of node capacities. From those, this module derives
the two forms that the solvers and the final check use: ``Layers``, the link data of each class,
and ``Limits``, the list of all capacity constraints other than the links' own.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats, Ints, default_array, floats, ints, owned

#: Stands in an array of positions where no single position applies. Depending on the array, it
#: means "any supplier", "every link", "not applicable" or "not found".
NONE = -1


def _owned_ints(values: ArrayLike) -> Ints:
    return owned(ints(values))


def _owned_floats(values: ArrayLike) -> Floats:
    return owned(floats(values))


@attrs.frozen(eq=False)
class _ColumnTable:
    """A base for tables whose fields are one-dimensional arrays of equal length."""

    def __attrs_post_init__(self) -> None:
        shapes = {column.shape for column in attrs.astuple(self)}
        if len(shapes) > 1 or len(shapes.pop()) != 1:
            raise InputError(f"the arguments of {type(self).__name__} must be lists of one length")

    def __reduce__(self) -> tuple[Any, ...]:
        """Unpickle through the constructor, which makes the arrays read-only again."""
        return partial(type(self), **attrs.asdict(self)), ()


@attrs.frozen(kw_only=True, eq=False)
class ClassRules(_ColumnTable):
    """A table of rules that give classes of traffic their own costs and limits on links.

    Each argument is one column of the table, with an entry for each rule. An entry of NaN, the
    default, leaves that value unspecified. It is then taken from the class's rule for every link.
    If that does not specify it either, the class has the link's cost, no limit of its own and a
    usage of 1.

    Attributes:
        classes: For each rule, the position of its class in ``Problem.classes``.
        links: For each rule, the position of its link; or -1, the default, for every link.
        costs: For each rule, the class's cost for a unit of flow on the link.
        capacities: For each rule, the most flow of the class on the link; 0 forbids the link.
        usage: For each rule, how much of the link's capacity one unit of the class takes up.

    Raises:
        InputError: The lengths of the arguments differ.

    Examples:
        A truck takes up twice the room of a car, so a road of capacity 10 carries 5 trucks.

        >>> import mcflow_core as mc
        >>> problem = mc.Problem(
        ...     nodes=["a", "b"], tails=[0], heads=[1], capacities=[10], sources=[0], targets=[1],
        ...     classes=["truck"], commodity_classes=[0],
        ...     class_rules=mc.ClassRules(classes=[0], usage=[2]),
        ... )
        >>> round(mc.solve(problem).value, 6)
        5.0
    """

    classes: Ints = attrs.field(converter=_owned_ints)
    links: Ints = attrs.field(converter=_owned_ints, default=default_array("classes", NONE))
    costs: Floats = attrs.field(converter=_owned_floats, default=default_array("classes", np.nan))
    capacities: Floats = attrs.field(
        converter=_owned_floats, default=default_array("classes", np.nan)
    )
    usage: Floats = attrs.field(converter=_owned_floats, default=default_array("classes", np.nan))


@attrs.frozen(kw_only=True, eq=False)
class Supplies(_ColumnTable):
    """A table of the nodes that can supply the commodities that have no fixed source.

    A commodity whose entry in ``Problem.sources`` is -1 may draw on any supplies of its class.
    Each argument is one column of the table, with an entry for each supply.

    Attributes:
        nodes: For each supply, the position of its node.
        amounts: For each supply, the most that the node can send; ``inf`` for no limit.
        classes: For each supply, the position of its class in ``Problem.classes``; by default 0.

    Raises:
        InputError: The lengths of the arguments differ.

    Examples:
        A town wants 15 units, but its two plants can supply only 6 and 4.

        >>> import mcflow_core as mc
        >>> problem = mc.Problem(
        ...     nodes=["north", "south", "town"], tails=[0, 1], heads=[2, 2], capacities=[20, 20],
        ...     sources=[-1], targets=[2], demands=[15],
        ...     supplies=mc.Supplies(nodes=[0, 1], amounts=[6, 4]),
        ... )
        >>> round(mc.solve(problem).value, 6)
        10.0
    """

    nodes: Ints = attrs.field(converter=_owned_ints)
    amounts: Floats = attrs.field(converter=_owned_floats)
    classes: Ints = attrs.field(converter=_owned_ints, default=default_array("nodes", 0))


@attrs.frozen(kw_only=True, eq=False)
class Layers:
    """The cost, limit and usage of every link for every class, with the class rules applied.

    A layer is one row of these tables. Each class that has rules gets its own layer, and all
    classes without rules share one.

    Attributes:
        of_class: For each class, the position of its layer.
        costs: For each layer and link, the cost of a unit of flow.
        capacities: For each layer and link, the class's own limit, or ``inf`` if it has none. It
            is 0 if the class may not use the link, or if the link has no capacity.
        usage: For each layer and link, how much of the link's capacity a unit of flow takes up.
    """

    of_class: Ints = attrs.field(converter=ints)
    costs: Floats = attrs.field(converter=floats)
    capacities: Floats = attrs.field(converter=floats)
    usage: Floats = attrs.field(converter=floats)


@attrs.frozen(kw_only=True, eq=False)
class Limits:
    """The capacity constraints of a problem other than the capacities of its links.

    A solution has a load and a price (a dual variable) for each of them, as it has for each link.
    The classes' limits on links come first, sorted by class and then by link. They are followed by
    the node capacities, and then by all supplies. Limits of the first two kinds are left out if
    they are 0 or ``inf``, because those need no price.

    Attributes:
        classes: For each limit, the position of its class; -1 for a node capacity.
        links: For each limit, the position of its link; -1 for a node capacity or a supply.
        nodes: For each limit, the position of its node; -1 for a class's limit on a link.
        capacities: For each limit, the most flow that it allows.
    """

    classes: Ints = attrs.field(converter=ints)
    links: Ints = attrs.field(converter=ints)
    nodes: Ints = attrs.field(converter=ints)
    capacities: Floats = attrs.field(converter=floats)


def layers_of(
    rules: ClassRules | None, class_count: int, costs: Floats, capacities: Floats
) -> Layers:
    """Apply the class rules to the links, which have the given costs and capacities."""
    rules = rules or ClassRules(classes=[])
    has_rules = np.bincount(rules.classes, minlength=class_count) > 0
    # The classes without rules, if there are any, share layer 0. Each other class, in order, gets
    # the next layer.
    of_class: Ints = np.arange(len(has_rules))
    if not has_rules.all():
        of_class = np.where(has_rules, np.cumsum(has_rules), 0)
    rule_layers, is_for_all_links = of_class[rules.classes], rules.links == NONE

    def apply_rules(default: Floats | float, rule_values: Floats) -> Floats:
        """Return a table by layer and link, which holds ``default`` where no rule gives a value."""
        table = np.full((of_class.max() + 1, len(costs)), default)
        is_given = ~np.isnan(rule_values)
        general, specific = is_given & is_for_all_links, is_given & ~is_for_all_links
        table[rule_layers[general]] = rule_values[general, None]
        # A rule for one link overrides the class's rule for every link.
        table[rule_layers[specific], rules.links[specific]] = rule_values[specific]
        return table

    return Layers(
        of_class=of_class,
        costs=apply_rules(costs, rules.costs),
        capacities=np.where(capacities > 0, apply_rules(np.inf, rules.capacities), 0),
        usage=apply_rules(1.0, rules.usage),
    )


def limits_of(layers: Layers, node_capacities: Floats | None, supplies: Supplies | None) -> Limits:
    """Collect the classes' limits on links, the node capacities and the supplies in one table."""
    node_capacities = np.zeros(0) if node_capacities is None else node_capacities
    supplies = supplies or Supplies(nodes=[], amounts=[])
    limit_layers, links = np.nonzero((layers.capacities > 0) & (layers.capacities < np.inf))
    (nodes,) = np.nonzero((node_capacities > 0) & (node_capacities < np.inf))
    # This finds the first class of each layer. A layer that has limits belongs to only one class.
    class_of_layer = np.unique(layers.of_class, return_index=True)[1]
    # Each array has three parts: the classes' limits on links, the node capacities, the supplies.
    return Limits(
        classes=np.r_[class_of_layer[limit_layers], np.full(len(nodes), NONE), supplies.classes],
        links=np.r_[links, np.full(len(nodes) + len(supplies.nodes), NONE)],
        nodes=np.r_[np.full(len(links), NONE), nodes, supplies.nodes],
        capacities=np.r_[
            layers.capacities[limit_layers, links], node_capacities[nodes], supplies.amounts
        ],
    )


def pair_keys(firsts: Ints, seconds: Ints) -> Ints:
    """Pack each pair of positions, such as a class and a node, into one integer key.

    Different pairs get different keys, even if the second position is ``NONE``.
    """
    return (firsts.astype(np.int64) << 32) + seconds


def positions_of(wanted: Ints, keys: Ints) -> Ints:
    """Return the position in ``keys`` of each wanted key, or ``NONE`` where it is absent."""
    if not len(keys):
        return np.full(len(wanted), NONE)
    order = np.argsort(keys, kind="stable")
    # A binary search gives the only position at which each wanted key can be. A key above all
    # others is given the last position, where the comparison then fails.
    candidates = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
    return np.where(keys[candidates] == wanted, candidates, NONE)
