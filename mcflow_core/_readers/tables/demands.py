"""Read a table with one demand in each row: a source, a target and usually an amount.

``roles`` maps the meaning of a column, such as "demand" or "weight", to its position. The other
layouts of demands are read by ``matrix.py`` and ``supplies.py``.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword, python_or_command
from mcflow_core._model.columns import MAX_LATENCY, SUPPLIERS, VIA
from mcflow_core._output import counted, quoted
from mcflow_core._readers.headers import ROUTER_HEADERS, find_header, first_with_role
from mcflow_core._readers.names import numbered_classes
from mcflow_core._readers.numbers import looks_numeric
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Demands, LinkColumn
from mcflow_core._readers.tables.guesses import guess_amount_column
from mcflow_core._readers.tables.link_numbers import read_link_column
from mcflow_core._readers.tables.numeric_columns import (
    optional_numbers,
    read_amounts,
)
from mcflow_core._readers.tables.pair_tables import read_ends, read_ids
from mcflow_core._readers.tables.table import Roles, Table
from mcflow_core._vocabulary.amounts import Units
from mcflow_core._vocabulary.quantities import header_key
from mcflow_core._vocabulary.unused import RowKeys

# This many rows are enough to tell whether a column holds numbers.
_SAMPLE_ROWS = 100
# In a longer table, a column "product" or "commodity" with no repeated value only names the rows.
_MAX_SINGLE_ROW_CLASSES = 50


def read_demand_table(table: Table, roles: Roles, options: Options) -> Demands:
    """Return the demands. Without a column of amounts, every demand is unlimited.

    A header such as o_zone_id or orig_taz (traffic analysis zone) shows that the rows name zones.
    Such a table is a *trip table*: it lists pairs in bulk, so a blank amount counts as 0, and the
    caller later skips its zeros. The zeros are kept if any row has suppliers instead of a source.
    """
    # A row may have no source if a column "suppliers" lists the nodes that can serve it. Its target
    # then stands in for the source, so that the checks on node names pass.
    has_no_source, suppliers = table.cells[:, roles["source"]] == "", []
    if has_no_source.any() and (supplier_columns := find_header(SUPPLIERS, table.header)):
        roles[SUPPLIERS] = supplier_columns[0]  # The caller then does not report it as unused.
        cells = table.cells.copy()
        cells[has_no_source, roles["source"]] = cells[has_no_source, roles["target"]]
        table = attrs.evolve(table, cells=cells)
        suppliers = table.texts(roles[SUPPLIERS])
    names, sources, targets = read_ends(table, roles)
    source_header = header_key(table.header[roles["source"]])
    is_between_zones = "zone" in source_header or "taz" in source_header
    # A program that names this column of a data frame expects a commodity for each row.
    is_between_zones &= not (options.is_python and "source" in options.columns)
    classes = _read_classes(table, roles, options)
    max_latencies, via = _router_columns(table, roles, options)

    if "demand" not in roles and not options.ignore_demands:
        guess_amount_column(table, roles, "demand")
    if "demand" not in roles and not options.ignore_demands:
        _refuse_unknown_numeric_column(table, roles)
        table.grid.source.note("there is no demand column, so no commodity has a limit")
    # If one of these columns does not show which decimal mark it uses, the others may.
    numeric_columns = [roles[role] for role in ("demand", "weight", "max_hops") if role in roles]
    weights = optional_numbers(table, roles, "weight", numeric_columns)
    max_hops = optional_numbers(table, roles, "max_hops", numeric_columns)
    amounts, units = np.full(len(sources), np.inf), Units()
    if "demand" in roles:
        # Tables between zones are usually in GMNS (General Modeling Network Specification), which
        # writes a missing value as NaN.
        if is_between_zones and (is_missing := table.cells == "NaN").any():
            table = attrs.evolve(table, cells=np.where(is_missing, "", table.cells))
        amounts, units = read_amounts(
            table,
            [roles["demand"]],
            header=table.header[roles["demand"]],
            unit_column=roles.get("unit"),
            related=numeric_columns,
            strict=not options.ignore_demands,  # If not strict, unreadable amounts become NaN.
        )
    if is_between_zones and (is_blank := np.isnan(amounts)).any() and not options.ignore_demands:
        warning = (
            f"a blank volume is read as 0 in {counted(int(is_blank.sum()), 'row')}, starting here"
        )
        table.warn(int(is_blank.argmax()), warning)
        amounts = np.where(is_blank, 0, amounts)
    _, class_positions = numbered_classes(classes or ())
    keys = [sources, targets, *([] if class_positions is None else [class_positions])]
    table.report_columns("demands", roles, RowKeys(keys))
    return Demands(
        place=table.place,
        names=names,
        sources=sources,
        targets=targets,
        amounts=amounts,
        weights=weights,
        max_hops=max_hops,
        max_latencies=max_latencies,
        via=via,
        ids=read_ids(table, roles),
        classes=classes,
        suppliers=suppliers,
        has_no_source=has_no_source if suppliers else None,
        is_trip_table=is_between_zones and not suppliers,
        names_zones=is_between_zones,
        units=units,
    )


def _router_columns(
    table: Table, roles: Roles, options: Options
) -> tuple[LinkColumn | None, list[str] | None]:
    """Return the limits on latency and the cells that list waypoints, or None for no column."""
    found = first_with_role(table.free_headers(roles), ROUTER_HEADERS, options.columns)
    roles.update({role: column for role, column in found.items() if not table.is_empty(column)})
    limits = None
    if (column := roles.get(MAX_LATENCY.key)) is not None:
        limits = read_link_column(table, roles, column, MAX_LATENCY, lambda unit: None)
    return limits, table.texts(roles[VIA]) if VIA in roles else None


def _read_classes(table: Table, roles: Roles, options: Options) -> list[str] | None:
    if "class" not in roles:
        return None
    names = table.names(roles["class"])
    is_certain = "class" in options.columns or "class" in table.header[roles["class"]].casefold()
    if not is_certain and len(set(names)) == len(names) > _MAX_SINGLE_ROW_CLASSES:
        del roles["class"]
        return None
    return names


def _refuse_unknown_numeric_column(table: Table, roles: Roles) -> None:
    """Raise an error if a column without a role holds mostly numbers.

    It may be the demands under an unusual header, and ignoring it would make them all unlimited.
    """
    for column, header in enumerate(table.header):
        # An unnamed column before the source is a row index, as pandas writes it.
        is_row_index = not header and column < roles["source"]
        cells = [cell for cell in table.cells[:_SAMPLE_ROWS, column] if cell]
        is_mostly_numeric = 2 * sum(map(looks_numeric, cells)) > len(cells)
        if column in roles.values() or is_row_index or not is_mostly_numeric:
            continue
        option = python_or_command(
            python=f"columns={{'demand': {quoted(header)}}}",
            command=f"--column demand={quoted(header)}",
        )
        advice = f"give {option}" if header else "give it the header 'demand'"
        raise InputError(
            f"{table.where}: there is no demand column, but column {column + 1} holds numbers. If"
            f" they are the demands, {advice}; to route without demand limits, give"
            f" {keyword('ignore_demands', True)}"
        )
