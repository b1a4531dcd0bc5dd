"""Repetita's .graph and .demands files, with blocks of nodes, edges and demands.

A block has a title with its number of rows, then a line of column names, then the rows::

    NODES 2            EDGES 1                          DEMANDS 1
    label x y          label src dest weight bw delay   label src dest bw
    Oslo 10.7 59.9     e0 0 1 10 40000 7                d0 0 1 2500
    Bergen 5.3 60.4

The blocks follow one another: NODES and EDGES in a .graph file, and DEMANDS in a .demands file.
``src`` and ``dest`` are positions in the NODES block, from 0. Links are directed, ``weight`` is
read as the cost, ``delay`` as the latency, and ``bw`` is a capacity or a demand in kbit/s.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._model.columns import LATENCY
from mcflow_core._output import quoted
from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.formats.text_rows import (
    Row,
    check_count,
    numbered_lines,
    parse_count,
    rows_to_columns,
)
from mcflow_core._readers.names import ids_if_usable, index_numbered_nodes
from mcflow_core._readers.numbers import lenient_numbers, node_numbers, strict_numbers
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Demands, LinkColumn, NetworkRecord, Place
from mcflow_core._readers.request import Request
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import TRUNCATED
from mcflow_core._vocabulary.amounts import Units

_FILE_START = r"(?i)(?:nodes|demands)[ \t]+\S+[ \t]*\n\s*label[ \t]"
_UNITS = Units("kbit/s")
# For each block's title, this gives the word for one of its rows, and its required columns.
_BLOCK_LAYOUTS = {
    "NODES": ("node", ("label", "x", "y")),
    "EDGES": ("link", ("label", "src", "dest", "weight", "bw")),
    "DEMANDS": ("demand", ("label", "src", "dest", "bw")),
}


@attrs.frozen
class _RepetitaBlock:
    #: Maps a row's index to its file and line.
    place: Place
    #: The cells of each column, by its name in lower case.
    columns: dict[str, list[str]]


@hookimpl
def mcflow_read(file: Request, named: bool) -> Contents | None:
    """Read a Repetita .graph or .demands file.

    The file is parsed if the user named this format or if it starts with a Repetita block.
    """
    return file.parsed(_parse) if named or file.starts_like(_FILE_START) else None


def _parse(source: Source, options: Options) -> Contents:
    blocks = _read_blocks(source)
    if ("NODES" in blocks) != ("EDGES" in blocks):
        raise source.error(f"a network needs a NODES and an EDGES block{TRUNCATED}")
    # Tell the user about further columns, which are not used.
    for title, block in blocks.items():
        noun, required = _BLOCK_LAYOUTS[title]
        used = (*required, "delay") if title == "EDGES" else required
        unused = {name: cells for name, cells in block.columns.items() if name not in used}
        source.review(f"{noun}s", unused)
    return Contents(
        "Repetita",
        _read_network(blocks["NODES"], blocks["EDGES"]) if "NODES" in blocks else None,
        _read_demands(blocks["DEMANDS"]) if "DEMANDS" in blocks else None,
    )


def _read_blocks(source: Source) -> dict[str, _RepetitaBlock]:
    """Split the file at its title lines, and return the blocks by title."""
    rows_by_title: dict[str, list[Row]] = {}
    title = None
    for line, text in numbered_lines(source.text):
        fields = text.split()
        if len(fields) == 2 and fields[0].upper() in _BLOCK_LAYOUTS:
            title = fields[0].upper()
            if title in rows_by_title:
                raise source.error(f"a second {title} block", line)
            rows_by_title[title] = []
        if title is None:
            raise source.error(f"expected NODES or DEMANDS and a count, not {quoted(text)}", line)
        rows_by_title[title].append((line, fields))
    return {title: _parse_block(source, title, rows) for title, rows in rows_by_title.items()}


def _parse_block(source: Source, title: str, rows: list[Row]) -> _RepetitaBlock:
    """Check a block's count and columns. ``rows`` starts with its title and its column names."""
    noun, required = _BLOCK_LAYOUTS[title]
    title_line, (_, count_text) = rows[0]
    data_rows = rows[2:]
    declared = parse_count(source, title_line, count_text, noun + "s")
    check_count(source, title_line, declared, len(data_rows), noun)
    names = [name.lower() for name in rows[1][1]] if len(rows) > 1 else []
    if not set(required) <= set(names):
        cause = f"{title} must be followed by the line {' '.join(required)!r}"
        raise source.error(cause, title_line)
    place, columns = rows_to_columns(source, data_rows, names)
    return _RepetitaBlock(place, dict(zip(names, columns, strict=True)))


def _read_network(nodes: _RepetitaBlock, links: _RepetitaBlock) -> NetworkRecord:
    """Return the network. Nodes are named by their positions, as a .demands file names them."""
    positions = range(len(nodes.columns["label"]))
    coordinates = np.column_stack([lenient_numbers(nodes.columns[axis]) for axis in "xy"])
    planning = {}
    if "delay" in links.columns:  # The format names no unit for it, so it is not converted.
        delays = lenient_numbers(links.columns["delay"])
        planning[LATENCY] = LinkColumn("delay", delays)
    return NetworkRecord(
        place=links.place,
        nodes=list(map(str, positions)),
        labels=nodes.columns["label"],
        # A file whose coordinates are unknown has zeros for all of them.
        coordinates=coordinates if coordinates.any() else None,
        tails=node_numbers(links.columns["src"], links.place, positions),
        heads=node_numbers(links.columns["dest"], links.place, positions),
        capacities=strict_numbers(links.columns["bw"], "capacity", links.place),
        costs=lenient_numbers(links.columns["weight"]),  # Text gives NaN instead of an error.
        ids=ids_if_usable(links.columns["label"]),
        planning=planning,
        units=_UNITS,
    )


def _read_demands(block: _RepetitaBlock) -> Demands:
    """Return the demands, with their ends as positions among the node numbers that occur."""
    names, (sources, targets) = index_numbered_nodes(
        node_numbers(block.columns["src"], block.place),
        node_numbers(block.columns["dest"], block.place),
    )
    return Demands(
        place=block.place,
        names=names,
        sources=sources,
        targets=targets,
        amounts=strict_numbers(block.columns["bw"], "demand", block.place),
        ids=ids_if_usable(block.columns["label"]),
        is_trip_table=True,  # Zero demands, and those from a node to itself, are then skipped.
        units=_UNITS,
    )
