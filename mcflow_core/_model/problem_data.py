"""The arrays that a problem is made of."""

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
    floats,
    ints,
    numbered,
)
from mcflow_core._model.classes import (
    ClassRules,
    Layers,
    Limits,
    Supplies,
    layers_of,
    limits_of,
)
from mcflow_core._model.columns import (
    DEMAND,
    HOP_LIMIT,
    WEIGHT,
)


def _labels(nodes: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """Type checkers cannot read the generic ``tuple`` as a converter."""
    return tuple(nodes)


def _texts(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(texts)


def _ids(ids: Sequence[str]) -> Sequence[str]:
    return ids if isinstance(ids, Rows) else tuple(ids)


def _pairs(values: ArrayLike) -> Ints:
    return ints(values if np.size(values) else np.empty((0, 2)))


def _if_given(values: ArrayLike | None) -> Any:
    return None if values is None else floats(values)


def _node_limits(values: ArrayLike | None) -> Floats | None:
    return None if values is None or (floats(values) == np.inf).all() else floats(values)


def _filled(like: str, value: float) -> Any:
    """A default column as long as the field ``like``."""
    return attrs.Factory(lambda self: np.full(len(getattr(self, like)), value), takes_self=True)


def _numbered(like: str, prefix: str) -> Any:
    return attrs.Factory(lambda self: numbered(prefix, len(getattr(self, like))), takes_self=True)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class ProblemData:
    """The fields of a ``Problem``, whose docstring describes each of them.

    They stand in a base class so that the validation, which ``Problem`` calls, can name their type.
    """

    nodes: tuple[Hashable, ...] = attrs.field(converter=_labels)
    directed: bool = True
    no_transit: Bools = attrs.field(converter=bools, default=_filled("nodes", False))
    node_capacities: Floats | None = attrs.field(converter=_node_limits, default=None)
    labels: tuple[str, ...] | None = attrs.field(
        converter=attrs.converters.optional(_texts), default=None
    )
    coordinates: Floats | None = attrs.field(
        converter=attrs.converters.optional(floats), default=None
    )

    tails: Ints = attrs.field(converter=ints)
    heads: Ints = attrs.field(converter=ints)
    capacities: Floats = attrs.field(converter=floats)
    costs: Floats = attrs.field(converter=_if_given, default=None)
    edge_ids: Sequence[str] = attrs.field(converter=_ids, default=_numbered("tails", "e"))
    duplex_pairs: Ints = attrs.field(converter=_pairs, default=())
    upgrade_costs: Floats | None = attrs.field(converter=_if_given, default=None)
    modules: Floats | None = attrs.field(converter=_if_given, default=None)
    max_upgrades: Floats | None = attrs.field(converter=_if_given, default=None)
    metrics: Floats | None = attrs.field(converter=_if_given, default=None)

    sources: Ints = attrs.field(converter=ints)
    targets: Ints = attrs.field(converter=ints)
    demands: Floats = attrs.field(converter=floats, default=_filled("sources", DEMAND.default))
    weights: Floats = attrs.field(converter=floats, default=_filled("sources", WEIGHT.default))
    max_hops: Floats = attrs.field(converter=floats, default=_filled("sources", HOP_LIMIT.default))
    commodity_ids: Sequence[str] = attrs.field(converter=_ids, default=_numbered("sources", "k"))

    classes: tuple[str, ...] = attrs.field(converter=_texts, default=())
    commodity_classes: Ints | None = attrs.field(
        converter=attrs.converters.optional(ints), default=None
    )
    class_rules: ClassRules | None = None
    supplies: Supplies | None = None

    unit: str | None = None
    notes: tuple[str, ...] = attrs.field(converter=_texts, default=())
    warnings: tuple[str, ...] = attrs.field(converter=_texts, default=())
    _lacks_costs: bool = attrs.field(alias="_lacks_costs", default=False)
    _unreadable: tuple[tuple[str, str], ...] = attrs.field(alias="_unreadable", default=())
    _upgrades_priced_per_unit: bool = attrs.field(alias="_upgrades_priced_per_unit", default=False)
    #: By link id, the name of its circuit. It tells which opposite links belong together.
    _circuits: Mapping[str, str] = attrs.field(alias="_circuits", factory=dict)

    @property
    def is_plain(self) -> bool:
        """Whether it has no class rules, supplies or node capacities. Classes alone are labels."""
        return self.class_rules is None and self.supplies is None and self.node_capacities is None

    @cached_property
    def layers(self) -> Layers:
        """The links as each class sees them, with its rules applied."""
        return layers_of(self.class_rules, max(1, len(self.classes)), self.costs, self.capacities)

    @cached_property
    def limits(self) -> Limits:
        """The limits besides the links' capacities, in the order of their loads and prices."""
        return limits_of(self.layers, self.node_capacities, self.supplies)
