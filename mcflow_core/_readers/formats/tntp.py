"""TNTP, the format of the Transportation Networks for Research collection."""

from __future__ import annotations

import re
from decimal import Decimal
from itertools import islice
from pathlib import Path

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.columns import LARGEST_NUMBER
from mcflow_core._output import counted, quoted
from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.folders import find
from mcflow_core._readers.formats.text_rows import (
    check_count,
    columns_of,
    declared_count,
    numbered_lines,
)
from mcflow_core._readers.names import name_numbers
from mcflow_core._readers.numbers import (
    NUMBER,
    WHOLE_NUMBER,
    lenient_numbers,
    node_numbers,
    plain_number,
    product,
    strict_numbers,
)
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Demands, NetworkRecord, Place
from mcflow_core._readers.request import Request
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import TRUNCATED, without_folders

_START = (
    r"(?i)(?:<[\w ]+>.*+\s*+)*?<(?:number of|first thru|total od|end of meta)"
    r"|origin\s+\d+\s+\d+\s*:"
)
# Each key's line and value.
Metadata = dict[str, tuple[int, str]]

_COLUMNS = [
    *("tail", "head", "capacity", "length", "free-flow time"),
    *("B", "power", "speed", "toll", "type", "further columns"),
]
_USED = ("tail", "head", "capacity", "free-flow time")
_USED_KEY = re.compile("NUMBER OF|FIRST THRU|END OF|ORIGINAL HEADER")
_EMPTY_FIELD = re.compile(r"\t\s*\t")
_METADATA = re.compile(r"\s*<([^>]*)>(.*)")
_ORIGIN = rf"origin\s+{WHOLE_NUMBER}(?!\S)"
_TRIP = rf"{WHOLE_NUMBER}\s*:\s*{NUMBER}(?![^\s;])"
# A bounded repeat keeps the matcher's memory small on a table of millions.
_TRIPS = re.compile(rf"(?:(?:{_TRIP}|{_ORIGIN})[\s;]*){{1,2000}}", re.ASCII)
_PUNCTUATION_TO_SPACES = str.maketrans(":;", "  ")


@hookimpl
def mcflow_read(file: Request, named: bool) -> Contents | None:
    if not (named or file.starts_like(_START)):
        return None
    contents = file.parsed(_parse)
    if file.kind == "demands":
        return contents
    return contents.changed(lambda network: _with_node_file(network, file))


def _parse(source: Source, options: Options) -> Contents:
    metadata, body = _split(source)
    if "TOTAL OD FLOW" in metadata or body.lstrip()[:6].lower() == "origin":
        return Contents("TNTP", demands=_demands(source, metadata, body))
    return Contents("TNTP", _network(source, metadata, body))


def _split(source: Source) -> tuple[Metadata, str]:
    """The metadata, and the text with metadata and comments blanked so that lines stay put."""
    metadata: Metadata = {}
    text = re.sub(r"~.*", "", source.text)
    last = 0
    for line, content in numbered_lines(text):
        if not (match := _METADATA.match(content)):
            break
        metadata[" ".join(match[1].upper().split())] = (line, match[2].strip())
        last = line
    return metadata, "\n" * last + "".join(text.split("\n", last)[last:])


def _count(source: Source, metadata: Metadata, key: str, kind: str) -> int | None:
    return declared_count(source, *metadata[key], kind) if key in metadata else None


def _link_fields(text: str) -> list[str]:
    """One for each of the usual columns. Two tabs in a row enclose an empty field."""
    text = text.strip().removesuffix(";").rstrip()
    fields = text.split()
    if _EMPTY_FIELD.search(text):
        tabbed = [field for cell in text.split("\t") for field in cell.split() or [""]]
        fields = tabbed if all(tabbed[:3]) else fields  # Else the tabs only line the columns up.
    if len(fields) < 3:
        return fields
    last = len(_COLUMNS) - 1
    return [*(fields + [""] * last)[:last], " ".join(fields[last:])]


def _network(source: Source, metadata: Metadata, body: str) -> NetworkRecord:
    node_count = _count(source, metadata, "NUMBER OF NODES", "nodes")
    zone_count = _count(source, metadata, "NUMBER OF ZONES", "nodes") or 0
    link_count = _count(source, metadata, "NUMBER OF LINKS", "links")
    lines = list(numbered_lines(body))
    if link_count is not None:
        check_count(source, metadata["NUMBER OF LINKS"][0], link_count, len(lines), "link")
    for line, text in lines:
        if ";" in text.rstrip("; \t"):
            raise source.error("expected one link on a line, with ';' only at its end", line)
    if len(lines) > 1 and ";" not in lines[-1][1]:
        widths = [len(text.replace(";", " ").split()) for _, text in lines[-2:]]
        if widths[1] < widths[0]:
            raise source.error(f"the last link is incomplete{TRUNCATED}", lines[-1][0])
    rows = ((line, _link_fields(text)) for line, text in lines)
    place, columns = columns_of(source, rows, _COLUMNS)
    fields = dict(zip(_COLUMNS, columns, strict=True))
    tail_texts, head_texts, capacity_texts, times = map(fields.pop, _USED)

    ends = [node_numbers(column, place) for column in (tail_texts, head_texts)]
    used = np.union1d(*ends)
    if node_count is not None and len(used) > node_count:
        cause = f"the header says {counted(node_count, 'node')}, but the links join {len(used):,}"
        raise source.error(cause, metadata["NUMBER OF NODES"][0])
    # Where nodes are numbered from 1, the first are zones. Trips may name one without links.
    from_one = node_count is not None and used.max(initial=0) <= node_count
    zones = np.arange(1, min(zone_count, len(used)) + 1 if from_one else 1)
    nodes, (tails, heads, _) = name_numbers(*ends, zones)
    first_thru = 0
    if "FIRST THRU NODE" in metadata:
        line, text = metadata["FIRST THRU NODE"]
        (first_thru,) = node_numbers([text], Place.of_lines(source.name, [line]))
    capacities = strict_numbers(capacity_texts, "capacity", place)
    if len(capacities) > 1 and (capacities == 1).all():
        source.warn("every capacity is 1, which this format uses as a placeholder")
    if re.search(r"(?i)<ORIGINAL HEADER>.*capacity \(per lane\)", source.text[:10_000]):
        source.note("capacity is per lane, and multiplied by lanes")
        lanes = ["".join(text.replace(";", " ").split()[9:10]) for _, text in lines]
        capacities = product(capacities, strict_numbers(lanes, "number of lanes", place))
        del fields["type"]
    source.review("links", fields)
    source.review("graph", {k: [v] for k, (_, v) in metadata.items() if not _USED_KEY.match(k)})
    return NetworkRecord(
        place=place,
        nodes=nodes,
        tails=tails,
        heads=heads,
        capacities=capacities,
        costs=lenient_numbers(times) if any(times) else None,
        no_transit=np.union1d(used, zones) < first_thru,
    )


def _with_node_file(network: NetworkRecord, file: Request) -> NetworkRecord:
    """The coordinates of X_net.tntp are in X_node.tntp. They are never essential."""
    path = Path(file.name)
    parts = re.fullmatch(r"(?i)(.*)_net(?:work)?(.*?)(?:\.gz)?", path.name)
    for word in ("_node", "_nodes"):
        if parts and (node_file := find(path.parent, parts[1] + word + parts[2])):
            try:
                return _with_coordinates(network, file.files.open(node_file))
            except InputError as error:
                cause = without_folders(str(error), str(node_file))
                file.source.warnings.append(f"{cause}; coordinates are left out")
    return network


def _with_coordinates(network: NetworkRecord, source: Source) -> NetworkRecord:
    """A node file has a node's number, x and y on each line, under an optional header."""
    rows = [
        (line, text.replace(";", " ").split()[:3]) for line, text in numbered_lines(source.text)
    ]
    _, (nodes, x, y) = columns_of(source, rows, ["node", "x", "y"])
    known = dict(zip(nodes, zip(lenient_numbers(x), lenient_numbers(y), strict=True), strict=True))
    source.note("coordinates")
    coordinates = np.array([known.get(node, (np.nan, np.nan)) for node in network.nodes])
    return attrs.evolve(network, coordinates=coordinates)


def _demands(source: Source, metadata: Metadata, body: str) -> Demands:
    body = body.lower()
    _check_trips(source, body)
    # With "origin 7" written as the entry "-1 : 7", the whole table is one run of number pairs.
    numbers = body.strip().replace("origin", "-1").translate(_PUNCTUATION_TO_SPACES)
    keys, values = np.fromstring(numbers, sep=" ").reshape(-1, 2).T
    is_origin = keys < 0
    origins = values[is_origin][np.cumsum(is_origin) - 1]
    names, (sources, targets) = name_numbers(origins[~is_origin], keys[~is_origin])
    amounts = values[~is_origin]

    def locate(index: int) -> str:
        colon = next(islice(re.finditer(":", body), index, None))
        return source.where(body.count("\n", 0, colon.start()) + 1)

    place = Place(source.name, locate)
    for index in np.flatnonzero(np.abs(amounts) > LARGEST_NUMBER)[:1]:
        raise place.error(index, "the demand is too large")
    if "TOTAL OD FLOW" in metadata:
        zone_count = _count(source, metadata, "NUMBER OF ZONES", "nodes") or 0
        looks_cut = is_origin.sum() < zone_count or not body.rstrip().endswith(";")
        _check_total(source, *metadata["TOTAL OD FLOW"], float(amounts.sum()), looks_cut)
    return Demands(
        place=place,
        names=names,
        sources=sources,
        targets=targets,
        amounts=amounts,
        is_trip_table=True,
        names_zones=True,
    )


def _check_trips(source: Source, body: str) -> None:
    position = len(body) - len(body.lstrip())
    if body.startswith("origin", position):
        while match := _TRIPS.match(body, position):
            position = match.end()
    if position < len(body):
        found, _, rest = body[position:].partition("\n")
        hint = "" if rest.strip() or ";" in found else TRUNCATED
        cause = f"expected 'Origin N', then 'destination : volume;', not {quoted(found)}{hint}"
        raise source.error(cause, body.count("\n", 0, position) + 1)


def _check_total(source: Source, line: int, text: str, found: float, looks_cut: bool) -> None:
    """A total that disagrees means a table that was cut off, or else one that was edited."""
    declared = plain_number(text)
    if not 0 < declared < np.inf:
        return
    last_digit = 10.0 ** int(Decimal(text).as_tuple().exponent)
    if abs(found - declared) <= max(last_digit, 1e-5 * declared):
        return
    cause = f"the header's total is {declared:,.10g}, but the trips add up to {found:,.10g}"
    if found < declared and looks_cut:
        raise source.error(f"{cause}{TRUNCATED} If it is not, correct the total", line)
    source.warn(cause + (TRUNCATED if found < declared else ""), line)
