"""Repetita: counted NODES, EDGES and DEMANDS blocks, each with a line of column names."""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._output import quoted
from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.formats.text_rows import (
    Row,
    check_count,
    columns_of,
    declared_count,
    numbered_lines,
)
from mcflow_core._readers.names import ids_if_usable, name_numbers
from mcflow_core._readers.numbers import lenient_numbers, node_numbers, strict_numbers
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Demands, NetworkRecord, Place
from mcflow_core._readers.request import Request
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import TRUNCATED
from mcflow_core._vocabulary.amounts import Units

_START = r"(?i)(?:nodes|demands)[ \t]+\S+[ \t]*\n\s*label[ \t]"
_UNITS = Units("kbit/s")
# For each block: what it counts, and the columns that it must have.
_BLOCKS = {
    "NODES": ("node", ("label", "x", "y")),
    "EDGES": ("link", ("label", "src", "dest", "weight", "bw")),
    "DEMANDS": ("demand", ("label", "src", "dest", "bw")),
}


@attrs.frozen
class _Block:
    place: Place
    columns: dict[str, list[str]]


@hookimpl
def mcflow_read(file: Request, named: bool) -> Contents | None:
    return file.parsed(_parse) if named or file.starts_like(_START) else None


def _parse(source: Source, options: Options) -> Contents:
    blocks = _blocks(source)
    if ("NODES" in blocks) != ("EDGES" in blocks):
        raise source.error(f"a network needs a NODES and an EDGES block{TRUNCATED}")
    for title, block in blocks.items():
        noun, used = _BLOCKS[title]
        source.review(f"{noun}s", {k: cells for k, cells in block.columns.items() if k not in used})
    return Contents(
        "Repetita",
        _network(blocks["NODES"], blocks["EDGES"]) if "NODES" in blocks else None,
        _demands(blocks["DEMANDS"]) if "DEMANDS" in blocks else None,
    )


def _blocks(source: Source) -> dict[str, _Block]:
    rows: dict[str, list[Row]] = {}
    current = None
    for line, text in numbered_lines(source.text):
        fields = text.split()
        if len(fields) == 2 and fields[0].upper() in _BLOCKS:
            current = fields[0].upper()
            if current in rows:
                raise source.error(f"a second {current} block", line)
            rows[current] = []
        if current is None:
            raise source.error(f"expected NODES or DEMANDS and a count, not {quoted(text)}", line)
        rows[current].append((line, fields))
    return {title: _block(source, title, block) for title, block in rows.items()}


def _block(source: Source, title: str, rows: list[Row]) -> _Block:
    noun, needed = _BLOCKS[title]
    line, (_, count) = rows[0]
    check_count(source, line, declared_count(source, line, count, noun + "s"), len(rows[2:]), noun)
    names = [name.lower() for name in rows[1][1]] if rows[1:] else []
    if not set(needed) <= set(names):
        raise source.error(f"{title} must be followed by the line {' '.join(needed)!r}", line)
    place, columns = columns_of(source, rows[2:], names)
    return _Block(place, dict(zip(names, columns, strict=True)))


def _network(nodes: _Block, links: _Block) -> NetworkRecord:
    positions = range(len(nodes.columns["label"]))
    coordinates = np.column_stack([lenient_numbers(nodes.columns[axis]) for axis in "xy"])
    return NetworkRecord(
        place=links.place,
        nodes=list(map(str, positions)),
        labels=nodes.columns["label"],
        coordinates=coordinates if coordinates.any() else None,  # All zero stands for unknown.
        tails=node_numbers(links.columns["src"], links.place, positions),
        heads=node_numbers(links.columns["dest"], links.place, positions),
        capacities=strict_numbers(links.columns["bw"], "capacity", links.place),
        costs=lenient_numbers(links.columns["weight"]),
        ids=ids_if_usable(links.columns["label"]),
        units=_UNITS,
    )


def _demands(block: _Block) -> Demands:
    names, (sources, targets) = name_numbers(
        *(node_numbers(block.columns[end], block.place) for end in ("src", "dest"))
    )
    return Demands(
        place=block.place,
        names=names,
        sources=sources,
        targets=targets,
        amounts=strict_numbers(block.columns["bw"], "demand", block.place),
        ids=ids_if_usable(block.columns["label"]),
        is_trip_table=True,
        units=_UNITS,
    )
