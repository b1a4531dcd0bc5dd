"""The fields of a ``Problem``, with their defaults and converters.

The docstring of ``Problem``, in ``problem.py``, says what each public field means. The fields
come in groups: nodes, links, commodities, classes (kinds of traffic), and facts about the input.
``tails``, ``heads``, ``sources`` and ``targets`` hold positions in ``nodes``.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._model.arrays import (
    Bools,
    Floats,
    Ints,
    Rows,
    bools,
    default_array,
    floats,
    generated_ids,
    ints,
    padded_rows,
)
from mcflow_core._model.classes import ClassRules, Layers, Limits, Supplies, layers_of, limits_of
from mcflow_core._model.columns import COST, DEMAND, HOP_LIMIT, WEIGHT


# The next two converters exist because type checkers do not accept the generic ``tuple`` as one.
def _node_tuple(nodes: Iterable[Hashable]) -> tuple[Hashable, ...]:
    return tuple(nodes)


def _text_tuple(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(texts)


def _id_sequence(ids: Sequence[str]) -> Sequence[str]:
    """Convert ids to a tuple, except that generated ids (``Rows``) stay lazy to save memory."""
    return ids if isinstance(ids, Rows) else tuple(ids)


def _link_pairs(values: ArrayLike) -> Ints:
    """Convert to an integer array that has two columns even if it is empty."""
    return ints(values if np.size(values) else np.empty((0, 2)))


def _optional_floats(values: ArrayLike | None) -> Any:
    return None if values is None else floats(values)


def _waypoint_table(rows: Any) -> Ints | None:
    """Convert to an array. Lists may differ in length, and are then padded."""
    if isinstance(rows, list | tuple) and all(np.ndim(row) == 1 for row in rows):
        rows = padded_rows(rows)
    return None if rows is None else ints(rows)


def _node_capacities_or_none(values: ArrayLike | None) -> Floats | None:
    """Convert to an array, or to ``None`` if every node is unlimited."""
    return None if values is None or (floats(values) == np.inf).all() else floats(values)


def _default_ids(same_length_as: str, prefix: str) -> Any:
    """Return an attrs default: the ids ``prefix + "0"``, ... for each entry of the named field."""
    return attrs.Factory(
        lambda self: generated_ids(prefix, len(getattr(self, same_length_as))), takes_self=True
    )


@attrs.frozen(kw_only=True, eq=False, repr=False)
class ProblemData:
    """The base class of ``Problem``, which holds its fields.

    ``Problem`` calls the validation and the readers, which must name the type that they check or
    build. This class lets them do so without a circular import.
    """

    nodes: tuple[Hashable, ...] = attrs.field(converter=_node_tuple)
    directed: bool = True
    no_transit: Bools = attrs.field(converter=bools, default=default_array("nodes", False))
    node_capacities: Floats | None = attrs.field(converter=_node_capacities_or_none, default=None)
    labels: tuple[str, ...] | None = attrs.field(
        converter=attrs.converters.optional(_text_tuple), default=None
    )
    coordinates: Floats | None = attrs.field(
        converter=attrs.converters.optional(floats), default=None
    )

    tails: Ints = attrs.field(converter=ints)
    heads: Ints = attrs.field(converter=ints)
    capacities: Floats = attrs.field(converter=floats)
    # ``None`` is replaced with the default costs.
    costs: Floats = attrs.field(converter=_optional_floats, default=None)
    edge_ids: Sequence[str] = attrs.field(
        converter=_id_sequence, default=_default_ids("tails", "e")
    )
    duplex_pairs: Ints = attrs.field(converter=_link_pairs, default=())
    upgrade_costs: Floats | None = attrs.field(converter=_optional_floats, default=None)
    modules: Floats | None = attrs.field(converter=_optional_floats, default=None)
    max_upgrades: Floats | None = attrs.field(converter=_optional_floats, default=None)
    metrics: Floats | None = attrs.field(converter=_optional_floats, default=None)
    latencies: Floats | None = attrs.field(converter=_optional_floats, default=None)

    sources: Ints = attrs.field(converter=ints)
    targets: Ints = attrs.field(converter=ints)
    demands: Floats = attrs.field(
        converter=floats, default=default_array("sources", DEMAND.default)
    )
    weights: Floats = attrs.field(
        converter=floats, default=default_array("sources", WEIGHT.default)
    )
    max_hops: Floats = attrs.field(
        converter=floats, default=default_array("sources", HOP_LIMIT.default)
    )
    commodity_ids: Sequence[str] = attrs.field(
        converter=_id_sequence, default=_default_ids("sources", "k")
    )
    waypoints: Ints | None = attrs.field(converter=_waypoint_table, default=None)
    max_latencies: Floats | None = attrs.field(converter=_optional_floats, default=None)

    classes: tuple[str, ...] = attrs.field(converter=_text_tuple, default=())
    commodity_classes: Ints | None = attrs.field(
        converter=attrs.converters.optional(ints), default=None
    )
    class_rules: ClassRules | None = None
    supplies: Supplies | None = None

    unit: str | None = None
    notes: tuple[str, ...] = attrs.field(converter=_text_tuple, default=())
    warnings: tuple[str, ...] = attrs.field(converter=_text_tuple, default=())

    #: Whether the input gave no costs, so that ``costs`` was filled with the default.
    _lacks_costs: bool = attrs.field(alias="_lacks_costs", default=False)
    #: ``(field, error message)`` for each input column that could not be read and that only
    #: some commands need. The error is raised only when the column is used.
    _unreadable: tuple[tuple[str, str], ...] = attrs.field(alias="_unreadable", default=())
    #: Whether the input priced upgrades per unit of capacity. A module is an upgrade of fixed size.
    #: If ``plan`` gives a link the default module, that costs the unit price times its size.
    _upgrades_priced_per_unit: bool = attrs.field(alias="_upgrades_priced_per_unit", default=False)
    #: The name of each link that has one beside its id, such as its circuit's, keyed by link id.
    #: The two directions of a duplex link may share a name.
    _circuits: Mapping[str, str] = attrs.field(alias="_circuits", factory=dict)
    #: The shared-risk link groups, such as ducts, of each link that has any, keyed by link id.
    _srlgs: Mapping[str, tuple[str, ...]] = attrs.field(alias="_srlgs", factory=dict)
    #: How to show a total of the costs and of the upgrade costs, such as "USD/month", or "".
    _cost_unit: str = attrs.field(alias="_cost_unit", default="")
    _upgrade_cost_unit: str = attrs.field(alias="_upgrade_cost_unit", default="")
    #: Whether the input was read with ``strict``, which later warnings about it obey as well.
    _is_strict: bool = attrs.field(alias="_is_strict", default=False)

    def __attrs_post_init__(self) -> None:
        if self.costs is None:
            object.__setattr__(self, "costs", floats(np.full(len(self.tails), COST.default)))
            object.__setattr__(self, "_lacks_costs", True)  # The input gave no costs.

    @property
    def is_plain(self) -> bool:
        """Whether the problem has no class rules, supplies or node capacities.

        A plain problem may have classes, since classes without rules are only labels.
        """
        return self.class_rules is None and self.supplies is None and self.node_capacities is None

    @cached_property
    def layers(self) -> Layers:
        """Each traffic class's cost, own capacity and capacity used per unit, on every link.

        A layer is one row of those tables. All classes without rules share one. A problem without
        classes counts as having a single class.
        """
        return layers_of(self.class_rules, max(1, len(self.classes)), self.costs, self.capacities)

    @cached_property
    def limits(self) -> Limits:
        """The constraints besides link capacities: class limits, node capacities and supplies.

        A class limit caps one class's flow on one link. A solution lists the loads and the dual
        variables of these constraints in the same order.
        """
        return limits_of(self.layers, self.node_capacities, self.supplies)
