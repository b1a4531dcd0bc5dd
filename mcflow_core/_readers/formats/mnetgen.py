"""Mnetgen and PDS: four files with one stem, for sizes, arcs, shared capacities and supplies.

What they call a commodity is a class here, and what they call an arc is a link.
"""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.makers.classes import RuleRows
from mcflow_core._output import quoted
from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.folders import find
from mcflow_core._readers.formats.text_rows import (
    check_count,
    columns_of,
    declared_count,
    numbered_lines,
)
from mcflow_core._readers.names import name_numbers
from mcflow_core._readers.numbers import node_numbers, strict_numbers
from mcflow_core._readers.records import Contents, Demands, NetworkRecord, Place, Rules
from mcflow_core._readers.request import Request
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.source import Source

_NAME = re.compile(r"(?i)(.+)\.(nod|arc|mut|sup)(?:\.gz)?")
_ARC_FIELDS = ["arc", "tail", "head", "commodity", "cost", "capacity", "pointer"]
_NO_LIMIT = -1
# In place of a commodity's number.
_EVERY = "-1"


# Its file of sizes starts as CommaLab's files do.
@hookimpl(tryfirst=True)
def mcflow_read(file: Request, named: bool) -> Contents | None:
    match = _NAME.fullmatch(Path(file.name).name)
    if not match or (file.kind != "links" and not named) or file.source.is_zip:
        if named:
            raise file.error("a Mnetgen file's name ends in .nod, .arc, .mut or .sup")
        return None
    paths = {
        end: find(Path(file.name).parent, f"{match[1]}.{end}")
        for end in ("nod", "arc", "mut", "sup")
    }
    if not named and sum(map(bool, paths.values())) < 2 and not file.starts_like(r"[\d\s.-]*$"):
        return None
    for end in (end for end, path in paths.items() if not path):
        raise file.error(f"a Mnetgen problem is four files, and {match[1]}.{end} is not beside it")
    sizes, arcs, shared, supplies = (
        file.source if end == match[2].lower() else file.files.open(path or "")
        for end, path in paths.items()
    )
    return file.source.described(_parse(sizes, arcs, shared, supplies))


def _parse(sizes: Source, arcs: Source, shared: Source, supplies: Source) -> Contents:
    counts = [(line, field) for line, text in numbered_lines(sizes.text) for field in text.split()]
    if len(counts) != 4:
        raise sizes.error(
            "expected the numbers of commodities, nodes, arcs and shared capacities", 1
        )
    classes, node_count, arc_count, pointer_count = (
        declared_count(sizes, line, text, kind)
        for (line, text), kind in zip(counts, ("demands", "nodes", "links", "links"), strict=True)
    )
    check_limit(sizes.name, classes * arc_count, "cells")
    limits = _shared_capacities(shared, pointer_count)
    place, owners, (numbers, tails, heads, _, costs, own, pointers) = _rows(
        arcs, _ARC_FIELDS, classes
    )
    markets, sellers, (at, _, amounts) = _rows(supplies, ["node", "commodity", "supply"], classes)

    allowed = range(1, node_count + 1)
    nodes, ends = name_numbers(
        *(node_numbers(column, place, allowed) for column in (tails, heads)),
        node_numbers(at, markets, allowed),
    )
    ids, firsts, links = np.unique(
        _whole(numbers, "arc", place, 1, arc_count), return_index=True, return_inverse=True
    )
    check_count(arcs, 1, arc_count, len(ids), "arc")
    for row in np.flatnonzero(
        (ends[0] != ends[0][firsts][links]) | (ends[1] != ends[1][firsts][links])
    )[:1]:
        raise place.error(row, f"arc {numbers[row]} has other ends in an earlier row")
    pointing = _whole(pointers, "pointer", place, 0, pointer_count)
    pointer_of = _one_pointer_each(pointing, links, place)

    names = list(map(str, ids.tolist()))
    unit_costs = strict_numbers(costs, "cost", place)
    network = NetworkRecord(
        place=Place(place.name, lambda link: place.locate(firsts[link])),
        nodes=nodes,
        tails=ends[0][firsts],
        heads=ends[1][firsts],
        capacities=limits[pointer_of],
        costs=unit_costs[firsts],
        ids=names,
        rules=Rules(
            # A commodity may use only the arcs that are listed for it.
            RuleRows(
                error=lambda row, cause: place.error(min(row, len(links) - 1), cause),
                classes=[*owners, *map(str, range(1, classes + 1))],
                links=[*(names[link] for link in links.tolist()), *[None] * classes],
                costs=np.append(unit_costs, np.full(classes, np.nan)),
                capacities=np.append(_limits(own, place), np.zeros(classes)),
                usage=np.append(
                    np.where(pointing == pointer_of[links], np.nan, 0), [np.nan] * classes
                ),
            ),
            arcs.name,
        ),
    )
    at_nodes = Demands(
        place=markets,
        names=nodes,
        sources=ends[2],
        targets=ends[2],
        amounts=-strict_numbers(amounts, "supply", markets),
        classes=sellers,
    )
    return Contents("Mnetgen", network, at_nodes=(at_nodes,))


def _rows(
    source: Source, fields: list[str], classes: int
) -> tuple[Place, list[str], list[list[str]]]:
    """Each row's place, class and fields. A row for every commodity is repeated for each."""
    at = fields.index("commodity")
    split = ((line, text.split()) for line, text in numbered_lines(source.text))
    rows = (
        (line, [*cells[:at], owner, *cells[at + 1 :]] if owner else cells)
        for line, cells in split
        for owner in (map(str, range(1, classes + 1)) if cells[at : at + 1] == [_EVERY] else [""])
    )
    place, columns = columns_of(source, rows, fields)
    return place, list(map(str, _whole(columns[at], "commodity", place, 1, classes))), columns


def _shared_capacities(source: Source, count: int) -> Floats:
    """By pointer. Pointer 0 stands for none."""
    lines = numbered_lines(source.text) if source.data.strip() else ()
    rows = ((line, text.split()) for line, text in lines)
    place, (pointers, capacities) = columns_of(source, rows, ["pointer", "capacity"])
    check_count(source, 1, count, len(pointers), "shared capacity")
    limits = np.full(count + 1, np.inf)
    limits[numbers := _whole(pointers, "pointer", place, 1, count)] = _limits(capacities, place)
    for row in np.setdiff1d(np.arange(count), np.unique(numbers, return_index=True)[1])[:1]:
        raise place.error(row, f"pointer {numbers[row]} is listed twice")
    return limits


def _one_pointer_each(pointers: Ints, links: Ints, place: Place) -> Ints:
    """By link, its pointer. A commodity whose row has none takes none of that capacity."""
    of_link, served = np.zeros(links.max() + 1, int), np.zeros(pointers.max() + 1, int)
    np.maximum.at(of_link, links, pointers)
    served[pointers] = links
    for wrong, fault in (
        (pointers != of_link[links], "its arc has another pointer too"),
        (links != served[pointers], "it serves another arc too"),
    ):
        for row in np.flatnonzero(wrong & (pointers > 0))[:1]:
            cause = f"pointer {pointers[row]}: {fault}, but a shared capacity must be one arc's"
            raise place.error(row, cause)
    return of_link


def _limits(texts: list[str], place: Place) -> Floats:
    limits = strict_numbers(texts, "capacity", place)
    for row in np.flatnonzero((limits < 0) & (limits != _NO_LIMIT))[:1]:
        raise place.error(row, f"the capacity is {limits[row]:g}; only {_NO_LIMIT} means no limit")
    return np.where(limits == _NO_LIMIT, np.inf, limits)


def _whole(texts: list[str], what: str, place: Place, least: int, most: int) -> Ints:
    numbers = strict_numbers(texts, what, place)
    for row in np.flatnonzero(
        (numbers < least) | (numbers > most) | (numbers != np.floor(numbers))
    )[:1]:
        raise place.error(row, f"{what} {quoted(texts[row])} is not one of {least} to {most}")
    return numbers.astype(np.int64)
