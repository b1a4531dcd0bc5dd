"""Read the problem that is stored in a result file or a plan file (see docs/reference/results.md).

The readers of both kinds of file extend ``ProblemReader``. Other programs may write result files
too, and a file that mcflow 1.0 accepted must still open. Fields that 1.0 did not know, such as the
unit, are therefore tolerated when they hold something unexpected.

A class is a product or a kind of traffic, and its rules are its own costs and limits on links.
"""

from __future__ import annotations

import io
import json
import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from mcflow_core._errors import InputError, NewerFormat, check_version
from mcflow_core._keywords import python_or_command
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import (
    CIRCUIT,
    COMMODITY_COLUMNS,
    COST,
    FLOW_COLUMNS,
    MAX_LATENCY,
    PLANNING_COLUMNS,
    PRICED_PER_UNIT,
    SRLG,
    VIA,
    Column,
)
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath
from mcflow_core._results.fields import (
    REQUIRED,
    get_field,
    get_number,
    get_strings,
    indices_by_name,
)
from mcflow_core._results.json_stream import JsonStream
from mcflow_core._results.optional_lists import read_rules_and_supplies

_OPTIONAL_LINK_KEYS = frozenset(
    [*(column.key for column in PLANNING_COLUMNS), CIRCUIT, SRLG, PRICED_PER_UNIT]
)


@contextmanager
def open_json_stream(path: FilePath, kind: str) -> Iterator[JsonStream]:
    """Open a JSON file as a stream. ``kind`` is "result" or "plan", for error messages.

    A ``ValueError`` in the ``with`` block becomes an ``InputError`` that calls the file damaged.
    """
    try:
        with Path(path).open("rb") as file:
            # mcflow writes UTF-8, but a Windows tool may have saved the file again as UTF-16.
            encoding = json.detect_encoding(file.peek(4))
            with io.TextIOWrapper(file, encoding, newline="") as text:
                yield JsonStream(text)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except NewerFormat as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, OverflowError) as error:
        cause = "it is not Unicode text" if isinstance(error, UnicodeError) else error
        raise InputError(f"{path} is damaged, or is not a {kind} file: {cause}") from error


class ProblemReader:
    """Collects a file's records into columns, one record at a time, and builds the ``Problem``.

    Call ``gather`` and then ``problem``. The file's fields may come in any order, so names are
    resolved and checked only at the end.
    """

    def __init__(self) -> None:
        #: The top-level fields. A list that was read record by record is left empty here.
        self.fields: dict[str, Any] = {}
        #: For each long list, the method that takes one of its records.
        self.adders: dict[str, Callable[[Any], None]] = {
            "nodes": self._node,
            "edges": self._edge,
            "commodities": self._commodity,
        }
        #: A provisional number for each node's name, in order of first appearance. These numbers
        #: are the keys of the next four dictionaries.
        self.node_numbers: dict[str, int] = defaultdict(count().__next__)
        #: The nodes in the list "nodes", as an ordered set.
        self.listed_nodes: dict[int, None] = {}
        self.labels: dict[int, str] = {}
        self.coordinates: dict[int, tuple[float, float]] = {}
        # Node capacities and the commodities' classes are checked once the file's version is known.
        self.node_capacities: dict[int, Any] = {}
        self.commodity_classes: list[Any] = []
        self.edge_ids: list[str] = []
        #: For each field that only some links have, its unchecked values by the link's index.
        self.optional_link_values: dict[str, dict[int, Any]] = defaultdict(dict)
        self.commodity_ids: list[str] = []
        #: The same for the commodities' waypoints and limits on latency.
        self.optional_commodity_values: dict[str, dict[int, Any]] = defaultdict(dict)
        # The numeric columns by name, as compact arrays. Subclasses add columns of their own.
        self.ints: dict[str, array[int]] = defaultdict(lambda: array("i"))
        self.floats: dict[str, array[float]] = defaultdict(lambda: array("d"))

    @property
    def predates_class_rules(self) -> bool:
        """Whether the file's version has no class rules, supplies or node capacities."""
        return False

    def gather(self, stream: JsonStream, newest_version: int) -> None:
        """Read the whole file, and reject it if its format is newer than ``newest_version``."""
        for key in stream.keys():  # noqa: SIM118
            if key in self.fields:
                raise ValueError(f"{key!r} is given twice")
            if key in self.adders:
                self.add(key, stream.items())
                continue
            self.fields[key] = stream.value()
            if key == "format_version":
                check_version(get_field(self.fields, key, float, int), newest_version)
        get_field(self.fields, "format_version", float, int)  # Raises if it is missing.

    def refuse_summary(self, save_method: str) -> None:
        """Raise if the file holds only what ``--json`` prints, and point to ``save_method``."""
        if "status" in self.fields and self.adders.keys().isdisjoint(self.fields):
            printer = python_or_command(python="the command", command="--json")
            writer = python_or_command(python=save_method, command="--output")
            raise ValueError(
                f"it holds only a summary, such as {printer} prints; write the complete file with"
                f" {writer}"
            )

    def add(self, key: str, records: Iterable[Any]) -> None:
        """Take the records of one long list. An error names the record that caused it."""
        self.fields[key] = []
        for index, record in enumerate(records):
            try:
                self.adders[key](record)
            except (ValueError, OverflowError) as error:
                raise ValueError(f"{key}[{index}]: {error}") from error

    def _node(self, record: Any) -> None:
        node = self.node_numbers[get_field(record, "id", str)]
        if node in self.listed_nodes:
            raise ValueError(f"node {record['id']!r} is listed twice")
        self.listed_nodes[node] = None
        if "label" in record:
            self.labels[node] = get_field(record, "label", str)
        if "capacity" in record:
            self.node_capacities[node] = record["capacity"]
        if "x" in record:
            self.coordinates[node] = (
                get_number(record, "x", math.nan),
                get_number(record, "y", math.nan),
            )

    def _edge(self, record: Any) -> None:
        self.edge_ids.append(get_field(record, "id", str))
        self.ints["tails"].append(self.node_numbers[get_field(record, "source", str)])
        self.ints["heads"].append(self.node_numbers[get_field(record, "target", str)])
        self._append_columns(record, FLOW_COLUMNS)
        link = len(self.edge_ids) - 1
        # An explicit cost of null means that it is unknown, or with "closed" that it is infinite.
        if record.get("closed") is True and record.get("cost", 0) is None:
            self.floats[COST.field][link] = math.inf
        for key in _OPTIONAL_LINK_KEYS.intersection(record):
            self.optional_link_values[key][link] = record[key]

    def _commodity(self, record: Any) -> None:
        self.commodity_ids.append(get_field(record, "id", str))
        # A source of null means that any node with a supply may serve the commodity.
        is_supplied = record.get("source", "") is None and not self.predates_class_rules
        self.ints["sources"].append(
            NONE if is_supplied else self.node_numbers[get_field(record, "source", str)]
        )
        self.commodity_classes.append(record.get("class"))
        self.ints["targets"].append(self.node_numbers[get_field(record, "target", str)])
        self._append_columns(record, COMMODITY_COLUMNS)
        for key in (MAX_LATENCY.key, VIA):
            if key in record:
                self.optional_commodity_values[key][len(self.commodity_ids) - 1] = record[key]

    def _append_columns(self, record: Any, columns: Iterable[Column]) -> None:
        """Append the record's number for each column.

        A column is called ``key`` in the file and ``field`` in ``Problem``, and its ``null`` is the
        number that JSON's null stands for.
        """
        for column in columns:
            absent = REQUIRED if column.is_required else column.default
            self.floats[column.field].append(
                get_number(record, column.key, column.null, absent=absent)
            )

    def problem(self) -> Problem:
        """Build the problem from what has been gathered."""
        for key in ("edges", "commodities"):
            get_field(self.fields, key, list)  # Raises if it is missing.
        no_transit = [self.node_numbers[name] for name in get_strings(self.fields, "no_transit")]
        names = list(self.node_numbers)  # Indexed by provisional number.
        # These are the provisional numbers in the problem's order: first the listed nodes, and then
        # those that are only referred to.
        order = list(dict.fromkeys([*self.listed_nodes, *range(len(names))]))
        nodes = [names[node] for node in order]
        # This maps a node's provisional number to its index in the problem.
        node_indices = np.argsort(order)
        labels = coordinates = None
        if self.labels:
            labels = tuple(self.labels.get(node, names[node]) for node in order)
        if self.coordinates:
            unknown = (math.nan, math.nan)
            coordinates = [self.coordinates.get(node, unknown) for node in order]
        columns: dict[str, Any] = {
            column.field: self.floats[column.field] for column in FLOW_COLUMNS + COMMODITY_COLUMNS
        }
        return Problem(
            nodes=nodes,
            directed=get_field(self.fields, "directed", bool),
            no_transit=np.isin(order, no_transit),
            labels=labels,
            coordinates=coordinates,
            tails=node_indices[self.ints["tails"]],
            heads=node_indices[self.ints["heads"]],
            edge_ids=tuple(self.edge_ids),
            # A source of NONE, which is -1, selects the appended NONE.
            sources=np.append(node_indices, NONE)[self.ints["sources"]],
            targets=node_indices[self.ints["targets"]],
            commodity_ids=tuple(self.commodity_ids),
            **columns,
            unit=self._text("unit"),
            duplex_pairs=self._duplex_pairs(),
            **self._planning_arguments(nodes),
            **self._class_arguments(nodes, order),
            notes=get_strings(self.fields, "notes"),
            warnings=get_strings(self.fields, "input_warnings"),
        )

    def _text(self, key: str) -> str | None:
        text = self.fields.get(key)
        return text if type(text) is str else None

    def _duplex_pairs(self) -> list[tuple[int, int]]:
        """Return the pairs of links that form one two-way link, or none if any pair is invalid."""
        if not (pairs := self.fields.get("duplex_pairs")):
            return []
        links = indices_by_name(self.edge_ids)
        try:
            return [(links[forward], links[backward]) for forward, backward in pairs]
        except (TypeError, ValueError, KeyError):
            return []

    def _planning_arguments(self, nodes: list[str]) -> dict[str, Any]:
        """Return the arguments of ``Problem`` for data that a solve ignores, such as upgrade costs.

        A column with an invalid value is recorded as unreadable, so that only a command that needs
        the column fails.
        """
        arguments: dict[str, Any] = {}
        unreadable = []
        for column in (*PLANNING_COLUMNS, MAX_LATENCY):
            noun, ids, stated = "link", self.edge_ids, self.optional_link_values
            if column is MAX_LATENCY:
                noun, ids, stated = "commodity", self.commodity_ids, self.optional_commodity_values
            if column.key not in stated:
                continue
            values = np.full(len(ids), np.nan)
            for row, value in stated[column.key].items():
                if value == "inf" or type(value) in (int, float):
                    values[row] = float(value)
                elif value is not None:
                    fault = f"{noun} {ids[row]!r}: its {column.word} is not a number"
                    unreadable.append((column.field, fault))
                    break
            else:
                arguments[column.field] = values
        if routes := self.optional_commodity_values.get(VIA):
            positions, rows = indices_by_name(nodes), range(len(self.commodity_ids))
            try:
                arguments["waypoints"] = [
                    [positions[name] for name in routes.get(row, ())] for row in rows
                ]
            except (KeyError, TypeError):
                unreadable.append(("waypoints", f"a commodity's {VIA!r} is not a list of nodes"))
        # Opposite links with the same circuit name are the two directions of one connection.
        circuits = self.optional_link_values[CIRCUIT]
        priced_per_unit = self.optional_link_values[PRICED_PER_UNIT]
        return arguments | {
            "_unreadable": tuple(unreadable),
            "_circuits": {
                self.edge_ids[link]: name for link, name in circuits.items() if type(name) is str
            },
            "_srlgs": {
                self.edge_ids[link]: tuple(groups.split("; "))
                for link, groups in self.optional_link_values[SRLG].items()
                if type(groups) is str
            },
            "_cost_unit": self._text("cost_unit") or "",
            "_upgrade_cost_unit": self._text("upgrade_cost_unit") or "",
            "_upgrades_priced_per_unit": any(value is True for value in priced_per_unit.values()),
            "_lacks_costs": self.fields.get("default_costs") is True,
        }

    def _class_arguments(self, nodes: list[str], order: list[int]) -> dict[str, Any]:
        """Return the arguments of ``Problem`` for classes, rules, supplies and node capacities.

        ``nodes`` and ``order`` hold the name and the provisional number of each node in turn.
        """
        if self.predates_class_rules:
            return self._version_1_class_arguments()
        class_names = get_strings(self.fields, "classes")
        index_of_class = indices_by_name(class_names)
        for index, name in enumerate(self.commodity_classes):
            is_valid = (
                (type(name) is str and name in index_of_class) if index_of_class else name is None
            )
            if not is_valid:
                raise ValueError(f"commodities[{index}]: its 'class' must be one of 'classes'")
        class_indices = (
            [index_of_class[name] for name in self.commodity_classes] if index_of_class else None
        )
        # Each capacity is put back in a record, for ``get_number`` to check. None means unlimited.
        node_records = ({"capacity": self.node_capacities.get(node)} for node in order)
        links = indices_by_name(self.edge_ids)
        return {
            "classes": class_names,
            "commodity_classes": class_indices,
            "node_capacities": [
                get_number(record, "capacity", math.inf) for record in node_records
            ],
            **read_rules_and_supplies(self.fields, index_of_class, links, indices_by_name(nodes)),
        }

    def _version_1_class_arguments(self) -> dict[str, Any]:
        """Return the classes, which format version 1 has only as labels, or {} if any is bad."""
        class_names = self.fields.get("classes")
        if type(class_names) is not list or not class_names:
            return {}
        if not all(type(name) is str for name in (*class_names, *self.commodity_classes)):
            return {}
        index_of_class = indices_by_name(class_names)
        has_duplicates = len(index_of_class) < len(class_names)
        if has_duplicates or not set(self.commodity_classes) <= index_of_class.keys():
            return {}
        return {
            "classes": class_names,
            "commodity_classes": [index_of_class[name] for name in self.commodity_classes],
        }
