"""Add tables of supplies and demands at nodes to a ``Problem``.

Such a table says where each class (product) is available and where it is needed, but not who serves
whom. Its supplies become ``Problem.supplies``. Each of its demands becomes a commodity without a
source, which any supplier of the same class may serve.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Bools, Floats, Ints, Rows, first_true, generated_ids
from mcflow_core._model.classes import NONE, Supplies, pair_keys
from mcflow_core._model.columns import COMMODITY_COLUMNS
from mcflow_core._model.problem_data import ProblemData
from mcflow_core._model.queries import class_of
from mcflow_core._output import format_amount, quoted
from mcflow_core._readers.commodities import commodity_columns, match_nodes
from mcflow_core._readers.names import numbered_classes
from mcflow_core._readers.numbers import check_amounts
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Demands
from mcflow_core._readers.rule_rows import RowError
from mcflow_core._vocabulary.remarks import Remarks

#: A note ends with this if a node's own supply has been subtracted from its demand.
SERVED_LOCALLY = "served by a supply at the same node, and so is left out of the result"


def with_supplies(problem: ProblemData, tables: Sequence[Demands], options: Options) -> ProblemData:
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
    is_demand = net_supplies < 0
    _check_classes_are_served(classes, row_classes, is_demand, error)
    if options.demand_scale != 1 or options.ignore_demands:
        remarks.notes.append("only the demands are changed, and the supplies stay as they are")
    added = {
        column.field: np.concatenate([[], *(table[column.field] for table in columns_by_table)])
        for column in COMMODITY_COLUMNS
    }
    # From here on, each row has a positive amount, whether it is a supply or a demand.
    amounts, keys = net_supplies.copy(), pair_keys(row_classes, nodes)
    amounts[is_demand] = added["demands"]
    if served := _serve_locally(amounts, keys, is_demand, error):
        amount = format_amount(served, problem.unit)
        remarks.notes.append(f"a demand of {amount} in all is {SERVED_LOCALLY}")
    added["demands"] = amounts[is_demand]
    is_left = added["demands"] > 0
    is_supply, is_demand = ~is_demand & (amounts > 0), is_demand & (amounts > 0)
    if not (is_supply.any() and is_demand.any()):
        raise error(0, "nothing is left to route once each node has served its own demand")

    # Group the supplies by class and node. ``order`` sorts the groups by their first rows.
    _, first_rows, groups = np.unique(keys[is_supply], return_index=True, return_inverse=True)
    order = np.argsort(first_rows)
    supplies = Supplies(
        classes=row_classes[is_supply][first_rows[order]],
        nodes=nodes[is_supply][first_rows[order]],
        amounts=np.bincount(groups, amounts[is_supply])[order],
    )
    extended_columns: dict[str, Any] = {
        field: np.append(getattr(problem, field), values[is_left])
        for field, values in added.items()
    }
    return attrs.evolve(
        problem,
        sources=np.append(problem.sources, np.full(is_demand.sum(), NONE)),
        targets=np.append(problem.targets, nodes[is_demand]),
        **extended_columns,
        commodity_ids=_commodity_ids(problem, tables, is_left),
        classes=classes,
        commodity_classes=np.append(existing_classes, row_classes[is_demand]) if classes else None,
        supplies=supplies,
        notes=tuple(dict.fromkeys([*problem.notes, *remarks.notes])),
        warnings=(*problem.warnings, *remarks.warnings),
    )


def _check_classes_are_served(
    classes: Sequence[str], row_classes: Ints, is_demand: Bools, error: RowError
) -> None:
    """Raise if nothing is supplied, or if a class is supplied but nobody wants it."""
    if is_demand.all():
        row = 0
        cause = (
            "has demands but no supplies; add a table of supplies, or in a single column of amounts"
            " write a supply as a positive number and a demand as a negative one"
        )
    elif (unwanted := first_true(~np.isin(row_classes, row_classes[is_demand]))) is not None:
        row = unwanted
        cause = (
            "has supplies but no demands; in a column of supplies, write a demand as a negative"
            " number"
        )
    else:
        return
    name = classes[row_classes[row]] if classes else ""
    raise error(row, f"class {quoted(name)} {cause}" if name else f"the table {cause}")


def _serve_locally(amounts: Floats, keys: Ints, is_demand: Bools, error: RowError) -> float:
    """Subtract in place what a node can supply to its own demands, and return the total.

    That needs no link, and a problem has no commodity without a path. Rows have equal ``keys`` if
    they are for the same class and node.
    """
    total = 0.0
    for demand in np.flatnonzero(is_demand & np.isin(keys, keys[~is_demand])):
        if amounts[demand] == np.inf:
            raise error(int(demand), "this node has both a supply and an unlimited demand")
        for supply in np.flatnonzero(~is_demand & (keys == keys[demand])):
            served = min(amounts[demand], amounts[supply])
            amounts[[demand, supply]] -= served
            total += served
    return total


def _number_all_classes(
    problem: ProblemData, tables: Sequence[Demands]
) -> tuple[tuple[str, ...], Ints, Ints]:
    """Return the class names, the class of each existing commodity, and the class of each row.

    Whatever has no class gets the name "". If nothing has one, there are no names and all get 0.
    """
    count = len(problem.sources)
    names = [(problem.classes or ("",))[position] for position in class_of(problem).tolist()]
    for table in tables:
        names += table.classes or [""] * len(table.amounts)
    classes, positions = numbered_classes(names)
    if positions is None:
        positions = np.zeros(len(names), np.int32)
    return classes, positions[:count], positions[count:]


def _commodity_ids(
    problem: ProblemData, tables: Sequence[Demands], is_kept: Bools
) -> Sequence[str]:
    """Return the problem's commodity ids, followed by ids for the tables' demands that are kept.

    The tables' own ids are used only if every demand has one, and all of them are distinct and new.
    """
    table_ids = [
        table.ids[row]
        for table in tables
        if table.ids
        for row in np.flatnonzero(table.amounts > 0).tolist()
    ]
    if len(set(table_ids) - {"", *problem.commodity_ids}) == len(is_kept):
        return (*problem.commodity_ids, *compress(table_ids, is_kept))
    added = int(is_kept.sum())
    # The default ids k0, k1, ... are a lazy ``Rows`` sequence, and their numbering is continued.
    has_generated_ids = isinstance(problem.commodity_ids, Rows)
    if has_generated_ids:
        return generated_ids("k", len(problem.sources) + added)
    return (*problem.commodity_ids, *generated_ids("supplied", added))
