"""SNDlib, native and XML.

Both are first read into the same rows of text.
"""

from __future__ import annotations

import re

import attrs
import numpy as np

from mcflow_core._model.columns import MAX_UPGRADE, MODULE, UPGRADE_COST, is_amount
from mcflow_core._model.makers.planning import Planning, Stated
from mcflow_core._output import counted, quoted
from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.formats.text_rows import Row, columns_of, numbered_lines
from mcflow_core._readers.formats.xml_tree import Element, parse_xml
from mcflow_core._readers.names import (
    check_distinct,
    find_declared,
    has_opposite,
    ids_if_usable,
    number_names,
)
from mcflow_core._readers.numbers import lenient_numbers, product, strict_numbers
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Demands, NetworkRecord, Place
from mcflow_core._readers.request import Request
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import TRUNCATED
from mcflow_core._vocabulary.amounts import Units
from mcflow_core._vocabulary.spelling import normal_name
from mcflow_core._vocabulary.units import unit_named
from mcflow_core._vocabulary.unused import ONE_MODULE_SIZE

_START = (
    # Any XML but GraphML, so that a web page or another schema gets a clear refusal.
    r"(?s)(?!.*<(?:\w+:)?graphml\b)(?:<[?!]|<(?:\w+:)?(?:network|html)\b)"
    r"|\?SNDlib|(?:META|NODES|LINKS|DEMANDS)\s*\( *\n"
)
_WORD = r"([^ ()]+)"
_ENDS = rf"{_WORD} \( {_WORD} {_WORD} \)"
# For each section: a line with single spaces, and how to describe it.
_NATIVE_LINES = {
    "NODES": (rf"{_WORD}(?: \( {_WORD} {_WORD} \)| \( \))?((?: \([^()]*\))*)", "id ( x y )"),
    "LINKS": (
        rf"{_ENDS} {_WORD} {_WORD} {_WORD} {_WORD}(?: \(([^()]*)\))?",
        "id ( source target ) capacity, three costs and ( modules )",
    ),
    "DEMANDS": (rf"{_ENDS} {_WORD} {_WORD} {_WORD}", "id ( source target ) unit value hops"),
}
# For each section: where its elements are, and where their fields are, after the id.
_XML_PATHS = {
    "NODES": ("networkStructure/nodes/node", ["coordinates/x", "coordinates/y", "hardware"]),
    "LINKS": (
        "networkStructure/links/link",
        [
            *("source", "target", "preInstalledModule/capacity", "preInstalledModule/cost"),
            *("routingCost", "setupCost", "additionalModules"),
        ],
    ),
    "DEMANDS": (
        "demands/demand",
        ["source", "target", "routingUnit", "demandValue", "maxPathLength"],
    ),
}


@attrs.frozen
class _Sections:
    rows: dict[str, list[Row]]
    lists_paths: bool
    #: As in MBITPERSEC.
    unit: str


@hookimpl
def mcflow_read(file: Request, named: bool) -> Contents | None:
    return file.parsed(_parse) if named or file.starts_like(_START) else None


def _parse(source: Source, options: Options) -> Contents:
    is_xml = source.text.lstrip().startswith("<")
    sections = _xml(source) if is_xml else _native(source)
    if sections.lists_paths:
        source.warn("the lists of admissible paths are not applied: a demand may take any path")
    nodes, links, demands = (sections.rows.get(title, []) for title in _NATIVE_LINES)
    units = Units(unit_named(sections.unit.lower()) or "")
    return Contents(
        "SNDlib XML" if is_xml else "SNDlib",
        _network(source, nodes, links, units, options) if links else None,
        _demands(source, demands, units) if demands or not links else None,
    )


def _native(source: Source) -> _Sections:
    if kind := re.match(r"\s*\?SNDlib.*type: *(model|solution)", source.text):
        raise source.error(f"this is an SNDlib {kind[1]} file, not a network")
    rows: dict[str, list[Row]] = {}
    title, depth, lists_paths, unit = "", 0, False, ""
    for line, raw in numbered_lines(source.text):
        text = " ".join(raw.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split())
        if not text or text.startswith("?"):
            continue
        if not depth:
            header = re.fullmatch(r"(META|NODES|LINKS|DEMANDS|ADMISSIBLE_PATHS) \(( \))?", text)
            if not header:
                raise source.error(f"expected the start of a section, not {quoted(raw)}", line)
            title, depth = header[1], 0 if header[2] else 1
            rows.setdefault(title, [])
        elif text == ")":
            depth -= 1
        elif title == "ADMISSIBLE_PATHS":
            depth = max(0, depth + text.count("(") - text.count(")"))
            lists_paths = True
        elif title == "META" and (given := re.fullmatch(r"unit ?= ?(.+)", text)):
            unit = given[1]
        elif title in _NATIVE_LINES:
            pattern, shape = _NATIVE_LINES[title]
            if not (fields := re.fullmatch(pattern, text)):
                hint = TRUNCATED if source.is_last_line(line) else ""
                raise source.error(f"expected {shape}, not {quoted(raw.strip())}{hint}", line)
            rows[title].append((line, list(fields.groups(""))))
    if depth:
        raise source.error(f"the {title} section is not closed{TRUNCATED}")
    if "LINKS" not in rows and "DEMANDS" not in rows:
        raise source.error(f"there is no LINKS or DEMANDS section{TRUNCATED}")
    return _Sections(rows, lists_paths, unit)


def _xml(source: Source) -> _Sections:
    root = parse_xml(source)
    if root.tag != "network" or not (root.all("networkStructure") or root.all("demands")):
        raise source.error("this XML is neither an SNDlib network nor GraphML", root.line)
    rows = {
        title: [
            (
                item.line,
                [item.attributes.get("id", ""), *(_xml_field(item, field) for field in fields)],
            )
            for item in root.all(*path.split("/"))
        ]
        for title, (path, fields) in _XML_PATHS.items()
    }
    return _Sections(rows, any(root.descendants("admissiblePath")), root.text_at("meta", "unit"))


def _xml_field(item: Element, path: str) -> str:
    """As a native file has it, where the modules are one list of capacities and costs."""
    if modules := item.all(*path.split("/"), "addModule"):
        return " ".join(f"{one.text_at('capacity')} {one.text_at('cost')}" for one in modules)
    return item.text_at(*path.split("/"))


def _modules(lists: list[str], place: Place, units: Units) -> Planning:
    """Of each link's modules, the cheapest for a unit. A link without any cannot be upgraded."""
    sizes, costs = np.full((2, len(lists)), np.nan)
    for link, text in enumerate(lists):
        numbers = lenient_numbers(text.split())
        if len(numbers) % 2 or not (is_amount(numbers).all() and numbers[::2].all()):
            cause = (
                f"modules are pairs of a capacity above 0 and a cost, not {quoted(text.strip())}"
            )
            return {MODULE: Stated("modules", fault=str(place.error(link, cause)))}
        if len(numbers):
            best = np.lexsort((numbers[::2], numbers[1::2] / numbers[::2]))[0]
            sizes[link], costs[link] = numbers[2 * best : 2 * best + 2]
    most = np.where(np.isnan(sizes), 0, np.inf)
    columns = {UPGRADE_COST: costs, MODULE: sizes, MAX_UPGRADE: most}
    return {column: Stated("modules", values, units) for column, values in columns.items()}


def _network(
    source: Source, node_rows: list[Row], link_rows: list[Row], units: Units, options: Options
) -> NetworkRecord:
    node_place, (node_ids, x, y, lists) = columns_of(source, node_rows, ["id", "x", "y", "lists"])
    nodes = list(map(normal_name, node_ids))
    check_distinct(nodes, "node id", node_place)
    place, (ids, starts, ends, installed, sunk, costs, setup, modules) = columns_of(
        source, link_rows, ["id", "source", "target", "capacity", *["cost"] * 3, "modules"]
    )
    tails, heads = (find_declared(nodes, column, place) for column in (starts, ends))
    capacities = strict_numbers(installed, "capacity", place)
    source.note("installed capacity only")
    # What is installed is paid for whatever flows, so its cost only describes it.
    source.review("links", {"installed value": sunk, "setup cost": setup})
    remark_for_plans = source.warn if options.for_plan else source.note
    if several := sum(len(text.split()) > 2 for text in modules):
        remark_for_plans(f"of the several modules of {counted(several, 'link')}, {ONE_MODULE_SIZE}")
    routing_costs = lenient_numbers(cost or "0" for cost in costs)
    if options.for_plan and routing_costs.any():
        source.warn("a plan counts only the modules' costs, and leaves the routing costs out")
    source.review("nodes", {"lists after the coordinates": [text.strip("() ") for text in lists]})
    # The direction is in a separate model file. Networks meant as directed list both ways.
    both_ways = bool(has_opposite(tails, heads).all())
    if both_ways:
        source.note("every link is listed in both directions")
    return NetworkRecord(
        place=place,
        nodes=nodes,
        coordinates=np.column_stack([lenient_numbers(x), lenient_numbers(y)]),
        tails=tails,
        heads=heads,
        # A native file writes "nothing installed" as 0, where XML leaves the module out.
        capacities=np.where(capacities == 0, np.nan, capacities),
        costs=routing_costs,
        ids=ids_if_usable(ids),
        two_way=not both_ways,
        planning=_modules(modules, place, units),
        lists_candidates=True,
        units=units,
    )


def _demands(source: Source, rows: list[Row], units: Units) -> Demands:
    place, (ids, starts, ends, sizes, values, hops) = columns_of(
        source, rows, ["id", "source", "target", "routing unit", "value", "hop limit"]
    )
    names, sources, targets = number_names(starts, ends)
    unit_sizes = strict_numbers([size or "1" for size in sizes], "routing unit", place)
    return Demands(
        place=place,
        names=names,
        sources=sources,
        targets=targets,
        amounts=product(strict_numbers(values, "demand", place), unit_sizes),
        max_hops=strict_numbers(hops, "hop limit", place),
        ids=ids_if_usable(ids),
        is_trip_table=True,
        units=units,
    )
