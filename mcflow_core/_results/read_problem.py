"""Read the problem that a result file or a plan file holds."""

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
from mcflow_core._keywords import either
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import (
    COMMODITY_COLUMNS,
    COST,
    FLOW_COLUMNS,
    PLANNING_COLUMNS,
    Column,
)
from mcflow_core._model.makers.link_marks import CIRCUIT, PRICED_PER_UNIT
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath
from mcflow_core._results import extras
from mcflow_core._results.fields import REQUIRED, get, number, positions, texts
from mcflow_core._results.json_stream import JsonStream

_FURTHER_KEYS = frozenset([*(column.key for column in PLANNING_COLUMNS), CIRCUIT, PRICED_PER_UNIT])


@contextmanager
def opened(path: FilePath, kind: str) -> Iterator[JsonStream]:
    """A ``ValueError`` meanwhile is put down to the file."""
    try:
        with Path(path).open("rb") as file:
            # Windows tools may save the file again as UTF-16.
            encoding = json.detect_encoding(file.peek(4))
            with io.TextIOWrapper(file, encoding, newline="") as text:
                yield JsonStream(text)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except NewerFormat as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, OverflowError) as error:
        cause = "it is not Unicode text" if isinstance(error, UnicodeError) else error
        raise InputError(f"{path} is damaged, or is no {kind} file: {cause}") from error


class ProblemReader:
    """Gathers records into columns. The file's fields may come in any order."""

    def __init__(self) -> None:
        self.fields: dict[str, Any] = {}
        #: By list, what takes its records one by one.
        self.adders: dict[str, Callable[[Any], None]] = {
            "nodes": self._node,
            "edges": self._edge,
            "commodities": self._commodity,
        }
        # Names are numbered as they are first met.
        self.node_numbers: dict[str, int] = defaultdict(count().__next__)
        self.labels: dict[int, str] = {}
        self.places: dict[int, tuple[float, float]] = {}
        # Version 1 knew neither, so they are looked into only once the version is known.
        self.node_capacities: dict[int, Any] = {}
        self.class_names: list[Any] = []
        self.listed_nodes: dict[int, None] = {}
        self.edge_ids: list[str] = []
        #: By key and link, the fields that only some links have. To 1.0 they were unknown fields,
        #: so a file must open whatever they hold.
        self.further: dict[str, dict[int, Any]] = defaultdict(dict)
        self.commodity_ids: list[str] = []
        self.ints: dict[str, array[int]] = defaultdict(lambda: array("i"))
        self.floats: dict[str, array[float]] = defaultdict(lambda: array("d"))

    @property
    def is_from_before_classes(self) -> bool:
        return False

    def gather(self, stream: JsonStream, newest: int) -> None:
        for key in stream.keys():  # noqa: SIM118
            if key in self.fields:
                raise ValueError(f"{key!r} is given twice")
            if key in self.adders:
                self.add(key, stream.items())
                continue
            self.fields[key] = stream.value()
            if key == "format_version":
                check_version(get(self.fields, key, float, int), newest)
        get(self.fields, "format_version", float, int)

    def refuse_summary(self, saver: str) -> None:
        if "status" in self.fields and self.adders.keys().isdisjoint(self.fields):
            advice = either(
                python=f"the command prints; {saver}", command="--json prints; --output"
            )
            raise ValueError(f"it holds only a summary, as {advice} writes it all")

    def add(self, key: str, records: Iterable[Any]) -> None:
        self.fields[key] = []
        for position, record in enumerate(records):
            try:
                self.adders[key](record)
            except (ValueError, OverflowError) as error:
                raise ValueError(f"{key}[{position}]: {error}") from error

    def _node(self, record: Any) -> None:
        node = self.node_numbers[get(record, "id", str)]
        if node in self.listed_nodes:
            raise ValueError(f"node {record['id']!r} is listed twice")
        self.listed_nodes[node] = None
        if "label" in record:
            self.labels[node] = get(record, "label", str)
        if "capacity" in record:
            self.node_capacities[node] = record["capacity"]
        if "x" in record:
            self.places[node] = (number(record, "x", math.nan), number(record, "y", math.nan))

    def _edge(self, record: Any) -> None:
        self.edge_ids.append(get(record, "id", str))
        self.ints["tails"].append(self.node_numbers[get(record, "source", str)])
        self.ints["heads"].append(self.node_numbers[get(record, "target", str)])
        self._add_entries(record, FLOW_COLUMNS)
        link = len(self.edge_ids) - 1
        if record.get("closed") is True and record.get("cost", 0) is None:
            self.floats[COST.field][link] = math.inf
        for key in _FURTHER_KEYS.intersection(record):
            self.further[key][link] = record[key]

    def _commodity(self, record: Any) -> None:
        self.commodity_ids.append(get(record, "id", str))
        is_supplied = record.get("source", "") is None and not self.is_from_before_classes
        self.ints["sources"].append(
            NONE if is_supplied else self.node_numbers[get(record, "source", str)]
        )
        self.class_names.append(record.get("class"))
        self.ints["targets"].append(self.node_numbers[get(record, "target", str)])
        self._add_entries(record, COMMODITY_COLUMNS)

    def _add_entries(self, record: Any, columns: Iterable[Column]) -> None:
        for column in columns:
            absent = REQUIRED if column.is_required else column.default
            self.floats[column.field].append(number(record, column.key, column.null, absent=absent))

    def problem(self) -> Problem:
        for key in ("edges", "commodities"):
            get(self.fields, key, list)
        closed = [self.node_numbers[name] for name in texts(self.fields, "no_transit")]
        names = list(self.node_numbers)
        order = list(dict.fromkeys([*self.listed_nodes, *range(len(names))]))
        positions = np.argsort(order)
        unknown = (math.nan, math.nan)
        numbers: dict[str, Any] = {
            column.field: self.floats[column.field] for column in FLOW_COLUMNS + COMMODITY_COLUMNS
        }
        return Problem(
            nodes=[names[node] for node in order],
            directed=get(self.fields, "directed", bool),
            no_transit=np.isin(order, closed),
            labels=tuple(self.labels.get(n, names[n]) for n in order) if self.labels else None,
            coordinates=[self.places.get(n, unknown) for n in order] if self.places else None,
            tails=positions[self.ints["tails"]],
            heads=positions[self.ints["heads"]],
            edge_ids=tuple(self.edge_ids),
            sources=np.append(positions, NONE)[self.ints["sources"]],
            targets=positions[self.ints["targets"]],
            commodity_ids=tuple(self.commodity_ids),
            **numbers,
            **self._later_fields(),
            **self._further_fields(),
            **self._class_fields([names[node] for node in order], order),
            notes=texts(self.fields, "notes"),
            warnings=texts(self.fields, "input_warnings"),
        )

    def _later_fields(self) -> dict[str, Any]:
        """The unit and the duplex pairs, where they have mcflow's form: 1.0 knew neither."""
        unit, pairs = self.fields.get("unit"), self.fields.get("duplex_pairs")
        positions = {edge_id: at for at, edge_id in enumerate(self.edge_ids)} if pairs else {}
        try:
            pairs = [(positions[link], positions[back]) for link, back in pairs or ()]
        except (TypeError, ValueError, KeyError):
            pairs = []
        return {"unit": unit if type(unit) is str else None, "duplex_pairs": pairs}

    def _further_fields(self) -> dict[str, Any]:
        """Return the arguments of ``Problem`` that only ``plan`` and the scenarios read."""
        fields: dict[str, Any] = {}
        faults = []
        for column in (one for one in PLANNING_COLUMNS if one.key in self.further):
            values = fields[column.field] = np.full(len(self.edge_ids), np.nan)
            for link, value in self.further[column.key].items():
                if value is None or value == "inf" or type(value) in (int, float):
                    values[link] = math.nan if value is None else float(value)
                else:
                    fault = f"link {self.edge_ids[link]!r}: its {column.word} is not a number"
                    faults.append((column.field, fault))
                    del fields[column.field]
                    break
        circuits = self.further[CIRCUIT].items()
        return fields | {
            "_unreadable": tuple(faults),
            "_circuits": {self.edge_ids[link]: x for link, x in circuits if type(x) is str},
            "_upgrades_priced_per_unit": any(
                x is True for x in self.further[PRICED_PER_UNIT].values()
            ),
            "_lacks_costs": self.fields.get("default_costs") is True,
        }

    def _class_fields(self, nodes: list[str], order: list[int]) -> dict[str, Any]:
        fields, own = self.fields, self.class_names
        if self.is_from_before_classes:
            listed = fields.get("classes")
            is_ours = type(listed) is list and all(type(name) is str for name in (*listed, *own))
            classes = positions(listed or ()) if is_ours else {}
            if not (classes and len(classes) == len(listed or ()) and classes.keys() >= set(own)):
                return {}
            return {"classes": classes, "commodity_classes": [classes[name] for name in own]}
        classes = positions(listed := texts(fields, "classes"))
        for at, name in enumerate(own):
            if not (type(name) is str and name in classes if classes else name is None):
                raise ValueError(f"commodities[{at}]: its 'class' must be one of 'classes'")
        limits = ({"capacity": self.node_capacities.get(node)} for node in order)
        links = positions(self.edge_ids)
        return {
            "classes": listed,
            "commodity_classes": [classes[name] for name in own] if classes else None,
            "node_capacities": [number(limit, "capacity", math.inf) for limit in limits],
            **extras.class_fields(fields, classes, links, positions(nodes)),
        }
