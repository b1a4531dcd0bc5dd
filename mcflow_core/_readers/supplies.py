"""From tables of supplies and demands at nodes to a Problem's supplies, and their commodities."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Rows, numbered
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import COMMODITY_COLUMNS
from mcflow_core._model.makers.classes import numbered_classes, supplies_of
from mcflow_core._model.problem import Problem
from mcflow_core._readers.commodities import commodity_columns, match_nodes
from mcflow_core._readers.links import check_amounts
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Demands
from mcflow_core._vocabulary.remarks import Remarks


def with_supplies(problem: Problem, tables: Sequence[Demands], options: Options) -> Problem:
    """Each demand becomes a commodity without a source, after those that the problem has."""
    remarks = Remarks()
    tables = [one.only(np.flatnonzero(np.abs(one.amounts) > 0)) for one in tables]
    nodes, given, columns = [], [], []
    for table in tables:
        check_amounts(np.abs(table.amounts), "amount", table.place)
        nodes.append(match_nodes(problem, table, remarks)[table.targets])
        own, gives = Remarks(), np.where(table.amounts < 0, -table.amounts, 0)
        gives = table.units.convert(gives, problem.unit, "supplies", own)
        given.append(np.where(table.amounts < 0, gives, -1))
        if len((wanted := table.only(np.flatnonzero(table.amounts > 0))).amounts):
            columns.append(commodity_columns(wanted, problem.unit, options, own))
        remarks.notes.extend(own.notes)
        remarks.warnings.extend(f"{table.place.name}: {text}" for text in own.warnings)
    ends = np.cumsum([len(table.amounts) for table in tables])
    if not ends[-1]:
        raise InputError(f"{tables[0].place.name}: there are no supplies and no demands")

    def error(row: int, cause: str) -> InputError:
        at = int(np.searchsorted(ends, row, side="right"))
        return tables[at].place.error(row - ends[at] + len(tables[at].amounts), cause)

    count = len(problem.sources)
    earlier = (
        [one.class_name or "" for one in problem.commodities] if problem.classes else [""] * count
    )
    names = [name for one in tables for name in one.classes or [""] * len(one.amounts)]
    classes, owners = numbered_classes([*earlier, *names])
    owners = np.zeros(count + len(names), np.int32) if owners is None else owners
    places, amounts = np.concatenate(nodes), np.concatenate(given)
    supplies, takes = supplies_of(classes, owners[count:], places, amounts, error), amounts < 0
    if options.demand_scale != 1 or options.ignore_demands:
        remarks.notes.append("supplies stay as they are")
    joined: dict[str, Any] = {
        column.field: np.concatenate(
            [getattr(problem, column.field), *(own[column.field] for own in columns)]
        )
        for column in COMMODITY_COLUMNS
    }
    return attrs.evolve(
        problem,
        sources=np.append(problem.sources, np.full(takes.sum(), NONE)),
        targets=np.append(problem.targets, places[takes]),
        **joined,
        commodity_ids=_ids(problem, tables, int(takes.sum())),
        classes=classes,
        commodity_classes=np.append(owners[:count], owners[count:][takes]) if classes else None,
        supplies=supplies,
        notes=tuple(dict.fromkeys([*problem.notes, *remarks.notes])),
        warnings=(*problem.warnings, *remarks.warnings),
    )


def _ids(problem: Problem, tables: Sequence[Demands], added: int) -> Sequence[str]:
    own = [
        one.ids[at] for one in tables if one.ids for at in np.flatnonzero(one.amounts > 0).tolist()
    ]
    if len({*own} - {"", *problem.commodity_ids}) == added:
        return (*problem.commodity_ids, *own)
    if isinstance(problem.commodity_ids, Rows):
        return numbered("k", len(problem.sources) + added)
    return (*problem.commodity_ids, *numbered("supplied", added))
