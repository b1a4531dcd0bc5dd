"""What a file says, before any option is applied."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Bools, Floats, Ints, floats, ints
from mcflow_core._model.makers.classes import RuleRows
from mcflow_core._model.makers.link_marks import LinkMarks
from mcflow_core._model.makers.planning import Planning
from mcflow_core._vocabulary.amounts import Units


@attrs.frozen
class Place:
    """Where a list of records came from. ``locate(i)`` names record ``i``'s file and line."""

    name: str
    locate: Callable[[int], str]

    @classmethod
    def of_lines(cls, name: str, lines: Sequence[int] | Ints) -> Place:
        return cls(name, lambda index: f"{name}, line {lines[index]}")

    def error(self, index: int | np.integer, cause: str) -> InputError:
        return InputError(f"{self.locate(int(index))}: {cause}")


@attrs.frozen(kw_only=True, eq=False)
class Demands:
    place: Place
    #: The node names that ``sources`` and ``targets`` hold positions in.
    names: Sequence[str]
    sources: Ints = attrs.field(converter=ints)
    targets: Ints = attrs.field(converter=ints)
    #: NaN where blank.
    amounts: Floats = attrs.field(converter=floats)
    weights: Floats | None = None
    max_hops: Floats | None = None
    ids: Sequence[str] | None = None
    #: By row, the name of its class.
    classes: Sequence[str] | None = None
    #: By row, its cell in the column ``suppliers`` and whether its source is blank, if the table
    #: has that column. The target then stands in for a blank source.
    suppliers: Sequence[str] = ()
    has_no_source: Bools | None = None
    #: A trip table lists pairs wholesale: its zeros and its diagonal are not commodities.
    is_trip_table: bool = False
    names_zones: bool = False
    is_matrix: bool = False
    units: Units = attrs.Factory(Units)

    def only(self, kept: Ints) -> Demands:
        own = self.units.own
        return attrs.evolve(
            self,
            place=Place(self.place.name, lambda index: self.place.locate(kept[index])),
            sources=self.sources[kept],
            targets=self.targets[kept],
            amounts=self.amounts[kept],
            weights=None if self.weights is None else self.weights[kept],
            max_hops=None if self.max_hops is None else self.max_hops[kept],
            ids=None if self.ids is None else [self.ids[index] for index in kept.tolist()],
            classes=self.classes and [self.classes[index] for index in kept.tolist()],
            units=Units(self.units.stated, None if own is None else own[kept]),
        )


@attrs.frozen(eq=False)
class Rules:
    rows: RuleRows
    #: Their file or sheet.
    name: str
    units: Units = attrs.Factory(Units)
    cost_header: str = ""


@attrs.frozen(eq=False)
class AllowedUses:
    name: str
    #: By link, in lower case; empty for a link that is open to all.
    by_link: Sequence[frozenset[str]]


@attrs.frozen(eq=False)
class NodeCapacities:
    place: Place
    #: By node; NaN where the file gives none.
    amounts: Floats
    units: Units = attrs.Factory(Units)


@attrs.frozen(kw_only=True, eq=False)
class NetworkRecord:
    place: Place
    nodes: Sequence[str]
    tails: Ints = attrs.field(converter=ints)
    heads: Ints = attrs.field(converter=ints)
    #: NaN where the file gives none.
    capacities: Floats = attrs.field(converter=floats)
    costs: Floats | None = None
    ids: Sequence[str] | None = None
    #: Whether links can be used in both directions: all, none, or link by link.
    two_way: bool | Bools = False
    #: Whether a two-way link has its capacity in each direction, instead of sharing it.
    duplex: bool = False
    marks: LinkMarks = attrs.Factory(LinkMarks)
    no_transit: Bools | None = None
    labels: Sequence[str] | None = None
    coordinates: Floats | None = None
    #: The nodes at which each traffic zone's trips start and end.
    zones: Mapping[str, Sequence[int]] | None = None
    units: Units = attrs.Factory(Units)
    #: It may say per what the costs are.
    cost_header: str = ""
    #: The file's unused link fields, one of which may hold the capacities that we did not find.
    other_fields: Sequence[str] = ()
    #: Of two that give a node one, the later holds.
    node_capacities: Sequence[NodeCapacities] = ()
    #: What its nodes say of supplies and demands, for when nothing else does.
    at_nodes: Sequence[Demands] = ()
    rules: Rules | None = None
    uses: AllowedUses | None = None
    planning: Planning = attrs.Factory(dict)
    #: Whether a link without a capacity is one where nothing is installed yet.
    lists_candidates: bool = False


@attrs.frozen
class Contents:
    format: str
    network: NetworkRecord | None = None
    demands: Demands | None = None
    #: The column or attribute names that the file has, to check the caller's ``columns`` against.
    fields: Sequence[str] = ()
    #: Demands, and with their signs turned supplies. Each row's source and target are its node.
    at_nodes: Sequence[Demands] = ()
    #: Reads the table of classes in the same folder or workbook, if there is one.
    find_rules: Callable[[], Rules | None] = lambda: None

    @property
    def has_demands(self) -> bool:
        return bool(self.demands or self.at_nodes)

    def changed(self, change: Callable[[NetworkRecord], NetworkRecord]) -> Contents:
        """With its network changed, if it has one."""
        return attrs.evolve(self, network=self.network and change(self.network))

    def with_demands(self, other: Contents) -> Contents:
        return attrs.evolve(
            self,
            demands=other.demands or self.demands,
            at_nodes=(*self.at_nodes, *other.at_nodes),
            fields=(*self.fields, *other.fields),
        )
