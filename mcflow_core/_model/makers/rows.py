"""Tuples, dictionaries and data frames, turned into a problem's fields."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._model.columns import COMMODITY_COLUMNS, FLOW_COLUMNS, PLANNING_COLUMNS
from mcflow_core._model.makers.fields import problem_fields
from mcflow_core._model.makers.suppliers import SUPPLIERS
from mcflow_core._model.makers.table import Fields, ValueTable
from mcflow_core._vocabulary.units import role_key

# The fields of a row, in the order of a tuple.
_FIELDS = {
    "edges": ("source", "target", *(column.key for column in FLOW_COLUMNS)),
    "commodities": ("source", "target", *(column.key for column in COMMODITY_COLUMNS)),
    "supplies": ("node", "supply"),
    "classes": ("class", "link", "cost", "capacity", "usage"),
    "nodes": ("id", "capacity"),
}
# Those that only a dict or a frame can add.
_NAMED_FIELDS = {
    "edges": ("id", *(column.key for column in PLANNING_COLUMNS)),
    "commodities": ("id", "class", SUPPLIERS),
    "supplies": ("class", "demand", "weight", "max_hops", "demand_id"),
    "classes": ("source", "target"),
    "nodes": ("label", "x", "y"),
}
# How many of the first fields a frame must have.
_REQUIRED = {"edges": 3, "commodities": 3, "supplies": 1, "classes": 1, "nodes": 1}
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
        table_of("edges", edges),
        table_of("commodities", () if commodities is None else commodities),
        directed=directed,
        no_transit=no_transit,
        **further_tables(classes, nodes),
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
    for frame in (edges, commodities):
        check_type(frame, "pandas", "DataFrame")
    roles = dict.fromkeys(
        role for kind in ("edges", "commodities", "supplies") for role in _roles(kind)
    )
    known = [*edges.columns, *commodities.columns]
    for role, header in headers.items():
        if role not in roles:
            raise InputError(f"columns: unknown role {role!r}; choose from {', '.join(roles)}")
        if header not in known:
            raise InputError(f"neither frame has a column {header!r}{did_you_mean(header, known)}")
    return problem_fields(
        _frame_table("edges", edges, headers),
        _frame_table("commodities", commodities, headers),
        directed=directed,
        no_transit=no_transit,
        **further_tables(classes, nodes, headers),
    )


def further_tables(
    classes: Any, nodes: Any, headers: Mapping[str, Hashable] | None = None
) -> Fields:
    if isinstance(nodes, Mapping):
        nodes = [{"id": node, "capacity": capacity} for node, capacity in nodes.items()]
    own = {role: header for role, header in (headers or {}).items() if role == "class"}
    return {
        "classes": None if classes is None else table_of("classes", classes, own),
        "node_table": None if nodes is None else table_of("nodes", nodes),
    }


def check_type(value: Any, library: str, name: str) -> None:
    """By name, so that no library is imported only to refuse an object."""
    if not any(
        kind.__name__ == name and kind.__module__.partition(".")[0] == library
        for kind in type(value).__mro__
    ):
        found = f"{type(value).__module__.partition('.')[0]}.{type(value).__name__}"
        raise InputError(f"from_{library} needs {library}.{name}, not {found}")


def table_of(kind: str, rows: Any, headers: Mapping[str, Hashable] | None = None) -> ValueTable:
    if hasattr(rows, "columns") and hasattr(rows, "isna"):
        return _frame_table(kind, rows, headers or {})
    if isinstance(rows, Mapping):
        rows = [(*pair, rows[pair]) if isinstance(pair, tuple) else pair for pair in rows]
    if not isinstance(rows, Iterable) or isinstance(rows, str):
        raise InputError(f"{kind} must be a list of rows, not {rows!r}")
    rows = list(rows)
    if kind == "commodities" and rows and isinstance(rows[0], Mapping) and "node" in rows[0]:
        kind = "supplies"
    records = [_record(kind, position, row) for position, row in enumerate(rows)]
    return ValueTable(
        kind, {role: [record.get(role) for record in records] for role in _roles(kind)}
    )


def _roles(kind: str) -> tuple[str, ...]:
    return (*_NAMED_FIELDS[kind], *_FIELDS[kind])


def _record(kind: str, position: int, row: Any) -> Attributes:
    fields = _FIELDS[kind]
    if not isinstance(row, Mapping):
        values = list(row) if isinstance(row, Iterable) and not isinstance(row, str) else []
        if not 2 <= len(values) <= len(fields):
            raise InputError(f"{kind}[{position}] is {row!r}; a row is ({', '.join(fields)})")
        if (
            kind not in ("edges", "commodities")
            or len(values) != 3
            or not isinstance(values[2], Mapping)
        ):
            return dict(zip(fields, values, strict=False))
        row = {**values[2], "source": values[0], "target": values[1]}
    # A misspelt key would silently lift a limit.
    for key in row.keys() - set(_roles(kind)):
        raise InputError(
            f"{kind}[{position}] has the unknown key {key!r}{did_you_mean(key, _roles(kind))};"
            f" the keys are {', '.join(_roles(kind))}"
        )
    return row


def _frame_table(kind: str, frame: Any, headers: Mapping[str, Hashable]) -> ValueTable:
    present = list(frame.columns)
    names = [str(header).strip() for header in present]
    keys = {*map(role_key, names), *(role for role, header in headers.items() if header in present)}
    if kind == "commodities" and "node" in keys and "target" not in keys:
        kind = "supplies"
    taken = {role: present.index(header) for role, header in headers.items() if header in present}
    taken = {role: at for role, at in taken.items() if role in _roles(kind)}
    for spell in (str.casefold, role_key):
        for role in _roles(kind):
            free = (at for at, name in enumerate(names) if spell(name) == spell(role))
            if role not in taken and (found := [at for at in free if at not in taken.values()]):
                taken[role] = found[0]
    # In networkx and igraph, and so in the frames that they make, a link's cost is its weight.
    for at in (at for at, name in enumerate(names) if role_key(name) == "weight"):
        if kind == "edges" and at not in taken.values():
            taken.setdefault("cost", at)

    def values(at: int) -> list[Any]:
        column = frame.iloc[:, at]
        return list(column.astype(object).where(column.notna(), None).tolist())

    columns = {role: values(at) for role, at in taken.items()}
    required = _FIELDS[kind][: _REQUIRED[kind]]
    # Without demands there are no limits, unless another column may be the demands.
    if kind == "commodities" and len(columns) == len(present):
        required = required[:2]
    for role in required:
        if role not in columns:
            raise InputError(
                f"the {kind} frame has no column {role!r}, only {', '.join(map(repr, present))};"
                f" name it with columns={{{role!r}: HEADER}}"
                + ", or drop the other columns for no limits"
                * (role == "demand")
            )
    if kind == "commodities" and None in columns.get("demand", ()):
        raise InputError(
            f"{kind}[{columns['demand'].index(None)}] has a blank demand; write inf for no limit"
        )
    others: dict[str, Sequence[Any]] = {
        name: values(at) for at, name in enumerate(names) if at not in taken.values()
    }
    return ValueTable(kind, columns, {role: names[at] for role, at in taken.items()}, others)
