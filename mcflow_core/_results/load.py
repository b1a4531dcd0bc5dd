"""Read a result file. Its form is checked here, and its claims by ``verify``."""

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
from mcflow_core._results import extras
from mcflow_core._results.fields import get, number, positions, stop_of, texts
from mcflow_core._results.json_stream import JsonStream
from mcflow_core._results.levels import fair_shares
from mcflow_core._results.read_problem import ProblemReader, opened
from mcflow_core._results.result import Result
from mcflow_core._results.save import FORMAT_VERSION
from mcflow_core._settings.record import DEFAULTS

_STATUSES = (*GAP_MET, Status.FEASIBLE, *NO_ROUTING)
_BATCH_LINKS = 1 << 20


def read_result(path: FilePath) -> Result:
    try:
        with opened(path, "result") as stream:
            return _ResultReader().read(stream)
    except _PlanFile:
        raise InputError(
            f"{path} holds a plan, but a result is needed here; verify and report take a plan,"
            " from a file and not from a pipe"
        ) from None


class _PlanFile(Exception):
    """The file is not damaged, but of the other kind."""


class _ResultReader(ProblemReader):
    def __init__(self) -> None:
        super().__init__()
        self.link_numbers: dict[str, int] = defaultdict(count().__next__)

    @property
    def is_from_before_classes(self) -> bool:
        return self.fields.get("format_version") == 1

    def read(self, stream: JsonStream) -> Result:
        self.gather(stream, FORMAT_VERSION)
        self.refuse_summary("Solution.save")
        return self._result()

    def _edge(self, record: Any) -> None:
        super()._edge(record)
        if "load" not in record and self.fields.get("kind") == "plan":
            raise _PlanFile
        self.floats["loads"].append(number(record, "load"))
        self.floats["prices"].append(number(record, "price"))

    def _commodity(self, record: Any) -> None:
        ints, floats, commodity = self.ints, self.floats, len(self.commodity_ids)
        super()._commodity(record)
        floats["flows"].append(number(record, "flow"))
        for path in get(record, "paths", list):
            links = get(path, "edges", list)
            try:
                ints["path_links"].fromlist(list(map(self.link_numbers.__getitem__, links)))
            except TypeError:
                raise ValueError("a path's 'edges' must be link ids") from None
            ints["path_hops"].append(len(links))
            ints["path_commodities"].append(commodity)
            floats["path_flows"].append(number(path, "flow"))

    def _result(self) -> Result:
        fields, problem = self.fields, self.problem()
        status, gap = get(fields, "status", str), number(fields, "gap", math.nan)
        if status not in _STATUSES:
            raise ValueError(f"'status' must be one of {', '.join(_STATUSES)}, not {status!r}")
        pipeline = get(fields, "pipeline", dict, absent={})
        heuristic_value = number(fields, "heuristic_value", math.nan, absent=None)
        # A file that does not say which gap was asked for is taken to have asked for its own.
        asked = gap if status == Status.WITHIN_GAP and DEFAULTS.gap < gap < 1 else DEFAULTS.gap
        goal = Goal(
            objective=get(fields, "objective", str),
            integer=get(fields, "integer", bool, absent=False),
            unsplittable=get(fields, "unsplittable", bool, absent=False),
            gap=number(fields, "requested_gap", absent=asked),
            cheapest=fields.get("cheapest") is True,
        )
        result = Result(
            problem=problem,
            goal=goal,
            **({} if problem.is_plain else extras.limit_fields(fields, problem)),
            **(extras.cost_fields(fields, problem) if goal.cheapest else {}),
            **(
                extras.level_fields(fields, problem)
                if definition(goal.objective).has_levels
                else {}
            ),
            status=status,
            value=number(fields, "value", math.inf),
            bound=number(fields, "bound", math.inf),
            gap=gap,
            paths=self._paths(problem),
            prices=self.floats["prices"],
            loads=self.floats["loads"],
            flows=self.floats["flows"],
            heuristic_value=None if math.isnan(heuristic_value) else heuristic_value,
            seconds=number(fields, "seconds", absent=0),
            pipeline_name=get(fields, "pipeline_name", str, absent="custom"),
            pipeline={stage: get(pipeline, stage, str) for stage in pipeline},
            **_provenance(fields),
            stopped=stop_of(fields),
            history=tuple(map(_history_point, get(fields, "history", list, absent=[]))),
            warnings=texts(fields, "warnings"),
        )
        _check_share(result, number(fields, "share_that_fits", math.nan, absent=None))
        if result.fairness_gap is not None and fields.get("shares") not in (
            None,
            fair_shares(result),
        ):
            raise VerificationError("false share: 'shares' are not those of the levels")
        return result

    def _paths(self, problem: Problem) -> Paths:
        links = np.asarray(self.ints["path_links"])
        paths = Paths(
            offsets=np.concatenate([[0], np.cumsum(self.ints["path_hops"], dtype=np.int64)]),
            edges=links,
            commodities=np.asarray(self.ints["path_commodities"]),
            flows=self.floats["path_flows"],
        )
        known = positions(self.edge_ids)
        for edge_id, met in self.link_numbers.items():
            if edge_id not in known:
                path = np.searchsorted(paths.offsets, np.argmax(links == met), "right") - 1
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


def _history_point(point: Any) -> tuple[float, float, float]:
    if type(point) is not list or len(point) != 3:
        raise ValueError("each point of 'history' must be [seconds, value, bound]")
    seconds, value, bound = (number({"history": figure}, "history", math.inf) for figure in point)
    return seconds, value, bound
