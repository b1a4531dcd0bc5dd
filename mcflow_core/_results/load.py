"""Read a result file. Its form is checked here, and its claims by ``verify``."""

from __future__ import annotations

import io
import json
import math
import reprlib
from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from types import NoneType
from typing import Any

import numpy as np

from mcflow_core._enums import GAP_MET, NO_ROUTING, Status
from mcflow_core._errors import InputError, NewerFormat, VerificationError, check_version
from mcflow_core._keywords import either
from mcflow_core._model.arrays import Ints
from mcflow_core._model.columns import COMMODITY_COLUMNS, LINK_COLUMNS, Column
from mcflow_core._model.paths import Paths
from mcflow_core._model.problem import Problem, describe_commodity
from mcflow_core._objectives.goal import Goal
from mcflow_core._output import FilePath
from mcflow_core._results.json_stream import JsonStream
from mcflow_core._results.result import Result
from mcflow_core._results.save import FORMAT_VERSION
from mcflow_core._settings.record import DEFAULTS

_STATUSES = (*GAP_MET, Status.FEASIBLE, *NO_ROUTING)
_STOPS = ("time_limit", "interrupted", None)
_KINDS = {str: "text", bool: "true or false", list: "a list", dict: "an object"}
_REQUIRED: Any = object()
_BATCH_LINKS = 1 << 20


def read_result(path: FilePath) -> Result:
    try:
        with Path(path).open("rb") as file:
            # Windows tools may save the file again as UTF-16.
            encoding = json.detect_encoding(file.peek(4))
            with io.TextIOWrapper(file, encoding, newline="") as text:
                return _Reader().read(JsonStream(text))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except NewerFormat as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, OverflowError) as error:
        cause = "it is not Unicode text" if isinstance(error, UnicodeError) else error
        raise InputError(f"{path} is damaged, or is no result file: {cause}") from error


class _Reader:
    """Gathers records into columns. The file's fields may come in any order."""

    def __init__(self) -> None:
        self.fields: dict[str, Any] = {}
        # Names are numbered as they are first met.
        self.node_numbers: dict[str, int] = defaultdict(count().__next__)
        self.link_numbers: dict[str, int] = defaultdict(count().__next__)
        self.labels: dict[int, str] = {}
        self.places: dict[int, tuple[float, float]] = {}
        self.listed_nodes: dict[int, None] = {}
        self.edge_ids: list[str] = []
        self.commodity_ids: list[str] = []
        self.ints: dict[str, array[int]] = defaultdict(lambda: array("i"))
        self.floats: dict[str, array[float]] = defaultdict(lambda: array("d"))

    def read(self, stream: JsonStream) -> Result:
        adders = {"nodes": self._node, "edges": self._edge, "commodities": self._commodity}
        for key in stream.keys():  # noqa: SIM118
            if key in self.fields:
                raise ValueError(f"{key!r} is given twice")
            if key not in adders:
                self.fields[key] = stream.value()
                if key == "format_version":
                    _check_version(self.fields)
                continue
            self.fields[key] = []
            for position, record in enumerate(stream.items()):
                try:
                    adders[key](record)
                except (ValueError, OverflowError) as error:
                    raise ValueError(f"{key}[{position}]: {error}") from error
        _check_version(self.fields)
        if "status" in self.fields and adders.keys().isdisjoint(self.fields):
            advice = either(
                python="the command prints; Solution.save", command="--json prints; --output"
            )
            raise ValueError(f"it holds only a summary, as {advice} writes it all")
        for key in ("edges", "commodities"):
            _get(self.fields, key, list)
        return self._result()

    def _node(self, record: Any) -> None:
        node = self.node_numbers[_get(record, "id", str)]
        if node in self.listed_nodes:
            raise ValueError(f"node {record['id']!r} is listed twice")
        self.listed_nodes[node] = None
        if "label" in record:
            self.labels[node] = _get(record, "label", str)
        if "x" in record:
            self.places[node] = (_number(record, "x", math.nan), _number(record, "y", math.nan))

    def _edge(self, record: Any) -> None:
        self.edge_ids.append(_get(record, "id", str))
        self.ints["tails"].append(self.node_numbers[_get(record, "source", str)])
        self.ints["heads"].append(self.node_numbers[_get(record, "target", str)])
        self._add_entries(record, LINK_COLUMNS)
        self.floats["loads"].append(_number(record, "load"))
        self.floats["prices"].append(_number(record, "price"))

    def _commodity(self, record: Any) -> None:
        ints, floats, commodity = self.ints, self.floats, len(self.commodity_ids)
        self.commodity_ids.append(_get(record, "id", str))
        ints["sources"].append(self.node_numbers[_get(record, "source", str)])
        ints["targets"].append(self.node_numbers[_get(record, "target", str)])
        self._add_entries(record, COMMODITY_COLUMNS)
        floats["flows"].append(_number(record, "flow"))
        for path in _get(record, "paths", list):
            links = _get(path, "edges", list)
            try:
                ints["path_links"].fromlist(list(map(self.link_numbers.__getitem__, links)))
            except TypeError:
                raise ValueError("a path's 'edges' must be link ids") from None
            ints["path_hops"].append(len(links))
            ints["path_commodities"].append(commodity)
            floats["path_flows"].append(_number(path, "flow"))

    def _add_entries(self, record: Any, columns: Iterable[Column]) -> None:
        for column in columns:
            absent = _REQUIRED if column.is_required else column.default
            self.floats[column.field].append(
                _number(record, column.key, column.null, absent=absent)
            )

    def _result(self) -> Result:
        fields, problem = self.fields, self._problem()
        status, gap = _get(fields, "status", str), _number(fields, "gap", math.nan)
        if status not in _STATUSES:
            raise ValueError(f"'status' must be one of {', '.join(_STATUSES)}, not {status!r}")
        if fields.get("stopped") not in _STOPS:
            known = ", ".join(map(json.dumps, _STOPS))
            raise ValueError(f"'stopped' must be one of {known}, not {fields['stopped']!r}")
        pipeline = _get(fields, "pipeline", dict, absent={})
        heuristic_value = _number(fields, "heuristic_value", math.nan, absent=None)
        # A file that does not say which gap was asked for is taken to have asked for its own.
        asked = gap if status == Status.WITHIN_GAP and DEFAULTS.gap < gap < 1 else DEFAULTS.gap
        result = Result(
            problem=problem,
            goal=Goal(
                objective=_get(fields, "objective", str),
                integer=_get(fields, "integer", bool, absent=False),
                unsplittable=_get(fields, "unsplittable", bool, absent=False),
                gap=_number(fields, "requested_gap", absent=asked),
            ),
            status=status,
            value=_number(fields, "value", math.inf),
            bound=_number(fields, "bound", math.inf),
            gap=gap,
            paths=self._paths(problem),
            prices=self.floats["prices"],
            loads=self.floats["loads"],
            flows=self.floats["flows"],
            heuristic_value=None if math.isnan(heuristic_value) else heuristic_value,
            seconds=_number(fields, "seconds", absent=0),
            pipeline_name=_get(fields, "pipeline_name", str, absent="custom"),
            pipeline={stage: _get(pipeline, stage, str) for stage in pipeline},
            **_provenance(fields),
            stopped=fields.get("stopped"),
            history=tuple(map(_history_point, _get(fields, "history", list, absent=[]))),
            warnings=_texts(fields, "warnings"),
        )
        _check_share(result, _number(fields, "share_that_fits", math.nan, absent=None))
        return result

    def _problem(self) -> Problem:
        closed = [self.node_numbers[name] for name in _texts(self.fields, "no_transit")]
        names = list(self.node_numbers)
        order = list(dict.fromkeys([*self.listed_nodes, *range(len(names))]))
        positions = np.argsort(order)
        unknown = (math.nan, math.nan)
        numbers: dict[str, Any] = {
            column.field: self.floats[column.field] for column in LINK_COLUMNS + COMMODITY_COLUMNS
        }
        return Problem(
            nodes=[names[node] for node in order],
            directed=_get(self.fields, "directed", bool),
            no_transit=np.isin(order, closed),
            labels=tuple(self.labels.get(n, names[n]) for n in order) if self.labels else None,
            coordinates=[self.places.get(n, unknown) for n in order] if self.places else None,
            tails=positions[self.ints["tails"]],
            heads=positions[self.ints["heads"]],
            edge_ids=tuple(self.edge_ids),
            sources=positions[self.ints["sources"]],
            targets=positions[self.ints["targets"]],
            commodity_ids=tuple(self.commodity_ids),
            **numbers,
            **self._later_fields(),
            notes=_texts(self.fields, "notes"),
            warnings=_texts(self.fields, "input_warnings"),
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

    def _paths(self, problem: Problem) -> Paths:
        links = np.asarray(self.ints["path_links"])
        paths = Paths(
            offsets=np.concatenate([[0], np.cumsum(self.ints["path_hops"], dtype=np.int64)]),
            edges=links,
            commodities=np.asarray(self.ints["path_commodities"]),
            flows=self.floats["path_flows"],
        )
        known = {edge_id: position for position, edge_id in enumerate(self.edge_ids)}
        for edge_id, number in self.link_numbers.items():
            if edge_id not in known:
                path = np.searchsorted(paths.offsets, np.argmax(links == number), "right") - 1
                raise VerificationError(
                    f"broken path: a path of {describe_commodity(problem, paths.commodities[path])}"
                    f" uses link {edge_id!r}, which does not exist"
                )
        _renumber(links, map(known.__getitem__, self.link_numbers))
        return paths


def _renumber(links: Ints, new_numbers: Iterable[int]) -> None:
    """In place, because the links of paths are most of the memory."""
    table = np.fromiter(new_numbers, links.dtype)
    for first in range(0, len(links), _BATCH_LINKS):
        batch = links[first : first + _BATCH_LINKS]
        batch[:] = table[batch]


def _check_version(fields: Mapping[str, Any]) -> None:
    check_version(_get(fields, "format_version", float, int), FORMAT_VERSION)


def _provenance(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The seed, the options, the version and the like, where they have mcflow's form.

    To mcflow 1.0 these were unknown fields, so a file in which they hold anything else must open.
    """
    kinds = {"seed": int, "options": dict, "mcflow_version": str}
    found = {key: fields[key] for key, kind in kinds.items() if type(fields.get(key)) is kind}
    if not all(type(values) is dict for values in found.get("options", {}).values()):
        del found["options"]
    if type(plugins := fields.get("plugins")) is list and all(type(n) is str for n in plugins):
        found["plugins"] = tuple(plugins)
    if type(replaced := fields.get("replaced_value")) in (int, float) or replaced == "inf":
        found["replaced_value"] = float(fields["replaced_value"])
    return found


def _check_share(result: Result, claimed: float) -> None:
    """A result derives this figure from its flows, so ``verify`` would never see the claim."""
    share = result.share_that_fits
    if not math.isnan(claimed) and (share is None or not math.isclose(claimed, share)):
        truth = (
            f"its status is {result.status}" if share is None else f"its flows give {share:.12g}"
        )
        raise VerificationError(
            f"false share: the result claims that {claimed:.12g} of every demand fits; {truth}"
        )


def _get(record: Any, key: str, *kinds: type, absent: Any = _REQUIRED) -> Any:
    if type(record) is not dict:
        raise ValueError(f"expected an object, found {reprlib.repr(record)}")
    value = record.get(key, absent)
    if type(value) not in kinds:
        if value is _REQUIRED:
            raise ValueError(f"{key!r} is missing")
        found = "null" if value is None else reprlib.repr(value)
        raise ValueError(f"{key!r} must be {_KINDS.get(kinds[0], 'a number')}, not {found}")
    return value


def _number(record: Any, key: str, null: float | None = None, *, absent: Any = _REQUIRED) -> float:
    """A number. ``null`` is what JSON's null stands for, where it is allowed."""
    if null is None:
        return float(_get(record, key, float, int, absent=absent))
    value = _get(record, key, float, int, NoneType, absent=absent)
    return null if value is None else float(value)


def _texts(record: Any, key: str) -> tuple[str, ...]:
    return tuple(_get({key: text}, key, str) for text in _get(record, key, list, absent=[]))


def _history_point(point: Any) -> tuple[float, float, float]:
    if type(point) is not list or len(point) != 3:
        raise ValueError("each point of 'history' must be [seconds, value, bound]")
    seconds, value, bound = (_number({"history": figure}, "history", math.inf) for figure in point)
    return seconds, value, bound
