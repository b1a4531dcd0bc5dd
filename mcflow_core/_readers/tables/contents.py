"""Decide whether a CSV file or a worksheet holds links or demands, and parse it accordingly.

This is how the rest of the readers turn a ``Grid`` of text cells into ``Contents``, the record of
what a file says. Demands come in three layouts: a list of source-target pairs, a list of supplies
and demands at single nodes, or an origin-destination matrix.

A *role* is the meaning of a column, such as "capacity". A *pair table* is one with a source and a
target in each row, so it may hold either links or demands.
"""

from __future__ import annotations

import re

from mcflow_core._readers.headers import DEMAND_HEADERS, LINK_HEADERS
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents
from mcflow_core._readers.tables.demands import read_demand_table
from mcflow_core._readers.tables.ends import guess_ends
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.links import read_link_ends, with_link_columns
from mcflow_core._readers.tables.matrix import find_matrix_corner, read_matrix
from mcflow_core._readers.tables.pair_tables import (
    find_pair_table,
    has_source_and_target,
    pair_table_header,
    pair_table_roles,
)
from mcflow_core._readers.tables.supplies import holds_supplies, parse_supplies
from mcflow_core._vocabulary.spelling import words

# If no header has a usual name for the amounts, these words tell links from demands.
_OF_LINKS = re.compile(r"\b(?:capacity|max|rating|throughput|speed|metric|cost|length|distance)\b")
_OF_DEMANDS = re.compile(r"\b(?:demand|volume|traffic|quantity|qty|tonnage|require\w*|forecast)\b")


def possible_table_kinds(grid: Grid, options: Options) -> set[str]:
    """Return the kinds of table that the grid could be, judging mainly by its header.

    The result is ``{"supplies"}`` or a subset of ``{"links", "demands"}``. Links and demands both
    have a source and a target, so a column of capacities or of demands tells them apart. If the
    header has both or neither, it could be either kind. This also guesses unusual headers for the
    source and the target, and records them in the grid.
    """
    roles = {
        "links": pair_table_roles(grid, LINK_HEADERS, options.columns),
        "demands": pair_table_roles(grid, DEMAND_HEADERS, options.demand_columns),
    }
    kinds = {kind for kind in roles if {"source", "target"} <= roles[kind]}
    if not kinds and holds_supplies(grid, options):
        return {"supplies"}
    if not kinds and find_matrix_corner(grid):
        return {"demands"}
    if not kinds:
        if grid.guessed_ends or not (guess := guess_ends(grid)):
            return set()
        grid.guessed_ends.update(source=guess.source, target=guess.target)
        return possible_table_kinds(grid, options)
    has_capacity, has_demand = "capacity" in roles["links"], "demand" in roles["demands"]
    if not (has_capacity or has_demand):
        header = " ".join(map(words, pair_table_header(grid, LINK_HEADERS, options.columns)))
        has_capacity, has_demand = (bool(hint.search(header)) for hint in (_OF_LINKS, _OF_DEMANDS))
    if has_capacity == has_demand:
        return kinds
    likely_kind = "links" if has_capacity else "demands"
    return {likely_kind} if likely_kind in kinds else kinds


def parse_links(grid: Grid, options: Options) -> Contents:
    """Read the grid as a table with one link in each row."""
    table, roles = find_pair_table(grid, LINK_HEADERS, options.columns, options)
    network = with_link_columns(read_link_ends(table, roles), table, roles, options)
    return Contents(grid.format, network, fields=table.header)


def parse_demands(grid: Grid, options: Options) -> Contents:
    """Read the grid as demands, in whichever of the three layouts it has."""
    chosen = options.demand_columns
    if not has_source_and_target(grid, DEMAND_HEADERS, chosen):
        if holds_supplies(grid, options):
            return parse_supplies(grid, options)
        if corner := find_matrix_corner(grid):
            return Contents(grid.format, demands=read_matrix(grid, corner, options))
    # If the grid has none of the layouts, this raises an error that names the missing column.
    table, roles = find_pair_table(grid, DEMAND_HEADERS, chosen, options)
    return Contents(
        grid.format, demands=read_demand_table(table, roles, options), fields=table.header
    )
