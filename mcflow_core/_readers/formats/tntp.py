"""TNTP, the format of the Transportation Networks for Research collection.

A file starts with ``<KEY> value`` lines of metadata, and ``~`` starts a comment. A network file
(left) then has one directed link on each line, and a trips file (right) has the demands::

    <NUMBER OF NODES> 3                   <NUMBER OF ZONES> 2
    <FIRST THRU NODE> 3                   <TOTAL OD FLOW> 150
    <END OF METADATA>                     <END OF METADATA>
    ~ tail head capacity length time      Origin 1
    1 3 900 6 2.5 ;                           1 : 0;  2 : 150;
    3 2 400 4 1.5 ;

A link's cost is its free-flow time. *Zones* are the nodes at which trips start and end. A path may
not pass through a node whose number is below FIRST THRU NODE.
"""

from __future__ import annotations

import re
from decimal import Decimal
from itertools import islice
from pathlib import Path

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import first_true
from mcflow_core._model.columns import LARGEST_NUMBER
from mcflow_core._output import counted, quoted
from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.formats.text_rows import (
    check_count,
    numbered_lines,
    parse_count,
    rows_to_columns,
)
from mcflow_core._readers.names import index_numbered_nodes
from mcflow_core._readers.numbers import (
    NUMBER,
    WHOLE_NUMBER,
    clipped_product,
    lenient_numbers,
    node_numbers,
    plain_number,
    strict_numbers,
)
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Demands, NetworkRecord, Place
from mcflow_core._readers.request import Request
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import TRUNCATED, without_folders

# A file starts with metadata that includes a known key, or else directly with the trips.
_FILE_START = (
    r"(?i)(?:<[\w ]+>.*+\s*+)*?<(?:number of|first thru|total od|end of meta)"
    r"|origin\s+\d+\s+\d+\s*:"
)
#: Maps each key, in upper case, to its line number and its value.
Metadata = dict[str, tuple[int, str]]
_METADATA_LINE = re.compile(r"\s*<([^>]*)>(.*)")
_USED_METADATA_KEY = re.compile("NUMBER OF|FIRST THRU|END OF|ORIGINAL HEADER")

_LINK_COLUMNS = [
    *("tail", "head", "capacity", "length", "free-flow time"),
    *("B", "power", "speed", "toll", "type", "further columns"),
]
_USED_LINK_COLUMNS = ("tail", "head", "capacity", "free-flow time")
_EMPTY_FIELD = re.compile(r"\t\s*\t")

_ORIGIN = rf"origin\s+{WHOLE_NUMBER}(?!\S)"
_TRIP = rf"{WHOLE_NUMBER}\s*:\s*{NUMBER}(?![^\s;])"
# Matching at most 2000 entries at a time keeps the regex engine's memory small on huge tables.
_RUN_OF_TRIPS = re.compile(rf"(?:(?:{_TRIP}|{_ORIGIN})[\s;]*){{1,2000}}", re.ASCII)
_PUNCTUATION_TO_SPACES = str.maketrans(":;", "  ")


@hookimpl
def mcflow_read(file: Request, named: bool) -> Contents | None:
    """Read a road network or a table of trips in the TNTP format.

    Return ``None`` unless the file starts like TNTP or the user ``named`` this format.
    """
    if not (named or file.starts_like(_FILE_START)):
        return None
    contents = file.parsed(_parse)
    if file.kind == "demands":  # The caller wants only demands, so no coordinates are needed.
        return contents
    return contents.with_network_changed(lambda network: _with_node_file(network, file))


def _parse(source: Source, options: Options) -> Contents:
    metadata, body = _split_off_metadata(source)
    if "TOTAL OD FLOW" in metadata or body.lstrip()[:6].lower() == "origin":
        return Contents("TNTP", demands=_read_demands(source, metadata, body))
    return Contents("TNTP", _read_network(source, metadata, body))


def _split_off_metadata(source: Source) -> tuple[Metadata, str]:
    """Return the metadata and the body of the file.

    In the body, metadata and comments are blanked instead of removed, to preserve line numbers.
    """
    metadata: Metadata = {}
    text = re.sub(r"~.*", "", source.text)
    last_line = 0
    for line, content in numbered_lines(text):
        if not (match := _METADATA_LINE.match(content)):
            break
        key = " ".join(match[1].upper().split())
        metadata[key] = (line, match[2].strip())
        last_line = line
    after_metadata = "".join(text.split("\n", last_line)[last_line:])
    return metadata, "\n" * last_line + after_metadata


def _declared_count(source: Source, metadata: Metadata, key: str, kind: str) -> int | None:
    """Return the count under a metadata key, if it is there, refusing one that is too large.

    ``kind`` is "nodes" or "links", and selects the largest count that is accepted.
    """
    return parse_count(source, *metadata[key], kind) if key in metadata else None


def _read_network(source: Source, metadata: Metadata, body: str) -> NetworkRecord:
    node_count = _declared_count(source, metadata, "NUMBER OF NODES", "nodes")
    zone_count = _declared_count(source, metadata, "NUMBER OF ZONES", "nodes") or 0
    link_count = _declared_count(source, metadata, "NUMBER OF LINKS", "links")
    lines = list(numbered_lines(body))
    if link_count is not None:
        check_count(source, metadata["NUMBER OF LINKS"][0], link_count, len(lines), "link")
    _check_link_lines(source, lines)
    rows = ((line, _link_fields(text)) for line, text in lines)
    place, columns = rows_to_columns(source, rows, _LINK_COLUMNS)
    unused_columns = dict(zip(_LINK_COLUMNS, columns, strict=True))
    tail_texts, head_texts, capacity_texts, time_texts = map(unused_columns.pop, _USED_LINK_COLUMNS)

    tail_numbers, head_numbers = node_numbers(tail_texts, place), node_numbers(head_texts, place)
    linked_nodes = np.union1d(tail_numbers, head_numbers)
    if node_count is not None and len(linked_nodes) > node_count:
        raise source.error(
            f"the header says {counted(node_count, 'node')}, but the links join"
            f" {len(linked_nodes):,}",
            metadata["NUMBER OF NODES"][0],
        )
    # If the nodes are numbered from 1 to node_count, the first of them are the zones. Trips may
    # name a zone that has no links, so all zones become nodes. The declared count is capped, so
    # that a wrong header cannot cause a large allocation.
    is_numbered_from_one = node_count is not None and linked_nodes.max(initial=0) <= node_count
    last_zone = min(zone_count, len(linked_nodes)) if is_numbered_from_one else 0
    zones = np.arange(1, last_zone + 1)
    nodes, (tails, heads, _) = index_numbered_nodes(tail_numbers, head_numbers, zones)
    first_thru_node = 0
    if "FIRST THRU NODE" in metadata:
        line, text = metadata["FIRST THRU NODE"]
        (first_thru_node,) = node_numbers([text], Place.of_lines(source.name, [line]))

    capacities = strict_numbers(capacity_texts, "capacity", place)
    if len(capacities) > 1 and (capacities == 1).all():
        source.warn(
            "every capacity is 1, which TNTP files use as a placeholder for unknown"
            " capacities; check that this is intended"
        )
    if re.search(r"(?i)<ORIGINAL HEADER>.*capacity \(per lane\)", source.text[:10_000]):
        # Such a file has the number of lanes in its tenth column, in place of the link's type.
        source.note("capacity is per lane, and is multiplied by the number of lanes")
        lanes = ["".join(text.replace(";", " ").split()[9:10]) for _, text in lines]
        capacities = clipped_product(capacities, strict_numbers(lanes, "number of lanes", place))
        del unused_columns["type"]

    # Tell the user which columns and metadata are not used.
    source.review("links", unused_columns)
    unused_metadata = {
        key: [value] for key, (_, value) in metadata.items() if not _USED_METADATA_KEY.match(key)
    }
    source.review("graph", unused_metadata)
    return NetworkRecord(
        place=place,
        nodes=nodes,
        tails=tails,
        heads=heads,
        capacities=capacities,
        costs=lenient_numbers(time_texts) if any(time_texts) else None,
        # The union holds the numbers of ``nodes``, in the same ascending order.
        no_transit=np.union1d(linked_nodes, zones) < first_thru_node,
    )


def _check_link_lines(source: Source, lines: list[tuple[int, str]]) -> None:
    """Refuse a line that holds several links, and a last line that seems to be cut off."""
    for line, text in lines:
        if ";" in text.rstrip("; \t"):
            raise source.error("expected one link on a line, with ';' only at its end", line)
    # Some files have no semicolons at all, so a missing one does not prove truncation by itself.
    if len(lines) > 1 and ";" not in lines[-1][1]:
        previous_width, last_width = (len(text.replace(";", " ").split()) for _, text in lines[-2:])
        if last_width < previous_width:
            raise source.error(f"the last link is incomplete{TRUNCATED}", lines[-1][0])


def _link_fields(text: str) -> list[str]:
    """Split a link's line into one field for each of ``_LINK_COLUMNS``.

    Missing fields are left empty, and surplus fields are joined into the last one. A line with
    fewer than three fields is not padded, so that the caller refuses it.
    """
    text = text.strip().removesuffix(";").rstrip()
    fields = text.split()
    if _EMPTY_FIELD.search(text):
        # Two tabs in a row enclose an empty field. But if that would leave the tail, head or
        # capacity empty, the tabs only align the columns.
        with_empty = [field for cell in text.split("\t") for field in cell.split() or [""]]
        if all(with_empty[:3]):
            fields = with_empty
    if len(fields) < 3:
        return fields
    last = len(_LINK_COLUMNS) - 1
    padded = fields + [""] * last
    return [*padded[:last], " ".join(fields[last:])]


def _with_node_file(network: NetworkRecord, file: Request) -> NetworkRecord:
    """Add the coordinates for X_net.tntp from X_node.tntp, if that file lies beside it.

    Coordinates are only used for drawing, so an unreadable node file gives a warning, not an error.
    """
    path = Path(file.name)
    match = re.fullmatch(r"(?i)(.*)_net(?:work)?(.*?)(?:\.gz)?", path.name)
    if not match:
        return network
    prefix, suffix = match.groups()
    for word in ("_node", "_nodes"):
        if node_file := file.files.find(path.parent, prefix + word + suffix):
            try:
                return _with_coordinates(network, file.files.open(node_file))
            except InputError as error:
                cause = without_folders(str(error), str(node_file))
                file.source.warnings.append(f"{cause}; the nodes' coordinates are left out")
    return network


def _with_coordinates(network: NetworkRecord, source: Source) -> NetworkRecord:
    """Add the coordinates in a node file, which has a node's number, x and y on each line.

    A header line needs no special treatment, since its first field names no node.
    """
    rows = [
        (line, text.replace(";", " ").split()[:3]) for line, text in numbered_lines(source.text)
    ]
    _, (nodes, x, y) = rows_to_columns(source, rows, ["node", "x", "y"])
    points = zip(lenient_numbers(x), lenient_numbers(y), strict=True)
    point_of_node = dict(zip(nodes, points, strict=True))
    source.note("coordinates of the nodes")
    coordinates = np.array([point_of_node.get(node, (np.nan, np.nan)) for node in network.nodes])
    return attrs.evolve(network, coordinates=coordinates)


def _read_demands(source: Source, metadata: Metadata, body: str) -> Demands:
    body = body.lower()
    _check_trip_syntax(source, body)
    # Rewriting "origin 7" as "-1 7" and "2 : 150;" as "2 150" turns the whole table into pairs of
    # numbers, which numpy parses in one call. A table may have millions of entries.
    numbers = body.strip().replace("origin", "-1").translate(_PUNCTUATION_TO_SPACES)
    keys, values = np.fromstring(numbers, sep=" ").reshape(-1, 2).T
    is_origin = keys < 0
    # Each pair is (-1, origin) or (destination, amount), and belongs to the latest origin so far.
    current_origins = values[is_origin][np.cumsum(is_origin) - 1]
    names, (sources, targets) = index_numbered_nodes(current_origins[~is_origin], keys[~is_origin])
    amounts = values[~is_origin]

    def locate_trip(index: int) -> str:
        """Find a trip's line by counting colons, since each trip has exactly one."""
        colon = next(islice(re.finditer(":", body), index, None))
        return source.where(body.count("\n", 0, colon.start()) + 1)

    place = Place(source.name, locate_trip)
    if (trip := first_true(np.abs(amounts) > LARGEST_NUMBER)) is not None:
        raise place.error(trip, "the demand is too large")
    if "TOTAL OD FLOW" in metadata:
        zone_count = _declared_count(source, metadata, "NUMBER OF ZONES", "nodes") or 0
        # A complete table normally has an origin for each zone, and ends with a semicolon.
        looks_truncated = is_origin.sum() < zone_count or not body.rstrip().endswith(";")
        _check_total(source, *metadata["TOTAL OD FLOW"], float(amounts.sum()), looks_truncated)
    return Demands(
        place=place,
        names=names,
        sources=sources,
        targets=targets,
        amounts=amounts,
        is_trip_table=True,
        names_zones=True,
    )


def _check_trip_syntax(source: Source, body: str) -> None:
    """Raise an error at the first text in the lower-case body that is no origin and no trip."""
    position = len(body) - len(body.lstrip())
    if body.startswith("origin", position):
        while match := _RUN_OF_TRIPS.match(body, position):
            position = match.end()
    if position < len(body):
        bad_text, _, later_lines = body[position:].partition("\n")
        hint = "" if later_lines.strip() or ";" in bad_text else TRUNCATED
        cause = f"expected 'Origin N', then 'destination : volume;', not {quoted(bad_text)}{hint}"
        raise source.error(cause, body.count("\n", 0, position) + 1)


def _check_total(
    source: Source, line: int, declared_text: str, actual: float, looks_truncated: bool
) -> None:
    """Compare the sum of the trips with TOTAL OD FLOW, allowing for a rounded total.

    A mismatch means that the table was either cut off or edited. It is an error if trips are
    missing and the file also looks truncated, and otherwise a warning.
    """
    declared = plain_number(declared_text)
    if not 0 < declared < np.inf:
        return
    # This is the place value of the total's last digit: 0.01 for "360.25", and 1 for "360".
    last_digit_value = 10.0 ** int(Decimal(declared_text).as_tuple().exponent)
    if abs(actual - declared) <= max(last_digit_value, 1e-5 * declared):
        return
    cause = f"the header's total is {declared:,.10g}, but the trips add up to {actual:,.10g}"
    if actual < declared and looks_truncated:
        raise source.error(f"{cause}{TRUNCATED} If it is complete, correct the total", line)
    source.warn(cause + (TRUNCATED if actual < declared else ""), line)
