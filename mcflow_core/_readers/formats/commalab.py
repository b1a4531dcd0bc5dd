"""The grid, planar and intermodal instances of the CommaLab collection.

A file holds three counts, then the directed links, then the demands. Nodes are numbered from 1::

    3 2 1       the numbers of nodes, links and demands, on one line or on three
    1 2 7 100   a link: tail, head, cost, capacity
    2 3 4 -1    a link without a capacity limit
    1 3 60      a demand: origin, destination, amount
"""

from __future__ import annotations

from itertools import islice
from math import inf

from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.formats.text_rows import (
    check_count,
    numbered_lines,
    parse_count,
    rows_to_columns,
    split_lines,
)
from mcflow_core._readers.names import index_numbered_nodes
from mcflow_core._readers.numbers import lenient_numbers, node_numbers, strict_numbers
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Demands, NetworkRecord
from mcflow_core._readers.request import Request
from mcflow_core._readers.source import Source

# A file starts with one count alone on a line and two more after it, or else with all three counts
# on one line and a link of four fields on the next.
_FILE_START = r"\d+[ \t]*\n\s*\d+\s+\d+\s|\d+[ \t]+\d+[ \t]+\d+[ \t]*\n\s*(?:\S+[ \t]+){3}\S"
# The intermodal instances write this capacity for a link without a limit.
_NO_LIMIT = -1


@hookimpl
def mcflow_read(file: Request, named: bool) -> Contents | None:
    """Read a benchmark instance from the CommaLab collection.

    The file is parsed if the user named this format or if it starts with three counts.
    """
    return file.parsed(_parse) if named or file.starts_like(_FILE_START) else None


def _parse(source: Source, options: Options) -> Contents:
    lines = numbered_lines(source.text)
    counts: list[tuple[int, str]] = []  # The line number and the text of each count.
    for line, text in lines:
        counts += [(line, field) for field in text.split()]
        if len(counts) >= 3:
            break
    if len(counts) != 3:
        raise source.error("expected the numbers of nodes, links and demands", 1)
    node_count, link_count, demand_count = (
        parse_count(source, line, text, kind)
        for (line, text), kind in zip(counts, ("nodes", "links", "demands"), strict=True)
    )

    link_lines = list(islice(lines, link_count))
    demand_lines = list(lines)
    # A link has four fields and a demand has three, so links can be counted without the header.
    actual_link_count = sum(len(text.split()) == 4 for _, text in link_lines + demand_lines)
    check_count(source, counts[1][0], link_count, actual_link_count, "link")
    check_count(source, counts[2][0], demand_count, len(demand_lines), "demand")
    # A place gives each row's line number, for error messages.
    link_place, (tail_texts, head_texts, cost_texts, capacity_texts) = rows_to_columns(
        source, split_lines(link_lines), ["tail", "head", "cost", "capacity"]
    )
    demand_place, (origin_texts, destination_texts, amount_texts) = rows_to_columns(
        source, split_lines(demand_lines), ["origin", "destination", "demand"]
    )

    valid_nodes = range(1, node_count + 1)
    nodes, (tails, heads, origins, destinations) = index_numbered_nodes(
        node_numbers(tail_texts, link_place, valid_nodes),
        node_numbers(head_texts, link_place, valid_nodes),
        node_numbers(origin_texts, demand_place, valid_nodes),
        node_numbers(destination_texts, demand_place, valid_nodes),
    )
    capacities = strict_numbers(capacity_texts, "capacity", link_place)
    capacities[capacities == _NO_LIMIT] = inf
    network = NetworkRecord(
        place=link_place,
        nodes=nodes,
        tails=tails,
        heads=heads,
        capacities=capacities,
        # Most objectives ignore costs, so an unreadable cost is not an error here.
        costs=lenient_numbers(cost_texts),
    )
    demands = Demands(
        place=demand_place,
        names=nodes,
        sources=origins,
        targets=destinations,
        amounts=strict_numbers(amount_texts, "demand", demand_place),
    )
    return Contents("CommaLab", network, demands if demand_count else None)
