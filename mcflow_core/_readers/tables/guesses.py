"""Find the column for a role that no header has under a usual name, by its unit or by its words.

A guess that rests on words which mcflow does not understand gets a warning. ``roles`` maps the
meaning of each column to its position, and gains the role if a column is found.
"""

from __future__ import annotations

from collections.abc import Sequence

from mcflow_core._keywords import keyword
from mcflow_core._output import listed, quoted
from mcflow_core._readers.headers import mentions_role, unknown_name_words
from mcflow_core._readers.tables.table import Roles, Table
from mcflow_core._vocabulary.amounts import split_amount
from mcflow_core._vocabulary.quantities import quantity_of
from mcflow_core._vocabulary.units import MODULES
from mcflow_core._vocabulary.unused import holds_numbers

# This many rows are enough to tell what a column holds.
_SAMPLE_ROWS = 100


def guess_amount_column(
    table: Table,
    roles: Roles,
    role: str,
    besides: Roles | None = None,
    *,
    by_name_only: bool = False,
) -> None:
    """Give a role that no header has to the one column of amounts that could have it, if any.

    Such a column has the role's word in its header, as "Spare capacity" does, or has a unit of
    flow, as "Speed" does with cells such as 100G. The user is warned of any unknown word in its
    header. ``besides`` holds further roles, whose columns are not considered.
    """
    headers, candidates = table.free_headers(roles | (besides or {})), []
    for column, header in enumerate(headers):
        quantity, cells = quantity_of(header), table.cells[:_SAMPLE_ROWS, column].tolist()
        unit = quantity.amount_unit
        has_unit = (unit and unit.unit.dimension) or all(map(split_amount, filter(None, cells)))
        is_other = quantity.currency or quantity.is_reverse or quantity.is_percentage
        if (
            header
            and (mentions_role(header, role) or (has_unit and not by_name_only))
            and not is_other
        ):
            candidates.append(column)
    _assign_best_guess(table, roles, role, candidates)


def guess_cost_column(table: Table, roles: Roles, besides: Roles) -> None:
    """Take the only price for carrying an amount, such as "Freight (EUR/t)", for the cost.

    A price per bit rate, or for each period, is paid for capacity and not for what flows.
    """
    candidates = []
    for column, header in enumerate(table.free_headers(roles | besides)):
        quantity = quantity_of(header)
        per = quantity.per_amount
        is_for_flow = not (
            quantity.periods or (per and (per.unit.period or per.unit.dimension == MODULES))
        )
        is_price = quantity.currency or mentions_role(header, "cost") or "rate" in quantity.name
        if (per or quantity.per_length) and is_price and is_for_flow and not quantity.is_reverse:
            candidates.append(column)
        elif "".join(quantity.name) == "freeflowtime":  # As in the formats for road networks.
            roles["cost"] = column
            return
    _assign_best_guess(table, roles, "cost", candidates)


def _assign_best_guess(table: Table, roles: Roles, role: str, candidates: Sequence[int]) -> None:
    """Give the role to the only candidate, or to the only one whose name is understood."""
    unknown_words = {
        column: unknown_name_words(table.header[column], role)
        for column in candidates
        if holds_numbers(table.cells[:_SAMPLE_ROWS, column].tolist())
    }
    understood = [column for column, words in unknown_words.items() if not words]
    if len(best := understood or list(unknown_words)) != 1:
        return
    roles[role] = best[0]
    if words := unknown_words[best[0]]:
        table.grid.source.warnings.append(
            f"{table.where}: {quoted(table.header[best[0]])} is taken for the {role}, although"
            f" mcflow does not understand {listed(words)}; if that is right, confirm it with"
            f" {keyword('columns', {role: 'HEADER'})}"
        )
