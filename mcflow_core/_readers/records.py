"""The plain records in which the built-in formats return what a file holds.

``Contents``, at the end of this file, is the record for a whole file. The records keep the file's
own names and units. Options such as ``duplex`` and ``demand_scale`` are applied afterwards, when
``links.py`` and ``demands.py`` build the ``Problem``. A class is a product or a kind of traffic.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Bools, Floats, Ints, floats, ints
from mcflow_core._model.columns import COST, Column
from mcflow_core._readers.rule_rows import RuleRows
from mcflow_core._vocabulary.amounts import Units
from mcflow_core._vocabulary.quantities import NamedUnit

#: Returns the length of each link in the given unit, or None if the lengths are unknown.
Lengths = Callable[[NamedUnit], Floats | None]


@attrs.frozen
class Place:
    """The origin of a list of rows, so that a later error can point to the right line."""

    #: The name of the file or worksheet.
    name: str
    #: Takes the index of a row, and returns its location, such as "links.csv, line 7".
    locate: Callable[[int], str]

    @classmethod
    def of_lines(cls, name: str, lines: Sequence[int] | Ints) -> Place:
        """Return the place for rows that are on these lines of a text file."""
        return cls(name, lambda index: f"{name}, line {lines[index]}")

    def error(self, index: int | np.integer, cause: str) -> InputError:
        return InputError(f"{self.locate(int(index))}: {cause}")


@attrs.frozen(kw_only=True, eq=False)
class Demands:
    """A table of demands, with one array entry for each row.

    The same record holds a table of amounts at single nodes. There, each row's source and target
    are both its node, a positive amount is a demand, and a negative amount is a supply.
    """

    place: Place
    #: The distinct node names in the table. ``sources`` and ``targets`` are positions in this list.
    names: Sequence[str]
    sources: Ints = attrs.field(converter=ints)
    targets: Ints = attrs.field(converter=ints)
    #: A blank amount is NaN.
    amounts: Floats = attrs.field(converter=floats)
    #: Each row's weight in the objective, and the most links that its paths may have.
    weights: Floats | None = None
    max_hops: Floats | None = None
    #: The limits on latency, and the cells that list each row's waypoints.
    max_latencies: LinkColumn | None = None
    via: Sequence[str] | None = None
    ids: Sequence[str] | None = None
    #: The name of each row's class.
    classes: Sequence[str] | None = None
    #: The cells of the column ``suppliers``, which says who may serve the rows without a source.
    suppliers: Sequence[str] = ()
    #: If there is such a column, a mask of the rows without a source. Their entries in ``sources``
    #: repeat their targets.
    has_no_source: Bools | None = None
    #: Whether the table lists pairs exhaustively, so that its zeros and its diagonal are skipped.
    is_trip_table: bool = False
    #: Whether the names may be those of traffic zones, the areas in which trips start and end.
    names_zones: bool = False
    #: Whether the table was an origin-destination matrix, which may include totals.
    is_matrix: bool = False
    units: Units = attrs.Factory(Units)

    def only(self, kept: Ints) -> Demands:
        """Return a table of the rows at these indices. Its errors point to the original lines.

        ``suppliers`` and ``has_no_source`` are not filtered, so the table must not have them.
        """
        return attrs.evolve(
            self,
            place=Place(self.place.name, lambda index: self.place.locate(kept[index])),
            sources=self.sources[kept],
            targets=self.targets[kept],
            amounts=self.amounts[kept],
            weights=None if self.weights is None else self.weights[kept],
            max_hops=None if self.max_hops is None else self.max_hops[kept],
            max_latencies=self.max_latencies and self.max_latencies.only(kept),
            via=None if self.via is None else [self.via[index] for index in kept.tolist()],
            ids=None if self.ids is None else [self.ids[index] for index in kept.tolist()],
            classes=[self.classes[index] for index in kept.tolist()] if self.classes else None,
            units=self.units.of_rows(kept),
        )


@attrs.frozen(eq=False)
class Rules:
    """A table that gives classes their own costs, limits and usage of capacity on links."""

    rows: RuleRows
    #: The name of the file or worksheet.
    name: str
    #: The units of the limits.
    units: Units = attrs.Factory(Units)
    #: The header of the costs, which may give their unit, as "Cost (EUR/Mbps)" does.
    cost_header: str = ""


@attrs.frozen(eq=False)
class LinkColumn:
    """One optional column of numbers, usually about links, before its units are converted."""

    header: str
    #: The value for each row, with NaN for a blank.
    values: Floats = attrs.Factory(lambda: np.zeros(0))
    units: Units = attrs.Factory(Units)
    #: The error message, with its location, if the column cannot be used. Otherwise it is "".
    fault: str = ""

    def only(self, kept: Ints) -> LinkColumn:
        if self.fault:
            return self
        return attrs.evolve(self, values=self.values[kept], units=self.units.of_rows(kept))


@attrs.define(eq=False)
class LinkMarks:
    """What the links' optional columns of flags and names say."""

    #: Whether both directions of every link share its capacity.
    undirected: bool = False
    #: The positions of the nodes that no path may pass through.
    no_transit: list[int] = attrs.Factory(list)
    #: Each row holds the positions of two links that are the two directions of one duplex link.
    duplex_pairs: Ints = attrs.Factory(lambda: np.empty((0, 2), np.int32))
    #: For each link, its name or that of its circuit, or "". It is empty if no link has a name.
    circuits: Sequence[str] = ()
    #: For each link, the shared-risk groups, such as ducts, that it belongs to.
    srlgs: Sequence[tuple[str, ...]] = ()
    #: Whether a link's upgrade cost is for one unit of capacity, if the link has no module size
    #: (the fixed amount in which capacity is bought) of its own.
    priced_per_unit: bool = False


@attrs.frozen(eq=False)
class AllowedUses:
    """The column ``allowed_uses`` of a road network in the GMNS format."""

    #: The name of the file.
    name: str
    #: For each link, the classes that may use it, in lower case. An empty set allows all classes.
    by_link: Sequence[frozenset[str]]


@attrs.frozen(eq=False)
class NodeCapacities:
    place: Place
    #: For each node, the most flow that may pass through it, or NaN if none is given.
    amounts: Floats
    units: Units = attrs.Factory(Units)


@attrs.frozen(kw_only=True, eq=False)
class NetworkRecord:
    """The nodes and links of a file. ``place`` locates the links."""

    place: Place
    nodes: Sequence[str]
    #: For each link, the positions in ``nodes`` of its start and its end.
    tails: Ints = attrs.field(converter=ints)
    heads: Ints = attrs.field(converter=ints)
    #: A capacity that the file does not give is NaN.
    capacities: Floats = attrs.field(converter=floats)
    costs: Floats | None = None
    ids: Sequence[str] | None = None
    #: Whether links can be used in both directions, as one flag for all links or one for each.
    two_way: bool | Bools = False
    #: Whether a two-way link has its full capacity in each direction, instead of sharing it.
    duplex: bool = False
    #: The optional columns of flags and names, such as the link that is a link's other direction.
    marks: LinkMarks = attrs.Factory(LinkMarks)
    #: For each node, whether paths may only start or end there, and not pass through.
    no_transit: Bools | None = None
    #: For each node, a name to display.
    labels: Sequence[str] | None = None
    #: For each node, a row with its x and y.
    coordinates: Floats | None = None
    #: For each traffic zone, the positions of the nodes at which its trips start and end.
    zones: Mapping[str, Sequence[int]] | None = None
    #: The units of the capacities.
    units: Units = attrs.Factory(Units)
    #: The header of the costs, which may give their unit, as "Cost (EUR/Mbps)" does.
    cost_header: str = ""
    #: The unused fields of the links. If no capacities were found, the error suggests these.
    other_fields: Sequence[str] = ()
    #: If several of these tables give a capacity for the same node, the last one wins.
    node_capacities: Sequence[NodeCapacities] = ()
    #: Supplies and demands that are attributes of the nodes. They are used only if the input has no
    #: other demands.
    at_nodes: Sequence[Demands] = ()
    rules: Rules | None = None
    uses: AllowedUses | None = None
    #: The columns that only the commands ``plan`` and ``simulate`` read, such as upgrade costs.
    #: The costs are here too if they have a fault.
    planning: Mapping[Column, LinkColumn] = attrs.Factory(dict)
    #: The capacities, costs or metrics for the way back on two-way links.
    reverse: Mapping[Column, LinkColumn] = attrs.Factory(dict)
    lengths: Lengths = lambda unit: None
    #: The capacity that a vehicle of each class takes, with the classes in lower case.
    usage: Mapping[str, float] = attrs.Factory(dict)
    #: Whether a link without a capacity has none installed yet, so that ``plan`` may buy some.
    lists_candidates: bool = False

    def with_costs(self, costs: LinkColumn) -> NetworkRecord:
        planning = {**self.planning, COST: costs} if costs.fault else self.planning
        return attrs.evolve(self, costs=costs.values, cost_header=costs.header, planning=planning)


@attrs.frozen
class Contents:
    """Everything that one file or folder holds: a network, demands, or both."""

    #: The name of the format, as notes show it.
    format: str
    network: NetworkRecord | None = None
    #: The demands between origin-destination pairs.
    demands: Demands | None = None
    #: The file's column or attribute names, against which the option ``columns`` is checked.
    fields: Sequence[str] = ()
    #: The tables of supplies and demands at single nodes.
    at_nodes: Sequence[Demands] = ()
    #: Parses the table of classes in the same folder or workbook, if there is one. It is a function
    #: because that table is read only when the demands turn out to have classes.
    find_rules: Callable[[], Rules | None] = lambda: None

    @property
    def has_demands(self) -> bool:
        return bool(self.demands or self.at_nodes)

    @property
    def has_classes(self) -> bool:
        return any(table and any(table.classes or ()) for table in (self.demands, *self.at_nodes))

    def with_network_changed(self, change: Callable[[NetworkRecord], NetworkRecord]) -> Contents:
        """Return a copy in which ``change`` has been applied to the network, if there is one."""
        return attrs.evolve(self, network=change(self.network) if self.network else None)

    def with_demands(self, other: Contents) -> Contents:
        """Return a copy with the ``demands`` of ``other``, if any, and the ``at_nodes`` of both."""
        return attrs.evolve(
            self,
            demands=other.demands or self.demands,
            at_nodes=(*self.at_nodes, *other.at_nodes),
            fields=(*self.fields, *other.fields),
        )
