"""Read a table of class rules, such as this one::

    class,link,cost,capacity,usage
    tea,bt,3,2,
    jam,,,,0.5

A *class* is a product, vehicle type or kind of traffic. A *rule* gives a class its own cost, its
own capacity limit or its *usage*, which is how much capacity one unit of the class takes. A row
names a link by its id or by source and target, and applies to every link if it names none.
"""

from __future__ import annotations

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._output import listed
from mcflow_core._readers.headers import RULE_HEADERS
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Rules
from mcflow_core._readers.rule_rows import RuleRows, link_of
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.keyed_tables import find_keyed_table, keyed_table_roles
from mcflow_core._readers.tables.numeric_columns import amounts_for_role, column_numbers
from mcflow_core._vocabulary.amounts import Units

_NUMERIC_ROLES = ("cost", "capacity", "usage")


def holds_rules(grid: Grid, options: Options) -> bool:
    """Return whether the header has a column of classes, and a cost, capacity or usage."""
    roles = keyed_table_roles(grid, RULE_HEADERS, options)
    return "class" in roles and any(role in roles for role in _NUMERIC_ROLES)


def parse_rules(grid: Grid, options: Options) -> Rules:
    """Return the rules, with NaN for a blank. Names are matched against the network later."""
    table, roles = find_keyed_table(grid, RULE_HEADERS, options, "class")
    if not holds_rules(grid, options):
        raise InputError(
            f"{table.where}: a table of classes needs the column 'class' and at least one of"
            f" 'cost', 'capacity' and 'usage'; it has {listed(table.header)}"
        )
    row_count = len(table.rows)
    numeric = [roles[role] for role in _NUMERIC_ROLES if role in roles]
    costs, usage = (
        column_numbers(table, roles[role], related=numeric)
        if role in roles
        else np.full(row_count, np.nan)
        for role in ("cost", "usage")
    )
    capacities, units = np.full(row_count, np.nan), Units()
    if "capacity" in roles:
        capacities, units = amounts_for_role(table, roles, "capacity", numeric)
    table.report_columns("classes", roles)
    classes = table.names(roles["class"])
    link_ids, sources, targets = (
        table.names(roles[role]) if role in roles else [""] * row_count
        for role in ("link", "source", "target")
    )
    rows = RuleRows(
        error=table.error,
        classes=classes,
        links=list(map(link_of, link_ids, sources, targets)),
        costs=costs,
        capacities=capacities,
        usage=usage,
    )
    cost_header = table.header[roles["cost"]] if "cost" in roles else ""
    return Rules(rows, grid.name, units, cost_header)
