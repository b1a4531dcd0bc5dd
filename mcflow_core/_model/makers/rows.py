"""Turn tuples, dictionaries and data frames into the keyword arguments ("fields") of ``Problem``.

This implements ``Problem.from_edges`` and ``from_pandas``, which document the arguments. Each input
is copied into a ``ValueTable``, and ``fields.py`` does the rest. A table's "kind" says what its
rows are, and a column's "role" is its meaning to mcflow, such as "source" or "capacity".

A table of the kind "supplies" can replace the commodities. It gives amounts that are supplied or
demanded at single nodes, instead of between two. ``no_transit`` lists nodes that no path may cross.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._model.columns import COMMODITY_COLUMNS, FLOW_COLUMNS, PLANNING_COLUMNS
from mcflow_core._model.makers.fields import problem_fields
from mcflow_core._model.makers.suppliers import SUPPLIERS
from mcflow_core._model.makers.table import Fields, ValueTable
from mcflow_core._vocabulary.units import role_key

# For each kind of table, the roles of the entries of a row that is given as a tuple.
_TUPLE_ROLES = {
    "edges": ("source", "target", *(column.key for column in FLOW_COLUMNS)),
    "commodities": ("source", "target", *(column.key for column in COMMODITY_COLUMNS)),
    "supplies": ("node", "supply"),
    "classes": ("class", "link", "cost", "capacity", "usage"),
    "nodes": ("id", "capacity"),
}
# The further roles, which only a dictionary or a data frame can give.
_NAMED_ROLES = {
    "edges": ("id", *(column.key for column in PLANNING_COLUMNS)),
    "commodities": ("id", "class", SUPPLIERS),
    "supplies": ("class", "demand", "weight", "max_hops", "demand_id"),
    "classes": ("source", "target"),
    "nodes": ("label", "x", "y"),
}
# The roles for which a data frame must have a column.
_REQUIRED_ROLES = {
    "edges": ("source", "target", "capacity"),
    "commodities": ("source", "target", "demand"),
    "supplies": ("node",),
    "classes": ("class",),
    "nodes": ("id",),
}
#: The named values of one row, node, edge or graph.
Attributes = Mapping[str, Any]


def from_edges(
    edges: Iterable[Any],
    commodities: Iterable[Any] | None,
    directed: bool,
    no_transit: Iterable[Hashable],
    classes: Any,
    nodes: Any,
) -> Fields:
    return problem_fields(
        to_table("edges", edges),
        to_table("commodities", () if commodities is None else commodities),
        directed=directed,
        no_transit=no_transit,
        **class_and_node_tables(classes, nodes),
        network_only=commodities is None,
    )


def from_pandas(
    edges: Any,
    commodities: Any,
    directed: bool,
    headers: Mapping[str, Hashable],
    no_transit: Iterable[Hashable],
    classes: Any,
    nodes: Any,
) -> Fields:
    """Return the fields for data frames. ``headers`` maps a role to the user's column for it."""
    for frame in (edges, commodities):
        check_type(frame, "pandas", "DataFrame")
    roles = dict.fromkeys(
        role for kind in ("edges", "commodities", "supplies") for role in _roles(kind)
    )
    all_headers = [*edges.columns, *commodities.columns]
    for role, header in headers.items():
        if role not in roles:
            raise InputError(f"columns: unknown role {role!r}; choose from {', '.join(roles)}")
        if header not in all_headers:
            raise InputError(
                f"neither frame has a column {header!r}{did_you_mean(header, all_headers)}"
            )
    return problem_fields(
        _frame_to_table("edges", edges, headers),
        _frame_to_table("commodities", commodities, headers),
        directed=directed,
        no_transit=no_transit,
        **class_and_node_tables(classes, nodes, headers),
    )


def class_and_node_tables(
    classes: Any, nodes: Any, headers: Mapping[str, Hashable] | None = None
) -> dict[str, Any]:
    """Return the two optional tables as keyword arguments for ``problem_fields``.

    ``classes`` holds the traffic classes' rules. ``nodes`` is a table or ``{node: capacity}``.
    """
    if isinstance(nodes, Mapping):
        nodes = [{"id": node, "capacity": capacity} for node, capacity in nodes.items()]
    # The user's other choices, such as the column of capacities, are meant for the main tables.
    class_header = {role: header for role, header in (headers or {}).items() if role == "class"}
    return {
        "classes": None if classes is None else to_table("classes", classes, class_header),
        "node_table": None if nodes is None else to_table("nodes", nodes),
    }


def check_type(value: Any, library: str, name: str) -> None:
    """Raise unless the value is an instance of the class ``library.name``.

    Classes are compared by name, so that no library is imported just to refuse an object.
    """
    if not any(
        base.__name__ == name and base.__module__.partition(".")[0] == library
        for base in type(value).__mro__
    ):
        actual = f"{type(value).__module__.partition('.')[0]}.{type(value).__name__}"
        raise InputError(f"from_{library} needs {library}.{name}, not {actual}")


def to_table(kind: str, rows: Any, headers: Mapping[str, Hashable] | None = None) -> ValueTable:
    """Copy a data frame, an iterable of rows, or ``{(source, target): value}`` into a table.

    Commodities that have a "node" instead of two ends give a table of the kind "supplies".
    """
    is_frame = hasattr(rows, "columns") and hasattr(rows, "isna")
    if is_frame:
        return _frame_to_table(kind, rows, headers or {})
    if isinstance(rows, Mapping):
        # A key that is not a tuple is passed on alone, for ``_row_by_role`` to report.
        rows = [(*pair, rows[pair]) if isinstance(pair, tuple) else pair for pair in rows]
    if not isinstance(rows, Iterable) or isinstance(rows, str):
        raise InputError(f"{kind} must be a list of rows, not {rows!r}")
    rows = list(rows)
    if kind == "commodities" and rows and isinstance(rows[0], Mapping) and "node" in rows[0]:
        kind = "supplies"
    records = [_row_by_role(kind, position, row) for position, row in enumerate(rows)]
    return ValueTable(
        kind, {role: [record.get(role) for record in records] for role in _roles(kind)}
    )


def _roles(kind: str) -> tuple[str, ...]:
    return (*_NAMED_ROLES[kind], *_TUPLE_ROLES[kind])


def _row_by_role(kind: str, position: int, row: Any) -> Attributes:
    """Return a row as a mapping from role to value.

    The row may be a mapping, a tuple of values, or ``(source, target, {role: value})`` as in
    networkx.
    """
    if not isinstance(row, Mapping):
        roles = _TUPLE_ROLES[kind]
        values = list(row) if isinstance(row, Iterable) and not isinstance(row, str) else []
        if not 2 <= len(values) <= len(roles):
            raise InputError(f"{kind}[{position}] is {row!r}; a row is ({', '.join(roles)})")
        ends_with_mapping = (
            kind in ("edges", "commodities") and len(values) == 3 and isinstance(values[2], Mapping)
        )
        if not ends_with_mapping:
            return dict(zip(roles, values, strict=False))
        row = {**values[2], "source": values[0], "target": values[1]}
    # If unknown keys were ignored, a misspelt "demand" would silently mean "no limit".
    if unknown_keys := row.keys() - set(_roles(kind)):
        key = next(iter(unknown_keys))
        raise InputError(
            f"{kind}[{position}] has the unknown key {key!r}{did_you_mean(key, _roles(kind))};"
            f" the keys are {', '.join(_roles(kind))}"
        )
    return row


def _frame_to_table(kind: str, frame: Any, headers: Mapping[str, Hashable]) -> ValueTable:
    """Copy a data frame into a table. ``headers`` maps a role to the user's column for it."""
    labels = list(frame.columns)  # These may be of any type, whereas ``names`` are text.
    names = [str(label).strip() for label in labels]
    chosen = {role: labels.index(header) for role, header in headers.items() if header in labels}
    offered_roles = {*map(role_key, names), *chosen}
    if kind == "commodities" and "node" in offered_roles and "target" not in offered_roles:
        kind = "supplies"
    positions = _assign_frame_roles(kind, names, chosen)
    columns = {role: _frame_cells(frame, position) for role, position in positions.items()}

    # Without a column of demands, all are unlimited. That is accepted only if every column has a
    # role, since one without could hold the demands under an unknown name.
    may_omit_demand = kind == "commodities" and len(columns) == len(labels)
    for role in _REQUIRED_ROLES[kind]:
        if role in columns or (role == "demand" and may_omit_demand):
            continue
        alternative = (
            ", or drop the other columns to route without demand limits" if role == "demand" else ""
        )
        raise InputError(
            f"the {kind} frame has no column {role!r}, only {', '.join(map(repr, labels))};"
            f" name it with columns={{{role!r}: HEADER}}{alternative}"
        )
    if kind == "commodities" and None in columns.get("demand", ()):
        raise InputError(
            f"{kind}[{columns['demand'].index(None)}] has a blank demand; write inf for no limit"
        )
    other_columns: dict[str, Sequence[Any]] = {
        name: _frame_cells(frame, position)
        for position, name in enumerate(names)
        if position not in positions.values()
    }
    name_of_role = {role: names[position] for role, position in positions.items()}
    return ValueTable(kind, columns, name_of_role, other_columns)


def _assign_frame_roles(kind: str, names: list[str], chosen: Mapping[str, int]) -> dict[str, int]:
    """Map each role to the position of its column, if the frame has one.

    The user's ``chosen`` positions come first, then names that equal the role apart from case, and
    then names that also differ in punctuation or unit, such as ``Capacity (Gbps)``.
    """
    positions = {role: position for role, position in chosen.items() if role in _roles(kind)}

    def assign_first_free(role: str, keys: list[str], wanted: str) -> None:
        """Give the role, unless it has a column, the first free one whose key is ``wanted``."""
        for position, key in enumerate(keys):
            if key == wanted and position not in positions.values():
                positions.setdefault(role, position)

    for simplify in (str.casefold, role_key):
        keys = list(map(simplify, names))
        for role in _roles(kind):
            assign_first_free(role, keys, simplify(role))
    # networkx and igraph call a link's cost its weight, and so do the frames that they export.
    if kind == "edges":
        assign_first_free("cost", list(map(role_key, names)), "weight")
    return positions


def _frame_cells(frame: Any, position: int) -> list[Any]:
    """Return a column as Python values, with None for every kind of missing value."""
    column = frame.iloc[:, position]
    return list(column.astype(object).where(column.notna(), None).tolist())
