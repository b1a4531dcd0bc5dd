"""Mnetgen and PDS instances: four files for sizes, arcs, shared capacities and supplies.

The files have the same stem, and each line holds these whitespace-separated numbers::

    NAME.nod   the numbers of commodities, nodes, arcs and shared capacities
    NAME.arc   arc, tail, head, commodity, cost, this commodity's own capacity, pointer
    NAME.mut   pointer, capacity
    NAME.sup   node, commodity, supply (a negative supply is a demand)

An arc has one row for each commodity that may use it. A *pointer* is the number of a capacity in
the .mut file, which those commodities share; pointer 0 means none. What the format calls an arc is
a link in mcflow. What it calls a commodity is a *class*: a kind of traffic with its own supplies
and its own costs and limits on links, which mcflow calls the class's rules.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mcflow_core._model.arrays import Floats, Ints, first_true
from mcflow_core._output import quoted
from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.formats.text_rows import (
    Row,
    check_count,
    numbered_lines,
    parse_count,
    rows_to_columns,
    split_lines,
)
from mcflow_core._readers.names import index_numbered_nodes
from mcflow_core._readers.numbers import node_numbers, strict_numbers
from mcflow_core._readers.records import Contents, Demands, NetworkRecord, Place, Rules
from mcflow_core._readers.request import Request
from mcflow_core._readers.rule_rows import RuleRows
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.source import Source

_FILE_NAME = re.compile(r"(?i)(.+)\.(nod|arc|mut|sup)(?:\.gz)?")
_ONLY_NUMBERS = r"[\d\s.-]*$"
_ARC_FIELDS = ["arc", "tail", "head", "commodity", "cost", "capacity", "pointer"]
_SUPPLY_FIELDS = ["node", "commodity", "supply"]
_NO_LIMIT = -1
# A row with this commodity number applies to every commodity.
_ALL_COMMODITIES = "-1"


# This format is tried early, because a .nod file would also pass for the start of a CommaLab file.
@hookimpl(tryfirst=True)
def mcflow_read(file: Request, named: bool) -> Contents | None:
    """Read a Mnetgen instance, given any one of its .nod, .arc, .mut and .sup files.

    Return None for a file of another format, or for one that was given for demands and not for
    links, unless the user ``named`` this format for it.
    """
    match = _FILE_NAME.fullmatch(Path(file.name).name)
    if not match or (file.kind != "links" and not named) or file.source.is_zip:
        if named:
            raise file.error("a Mnetgen file's name ends in .nod, .arc, .mut or .sup")
        return None
    stem, given_extension = match[1], match[2].lower()
    paths = {
        extension: file.files.find(Path(file.name).parent, f"{stem}.{extension}")
        for extension in ("nod", "arc", "mut", "sup")
    }
    # A lone file that holds more than numbers has one of these extensions only by chance.
    is_alone = sum(map(bool, paths.values())) < 2
    if not named and is_alone and not file.starts_like(_ONLY_NUMBERS):
        return None
    existing_paths = {}
    for extension, path in paths.items():
        if not path:
            raise file.error(
                f"a Mnetgen problem consists of four files, and {stem}.{extension} is missing from"
                " this folder"
            )
        existing_paths[extension] = path
    sources = [
        file.source if extension == given_extension else file.files.open(path)
        for extension, path in existing_paths.items()
    ]
    return file.source.record_summary(_parse(*sources))


def _parse(nod_file: Source, arc_file: Source, mut_file: Source, sup_file: Source) -> Contents:
    class_count, node_count, arc_count, pointer_count = _read_sizes(nod_file)
    shared_capacities = _read_shared_capacities(mut_file, pointer_count)
    arc_place, arc_classes, arc_columns = _read_rows(arc_file, _ARC_FIELDS, class_count)
    supply_place, supply_classes, supply_columns = _read_rows(sup_file, _SUPPLY_FIELDS, class_count)

    valid_nodes = range(1, node_count + 1)
    nodes, (row_tails, row_heads, supply_nodes) = index_numbered_nodes(
        node_numbers(arc_columns["tail"], arc_place, valid_nodes),
        node_numbers(arc_columns["head"], arc_place, valid_nodes),
        node_numbers(supply_columns["node"], supply_place, valid_nodes),
    )

    # The rows with the same arc number make up one link, whose ends come from its first row.
    row_arcs = _parse_integers(arc_columns["arc"], "arc", arc_place, 1, arc_count)
    arc_numbers, first_rows, row_links = np.unique(row_arcs, return_index=True, return_inverse=True)
    check_count(arc_file, 1, arc_count, len(arc_numbers), "arc")
    tails, heads = row_tails[first_rows], row_heads[first_rows]
    has_other_ends = (row_tails != tails[row_links]) | (row_heads != heads[row_links])
    if (row := first_true(has_other_ends)) is not None:
        cause = f"arc {arc_columns['arc'][row]} joins different nodes in an earlier row"
        raise arc_place.error(row, cause)
    row_pointers = _parse_integers(arc_columns["pointer"], "pointer", arc_place, 0, pointer_count)
    link_pointers = _pointer_of_each_link(row_pointers, row_links, arc_place)
    link_ids = list(map(str, arc_numbers.tolist()))

    # Each row becomes a rule for its class on its link. A class whose row lacks the link's pointer
    # takes none of the shared capacity, so its usage is 0. NaN keeps the default of 1.
    row_costs = strict_numbers(arc_columns["cost"], "cost", arc_place)
    row_capacities = _parse_capacities(arc_columns["capacity"], arc_place)
    row_usage = np.where(row_pointers == link_pointers[row_links], np.nan, 0)
    # A class may use only the arcs that are listed for it. One more rule for each class, which
    # names no link, therefore gives it capacity 0 on all other links. Those extra rules have no row
    # in the file, so an error in one points to the last row.
    rule_rows = RuleRows(
        error=lambda row, cause: arc_place.error(min(row, len(row_links) - 1), cause),
        classes=[*arc_classes, *map(str, range(1, class_count + 1))],
        links=[*(link_ids[link] for link in row_links.tolist()), *[None] * class_count],
        costs=np.append(row_costs, np.full(class_count, np.nan)),
        capacities=np.append(row_capacities, np.zeros(class_count)),
        usage=np.append(row_usage, np.full(class_count, np.nan)),
    )
    network = NetworkRecord(
        place=Place(arc_place.name, lambda link: arc_place.locate(first_rows[link])),
        nodes=nodes,
        tails=tails,
        heads=heads,
        capacities=shared_capacities[link_pointers],
        costs=row_costs[first_rows],
        ids=link_ids,
        rules=Rules(rule_rows, arc_file.name),
    )
    # A supply is stored as a negative demand, whose source and target are both its node.
    supplies = Demands(
        place=supply_place,
        names=nodes,
        sources=supply_nodes,
        targets=supply_nodes,
        amounts=-strict_numbers(supply_columns["supply"], "supply", supply_place),
        classes=supply_classes,
    )
    return Contents("Mnetgen", network, at_nodes=(supplies,))


def _read_sizes(source: Source) -> tuple[int, int, int, int]:
    """Return the numbers of classes, nodes, arcs and shared capacities in the .nod file."""
    counts = [(line, field) for line, text in numbered_lines(source.text) for field in text.split()]
    if len(counts) != 4:
        raise source.error(
            "expected the numbers of commodities, nodes, arcs and shared capacities", 1
        )
    # Each count is checked against the reader's size limit of this name.
    size_limits = ("demands", "nodes", "links", "links")
    class_count, node_count, arc_count, pointer_count = (
        parse_count(source, line, text, kind)
        for (line, text), kind in zip(counts, size_limits, strict=True)
    )
    # The rules can fill a table with a cell for each class and arc.
    check_limit(source.name, class_count * arc_count, "cells")
    return class_count, node_count, arc_count, pointer_count


def _read_rows(
    source: Source, fields: list[str], class_count: int
) -> tuple[Place, list[str], dict[str, list[str]]]:
    """Read the .arc or .sup file. A row with commodity -1 becomes one row for each commodity.

    Return the rows' locations, the name of each row's class, and a column of text for each field.
    """
    position = fields.index("commodity")

    def expanded_rows() -> Iterator[Row]:
        for line, cells in split_lines(numbered_lines(source.text)):
            if len(cells) > position and cells[position] == _ALL_COMMODITIES:
                for commodity in range(1, class_count + 1):
                    yield line, [*cells[:position], str(commodity), *cells[position + 1 :]]
            else:
                yield line, cells

    place, columns = rows_to_columns(source, expanded_rows(), fields)
    commodities = _parse_integers(columns[position], "commodity", place, 1, class_count)
    return place, list(map(str, commodities)), dict(zip(fields, columns, strict=True))


def _read_shared_capacities(source: Source, count: int) -> Floats:
    """Return the capacities in the .mut file, indexed by pointer. Entry 0 is infinite."""
    # The file is empty if nothing is shared, and `source.text` would refuse an empty file.
    lines = numbered_lines(source.text) if source.data.strip() else ()
    place, (pointer_texts, capacity_texts) = rows_to_columns(
        source, split_lines(lines), ["pointer", "capacity"]
    )
    check_count(source, 1, count, len(pointer_texts), "shared capacity")
    row_capacities = _parse_capacities(capacity_texts, place)
    pointers = _parse_integers(pointer_texts, "pointer", place, 1, count)
    _, first_rows = np.unique(pointers, return_index=True)
    is_repeat = ~np.isin(np.arange(count), first_rows)
    if (row := first_true(is_repeat)) is not None:
        raise place.error(row, f"pointer {pointers[row]} is listed twice")
    capacities = np.full(count + 1, np.inf)
    capacities[pointers] = row_capacities
    return capacities


def _pointer_of_each_link(row_pointers: Ints, row_links: Ints, place: Place) -> Ints:
    """Return each link's pointer, or 0 if none of its rows has one.

    A shared capacity becomes the capacity of a single link. It is therefore an error if a link has
    two pointers, or if a pointer serves two links.
    """
    # Pick one pointer for each link and one link for each pointer. A row with a pointer that
    # disagrees with either choice reveals a conflict.
    link_pointers = np.zeros(row_links.max() + 1, int)
    np.maximum.at(link_pointers, row_links, row_pointers)
    pointer_links = np.zeros(row_pointers.max() + 1, int)
    pointer_links[row_pointers] = row_links
    for is_conflict, reason in (
        (row_pointers != link_pointers[row_links], "its arc also has another pointer"),
        (row_links != pointer_links[row_pointers], "it is also used by another arc"),
    ):
        if (row := first_true(is_conflict & (row_pointers > 0))) is not None:
            raise place.error(
                row,
                f"pointer {row_pointers[row]}: {reason}, but each shared capacity must belong to"
                " exactly one arc, and each arc may have only one",
            )
    return link_pointers


def _parse_capacities(texts: list[str], place: Place) -> Floats:
    """Parse capacities, reading -1 as infinity and refusing any other negative number."""
    capacities = strict_numbers(texts, "capacity", place)
    if (row := first_true((capacities < 0) & (capacities != _NO_LIMIT))) is not None:
        cause = f"the capacity is {capacities[row]:g}; only {_NO_LIMIT} means no limit"
        raise place.error(row, cause)
    return np.where(capacities == _NO_LIMIT, np.inf, capacities)


def _parse_integers(texts: list[str], what: str, place: Place, lowest: int, highest: int) -> Ints:
    """Parse integers from ``lowest`` to ``highest`` inclusive. ``what`` names them in an error."""
    numbers = strict_numbers(texts, what, place)
    is_invalid = (numbers < lowest) | (numbers > highest) | (numbers != np.floor(numbers))
    if (row := first_true(is_invalid)) is not None:
        raise place.error(
            row, f"{what} {quoted(texts[row])} must be a whole number from {lowest} to {highest}"
        )
    return numbers.astype(np.int64)
