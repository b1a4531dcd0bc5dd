"""Read a result file, which docs/reference/results.md specifies and ``save.py`` writes.

This module checks the file's structure, and ``verify`` checks its claims, such as the value and the
bound. But a few claims, such as a path over an unknown link, cannot be stored in a ``Result`` and
would never reach ``verify``. They are checked here, and a false one raises ``VerificationError``.

JSON has no infinity or NaN. The argument ``null`` of ``get_number`` is the number that JSON's null
stands for, and ``absent`` is the value of a missing field, which is otherwise an error.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any

import numpy as np

from mcflow_core._enums import GAP_MET, NO_ROUTING, Status
from mcflow_core._errors import InputError, VerificationError
from mcflow_core._model.arrays import Ints
from mcflow_core._model.descriptions import describe_commodity
from mcflow_core._model.paths import Paths
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.goal import Goal
from mcflow_core._objectives.registry import definition
from mcflow_core._output import FilePath
from mcflow_core._results.fields import (
    get_field,
    get_number,
    get_stop_reason,
    get_strings,
    indices_by_name,
)
from mcflow_core._results.json_stream import JsonStream
from mcflow_core._results.levels import fair_shares
from mcflow_core._results.optional_lists import read_cost_proof, read_levels, read_limits
from mcflow_core._results.read_problem import ProblemReader, open_json_stream
from mcflow_core._results.result import Result
from mcflow_core._results.save import FORMAT_VERSION
from mcflow_core._settings.record import DEFAULTS

_STATUSES = (*GAP_MET, Status.FEASIBLE, *NO_ROUTING)
_RENUMBER_BATCH_SIZE = 1 << 20


def read_result(path: FilePath) -> Result:
    try:
        with open_json_stream(path, "result") as stream:
            return _ResultReader().read(stream)
    except _PlanFileFound:
        raise InputError(
            f"{path} holds a plan, but a result is needed here. Only verify and report accept a"
            " plan, and they must read it from a file, not from a pipe"
        ) from None


class _PlanFileFound(Exception):
    """Signals that the file holds a plan of capacity upgrades, and not the result of a solve.

    A ``ValueError`` would wrongly be reported as a damaged file.
    """


class _ResultReader(ProblemReader):
    """Reads the problem, and with it the commodities' paths and the links' loads and duals.

    The base class streams the file. It calls ``_edge`` and ``_commodity`` for each record, which
    append to the named arrays in ``ints`` and ``floats``. The file's other top-level entries go to
    ``fields``. The file calls a link an edge, and a dual variable a price.
    """

    def __init__(self) -> None:
        super().__init__()
        #: A provisional number for each link id that a path uses, in order of first appearance. The
        #: paths may come before the links in the file, so they are renumbered at the end.
        self.link_numbers: dict[str, int] = defaultdict(count().__next__)

    @property
    def predates_class_rules(self) -> bool:
        """Whether the file's version has no rules for classes, supplies or node capacities."""
        return self.fields.get("format_version") == 1

    def read(self, stream: JsonStream) -> Result:
        self.gather(stream, FORMAT_VERSION)
        self.refuse_summary("Solution.save")  # What --json prints is too little to load.
        return self._result()

    def _edge(self, record: Any) -> None:
        super()._edge(record)
        if "load" not in record and self.fields.get("kind") == "plan":
            raise _PlanFileFound
        self.floats["loads"].append(get_number(record, "load"))
        self.floats["prices"].append(get_number(record, "price"))

    def _commodity(self, record: Any) -> None:
        ints, floats, commodity = self.ints, self.floats, len(self.commodity_ids)
        super()._commodity(record)
        floats["flows"].append(get_number(record, "flow"))
        for path in get_field(record, "paths", list):
            links = get_field(path, "edges", list)
            try:
                ints["path_links"].fromlist(list(map(self.link_numbers.__getitem__, links)))
            except TypeError:
                raise ValueError("a path's 'edges' must be link ids") from None
            ints["path_hops"].append(len(links))
            ints["path_commodities"].append(commodity)
            floats["path_flows"].append(get_number(path, "flow"))

    def _result(self) -> Result:
        fields, problem = self.fields, self.problem()
        status, gap = get_field(fields, "status", str), get_number(fields, "gap", null=math.nan)
        if status not in _STATUSES:
            raise ValueError(f"'status' must be one of {', '.join(_STATUSES)}, not {status!r}")
        pipeline = get_field(fields, "pipeline", dict, absent={})
        heuristic_value = get_number(fields, "heuristic_value", null=math.nan, absent=None)
        # A file may omit the requested gap, and the default is then assumed. But if the status is
        # "within gap" and the actual gap is wider than the default, the actual gap is assumed,
        # provided that it could have been requested: a requested gap is below 1.
        assumed_gap = DEFAULTS.gap
        if status == Status.WITHIN_GAP and DEFAULTS.gap < gap < 1:
            assumed_gap = gap
        goal = Goal(
            objective=get_field(fields, "objective", str),
            integer=get_field(fields, "integer", bool, absent=False),
            unsplittable=get_field(fields, "unsplittable", bool, absent=False),
            gap=get_number(fields, "requested_gap", absent=assumed_gap),
            cheapest=fields.get("cheapest") is True,
        )
        optional: dict[str, Any] = {}
        if not problem.is_plain:  # It has rules for classes, supplies or node capacities.
            optional |= read_limits(fields, problem)
        if goal.cheapest:
            optional |= read_cost_proof(fields, problem)
        if definition(goal.objective).has_levels:  # The objective is max-min fairness.
            optional |= read_levels(fields, problem)
        result = Result(
            problem=problem,
            goal=goal,
            **optional,
            status=status,
            value=get_number(fields, "value", null=math.inf),
            bound=get_number(fields, "bound", null=math.inf),
            gap=gap,
            paths=self._paths(problem),
            prices=self.floats["prices"],
            loads=self.floats["loads"],
            flows=self.floats["flows"],
            heuristic_value=None if math.isnan(heuristic_value) else heuristic_value,
            seconds=get_number(fields, "seconds", absent=0),
            pipeline_name=get_field(fields, "pipeline_name", str, absent="custom"),
            pipeline={stage: get_field(pipeline, stage, str) for stage in pipeline},
            **_provenance(fields),
            stopped=get_stop_reason(fields),
            history=tuple(map(_history_point, get_field(fields, "history", list, absent=[]))),
            warnings=get_strings(fields, "warnings"),
        )
        _check_shares(result, fields)
        return result

    def _paths(self, problem: Problem) -> Paths:
        """Assemble the paths, and replace the provisional link numbers with the links' indices."""
        links = np.asarray(self.ints["path_links"])
        paths = Paths(
            offsets=np.concatenate([[0], np.cumsum(self.ints["path_hops"], dtype=np.int64)]),
            edges=links,
            commodities=np.asarray(self.ints["path_commodities"]),
            flows=self.floats["path_flows"],
        )
        link_indices = indices_by_name(self.edge_ids)
        for edge_id, provisional_number in self.link_numbers.items():
            if edge_id not in link_indices:
                first_use = np.argmax(links == provisional_number)
                path = np.searchsorted(paths.offsets, first_use, "right") - 1
                raise VerificationError(
                    f"broken path: a path of {describe_commodity(problem, paths.commodities[path])}"
                    f" uses link {edge_id!r}, which does not exist"
                )
        # `link_numbers` iterates over the ids in the order of their provisional numbers.
        # `paths.edges` is a view of `links`, so it changes too.
        _renumber(links, map(link_indices.__getitem__, self.link_numbers))
        return paths


def _renumber(links: Ints, new_numbers: Iterable[int]) -> None:
    """Replace each number i with the i-th new number.

    This works in place and in batches, because the links of the paths take up most of the memory.
    """
    table = np.fromiter(new_numbers, links.dtype)
    for start in range(0, len(links), _RENUMBER_BATCH_SIZE):
        batch = links[start : start + _RENUMBER_BATCH_SIZE]
        batch[:] = table[batch]


def _provenance(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields on how the result was made, such as the seed, as arguments of ``Result``.

    A field of an unexpected type is ignored. mcflow 1.0 did not know these fields, so another
    program may have used their names for something else, and its files must still open.
    """
    types = {"seed": int, "options": dict, "mcflow_version": str}
    arguments = {key: fields[key] for key in types if type(fields.get(key)) is types[key]}
    # "options" must hold a dictionary of options for each plugin.
    if not all(type(values) is dict for values in arguments.get("options", {}).values()):
        del arguments["options"]
    plugins = fields.get("plugins")
    if type(plugins) is list and all(type(name) is str for name in plugins):
        arguments["plugins"] = tuple(plugins)
    # This is the value of an optimizer's flow that was discarded as worse than its starting flow.
    replaced_value = fields.get("replaced_value")
    if type(replaced_value) in (int, float) or replaced_value == "inf":
        arguments["replaced_value"] = float(fields["replaced_value"])
    return arguments


def _check_shares(result: Result, fields: Mapping[str, Any]) -> None:
    """Check the fields "share_that_fits" and "shares", if the file has them.

    The first is the share of every demand that an infeasible result carries. The second lists the
    shares of a max-min fair result, whose *levels* are the sets of commodities with one share. A
    ``Result`` derives both from its flows and levels, so ``verify`` would never see the claims.
    """
    claimed = get_number(fields, "share_that_fits", null=math.nan, absent=None)
    share = result.share_that_fits
    if not math.isnan(claimed) and (share is None or not math.isclose(claimed, share)):
        truth = (
            f"its status is {result.status}" if share is None else f"its flows give {share:.12g}"
        )
        raise VerificationError(
            f"false share: the result claims that {claimed:.12g} of every demand fits; {truth}"
        )
    has_levels = result.fairness_gap is not None
    if has_levels and fields.get("shares") not in (None, fair_shares(result)):
        raise VerificationError(
            "false share: the list 'shares' does not match the shares of the result's levels"
        )


def _history_point(point: Any) -> tuple[float, float, float]:
    if type(point) is not list or len(point) != 3:
        raise ValueError("each point of 'history' must be [seconds, value, bound]")
    seconds, value, bound = (
        get_number({"history": item}, "history", null=math.inf) for item in point
    )
    return seconds, value, bound
