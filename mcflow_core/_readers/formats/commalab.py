"""The grid and planar sets of the CommaLab collection: three counts, links, then demands."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from math import inf

from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.formats.text_rows import (
    Row,
    check_count,
    columns_of,
    declared_count,
    numbered_lines,
)
from mcflow_core._readers.names import name_numbers
from mcflow_core._readers.numbers import lenient_numbers, node_numbers, strict_numbers
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Demands, NetworkRecord
from mcflow_core._readers.request import Request
from mcflow_core._readers.source import Source

_START = r"\d+[ \t]*\n\s*\d+\s+\d+\s|\d+[ \t]+\d+[ \t]+\d+[ \t]*\n\s*(?:\S+[ \t]+){3}\S"
# As the intermodal sets write it.
_NO_LIMIT = -1


@hookimpl
def mcflow_read(file: Request, named: bool) -> Contents | None:
    return file.parsed(_parse) if named or file.starts_like(_START) else None


def _parse(source: Source, options: Options) -> Contents:
    rows = numbered_lines(source.text)
    header: list[tuple[int, str]] = []
    for line, text in rows:
        header += [(line, field) for field in text.split()]
        if len(header) >= 3:
            break
    if len(header) != 3:
        raise source.error("expected the numbers of nodes, links and demands", 1)
    node_count, link_count, demand_count = (
        declared_count(source, line, text, kind)
        for (line, text), kind in zip(header, ("nodes", "links", "demands"), strict=True)
    )

    link_rows = list(islice(rows, link_count))
    demand_rows = list(rows)
    # A link has four fields and a demand three, which shows where the links really end.
    links_found = sum(len(text.split()) == 4 for _, text in link_rows + demand_rows)
    check_count(source, header[1][0], link_count, links_found, "link")
    check_count(source, header[2][0], demand_count, len(demand_rows), "demand")
    links, (tails, heads, costs, capacities) = columns_of(
        source, _fields(link_rows), ["tail", "head", "cost", "capacity"]
    )
    trips, (origins, destinations, amounts) = columns_of(
        source, _fields(demand_rows), ["origin", "destination", "demand"]
    )

    allowed = range(1, node_count + 1)
    nodes, ends = name_numbers(
        *(node_numbers(column, links, allowed) for column in (tails, heads)),
        *(node_numbers(column, trips, allowed) for column in (origins, destinations)),
    )
    limits = strict_numbers(capacities, "capacity", links)
    limits[limits == _NO_LIMIT] = inf
    network = NetworkRecord(
        place=links,
        nodes=nodes,
        tails=ends[0],
        heads=ends[1],
        capacities=limits,
        costs=lenient_numbers(costs),
    )
    demands = Demands(
        place=trips,
        names=nodes,
        sources=ends[2],
        targets=ends[3],
        amounts=strict_numbers(amounts, "demand", trips),
    )
    return Contents("CommaLab", network, demands if demand_count else None)


def _fields(lines: Iterable[tuple[int, str]]) -> Iterator[Row]:
    """One at a time: a list for each line at once would keep the garbage collector busy."""
    return ((line, text.split()) for line, text in lines)
