"""Add tables of supplies and demands at nodes to a ``Problem``.

Such a table says where each class (product) is available and where it is needed, but not who serves
whom. Its supplies become ``Problem.supplies``. Each of its demands becomes a commodity without a
source, which any supplier of the same class may serve.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Ints, Rows, generated_ids
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import COMMODITY_COLUMNS
from mcflow_core._model.makers.classes import build_supplies, numbered_classes
from mcflow_core._model.problem import Problem
from mcflow_core._readers.commodities import commodity_columns, match_nodes
from mcflow_core._readers.numbers import check_amounts
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Demands
from mcflow_core._vocabulary.remarks import Remarks


def with_supplies(problem: Problem, tables: Sequence[Demands], options: Options) -> Problem:
    """Return the problem with the tables' supplies, and with their demands after its commodities.

    In the tables, a positive amount is a demand and a negative amount is a supply. A row's node is
    given by ``targets``, as a position in the table's own list of names. Rows whose amount is 0 or
    NaN are dropped.
    """
    remarks = Remarks()
    tables = [table.only(np.flatnonzero(np.abs(table.amounts) > 0)) for table in tables]
    nodes_by_table, supplies_by_table, columns_by_table = [], [], []
    for table in tables:
        check_amounts(np.abs(table.amounts), "amount", table.place)
        nodes_by_table.append(match_nodes(problem, table, remarks)[table.targets])
        table_remarks, is_supply = Remarks(), table.amounts < 0
        supplied = np.where(is_supply, -table.amounts, 0)
        supplied = table.units.convert(supplied, problem.unit, "supplies", table_remarks)
        # From here on a supply is positive, and -1 marks a demand. The demands' amounts are
        # converted separately, because options such as `demand_scale` apply only to them.
        supplies_by_table.append(np.where(is_supply, supplied, -1))
        demands = table.only(np.flatnonzero(table.amounts > 0))
        if len(demands.amounts):
            columns_by_table.append(
                commodity_columns(demands, problem.unit, options, table_remarks)
            )
        remarks.notes.extend(table_remarks.notes)
        remarks.warnings.extend(f"{table.place.name}: {text}" for text in table_remarks.warnings)
    table_ends = np.cumsum([len(table.amounts) for table in tables])
    if not table_ends[-1]:
        raise InputError(f"{tables[0].place.name}: there are no supplies and no demands")

    def error(row: int, cause: str) -> InputError:
        """Make the error for a row, given its position in the concatenation of the tables."""
        index = int(np.searchsorted(table_ends, row, side="right"))
        table_start = table_ends[index] - len(tables[index].amounts)
        return tables[index].place.error(row - table_start, cause)

    classes, existing_classes, row_classes = _number_all_classes(problem, tables)
    nodes, net_supplies = np.concatenate(nodes_by_table), np.concatenate(supplies_by_table)
    supplies = build_supplies(classes, row_classes, nodes, net_supplies, error)
    is_demand = net_supplies < 0
    if options.demand_scale != 1 or options.ignore_demands:
        remarks.notes.append("only the demands are changed, and the supplies stay as they are")
    extended_columns: dict[str, Any] = {
        column.field: np.concatenate(
            [getattr(problem, column.field), *(added[column.field] for added in columns_by_table)]
        )
        for column in COMMODITY_COLUMNS
    }
    return attrs.evolve(
        problem,
        sources=np.append(problem.sources, np.full(is_demand.sum(), NONE)),
        targets=np.append(problem.targets, nodes[is_demand]),
        **extended_columns,
        commodity_ids=_commodity_ids(problem, tables, int(is_demand.sum())),
        classes=classes,
        commodity_classes=np.append(existing_classes, row_classes[is_demand]) if classes else None,
        supplies=supplies,
        notes=tuple(dict.fromkeys([*problem.notes, *remarks.notes])),
        warnings=(*problem.warnings, *remarks.warnings),
    )


def _number_all_classes(
    problem: Problem, tables: Sequence[Demands]
) -> tuple[tuple[str, ...], Ints, Ints]:
    """Return the class names, the class of each existing commodity, and the class of each row.

    Whatever has no class gets the name "". If nothing has one, there are no names and all get 0.
    """
    count = len(problem.sources)
    if problem.classes:
        names = [commodity.class_name or "" for commodity in problem.commodities]
    else:
        names = [""] * count
    for table in tables:
        names += table.classes or [""] * len(table.amounts)
    classes, positions = numbered_classes(names)
    if positions is None:
        positions = np.zeros(len(names), np.int32)
    return classes, positions[:count], positions[count:]


def _commodity_ids(problem: Problem, tables: Sequence[Demands], added: int) -> Sequence[str]:
    """Return the problem's commodity ids, followed by ids for the ``added`` demands.

    The tables' own ids are used only if every demand has one, and all of them are distinct and new.
    """
    table_ids = [
        table.ids[row]
        for table in tables
        if table.ids
        for row in np.flatnonzero(table.amounts > 0).tolist()
    ]
    if len(set(table_ids) - {"", *problem.commodity_ids}) == added:
        return (*problem.commodity_ids, *table_ids)
    # The default ids k0, k1, ... are a lazy ``Rows`` sequence, and their numbering is continued.
    has_generated_ids = isinstance(problem.commodity_ids, Rows)
    if has_generated_ids:
        return generated_ids("k", len(problem.sources) + added)
    return (*problem.commodity_ids, *generated_ids("supplied", added))
